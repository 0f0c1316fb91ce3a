// One tile of a field, as a sum of images on grids that are 1, 2, 4... pixels apart.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/scratch.hpp"
#include "../base/special.hpp"
#include "../base/threads.hpp"
#include "../synthesis/canvas.hpp"

namespace kresample::detail {

/// The cells from (left, bottom) up to, but without, (right, top). Cell j of level l lies on the
/// image's pixel j 2^l.
struct CellBox {
  Index left = 0, right = 0, bottom = 0, top = 0;

  Shape shape() const { return {top - bottom, right - left}; }
  bool is_empty() const { return right <= left || top <= bottom; }

  bool holds(Point at) const { return !near(at, {0.5, 0.5}).is_empty(); }

  /// Those of its cells that are within `reach` of a point, which may be anywhere.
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
  /// The interpolation between levels errs by less than `precision` of what is interpolated.
  Pyramid(const CellBox& tile, double precision) {
    levels_.push_back({tile, Buffer<double>::zeros(Index(cells(tile.shape())))});
    // A sinc under a Kaiser window, at half a cell, one and a half, and so on.
    const double sharpness = std::max(6.0, -std::log(precision));
    const auto taps = int(sharpness / (2 * pi * (0.5 - level_band))) + 1;
    const auto window = [&](double x) {
      return double(bessel_i0(square(sharpness) * (1 - square(x / taps))));
    };
    for (int k = 0; k < taps; ++k) taps_.push_back(sinc(k + 0.5) * window(k + 0.5) / window(0));
  }

  /// Makes room for a patch's level.
  void prepare(const Patch& patch) {
    while (int(levels_.size()) <= patch.level) {
      const CellBox fine = levels_.back().box;
      const auto margin = Index(taps_.size());
      const CellBox box{half(fine.left) - margin, half(fine.right) + margin + 1,
                        half(fine.bottom) - margin, half(fine.top) + margin + 1};
      levels_.push_back({box, Buffer<double>::zeros(Index(cells(box.shape())) + max_lanes)});
    }
  }

  /// Stripes of rows are dealt out to `workers`. This adds those of some of them.
  void add(const Patch& patch, Index first_worker, Index end_worker, Index workers) {
    constexpr Index stripe = 16;
    Level& level = levels_[patch.level];
    const CellBox &own = patch.box, &all = level.box;
    const Index left = std::max(own.left, all.left), count = std::min(own.right, all.right) - left;
    if (count <= 0) return;
    patch.values.visit([&](auto values) {
      vectorised_widest([&](auto /*lanes*/) {
        for (Index y = std::max(own.bottom, all.bottom); y < std::min(own.top, all.top); ++y) {
          const Index worker = workers > 1 ? (y - all.bottom) / stripe % workers : 0;
          if (worker < first_worker || worker >= end_worker) continue;
          add_row(&values(y - own.bottom, left - own.left), patch.values.unit, count,
                  level.row(y) + (left - all.left));
        }
      });
    });
  }

  /// The tile's pixels: each level is interpolated onto the next finer one, and added.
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

  static Index half(Index cell) { return (cell - wrap(cell, 2)) / 2; }

  template <class T>
  static KRESAMPLE_INLINE void add_row(const T* __restrict from, double unit, Index count,
                                       double* __restrict to) {
    for (Index x = 0; x < count; ++x) to[x] += unit * from[x];
  }

  void add_coarser(Level& coarse, Level& fine, Index y) const {
    const Index width = coarse.box.shape().nx, margin = Index(taps_.size());
    Scratch<double> between_rows(width + max_lanes, 0.0), between_columns(width + max_lanes);
    const double* row = coarse.row(half(y));
    if (y != 2 * half(y)) {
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

  /// Sets each out[i] to the value halfway from values[i] to values[i + step].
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
  std::vector<double> taps_;
};

}  // namespace kresample::detail
