// The power to add to noise, to make it white or symmetric.
#pragma once

#include <algorithm>
#include <cmath>

#include "correlation.hpp"
#include "noise_data.hpp"

namespace kresample::detail {

/// Throws if the stamps are too small for their noise to fill an image of this shape. Its outer
/// parts would be left with less noise than is claimed. The stamps are taken to lie in its middle.
inline void require_filled(const NoiseData& noise, Shape image) {
  constexpr int places = 32;             // Along each side of the image.
  constexpr double most_missing = 0.01;  // Of the variance, which is known no better.
  const Point half = 0.5 * Point{double(image.nx), double(image.ny)};
  double missing = 0, side = 0;
  for (const auto& [map, shape, share] : noise.sources) {
    const Matrix to_stamp = map.inverse();
    int outside = 0;
    for (int row = 0; row < places; ++row) {
      for (int column = 0; column < places; ++column) {
        const Point at = to_stamp * Point{half.x * (2 * column + 1 - places) / places,
                                          half.y * (2 * row + 1 - places) / places};
        outside +=
            int(2 * std::abs(at.x) > double(shape.nx) || 2 * std::abs(at.y) > double(shape.ny));
      }
    }
    missing += share * outside / square(places);
    const Point needed = 2 * bounding_half(to_stamp, half);
    if (outside > 0)
      side = std::max({side, needed.x, needed.y, double(shape.nx), double(shape.ny)});
  }
  require(missing <= most_missing, "the stamp's noise ends at its edge, and leaves ",
          std::lround(100 * missing),
          "% of this image without the noise that is to be evened out. "
          "Pad the stamp first, with pad_with_noise to at least ",
          std::llround(std::ceil(side - 1e-9)), " pixels on a side");
}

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
