// Draws a single round profile, or a point source, in real space. A cusp or a truncation costs
// little there, while in Fourier space it would need very high frequencies.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../base/threads.hpp"
#include "../profile/graph.hpp"
#include "radial_mean.hpp"

namespace kresample::detail {

/// A product of one round profile and at most one box, or of a point source and the output's pixel.
/// A box is a uniform parallelogram that the profile is convolved with: the output's pixel, or a
/// `Pixel` of the user's.
class LoneRadial {
 public:
  /// Whether `product` has that form.
  static bool describes(const Product& product) {
    // No stamp or filter made from one (`transforms`), no deconvolution and no derivative. `boxes`
    // counts the user's `Pixel`s, and `separables` holds those and the output's pixel.
    if (product.transforms() > 0 || product.divisors() > 0 || product.variation) return false;
    if (product.radials.empty()) return product.pixel && product.boxes == 0;
    // A profile with diffraction rings is drawn here only without a box. `RadialMean` does not
    // resolve the rings, and such a profile is band-limited, which suits the Fourier path.
    const bool has_rings = product.radials[0].source->has_rings();
    return product.radials.size() == 1 && product.separables.size() <= (has_rings ? 0 : 1);
  }

  /// Whether real space is quicker than the Fourier path. The Fourier path wins only if there is a
  /// box, the core's radius is at most 16 pixels, and the transform is negligible by 1.5 cycles per
  /// pixel.
  static bool is_quicker(const Product& product, double accuracy) {
    if (product.radials.empty() || product.separables.empty()) return true;
    constexpr double band = 1.5, compact = 16;
    const RadialFactor& radial = product.radials[0];
    // `bound_at` bounds |transform / flux|. A wide core has a fainter peak, by about its area in
    // pixels, and the accuracy is relative to that peak. The 4 is a margin.
    return radial.source->bound_at(band * radial.narrowest()) *
                   std::max(1.0, radial.area() * square(radial.source->core())) >
               accuracy / 4 ||
           radial.source->core() * radial.widest() > compact;
  }

  /// `amplitude` multiplies the product's own amplitude. The product must outlive this object.
  LoneRadial(const Product& product, double amplitude)
      : shift_(product.shift), amplitude_(amplitude * product.amplitude) {
    if (!product.separables.empty()) box_ = product.separables[0].map;
    if (product.radials.empty()) return;
    shape_ = product.radials[0].source.shape.get();
    map_ = product.radials[0].map;
    // Beyond these, the powers of a radius in some profiles' formulas leave a double's range.
    constexpr double smallest = 1e-60, largest = 1e40;
    const RadialFactor& radial = product.radials[0];
    require(!box_ || (radial.narrowest() >= smallest && radial.widest() <= largest),
            "a profile with no PSF must be from 1e-60 to 1e40 pixels wide, but this one is ",
            radial.widest(), "; check the units, or use a Point");
  }

  /// Overwrites `out` with the profile's value at each pixel's centre, which with a box is the mean
  /// over that box. `center` is the 0-based position of the sky's origin in `out`.
  void draw(View<double> out, Point center, double accuracy, Threads threads) const {
    const Point origin = center + shift_;
    // The offset from the profile's centre to the nearest pixel of `out`.
    const auto nearest = [&](int axis) {
      return std::clamp(std::nearbyint(origin[axis]), 0.0, double(side(out.shape, axis) - 1)) -
             origin[axis];
    };
    const std::optional<RadialMean> mean = mean_for(accuracy, {nearest(0), nearest(1)});
    require_no_cusp({nearest(0), nearest(1)}, length(origin));
    constexpr double work_per_pixel = 2;
    threads.split(out.shape.ny, work_per_pixel * cells(out.shape), [&](Index begin, Index end) {
      for (Index y = begin; y < end; ++y) {
        evaluate(
            mean, out.shape.nx, [&](Index x) { return Point{double(x), double(y)} - origin; },
            [&](Index x, double value) { out(y, x) = value; });
      }
    });
  }

  /// Writes the surface brightness, in flux per output pixel, at `count` points (x[i], y[i]). These
  /// are in output pixels from the sky's origin.
  void sample(const double* x, const double* y, Index count, double* out) const {
    constexpr double accuracy = 1e-10;
    constexpr Index block = 4096;
    const std::optional<RadialMean> mean = mean_for(accuracy, /*nearest=*/{});
    for (Index first = 0; first < count; first += block) {
      check_interrupt(block);
      const auto offset_of = [&](Index i) {
        const Point offset = Point{x[first + i], y[first + i]} - shift_;
        require_no_cusp(offset, length(shift_));
        return offset;
      };
      evaluate(mean, std::min(block, count - first), offset_of,
               [&](Index i, double value) { out[first + i] = value; });
    }
  }

 private:
  /// The integrator over the box, if there are both a round profile and a box. `accuracy` is
  /// relative to the value at the offset `nearest`, in output pixels.
  std::optional<RadialMean> mean_for(double accuracy, Point nearest) const {
    if (shape_ == nullptr || !box_) return std::nullopt;
    return RadialMean(*shape_, map_.inverse() * *box_, accuracy, box_->inverse() * nearest);
  }

  /// Throws if a profile with an infinite peak is to be sampled at its centre, with no box.
  /// `offset` counts as zero if it is within the rounding error of a position of magnitude `size`.
  void require_no_cusp(Point offset, double size) const {
    require(box_ || length(offset) > map_rounding * size || shape_->peak() < infinity,
            "the profile is infinite at its centre, so it cannot be sampled there: convolve it "
            "with a PSF, or draw it with pixel=True");
  }

  /// For each i below `count`, calls `store(i, value)` with the value at `offset_of(i)`, an offset
  /// from the profile's centre in output pixels.
  template <class Offset, class Store>
  void evaluate(const std::optional<RadialMean>& mean, Index count, const Offset& offset_of,
                const Store& store) const {
    const Matrix inverse = box_.value_or(map_).inverse();
    const double gain = amplitude_ * std::abs(inverse.determinant());
    const auto local = [&](Index i) { return inverse * offset_of(i); };
    const auto scaled = [&](Index i, double value) { store(i, value * gain); };
    if (mean) return (*mean)(count, local, scaled);
    if (shape_ == nullptr) {
      // A point source on the border between two pixels is shared equally, as a tiny round source
      // would be.
      const auto share = [](double t) {
        return std::abs(t) < 0.5 ? 1 : std::abs(t) > 0.5 ? 0 : 0.5;
      };
      for (Index i = 0; i < count; ++i) scaled(i, share(local(i).x) * share(local(i).y));
      return;
    }
    constexpr Index block = 256;
    const double edge_squared = square(shape_->edge());
    double r_squared[block], values[block];
    for (Index first = 0; first < count; first += block) {
      const auto in_block = int(std::min(block, count - first));
      for (int i = 0; i < in_block; ++i) {
        const Point at = local(first + i);
        r_squared[i] = std::min(at.x * at.x + at.y * at.y, 1e300);
      }
      std::fill(r_squared + in_block, r_squared + round_up_to_lanes(in_block), r_squared[0]);
      shape_->brightness(r_squared, round_up_to_lanes(in_block), values);
      for (int i = 0; i < in_block; ++i)
        scaled(first + i, r_squared[i] <= edge_squared ? values[i] : 0);
    }
  }

  const RadialShape* shape_ = nullptr;  // Null for a point source.
  Matrix map_;                          // From the profile's units of length to output pixels.
  std::optional<Matrix> box_;           // From the unit square to the box, in output pixels.
  Point shift_;
  double amplitude_;
};

}  // namespace kresample::detail
