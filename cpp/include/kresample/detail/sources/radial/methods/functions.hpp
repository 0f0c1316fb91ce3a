// The special functions of round profiles.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>

#include "../../../base/roots.hpp"
#include "../../../base/special.hpp"

namespace kresample::detail {

/// log x for x > 0, to rounding even where x is near 1.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> logarithm(const Vec<T, L>& x) {
  constexpr int last = Format<T>::single ? 9 : 21;
  const Vec<T, L> octave = (x * T(1.4142135623730951)).exponent();
  const Vec<T, L> rest = x * (-octave).as_exponent(), t = (rest - T(1)) / (rest + T(1)), z = t * t;
  Vec<T, L> sum = T(2.0 / last);
  KRESAMPLE_UNROLL
  for (int n = last - 2; n > 0; n -= 2) sum = mul_add(sum, z, T(2.0 / n));
  return mul_add(octave, T(ln2), sum * t);
}

/// (1 + x)^-power, for x >= 0 and power > 0.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> falling_power(const Vec<T, L>& x, double power) {
  constexpr T largest = Format<T>::single ? T(1e30) : T(1e300);
  const Vec<T, L> sum = min(x, largest) + T(1), lost = min(x, T(1)) - min(sum - T(1), T(1));
  return decay(min((logarithm(sum) + lost / sum) * T(power), T(1e3)));
}

/// The integral of t^(a - 1) exp(-x t) from 0 to 1: the incomplete gamma function, over x^a.
inline double scaled_gamma(double a, double x) {
  if (x > 40 + 3 * a) return std::tgamma(a) * std::pow(x, -a);  // It is complete, to rounding.
  double term = 1 / a, sum = term;
  for (int j = 1; term > 1e-17 * sum; ++j) sum += term *= x / (a + j);
  return sum * std::exp(-x);
}

/// log Gamma(z) away from the poles, up to whole turns: Stirling's series, after a shift.
inline std::complex<double> log_gamma(std::complex<double> z) {
  std::complex<double> shifts = 1, series = 0;
  for (; std::norm(z) < 144; z += 1) shifts *= z;
  const std::complex<double> inverse = std::conj(z) / std::norm(z);
  for (const double term :
       {-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360, 1.0 / 12})
    series = series * (inverse * inverse) + term;
  const auto log = [](std::complex<double> w) {  // The library's takes pains near |w| = 1.
    return std::complex<double>(std::log(std::norm(w)) / 2, std::arg(w));
  };
  return (z - 0.5) * log(z) - z + series * inverse + std::log(2 * pi) / 2 - log(shifts);
}

/// exp(z) K_order(z) for z > 0 and a modest order: the trapezoid rule for the integral of
/// exp(-z (cosh t - 1)) cosh(order t).
inline double scaled_bessel_k(double order, double z) {
  const double step = 1 / std::sqrt(22 + 3 * std::abs(order) + 2.2 * z);  // For rounding.
  const double half_growth = std::exp(step / 2), growth = std::exp(order * step);
  double sum = 0.5, half = 1, whole = 1, term = 1;
  while (term > 1e-17 * sum) {
    half *= half_growth;
    whole *= growth;
    term = std::exp(-z / 2 * square(half - 1 / half)) * (whole + 1 / whole) / 2;
    sum += term;
  }
  return sum * step;
}

/// The log of 2 (z/2)^order K_order(z) / Gamma(order), which falls from 1 at z = 0.
inline double log_matern(double order, double z) {
  return order * std::log(z / 2) - z + std::log(2 * scaled_bessel_k(order, z) / std::tgamma(order));
}

}  // namespace kresample::detail
