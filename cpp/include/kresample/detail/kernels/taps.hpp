// A compact interpolation kernel K in the form that the inner loops evaluate fastest. A tap is one
// of the `width` samples that contribute to an interpolated value, and each tap's weight is a
// polynomial in the fractional position.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "../base/polynomial.hpp"
#include "tables.hpp"

namespace kresample::detail {

/// The nearest-neighbour kernel: a top-hat of unit width, which is also the response of a pixel.
inline Kernel nearest_kernel() { return Kernel({Family::nearest, /*order=*/0}); }

/// To interpolate at t, let z = t - floor(t) - 1/2. Tap j = 0 ... width - 1 is the sample at
/// floor(t) - width/2 + 1 + j, and its weight is the polynomial
///
///     p_j(z) = K(z + (width - 1) / 2 - j).
///
/// K is even, so p_(width - 1 - j)(z) = p_j(-z), and only the first half of the taps are stored.
class Taps {
 public:
  static constexpr int max_width = 2 * max_lanczos_order;
  /// For |z| below this, the nearest-neighbour kernel gives 1/2 to both samples. An exact
  /// half-pixel shift may have been rounded in a change of units.
  static constexpr double tie = 1e-12;

  /// Fits polynomials with `terms` coefficients to `kernel(x)`. `width` and `terms` are even.
  template <class Function>
  Taps(int width, int terms, const Function& kernel)
      : width_(width), terms_(terms), coefficients_(std::size_t(width / 2) * terms) {
    const PolynomialFit fit(terms);
    for (int tap = 0; tap < width / 2; ++tap) {
      fit([&](long double z) { return kernel(z + (width - 1) / 2.0L - tap); },
          &coefficients_[std::size_t(tap) * terms]);
    }
    singles_.assign(coefficients_.begin(), coefficients_.end());
  }

  /// Fits any kernel but the sinc, to rounding error. `points()` is the kernel's width. A Lanczos
  /// kernel (`order` > 0) gets the most terms. The others are polynomials of degree `points()` - 1.
  explicit Taps(Kernel kernel)
      : Taps(std::max(2, int(kernel.points())),
             id_of(kernel).order > 0 ? PolynomialFit::most_terms : int(kernel.points() + 1) / 2 * 2,
             [&](long double x) { return kernel(double(x)); }) {
    nearest_ = id_of(kernel).family == Family::nearest;
  }

  int width() const { return width_; }
  int terms() const { return terms_; }
  /// False for the nearest-neighbour kernel, which jumps halfway between samples.
  bool is_polynomial() const { return !nearest_; }
  /// [tap < width / 2][power of z < terms], in precision T.
  template <class T>
  const T* coefficients() const {
    return std::get<const T*>(std::pair(coefficients_.data(), singles_.data()));
  }

  /// Sets out[j] = p_j(z) for all `width` taps.
  void weights(double z, double* out) const {
    if (nearest_) {
      out[0] = std::abs(z) < tie ? 0.5 : double(z < 0);
      out[1] = 1 - out[0];
      return;
    }
    const double* c = coefficients_.data();
    for (int tap = 0; tap < width_ / 2; ++tap, c += terms_) {
      double even = 0, odd = 0;
      for (int k = terms_ - 2; k >= 0; k -= 2) {
        even = even * (z * z) + c[k];
        odd = odd * (z * z) + c[k + 1];
      }
      out[tap] = even + z * odd;
      out[width_ - 1 - tap] = even - z * odd;
    }
  }

 private:
  int width_;
  int terms_;
  bool nearest_ = false;
  std::vector<double> coefficients_;
  std::vector<float> singles_;
};

}  // namespace kresample::detail
