// A guess at the peak pixel, which the accuracy is relative to. It is on the low side, and the
// drawn image then shows the true one.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "../base/scratch.hpp"
#include "../profile/support.hpp"

namespace kresample::detail {

/// By how much the round factors widen a Gaussian of this area, its flux over its peak. The peak
/// is the integral of the transform, which counts a cusp and a wing for what they are.
inline double area_of_radials(const Product& product, double area) {
  constexpr int samples = 16;
  constexpr double step = 1.6;        // The trapezoid rule in log u is good to a per cent.
  constexpr double innermost = 0.08;  // In cycles over the whole size. Within it nothing falls.
  double size = area, least = 0;
  for (const RadialFactor& psf : product.radials) {
    if (psf.divides) continue;
    size += 2 * pi * square(psf.sigma()) * psf.area();
    least = std::max(least, psf.area() / psf.source->peak());
  }
  if (size == area) return 0;
  float squares[samples], own[samples], values[samples], all[samples];  // In units of 1 / size.
  squares[0] = float(square(innermost));
  for (int i = 1; i < samples; ++i) squares[i] = squares[i - 1] * float(square(step));
  map_block(squares, samples, all,
            [&](const auto& s) { return decay(s * float(pi * area / size)); });
  for (const RadialFactor& psf : product.radials) {
    if (psf.divides) continue;
    const auto scale = float(std::min(psf.area() / size, 1e20));
    for (int i = 0; i < samples; ++i) own[i] = squares[i] * scale;
    psf.source->bound(own, samples, values);
    for (int i = 0; i < samples; ++i) all[i] *= values[i];
  }
  double peak = pi * squares[0] / step;
  for (int i = 0; i < samples; ++i) peak += 2 * pi * std::log(step) * squares[i] * all[i];
  return std::max(least, size / peak - area);
}

/// As `guess_peak`, were it no derivative.
inline double guess_plain_peak(const Product& product) {
  constexpr double low_side = 0.7;
  constexpr double box_area = 0.6;  // Of the Gaussian that blurs as much as a unit box.
  // A division leaves at least this much of the blur, whatever the areas say.
  constexpr double least_left = 0.1;
  const auto extent = [](const StampFactor& s) {
    return s.area() * cells(s.data->samples.shape());
  };
  const auto light = [](const StampFactor& s) {
    return std::max(std::abs(s.moments().sum), s.moments().norm);
  };
  const auto area_of = [&](const StampFactor& s) {
    return s.area() * light(s) / s.moments().largest;
  };
  const StampFactor* largest = nullptr;
  for (const StampFactor& stamp : product.stamps) {
    if (!stamp.divides && (largest == nullptr || extent(stamp) > extent(*largest)))
      largest = &stamp;
  }
  // Everything else blurs that stamp. Areas, flux over peak, add as those of Gaussians do.
  double flux = 1, blur = 0, sharpening = 0, least_area = 0;
  for (const RadialFactor& psf : product.radials)
    sharpening +=
        psf.divides ? psf.area() / std::min(psf.source->peak(), 1 / square(psf.sigma())) : 0;
  for (int i = 0; i < product.boxes + int(product.pixel); ++i) {
    const SeparableFactor& box = product.separables[i];
    (box.divides ? sharpening : blur) += box_area * box.area();
    if (!box.divides) least_area = std::max(least_area, box.area());
  }
  for (const StampFactor& stamp : product.stamps) {
    if (&stamp == largest) continue;
    (stamp.divides ? sharpening : blur) += area_of(stamp);
    flux *= stamp.divides ? 1 / light(stamp) : light(stamp);
  }
  blur += area_of_radials(product, blur + (largest != nullptr ? area_of(*largest) : 0));
  const double area = std::max({blur - sharpening, least_left * blur, least_area});
  if (largest == nullptr)
    return low_side * flux / std::max({area, least_left * sharpening, blur > 0 ? 0.0 : 1.0});
  const double pixel_area = largest->area();
  double mean = largest->data->brightness().mean_over(area / pixel_area);
  // A block passes twice the variance of noise that a Gaussian of its area does.
  constexpr double brightest_noise = 6;  // In sigmas.
  const Moments& own = largest->moments();
  const double sigma =
      own.norm / std::sqrt(extent(*largest) * std::max(area, pixel_area)) * pixel_area;
  if (std::abs(own.sum) < own.mass / 2 && mean < brightest_noise * sigma) mean /= std::sqrt(2.0);
  // Blocks of a zero-sum pattern can cancel exactly, as no smooth blur does.
  constexpr double uncancelled = 1e-3;
  const double least = uncancelled * own.largest / std::max(1.0, area / pixel_area);
  return low_side * flux * std::max(mean, least) / pixel_area;
}

/// Without the product's amplitude.
inline double guess_peak(const Product& product) {
  const double peak = guess_plain_peak(product);
  if (!product.variation) return peak;
  // About half of what Gaussians give, from the variance that varies and the whole.
  constexpr double by_a_shear = 0.25, by_a_shift = 0.4, pixel = 0.1;
  double varied = 0, whole = pixel;
  const auto add = [&](const PlacedFactor& factor, double variance) {
    whole += factor.divides ? 0 : variance * factor.area();
    varied += factor.varies ? variance * factor.area() : 0;
  };
  for (const RadialFactor& psf : product.radials) add(psf, square(psf.sigma()));
  for (const StampFactor& stamp : product.stamps) {
    // A nucleus makes the first too small, and noise the second too large.
    constexpr double not_noise = 0.05;
    const Moments& own = stamp.moments();
    add(stamp, std::max(square(own.norm / own.largest) / pi,
                        not_noise * (own.covariance.xx + own.covariance.yy)));
  }
  for (const SeparableFactor& factor : product.separables) add(factor, factor.varies ? pixel : 0);
  for (const SumDivisor& sum : product.sums) add(sum, pixel / sum.area());
  const double strain = largest_stretch(product.variation->generator);
  return peak * (by_a_shear * strain * std::min(1.0, varied / whole) +
                 by_a_shift * length(product.variation->velocity) / std::sqrt(whole));
}

/// Of a graph, without its amplitude.
struct GuessedPeak {
  Scratch<double> terms;  // Without theirs.
  double together = 0;    // With its sign.
  double total = 0;       // What that would be if nothing cancelled.
  Point place;            // Of the brightest term.

  explicit GuessedPeak(const Graph& graph) : terms(Index(graph.terms.size())) {
    double highest = 0, near = 1;
    for (Index i = 0; i < terms.size(); ++i) {
      const Product& term = graph.terms[i];
      const double height = std::abs(term.amplitude) * (terms[i] = guess_peak(term));
      total += height;
      if (height > highest)
        std::tie(highest, place, near) =
            std::tuple(height, term.shift, terms.size() > 1 ? 1 + Support(term).cores : 1);
    }
    // Terms that lie on the brightest add to it, or cancel it. A drawing shows how much is left.
    constexpr double uncancelled = 1e-2;
    for (Index i = 0; i < terms.size(); ++i)
      together += square(length(graph.terms[i].shift - place)) < near
                      ? graph.terms[i].amplitude * terms[i]
                      : 0;
    together = std::copysign(std::max(std::abs(together), uncancelled * highest), together);
  }
};

}  // namespace kresample::detail
