// How far the wings of a product's round factors carry its light beyond the box.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "envelope.hpp"

namespace kresample::detail {

struct WingEnd {
  double radius;
  bool is_steep = false;
};

/// Where all the periodic copies of a round source add up to `level`. The far copies of `rings`
/// have unrelated phases, and add next to nothing.
inline WingEnd radius_at(const Radial& source, double level, bool rings = false) {
  constexpr double nearest_copies = 5;  // Four, and a little for the others.
  constexpr double step = 2.5;
  const double faint = level / nearest_copies;
  double inner = source.core(), outer = inner;
  const double bright = 2 * source.wing(inner);
  double above = bright / 2, below = above;
  while (below > faint && outer < 1e150) {
    inner = outer;
    above = below;
    below = source.wing(outer *= step);
  }
  if (outer >= source.edge()) return {source.edge(), true};
  if (outer == inner) return {std::max(inner, 1 / std::sqrt(level))};
  // The logarithm of log(brightness) is nearly linear in log(r), for every kind of wing.
  const double near = std::log(bright / above), far = std::log(bright / std::max(below, 1e-300));
  const double wanted = std::log(bright / faint), slope = std::log(far / near) / std::log(step);
  const double radius = inner * std::pow(wanted / near, 1 / slope);
  // Farther copies add the flux beyond the period, which is at most all of it. That sum is so
  // sensitive to a power near 2 that a slow wing's is measured.
  constexpr double slow = 3;
  double power = slope * wanted;
  if (power < slow)
    power = std::log2(source.wing(radius) / std::max(source.wing(2 * radius), 1e-300));
  const double copies = 4 + 2 * pi / std::max(power - 2, 1e-300);
  constexpr double steeper_than_gaussian = 2.2;
  if (rings || copies <= nearest_copies) return {radius, slope > steeper_than_gaussian};
  return {std::max(radius, std::min(radius * std::pow(copies / nearest_copies, 1 / power),
                                    1 / std::sqrt(level)))};
}

/// It refers to its product.
class Wings {
 public:
  /// Beyond this far from the box, on each axis, they are within the tolerance.
  Point reach;
  /// The same without rings.
  Point smooth_reach;
  /// The same for the parts that are not smooth: rings, and cut edges.
  Point rough_reach;
  /// The part of each from edges that are cut, or steeper than a Gaussian's. Light ends there as at
  /// the box, and is spread from there.
  Point edges;

  Wings(const Product& product, const Support& support, const Envelope& envelope, double tolerance)
      : product_(product),
        mass_(support.mass * gain_of(product)),
        tolerance_(tolerance / double(std::max<std::size_t>(1, product.radials.size()))) {
    // Reaches add in quadrature, as sizes do: a slow wing carries the light nearly all the way.
    Point squares, smooth, rough;
    radii_.reserve(product.radials.size());
    for (const RadialFactor& psf : product.radials) {
      const double level = tolerance_ * psf.area(), rings = ring_light(product, psf, envelope);
      const auto [radius, is_steep] = radius_at(psf.source, level / (mass_ + rings));
      if (is_steep) {
        edges = edges + radius * Point{psf.stretch(0), psf.stretch(1)};
        radii_.push_back(0);
        continue;
      }
      const bool rings_count = rings * psf.source.wing(psf.source.core()) > level;
      const double sharp = rings_count ? radius_at(psf.source, level / rings, true).radius : 0;
      const Matrix spread = psf.map * psf.map.transposed();
      squares = squares + square(radius) * Point{spread.xx, spread.yy};
      smooth =
          smooth + square(rings > mass_ ? radius_at(psf.source, level / mass_).radius : radius) *
                       Point{spread.xx, spread.yy};
      rough = rough + square(sharp) * Point{spread.xx, spread.yy};
      radii_.push_back(radius);
    }
    reach = edges + Point{std::sqrt(squares.x), std::sqrt(squares.y)};
    smooth_reach = edges + Point{std::sqrt(smooth.x), std::sqrt(smooth.y)};
    rough_reach = edges + Point{std::sqrt(rough.x), std::sqrt(rough.y)};
  }

  /// The `Spacing::crowding` that keeps them out, if the period leaves `margin` beyond the box.
  ///
  /// Crowding c dims the copies by exp(-2 pi c angle), where the transform is analytic within that
  /// angle of the real frequencies: a right angle for a round and slow wing, less for one that is
  /// slanted against the lattice, and half as much for a Gaussian.
  double crowding(Point margin, double skew, double peak) const {
    constexpr double copies = 3;        // Measured, over wings of every kind.
    constexpr double steepest = 0.25;   // Below any Sersic index.
    constexpr double in_a_core = 0.55;  // Any core may be nearly a Gaussian.
    margin = margin - edges;
    double most = 0;
    for (std::size_t i = 0; i < radii_.size(); ++i) {
      const RadialFactor& psf = product_.radials[i];
      const Matrix spread = psf.map * psf.map.transposed();
      const double near =
          std::sqrt(std::min(square(margin.x) / spread.xx, square(margin.y) / spread.yy));
      if (near >= radii_[i]) continue;
      const double per_pixel = mass_ / psf.area(), core = psf.source.core();
      const double excess = copies * std::min(peak, per_pixel * psf.source.wing(near)) / tolerance_;
      const double fall = std::log(4 * copies * per_pixel * psf.source.wing(core) / tolerance_);
      const double index = std::log(radii_[i] / core) / std::log(std::max(fall, 1.0) + 1);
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
  /// The light whose smooth wing would be as high as this factor's rings. A ring is a wave, so it
  /// reaches the window only as far as the other factors pass its frequency.
  static double ring_light(const Product& product, const RadialFactor& psf,
                           const Envelope& envelope) {
    constexpr int directions = 4;    // The nearest copies lie along the axes and the diagonals.
    constexpr double spread = 0.01;  // Of a ring's frequency, over the distance to a copy.
    if (psf.divides) return 0;
    const Matrix to_own = psf.map.inverse();
    const double half = spread / psf.widest();
    double light = 0;
    for (const Ring& ring : psf.source.rings()) {
      if (ring.height == 0) continue;
      Cell cells[directions],
          around{{std::max(ring.frequency, spread) / psf.widest(), 0}, half, true};
      for (int i = 0; i < directions; ++i) {
        const Point toward = to_own * Point{i == 0 ? 0.0 : 1.0, i == 0 ? 1.0 : i - 2.0};
        cells[i] = {ring.frequency / length(toward) * (to_own.transposed() * toward), half};
      }
      envelope.measure(cells, directions, false, &psf);
      // A smooth factor that is sheared may pass a thin ridge between those directions, where the
      // copies are farther.
      envelope.measure(&around, 1, false, &psf);
      double most = 0, stamps = 0;
      for (const Cell& cell : cells) {
        most = std::max(most, cell.size);
        stamps = std::max(stamps, cell.weight > 0 ? cell.size / cell.weight : 0);
      }
      light +=
          ring.height * std::max(most, (product.stamps.empty() ? 1 : stamps) * around.weight / 2);
    }
    return light;
  }

  const Product& product_;
  double mass_, tolerance_;    // The latter for each factor.
  std::vector<double> radii_;  // Where each is within that, in its own units.
};

}  // namespace kresample::detail
