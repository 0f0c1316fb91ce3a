// Finds the power spectrum of the extra noise that makes an image's correlated noise white, or
// symmetric under a rotation by 90 degrees. P(u, v) is the spectrum of the image's own noise, for
// unit variance.
#pragma once

#include <algorithm>
#include <cmath>

#include "correlation.hpp"
#include "noise_data.hpp"

namespace kresample::detail {

/// Throws if the stamps from which `noise` was inherited are too small to cover an image of this
/// shape. The outer parts of the image would then hold less noise than is claimed. Each stamp is
/// taken to be centred on the image, and the uncovered fraction is counted on a grid of test
/// points.
inline void require_noise_covers(const NoiseData& noise, Shape image) {
  constexpr int grid_points = 32;  // Test points along each side of the image.
  // The fraction of the variance that may be missing. The variance is known no better than this.
  constexpr double most_missing = 0.01;
  const Point half = 0.5 * Point{double(image.nx), double(image.ny)};
  double missing = 0, side_needed = 0;
  for (const auto& [map, shape, share] : noise.sources) {
    const Matrix to_stamp = map.inverse();
    int outside = 0;
    for (int row = 0; row < grid_points; ++row) {
      for (int column = 0; column < grid_points; ++column) {
        const Point at = to_stamp * Point{half.x * (2 * column + 1 - grid_points) / grid_points,
                                          half.y * (2 * row + 1 - grid_points) / grid_points};
        outside +=
            int(2 * std::abs(at.x) > double(shape.nx) || 2 * std::abs(at.y) > double(shape.ny));
      }
    }
    missing += share * outside / square(grid_points);
    const Point needed = 2 * bounding_half(to_stamp, half);
    if (outside > 0)
      side_needed = std::max({side_needed, needed.x, needed.y, double(shape.nx), double(shape.ny)});
  }
  require(missing <= most_missing, "the stamp's noise ends at its edge, and leaves ",
          std::lround(100 * missing),
          "% of this image without the noise that is to be evened out. "
          "Pad the stamp first, with pad_with_noise to at least ",
          std::llround(std::ceil(side_needed - 1e-9)), " pixels on a side");
}

/// The noise to add to an image whose own noise has unit variance.
struct AddedNoise {
  Power power;            // Of the added noise.
  double total_variance;  // Of the image's noise and the added noise together.
};

/// Adds max(P) - P(u, v), which makes the total spectrum flat.
inline AddedNoise whitening(const Correlation& correlation, Shape image) {
  Power power(correlation.lags(), correlation.period_for(image));
  const double strongest = *std::max_element(power.values().begin(), power.values().end());
  for (double& value : power.values()) value = strongest - value;
  return {std::move(power), strongest};
}

/// Adds max(P(v, -u) - P(u, v), 0), which raises each frequency to the power of its partner under a
/// rotation by 90 degrees, if the partner's is higher.
inline AddedNoise symmetrizing(const Correlation& correlation, Shape image) {
  // The added spectrum has kinks, so its correlation reaches further than that of the image's
  // noise. The period is lengthened by this many pixels to hold it.
  constexpr Index margin = 16;
  const Shape least = correlation.period_for({image.ny + margin, image.nx + margin});
  const Index side = std::max(least.ny, least.nx);
  const Power original(correlation.lags(), {side, side});
  Power added(original.period());
  for (Index j = 0; j < original.rows(); ++j) {
    check_interrupt(double(side));
    for (Index i = 0; i < side; ++i)
      added(j, i) = std::max(original.anywhere(i == 0 ? 0 : side - i, j) - original(j, i), 0.0);
  }
  const double variance = 1 + added.mean_of([](double power) { return power; });
  return {std::move(added), variance};
}

}  // namespace kresample::detail
