// Special functions that the circularly symmetric profiles need: logarithms and powers of SIMD
// vectors, and gamma and Bessel functions of scalars.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>

#include "../../../base/roots.hpp"
#include "../../../base/special.hpp"

namespace kresample::detail {

/// log x for x > 0, accurate to rounding even near x = 1. With x = 2^octave m and m within a factor
/// sqrt(2) of 1, it sums the series of log m = 2 atanh t, where t = (m - 1) / (m + 1).
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> logarithm(const Vec<T, L>& x) {
  constexpr int last = Format<T>::single ? 9 : 21;
  // `exponent()` is floor(log2), and `as_exponent()` is 2 to the given power.
  const Vec<T, L> octave = (x * T(1.4142135623730951)).exponent();
  const Vec<T, L> m = x * (-octave).as_exponent(), t = (m - T(1)) / (m + T(1)), z = t * t;
  Vec<T, L> sum = T(2.0 / last);
  KRESAMPLE_UNROLL
  for (int n = last - 2; n > 0; n -= 2) sum = mul_add(sum, z, T(2.0 / n));
  return mul_add(octave, T(ln2), sum * t);
}

/// (1 + x)^-power, for x >= 0 and power > 0. The rounding error of 1 + x is added back to the
/// logarithm, because a large power would magnify that error.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> falling_power(const Vec<T, L>& x, double power) {
  constexpr T largest = Format<T>::single ? T(1e30) : T(1e300);
  const Vec<T, L> sum = min(x, largest) + T(1),
                  rounding_error = min(x, T(1)) - min(sum - T(1), T(1));
  // `decay(y)` is exp(-y), and gives 0 long before y = 1e3.
  return decay(min((logarithm(sum) + rounding_error / sum) * T(power), T(1e3)));
}

/// gamma(a, x) / x^a, where gamma is the lower incomplete gamma function. This equals the integral
/// of t^(a - 1) exp(-x t) from 0 to 1.
inline double scaled_incomplete_gamma(double a, double x) {
  // For such large x, gamma(a, x) is Gamma(a) to rounding.
  if (x > 40 + 3 * a) return std::tgamma(a) * std::pow(x, -a);
  double term = 1 / a, sum = term;
  for (int j = 1; term > 1e-17 * sum; ++j) sum += term *= x / (a + j);
  return sum * std::exp(-x);
}

/// log Gamma(z) away from the poles, up to a multiple of 2 pi i. Gamma(z + 1) = z Gamma(z) moves z
/// out to |z| >= 12, where Stirling's series is used.
inline std::complex<double> log_gamma(std::complex<double> z) {
  std::complex<double> shifts = 1, series = 0;
  for (; std::norm(z) < 144; z += 1) shifts *= z;
  const std::complex<double> inverse = std::conj(z) / std::norm(z);
  for (const double term :
       {-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12})
    series = series * (inverse * inverse) + term;
  // std::log of a complex number is slow, because it takes extra care near |w| = 1.
  const auto log = [](std::complex<double> w) {
    return std::complex<double>(std::log(std::norm(w)) / 2, std::arg(w));
  };
  return (z - 0.5) * log(z) - z + series * inverse + std::log(2 * pi) / 2 - log(shifts);
}

/// exp(z) K_order(z), where K is the modified Bessel function, for z > 0 and a modest order. It
/// applies the trapezoid rule to the integral of exp(-z (cosh t - 1)) cosh(order t) over t > 0.
inline double scaled_bessel_k(double order, double z) {
  // This step makes the error of the rule as small as rounding.
  const double step = 1 / std::sqrt(22 + 3 * std::abs(order) + 2.2 * z);
  const double half_growth = std::exp(step / 2), growth = std::exp(order * step);
  double sum = 0.5, exp_half_t = 1, exp_order_t = 1, term = 1;
  while (term > 1e-17 * sum) {
    exp_half_t *= half_growth;
    exp_order_t *= growth;
    term = std::exp(-z / 2 * square(exp_half_t - 1 / exp_half_t)) *
           (exp_order_t + 1 / exp_order_t) / 2;
    sum += term;
  }
  return sum * step;
}

/// log M(z), for the Matern function M(z) = 2 (z/2)^order K_order(z) / Gamma(order). M falls from 1
/// at z = 0 toward 0.
inline double log_matern(double order, double z) {
  return order * std::log(z / 2) - z + std::log(2 * scaled_bessel_k(order, z) / std::tgamma(order));
}

}  // namespace kresample::detail
