// What each way to a stamp's transform costs, in nanoseconds on one AVX2 core in single precision.
// Only their ratios matter, and only for speed.
#pragma once

#include <algorithm>
#include <cmath>

#include "../synthesis/direct_sums.hpp"

namespace kresample::detail {

/// The frequencies at which a transform is wanted.
struct Demand {
  double points;                   // In each drawing.
  const Recipe* recipe = nullptr;  // If they lie on its lattice.
  double fft_share = 0.3;  // The part of a stamp's FFT that each bears, since others may use it.
};

/// A cell costs more once they outgrow the caches.
inline double padded_fft_cost(const StampMethod& source, Shape shape, Point size, int width) {
  const double rows = std::min(0.5, source.band) * size.y + width;
  const double cells = double(shape.nx) * size.y / 2 + (source.second ? 2 : 1) * rows * size.x;
  return cells * (cells < 1e5 ? 1.5 : cells < 1e6 ? 4 : 8);
}

inline double cost_per_point(const StampMethod& source, int width) {
  return 1.3 + 0.06 * (source.second ? 3 : 2) * width * (width + 2) * (width > 8 ? 1.3 : 1);
}

inline double direct_sums_cost(Shape shape, int axis, const Lattice& lattice) {
  constexpr double products_per_ns = 40, most_cells = 0x1p22;
  const auto columns = double(whole_packs(lattice.last_x + 1)), rows = double(lattice.last_y + 3);
  if (columns * rows > most_cells) return infinity;
  const auto length = double(side(shape, axis) + 8), lines = double(side(shape, 1 - axis) + 8);
  return columns * lines * (1.2 * length + 1.7 * rows) / products_per_ns + 0.7 * columns * rows;
}

/// On a slant no factor is separable, and each row of the band is transformed on its own.
inline double slant_cost(const Product& scene, const Recipe& recipe) {
  double per_point = 0;
  for (const SeparableFactor& term : scene.separables)
    per_point += term.is_separable() && !term.is_box() ? 1.4 : 0;
  for (const RadialFactor& psf : scene.radials) per_point += psf.is_separable() ? 1.8 : 0;
  const auto rows = double(recipe.lattice.last_y), folded = double(recipe.frame.y.period) / 2;
  return per_point * double(recipe.lattice.points) +
         double(recipe.frame.x.period) * (0.4 * rows + 1.5 * std::max(0.0, rows - folded));
}

}  // namespace kresample::detail
