// The library's inverse 2-D FFT, from half of Fourier space to one whole period (ny, nx) of a real
// image. This is step 6 of Bernstein & Gruen (2014).
//
//     I[y][x] = 2 Re sum over n and m of F~[n][m] exp(2 pi i (m x / nx + n (y + skew x) / ny))
//
// F~ is a `HalfPlane` with rows n >= 0 and columns 0 <= m < nx. Row 0 is doubled like the others,
// so the caller must halve it. A non-zero `skew` is for a sheared lattice of frequencies, on which
// row n is displaced by skew n / ny along u.
//
// The 1-D FFTs are those of `LaneFft`, which transforms one row or column in each lane of a SIMD
// vector. They run forward only: swapping the real and imaginary parts of the input and of the
// output makes them run backward.
#pragma once

#include <algorithm>
#include <numeric>

#include "canvas.hpp"
#include "fill.hpp"

namespace kresample::detail {

template <class T>
class InverseFft {
 public:
  /// With `by_fftw`, FFTW does the 1-D transforms.
  InverseFft(HalfPlane<T>& plane, Shape period, double skew, bool by_fftw = false)
      : plane_(plane), period_(period), skew_(skew), by_fftw_(by_fftw) {}

  /// Returns I. Overwrites the plane.
  Canvas run(Threads threads) {
    const Stopwatch watch(Stage::fft);
    const auto along_x = LaneFft<T>::get(period_.nx, by_fftw_),
               along_y = LaneFft<T>::get(period_.ny, by_fftw_);
    const double cost = cells(period_) / 2;
    threads.split(round_up_to_lanes(plane_.rows) / max_lanes, cost, [&](Index begin, Index end) {
      Panels<T> panels(*along_x);
      vectorised_widest([&](auto lanes) {
        const Index stop = std::min(end * max_lanes, plane_.rows);
        for (Index v = begin * max_lanes; v < stop; v += Vec<T, lanes.value>::size)
          transform_rows<lanes.value>(v, panels);
      });
    });
    fold_rows();
    Canvas canvas(period_, T{});
    threads.split((period_.nx + strip - 1) / strip, cost, [&](Index begin, Index end) {
      Panels<T> panels(*along_y);
      vectorised_widest([&](auto lanes) {
        const Index stop = std::min(end * strip, period_.nx);
        for (Index x = begin * strip; x < stop; x += 2 * Vec<T, lanes.value>::size)
          transform_columns<lanes.value>(x, panels, canvas);
      });
    });
    return canvas;
  }

 private:
  static constexpr Index strip = 2 * max_lanes;  // Threads take columns in multiples of this.

  /// Transforms one vector of rows, from row v on, along x and in place. Then multiplies row n by
  /// the skew's phase exp(2 pi i n skew x / ny). L is the register width in doubles.
  template <int L>
  KRESAMPLE_INLINE void transform_rows(Index v, Panels<T>& panels) const {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index n = period_.nx, pitch = plane_.pitch;
    T *rows = plane_.row(v), *panel = panels.input();
    for (Index u = 0; u < n; u += V::size) {
      copy_transposed<V>(rows + u, 2 * pitch, panel + u * element + V::size, element);
      copy_transposed<V>(rows + pitch + u, 2 * pitch, panel + u * element, element);
    }
    panel = panels.template transform<L>();
    if (skew_ != 0) {
      double row_numbers[V::size];
      std::iota(row_numbers, row_numbers + V::size, double(v));
      // `Waves` has the negative exponent, which acts as the positive one on swapped parts.
      Waves<T, L> waves(row_numbers, skew_ / double(period_.ny));
      for (T* at = panel; at < panel + n * element; at += element)
        (Complexes<V>::load(at) * waves.next()).store(at);
    }
    std::fill_n(panel + n * element, V::size * element, T(0));
    for (Index x = 0; x < n; x += V::size) {
      copy_transposed<V>(panel + x * element + V::size, element, rows + x, 2 * pitch);
      copy_transposed<V>(panel + x * element, element, rows + pitch + x, 2 * pitch);
    }
  }

  /// After the transform along x, adds each row n > ny / 2 to its alias n mod ny. If the alias is
  /// also above ny / 2, the row's complex conjugate goes to row -n mod ny instead. Only a skewed
  /// plane has such rows.
  void fold_rows() {
    const Index n = period_.ny, pitch = plane_.pitch;
    for (; plane_.rows > n / 2 + 1; --plane_.rows) {
      const Index v = (plane_.rows - 1) % n;
      const T *from = plane_.row(plane_.rows - 1), sign = 2 * v > n ? -1 : 1;
      T* to = plane_.row(std::min(v, n - v));
      for (Index x = 0; x < pitch; ++x) to[x] += from[x];
      for (Index x = pitch; x < 2 * pitch; ++x) to[x] += sign * from[x];
    }
  }

  /// Transforms two vectors of columns, from column x on, along y and into the canvas. Both results
  /// are real, so one complex FFT gives them as its real and imaginary parts. For the columns'
  /// spectra a and b, its input is a + i b at frequency v, and conj(a) + i conj(b) at -v.
  template <int L>
  KRESAMPLE_INLINE void transform_columns(Index x, Panels<T>& panels, Canvas& canvas) {
    using V = Vec<T, L>;
    using Z = Complexes<V>;
    constexpr Index element = 2 * V::size;
    const Index n = period_.ny, pitch = plane_.pitch, rows = plane_.rows;
    T* panel = panels.input();
    if (2 * rows <= n) std::fill(panel + rows * element, panel + (n + 1 - rows) * element, T(0));
    for (Index v = 0; v < rows; ++v) {
      const T* row = plane_.row(v) + x;
      const Z a{V::load(row), V::load(row + pitch)};
      const Z b{V::load(row + V::size), V::load(row + pitch + V::size)};
      const Z positive{a.im + b.re, a.re - b.im}, negative{b.re - a.im, a.re + b.im};
      const bool is_self_conjugate = v == 0 || 2 * v == n;
      (is_self_conjugate ? positive + negative : positive).store(panel + v * element);
      if (!is_self_conjugate) negative.store(panel + (n - v) * element);
    }
    panel = panels.template transform<L>();
    for (Index y = 0; y < n; ++y) {
      const Z value = Z::load(panel + y * element);
      value.im.store(canvas.row<T>(y) + x);
      if (x + V::size < period_.nx) value.re.store(canvas.row<T>(y) + x + V::size);
    }
  }

  HalfPlane<T>& plane_;
  Shape period_;
  double skew_;
  bool by_fftw_;
};

}  // namespace kresample::detail
