// Step 3 of the paper for a stamp that lies along the output's axes. A row of the output's
// frequencies then has one v, and all rows have the same u, so a point takes 2 W taps and not W^2.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "stencils.hpp"

namespace kresample::detail {

template <class T>
class SeparableStencils {
 public:
  static constexpr int most_points = 160;
  /// In DFT samples. Beyond this, most of the samples that are summed along v would go unused.
  static constexpr int longest_step = 4;

  /// For the frequencies u = m `step`, with |m| <= `last`.
  SeparableStencils(const DftGrid<T>& grid, const Taps& taps, double step, Index last)
      : grid_(grid),
        taps_(taps),
        last_(last),
        pitch_(Index{2} * whole_packs(taps.width())),
        first_taps_(2 * last_ + 1),
        weights_(Buffer<T>::zeros((2 * last_ + 1) * pitch_)) {
    const int width = taps.width();
    double weights[Taps::max_width];
    for (Index m = 0; m <= last_; ++m) {
      const double x = double(m) * step * grid.size.x, whole = std::floor(x);
      taps.weights(x - whole - 0.5, weights);
      first_taps_[last_ - m] = -Index(whole) - width / 2;
      first_taps_[last_ + m] = Index(whole) + 1 - width / 2;
      T *left = &weights_[(last_ - m) * pitch_], *right = &weights_[(last_ + m) * pitch_];
      for (Index i = 0; i < Index{2} * width; ++i) left[i] = T(weights[width - 1 - i / 2]);
      for (Index i = 0; i < Index{2} * width; ++i) right[i] = T(weights[i / 2]);
    }
  }

  /// `at` is `count` points of one row, from column `first` on, and then copies of the last.
  void operator()(const Frequencies& at, Index first, int count) const {
    const double v = at.v[0] - std::nearbyint(at.v[0]), y = std::abs(v) * grid_.size.y;
    double down[Taps::max_width];
    taps_.weights(y - std::floor(y) - 0.5, down);
    // A row with v < 0 is the complex conjugate of its mirror image.
    const Index direction = v < 0 ? -1 : 1, column = last_ + direction * first;
    const auto [low, high] =
        std::minmax(first_taps_[column], first_taps_[column + direction * (count - 1)]);
    const std::complex<T>* samples = grid_.zero + (Index(y) + 1 - taps_.width() / 2) * grid_.pitch;
    vectorised([&, low = low, high = high](auto lanes) {
      alignas(64) T row[2 * (longest_step * most_points + Taps::max_width + 4 * max_lanes)];
      this->template sum_down<lanes.value>(samples, down, low, high + taps_.width(), row);
      this->template sum_across<lanes.value>(row, low, column, direction, count, at);
    });
  }

 private:
  template <int L>
  using Vector = VectorOf<T, L>;

  template <int L, int Count>
  KRESAMPLE_INLINE void sum_packs(const T* samples, const Vector<L>* weights, T* to) const {
    constexpr Index lanes = sizeof(Vector<L>) / sizeof(T);
    Vector<L> sums[Count];
    std::fill_n(sums, Count, Vector<L>(T(0)));
    for (int tap = 0, width = taps_.width(); tap < width; ++tap, samples += 2 * grid_.pitch) {
      KRESAMPLE_UNROLL
      for (int k = 0; k < Count; ++k)
        sums[k] = mul_add(Vector<L>::load(samples + k * lanes), weights[tap], sums[k]);
    }
    KRESAMPLE_UNROLL
    for (int k = 0; k < Count; ++k) sums[k].store(to + k * lanes);
  }

  /// Columns [begin, end), which may run past the grid and repeat it, followed by zeros.
  template <int L>
  KRESAMPLE_INLINE void sum_down(const std::complex<T>* samples, const double* down, Index begin,
                                 Index end, T* row) const {
    constexpr Index lanes = sizeof(Vector<L>) / sizeof(T);
    const int width = taps_.width();
    const auto size = Index(grid_.size.x);
    const Index reach = size / 2 + width / 2;
    Vector<L> weights[Taps::max_width];
    for (int tap = 0; tap < width; ++tap) weights[tap] = T(down[tap]);
    for (Index done = begin; done < end;) {
      const Index from = std::abs(done) <= reach ? done : wrap(done + size / 2, size) - size / 2;
      const Index run = std::min(end - done, reach + 1 - from);
      Index i = 0;
      T* to = row + 2 * (done - begin);
      for (; i + 3 * lanes < 2 * run; i += 4 * lanes)
        sum_packs<L, 4>(parts(samples + from) + i, weights, to + i);
      for (; i < 2 * run; i += lanes) sum_packs<L, 1>(parts(samples + from) + i, weights, to + i);
      done += run;
    }
    std::fill_n(row + 2 * (end - begin), 2 * max_lanes, T(0));
  }

  template <int L>
  KRESAMPLE_INLINE void sum_across(const T* row, Index row_begin, Index column, Index direction,
                                   int count, const Frequencies at) const {
    constexpr Index lanes = sizeof(Vector<L>) / sizeof(T);
    const Index length = Index{2} * taps_.width();
    for (int i = 0; i < at.count; i += L) {
      const T *samples[L], *weights[L];
      Vector<L> sums[L];
      KRESAMPLE_UNROLL
      for (int lane = 0; lane < L; ++lane) {
        const Index own = column + direction * std::min(i + lane, count - 1);
        samples[lane] = row + 2 * (first_taps_[own] - row_begin);
        weights[lane] = &weights_[own * pitch_];
        sums[lane] = T(0);
      }
      for (Index k = 0; k < length; k += lanes) {
        KRESAMPLE_UNROLL
        for (int lane = 0; lane < L; ++lane) {
          sums[lane] = mul_add(Vector<L>::load(samples[lane] + k),
                               Vector<L>::load(weights[lane] + k), sums[lane]);
        }
      }
      transpose(sums);
      for (int lane = 2; lane < L; ++lane) sums[lane % 2] = sums[lane % 2] + sums[lane];
      Pack<L> re, im;
      separate(sums[0], sums[1], re, im);
      re.store(at.re + i);
      (im * double(direction)).store(at.im + i);
    }
  }

  DftGrid<T> grid_;
  const Taps& taps_;
  Index last_, pitch_;
  std::vector<Index> first_taps_;  // For each column from -last.
  Buffer<T> weights_;              // Each twice, for the two parts of a sample.
};

}  // namespace kresample::detail
