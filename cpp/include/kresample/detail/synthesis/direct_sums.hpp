// Steps 1 and 3 of the paper in one, for a small stamp: its transform at every frequency of a
// lattice, as two products of matrices. Nothing is padded or interpolated, so there are no ghosts.
//
// That needs one of the stamp's own two frequencies to be constant down each column of the lattice.
// It is for a stamp along the output's axes, and for any other on a lattice of the right skew.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../base/scratch.hpp"
#include "block.hpp"

namespace kresample::detail {

/// The least skew on which a stamp can be summed.
inline double skew_for(const Matrix& map) {
  const bool first = std::abs(map.yx * map.xy) <= std::abs(map.yy * map.xx);
  return -(first ? map.yx / map.xx : map.yy / map.xy);
}

/// How a stamp's own frequency along an axis follows that of a lattice's column, and of its row.
inline Point steps_of(const Matrix& map, int axis, double skew) {
  const Point own = row_of(map.transposed(), axis);
  return {own.x, own.x * skew + own.y};
}

/// The stamp's axis whose frequency is constant down each column, if it has one.
inline std::optional<int> steady_axis(const Matrix& map, double skew) {
  for (const int axis : {0, 1}) {
    const Point steps = steps_of(map, axis, skew);
    if (std::abs(steps.y) <= map_rounding * std::abs(steps.x)) return axis;
  }
  return std::nullopt;
}

template <class T>
class DirectSums {
 public:
  DirectSums(const StampData& stamp, const Matrix& map, int axis, const Lattice& lattice,
             Threads threads)
      : samples_(stamp.folded<T>(axis)),
        lattice_(lattice),
        along_(steps_of(map, axis, lattice.skew).x),
        across_(steps_of(map, 1 - axis, lattice.skew)),
        columns_(whole_packs(lattice.last_x + 1)),
        rows_(whole_packs(lattice.last_y + group)),
        values_(4 * columns_ * rows_ + 2 * max_lanes) {
    const Stopwatch watch(Stage::fft);
    Scratch<T> row_waves(2 * rows_ * samples_.pairs());  // [line][real or imaginary][n]
    vectorised_widest([&](auto lanes) { make_row_waves<lanes.value>(row_waves.data()); });
    // The rows that each pack of columns needs, or its mirror image.
    Scratch<Index> heights(columns_ / max_lanes, 0);
    for (const auto& [m, n, count] : lattice.spans) {
      const Index nearest = std::max({Index{0}, m, 1 - m - count});
      for (Index i = nearest / max_lanes; i <= std::max(-m, m + count - 1) / max_lanes; ++i)
        heights[i] = std::max(heights[i], n + 1);
    }
    const double cost = double(columns_ * samples_.pairs() * (rows_ + samples_.length())) / 8;
    threads.split(heights.size(), cost, [&](Index begin, Index end) {
      Scratch<T> scratch((2 * samples_.length() + 4 * (samples_.pairs() + group)) * max_lanes);
      vectorised_widest([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        T *waves = scratch.data(), *lines = waves + 2 * samples_.length() * max_lanes;
        const Index stop = std::min(end * max_lanes, lattice.last_x + 1);
        for (Index m = begin * max_lanes; m < stop; m += V::size) {
          sum_lines<lanes.value>(m, waves, lines);
          for (Index n = 0; n < heights[m / max_lanes]; n += group)
            sum_rows<V>(m, n, lines, row_waves.data());
        }
      });
    });
  }

  /// Writes the real and the imaginary parts at a block's spans.
  template <class Out>
  void copy(const Block<Out>& block, Out* re, Out* im) const {
    Out* const end = re + block.count;
    vectorised([&](auto lanes) {
      using V = Vec<Out, lanes.value>;
      const auto load = [](const T* from) __attribute__((always_inline)) {
        if constexpr (Format<T>::single)
          return V::load(from);
        else
          return V::load_doubles(from);
      };
      for (const Span* span = block.spans; span < block.spans + block.span_count; ++span) {
        const auto [m, n, count] = *span;
        const T *from = &values_[place(n < 0 ? -m : m, std::abs(n))], *from_im = from + pitch();
        for (Index i = 0; i < count; i += V::size) {
          const Index back = 1 - V::size - i;
          (n < 0 ? reversed(load(from + back)) : load(from + i)).store(re + i);
          (n < 0 ? -reversed(load(from_im + back)) : load(from_im + i)).store(im + i);
        }
        re += count;
        im += count;
      }
    });
    std::fill(re, end, Out(0));
    std::fill_n(im, end - re, Out(0));
  }

 private:
  static constexpr Index group = FoldedSamples<T>::group;

  Index pitch() const { return 2 * columns_; }
  Index place(Index m, Index n) const { return 2 * n * pitch() + columns_ + m; }

  template <int L>
  KRESAMPLE_INLINE void make_row_waves(T* row_waves) const {
    for (Index n = 0; n < lattice_.last_y + group; n += Vec<T, L>::size) {
      Waves<T, L> waves(lattice_.y->from(n), across_.y);
      for (Index j = 0; j < samples_.pairs(); ++j) {
        const auto wave = waves.next();
        wave.re.store(&row_waves[2 * j * rows_ + n]);
        wave.im.store(&row_waves[(2 * j + 1) * rows_ + n]);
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
    Waves<T, L> along(lattice_.x->from(m), along_), across(lattice_.x->from(m), across_.x);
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
  KRESAMPLE_INLINE void sum_rows(Index m, Index n, const T* lines, const T* row_waves) {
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
        const T* waves = &row_waves[(2 * j + part) * rows + n];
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
  const Lattice& lattice_;
  double along_;  // The steps of the frequency along the lines, and across them.
  Point across_;
  Index columns_, rows_;
  Buffer<T> values_;  // [n][real or imaginary][m from -columns]
};

}  // namespace kresample::detail
