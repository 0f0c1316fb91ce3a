// Accumulates one tile of a field (an image of many objects) at several resolutions.
//
// Level l is an image whose samples, or cells, are 2^l pixels apart. An object's wide, smooth wings
// go on coarse levels, where they cover few cells. At the end each level is interpolated onto the
// next finer level, once for all the objects.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/scratch.hpp"
#include "../base/special.hpp"
#include "../base/threads.hpp"
#include "../synthesis/canvas.hpp"

namespace kresample::detail {

/// The cells of one level with left <= x < right and bottom <= y < top. Cell j of level l lies on
/// the image's pixel j 2^l.
struct CellBox {
  Index left = 0, right = 0, bottom = 0, top = 0;

  Shape shape() const { return {top - bottom, right - left}; }
  bool is_empty() const { return right <= left || top <= bottom; }

  bool holds(Point at) const { return !near(at, {0.5, 0.5}).is_empty(); }

  /// The part of this box within `reach` of `at` on each axis. The point may lie outside the box.
  CellBox near(Point at, Point reach) const {
    const auto within = [](double x, Index low, Index high) {
      return Index(std::clamp(std::ceil(x), double(low), double(high)));
    };
    return {within(at.x - reach.x, left, right), within(at.x + reach.x, left, right),
            within(at.y - reach.y, bottom, top), within(at.y + reach.y, bottom, top)};
  }
};

/// Part of an object, on the cells of one level.
struct Patch {
  int level;
  CellBox box;
  Canvas values;
};

class Pyramid {
 public:
  /// `precision` is the relative error allowed in the interpolation between levels. The kernel is a
  /// sinc under a Kaiser window, with n taps on each side:
  ///
  ///     K(x) = sinc(x) I0(beta sqrt(1 - (x / n)^2)) / I0(beta),    beta = ln(1 / precision)
  ///
  /// A level holds no frequency above `level_band` cycles per cell. To separate those frequencies
  /// from their aliases takes
  ///
  ///     n = floor(beta / (2 pi (1/2 - level_band))) + 1
  Pyramid(const CellBox& tile, double precision) {
    levels_.push_back({tile, Buffer<double>::zeros(Index(cells(tile.shape())))});
    constexpr double least_beta = 6;
    const double beta = std::max(least_beta, -std::log(precision));
    const auto taps = int(beta / (2 * pi * (0.5 - level_band))) + 1;
    const auto window = [&](double x) {
      // `bessel_i0` takes the square of its argument.
      return double(bessel_i0(square(beta) * (1 - square(x / taps))));
    };
    for (int k = 0; k < taps; ++k) taps_.push_back(sinc(k + 0.5) * window(k + 0.5) / window(0));
  }

  /// Creates the levels up to the patch's. Each extends beyond the finer level by the kernel's
  /// radius.
  void prepare(const Patch& patch) {
    while (int(levels_.size()) <= patch.level) {
      const CellBox fine = levels_.back().box;
      const auto margin = Index(taps_.size());
      const CellBox box{coarser_cell(fine.left) - margin, coarser_cell(fine.right) + margin + 1,
                        coarser_cell(fine.bottom) - margin, coarser_cell(fine.top) + margin + 1};
      levels_.push_back({box, Buffer<double>::zeros(Index(cells(box.shape())) + max_lanes)});
    }
  }

  /// Adds a patch to its level, for which `prepare` must have been called. Stripes of rows are
  /// assigned to `workers` in rotation, and only the stripes of workers `first_worker` to
  /// `end_worker` - 1 are changed. So threads with different workers can add at the same time.
  void add(const Patch& patch, Index first_worker, Index end_worker, Index workers) {
    constexpr Index stripe = 16;
    Level& level = levels_[patch.level];
    const CellBox &patch_box = patch.box, &level_box = level.box;
    const Index left = std::max(patch_box.left, level_box.left);
    const Index count = std::min(patch_box.right, level_box.right) - left;
    if (count <= 0) return;
    patch.values.visit([&](auto values) {
      vectorised_widest([&](auto /*lanes*/) {
        for (Index y = std::max(patch_box.bottom, level_box.bottom);
             y < std::min(patch_box.top, level_box.top); ++y) {
          const Index worker = workers > 1 ? (y - level_box.bottom) / stripe % workers : 0;
          if (worker < first_worker || worker >= end_worker) continue;
          add_row(&values(y - patch_box.bottom, left - patch_box.left), patch.values.unit, count,
                  level.row(y) + (left - level_box.left));
        }
      });
    });
  }

  /// Interpolates each level onto the next finer level and adds it there, from the coarsest down.
  /// Returns the tile's pixels, which the pyramid owns.
  View<const double> collapse(Threads threads) {
    for (; levels_.size() > 1; levels_.pop_back()) {
      Level& fine = levels_[levels_.size() - 2];
      threads.split(fine.box.shape().ny, cells(fine.box.shape()), [&](Index begin, Index end) {
        for (Index y = begin; y < end; ++y) add_coarser(levels_.back(), fine, fine.box.bottom + y);
      });
    }
    return {levels_[0].values.data(), levels_[0].box.shape()};
  }

 private:
  struct Level {
    CellBox box;
    Buffer<double> values;

    double* row(Index y) { return &values[(y - box.bottom) * box.shape().nx]; }
  };

  /// floor(cell / 2), also for a negative cell.
  static Index coarser_cell(Index cell) { return (cell - wrap(cell, 2)) / 2; }

  template <class T>
  static KRESAMPLE_INLINE void add_row(const T* __restrict from, double unit, Index count,
                                       double* __restrict to) {
    for (Index x = 0; x < count; ++x) to[x] += unit * from[x];
  }

  /// Adds the interpolated `coarse` level to row y of `fine`. Even rows and columns coincide with
  /// coarse cells, and odd rows and columns lie halfway between two.
  void add_coarser(Level& coarse, Level& fine, Index y) const {
    const Index width = coarse.box.shape().nx, margin = Index(taps_.size());
    Scratch<double> between_rows(width + max_lanes, 0.0), between_columns(width + max_lanes);
    const double* row = coarse.row(coarser_cell(y));
    if (y != 2 * coarser_cell(y)) {
      interpolate(row, width, width, between_rows.data());
      row = between_rows.data();
    }
    row += margin;
    interpolate(row, 1, width - 2 * margin, between_columns.data());
    double* to = fine.row(y);
    const Index count = fine.box.shape().nx, odd = wrap(fine.box.left, 2);
    for (Index x = odd; x < count; x += 2) to[x] += row[(x + odd) / 2];
    for (Index x = 1 - odd; x < count; x += 2) to[x] += between_columns[(x + odd) / 2];
  }

  /// Interpolates halfway from values[i] to values[i + step], for i < count rounded up to whole
  /// vectors:
  ///
  ///     out[i] = sum over k of taps_[k] (values[i - k step] + values[i + (k + 1) step])
  void interpolate(const double* values, Index step, Index count, double* out) const {
    vectorised_widest([&](auto lanes) {
      using P = Pack<lanes.value>;
      for (Index i = 0; i < count; i += P::size) {
        const double *below = values + i, *above = below + step;
        P sums[2] = {0.0, 0.0};
        for (const double tap : taps_) {
          sums[0] = mul_add(P::load(below), tap, sums[0]);
          sums[1] = mul_add(P::load(above), tap, sums[1]);
          below -= step;
          above += step;
        }
        (sums[0] + sums[1]).store(out + i);
      }
    });
  }

  std::vector<Level> levels_;
  std::vector<double> taps_;  // K(k + 1/2), for k = 0 to n - 1.
};

}  // namespace kresample::detail
