// The `auto` kernel for interpolating a DFT: a Kaiser-Bessel window, as in the non-uniform FFT.
//
// Interpolating a DFT of size N with a kernel K multiplies the pixel at x by K~(x/N), where K~ is
// the kernel's transform. It also adds ghosts: copies of that pixel at x + j N, with amplitudes
// K~(j + x/N). Dividing the pixels by K~(x/N) before the FFT, the "compensation", removes the first
// error exactly. K then need not be 1 at zero and 0 at the other integers, so its shape can be
// chosen for faint ghosts alone.
#pragma once

#include <cmath>
#include <memory>
#include <vector>

#include "../base/cache.hpp"
#include "../base/special.hpp"
#include "taps.hpp"

namespace kresample::detail {

class KaiserBessel {
 public:
  static constexpr int min_width = 4, max_width = 16;
  static constexpr double min_pad = 1.25;

  /// `width` is the support in DFT samples, and `pad` is the zero-padding factor, so that the stamp
  /// lies within |x/N| <= 1 / (2 pad). This beta ends the main lobe of K~ just short of the nearest
  /// ghost, at 1 - 1 / (2 pad). The 0.8 is an empirical offset.
  KaiserBessel(int width, double pad)
      : width_(width), pad_(pad), beta_(pi * std::sqrt(square(width * (1 - 0.5 / pad)) - 0.8)) {}

  /// K(t) = exp(-beta) I0(beta sqrt(1 - (2 t / width)^2)), for |t| <= width / 2. The factor
  /// exp(-beta) cancels the exponential growth of I0. `bessel_i0` takes the square of its argument.
  long double operator()(long double t) const {
    const long double beta = beta_, x = 2 * t / width_;
    return std::exp(-beta) * bessel_i0(beta * beta * (1 - x * x));
  }

  /// K~(nu) = width exp(-beta) sinh(root) / root, with root = sqrt(beta^2 - (pi width nu)^2).
  /// Beyond the main lobe the root is imaginary, and sinh turns into sin.
  double fourier(double nu) const {
    const double z = square(pi * width_ * nu), root = std::sqrt(std::abs(beta_ * beta_ - z));
    if (z >= beta_ * beta_) return width_ * std::exp(-beta_) * sinc(root / pi);
    // root - beta, without the cancellation.
    const double exponent = -z / (root + beta_);
    return width_ * std::exp(exponent) * -std::expm1(-2 * root) / (2 * root);
  }

  /// 1 / K~(nu) for a SIMD vector of nu, all within the main lobe. `decay(x)` is exp(-x).
  template <int L>
  KRESAMPLE_INLINE Pack<L> inverse(const Pack<L>& nu) const {
    const Pack<L> z = nu * nu * square(pi * width_), root = sqrt(beta_ * beta_ - z);
    return root * (2.0 / width_) / (decay(z / (root + beta_)) * (1.0 - decay(root + root)));
  }

  /// The relative amplitude, after compensation, of the ghost that the pixel at x = nu N leaves at
  /// x + order N.
  double ghost(double nu, int order) const { return fourier(order + nu) / fourier(nu); }

  /// The largest factor by which the compensation magnifies a pixel, relative to the central pixel.
  /// It is reached in the stamp's corners.
  double boost() const { return square(fourier(0) / fourier(0.5 / pad_)); }

  /// A bound on the relative error for any one pixel of a stamp, in two dimensions. It is the sum
  /// of the ghosts of both axes (a fitted formula, which the tests check) and of the rounding
  /// errors, which the compensation magnifies.
  double error() const {
    const double ghosts = (9 + 0.7 * width_) * std::pow(std::min(pad_, 64.0), 0.3) *
                          std::exp(-pi * width_ * std::sqrt(1 - 1 / pad_));
    return 2 * ghosts + 2e-16 * boost() + 4e-15;
  }

  /// The kernel as one polynomial for each tap, of the lowest degree at which the error of the fit
  /// is small beside `error()`, but with at most 18 terms. A tap is one of the `width` samples that
  /// an interpolation sums. The share of 0.15 is an empirical margin.
  Taps taps() const {
    const double allowed = 0.15 * error() * fourier(0.5 / pad_);
    for (int terms = 4;; terms += 2) {
      Taps candidate(width_, terms, *this);
      double weights[max_width], misfit = 0;
      candidate.weights(/*z=*/0.5, weights);  // A Chebyshev fit is worst at its ends.
      for (int tap = 0; tap < width_; ++tap) {
        misfit += std::abs(weights[tap] - double((*this)(width_ / 2.0L - tap)));
      }
      if (misfit <= allowed || terms >= 18) return candidate;
    }
  }

 private:
  int width_;
  double pad_;
  double beta_;
};

/// A Kaiser-Bessel window together with its `Taps`. Fitting the taps takes as long as a whole
/// drawing, so `get` caches them.
class AutoKernel {
 public:
  static std::shared_ptr<const AutoKernel> get(int width, double pad) {
    return global<Cache<AutoKernel, 64>>().get(width, pad);
  }

  AutoKernel(int width, double pad) : pad_(pad), window_(width, pad), taps_(window_.taps()) {}
  /// For `Cache`: whether this object can stand in for one constructed from these arguments.
  bool serves(int width, double pad) const { return width == taps_.width() && pad == pad_; }

  const Taps& taps() const { return taps_; }
  /// Element j is 1 / K~(j / size), for j = 0 ... `max_offset`: the factor for the pixels at +-j
  /// from the origin, before an FFT of length `size`.
  std::vector<double> compensation(Index max_offset, Index size) const {
    std::vector<double> factors(round_up_to_lanes(max_offset + 1));
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      for (Index j = 0; j <= max_offset; j += P::size)
        window_.inverse((P::lane_numbers() + double(j)) / double(size)).store(&factors[j]);
    });
    return factors;
  }

 private:
  double pad_;
  KaiserBessel window_;
  Taps taps_;
};

}  // namespace kresample::detail
