// The part of a stamp's zero-padded DFT that a band reaches, laid out for interpolation.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>

#include "../kernels/auto_kernel.hpp"
#include "forward_fft.hpp"
#include "stencils.hpp"

namespace kresample::detail {

/// How a transform is found between DFT samples.
struct Interpolant {
  std::optional<Kernel> kernel;  // One of the paper's; none for `auto`.
  int width = 0;                 // With `auto`, 1 if every frequency that is wanted is a sample.
  double pad = 1;
  Shape size{0, 0};  // Of the DFT.
  /// A float FFT's errors are as large where a transform is faint as where it is bright. One in
  /// double that is then rounded keeps the faint parts, which a division may need.
  bool single_fft = false;

  bool is_on_nodes() const { return !kernel && width == 1; }
  friend bool operator==(const Interpolant& a, const Interpolant& b) {
    return a.kernel == b.kernel && a.width == b.width && a.pad == b.pad && a.size == b.size &&
           a.single_fft == b.single_fft;
  }
};

/// A galaxy and its PSF have the same frequencies, so one grid and one set of weights serve both.
template <class T>
class PaddedTransform {
 public:
  /// Holds |u|, |v| <= `band` cycles per pixel, and from 1/2 on every frequency. `second` may be
  /// null.
  PaddedTransform(const Samples& first, const Samples* second, const Interpolant& interpolant,
                  double band, Threads threads)
      : interpolant_(interpolant),
        second_(second != nullptr ? second->serial() : 0),
        numbers_(second != nullptr ? 4 : 2),
        band_(std::min(0.5, room_to_grow * band)),
        size_(checked_dft_size(interpolant.size)),
        window_(interpolant.kernel || interpolant.is_on_nodes()
                    ? nullptr
                    : AutoKernel::get(interpolant.width, interpolant.pad)),
        taps_(window_ ? window_->taps()
                      : table_of<Taps>(interpolant.kernel.value_or(nearest_kernel()))),
        halo_(taps_.width() / 2 + 1),
        last_u_(Index(band_ * double(size_.nx)) + halo_),
        rows_(Index(band_ * double(size_.ny)) + 2 * halo_ + 1),
        pitch_(whole_packs(rows_) | 4),
        values_((2 * last_u_ + 1) * pitch_ * numbers_ + 2 * max_lanes) {
    const Stopwatch watch(Stage::fft);
    // The last pack of a stencil may run past its taps.
    std::fill_n(&values_[values_.size() - 2 * max_lanes], 2 * max_lanes, T(0));
    interpolant.single_fft ? transform<T>(first, second, threads)
                           : transform<double>(first, second, threads);
  }

  bool serves(const Samples& /*first*/, const Samples* second, const Interpolant& interpolant,
              double band, Threads /*threads*/) const {
    return interpolant == interpolant_ && std::min(0.5, band) <= band_ &&
           second_ == (second != nullptr ? second->serial() : 0);
  }

  void operator()(const Frequencies<T>& at) const {
    const DftGrid<T> grid{&values_[(last_u_ * pitch_ + halo_) * numbers_],
                          pitch_,
                          {double(size_.nx), double(size_.ny)}};
    const int width = interpolant_.is_on_nodes() ? 1 : taps_.width();
    numbers_ == 2 ? interpolate<T, 2>(grid, taps_, width, at)
                  : interpolate<T, 4>(grid, taps_, width, at);
  }

 private:
  // The next angle or shear will want a slightly different band.
  static constexpr double room_to_grow = 1.1;

  /// With FFTs in precision F.
  template <class F>
  void transform(const Samples& first, const Samples* second, Threads threads) {
    std::vector<double> compensation[2];
    for (int axis = 0; window_ && axis < 2; ++axis) {
      const Index reach =
          std::max(first.origin(axis), second != nullptr ? second->origin(axis) : 0);
      compensation[axis] = window_->compensation(reach, side(size_, axis));
    }
    const double* const weights[] = {window_ ? compensation[0].data() : nullptr,
                                     window_ ? compensation[1].data() : nullptr};
    const bool by_fftw = interpolant_.kernel.has_value();
    const ForwardFft<F> one(first, size_, by_fftw, -halo_, rows_, weights, threads);
    std::optional<ForwardFft<F>> other;
    if (second != nullptr) other.emplace(*second, size_, by_fftw, -halo_, rows_, weights, threads);
    threads.split(pitch_ / max_lanes, double(rows_ * size_.nx), [&](Index begin, Index end) {
      Panels<F> panels = one.panels(), other_panels = (other ? *other : one).panels();
      vectorised_widest([&](auto lanes) {
        constexpr int L = lanes.value;
        for (Index row = begin * max_lanes; row < std::min(rows_, end * max_lanes);
             row += Vec<F, L>::size) {
          store<Vec<F, L>>(row, one.template rows<L>(row, panels),
                           other ? other->template rows<L>(row, other_panels) : nullptr);
        }
      });
    });
  }

  template <class F, int L>
  static KRESAMPLE_INLINE void put(const Complexes<Vec<F, L>>& nodes, T* to) {
    if constexpr (std::is_same_v<F, T>) {
      nodes.store(to);
    } else {
      double values[2 * L];
      nodes.store(values);
      Vec<T, L>::load_doubles(values).store(to);
    }
  }

  template <class V, class F>
  KRESAMPLE_INLINE void store(Index row, const F* first, const F* second) {
    T* to = &values_[row * numbers_];
    const Index n = size_.nx, step = pitch_ * numbers_;
    for (Index i = 2 * last_u_, u = wrap(-last_u_, n); i >= 0;
         --i, u = u + 1 < n ? u + 1 : 0, to += step) {
      auto a = Complexes<V>::load(first + u * 2 * V::size);
      if (second != nullptr) {
        auto b = Complexes<V>::load(second + u * 2 * V::size);
        zip(a.re, b.re);
        zip(a.im, b.im);
        zip(b.re, b.im);
        put(b, to + 2 * V::size);
      }
      zip(a.re, a.im);
      put(a, to);
    }
  }

  Interpolant interpolant_;
  std::uint64_t second_;
  Index numbers_;  // In a node.
  double band_;
  Shape size_;
  std::shared_ptr<const AutoKernel> window_;
  const Taps& taps_;
  Index halo_, last_u_, rows_;
  Index pitch_;       // Rows a power of two apart would collide in the cache.
  Buffer<T> values_;  // [u from -last_u][v from -halo][number]
};

}  // namespace kresample::detail
