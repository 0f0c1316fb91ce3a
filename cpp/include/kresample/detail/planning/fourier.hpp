// A profile's transform at scattered frequencies.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "../profile/roll_off.hpp"
#include "interpolants.hpp"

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
void transform_at(const Product& scene, const Method& method, Point farthest, const double* u,
                  const double* v, Index count, Complex* out) {
  const Stopwatch interpolation(Stage::interpolation);
  const Spectrum<T> spectrum(scene, method, farthest, double(count), nullptr, Threads{1});
  Block<T> block;
  for (Index first = 0; first < count; first += Block<T>::capacity) {
    check_interrupt(Block<T>::capacity);
    const int size = int(std::min<Index>(Block<T>::capacity, count - first));
    block.count = whole_packs(size);
    std::fill(std::copy_n(u + first, size, block.x), block.x + block.count, 0.0);
    std::fill(std::copy_n(v + first, size, block.y), block.y + block.count, 0.0);
    block.start(scene.shift);
    spectrum.multiply(block);
    const double amplitude = scene.amplitude;
    for (int i = 0; i < size; ++i)
      out[first + i] = {amplitude * block.re[i], amplitude * block.im[i]};
  }
}

inline void fourier(const Model& model, const double* u, const double* v, Index count, Complex* out,
                    double accuracy, const WarningHandler& on_warning) {
  const Stopwatch planning(Stage::planning);
  require_accuracy(accuracy);
  const Point farthest{largest_frequency(u, count, "u"), largest_frequency(v, count, "v")};
  const Product scene = scene_of(model, 1, false);
  if (count == 0) return;
  // Errors are relative to the sum of |samples|. A division amplifies them by up to 1 / its floor.
  double tolerance = 0.95 * accuracy / double(std::max<std::size_t>(1, scene.stamps.size()));
  for (const Factor& factor : model.factors) {
    if (factor.divides) tolerance *= std::clamp(std::max(factor.floor, factor.fade), 1e-6, 1.0);
  }
  const auto reach = [&](const StampFactor& stamp) {
    const Point own = bounding_half(stamp.map.transposed(), farthest);
    require(std::isfinite(own.x + own.y),
            "u and v overflow a double in cycles per pixel; check their units");
    return std::max(own.x, own.y);
  };
  // Only a lone stamp's accuracy is relative to so large a unit that a float will do.
  const bool lone =
      scene.stamps.size() == 1 && model.factors.size() == 1 && reach(scene.stamps[0]) < 100;
  Interpolants chosen(scene, {}, std::max(tolerance, 2e-14), 1, lone, {double(count)}, reach);
  chosen.method.grade = grade_for(scene, accuracy);
  if (chosen.error > accuracy && on_warning)
    on_warning("the stamp's pad is too small for this accuracy; raise it or leave it out");
  chosen.method.single ? transform_at<float>(scene, chosen.method, farthest, u, v, count, out)
                       : transform_at<double>(scene, chosen.method, farthest, u, v, count, out);
}

}  // namespace kresample::detail
