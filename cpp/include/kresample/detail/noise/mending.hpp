// Repairs a measured correlation function. Real noise has a correlation that is symmetric and
// positive definite, which means that its power spectrum is nowhere negative. A measurement is
// often not quite either.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/samples.hpp"
#include "power.hpp"

namespace kresample::detail {

/// The largest change that either repair may make at any lag, as a fraction of the variance. A
/// correlation that needs more is taken to be the user's mistake, and is refused.
inline constexpr double largest_repair = 0.1;

/// Normalises `array`, whose zero lag is at [ny / 2, nx / 2], and makes it symmetric:
///
///     C(d) = (array(d) + array(-d)) / (2 array(0))
///
/// Along an even side, the most negative lag has no opposite in the array, and its value serves for
/// both. Throws if zero lag is not the largest, or if opposite lags differ too much.
inline Lags evened(View<const double> array) {
  checked_image_shape(array.shape, "correlation");
  require_finite_pixels(array, "correlation");
  Lags lags({array.shape.ny / 2, array.shape.nx / 2});
  const Shape zero = lags.reach();
  const double variance = array(zero.ny, zero.nx);
  require(variance > 0, "correlation must be positive at zero lag, which is [y, x] = [", zero.ny,
          ", ", zero.nx, "], but is ", variance,
          "; if zero lag is in a corner, shift it to the middle");
  const auto is_given = [&](Index dy, Index dx) {
    return zero.ny + dy < array.shape.ny && zero.nx + dx < array.shape.nx;
  };
  lags.each([&](Index dy, Index dx) {
    if (!is_given(dy, dx)) return;
    const double value = array(zero.ny + dy, zero.nx + dx) / variance;
    const double opposite =
        is_given(-dy, -dx) ? array(zero.ny - dy, zero.nx - dx) / variance : value;
    require(std::abs(value) <= 1 + 1e-6,
            "correlation must be largest at zero lag, which is [y, x] = [", zero.ny, ", ", zero.nx,
            "], but is ", value, " times that at [", zero.ny + dy, ", ", zero.nx + dx,
            "]; shift zero lag to the middle");
    require(std::abs(value - opposite) <= 2 * largest_repair,
            "correlation must be the same at opposite lags, but is ", value, " at [dy, dx] = [", dy,
            ", ", dx, "] and ", opposite, " opposite; is zero lag at [y, x] = [", zero.ny, ", ",
            zero.nx, "]?");
    lags(dy, dx) = lags(-dy, -dx) = (value + opposite) / 2;
  });
  return lags;
}

/// Replaces the spectrum P by the nearest one, in least squares, that is nowhere negative and still
/// has a mean of 1. The solution is max(P - level, 0), with the level that gives this mean.
inline void remove_negative_power(Power& power) {
  double level = 0;
  // Newton's method. The mean is a convex, piecewise linear function of the level.
  for (;;) {
    const double excess = power.mean_of([&](double p) { return std::max(p - level, 0.0); }) - 1;
    if (excess < 1e-10) break;
    level += excess / power.mean_of([&](double p) { return double(p > level); });
  }
  for (double& value : power.values()) value = std::max(value - level, 0.0);
}

/// The symmetric, positive definite correlation that is nearest to `array` in least squares, with 1
/// at zero lag. The spectrum is examined on a period of at least 60 + 4 times the longest lag.
/// Throws if any lag would change by more than `largest_repair`.
inline Lags nearest_valid_correlation(View<const double> array) {
  Lags given = evened(array);
  const auto period = [](Index reach) { return reach == 0 ? 1 : odd_size(60 + 4 * double(reach)); };
  Power power(given, {period(given.reach().ny), period(given.reach().nx)});
  // A negative power as small as this is taken for rounding.
  if (*std::min_element(power.values().begin(), power.values().end()) > -1e-9) return given;
  remove_negative_power(power);
  Lags nearest = power.covariance();
  double change = 0;
  nearest.each([&](Index dy, Index dx) {
    change =
        std::max(change, std::abs(nearest(dy, dx) - (given.holds(dy, dx) ? given(dy, dx) : 0)));
  });
  require(change <= largest_repair,
          "correlation is far from positive definite, so no noise has it: the nearest that is "
          "differs by ",
          change,
          " of the variance. Check that it is a correlation function, and that it "
          "has died away by its edges");
  return nearest;
}

}  // namespace kresample::detail
