// The power to add to noise, to make it white or symmetric.
#pragma once

#include <algorithm>

#include "correlation.hpp"

namespace kresample::detail {

/// Both are for noise of unit variance.
struct Addition {
  Power power;
  double total_variance;
};

/// Every frequency is raised to the strongest.
inline Addition whitening(const Correlation& correlation, Shape image) {
  Power power(correlation.lags(), correlation.period_for(image));
  const double strongest = *std::max_element(power.values().begin(), power.values().end());
  for (double& value : power.values()) value = strongest - value;
  return {std::move(power), strongest};
}

/// Every frequency is raised to its partner under a quarter turn, if that is stronger.
inline Addition symmetrizing(const Correlation& correlation, Shape image) {
  // The added power has creases, so its correlation outreaches the noise's own.
  constexpr Index margin = 16;
  const Shape least = correlation.period_for({image.ny + margin, image.nx + margin});
  const Index side = std::max(least.ny, least.nx);
  const Power own(correlation.lags(), {side, side});
  Power added(own.period());
  for (Index j = 0; j < own.rows(); ++j) {
    check_interrupt(double(side));
    for (Index i = 0; i < side; ++i)
      added(j, i) = std::max(own.anywhere(i == 0 ? 0 : side - i, j) - own(j, i), 0.0);
  }
  const double variance = 1 + added.mean_of([](double power) { return power; });
  return {std::move(added), variance};
}

}  // namespace kresample::detail
