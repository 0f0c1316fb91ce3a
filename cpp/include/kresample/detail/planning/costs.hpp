// The planner's cost model: the time that each way of drawing takes, in nanoseconds on one core and
// in single precision unless a function says otherwise. The constants are fits to timings. Only
// their ratios matter, and they affect only speed, not accuracy.
//
// A point is one frequency at which the profile's transform is evaluated. A `StampMethod` serves
// one stamp, or a pair on one grid if it has a `second`. Its `band` is the highest frequency
// needed, in cycles per pixel of the stamp.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "region.hpp"

namespace kresample::detail {

/// The frequencies at which one drawing evaluates the transform.
struct Workload {
  double points;  // Their number.

  /// Set if they lie on a lattice, whose column m and row n hold (x_m + skew y_n, y_n).
  std::optional<double> skew{};
  double columns = 0, rows = 0;   // The lattice's extent in m >= 0 and in n >= 0.
  std::optional<Shape> period{};  // The size of the inverse FFT, if one is used.
};

/// The fraction of a stamp's FFT that is charged to one drawing, since the FFT is cached and other
/// drawings may reuse it. An oversampled stamp that is aligned with the output's axes and takes no
/// part in a deconvolution is nearly always a PSF that serves many drawings.
inline double fft_share(const StampFactor& stamp) {
  constexpr double oversampled = 0.7, if_kept = 0.05, usual = 0.3;
  // Oversampled means that a sample spans less than 0.7 output pixels.
  const bool is_kept =
      !stamp.divides && !stamp.is_dividend && keeps_axes(stamp.map) && stamp.widest() < oversampled;
  return is_kept ? if_kept : usual;
}

/// The cost of an FFT of `cells` values. Each value costs more once the array outgrows the
/// second-level cache, and again beyond the third.
inline double fft_cost(double cells) {
  constexpr double second_cache = 1e5, third_cache = 1e6, in_third = 1.6, in_memory = 3;
  return cells * (cells < second_cache ? 1 : cells < third_cache ? in_third : in_memory);
}

/// The cost of the forward FFT of a stamp of `shape`, or of a pair of stamps, zero-padded to
/// `size`. Only the columns with samples are transformed along y, two at a time. Only the rows
/// within `method.band` and the kernel's `width` are transformed along x.
inline double padded_fft_cost(const StampMethod& method, Shape shape, Point size, int width) {
  const double rows = std::min(0.5, method.band) * size.y + width;
  return fft_cost(double(shape.nx) * size.y / 2 + (method.second ? 2 : 1) * rows * size.x);
}

/// The cost of interpolating a DFT of `size` at all the `points`, with a stencil of width x width
/// samples, in floats if `single`. If the part of the DFT in use outgrows the cache, each sample
/// that is fetched adds a cost. That keeps the planner from buying a narrow kernel with much
/// padding.
inline double stencil_cost(const StampMethod& method, Point size, int width, double points,
                           bool single) {
  constexpr double cached_bytes = 1e6, per_byte = 0.07, in_double = 1.6;
  constexpr int widest_unrolled = 8;
  constexpr double for_weights = 3, per_tap_of_one = 0.07, per_tap_of_pair = 0.12,
                   not_unrolled = 1.6;
  const double per_tap = (method.second ? per_tap_of_pair : per_tap_of_one) *
                         (width > widest_unrolled ? not_unrolled : 1);
  const double node_bytes = (method.second ? 2 : 1) * (single ? 8 : 16);
  // The DFT's samples within the half disc of the band, counting their periodic repeats.
  const double nodes = pi / 2 * square(method.band) * size.x * size.y;
  const bool is_cached = std::min(nodes, size.x * size.y / 2) * node_bytes < cached_bytes;
  return points * (for_weights + per_tap * square(width)) * (single ? 1 : in_double) +
         (is_cached ? 0 : per_byte * node_bytes * std::min(nodes, points * square(width)));
}

inline constexpr double products_per_ns = 75;  // Multiply-adds in a matrix product.
inline constexpr double per_entry = 0.5;  // To store one entry of the result, and read it again.

/// The cost of `DirectSums` for a stamp of `shape` that is read as lines along `axis`. The first
/// matrix product takes about 2 columns x lines x length multiply-adds, and the second 2 columns x
/// lines x rows. Infinite if the table of results would be too large.
inline double direct_sums_cost(Shape shape, int axis, const Workload& demand) {
  constexpr double most_cells = 0x1p22;  // The table is then 64 MB.
  constexpr double unfilled = 4;         // The mean padding of a dimension to whole vectors.
  constexpr double per_sample = 2, per_row = 2;  // Multiply-adds for each line and column.
  constexpr double cached_lines = 160, uncached = 0.85;
  const double columns = demand.columns + unfilled, rows = demand.rows + unfilled / 2;
  if (columns * rows > most_cells) return infinity;
  const double length = double(side(shape, axis)) + 2 * unfilled,
               lines = double(side(shape, 1 - axis)) + 2 * unfilled;
  const double rate = products_per_ns * (lines > cached_lines ? uncached : 1);
  return columns * lines * (per_sample * length + per_row * rows) / rate +
         per_entry * columns * rows;
}

/// A rough cost of one point, for use before the stamps' methods have been chosen.
inline double rough_point_cost(const Graph& graph) {
  constexpr double per_stamp = 4;
  double cost = 1;
  for (const Product& term : graph.terms)
    cost += double(term.radials.size()) + per_stamp * double(term.stamps.size() + term.sums.size());
  return cost;
}

/// The extra cost of one point on a skewed lattice. The kernels and Gaussians that would otherwise
/// be evaluated once per row and column must there be evaluated at every point.
inline double skew_point_cost(const Product& product) {
  constexpr double for_phases = 0.3, per_kernel = 1.1;
  double cost = for_phases;
  for (const SeparableFactor& factor : product.separables)
    cost +=
        factor.lies_along_axes() && factor.kind == SeparableFactor::Kind::kernel ? per_kernel : 0;
  for (const RadialFactor& psf : product.radials) cost += psf.lies_along_axes() ? 1 : 0;
  return cost;
}

/// The cost of the inverse transform, by an FFT or by matrix products as `frame` says. Infinite if
/// it would exceed the size limits. `edge` holds the highest frequency on each axis, in cycles per
/// output pixel.
inline double inverse_cost(const Frame& frame, Point edge) {
  const double nx = frame.x.spacing.period, ny = frame.y.spacing.period;
  if (frame.by_fft) return fits_fft_limit(ny, nx) ? fft_cost(ny * nx) : infinity;
  const double columns = frame.x.spacing.nodes_below(edge.x),
               rows = frame.y.spacing.nodes_below(edge.y);
  const auto width = double(frame.x.count), height = double(frame.y.count);
  const double products = rows * width * (2 * columns + height);
  // The matrices must fit the limit on an array's size, and the multiply-adds the limit on work.
  const bool fits = fits_fft_limit(rows + height, 2 * columns + width) &&
                    products <= samples_per_point * get_limits().max_points;
  return fits ? products / products_per_ns + per_entry * (rows + height) * (columns + width)
              : infinity;
}

}  // namespace kresample::detail
