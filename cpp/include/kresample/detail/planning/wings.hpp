// How far the wings of a product's round factors carry its light beyond the box.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "frame.hpp"
#include "rings.hpp"

namespace kresample::detail {

/// Beyond these distances from the box, on each axis, a product's wings are within a tolerance.
struct WingReach {
  Point whole;
  Point smooth;  // Without rings.
  Point rough;   // Only the parts that are not smooth: rings, and cut edges.
  /// The part of each from edges that are cut, or steeper than a Gaussian's. Light ends there as at
  /// the box, and is spread from there.
  Point edges;
  double tolerance = 0;       // For each round factor.
  std::vector<double> radii;  // Where each is within that, in its own units.
};

/// It refers to its product.
class Wings {
 public:
  /// The copies on opposite sides of a pixel differ in distance by `window`, where one is nearest.
  Wings(const Product& product, const Support& support, const Envelope& envelope, double window,
        double accuracy)
      : product_(product), mass_(support.mass * gain_of(product)), window_(window) {
    rings_.reserve(product.radials.size());
    for (const RadialFactor& psf : product.radials)
      rings_.emplace_back(product, psf, envelope, accuracy);
  }

  WingReach within(double tolerance) const {
    WingReach reach;
    reach.tolerance = tolerance / double(std::max<std::size_t>(1, rings_.size()));
    reach.radii.resize(rings_.size());
    // Reaches add in quadrature, as sizes do: a slow wing carries the light nearly all the way.
    for (std::size_t i = 0; i < rings_.size(); ++i) {
      const RadialFactor& psf = product_.radials[i];
      const double level = reach.tolerance * psf.area(), rings = rings_[i].light;
      const auto [radius, is_steep] = radius_at(*psf.source, level / (mass_ + rings));
      if (is_steep) {
        reach.edges = reach.edges + radius * Point{psf.stretch(0), psf.stretch(1)};
        continue;
      }
      const Matrix spread = psf.map * psf.map.transposed();
      const auto add = [&](Point& squares, double own) {
        squares = squares + square(own) * Point{spread.xx, spread.yy};
      };
      add(reach.whole, reach.radii[i] = radius);
      add(reach.smooth, rings > mass_ ? radius_at(*psf.source, level / mass_).radius : radius);
      if (rings * psf.source->wing(psf.source->core()) > level)
        add(reach.rough, rings_[i].radius(psf, level, window_));
    }
    for (Point* squares : {&reach.whole, &reach.smooth, &reach.rough})
      *squares = reach.edges + Point{std::sqrt(squares->x), std::sqrt(squares->y)};
    reach.whole = larger(reach.whole, reach.rough);
    return reach;
  }

  /// The `Spacing::crowding` that keeps them out, if the period leaves `margin` beyond the box.
  ///
  /// Crowding c dims the copies by exp(-2 pi c angle), where the transform is analytic within that
  /// angle of the real frequencies: a right angle for a round and slow wing, less for one that is
  /// slanted against the lattice, and half as much for a Gaussian.
  double crowding(const WingReach& reach, Point margin, double skew, double peak) const {
    constexpr double copies = 3;        // Measured, over wings of every kind.
    constexpr double steepest = 0.25;   // Below any Sersic index.
    constexpr double in_a_core = 0.55;  // Any core may be nearly a Gaussian.
    margin = margin - reach.edges;
    double most = 0, cores = 0;
    for (const RadialFactor& psf : product_.radials) cores += square(psf.sigma()) * psf.area();
    for (std::size_t i = 0; i < rings_.size(); ++i) {
      if (reach.radii[i] == 0) continue;
      const RadialFactor& psf = product_.radials[i];
      const Matrix spread = psf.map * psf.map.transposed();
      const double per_pixel = mass_ / psf.area(), core = psf.source->core();
      const double fall =
          std::log(4 * copies * per_pixel * psf.source->wing(core) / reach.tolerance);
      const double index = std::log(reach.radii[i] / core) / std::log(std::max(fall, 1.0) + 1);
      // Gaussians, of Sersic index 1/2, share the margin in quadrature. From index 1 on, a wing
      // carries the light all the way.
      double near = std::sqrt(std::min(square(margin.x) / spread.xx, square(margin.y) / spread.yy));
      if (index < 1)
        near *= std::pow(square(psf.sigma()) * psf.area() / cores, std::min(1 - index, 0.5));
      if (near >= reach.radii[i]) continue;
      // A slow wing's farther copies count too: a little crowding hardly dims those. And rings may
      // have used up most of the tolerance.
      constexpr double most_copies = 10, beside_rings = 4;
      const double all = reach.tolerance / (per_pixel * psf.source->wing(reach.radii[i]) + 1e-300);
      const double excess = std::clamp(all, copies, most_copies) *
                            (rings_[i].light > 0 ? beside_rings : 1) *
                            std::min(peak, per_pixel * psf.source->wing(near)) / reach.tolerance;
      const double angle = std::atan2(psf.area(), std::abs(spread.xy + skew * spread.xx));
      const double share = std::clamp(index, steepest, std::clamp(near / core, in_a_core, 1.0));
      most = std::max(most, std::log(excess) / (2 * pi * angle * share));
    }
    return most;
  }

  /// A derivative's wing is at most the product's times its logarithmic slope, which is this for a
  /// Gaussian at 1e-10, and times its speed over its distance.
  static double gain_of(const Product& product) {
    constexpr double slope = 46;
    if (!product.variation) return 1;
    double size = 0;
    for (const RadialFactor& psf : product.radials)
      size = std::max(size, psf.sigma() * psf.narrowest());
    const double distance = std::sqrt(slope) * size + 1e-300;
    return slope * Support::speed_of(product, *product.variation) / distance + 1e-300;
  }

 private:
  const Product& product_;
  double mass_, window_;
  std::vector<RingSource> rings_;  // Of each round factor.
};

}  // namespace kresample::detail
