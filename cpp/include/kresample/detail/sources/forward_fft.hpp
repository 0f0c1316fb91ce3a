// Step 1 of the paper: the DFT of a zero-padded stamp.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "../../limits.hpp"
#include "../base/lane_fft.hpp"
#include "../base/threads.hpp"
#include "samples.hpp"

namespace kresample::detail {

inline Shape checked_dft_size(Shape size) {
  check_fft_limit(double(size.ny), double(size.nx), "the padded transform of a stamp",
                  "Use a smaller stamp or less padding");
  return size;
}

/// Only the columns with samples are transformed along y, and only the rows that are asked for
/// along x. The samples are real, so rows v = 0 ... size.ny / 2 hold the whole transform.
template <class T>
class ForwardFft {
 public:
  /// Prepares `rows` rows from v = `first_row` on, and those that fill the last pack.
  /// `weights[axis][j]`, if not null, multiplies the samples that are j pixels from the origin.
  ForwardFft(const Samples& samples, Shape size, bool by_fftw, Index first_row, Index rows,
             const double* const (&weights)[2], Threads threads)
      : samples_(samples),
        size_(checked_dft_size(size)),
        first_row_(first_row),
        rows_(rows),
        pitch_(samples.pitch() + 1),
        columns_done_(2 * whole_packs(rows) * pitch_),
        along_x_(LaneFft<T>::get(size.nx, by_fftw)) {
    const Shape shape = samples.shape();
    Scratch<T> across(pitch_ + max_lanes, T(0)), down(shape.ny);
    const auto weight = [&](int axis, Index j) {
      return weights[axis] != nullptr ? weights[axis][std::abs(j - samples.origin(axis))] : 1;
    };
    for (Index x = 0; x < shape.nx; ++x) across[x] = T(weight(0, x));
    // Parting two columns doubles them.
    for (Index y = 0; y < shape.ny; ++y) down[y] = T(weight(1, y) / 2);
    const auto along_y = LaneFft<T>::get(size.ny, by_fftw);
    constexpr Index strip = 2 * max_lanes;
    threads.split((shape.nx + strip - 1) / strip, double(shape.nx * size.ny) / 2,
                  [&](Index begin, Index end) {
                    Panels<T> panels(*along_y, shape.ny, samples.origin(1));
                    vectorised_widest([&](auto lanes) {
                      const Index stop = std::min(end * strip, shape.nx);
                      for (Index x = begin * strip; x < stop; x += 2 * Vec<T, lanes.value>::size)
                        transform_columns<lanes.value>(x, across.data(), down.data(), panels);
                    });
                  });
  }

  Panels<T> panels() const { return {*along_x_, samples_.shape().nx, samples_.origin(0)}; }

  /// A panel of frequencies u = 0 ... size.nx - 1, with the prepared rows from `row` on in its
  /// lanes. L is that of `vectorised_widest`.
  template <int L>
  KRESAMPLE_INLINE T* rows(Index row, Panels<T>& panels) const {
    return panels.template transform<L>(&columns_done_[2 * (row * pitch_ + Vec<T, L>::size)]);
  }

 private:
  /// Two packs of real columns go through one complex FFT, as its real and imaginary part.
  template <int L>
  KRESAMPLE_INLINE void transform_columns(Index x, const T* across, const T* down,
                                          Panels<T>& panels) {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index n = size_.ny;
    const bool both = x + V::size < samples_.shape().nx;
    const V left = V::load(across + x), right = V::load(across + x + V::size);
    for (Index y = 0; y < samples_.shape().ny; ++y) {
      Complexes<V>{samples_.scaled<T, L>(y, x) * left * down[y],
                   both ? samples_.scaled<T, L>(y, x + V::size) * right * down[y] : V(T(0))}
          .store(panels.input() + y * element);
    }
    const T* done = panels.template transform<L>();
    for (Index row = 0, v = wrap(first_row_, n); row < rows_; row += V::size) {
      T* to = &columns_done_[2 * row * pitch_];
      if (x == 0) Complexes<V>{T(0), T(0)}.store(to);
      const T *up[V::size], *mirror[V::size];
      for (int i = 0; i < V::size; ++i, v = v + 1 < n ? v + 1 : 0) {
        up[i] = done + v * element;
        mirror[i] = done + (v > 0 ? n - v : 0) * element;
      }
      // The left pack's real and imaginary parts, and then the right one's.
      for (int part = 0; part < (both ? 4 : 2); ++part) {
        const Index from = part == 1 || part == 2 ? V::size : 0;
        const V sign = part % 2 == 0 ? T(1) : T(-1);
        V square[V::size];
        const T *const *first = part < 3 ? up : mirror, *const *second = part < 3 ? mirror : up;
        KRESAMPLE_UNROLL
        for (int i = 0; i < V::size; ++i)
          square[i] = mul_add(V::load(second[i] + from), sign, V::load(first[i] + from));
        transpose(square);
        KRESAMPLE_UNROLL
        for (int i = 0; i < V::size; ++i)
          square[i].store(to + (1 + x + part / 2 * V::size + i) * element + part % 2 * V::size);
      }
    }
  }

  const Samples& samples_;
  Shape size_;
  Index first_row_, rows_, pitch_;
  Scratch<T> columns_done_;  // A panel for each pack of rows: zeros, and then each x.
  std::shared_ptr<const LaneFft<T>> along_x_;
};

/// Calls `visit(u, a~(u), count)` for the half plane v >= 0 of a DFT of this size, with u in cycles
/// per sample and the samples in their `unit`. `count` is 2 if u stands for -u too, and else 1.
template <class Visit>
void for_each_frequency(const Samples& samples, Shape size, const Visit& visit) {
  const Index rows = size.ny / 2 + 1;
  const ForwardFft<double> fft(samples, size, false, 0, rows, {nullptr, nullptr}, Threads{1});
  Panels<double> panels = fft.panels();
  for (Index first = 0, lanes = 0; first < rows; first += lanes) {
    const double* panel = vectorised_widest([&](auto width) {
      lanes = width.value;
      return fft.template rows<width.value>(first, panels);
    });
    check_interrupt(double(lanes * size.nx));
    for (Index column = 0; column < size.nx; ++column, panel += 2 * lanes) {
      const double u = double(2 * column > size.nx ? column - size.nx : column) / double(size.nx);
      for (Index row = first; row < std::min(rows, first + lanes); ++row) {
        visit(Point{u, double(row) / double(size.ny)},
              Complex(panel[row - first], panel[lanes + row - first]),
              row == 0 || 2 * row == size.ny ? 1 : 2);
      }
    }
  }
}

}  // namespace kresample::detail
