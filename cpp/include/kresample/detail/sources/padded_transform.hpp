// A stamp's zero-padded DFT, stored for interpolation to arbitrary frequencies. Only the low
// frequencies that a drawing needs are computed and kept. A node is one sample of the DFT.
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

/// The recipe for interpolating a stamp's DFT: the kernel and the zero-padding.
struct Interpolant {
  std::optional<Kernel> kernel;  // As in Bernstein & Gruen; empty for `auto` (Kaiser-Bessel).
  /// The kernel's width in nodes. With `auto`, a width of 1 means that every wanted frequency is a
  /// node, so that nothing is interpolated.
  int width = 0;
  double pad = 1;    // The zero-padding factor.
  Shape size{0, 0};  // The size of the padded DFT.
  /// Whether the FFT itself may run in single precision. Its rounding errors are then as large
  /// where the transform is faint as where it is bright. An FFT in double that is rounded
  /// afterwards keeps the relative accuracy of the faint parts, which a deconvolution may need.
  bool single_fft = false;

  bool is_on_nodes() const { return !kernel && width == 1; }
  friend bool operator==(const Interpolant& a, const Interpolant& b) {
    return a.kernel == b.kernel && a.width == b.width && a.pad == b.pad && a.size == b.size &&
           a.single_fft == b.single_fft;
  }
};

/// The DFT of one stamp or of two, stored in precision T. A galaxy and its PSF are needed at the
/// same frequencies, so they can share one grid and one set of interpolation weights.
template <class T>
class PaddedTransform {
 public:
  /// Computes the DFT for |u|, |v| <= `band` cycles per pixel. The DFT has period 1, so a `band` of
  /// 1/2 or more covers every frequency. `second` may be null.
  PaddedTransform(const Samples& first, const Samples* second, const Interpolant& interpolant,
                  double band, Threads threads)
      : interpolant_(interpolant),
        second_serial_(second != nullptr ? second->serial() : 0),
        reals_per_node_(second != nullptr ? 4 : 2),
        band_(std::min(0.5, band_margin * band)),
        size_(checked_dft_size(interpolant.size)),
        window_(interpolant.kernel || interpolant.is_on_nodes()
                    ? nullptr
                    : AutoKernel::get(interpolant.width, interpolant.pad)),
        taps_(window_ ? window_->taps()
                      : table_of<Taps>(interpolant.kernel.value_or(nearest_kernel()))),
        halo_(taps_.width() / 2 + 1),
        last_u_(Index(band_ * double(size_.nx)) + halo_),
        rows_(Index(band_ * double(size_.ny)) + 2 * halo_ + 1),
        pitch_(round_up_to_lanes(rows_) | 4),
        values_((2 * last_u_ + 1) * pitch_ * reals_per_node_ + 2 * max_lanes) {
    const Stopwatch watch(Stage::fft);
    // The last SIMD load of a stencil may read past the last node, so that memory must be defined.
    std::fill_n(&values_[values_.size() - 2 * max_lanes], 2 * max_lanes, T(0));
    interpolant.single_fft ? transform<T>(first, second, threads)
                           : transform<double>(first, second, threads);
  }

  /// For `Cache`: whether this object can stand in for one constructed from these arguments.
  bool serves(const Samples& /*first*/, const Samples* second, const Interpolant& interpolant,
              double band, Threads /*threads*/) const {
    return interpolant == interpolant_ && std::min(0.5, band) <= band_ &&
           second_serial_ == (second != nullptr ? second->serial() : 0);
  }

  /// Interpolates the DFT to the frequencies `at`, and writes the results to `at.out`.
  void operator()(const Frequencies<T>& at) const {
    const DftGrid<T> grid{&values_[(last_u_ * pitch_ + halo_) * reals_per_node_],
                          pitch_,
                          {double(size_.nx), double(size_.ny)}};
    const int width = interpolant_.is_on_nodes() ? 1 : taps_.width();
    reals_per_node_ == 2 ? interpolate<T, /*N=*/2>(grid, taps_, width, at)
                         : interpolate<T, /*N=*/4>(grid, taps_, width, at);
  }

 private:
  // A slightly wider band than was asked for lets the next rotation or shear reuse this DFT.
  static constexpr double band_margin = 1.1;

  /// Fills `values_`, by FFTs in precision F. With `auto`, the samples are first divided by the
  /// kernel's transform (see kernels/auto_kernel.hpp).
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
    // The recipe of Bernstein & Gruen runs on FFTW, and `auto` on the library's own FFT if it can.
    const bool by_fftw = interpolant_.kernel.has_value();
    const ForwardFft<F> first_fft(first, size_, by_fftw, -halo_, rows_, weights, threads);
    std::optional<ForwardFft<F>> second_fft;
    if (second != nullptr)
      second_fft.emplace(*second, size_, by_fftw, -halo_, rows_, weights, threads);
    // Threads share out blocks of `max_lanes` rows. The second argument is the cost, in nodes.
    threads.split(pitch_ / max_lanes, double(rows_ * size_.nx), [&](Index begin, Index end) {
      Panels<F> panels = first_fft.panels(),
                second_panels = (second_fft ? *second_fft : first_fft).panels();
      vectorised_widest([&](auto lanes) {
        constexpr int L = lanes.value;
        for (Index row = begin * max_lanes; row < std::min(rows_, end * max_lanes);
             row += Vec<F, L>::size) {
          store<Vec<F, L>>(row, first_fft.template rows<L>(row, panels),
                           second_fft ? second_fft->template rows<L>(row, second_panels) : nullptr);
        }
      });
    });
  }

  /// Stores two SIMD vectors one after the other, converted from precision F to T.
  template <class F, int L>
  static KRESAMPLE_INLINE void store_converted(const Complexes<Vec<F, L>>& nodes, T* to) {
    if constexpr (std::is_same_v<F, T>) {
      nodes.store(to);
    } else {
      double values[2 * L];
      nodes.store(values);
      Vec<T, L>::load_doubles(values).store(to);
    }
  }

  /// Copies one SIMD vector of rows, from `row` on, into `values_`. `first` and `second` are the
  /// two stamps' panels from `ForwardFft::rows`, and `second` may be null. The calls of `zip` bring
  /// the numbers of each node together: re and im of the first stamp, then of the second.
  template <class V, class F>
  KRESAMPLE_INLINE void store(Index row, const F* first, const F* second) {
    T* to = &values_[row * reals_per_node_];
    const Index n = size_.nx, step = pitch_ * reals_per_node_;
    for (Index i = 2 * last_u_, u = wrap(-last_u_, n); i >= 0;
         --i, u = u + 1 < n ? u + 1 : 0, to += step) {
      auto a = Complexes<V>::load(first + u * 2 * V::size);
      if (second != nullptr) {
        auto b = Complexes<V>::load(second + u * 2 * V::size);
        zip(a.re, b.re);
        zip(a.im, b.im);
        zip(b.re, b.im);
        store_converted(b, to + 2 * V::size);
      }
      zip(a.re, a.im);
      store_converted(a, to);
    }
  }

  Interpolant interpolant_;
  std::uint64_t second_serial_;  // Identifies the second stamp's samples; 0 if there are none.
  Index reals_per_node_;         // 2 for one stamp, and 4 for two.
  double band_;
  Shape size_;
  std::shared_ptr<const AutoKernel> window_;  // Null unless the kernel is Kaiser-Bessel.
  const Taps& taps_;
  /// The grid has `halo_` extra nodes on each side, so that no stencil has to wrap around. It spans
  /// u = -last_u_ ... last_u_, and `rows_` values of v from -halo_ on.
  Index halo_, last_u_, rows_;
  Index pitch_;       // Nodes per u. Never a power of two, which would cause cache conflicts.
  Buffer<T> values_;  // [u][v][real number within the node]
};

}  // namespace kresample::detail
