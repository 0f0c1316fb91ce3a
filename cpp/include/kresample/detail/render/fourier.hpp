// Evaluates a profile's Fourier transform at arbitrary frequencies, for `Profile::fourier`:
//
//     F~(u, v) = integral of F(x, y) exp(-2 pi i (u x + v y)) dx dy
#pragma once

#include <algorithm>
#include <cmath>

#include "../planning/choose_method.hpp"
#include "../profile/lower.hpp"

namespace kresample::detail {

/// max |values[i]|. Throws if a value is not finite, with `name` in the message.
inline double largest_frequency(const double* values, Index count, const char* name) {
  Pack<2> largest = 0.0, nan_check = 0.0;  // `nan_check` sums 0 x value: NaN if any is not finite.
  for (Index i = 0; i < count; i += 2) {
    const Pack<2> pair = i + 1 < count ? Pack<2>::load(values + i) : Pack<2>(values[i]);
    largest = max(abs(pair), largest);
    nan_check = mul_add(pair, 0.0, nan_check);
  }
  require(nan_check.sum() == 0, name, " must be finite, but holds a NaN or an infinity");
  return largest.largest();
}

/// Sets out[i] = F~(u[i], v[i]) for i < count, including the graph's amplitude, with arithmetic in
/// T. Frequencies are in cycles per output pixel of the graph. `farthest` bounds |u| and |v|.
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

/// Sets out[i] = F~(u[i], v[i]) for i < count. Frequencies are in cycles per unit of the model's
/// length. `accuracy` is relative to a stamp's sum of |samples|, or to the sum of the terms'
/// fluxes.
inline void fourier(const Model& model, const double* u, const double* v, Index count, Complex* out,
                    double accuracy, const WarningHandler& on_warning) {
  const Stopwatch planning(Stage::planning);
  require_accuracy(accuracy);
  const Point farthest{largest_frequency(u, count, "u"), largest_frequency(v, count, "v")};
  const Graph graph = lower(model, /*scale=*/1, /*pixel=*/false);
  if (count == 0 || graph.terms.empty()) return void(std::fill_n(out, count, 0.0));
  // Find the relative tolerance for each stamp's transform. A term's stamps share the accuracy
  // equally. A division amplifies errors by up to 1 / floor, where the floor regularises the
  // divisor and is relative to its flux. A stamp's own floor is used, or its fade (the level below
  // which its frequencies are smoothly dropped) if that is larger, and `least_floor` for any other
  // divisor. No interpolation kernel has an error below `best_kernel`.
  constexpr double usable = 0.95, least_floor = 1e-6, best_kernel = 2e-14;
  double tolerance = usable * accuracy;
  for (const Product& term : graph.terms) {
    double term_tolerance =
        usable * accuracy / double(std::max<std::size_t>(1, term.stamps.size()));
    term.for_each(
        [&](const PlacedFactor& factor) { term_tolerance *= factor.divides ? least_floor : 1; });
    for (const StampFactor& psf : term.stamps) {
      const double floor = std::max(psf.floor, psf.fade) / std::abs(psf.moments().sum);
      term_tolerance *= psf.divides ? std::clamp(floor, least_floor, 1.0) / least_floor : 1;
    }
    tolerance = std::min(tolerance, term_tolerance);
  }
  // The highest frequency at which a stamp is evaluated, in cycles per pixel of that stamp.
  const auto highest_frequency = [&](const StampFactor& stamp) {
    const Point in_stamp = bounding_half(stamp.map.transposed(), farthest);
    require(std::isfinite(in_stamp.x + in_stamp.y),
            "u and v overflow a double in cycles per pixel; check their units");
    return std::max(in_stamp.x, in_stamp.y);
  };
  // Single precision is allowed only for a stamp with no other factor, whose accuracy is relative
  // to the large sum of |samples|, and only below this frequency.
  constexpr double most_cycles = 100;
  const bool is_lone_stamp = model.factors.size() == 1 && model.factors[0].stamp() != nullptr &&
                             highest_frequency(graph.terms[0].stamps[0]) < most_cycles;
  // The request is {tolerance, relative tolerance, safety factor, whether floats are allowed,
  // gain}. A gain of 1 makes the chosen error the transform's own relative error.
  ChosenMethod chosen(graph, {std::max(tolerance, best_kernel), accuracy, 1, is_lone_stamp, {1}},
                      {double(count)}, highest_frequency);
  chosen.method.single ? transform_at<float>(graph, chosen.method, farthest, u, v, count, out)
                       : transform_at<double>(graph, chosen.method, farthest, u, v, count, out);
  if (chosen.error > accuracy && on_warning)
    on_warning("the stamp's pad is too small for this accuracy; raise it or leave it out");
}

}  // namespace kresample::detail
