// How far the wings of a product's round factors carry its light beyond the box.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "envelope.hpp"

namespace kresample::detail {

inline constexpr double nearest_copies = 5;  // Four, and a little for the others.

struct WingEnd {
  double radius;
  bool is_steep = false;
};

/// Where all the periodic copies of a round source add up to `level`. The far copies of `rings`
/// have unrelated phases, and add next to nothing.
inline WingEnd radius_at(const RadialShape& source, double level, bool rings = false) {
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
  Wings(const Product& product, const Support& support, const Envelope& envelope, double window)
      : product_(product), mass_(support.mass * gain_of(product)), window_(window) {
    rings_.reserve(product.radials.size());
    for (const RadialFactor& psf : product.radials) rings_.push_back(rings_of(psf, envelope));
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
        add(reach.rough, ring_radius(psf, rings_[i], level / rings));
    }
    for (Point* squares : {&reach.whole, &reach.smooth, &reach.rough})
      *squares = reach.edges + Point{std::sqrt(squares->x), std::sqrt(squares->y)};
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
      const double excess =
          copies * std::min(peak, per_pixel * psf.source->wing(near)) / reach.tolerance;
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
  /// What makes a round factor's rings.
  struct RingSource {
    double light = 0;    // Its smooth wing would be as high as the rings.
    double at_edge = 1;  // At most this share of its energy lies on the edge of the box,
    double depth = 0;    // and the rest so many output pixels within it.
  };

  /// Where the rings of all copies add up to `level`. A pixel in a corner has two that are nearest,
  /// and the others count for less the wider the window is.
  double ring_radius(const RadialFactor& psf, const RingSource& rings, double level) const {
    constexpr double in_a_corner = 2, others = 2.5;
    constexpr int steps = 2;  // Each stays on the safe side, and the third would gain a per cent.
    double radius = radius_at(*psf.source, level, true).radius;
    for (int step = 0; step < steps; ++step) {
      const auto fall = [&, here = psf.source->wing(radius) + 1e-300](double pixels) {
        return psf.source->wing(radius + pixels / psf.widest()) / here;
      };
      const double copies = (in_a_corner + others * fall(window_)) *
                            std::sqrt(std::min(1.0, rings.at_edge + square(fall(rings.depth))));
      radius = radius_at(*psf.source, level * nearest_copies / copies, true).radius;
    }
    return radius;
  }

  /// A ring is a wave, so it reaches the window only as far as the other factors pass its
  /// frequency, and it comes from where a stamp has detail of that frequency.
  RingSource rings_of(const RadialFactor& psf, const Envelope& envelope) const {
    constexpr double spread = 0.01;  // Of a ring's frequency, over the distance to a copy.
    if (psf.divides || !psf.source->has_rings()) return {};
    // The nearest copies lie along the axes and the diagonals. Farther ones count where the other
    // factors pass far more: along a stamp's own axes, where its edges and stripes have their
    // frequencies, and along the long axis of a sheared ring, where it has its lowest.
    constexpr int directions = 7;
    const StampFactor* stamp = envelope.spreader();
    const Matrix to_own = psf.map.inverse(), form = psf.map * psf.map.transposed();
    const Matrix grid = stamp != nullptr ? form * stamp->map.inverse().transposed() : 1;
    const Angle longest = radians(std::atan2(2 * form.xy, form.xx - form.yy) / 2);
    const Point towards[directions] = {{1, 0},
                                       {1, 1},
                                       {0, 1},
                                       {-1, 1},
                                       {grid.xx, grid.yx},
                                       {grid.xy, grid.yy},
                                       {longest.cos, longest.sin}};
    const double half = spread / psf.widest();
    double light = 0, outward = 0;
    for (const Ring& ring : psf.source->rings()) {
      if (ring.height == 0) continue;
      Cell cells[directions],
          around{{std::max(ring.frequency, spread) / psf.widest(), 0}, half, true};
      for (int i = 0; i < directions; ++i) {
        const Point toward = to_own * towards[i];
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
      const double own =
          ring.height * std::max(most, (product_.stamps.empty() ? 1 : stamps) * around.weight / 2);
      light += own;
      if (stamp == nullptr) continue;
      // A replica of the stamp's transform has the detail of the frequency that it repeats.
      for (const Cell& cell : cells) {
        const Point at = stamp->map.transposed() * cell.centre;
        const double frequency = length({std::remainder(at.x, 1), std::remainder(at.y, 1)});
        outward += own / directions * stamp->data->brightness().detail(frequency).spread;
      }
    }
    if (stamp == nullptr || light == 0) return {light};
    const Point box =
        bounding_half(stamp->map, 0.5 * (stamp->moments().high - stamp->moments().low));
    const double edge = std::min(box.x, box.y), out = std::sqrt(outward / light) * stamp->widest();
    return out < edge ? RingSource{light, square(out / edge), edge - out} : RingSource{light};
  }

  const Product& product_;
  double mass_, window_;
  std::vector<RingSource> rings_;  // Of each round factor.
};

}  // namespace kresample::detail
