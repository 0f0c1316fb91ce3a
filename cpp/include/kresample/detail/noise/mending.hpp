// From a measured correlation function to the nearest one that noise can have.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/samples.hpp"
#include "power.hpp"

namespace kresample::detail {

/// A correlation that must change by more than this at any lag is a mistake, not a measurement.
inline constexpr double most_mending = 0.1;

/// With 1 at zero lag, and the mean of each lag and its opposite. An even side has one lag whose
/// opposite is missing.
inline Lags evened(View<const double> array) {
  checked_image_shape(array.shape, "correlation");
  require_finite_pixels(array, "correlation");
  Lags lags({array.shape.ny / 2, array.shape.nx / 2});
  const Shape zero = lags.reach();
  const double middle = array(zero.ny, zero.nx);
  require(middle > 0, "correlation must be positive at zero lag, which is [y, x] = [", zero.ny,
          ", ", zero.nx, "], but is ", middle,
          "; if zero lag is in a corner, shift it to the middle");
  const auto is_given = [&](Index dy, Index dx) {
    return zero.ny + dy < array.shape.ny && zero.nx + dx < array.shape.nx;
  };
  lags.each([&](Index dy, Index dx) {
    if (!is_given(dy, dx)) return;
    const double value = array(zero.ny + dy, zero.nx + dx) / middle;
    const double opposite = is_given(-dy, -dx) ? array(zero.ny - dy, zero.nx - dx) / middle : value;
    require(std::abs(value) <= 1 + 1e-6,
            "correlation must be largest at zero lag, which is [y, x] = [", zero.ny, ", ", zero.nx,
            "], but is ", value, " times that at [", zero.ny + dy, ", ", zero.nx + dx,
            "]; shift zero lag to the middle");
    require(std::abs(value - opposite) <= 2 * most_mending,
            "correlation must be the same at opposite lags, but is ", value, " at [dy, dx] = [", dy,
            ", ", dx, "] and ", opposite, " opposite; is zero lag at [y, x] = [", zero.ny, ", ",
            zero.nx, "]?");
    lags(dy, dx) = lags(-dy, -dx) = (value + opposite) / 2;
  });
  return lags;
}

/// The nearest power in least squares that is nowhere negative and still has a mean of 1: all of it
/// is lowered by one level, and then cut off at zero.
inline void remove_negative_power(Power& power) {
  double level = 0;
  for (;;) {  // Newton's method, on a convex function of straight pieces.
    const double excess = power.mean_of([&](double p) { return std::max(p - level, 0.0); }) - 1;
    if (excess < 1e-10) break;
    level += excess / power.mean_of([&](double p) { return double(p > level); });
  }
  for (double& value : power.values()) value = std::max(value - level, 0.0);
}

inline Lags mended(View<const double> array) {
  Lags given = evened(array);
  const auto period = [](Index reach) { return reach == 0 ? 1 : odd_size(60 + 4 * double(reach)); };
  Power power(given, {period(given.reach().ny), period(given.reach().nx)});
  if (*std::min_element(power.values().begin(), power.values().end()) > -1e-9) return given;
  remove_negative_power(power);
  Lags nearest = power.covariance();
  double change = 0;
  nearest.each([&](Index dy, Index dx) {
    change =
        std::max(change, std::abs(nearest(dy, dx) - (given.holds(dy, dx) ? given(dy, dx) : 0)));
  });
  require(change <= most_mending,
          "correlation is far from positive definite, so no noise has it: the nearest that is "
          "differs by ",
          change,
          " of the variance. Check that it is a correlation function, and that it "
          "has died away by its edges");
  return nearest;
}

}  // namespace kresample::detail
