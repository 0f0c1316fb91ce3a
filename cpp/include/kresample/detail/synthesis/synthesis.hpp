// One pass through the paper's six steps, by a given recipe.
#pragma once

#include "inverse_fft.hpp"

namespace kresample::detail {

template <class T>
Levels synthesise_in(const Product& scene, const Recipe& recipe, View<double> window,
                     bool with_sides, Threads threads) {
  const Stopwatch watch(Stage::interpolation);
  const Lattice& lattice = recipe.lattice;
  const Spectrum<T> spectrum(scene, recipe.method, recipe.farthest(), double(lattice.points),
                             &recipe, threads);
  HalfPlane<T> plane(recipe.frame.period(), lattice.last_y, lattice.slant);
  Filler<T>(scene, recipe, spectrum, plane).fill(threads);
  return InverseFft<T>(plane, scene.amplitude, window, with_sides).run(threads);
}

/// Overwrites `out`, unless its data is null. `with_sides` asks for `Levels::along`.
inline Levels synthesise(const Product& scene, const Recipe& recipe, View<double> out,
                         bool with_sides, Threads threads) {
  const Frame& frame = recipe.frame;
  const bool draws = out.data != nullptr && !frame.is_empty();
  const View<double> window(draws ? &out(frame.y.first, frame.x.first) : nullptr,
                            {frame.y.count, frame.x.count}, out.y_stride, out.x_stride);
  if (window.shape != out.shape) fill_zeros(out);
  Levels levels = recipe.method.single
                      ? synthesise_in<float>(scene, recipe, window, with_sides, threads)
                      : synthesise_in<double>(scene, recipe, window, with_sides, threads);
  require(std::isfinite(levels.peak * scene.amplitude),
          "the image overflows a double; rescale the flux, or give the deconvolution a fade");
  return levels;
}

}  // namespace kresample::detail
