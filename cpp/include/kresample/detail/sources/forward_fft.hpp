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
  /// Prepares `rows` rows from v = `first_row` on; `rows` is a multiple of `max_lanes`.
  /// `weights[axis][j]`, if not null, multiplies the samples that are j pixels from the origin.
  ForwardFft(const Samples& samples, Shape size, Index first_row, Index rows,
             const double* const (&weights)[2], Threads threads)
      : samples_(samples),
        size_(checked_dft_size(size)),
        first_row_(first_row),
        rows_(rows),
        pitch_(samples.pitch() + max_lanes),
        columns_done_(2 * rows * pitch_),
        along_x_(LaneFft<T>::get(size.nx)) {
    const Shape shape = samples.shape();
    auto all = Buffer<double>::zeros(pitch_ + shape.ny);
    const auto weight = [&](int axis, Index j) {
      return weights[axis] != nullptr ? weights[axis][std::abs(j - samples.origin(axis))] : 1;
    };
    for (Index x = 0; x < shape.nx; ++x) all[x] = weight(0, x);
    // Parting two columns doubles them.
    for (Index y = 0; y < shape.ny; ++y) all[pitch_ + y] = weight(1, y) / 2;
    const auto along_y = LaneFft<T>::get(size.ny);
    constexpr Index strip = 2 * max_lanes;
    threads.split((samples.pitch() + strip - 1) / strip, double(samples.pitch() * size.ny) / 2,
                  [&](Index begin, Index end) {
                    Panels<T> panels(*along_y);
                    vectorised([&](auto lanes) {
                      using V = Vec<T, lanes.value>;
                      const Index stop = std::min(end * strip, shape.nx);
                      for (Index x = begin * strip; x < stop; x += 2 * V::size)
                        transform_columns<lanes.value>(x, all.data(), &all[pitch_], panels);
                    });
                  });
  }

  const LaneFft<T>& along_x() const { return *along_x_; }

  /// A panel of frequencies u = 0 ... size.nx - 1, with the prepared rows from `row` on in its
  /// lanes.
  template <int L>
  KRESAMPLE_INLINE T* rows(Index row, Panels<T>& panels) const {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index count = samples_.shape().nx, origin = samples_.origin(0);
    T* panel = panels.input();
    const auto copy = [&](Index from, Index to) __attribute__((always_inline)) {
      for (const Index part : {0, 1}) {
        copy_transposed<V>(&columns_done_[(2 * row + part) * pitch_ + from], 2 * pitch_,
                           panel + to * element + part * V::size, element);
      }
    };
    // Whole squares run past the end of each half, into what is written next or is spare.
    for (Index x = origin; x < count; x += V::size) copy(x, x - origin);
    std::fill(panel + (count - origin) * element, panel + (size_.nx - origin) * element, T(0));
    for (Index x = 0; x < origin; x += V::size) copy(x, size_.nx - origin + x);
    return panels.template transform<L>();
  }

 private:
  /// Two packs of real columns go through one complex FFT, as its real and imaginary part.
  template <int L>
  KRESAMPLE_INLINE void transform_columns(Index x, const double* across, const double* down,
                                          Panels<T>& panels) {
    using V = Vec<T, L>;
    constexpr Index element = 2 * V::size;
    const Index n = size_.ny, count = samples_.shape().ny, origin = samples_.origin(1);
    const bool both = x + V::size < samples_.pitch();
    const V left = V::load_doubles(across + x), right = V::load_doubles(across + x + V::size);
    T* panel = panels.input();
    std::fill(panel + (count - origin) * element, panel + (n - origin) * element, T(0));
    for (Index y = 0; y < count; ++y) {
      const V weight = T(down[y]);
      Complexes<V>{samples_.scaled<T, L>(y, x) * left * weight,
                   both ? samples_.scaled<T, L>(y, x + V::size) * right * weight : V(T(0))}
          .store(panel + (y < origin ? y - origin + n : y - origin) * element);
    }
    const T* done = panels.template transform<L>();
    T* to = &columns_done_[x];
    for (Index row = 0, v = wrap(first_row_, n); row < rows_;
         ++row, v = v + 1 < n ? v + 1 : 0, to += 2 * pitch_) {
      const auto up = Complexes<V>::load(done + v * element);
      const auto mirror = Complexes<V>::load(done + (v > 0 ? n - v : 0) * element);
      (up.re + mirror.re).store(to);
      (up.im - mirror.im).store(to + pitch_);
      (up.im + mirror.im).store(to + V::size);
      (mirror.re - up.re).store(to + V::size + pitch_);
    }
  }

  const Samples& samples_;
  Shape size_;
  Index first_row_, rows_, pitch_;
  Buffer<T> columns_done_;  // [v][real or imaginary][x]
  std::shared_ptr<const LaneFft<T>> along_x_;
};

}  // namespace kresample::detail
