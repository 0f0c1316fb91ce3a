// The `auto` kernel: a Kaiser-Bessel window, with the samples compensated for it beforehand.
//
// Interpolating a DFT of size N multiplies the image by K~(x/N) and adds ghosts K~(j + x/N).
// Dividing the samples by K~(x/N) first removes the former exactly. The kernel then need not pass
// through the nodes, and is shaped for faint ghosts alone.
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

  /// The shape puts the end of the transform's main lobe just inside the nearest ghost.
  KaiserBessel(int width, double pad)
      : width_(width), pad_(pad), beta_(pi * std::sqrt(square(width * (1 - 0.5 / pad)) - 0.8)) {}

  /// Scaled by exp(-beta), as the transform is, to keep both near 1.
  long double operator()(long double t) const {
    const long double beta = beta_, x = 2 * t / width_;
    return std::exp(-beta) * bessel_i0(beta * beta * (1 - x * x));
  }

  double fourier(double nu) const {
    const double z = square(pi * width_ * nu), root = std::sqrt(std::abs(beta_ * beta_ - z));
    if (z >= beta_ * beta_) return width_ * std::exp(-beta_) * sinc(root / pi);
    // root - beta, without the cancellation.
    const double exponent = -z / (root + beta_);
    return width_ * std::exp(exponent) * -std::expm1(-2 * root) / (2 * root);
  }

  /// One over `fourier`, within its main lobe.
  template <int L>
  KRESAMPLE_INLINE Pack<L> inverse(const Pack<L>& nu) const {
    const Pack<L> z = nu * nu * square(pi * width_), root = sqrt(beta_ * beta_ - z);
    return root * (2.0 / width_) / (decay(z / (root + beta_)) * (1.0 - decay(root + root)));
  }

  /// The amplitude of the copy of the sample at x = nu N that lands at x + order N.
  double ghost(double nu, int order) const { return fourier(order + nu) / fourier(nu); }

  /// The most by which the compensation multiplies a sample: one in a corner.
  double boost() const { return square(fourier(0) / fourier(0.5 / pad_)); }

  /// A bound on the relative error for any one sample of a stamp, in two dimensions: the ghosts of
  /// both axes (a fit that the tests check), and rounding, which the compensation amplifies.
  double error() const {
    const double ghosts = (9 + 0.7 * width_) * std::pow(std::min(pad_, 64.0), 0.3) *
                          std::exp(-pi * width_ * std::sqrt(1 - 1 / pad_));
    return 2 * ghosts + 2e-16 * boost() + 4e-15;
  }

  /// The shortest polynomials whose own error is small beside the kernel's.
  Taps taps() const {
    const double allowed = 0.15 * error() * fourier(0.5 / pad_);
    for (int terms = 4;; terms += 2) {
      Taps candidate(width_, terms, *this);
      double weights[max_width], misfit = 0;
      candidate.weights(0.5, weights);  // A Chebyshev fit is worst at its ends.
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

/// A window with its taps. Fitting them takes as long as a whole drawing, so they are kept.
class AutoKernel {
 public:
  static std::shared_ptr<const AutoKernel> get(int width, double pad) {
    return global<Cache<AutoKernel, 64>>().get(width, pad);
  }

  AutoKernel(int width, double pad) : pad_(pad), window_(width, pad), taps_(window_.taps()) {}
  bool serves(int width, double pad) const { return width == taps_.width() && pad == pad_; }

  const Taps& taps() const { return taps_; }
  /// What the samples 0 ... `reach` pixels from the origin are multiplied by, before an FFT of
  /// `size`.
  std::vector<double> compensation(Index reach, Index size) const {
    std::vector<double> factors(whole_packs(reach + 1));
    vectorised([&](auto lanes) {
      using P = Pack<lanes.value>;
      for (Index j = 0; j <= reach; j += P::size)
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
