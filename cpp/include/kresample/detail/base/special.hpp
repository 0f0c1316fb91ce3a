// Elementary and special functions. The scalar functions are accurate to double precision. Those
// that take a `Vec` work on each lane of a SIMD vector, to the precision of its type unless they
// say otherwise.
#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>

#include "../../geometry.hpp"
#include "packs.hpp"

namespace kresample::detail {

inline constexpr double ln2 = 0.69314718055994530942;

/// floor(log2 x) for a positive x that is not denormal, read from the bits without a library call.
inline int exponent_of(double x) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &x, sizeof bits);
  return int(bits >> 52) - 1023;
}

/// sin(pi x), exactly zero at integers.
inline double sin_pi(double x) {
  const double whole = std::nearbyint(x);
  const double value = std::sin(pi * (x - whole));
  return whole == 2 * std::nearbyint(whole / 2) ? value : -value;
}

inline double cos_pi(double x) { return sin_pi(0.5 - std::abs(x - 2 * std::nearbyint(x / 2))); }

/// sin(pi x) / (pi x).
inline double sinc(double x) { return std::abs(x) < 1e-9 ? 1 : sin_pi(x) / (pi * x); }

/// The Taylor coefficients of cos x + sin x, which are +-1 / n!. Their magnitudes serve for exp x.
inline constexpr auto sin_cos_series = [] {
  std::array<double, 22> terms{1};
  for (int n = 1; n < 22; ++n) terms[n] = terms[n - 1] / (n % 2 == 0 ? -n : n);
  return terms;
}();

/// Sets re + i im = exp(2 pi i turns).
template <class T, int L>
KRESAMPLE_INLINE void unit_phase(const Vec<T, L>& turns, Vec<T, L>& re, Vec<T, L>& im) {
  // Sum the Taylor series at half the angle, which is within +-pi/2, and then apply the
  // double-angle formulas.
  constexpr int degree = Format<T>::single ? 12 : 20;
  const Vec<T, L> angle = (turns - round(turns)) * T(pi), z = angle * angle;
  Vec<T, L> sine = T(sin_cos_series[degree + 1]), cosine = T(sin_cos_series[degree]);
  KRESAMPLE_UNROLL
  for (int n = degree - 2; n >= 0; n -= 2) {
    sine = mul_add(sine, z, T(sin_cos_series[n + 1]));
    cosine = mul_add(cosine, z, T(sin_cos_series[n]));
  }
  sine = sine * angle;
  re = (cosine - sine) * (cosine + sine);
  im = (sine + sine) * cosine;
}

/// sinc(u) sinc(v) for u, v >= 0, with a single division.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> sinc_product(const Vec<T, L>& u, const Vec<T, L>& v) {
  using V = Vec<T, L>;
  constexpr int degree = Format<T>::single ? 12 : 20;
  V numerator = T(1), denominator = T(1);
  for (const V& argument : {u, v}) {
    // Reduce x to the point within +-1/2 that has the same sin(pi x).
    const V x = min(max(argument, T(1e-9)), T(1e15)),
            modulo_two = mul_add(round(x * T(0.5)), T(-2), x);
    const V reduced = max(min(modulo_two, T(1) - modulo_two), T(-1) - modulo_two),
            z = reduced * reduced * T(pi * pi);
    V sum = T(sin_cos_series[degree + 1]);
    KRESAMPLE_UNROLL
    for (int n = degree - 1; n > 0; n -= 2) sum = mul_add(sum, z, T(sin_cos_series[n]));
    numerator = numerator * (sum * reduced);
    denominator = denominator * x;
  }
  return numerator / denominator;
}

/// 2^x, for any x at which the result does not overflow. A result below 2^-60 in floats, or 2^-500
/// in doubles, is flushed to zero, so that its square cannot be denormal.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> power_of_two(const Vec<T, L>& x) {
  constexpr T lowest = Format<T>::single ? -60 : -500;
  constexpr int degree = Format<T>::single ? 7 : 13;
  const Vec<T, L> whole = round(max(x, lowest)), z = (x - whole) * T(ln2);
  Vec<T, L> sum = T(std::abs(sin_cos_series[degree]));
  KRESAMPLE_UNROLL
  for (int n = degree - 1; n >= 0; --n) sum = mul_add(sum, z, T(std::abs(sin_cos_series[n])));
  return if_less(lowest, x, sum * whole.as_exponent(), T(0));
}

/// exp(-x) for x >= 0. Tiny results are flushed to zero, as in `power_of_two`.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> decay(const Vec<T, L>& x) {
  return power_of_two(x * T(-1 / ln2));
}

/// log2(x) for x > 0, to 1e-7. The series is that of atanh t, with t = (m - sqrt 2) / (m + sqrt 2)
/// for the mantissa m.
template <int L>
KRESAMPLE_INLINE Vec<float, L> rough_log2(const Vec<float, L>& x) {
  using V = Vec<float, L>;
  // `fraction(0)` is m - 1.5, and `exponent()` is floor(log2 x). The 0.5 below is log2(sqrt 2).
  const V fraction = x.fraction(0) + 1.5F, t = (fraction - 1.41421356F) / (fraction + 1.41421356F);
  const V z = t * t, series = mul_add(mul_add(mul_add(z, 1 / 7.0F, 0.2F), z, 1 / 3.0F), z, 1.0F);
  return mul_add(series * t, float(2 / ln2), x.exponent() + 0.5F);
}

/// Si(x) - pi/2 for x >= 0, given cos x and sin x. Si tends to pi/2, so differences of Si itself
/// would lose digits at large x. The method is the power series below x = 4, a continued fraction
/// below 42, and the asymptotic series beyond.
inline double sine_integral_excess(double x, double cosine, double sine) {
  if (x < 4) {
    double term = x, sum = x;
    for (int n = 3; n < 36; n += 2) {
      term *= -x * x / (n * (n - 1));
      sum += term / n;
    }
    return sum - pi / 2;
  }
  double f = 0, g = 0;  // The auxiliary functions: Si(x) = pi/2 - f cos x - g sin x.
  if (x < 42) {
    // The continued fraction of exp(ix) E1(ix) = g - i f, summed from its tail. The depth is
    // empirical.
    std::complex<double> tail = 0;
    for (int n = 8 + int(220 / x); n >= 0; --n) {
      const std::complex<double> below = std::complex<double>(2 * n + 1, x) - tail;
      tail =
          std::conj(below) * (std::max(1, n * n) / (square(below.real()) + square(below.imag())));
    }
    g = tail.real();
    f = -tail.imag();
  } else {
    const double inverse = 1 / x;
    double term = inverse;
    for (int n = 1; n < 42 && std::abs(term) > 1e-17 * inverse; n += 2) {
      f += term;
      term *= n * inverse;
      g += term;
      term *= -(n + 1) * inverse;
    }
  }
  return -f * cosine - g * sine;
}

/// The integral of sinc from 0 to x: Si(pi x) / pi.
inline double sinc_integral(double x) {
  const double t = std::abs(x);
  return std::copysign(0.5 + sine_integral_excess(pi * t, cos_pi(t), sin_pi(t)) / pi, x);
}

/// The modified Bessel function I0(x), by its power series. The argument is x^2.
inline long double bessel_i0(long double x_squared) {
  long double term = 1, sum = 1;
  for (int n = 1; std::abs(term) > 1e-20L * std::abs(sum); ++n) {
    term *= x_squared / (4.0L * n * n);
    sum += term;
  }
  return sum;
}

}  // namespace kresample::detail
