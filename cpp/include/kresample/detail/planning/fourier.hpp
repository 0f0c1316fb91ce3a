// A profile's transform at scattered frequencies.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../synthesis/choose_interpolant.hpp"
#include "../synthesis/spectrum.hpp"

namespace kresample::detail {

template <int L>
KRESAMPLE_INLINE void start_with_phase(const Scene& terms, Block& block) {
  const Point shift = terms.shift;
  if (shift.x == 0 && shift.y == 0) {
    std::fill_n(block.re, block.count, 1.0);
    std::fill_n(block.im, block.count, 0.0);
    return;
  }
  for (int i = 0; i < block.count; i += L) {
    const Pack<L> turns =
        mul_add(Pack<L>::load(block.x + i), -shift.x, Pack<L>::load(block.y + i) * -shift.y);
    Pack<L> re, im;
    unit_phase(max(min(turns, 1e300), -1e300), re, im);
    re.store(block.re + i);
    im.store(block.im + i);
  }
}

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

inline void fourier(const Model& model, const double* u, const double* v, Index count, Complex* out,
                    double accuracy, const WarningHandler& on_warning) {
  const Stopwatch planning(Stage::planning);
  require_accuracy(accuracy);
  const Point farthest{largest_frequency(u, count, "u"), largest_frequency(v, count, "v")};
  const Scene terms(model, 1, accuracy);
  if (count == 0) return;
  // A division amplifies every stamp's error, by as much as one over its floor.
  double tolerance = 0.95 * accuracy / double(std::max<std::size_t>(1, terms.stamps.size()));
  for (const Factor& factor : model.factors) {
    if (factor.divides) tolerance *= std::clamp(factor.floor, 1e-6, 1.0);
  }
  std::vector<StampUse> uses;
  for (const StampTerm& stamp : terms.stamps) {
    const Point reach = bounding_half(stamp.map.transposed(), farthest);
    const double band = std::max(reach.x, reach.y);
    require(std::isfinite(band),
            "u and v overflow a double in cycles per pixel; check their units");
    const InterpolantChoice choice = choose_interpolant(
        *stamp.data, {0.55 * tolerance, 0.45 * tolerance, band, double(count), std::nullopt});
    if (choice.error > accuracy && on_warning) {
      on_warning("the stamp's pad is too small for this accuracy; raise it or leave it out");
    }
    uses.push_back({choice.interpolant, band});
  }
  const Stopwatch interpolation(Stage::interpolation);
  const Spectrum spectrum(terms, uses, double(count), std::nullopt, Threads{1});
  Block block(uses.size());
  for (Index first = 0; first < count; first += Block::capacity) {
    check_interrupt();
    const int size = int(std::min<Index>(Block::capacity, count - first));
    block.count = whole_packs(size);
    std::fill(std::copy_n(u + first, size, block.x), block.x + block.count, 0.0);
    std::fill(std::copy_n(v + first, size, block.y), block.y + block.count, 0.0);
    vectorised([&](auto lanes) {
      start_with_phase<lanes.value>(terms, block);
      spectrum.multiply<lanes.value>(block);
    });
    const double amplitude = terms.amplitude;
    for (int i = 0; i < size; ++i)
      out[first + i] = {amplitude * block.re[i], amplitude * block.im[i]};
  }
}

}  // namespace kresample::detail
