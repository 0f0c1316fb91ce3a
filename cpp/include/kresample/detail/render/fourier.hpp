// A profile's transform at scattered frequencies.
#pragma once

#include <algorithm>
#include <cmath>

#include "../planning/choose_method.hpp"
#include "../profile/lower.hpp"

namespace kresample::detail {

/// The largest |value|, after checking that all are finite.
inline double largest_frequency(const double* values, Index count, const char* name) {
  Pack<2> largest = 0.0, poison = 0.0;
  for (Index i = 0; i < count; i += 2) {
    const Pack<2> pair = i + 1 < count ? Pack<2>::load(values + i) : Pack<2>(values[i]);
    largest = max(abs(pair), largest);
    poison = mul_add(pair, 0.0, poison);
  }
  require(poison.sum() == 0, name, " must be finite, but holds a NaN or an infinity");
  return largest.largest();
}

template <class T>
void transform_at(const Graph& graph, const Method& method, Point farthest, const double* u,
                  const double* v, Index count, Complex* out) {
  const Stopwatch interpolation(Stage::interpolation);
  const Spectrum<T> spectrum(graph, method, {farthest, double(count)}, Threads{1});
  Block<T> block;
  Values<T> values;
  for (Index first = 0; first < count; first += block_capacity) {
    const int size = block.count = int(std::min<Index>(block_capacity, count - first));
    std::copy_n(u + first, size, block.x);
    std::copy_n(v + first, size, block.y);
    block.close();
    spectrum.evaluate(block, {}, values);
    values.make_complex(block);
    const double amplitude = graph.amplitude;
    for (int i = 0; i < size; ++i)
      out[first + i] = {amplitude * values.re[i], amplitude * values.im[i]};
  }
}

/// Errors are relative to the sum of |samples|, or to that of the terms' fluxes.
inline void fourier(const Model& model, const double* u, const double* v, Index count, Complex* out,
                    double accuracy, const WarningHandler& on_warning) {
  const Stopwatch planning(Stage::planning);
  require_accuracy(accuracy);
  const Point farthest{largest_frequency(u, count, "u"), largest_frequency(v, count, "v")};
  const Graph graph = lower(model, 1, false);
  if (count == 0 || graph.terms.empty()) return void(std::fill_n(out, count, 0.0));
  // A division amplifies errors by up to 1 / its floor.
  constexpr double usable = 0.95, least_floor = 1e-6, best_kernel = 2e-14;
  double tolerance = usable * accuracy;
  for (const Product& term : graph.terms) {
    double own = usable * accuracy / double(std::max<std::size_t>(1, term.stamps.size()));
    term.for_each([&](const PlacedFactor& factor) { own *= factor.divides ? least_floor : 1; });
    for (const StampFactor& psf : term.stamps) {
      const double floor = std::max(psf.floor, psf.fade) / std::abs(psf.moments().sum);
      own *= psf.divides ? std::clamp(floor, least_floor, 1.0) / least_floor : 1;
    }
    tolerance = std::min(tolerance, own);
  }
  const auto reach = [&](const StampFactor& stamp) {
    const Point own = bounding_half(stamp.map.transposed(), farthest);
    require(std::isfinite(own.x + own.y),
            "u and v overflow a double in cycles per pixel; check their units");
    return std::max(own.x, own.y);
  };
  // Only a lone stamp's accuracy is relative to so large a unit that a float will do.
  constexpr double most_cycles = 100;
  const bool lone = model.factors.size() == 1 && model.factors[0].stamp() != nullptr &&
                    reach(graph.terms[0].stamps[0]) < most_cycles;
  ChosenMethod chosen(graph, {std::max(tolerance, best_kernel), accuracy, 1, lone, {1}},
                      {double(count)}, reach);
  chosen.method.single ? transform_at<float>(graph, chosen.method, farthest, u, v, count, out)
                       : transform_at<double>(graph, chosen.method, farthest, u, v, count, out);
  if (chosen.error > accuracy && on_warning)
    on_warning("the stamp's pad is too small for this accuracy; raise it or leave it out");
}

}  // namespace kresample::detail
