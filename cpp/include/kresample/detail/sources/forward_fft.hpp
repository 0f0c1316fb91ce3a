// The DFT of a zero-padded stamp: step 1 of the method of Bernstein & Gruen (2014). For a DFT of
// size Ny x Nx and whole frequencies (u, v), it is
//
//     a~(u, v) = sum over x, y of wx(x) wy(y) a(x, y) exp(-2 pi i (u x / Nx + v y / Ny)).
//
// Here a is a pixel value / `Samples::unit()`, x and y count from `Samples::origin()`, and wx and
// wy are optional weights. The unit is a power of two near the largest |pixel value|, and the
// origin is pixel floor(N/2) of N.
//
// The FFTs are those of base/lane_fft.hpp, which transforms one row in each lane of a SIMD vector.
// A panel is their array: [element][real, imaginary][lane].
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "../../limits.hpp"
#include "../base/lane_fft.hpp"
#include "../base/threads.hpp"
#include "samples.hpp"

namespace kresample::detail {

/// Returns `size`, or throws if an FFT of that size is beyond the library's limit.
inline Shape checked_dft_size(Shape size) {
  check_fft_limit(double(size.ny), double(size.nx), "the padded transform of a stamp",
                  "Use a smaller stamp or less padding");
  return size;
}

/// A pruned two-dimensional FFT in precision T. The constructor transforms along y, but only the
/// columns that hold samples. `rows` then transforms along x, but only the rows that the caller
/// asks for. The samples are real, so rows v = 0 ... size.ny / 2 determine the whole transform.
template <class T>
class ForwardFft {
 public:
  /// Transforms along y, and keeps `rows` rows from v = `first_row` on, rounded up to whole SIMD
  /// vectors. `first_row` may be negative. `weights[axis][j]` multiplies the samples at +-j pixels
  /// from the origin, and a null array stands for weights of 1. `by_fftw` forces the use of FFTW.
  ForwardFft(const Samples& samples, Shape size, bool by_fftw, Index first_row, Index rows,
             const double* const (&weights)[2], Threads threads)
      : samples_(samples),
        size_(checked_dft_size(size)),
        first_row_(first_row),
        rows_(rows),
        pitch_(samples.pitch() + 1),
        half_transformed_(2 * round_up_to_lanes(rows) * pitch_),
        along_x_(LaneFft<T>::get(size.nx, by_fftw)) {
    const Shape shape = samples.shape();
    Scratch<T> x_weights(pitch_ + max_lanes, T(0)), y_weights(shape.ny);
    const auto weight = [&](int axis, Index j) {
      return weights[axis] != nullptr ? weights[axis][std::abs(j - samples.origin(axis))] : 1;
    };
    for (Index x = 0; x < shape.nx; ++x) x_weights[x] = T(weight(0, x));
    // The factor 1/2 belongs to the separation of two real columns: see `transform_columns`.
    for (Index y = 0; y < shape.ny; ++y) y_weights[y] = T(weight(1, y) / 2);
    const auto along_y = LaneFft<T>::get(size.ny, by_fftw);
    constexpr Index strip = 2 * max_lanes;
    threads.split((shape.nx + strip - 1) / strip, /*cost=*/double(shape.nx * size.ny) / 2,
                  [&](Index begin, Index end) {
                    Panels<T> panels(*along_y, shape.ny, samples.origin(1));
                    vectorised_widest([&](auto lanes) {
                      const Index stop = std::min(end * strip, shape.nx);
                      for (Index x = begin * strip; x < stop; x += 2 * Vec<T, lanes.value>::size)
                        transform_columns<lanes.value>(x, x_weights.data(), y_weights.data(),
                                                       panels);
                    });
                  });
  }

  /// Work space for `rows`. Each thread needs its own.
  Panels<T> panels() const { return {*along_x_, samples_.shape().nx, samples_.origin(0)}; }

  /// Transforms one SIMD vector of rows along x. Returns a panel, in the memory of `panels`, whose
  /// element u = 0 ... size.nx - 1 holds a~(u, first_row + `row` + lane). `row` is a multiple of
  /// the number of lanes, and L must be the width that `vectorised_widest` chooses.
  template <int L>
  KRESAMPLE_INLINE T* rows(Index row, Panels<T>& panels) const {
    return panels.template transform<L>(&half_transformed_[2 * (row * pitch_ + Vec<T, L>::size)]);
  }

 private:
  /// Transforms two SIMD vectors of columns, from column x on, along y, and stores the result
  /// transposed in `half_transformed_`. The real columns A (left vector) and B (right vector) share
  /// one complex FFT, Z = FFT(A + i B), and are then separated:
  ///
  ///     A~(v) = (Z(v) + conj Z(-v)) / 2,    B~(v) = (Z(v) - conj Z(-v)) / 2i.
  template <int L>
  KRESAMPLE_INLINE void transform_columns(Index x, const T* x_weights, const T* y_weights,
                                          Panels<T>& panels) {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index n = size_.ny;
    const bool has_right = x + V::size < samples_.shape().nx;
    const V left = V::load(x_weights + x), right = V::load(x_weights + x + V::size);
    for (Index y = 0; y < samples_.shape().ny; ++y) {
      Complexes<V>{
          samples_.scaled<T, L>(y, x) * left * y_weights[y],
          has_right ? samples_.scaled<T, L>(y, x + V::size) * right * y_weights[y] : V(T(0))}
          .store(panels.input() + y * element);
    }
    const T* spectrum = panels.template transform<L>();
    for (Index row = 0, v = wrap(first_row_, n); row < rows_; row += V::size) {
      T* to = &half_transformed_[2 * row * pitch_];
      if (x == 0) Complexes<V>{T(0), T(0)}.store(to);
      const T *at_v[V::size], *at_minus_v[V::size];
      for (int i = 0; i < V::size; ++i, v = v + 1 < n ? v + 1 : 0) {
        at_v[i] = spectrum + v * element;
        at_minus_v[i] = spectrum + (v > 0 ? n - v : 0) * element;
      }
      // The four parts are Re A~, Im A~, Re B~ and Im B~.
      for (int part = 0; part < (has_right ? 4 : 2); ++part) {
        const Index from = part == 1 || part == 2 ? V::size : 0;
        const V sign = part % 2 == 0 ? T(1) : T(-1);
        V tile[V::size];
        const T *const *first = part < 3 ? at_v : at_minus_v, *const *second =
                                                                  part < 3 ? at_minus_v : at_v;
        KRESAMPLE_UNROLL
        for (int i = 0; i < V::size; ++i)
          tile[i] = mul_add(V::load(second[i] + from), sign, V::load(first[i] + from));
        transpose(tile);
        KRESAMPLE_UNROLL
        for (int i = 0; i < V::size; ++i)
          tile[i].store(to + (1 + x + part / 2 * V::size + i) * element + part % 2 * V::size);
      }
    }
  }

  const Samples& samples_;
  Shape size_;
  Index first_row_, rows_, pitch_;
  /// The stamp after the FFT along y, as one panel for each SIMD vector of rows v. A panel has an
  /// element of zeros, which stands for the padding, and then an element for each column x.
  Scratch<T> half_transformed_;
  std::shared_ptr<const LaneFft<T>> along_x_;
};

/// Calls `visit(u, a~(u), count)` for each frequency in the half plane v >= 0 of a DFT of this
/// `size`. The point u is in cycles per pixel, within +-1/2. `count` is the weight of u in a sum
/// over the whole plane: 2 if -u is not visited, and otherwise 1.
template <class Visit>
void for_each_frequency(const Samples& samples, Shape size, const Visit& visit) {
  const Index rows = size.ny / 2 + 1;
  const ForwardFft<double> fft(samples, size, /*by_fftw=*/false, /*first_row=*/0, rows,
                               /*weights=*/{nullptr, nullptr}, Threads{1});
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
