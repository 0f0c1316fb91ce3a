// Detects a drawing that amplifies its stamp's noise enough to deserve a warning. That happens when
// an image's PSF is deconvolved and replaced by a sharper target PSF.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "../planning/requirements.hpp"
#include "fourier.hpp"

namespace kresample::detail {

/// Noise whose variance grows by this factor is worth a warning.
inline constexpr double most_variance_growth = 4;

/// Whether the term is convolved with a target PSF: a stamp other than the deconvolved image, or a
/// round profile that is not a frequency cutoff. Without a target, the user means to sharpen the
/// image.
inline bool has_target(const Product& term) {
  const auto is_target = [](const StampFactor& factor) {
    return !factor.divides && !factor.is_dividend;
  };
  const auto is_psf = [](const RadialFactor& factor) {
    return !factor.divides && !factor.source->is_cutoff();
  };
  return std::any_of(term.stamps.begin(), term.stamps.end(), is_target) ||
         std::any_of(term.radials.begin(), term.radials.end(), is_psf);
}

/// The factor by which the term multiplies the variance of white noise in `term.stamps[index]`:
///
///     the mean of |H(w)|^2 over |w_x|, |w_y| < 1/2
///
/// Here w is in cycles per pixel of that stamp, and H is the product of the transforms of all other
/// factors, normalised to H(0) = 1. H is sampled on half of a 24 x 24 grid, since |H(-w)| = |H(w)|.
inline double variance_growth(Product term, std::size_t index) {
  constexpr Index side = 24, count = side * side / 2;
  // This many of the largest values count as zero. They lie next to zeros of the removed PSF's
  // transform, where they cause ringing, which has its own warning.
  constexpr Index spikes = count / 32;
  const Matrix to_output = term.stamps[index].map.transposed().inverse();
  const double flux = flux_of_others(term, term.stamps[index]);
  // A single sample has the transform 1, which leaves only the other factors.
  term.stamps[index].data = &global<OnePixel>();
  term.amplitude = 1;
  std::vector<double> u, v, power;
  for (Index row = 0; row < side / 2; ++row) {
    for (Index column = -side / 2; column < side / 2; ++column) {
      const Point at = to_output * (1.0 / side * Point{double(column) + 0.5, double(row) + 0.5});
      u.push_back(at.x);
      v.push_back(at.y);
    }
  }
  const Graph graph = graph_of({std::move(term)});
  if (graph.terms.empty()) return 0;
  std::vector<Complex> values(count);
  transform_at<double>(graph, best_method(graph), bounding_half(to_output, {0.5, 0.5}), u.data(),
                       v.data(), count, values.data());
  power.reserve(count);
  for (const Complex value : values) power.push_back(std::norm(value / flux));
  std::sort(power.begin(), power.end());
  return std::accumulate(power.begin(), power.end() - spikes, 0.0) / count;
}

/// Whether some deconvolved stamp's noise variance grows by more than `most_variance_growth`, and
/// the output noise is then noticeable beside `peak`. That is the image's peak pixel, without the
/// graph's amplitude.
inline bool amplifies_noise(const Graph& graph, const Requirements& needs, double peak) {
  constexpr double noticeable = 1e-3;  // The output noise's rms / peak.
  // The planner's rough estimate rules out most drawings at no cost.
  if (!(needs.gain.variance_growth > most_variance_growth / 2)) return false;
  for (const Product& term : graph.terms) {
    // Derivatives (`variation`) are skipped. A dividend is a stamp from which a PSF is removed.
    for (std::size_t i = 0; i < term.stamps.size() && !term.variation && has_target(term); ++i) {
      const StampFactor& image = term.stamps[i];
      if (!image.is_dividend) continue;
      // Estimate the rms noise of a sample as sqrt(power / number of samples), from a window of
      // this many cycles at w = (1/2, 1/2). The transform of an image holds only noise there.
      constexpr double corner_window = 0.125;
      const double sigma =
          std::sqrt(image.data->power_maps(/*softening=*/0, /*single=*/true, Threads{1})
                        ->power.holding(corner_window)
                        .at(0.5, 0.5) /
                    cells(image.data->samples.shape()));
      const double unamplified_rms =
          sigma * std::abs(term.amplitude * flux_of_others(term, image)) / image.area();
      const double growth = variance_growth(term, i);
      if (growth > most_variance_growth && unamplified_rms * std::sqrt(growth) > noticeable * peak)
        return true;
    }
  }
  return false;
}

}  // namespace kresample::detail
