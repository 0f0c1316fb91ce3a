// A round profile or a point in real space, where a cusp or an edge costs no more than a smooth
// top.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../base/threads.hpp"
#include "../profile/graph.hpp"
#include "radial_mean.hpp"

namespace kresample::detail {

/// A product of one round source and at most one box, which may be the output's pixel; or a point
/// and that pixel.
class LoneRadial {
 public:
  static bool describes(const Product& product) {
    if (product.transforms() > 0 || product.divisors() > 0 || product.variation) return false;
    if (product.radials.empty()) return product.pixel && product.boxes == 0;
    // `RadialMean` does not follow rings, and their band ends.
    const bool has_rings = product.radials[0].source->has_rings();
    return product.radials.size() == 1 && product.separables.size() <= (has_rings ? 0 : 1);
  }

  /// The Fourier path wins only with a box, for a compact profile whose band soon ends.
  static bool is_quicker(const Product& product, double accuracy) {
    if (product.radials.empty() || product.separables.empty()) return true;
    constexpr double band = 1.5, compact = 16;  // In cycles per pixel, and in pixels.
    const RadialFactor& own = product.radials[0];
    return own.source->bound_at(band * own.narrowest()) *
                   std::max(1.0, own.area() * square(own.source->core())) >
               accuracy / 4 ||
           own.source->core() * own.widest() > compact;
  }

  /// The product must outlive this.
  LoneRadial(const Product& product, double amplitude)
      : shift_(product.shift), amplitude_(amplitude * product.amplitude) {
    if (!product.separables.empty()) box_ = product.separables[0].map;
    if (product.radials.empty()) return;
    shape_ = product.radials[0].source.shape.get();
    map_ = product.radials[0].map;
    // Beyond these, the powers of a radius in some profiles' formulas leave a double's range.
    constexpr double smallest = 1e-60, largest = 1e40;
    const RadialFactor& own = product.radials[0];
    require(!box_ || (own.narrowest() >= smallest && own.widest() <= largest),
            "a profile with no PSF must be from 1e-60 to 1e40 pixels wide, but this one is ",
            own.widest(), "; check the units, or use a Point");
  }

  /// `center` is the place of the sky's origin in `out`.
  void draw(View<double> out, Point center, double accuracy, Threads threads) const {
    const Point origin = center + shift_;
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

  /// The surface brightness at scattered points, per output pixel.
  void sample(const double* x, const double* y, Index count, double* out) const {
    constexpr double accuracy = 1e-10;
    constexpr Index block = 4096;
    const std::optional<RadialMean> mean = mean_for(accuracy, {});
    for (Index first = 0; first < count; first += block) {
      check_interrupt(block);
      const auto place = [&](Index i) {
        const Point offset = Point{x[first + i], y[first + i]} - shift_;
        require_no_cusp(offset, length(shift_));
        return offset;
      };
      evaluate(mean, std::min(block, count - first), place,
               [&](Index i, double value) { out[first + i] = value; });
    }
  }

 private:
  std::optional<RadialMean> mean_for(double accuracy, Point nearest) const {
    if (shape_ == nullptr || !box_) return std::nullopt;
    return RadialMean(*shape_, map_.inverse() * *box_, accuracy, box_->inverse() * nearest);
  }

  /// An offset that is only the rounding of a position of this `size` is the centre too.
  void require_no_cusp(Point offset, double size) const {
    require(box_ || length(offset) > map_rounding * size || shape_->peak() < infinity,
            "the profile is infinite at its centre, so it cannot be sampled there: convolve it "
            "with a PSF, or draw it with pixel=True");
  }

  /// `place(i)` is an offset from the centre, and `put(i, value)` takes the value there.
  template <class Place, class Put>
  void evaluate(const std::optional<RadialMean>& mean, Index count, const Place& place,
                const Put& put) const {
    const Matrix inverse = box_.value_or(map_).inverse();
    const double gain = amplitude_ * std::abs(inverse.determinant());
    const auto own = [&](Index i) { return inverse * place(i); };
    const auto scaled = [&](Index i, double value) { put(i, value * gain); };
    if (mean) return (*mean)(count, own, scaled);
    if (shape_ == nullptr) {
      // A point on a border is shared, as a tiny round source would be.
      const auto share = [](double t) {
        return std::abs(t) < 0.5 ? 1 : std::abs(t) > 0.5 ? 0 : 0.5;
      };
      for (Index i = 0; i < count; ++i) scaled(i, share(own(i).x) * share(own(i).y));
      return;
    }
    constexpr Index block = 256;
    const double last = square(shape_->edge());
    double squares[block], values[block];
    for (Index first = 0; first < count; first += block) {
      const auto part = int(std::min(block, count - first));
      for (int i = 0; i < part; ++i) {
        const Point at = own(first + i);
        squares[i] = std::min(at.x * at.x + at.y * at.y, 1e300);
      }
      std::fill(squares + part, squares + whole_packs(part), squares[0]);
      shape_->brightness(squares, whole_packs(part), values);
      for (int i = 0; i < part; ++i) scaled(first + i, squares[i] <= last ? values[i] : 0);
    }
  }

  const RadialShape* shape_ = nullptr;  // Null for a point.
  Matrix map_;                          // From its units to output pixels.
  std::optional<Matrix> box_;           // Likewise.
  Point shift_;
  double amplitude_;
};

}  // namespace kresample::detail
