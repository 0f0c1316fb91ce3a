// Whether a target PSF that is sharper than the one removed has spoilt an image with noise.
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

/// Whether a PSF is convolved with the deconvolved image. A bare deconvolution is meant to sharpen.
inline bool has_target(const Product& term) {
  const auto is_target = [](const StampFactor& own) { return !own.divides && !own.is_dividend; };
  const auto is_psf = [](const RadialFactor& own) {
    return !own.divides && !own.source->is_cutoff();
  };
  return std::any_of(term.stamps.begin(), term.stamps.end(), is_target) ||
         std::any_of(term.radials.begin(), term.radials.end(), is_psf);
}

/// The mean of |H|^2 over one period of the transform of stamp `index`, where H is the product of
/// the term's other factors, with H(0) = 1. White noise in that stamp has its variance multiplied
/// so.
inline double variance_growth(Product term, std::size_t index) {
  constexpr Index side = 24, count = side * side / 2;
  constexpr Index spikes = count / 32;  // Next to a zero of the divisor. Those ring, and warn so.
  const Matrix to_output = term.stamps[index].map.transposed().inverse();
  const double flux = flux_of_others(term, term.stamps[index]);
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

/// `peak` is the image's, without the graph's amplitude.
inline bool amplifies_noise(const Graph& graph, const Requirements& needs, double peak) {
  constexpr double noticeable = 1e-3;  // The rms of the noise that comes out, over the peak.
  if (!(needs.gain.variance_growth > most_variance_growth / 2)) return false;
  for (const Product& term : graph.terms) {
    for (std::size_t i = 0; i < term.stamps.size() && !term.variation && has_target(term); ++i) {
      const StampFactor& image = term.stamps[i];
      if (!image.is_dividend) continue;
      // An image has only noise in the corners of its transform.
      constexpr double corner = 0.125;
      const double sigma = std::sqrt(
          image.data->power_maps(0, true, Threads{1})->power.holding(corner).at(0.5, 0.5) /
          cells(image.data->samples.shape()));
      const double rms =
          sigma * std::abs(term.amplitude * flux_of_others(term, image)) / image.area();
      const double growth = variance_growth(term, i);
      if (growth > most_variance_growth && rms * std::sqrt(growth) > noticeable * peak) return true;
    }
  }
  return false;
}

}  // namespace kresample::detail
