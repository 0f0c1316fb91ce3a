// How far the wings of a product's round factors carry its light beyond its box. This sets the
// period of a drawing, and the size of an object in a field.
//
// The box is the rectangle that holds the product's stamps and kernels. A round factor's `wing(r)`
// bounds its surface brightness for unit flux, in its own units. `area()` is the area in output
// pixels of its unit square.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "airy_rings.hpp"
#include "frame.hpp"

namespace kresample::detail {

/// Distances from the box, in output pixels on each axis, beyond which a product's wings are within
/// a tolerance.
struct WingReach {
  Point whole;   // For all the light. The factors' radii are added in quadrature.
  Point bound;   // The same with the radii added in full, which is safe for any pair of wings.
  Point smooth;  // For the light without its rings.
  Point rough;   // For only the light that is not smooth: rings, and cut edges.
  /// The part of each distance that comes from factors with a cut, or steeper than a Gaussian. Such
  /// a factor simply widens the box.
  Point edges;
  double tolerance = 0;       // That of each round factor.
  std::vector<double> radii;  // Where each is within it, in its own units. Zero for an edge.
};

/// The product must outlive it.
class Wings {
 public:
  /// `envelope` may be null, and `relative_tolerance` is then unused: see `RingSource`. The copies
  /// on opposite sides of a pixel at the image's border differ in distance by `window` pixels.
  Wings(const Product& product, const Support& support, const Envelope* envelope = nullptr,
        double window = 0, double relative_tolerance = 0)
      : product_(product), mass_(support.mass * derivative_gain(product)), window_(window) {
    rings_.reserve(product.radials.size());
    for (const RadialFactor& psf : product.radials)
      rings_.emplace_back(product, psf, support.mass, envelope, relative_tolerance);
  }

  /// `tolerance` is for the sum of all periodic copies, without the product's amplitude. A PSF that
  /// is removed counts like any other: its inverse has the same wings, with the opposite sign.
  WingReach within(double tolerance) const {
    WingReach reach;
    reach.tolerance = tolerance / double(std::max<std::size_t>(1, rings_.size()));
    reach.radii.resize(rings_.size());
    // `whole`, `smooth` and `rough` hold sums of squares until the end.
    for (std::size_t i = 0; i < rings_.size(); ++i) {
      const RadialFactor& psf = product_.radials[i];
      const Point stretch{psf.stretch(0), psf.stretch(1)};
      const double level = reach.tolerance * psf.area(), rings = rings_[i].flux;
      const auto [radius, is_steep] = radius_at(*psf.source, level / (mass_ + rings));
      if (is_steep) {
        reach.edges = reach.edges + radius * stretch;
        continue;
      }
      const auto add_square = [&](Point& squares, double own) {
        squares = squares + Point{square(own * stretch.x), square(own * stretch.y)};
      };
      const bool rings_show = rings > 0 && rings * psf.source->wing(psf.source->core()) > level;
      const double ring_radius = rings_show ? rings_[i].radius(psf, level, window_) : 0;
      add_square(reach.whole, reach.radii[i] = radius);
      add_square(reach.smooth,
                 rings > mass_ ? radius_at(*psf.source, level / mass_).radius : radius);
      add_square(reach.rough, ring_radius);
      reach.bound = reach.bound + std::max(radius, ring_radius) * stretch;
    }
    for (Point* squares : {&reach.whole, &reach.smooth, &reach.rough})
      *squares = reach.edges + Point{std::sqrt(squares->x), std::sqrt(squares->y)};
    reach.whole = larger(reach.whole, reach.rough);
    reach.bound = reach.bound + reach.edges;
    return reach;
  }

  /// The `Spacing::grading` that keeps the copies' wings within `reach.tolerance`, if the period
  /// at high frequencies leaves only `margin` pixels beyond the box. `peak` bounds the wings. The
  /// grading is the number of extra frequencies per e-fold of frequency near zero, which give
  /// smooth wings a longer period. `skew` slides each row of frequencies along u by skew x v.
  ///
  /// A value c dims the copies by exp(-2 pi c theta), where the transform is analytic within the
  /// angle theta of the real frequencies. That is a right angle for a round and slow wing. It is
  /// less for a wing that is slanted against the lattice, and half as much for a Gaussian.
  double grading(const WingReach& reach, Point margin, double skew, double peak) const {
    constexpr double copies = 3;        // The effective number, measured over wings of every kind.
    constexpr double steepest = 0.25;   // Below any Sersic index.
    constexpr double in_a_core = 0.55;  // Any core may be nearly a Gaussian, whose index is 1/2.
    margin = margin - reach.edges;
    double most = 0, variances = 0;
    for (const RadialFactor& psf : product_.radials) variances += square(psf.sigma()) * psf.area();
    for (std::size_t i = 0; i < rings_.size(); ++i) {
      if (reach.radii[i] == 0) continue;
      const RadialFactor& psf = product_.radials[i];
      const Matrix spread = psf.map * psf.map.transposed();
      const double per_pixel = mass_ / psf.area(), core = psf.source->core();
      // The Sersic index of a wing that would fall by as many e-folds between the same two radii.
      const double e_folds =
          std::log(4 * copies * per_pixel * psf.source->wing(core) / reach.tolerance);
      const double index = std::log(reach.radii[i] / core) / std::log(std::max(e_folds, 1.0) + 1);
      // `near` is this factor's part of the margin, in its own units. Gaussians share the margin in
      // quadrature. From index 1 on, each wing has all of it.
      double near = std::sqrt(std::min(square(margin.x) / spread.xx, square(margin.y) / spread.yy));
      if (index < 1)
        near *= std::pow(square(psf.sigma()) * psf.area() / variances, std::min(1 - index, 0.5));
      if (near >= reach.radii[i]) continue;
      // `excess` is the factor by which the copies must be dimmed. A slow wing's farther copies
      // count too, and rings may have used up most of the tolerance.
      constexpr double most_copies = 10, beside_rings = 4;
      const double all_copies =
          reach.tolerance / (per_pixel * psf.source->wing(reach.radii[i]) + 1e-300);
      const double excess = std::clamp(all_copies, copies, most_copies) *
                            (rings_[i].flux > 0 ? beside_rings : 1) *
                            std::min(peak, per_pixel * psf.source->wing(near)) / reach.tolerance;
      // The angle between the lattice's two axes, as seen in the factor's own frequencies.
      const double slant = std::atan2(psf.area(), std::abs(spread.xy + skew * spread.xx));
      const double theta =
          slant * std::clamp(index, steepest, std::clamp(near / core, in_a_core, 1.0));
      most = std::max(most, std::log(excess) / (2 * pi * theta));
    }
    return most;
  }

 private:
  /// A bound on a derivative's wing over the product's own, or 1 if it is no derivative:
  ///
  ///     |d log(brightness) / d log(r)| x (the speed of its points) / r
  ///
  /// The logarithmic slope is that of a Gaussian at 1e-10 of its peak, and r is that place.
  static double derivative_gain(const Product& product) {
    constexpr double slope = 46;
    if (!product.variation) return 1;
    double sigma = 0;
    for (const RadialFactor& psf : product.radials)
      sigma = std::max(sigma, psf.sigma() * psf.narrowest());
    const double distance = std::sqrt(slope) * sigma + 1e-300;
    return slope * Support::speed_of(product, *product.variation) / distance + 1e-300;
  }

  const Product& product_;
  double mass_;  // The sum of |light| that the wings spread.
  double window_;
  std::vector<RingSource> rings_;  // One for each round factor.
};

}  // namespace kresample::detail
