// Computes a small stamp's transform at every frequency of a lattice by direct summation, as two
// matrix products. This replaces steps 1 and 3 of Bernstein & Gruen (2014), the padded FFT and its
// interpolation, and so leaves no interpolation ghosts.
//
// Column m and row n of the lattice hold the output frequency u = (x_m + skew y_n, y_n), and the
// stamp is evaluated at w = map^T u. The sum separates if one component of w does not depend on n.
// The stamp's axis with that component is called the steady axis. A stamp that is aligned with the
// output's axes has one at zero skew, and any other stamp has one at the right skew.
//
// The stamp is read as lines along the steady axis. With a[j][k] for sample k of line j, both
// counted from the stamp's origin, and with w = (alpha x_m, beta x_m + gamma y_n) along and across
// the lines:
//
//     L_j(m) = exp(-2 pi i j beta x_m) sum over k of a[j][k] exp(-2 pi i k alpha x_m)
//     a~[n][m] = sum over j of L_j(m) exp(-2 pi i j gamma y_n)
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../base/scratch.hpp"
#include "block.hpp"

namespace kresample::detail {

/// Of the two skews that give a stamp with this map a steady axis, the smaller in magnitude.
inline double skew_for(const Matrix& map) {
  const bool first = std::abs(map.yx * map.xy) <= std::abs(map.yy * map.xx);
  return -(first ? map.yx / map.xx : map.yy / map.xy);
}

/// The coefficients (p, q) in w[axis] = p x_m + q y_n.
inline Point frequency_coefficients(const Matrix& map, int axis, double skew) {
  const Point row = row_of(map.transposed(), axis);
  return {row.x, row.x * skew + row.y};
}

/// The stamp's axis whose component of w is the same in all rows of the lattice, if there is one.
inline std::optional<int> steady_axis(const Matrix& map, double skew) {
  for (const int axis : {0, 1}) {
    const Point coefficients = frequency_coefficients(map, axis, skew);
    if (std::abs(coefficients.y) <= map_rounding * std::abs(coefficients.x)) return axis;
  }
  return std::nullopt;
}

/// A table of a~[n][m], in units of `Samples::unit` and in the precision T.
template <class T>
class DirectSums {
 public:
  /// Computes the table. `axis` is the steady axis, and `map` takes the stamp's pixels to output
  /// pixels.
  DirectSums(const StampData& stamp, const Matrix& map, int axis, const Lattice& lattice,
             Threads threads)
      : samples_(stamp.folded<T>(axis)),
        lattice_(lattice),
        along_(frequency_coefficients(map, axis, lattice.skew).x),
        across_(frequency_coefficients(map, 1 - axis, lattice.skew)),
        columns_(round_up_to_lanes(lattice.last_x + 1)),
        rows_(round_up_to_lanes(lattice.last_y + group)),
        values_(4 * columns_ * rows_ + 2 * max_lanes) {
    const Stopwatch watch(Stage::fft);
    Scratch<T> row_waves(2 * rows_ * samples_.pairs());  // [j][real or imaginary][n]
    vectorised_widest([&](auto lanes) { make_row_waves<lanes.value>(row_waves.data()); });
    // For each group of `max_lanes` columns m >= 0: how many rows the lattice has at m or at -m.
    Scratch<Index> rows_needed(columns_ / max_lanes, 0);
    for (const auto& [m, n, count] : lattice.spans) {
      const Index nearest = std::max({Index{0}, m, 1 - m - count});
      for (Index i = nearest / max_lanes; i <= std::max(-m, m + count - 1) / max_lanes; ++i)
        rows_needed[i] = std::max(rows_needed[i], n + 1);
    }
    // A rough measure of the work, which only decides how it is shared among threads.
    const double cost = double(columns_ * samples_.pairs() * (rows_ + samples_.length())) / 8;
    threads.split(rows_needed.size(), cost, [&](Index begin, Index end) {
      Scratch<T> scratch((2 * samples_.length() + 4 * (samples_.pairs() + group)) * max_lanes);
      vectorised_widest([&](auto lanes) {
        using V = Vec<T, lanes.value>;
        T *waves = scratch.data(), *lines = waves + 2 * samples_.length() * max_lanes;
        const Index stop = std::min(end * max_lanes, lattice.last_x + 1);
        for (Index m = begin * max_lanes; m < stop; m += V::size) {
          sum_lines<lanes.value>(m, waves, lines);
          for (Index n = 0; n < rows_needed[m / max_lanes]; n += group)
            sum_rows<V>(m, n, lines, row_waves.data());
        }
      });
    });
  }

  /// Copies a~ at the block's lattice points to `re` and `im`, and zeros the block's padding. Rows
  /// n < 0 follow from a~(-u) = conj(a~(u)).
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
        const T *from = &values_[index_of(n < 0 ? -m : m, std::abs(n))], *from_im = from + pitch();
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
  /// How many rows, or pairs of lines j and -j, are summed at once.
  static constexpr Index group = FoldedSamples<T>::group;

  /// The distance in `values_` from a real part to its imaginary part.
  Index pitch() const { return 2 * columns_; }
  /// The index in `values_` of Re a~[n][m].
  Index index_of(Index m, Index n) const { return 2 * n * pitch() + columns_ + m; }

  /// Tabulates exp(-2 pi i j gamma y_n) for j >= 0.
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

  /// The first matrix product, for one vector of columns from m on. Writes L_j + L_-j and
  /// L_j - L_-j to `lines`, for each j >= 0. `waves` is scratch space. The samples come as even and
  /// odd parts in k, which multiply the real and the imaginary part of the exponential.
  ///
  /// This sum and that of `sum_rows` start at the stamp's faint outskirts, which keeps the partial
  /// sums and their rounding errors small.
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
      const T* from = samples_.group_of_pair(first);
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

  /// The second matrix product, for `group` rows from n on, at one vector of columns from m on and
  /// at their negatives. With W_j = exp(-2 pi i j gamma y_n), and sums over j >= 0:
  ///
  ///     even = sum of (L_j + L_-j) Re W_j,  odd = sum of (L_j - L_-j) Im W_j
  ///     a~[n][m] = even + i odd,  a~[n][-m] = conj(even) + i conj(odd)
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
      T *right = &values_[index_of(m, n + i)], *left = &values_[index_of(1 - m - V::size, n + i)];
      reversed(even.re + odd.im).store(left);
      reversed(odd.re - even.im).store(left + pitch());
      (even.re - odd.im).store(right);
      (even.im + odd.re).store(right + pitch());
    }
  }

  /// The samples as even and odd parts in k >= 0 (`length` of them), for `pairs` of lines +-j.
  const FoldedSamples<T>& samples_;
  const Lattice& lattice_;
  double along_;          // alpha
  Point across_;          // (beta, gamma)
  Index columns_, rows_;  // With m >= 0 and n >= 0, padded to whole vectors.
  Buffer<T> values_;      // [n][real or imaginary][m + columns_]
};

}  // namespace kresample::detail
