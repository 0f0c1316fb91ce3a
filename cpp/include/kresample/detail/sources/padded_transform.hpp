// The part of a stamp's zero-padded DFT that a band reaches, laid out for interpolation.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <variant>

#include "../kernels/auto_kernel.hpp"
#include "forward_fft.hpp"
#include "interpolate.hpp"
#include "separable.hpp"

namespace kresample::detail {

/// How a transform is found between DFT samples.
struct Interpolant {
  std::optional<Kernel> kernel;  // One of the paper's; none for `auto`.
  int width = 0;
  double pad = 1;
  bool single = false;  // The DFT is rounded to float, which halves the cost of a point.

  /// The size of a DFT that has a sample at every frequency that is wanted. Then `width` is 1.
  std::optional<Shape> nodes = std::nullopt;

  bool can_be_single() const { return width >= 2 && width <= widest_single; }
  friend bool operator==(const Interpolant& a, const Interpolant& b) {
    return a.kernel == b.kernel && a.width == b.width && a.pad == b.pad && a.single == b.single &&
           a.nodes == b.nodes;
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
  if (interpolant.nodes) return *interpolant.nodes;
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
        window_(interpolant.kernel || interpolant.nodes
                    ? nullptr
                    : AutoKernel::get(interpolant.width, interpolant.pad)),
        taps_(window_ ? window_->taps()
                      : table_of<Taps>(interpolant.kernel.value_or(nearest_kernel()))),
        halo_(taps_.width() / 2 + 1),
        last_column_(Index(band_ * double(size_.nx)) + halo_),
        last_row_(Index(band_ * double(size_.ny)) + halo_),
        pitch_(whole_packs(2 * last_column_ + 1)) {
    const Stopwatch watch(Stage::fft);
    // A row to spare, because the last pack of a stencil may run past its taps.
    const Index count = (halo_ + last_row_ + 2) * pitch_;
    if (interpolant.single) {
      transform(samples, values_.emplace<Values<float>>(count), threads);
    } else {
      transform(samples, values_.emplace<Values<double>>(count), threads);
    }
  }

  bool serves(const Samples& /*samples*/, const Interpolant& interpolant, double band,
              Threads /*threads*/) const {
    return interpolant == interpolant_ && std::min(0.5, band) <= band_;
  }

  void operator()(const Frequencies& at) const {
    if (interpolant_.nodes) return look_up_nodes(grid<double>(), at);
    interpolant_.single ? interpolate(grid<float>(), taps_, at)
                        : interpolate(grid<double>(), taps_, at);
  }

  /// Finds the transform along a row of a lattice: see `SeparableStencils`.
  using RowTransform = std::function<void(const Frequencies&, Index, int)>;

  /// Empty where that would gain nothing.
  RowTransform along_rows(double step, Index last) const {
    if (interpolant_.nodes || !taps_.is_polynomial() ||
        std::abs(step) * double(size_.nx) > SeparableStencils<float>::longest_step)
      return {};
    return interpolant_.single ? along_rows<float>(step, last) : along_rows<double>(step, last);
  }

 private:
  // The next angle or shear will want a slightly different band.
  static constexpr double room_to_grow = 1.1;
  template <class T>
  using Values = Buffer<std::complex<T>>;

  template <class T>
  DftGrid<T> grid() const {
    return {&std::get<Values<T>>(values_)[halo_ * pitch_ + last_column_],
            pitch_,
            {double(size_.nx), double(size_.ny)}};
  }

  template <class T>
  RowTransform along_rows(double step, Index last) const {
    return [stencils = std::make_shared<SeparableStencils<T>>(grid<T>(), taps_, step, last)](
               auto... where) { (*stencils)(where...); };
  }

  template <class T>
  void transform(const Samples& samples, Values<T>& values, Threads threads) const {
    const Index rows = std::min(last_row_, size_.ny / 2) + 1;
    const auto compensation = [&](int axis, Index j) {
      return window_ ? window_->compensation(double(j) / double(side(size_, axis))) : 1;
    };
    const ForwardFft fft(samples, size_, rows, compensation, threads);
    threads.split(rows, double(rows * size_.nx), [&](Index begin, Index end) {
      ForwardFft::Rows row(fft);
      for (Index v = begin; v < end; ++v) store(v, row(v), values.data());
    });
    std::fill_n(&values[values.size() - pitch_], pitch_, T(0));
  }

  /// Copies DFT row v to every row of the grid that repeats it or mirrors it.
  template <class T>
  void store(Index v, const Complex* row, std::complex<T>* values) const {
    const Index n = size_.nx;
    for (Index at = wrap(v + halo_, size_.ny); at <= halo_ + last_row_; at += size_.ny) {
      for (Index done = 0, u = wrap(-last_column_, n); done < pitch_; u = 0) {
        const Index run = std::min(n - u, pitch_ - done);
        std::copy_n(parts(row + u), 2 * run, parts(values + at * pitch_ + done));
        done += run;
      }
    }
    if (v == 0 || 2 * v == size_.ny) return;
    for (Index at = wrap(halo_ - v, size_.ny); at <= halo_ + last_row_; at += size_.ny) {
      for (Index done = 0, u = last_column_ % n; done < pitch_; ++done, u = (u > 0 ? u : n) - 1) {
        values[at * pitch_ + done] = std::complex<T>(std::conj(row[u]));
      }
    }
  }

  Interpolant interpolant_;
  double band_;
  Shape size_;
  std::shared_ptr<const AutoKernel> window_;
  const Taps& taps_;
  Index halo_, last_column_, last_row_, pitch_;
  // Rows -halo ... last_row, columns from -last_column.
  std::variant<std::monostate, Values<double>, Values<float>> values_;
};

}  // namespace kresample::detail
