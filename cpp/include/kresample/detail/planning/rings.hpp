// How far a round factor reaches: its smooth wing, and the rings of an Airy pattern or a cutoff.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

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

/// The same for rings whose height is multiplied by 1 + `growth` r. A shear or a dilation moves a
/// ring in proportion to its radius, so the rings of a derivative fall more slowly by a factor of
/// r.
inline double ring_radius_at(const RadialShape& source, double level, double growth) {
  constexpr int steps = 5;  // Each takes the cube root of the error, or less.
  double radius = radius_at(source, level, true).radius;
  for (int step = 0; growth > 0 && step < steps; ++step)
    radius = radius_at(source, level / (1 + growth * radius), true).radius;
  return radius;
}

/// What makes a round factor's rings. A ring is a wave, so it reaches the window only as far as the
/// other factors pass its frequency, and it comes from where a stamp has detail of that frequency.
struct RingSource {
  double light = 0;    // Its smooth wing would be as high as the rings.
  double at_edge = 1;  // At most this share of its energy lies on the edge of the box,
  double depth = 0;    // and the rest so many output pixels within it.
  double growth = 0;   // See `ring_radius_at`.

  RingSource(const Product& product, const RadialFactor& psf, const Envelope& envelope,
             double accuracy) {
    if (psf.divides || !psf.source->has_rings()) return;
    // The envelope allows for the speed of the points in the core.
    if (const auto& variation = product.variation; variation && psf.varies)
      growth = largest_stretch(variation->generator) * psf.widest() /
               Support::speed_of(product, *variation);
    // A ring's frequency is known only to about one over the distance to a copy, and rings fall as
    // the cube of that.
    constexpr double least_spread = 0.01;
    const double spread = std::max(least_spread, std::cbrt(accuracy)), half = spread / psf.widest();
    // The nearest copies lie along the axes and the diagonals. Farther ones count where the other
    // factors pass far more: along a stamp's own axes, where its edges and stripes have their
    // frequencies, and along the long axis of a sheared ring, where it has its lowest.
    constexpr int directions = 7;
    const StampFactor* stamp = envelope.spreader();
    const Matrix to_own = psf.map.inverse(), form = psf.map * psf.map.transposed();
    const Matrix grid = stamp != nullptr ? stamp->map.inverse() * form : 1;
    const Angle axis = radians(std::atan2(2 * form.xy, form.xx - form.yy) / 2);
    const Point towards[directions] = {
        {1, 0}, {1, 1}, {0, 1}, {-1, 1}, row_of(grid, 0), row_of(grid, 1), {axis.cos, axis.sin}};
    double outward = 0;
    for (const Ring& ring : psf.source->rings()) {
      if (ring.height == 0) continue;
      Cell cells[directions],
          around{{std::max(ring.frequency, spread) / psf.widest(), 0}, half, true};
      for (int i = 0; i < directions; ++i) {
        const Point toward = to_own * towards[i];
        cells[i] = {ring.frequency / length(toward) * (to_own.transposed() * toward), half};
      }
      envelope.measure(cells, directions, false, &psf);
      // A smooth factor that is sheared may pass a thin ridge between those directions.
      envelope.measure(&around, 1, false, &psf);
      double most = 0, stamps = envelope.has_stamps() ? 0 : 1, distances = 0;
      for (const Cell& cell : cells) {
        most = std::max(most, cell.size);
        stamps = std::max(stamps, cell.weight > 0 ? cell.size / cell.weight : 0);
        if (stamp == nullptr) continue;
        // A replica of the stamp's transform has the detail of the frequency that it repeats.
        const Point at = stamp->map.transposed() * cell.centre;
        const double frequency = length({std::remainder(at.x, 1), std::remainder(at.y, 1)});
        distances += stamp->data->brightness().detail(frequency).spread / directions;
      }
      const double own = ring.height * std::max(most, stamps * around.weight / 2);
      light += own;
      outward += own * distances;
    }
    if (stamp == nullptr || light == 0) return;
    const Point box = bounding_half(stamp->map, stamp->moments().high - stamp->moments().low);
    const double edge = std::min(box.x, box.y) / 2,
                 out = std::sqrt(outward / light) * stamp->widest();
    if (out < edge) std::tie(at_edge, depth) = std::pair(square(out / edge), edge - out);
  }

  /// Where the rings of all copies add up to `level`. A pixel in a corner has two that are nearest,
  /// and the others count for less the wider the `window` is.
  double radius(const RadialFactor& psf, double level, double window) const {
    constexpr double in_a_corner = 2, others = 2.5;
    constexpr int steps = 2;  // Each stays on the safe side, and the third would gain a per cent.
    double found = ring_radius_at(*psf.source, level / light, growth);
    for (int step = 0; step < steps; ++step) {
      const auto fall = [&, here = psf.source->wing(found) + 1e-300](double pixels) {
        const double radius = found + pixels / psf.widest();
        return psf.source->wing(radius) / here * (1 + growth * radius) / (1 + growth * found);
      };
      const double copies = (in_a_corner + others * fall(window)) *
                            std::sqrt(std::min(1.0, at_edge + square(fall(depth))));
      found = ring_radius_at(*psf.source, level / light * nearest_copies / copies, growth);
    }
    return found;
  }
};

}  // namespace kresample::detail
