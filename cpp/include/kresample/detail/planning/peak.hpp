// Estimates a profile's brightest pixel without drawing it. The tolerance is `accuracy` times that
// peak, so the estimate is deliberately low. The drawn image later shows the true peak.
//
// The estimates use effective areas: flux / peak surface brightness, in output pixels. That is 2 pi
// sigma^2 for a Gaussian, so the areas of Gaussians add under convolution, and other profiles are
// treated alike.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>

#include "../base/scratch.hpp"
#include "../profile/support.hpp"

namespace kresample::detail {

/// How much a Gaussian of effective area `area` grows in area when it is convolved with the
/// product's round profiles. Deconvolved profiles are ignored. The peak after convolution is
///
///     integral of 2 pi u exp(-pi area u^2) x product of T(u) du
///
/// where T is the bound on each profile's transform. Unlike a sum of areas, this integral weighs
/// cusps and wings correctly. The result is at least the largest of the profiles' own areas.
inline double area_of_radials(const Product& product, double area) {
  constexpr int samples = 16;
  // The ratio of successive frequencies. The trapezoid rule in log u is then good to 1%.
  constexpr double step = 1.6;
  // The lowest frequency, in cycles per sqrt(rough_area). Below it the transforms are about 1.
  constexpr double innermost = 0.08;
  double rough_area = area, largest_area = 0;
  for (const RadialFactor& psf : product.radials) {
    if (psf.divides) continue;
    rough_area += 2 * pi * square(psf.sigma()) * psf.area();
    largest_area = std::max(largest_area, psf.area() / psf.source->peak());
  }
  if (rough_area == area) return 0;
  // The squared frequencies are u^2 rough_area, so `peak` comes out in units of 1 / rough_area.
  float u_squared[samples], scaled_u_squared[samples], values[samples], integrand[samples];
  u_squared[0] = float(square(innermost));
  for (int i = 1; i < samples; ++i) u_squared[i] = u_squared[i - 1] * float(square(step));
  map_block(u_squared, samples, integrand,
            [&](const auto& s) { return decay(s * float(pi * area / rough_area)); });
  for (const RadialFactor& psf : product.radials) {
    if (psf.divides) continue;
    const auto scale = float(std::min(psf.area() / rough_area, 1e20));
    for (int i = 0; i < samples; ++i) scaled_u_squared[i] = u_squared[i] * scale;
    psf.source->bound(scaled_u_squared, samples, values);
    for (int i = 0; i < samples; ++i) integrand[i] *= values[i];
  }
  // The disc inside the first sample's interval, where the integrand's transforms are about 1.
  double peak = pi * u_squared[0] / step;
  for (int i = 0; i < samples; ++i) peak += 2 * pi * std::log(step) * u_squared[i] * integrand[i];
  return std::max(largest_area, rough_area / peak - area);
}

/// The estimated peak of a product, without its amplitude and ignoring any derivative. The
/// convolved stamp that covers the most sky is taken as the source, and all other factors as a blur
/// of some effective area. The peak is then the source's largest mean over a square of that area,
/// times the other stamps' flux. Without a stamp it is flux / area.
inline double guess_plain_peak(const Product& product) {
  constexpr double low_side = 0.7;  // An empirical margin that keeps the estimate low.
  constexpr double box_area = 0.6;  // The area of a Gaussian that blurs as much as a unit box.
  // A deconvolution is taken to leave at least this fraction of the blur's area.
  constexpr double least_left = 0.1;
  const auto sky_area = [](const StampFactor& s) {
    return s.area() * cells(s.data->samples.shape());
  };
  // A stamp's |flux|, or its L2 norm if that is larger, as it is when the samples cancel.
  const auto flux_of = [](const StampFactor& s) {
    return std::max(std::abs(s.moments().sum), s.moments().norm);
  };
  const auto area_of = [&](const StampFactor& s) {
    return s.area() * flux_of(s) / s.moments().largest;
  };
  const StampFactor* source = nullptr;
  for (const StampFactor& stamp : product.stamps) {
    if (!stamp.divides && (source == nullptr || sky_area(stamp) > sky_area(*source)))
      source = &stamp;
  }
  // `blur` adds up the areas of the convolved factors, and `sharpening` those of the deconvolved
  // factors.
  double flux = 1, blur = 0, sharpening = 0, least_area = 0;
  for (const RadialFactor& psf : product.radials)
    sharpening +=
        psf.divides ? psf.area() / std::min(psf.source->peak(), 1 / square(psf.sigma())) : 0;
  // The first separable factors are the `Pixel` profiles and the output's own pixel.
  for (int i = 0; i < product.boxes + int(product.pixel); ++i) {
    const SeparableFactor& box = product.separables[i];
    (box.divides ? sharpening : blur) += box_area * box.area();
    if (!box.divides) least_area = std::max(least_area, box.area());
  }
  for (const StampFactor& stamp : product.stamps) {
    if (&stamp == source) continue;
    (stamp.divides ? sharpening : blur) += area_of(stamp);
    flux *= stamp.divides ? 1 / flux_of(stamp) : flux_of(stamp);
  }
  blur += area_of_radials(product, blur + (source != nullptr ? area_of(*source) : 0));
  const double area = std::max({blur - sharpening, least_left * blur, least_area});
  if (source == nullptr)
    return low_side * flux / std::max({area, least_left * sharpening, blur > 0 ? 0.0 : 1.0});
  const double pixel_area = source->area();
  double mean = source->data->brightness().mean_over(area / pixel_area);
  // If the samples mostly cancel and the largest mean is no more than noise would give, the stamp
  // is taken for noise. A square passes twice the noise variance that a Gaussian of the same area
  // does, so the mean is then lowered by sqrt(2).
  constexpr double brightest_noise = 6;  // In sigmas.
  const Moments& moments = source->moments();
  const double sigma =
      moments.norm / std::sqrt(sky_area(*source) * std::max(area, pixel_area)) * pixel_area;
  if (std::abs(moments.sum) < moments.mass / 2 && mean < brightest_noise * sigma)
    mean /= std::sqrt(2.0);
  // A zero-sum pattern can cancel exactly over squares, as it would under no smooth blur. So keep
  // at least this fraction of what the brightest sample alone would give.
  constexpr double uncancelled = 1e-3;
  const double least_mean = uncancelled * moments.largest / std::max(1.0, area / pixel_area);
  return low_side * flux * std::max(mean, least_mean) / pixel_area;
}

/// The estimated peak |pixel| of a product, which may be a derivative, without its amplitude.
inline double guess_peak(const Product& product) {
  const double peak = guess_plain_peak(product);
  if (!product.variation) return peak;
  // For a derivative, take about half of what Gaussians would give:
  //
  //     peak (0.25 strain min(1, varied / total) + 0.4 |velocity| / sqrt(total))
  //
  // `total` is the whole profile's sigma^2 in output pixels^2, `varied` the part from the factors
  // that are differentiated, and `strain` the largest singular value of the distortion's generator.
  constexpr double by_a_shear = 0.25, by_a_shift = 0.4, pixel_variance = 0.1;
  double varied = 0, total = pixel_variance;
  const auto add = [&](const PlacedFactor& factor, double variance) {
    total += factor.divides ? 0 : variance * factor.area();
    varied += factor.varies ? variance * factor.area() : 0;
  };
  for (const RadialFactor& psf : product.radials) add(psf, square(psf.sigma()));
  for (const StampFactor& stamp : product.stamps) {
    // The larger of two estimates of sigma^2. The first, sum(a^2) / (pi max(a^2)), is too small if
    // the stamp has a bright nucleus. The second moments are too large if it has noise, so only a
    // fraction of them counts.
    constexpr double not_noise = 0.05;
    const Moments& moments = stamp.moments();
    add(stamp, std::max(square(moments.norm / moments.largest) / pi,
                        not_noise * (moments.covariance.xx + moments.covariance.yy)));
  }
  for (const SeparableFactor& factor : product.separables)
    add(factor, factor.varies ? pixel_variance : 0);
  for (const SumDivisor& sum : product.sums) add(sum, pixel_variance / sum.area());
  const double strain = largest_stretch(product.variation->generator);
  return peak * (by_a_shear * strain * std::min(1.0, varied / total) +
                 by_a_shift * length(product.variation->velocity) / std::sqrt(total));
}

/// The estimated peak of a sum of terms, without the graph's amplitude.
struct GuessedPeak {
  Scratch<double> terms;  // Each term's peak, without the term's amplitude.
  double together = 0;    // The signed peak of the sum.
  double total = 0;       // The sum of the terms' |amplitude| x peak.
  Point place;            // The brightest term's shift, in output pixels.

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
    // Terms that are centred near the brightest add to its peak, or cancel it. At least 1% of that
    // peak is assumed to remain, and the drawing then shows how much really does.
    constexpr double uncancelled = 1e-2;
    for (Index i = 0; i < terms.size(); ++i)
      together += square(length(graph.terms[i].shift - place)) < near
                      ? graph.terms[i].amplitude * terms[i]
                      : 0;
    together = std::copysign(std::max(std::abs(together), uncancelled * highest), together);
  }
};

}  // namespace kresample::detail
