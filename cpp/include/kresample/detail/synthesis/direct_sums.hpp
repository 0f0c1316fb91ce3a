// Steps 1 and 3 of the paper in one, for a small stamp: its transform at every frequency of a
// lattice, as two products of matrices. Nothing is padded or interpolated, so there are no ghosts.
//
// That needs one of the stamp's own two frequencies to be constant down each column of the lattice.
// It is for a stamp along the output's axes, and for any other on a lattice of the right slant.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "../base/waves.hpp"
#include "recipe.hpp"

namespace kresample::detail {

/// The least slant on which a stamp can be summed.
inline double slant_for(const Matrix& map, Shape period) {
  const bool first = std::abs(map.yx * map.xy) <= std::abs(map.yy * map.xx);
  return -(first ? map.yx / map.xx : map.yy / map.xy) * double(period.nx) / double(period.ny);
}

/// How far a stamp's own frequency along an axis moves with a column of the lattice, and a row.
inline Point steps_of(const Matrix& map, int axis, Shape period, double slant) {
  const Point own = row_of(map.transposed(), axis);
  const double column = own.x / double(period.nx);
  return {column, column * slant + own.y / double(period.ny)};
}

/// The stamp's axis whose frequency is constant down each column, if it has one.
inline std::optional<int> steady_axis(const Matrix& map, Shape period, double slant) {
  for (const int axis : {0, 1}) {
    const Point steps = steps_of(map, axis, period, slant);
    if (std::abs(steps.y) <= map_rounding * std::abs(steps.x)) return axis;
  }
  return std::nullopt;
}

template <class T>
class DirectSums {
 public:
  DirectSums(const StampFactor& stamp, int axis, const Recipe& recipe, Threads threads)
      : samples_(stamp.data->template folded<T>(axis)),
        along_(steps_of(stamp.map, axis, recipe.frame.period(), recipe.lattice.slant).x),
        across_(steps_of(stamp.map, 1 - axis, recipe.frame.period(), recipe.lattice.slant)),
        columns_(whole_packs(recipe.lattice.last_x + 1)),
        rows_(whole_packs(recipe.lattice.last_y + group)),
        row_waves_(2 * rows_ * samples_.pairs()),
        values_(4 * columns_ * rows_) {
    const Stopwatch watch(Stage::fft);
    vectorised([&](auto lanes) { make_row_waves<lanes.value>(); });
    const std::vector<Index> heights = heights_of(recipe.lattice);
    const double cost = double(columns_ * samples_.pairs() * (rows_ + samples_.length())) / 8;
    threads.split(Index(heights.size()), cost, [&](Index begin, Index end) {
      Buffer<T> scratch((2 * samples_.length() + 4 * (samples_.pairs() + group)) * max_lanes);
      vectorised([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        T *waves = scratch.data(), *lines = waves + 2 * samples_.length() * max_lanes;
        for (Index m = begin * max_lanes; m < end * max_lanes; m += V::size) {
          sum_lines<lanes.value>(m, waves, lines);
          for (Index n = 0; n < heights[m / max_lanes]; n += group) sum_rows<V>(m, n, lines);
        }
      });
    });
  }

  /// Writes `count` values of row n, from column m on.
  template <class Out>
  KRESAMPLE_INLINE void copy(Index m, Index n, int count, Out* __restrict re,
                             Out* __restrict im) const {
    const T *from_re = &values_[place(n < 0 ? -m : m, std::abs(n))], *from_im = from_re + pitch();
    if (n >= 0) {
      for (int i = 0; i < count; i += max_lanes) {
        KRESAMPLE_UNROLL
        for (int k = 0; k < max_lanes; ++k) re[i + k] = Out(from_re[i + k]);
        KRESAMPLE_UNROLL
        for (int k = 0; k < max_lanes; ++k) im[i + k] = Out(from_im[i + k]);
      }
      return;
    }
    for (int i = 0; i < count; ++i) {
      re[i] = Out(from_re[-i]);
      im[i] = -Out(from_im[-i]);
    }
  }

 private:
  static constexpr Index group = FoldedSamples<T>::group;

  Index pitch() const { return 2 * columns_; }
  Index place(Index m, Index n) const { return 2 * n * pitch() + columns_ + m; }

  /// The rows that each pack of columns needs, or its mirror image.
  std::vector<Index> heights_of(const Lattice& lattice) const {
    std::vector<Index> heights(columns_ / max_lanes);
    for (const Tile& tile : lattice.tiles) {
      const Index nearest = std::max({Index{0}, tile.x0, 1 - tile.x1});
      for (Index i = nearest / max_lanes; i <= std::max(-tile.x0, tile.x1 - 1) / max_lanes; ++i)
        heights[i] = std::max(heights[i], tile.y1);
    }
    return heights;
  }

  template <int L>
  KRESAMPLE_INLINE void make_row_waves() {
    for (Index n = 0; n < rows_; n += Vec<T, L>::size) {
      Waves<T, L> waves(double(n), across_.y);
      for (Index j = 0; j < samples_.pairs(); ++j) {
        const auto wave = waves.next();
        wave.re.store(&row_waves_[2 * j * rows_ + n]);
        wave.im.store(&row_waves_[(2 * j + 1) * rows_ + n]);
      }
    }
  }

  /// For a pack of columns: the sum and the difference of the transforms of each pair of lines.
  /// Here and below the far samples come first, which keeps the partial sums and their errors
  /// small.
  template <int L>
  KRESAMPLE_INLINE void sum_lines(Index m, T* waves, T* lines) const {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    const Index length = samples_.length();
    Waves<T, L> along(double(m), along_), across(double(m), across_.x);
    for (Index k = 0; k < length; ++k) along.next().store(waves + k * element);
    for (Index first = 0; first < samples_.pairs(); first += group) {
      V sums[4 * group];
      std::fill_n(sums, 4 * group, V(T(0)));
      const T* from = samples_.from_pair(first);
      for (Index k = length - 1; k >= 0; --k) {
        const Z wave = Z::load(waves + k * element);
        KRESAMPLE_UNROLL
        for (int i = 0; i < 4 * group; ++i)
          sums[i] = mul_add(V(from[4 * group * k + i]), i % 2 == 0 ? wave.re : wave.im, sums[i]);
      }
      KRESAMPLE_UNROLL
      for (int i = 0; i < 4 * group; i += 4, lines += 2 * element) {
        const Z wave = across.next();
        const Z above = Z{sums[i], sums[i + 1]} * wave;
        const Z below = Z{sums[i + 2], sums[i + 3]} * Z{wave.re, -wave.im};
        (above + below).store(lines);
        (above - below).store(lines + element);
      }
    }
  }

  /// A group of rows from n on, at a pack of columns and at its mirror image.
  template <class V>
  KRESAMPLE_INLINE void sum_rows(Index m, Index n, const T* lines) {
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    Z sums[2][group];
    std::fill_n(sums[0], group, Z{T(0), T(0)});
    std::fill_n(sums[1], group, Z{T(0), T(0)});
    const Index rows = rows_;
    for (Index j = samples_.pairs() - 1; j >= 0; --j) {
      KRESAMPLE_UNROLL
      for (int part = 0; part < 2; ++part) {
        const Z line = Z::load(lines + (2 * j + part) * element);
        const T* waves = &row_waves_[(2 * j + part) * rows + n];
        KRESAMPLE_UNROLL
        for (int i = 0; i < group; ++i) sums[part][i] = mul_add(line, V(waves[i]), sums[part][i]);
      }
    }
    KRESAMPLE_UNROLL
    for (int i = 0; i < group; ++i) {
      const Z &even = sums[0][i], &odd = sums[1][i];
      T *right = &values_[place(m, n + i)], *left = &values_[place(1 - m - V::size, n + i)];
      reversed(even.re + odd.im).store(left);
      reversed(odd.re - even.im).store(left + pitch());
      (even.re - odd.im).store(right);
      (even.im + odd.re).store(right + pitch());
    }
  }

  const FoldedSamples<T>& samples_;
  double along_;  // The steps of the frequency along the lines, and across them.
  Point across_;
  Index columns_, rows_;
  Buffer<T> row_waves_;  // [line][real or imaginary][n]
  Buffer<T> values_;     // [n][real or imaginary][m from -columns]
};

}  // namespace kresample::detail
