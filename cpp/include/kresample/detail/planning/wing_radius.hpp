// The distance at which the periodic copies of a round source have faded to a given level.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/radial/radial.hpp"

namespace kresample::detail {

/// How many copies are taken to add up in a pixel: its four nearest, and one for all the others.
inline constexpr double nearest_copies = 5;

struct WingEnd {
  double radius;          // In the source's own units.
  bool is_steep = false;  // The light ends there in a cut, or falls faster than a Gaussian's.
};

/// The radius r at which the surface brightnesses of all copies of a source of unit flux add up to
/// `level`, if the nearest copies are r away. With `rings`, the far copies have unrelated phases
/// and are ignored.
inline WingEnd radius_at(const RadialShape& source, double level, bool rings = false) {
  // Step outward until the wing is below what one copy may add. It is then between two radii.
  constexpr double step = 2.5;
  const double faint = level / nearest_copies;
  double inner = source.core(), outer = inner;
  // `wing(r)` bounds the surface brightness, and `core()` is the core's radius. The factor 2 keeps
  // log(bright / wing(r)) above zero at the core, for the interpolation below.
  const double bright = 2 * source.wing(inner);
  double above = bright / 2, below = above;
  while (below > faint && outer < 1e150) {
    inner = outer;
    above = below;
    below = source.wing(outer *= step);
  }
  if (outer >= source.edge()) return {source.edge(), /*is_steep=*/true};
  // Copies that are r apart give a mean brightness of 1 / r^2, however wide they are.
  if (outer == inner) return {std::max(inner, 1 / std::sqrt(level))};
  // Interpolate: for every kind of wing, log(log(bright / wing(r))) is nearly linear in log(r). Its
  // slope is 2 for a Gaussian, and 1 / n for a Sersic.
  const double near = std::log(bright / above), far = std::log(bright / std::max(below, 1e-300));
  const double wanted = std::log(bright / faint), slope = std::log(far / near) / std::log(step);
  const double radius = inner * std::pow(wanted / near, 1 / slope);
  // If the wing falls as r^-power, the farther copies add up to 2 pi / (power - 2) of the nearest.
  // That is so sensitive to a power near 2 that a slow wing's power is measured directly.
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

/// The same radius for rings whose height is multiplied by 1 + `growth` r. A shear or a dilation
/// moves a ring in proportion to its radius r, so a derivative's rings fall more slowly by that
/// factor.
inline double ring_radius_at(const RadialShape& source, double level, double growth) {
  constexpr int steps = 5;  // Rings fall as r^-3, so each step takes the cube root of the error.
  double radius = radius_at(source, level, /*rings=*/true).radius;
  for (int step = 0; growth > 0 && step < steps; ++step)
    radius = radius_at(source, level / (1 + growth * radius), /*rings=*/true).radius;
  return radius;
}

}  // namespace kresample::detail
