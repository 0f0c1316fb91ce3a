// A guess at the peak pixel, which the accuracy is relative to.
#pragma once

#include <algorithm>
#include <cmath>

#include "../profile/product.hpp"

namespace kresample::detail {

/// Without the scene's amplitude, and on the low side. The drawn image then shows the true peak.
inline double guess_peak(const Product& scene) {
  constexpr double low_side = 0.7;
  const StampFactor* largest = nullptr;
  const auto extent = [](const StampFactor& s) {
    return std::abs(s.map.determinant()) * cells(s.data->samples.shape());
  };
  for (const StampFactor& stamp : scene.stamps) {
    if (!stamp.divides && (largest == nullptr || extent(stamp) > extent(*largest)))
      largest = &stamp;
  }
  // Everything else blurs that stamp. Areas, flux over peak, add as those of Gaussians do.
  double flux = 1, blur = 0, sharpening = 0, least_area = 0;
  for (const RadialFactor& psf : scene.radials) (psf.divides ? sharpening : blur) += psf.area();
  for (int i = 0; i < scene.boxes + int(scene.pixel); ++i) {
    const SeparableFactor& box = scene.separables[i];
    const double area = std::abs(box.map.determinant());
    (box.divides ? sharpening : blur) += 0.6 * area;
    if (!box.divides) least_area = std::max(least_area, area);
  }
  for (const StampFactor& stamp : scene.stamps) {
    if (&stamp == largest) continue;
    const Moments& moments = stamp.moments();
    const double light = std::max(std::abs(moments.sum), moments.norm);
    (stamp.divides ? sharpening : blur) +=
        std::abs(stamp.map.determinant()) * light / moments.largest;
    flux *= stamp.divides ? 1 / light : light;
  }
  const double area = std::max({blur - sharpening, 0.1 * blur, least_area});
  if (largest == nullptr)
    return low_side * flux / std::max({area, 0.1 * sharpening, blur > 0 ? 0.0 : 1.0});
  const double pixel_area = std::abs(largest->map.determinant());
  double mean = largest->data->brightness().mean_over(area / pixel_area);
  // A block passes twice the variance of noise that a Gaussian of its area does.
  constexpr double brightest_noise = 6;  // In sigmas.
  const Moments& own = largest->moments();
  const double sigma =
      own.norm / std::sqrt(extent(*largest) * std::max(area, pixel_area)) * pixel_area;
  if (std::abs(own.sum) < own.mass / 2 && mean < brightest_noise * sigma) mean /= std::sqrt(2.0);
  // Blocks of a zero-sum pattern can cancel exactly, as no smooth blur does.
  const double least = 1e-3 * own.largest / std::max(1.0, area / pixel_area);
  return low_side * flux * std::max(mean, least) / pixel_area;
}

}  // namespace kresample::detail
