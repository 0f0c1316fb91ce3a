// What each way to an image costs, in nanoseconds on one core in single precision. The numbers are
// fits to timings. Only their ratios matter, and only for speed.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "region.hpp"

namespace kresample::detail {

/// The frequencies at which a transform is wanted.
struct Demand {
  double points;  // In each drawing.

  /// On a lattice: its skew, its columns on one side, its rows, and its period if that is an FFT's.
  std::optional<double> skew{};
  double columns = 0, rows = 0;
  std::optional<Shape> period{};
};

/// The part of a stamp's FFT that a drawing bears, since others may use it. An oversampled PSF
/// along the axes is nearly always kept for many.
inline double fft_share(const StampFactor& stamp) {
  const bool is_kept =
      !stamp.divides && !stamp.is_dividend && keeps_axes(stamp.map) && stamp.widest() < 0.7;
  return is_kept ? 0.05 : 0.3;
}

/// A cell costs more once they outgrow the caches.
inline double fft_cost(double cells) { return cells * (cells < 1e5 ? 1.3 : cells < 1e6 ? 2 : 4); }

inline double padded_fft_cost(const StampMethod& method, Shape shape, Point size, int width) {
  const double rows = std::min(0.5, method.band) * size.y + width;
  return fft_cost(double(shape.nx) * size.y / 2 + (method.second ? 2 : 1) * rows * size.x);
}

inline double stencil_cost(const StampMethod& method, int width) {
  return 1.3 + 0.06 * (method.second ? 3 : 2) * width * (width + 2) * (width > 8 ? 1.3 : 1);
}

inline constexpr double products_per_ns = 40;  // In a product of matrices.

inline double direct_sums_cost(Shape shape, int axis, const Demand& demand) {
  constexpr double most_cells = 0x1p22;  // Its table is then 64 MB.
  const double columns = demand.columns + 4, rows = demand.rows + 2;
  if (columns * rows > most_cells) return infinity;
  const auto length = double(side(shape, axis) + 8), lines = double(side(shape, 1 - axis) + 8);
  const double rate = products_per_ns * (lines > 160 ? 0.7 : 1);  // They outgrow the first cache.
  return columns * lines * (1.2 * length + 1.7 * rows) / rate + 0.7 * columns * rows;
}

/// Of one frequency, before it is known how each stamp is found.
inline double rough_point_cost(const Graph& graph) {
  double cost = 1;
  for (const Product& term : graph.terms)
    cost += double(term.radials.size()) + 4 * double(term.stamps.size() + term.sums.size());
  return cost;
}

/// On a skew, no factor lies along the axes.
inline double skew_point_cost(const Product& product) {
  double cost = 0.3;
  for (const SeparableFactor& factor : product.separables)
    cost += factor.lies_along_axes() && factor.kind == SeparableFactor::Kind::kernel ? 1.4 : 0;
  for (const RadialFactor& psf : product.radials) cost += psf.lies_along_axes() ? 1 : 0;
  return cost;
}

/// Infinite beyond the limits. `edge` is the largest |u| and |v|.
inline double inverse_cost(const Frame& frame, Point edge) {
  const double nx = frame.x.spacing.period, ny = frame.y.spacing.period;
  if (frame.by_fft) return fits_fft_limit(ny, nx) ? fft_cost(ny * nx) : infinity;
  const double columns = frame.x.spacing.nodes_below(edge.x),
               rows = frame.y.spacing.nodes_below(edge.y);
  const auto across = double(frame.x.count), down = double(frame.y.count);
  const double products = rows * across * (2 * columns + down);
  const bool fits = fits_fft_limit(rows + down, 2 * columns + across) &&
                    products <= samples_per_point * get_limits().max_points;
  return fits ? products / products_per_ns + 0.5 * (rows + down) * (columns + across) : infinity;
}

}  // namespace kresample::detail
