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
  constexpr double oversampled = 0.7, if_kept = 0.05, usual = 0.3;
  const bool is_kept =
      !stamp.divides && !stamp.is_dividend && keeps_axes(stamp.map) && stamp.widest() < oversampled;
  return is_kept ? if_kept : usual;
}

/// A cell costs more once they outgrow the caches.
inline double fft_cost(double cells) {
  constexpr double second_cache = 1e5, third_cache = 1e6, in_third = 1.6, in_memory = 3;
  return cells * (cells < second_cache ? 1 : cells < third_cache ? in_third : in_memory);
}

inline double padded_fft_cost(const StampMethod& method, Shape shape, Point size, int width) {
  const double rows = std::min(0.5, method.band) * size.y + width;
  return fft_cost(double(shape.nx) * size.y / 2 + (method.second ? 2 : 1) * rows * size.x);
}

/// For all the points. A grid that outgrows the cache costs as much again for each node that is
/// fetched, so a narrow kernel does not pay for much padding.
inline double stencil_cost(const StampMethod& method, Point size, int width, double points,
                           bool single) {
  constexpr double cached_bytes = 1e6, per_byte = 0.07, in_double = 1.6;
  constexpr int widest_unrolled = 8;
  constexpr double for_weights = 3, for_one = 0.07, for_two = 0.12, in_a_loop = 1.6;
  const double per_tap =
      (method.second ? for_two : for_one) * (width > widest_unrolled ? in_a_loop : 1);
  const double node_bytes = (method.second ? 2 : 1) * (single ? 8 : 16);
  const double nodes = pi / 2 * square(method.band) * size.x * size.y;  // With their replicas.
  const bool is_cached = std::min(nodes, size.x * size.y / 2) * node_bytes < cached_bytes;
  return points * (for_weights + per_tap * square(width)) * (single ? 1 : in_double) +
         (is_cached ? 0 : per_byte * node_bytes * std::min(nodes, points * square(width)));
}

inline constexpr double products_per_ns = 75;  // In a product of matrices.
inline constexpr double per_entry = 0.5;  // For storing one of its results, and reading it again.

inline double direct_sums_cost(Shape shape, int axis, const Demand& demand) {
  constexpr double most_cells = 0x1p22;  // Its table is then 64 MB.
  constexpr double unfilled = 4;  // Lanes and rows that are computed but not wanted, on average.
  constexpr double per_sample = 2, per_row = 2;  // Products, for each line and column.
  constexpr double cached_lines = 160, uncached = 0.85;
  const double columns = demand.columns + unfilled, rows = demand.rows + unfilled / 2;
  if (columns * rows > most_cells) return infinity;
  const double length = double(side(shape, axis)) + 2 * unfilled,
               lines = double(side(shape, 1 - axis)) + 2 * unfilled;
  const double rate = products_per_ns * (lines > cached_lines ? uncached : 1);
  return columns * lines * (per_sample * length + per_row * rows) / rate +
         per_entry * columns * rows;
}

/// Of one frequency, before it is known how each stamp is found.
inline double rough_point_cost(const Graph& graph) {
  constexpr double per_stamp = 4;
  double cost = 1;
  for (const Product& term : graph.terms)
    cost += double(term.radials.size()) + per_stamp * double(term.stamps.size() + term.sums.size());
  return cost;
}

/// On a skew, no factor lies along the axes.
inline double skew_point_cost(const Product& product) {
  constexpr double for_phases = 0.3, per_kernel = 1.1;
  double cost = for_phases;
  for (const SeparableFactor& factor : product.separables)
    cost +=
        factor.lies_along_axes() && factor.kind == SeparableFactor::Kind::kernel ? per_kernel : 0;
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
  return fits ? products / products_per_ns + per_entry * (rows + down) * (columns + across)
              : infinity;
}

}  // namespace kresample::detail
