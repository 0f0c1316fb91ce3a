// The part of a stamp's zero-padded DFT that a band reaches, laid out for interpolation.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "auto_kernel.hpp"
#include "forward_fft.hpp"
#include "interpolate.hpp"

namespace kresample::detail {

/// How a transform is found between DFT samples.
struct Interpolant {
  std::optional<Kernel> kernel;  // One of the paper's; none for `auto`.
  int width = 0;
  double pad = 1;

  friend bool operator==(const Interpolant& a, const Interpolant& b) {
    return a.kernel == b.kernel && a.width == b.width && a.pad == b.pad;
  }
};

inline Index padded_side(Index samples, const Interpolant& interpolant) {
  const double least = std::ceil(interpolant.pad * double(samples) - 1e-9);
  if (interpolant.kernel && least < 1e9) {
    // The ghosts belong at pad x N, so stay there if FFTW has fast code for it at all.
    auto rest = Index(least);
    for (const Index prime : {2, 3, 5, 7}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return Index(least);
  }
  return fast_size(least);
}

inline Shape padded_size(Shape shape, const Interpolant& interpolant) {
  if (interpolant.kernel && is_sinc(*interpolant.kernel)) return shape;
  return {padded_side(shape.ny, interpolant), padded_side(shape.nx, interpolant)};
}

class PaddedTransform {
 public:
  /// Holds |u|, |v| <= `band` cycles per pixel, and from 1/2 on every frequency.
  PaddedTransform(const Samples& samples, const Interpolant& interpolant, double band,
                  Threads threads)
      : interpolant_(interpolant),
        band_(std::min(0.5, room_to_grow * band)),
        size_(checked_dft_size(padded_size(samples.shape(), interpolant))),
        taps_(interpolant.kernel ? table_of<Taps>(*interpolant.kernel)
                                 : AutoTaps::get(interpolant.width, interpolant.pad)),
        halo_(taps_.width() / 2 + 1),
        last_column_(Index(band_ * double(size_.nx)) + halo_),
        last_row_(Index(band_ * double(size_.ny)) + halo_),
        pitch_(whole_packs(2 * last_column_ + 1)),
        values_((halo_ + last_row_ + 1) * pitch_) {
    const Index rows = std::min(last_row_, size_.ny / 2) + 1;
    const KaiserBessel window(std::max(interpolant.width, KaiserBessel::min_width),
                              interpolant.pad);
    const auto compensation = [&](int axis, Index j) {
      return interpolant.kernel ? 1 : 1 / window.fourier(double(j) / double(side(size_, axis)));
    };
    const ForwardFft fft(samples, size_, rows, compensation, threads);
    threads.split(rows, double(rows * size_.nx), [&](Index begin, Index end) {
      ForwardFft::Rows row(fft);
      for (Index v = begin; v < end; ++v) store(v, row(v));
    });
  }

  bool serves(const Samples& /*samples*/, const Interpolant& interpolant, double band,
              Threads /*threads*/) const {
    return interpolant == interpolant_ && std::min(0.5, band) <= band_;
  }

  void operator()(const Frequencies& at) const {
    const DftGrid grid{
        &values_[halo_ * pitch_ + last_column_], pitch_, {double(size_.nx), double(size_.ny)}};
    interpolate(grid, taps_, at);
  }

 private:
  // The next angle or shear will want a slightly different band.
  static constexpr double room_to_grow = 1.1;

  /// Copies DFT row v to every row of the grid that repeats it or mirrors it.
  void store(Index v, const Complex* row) {
    const Index n = size_.nx, columns = 2 * last_column_ + 1;
    for (Index at = wrap(v + halo_, size_.ny); at <= halo_ + last_row_; at += size_.ny) {
      for (Index done = 0, u = wrap(-last_column_, n); done < columns; u = 0) {
        const Index run = std::min(n - u, columns - done);
        std::copy_n(row + u, run, &values_[at * pitch_ + done]);
        done += run;
      }
    }
    if (v == 0 || 2 * v == size_.ny) return;
    for (Index at = wrap(halo_ - v, size_.ny); at <= halo_ + last_row_; at += size_.ny) {
      for (Index done = 0, u = last_column_ % n; done < columns; ++done, u = (u > 0 ? u : n) - 1) {
        values_[at * pitch_ + done] = std::conj(row[u]);
      }
    }
  }

  Interpolant interpolant_;
  double band_;
  Shape size_;
  Taps taps_;
  Index halo_, last_column_, last_row_, pitch_;
  Buffer<Complex> values_;  // Rows -halo ... last_row, columns -last_column ... last_column.
};

}  // namespace kresample::detail
