// Step 1 of the paper: the DFT of a zero-padded stamp.
#pragma once

#include <algorithm>
#include <vector>

#include "../../limits.hpp"
#include "../base/fftw.hpp"
#include "../base/threads.hpp"
#include "samples.hpp"

namespace kresample::detail {

inline Shape checked_dft_size(Shape size) {
  check_fft_limit(double(size.ny), double(size.nx), "the padded transform of a stamp",
                  "Use a smaller stamp or less padding");
  return size;
}

/// The samples are real, so rows v = 0 ... size.ny / 2 hold the whole transform. Only the columns
/// with samples are transformed along y, and only the rows that are asked for along x.
class ForwardFft {
 public:
  /// Prepares rows 0 to `rows` - 1. `weight(axis, j)` multiplies the samples that are j >= 0 pixels
  /// from the origin along that axis.
  template <class Weight>
  ForwardFft(const Samples& samples, Shape size, Index rows, const Weight& weight, Threads threads)
      : samples_(samples),
        size_(checked_dft_size(size)),
        rows_(rows),
        pitch_(samples.pitch() + max_lanes),
        columns_done_(rows * pitch_),
        along_x_(Fft::get(size.nx, Direction::forward)) {
    std::vector<double> weights[2];
    for (const int axis : {0, 1}) {
      const Index count = side(samples.shape(), axis), origin = samples.origin(axis);
      weights[axis].resize(whole_packs(count));
      for (Index j = 0; j <= origin; ++j) {
        weights[axis][origin - j] = weight(axis, j);
        if (origin + j < count) weights[axis][origin + j] = weights[axis][origin - j];
      }
    }
    threads.split(samples.pitch() / 2, double(samples.pitch() * size.ny),
                  [&](Index begin, Index end) { transform_columns(begin, end, weights); });
  }

  ForwardFft(const Samples& samples, Shape size, Threads threads)
      : ForwardFft(samples, size, size.ny / 2 + 1, [](int, Index) { return 1.0; }, threads) {}

  /// Finishes rows on one thread.
  class Rows {
   public:
    explicit Rows(const ForwardFft& fft)
        : fft_(fft),
          in_(Buffer<Complex>::zeros(fft.size_.nx)),
          out_(Buffer<Complex>::zeros(whole_packs(fft.size_.nx))) {}

    /// Frequencies u = 0 ... size.nx - 1 of row v, valid until another row is asked for.
    const Complex* operator()(Index v) {
      if (v == current_) return out_.data();
      const Index count = fft_.samples_.shape().nx, origin = fft_.samples_.origin(0);
      const Complex* from = &fft_.columns_done_[v * fft_.pitch_];
      std::copy(from + origin, from + count, in_.data());
      std::copy(from, from + origin, in_.data() + in_.size() - origin);
      (*fft_.along_x_)(in_.data(), out_.data());
      current_ = v;
      return out_.data();
    }

   private:
    const ForwardFft& fft_;
    Buffer<Complex> in_, out_;
    Index current_ = -1;
  };

 private:
  /// Two neighbouring real columns go through one complex FFT, as its real and imaginary part.
  void transform_columns(Index begin, Index end, const std::vector<double> (&weights)[2]) {
    const Index batch = size_.ny <= 256 ? 4 : 8;  // Pairs: whole cache lines.
    const Index n = size_.ny, stride = whole_packs(n) + max_lanes, origin = samples_.origin(1);
    const auto along_y = Fft::get(n, Direction::forward);
    auto in = Buffer<Complex>::zeros(batch * stride);
    Buffer<Complex> out(batch * stride);
    const double scale = 0.5 / samples_.unit();  // Parting the two columns doubles them.
    for (Index first = begin; first < end; first += batch) {
      const Index pairs = std::min(batch, end - first);
      for (Index y = 0; y < samples_.shape().ny; ++y) {
        const double* from = samples_.row(y) + 2 * first;
        Complex* to = &in[y < origin ? y - origin + n : y - origin];
        const double weight = weights[1][y];
        for (Index pair = 0; pair < pairs; ++pair) {
          const auto values = Pack<2>::load(from + 2 * pair) * scale;
          (values * weight * Pack<2>::load(&weights[0][2 * (first + pair)]))
              .store(parts(to + pair * stride));
        }
      }
      for (Index pair = 0; pair < pairs; ++pair)
        (*along_y)(&in[pair * stride], &out[pair * stride]);
      for (Index v = 0; v < rows_; ++v) {
        Complex* to = &columns_done_[v * pitch_ + 2 * first];
        for (Index pair = 0; pair < pairs; ++pair) {
          const auto up = Pack<2>::load(parts(&out[pair * stride + v]));
          const auto down =
              conjugate(Pack<2>::load(parts(&out[pair * stride + (v > 0 ? n - v : 0)])));
          (up + down).store(parts(to + 2 * pair));
          times_i(down - up).store(parts(to + 2 * pair + 1));
        }
      }
    }
  }

  const Samples& samples_;
  Shape size_;
  Index rows_;
  Index pitch_;                   // Rows a power of two apart would collide in the cache.
  Buffer<Complex> columns_done_;  // [v][x]
  std::shared_ptr<const Fft> along_x_;
};

}  // namespace kresample::detail
