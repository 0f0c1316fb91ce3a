// Special functions, good to double precision.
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

/// floor(log2 x) for a positive x that is not denormal, without a call.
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

inline double sinc(double x) { return std::abs(x) < 1e-9 ? 1 : sin_pi(x) / (pi * x); }

/// The coefficients of cos x + sin x.
inline constexpr auto taylor = [] {
  std::array<double, 22> terms{1};
  for (int n = 1; n < 22; ++n) terms[n] = terms[n - 1] / (n % 2 == 0 ? -n : n);
  return terms;
}();

/// exp(2 pi i turns).
template <class T, int L>
KRESAMPLE_INLINE void unit_phase(const Vec<T, L>& turns, Vec<T, L>& re, Vec<T, L>& im) {
  // Taylor series of half the angle, which is within a quarter turn; then the double angle.
  constexpr int degree = Format<T>::single ? 12 : 20;
  const Vec<T, L> angle = (turns - round(turns)) * T(pi), z = angle * angle;
  Vec<T, L> sine = T(taylor[degree + 1]), cosine = T(taylor[degree]);
  KRESAMPLE_UNROLL
  for (int n = degree - 2; n >= 0; n -= 2) {
    sine = mul_add(sine, z, T(taylor[n + 1]));
    cosine = mul_add(cosine, z, T(taylor[n]));
  }
  sine = sine * angle;
  re = (cosine - sine) * (cosine + sine);
  im = (sine + sine) * cosine;
}

/// sinc(u) sinc(v), for u, v >= 0.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> sinc_product(const Vec<T, L>& u, const Vec<T, L>& v) {
  using V = Vec<T, L>;
  constexpr int degree = Format<T>::single ? 12 : 20;
  V above = T(1), below = T(1);
  for (const V& own : {u, v}) {
    // Folded to within half a unit of zero, where sin(pi x) is the same.
    const V x = min(max(own, T(1e-9)), T(1e15)), turn = mul_add(round(x * T(0.5)), T(-2), x);
    const V near = max(min(turn, T(1) - turn), T(-1) - turn), z = near * near * T(pi * pi);
    V sum = T(taylor[degree + 1]);
    KRESAMPLE_UNROLL
    for (int n = degree - 1; n > 0; n -= 2) sum = mul_add(sum, z, T(taylor[n]));
    above = above * (sum * near);
    below = below * x;
  }
  return above / below;
}

/// 2^x for x <= 0. What is too small to square in this precision comes out as zero.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> power_of_two(const Vec<T, L>& x) {
  constexpr T lowest = Format<T>::single ? -60 : -500;
  constexpr int degree = Format<T>::single ? 7 : 13;
  const Vec<T, L> whole = round(max(x, lowest)), z = (x - whole) * T(ln2);
  Vec<T, L> sum = T(std::abs(taylor[degree]));
  KRESAMPLE_UNROLL
  for (int n = degree - 1; n >= 0; --n) sum = mul_add(sum, z, T(std::abs(taylor[n])));
  return if_less(lowest, x, sum * whole.as_exponent(), T(0));
}

/// exp(-x) for x >= 0.
template <class T, int L>
KRESAMPLE_INLINE Vec<T, L> decay(const Vec<T, L>& x) {
  return power_of_two(x * T(-1 / ln2));
}

/// log2(x), to 1e-7.
template <int L>
KRESAMPLE_INLINE Vec<float, L> rough_log2(const Vec<float, L>& x) {
  using V = Vec<float, L>;
  const V fraction = x.fraction(0) + 1.5F, t = (fraction - 1.41421356F) / (fraction + 1.41421356F);
  const V z = t * t, series = mul_add(mul_add(mul_add(z, 1 / 7.0F, 0.2F), z, 1 / 3.0F), z, 1.0F);
  return mul_add(series * t, float(2 / ln2), x.exponent() + 0.5F);
}

/// Si(x) - pi/2 for x >= 0, given cos x and sin x. Differences of Si at large x would lose the
/// digits that this keeps.
inline double sine_integral_excess(double x, double cosine, double sine) {
  if (x < 4) {
    double term = x, sum = x;
    for (int n = 3; n < 36; n += 2) {
      term *= -x * x / (n * (n - 1));
      sum += term / n;
    }
    return sum - pi / 2;
  }
  double f = 0, g = 0;  // The auxiliary functions.
  if (x < 42) {
    // The continued fraction of exp(ix) E1(ix) = g - i f, summed from its tail.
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

/// The modified Bessel function I0(x), from x^2.
inline long double bessel_i0(long double x_squared) {
  long double term = 1, sum = 1;
  for (int n = 1; std::abs(term) > 1e-20L * std::abs(sum); ++n) {
    term *= x_squared / (4.0L * n * n);
    sum += term;
  }
  return sum;
}

}  // namespace kresample::detail
