// An Airy PSF's transform: the autocorrelation of an annular pupil.
#pragma once

#include <algorithm>
#include <cmath>

#include "../base/polynomial.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

/// The area that a chord at x cuts off the unit disc, acos x - x sqrt(1 - x^2). For x >= 0 it is
/// (1 - x)^(3/2) times a function that one polynomial fits.
template <class T>
class DiscSegment {
 public:
  DiscSegment() {
    double fit[terms];
    PolynomialFit{terms}(
        [](long double z) {
          const long double x = z + 0.5L, rest = 1 - x;
          return (std::acos(x) - x * std::sqrt(rest * (1 + x))) / (rest * std::sqrt(rest));
        },
        fit);
    std::copy_n(fit, terms, coefficients_);
  }

  template <class V>
  KRESAMPLE_INLINE V operator()(const V& x) const {
    const V rest = max(T(1) - abs(x), T(0)), z = T(0.5) - rest;
    V sum = coefficients_[terms - 1];
    KRESAMPLE_UNROLL
    for (int k = terms - 2; k >= 0; --k) sum = mul_add(sum, z, coefficients_[k]);
    const V area = sum * rest * sqrt(rest);
    return if_less(x, T(0), T(pi) - area, area);
  }

 private:
  static constexpr int terms = Format<T>::single ? 8 : 20;
  T coefficients_[terms];
};

/// At squared frequencies `s`. Two discs overlap in a segment of each.
template <class V, class T>
KRESAMPLE_INLINE void airy_transform(double obscuration, const T* s, int count, T* out) {
  const DiscSegment<T>& segment = global<DiscSegment<T>>();
  const double e = obscuration < 1e-9 ? 0 : obscuration, open = (1 - e) * (1 + e);
  const T hole = T(e * e), inverse = T(e > 0 ? 1 / e : 0), scale = T(2 / (pi * open));
  for (int i = 0; i < count; i += V::size) {
    const V k = sqrt(max(V::load(s + i), T(1e-36)));
    V area = segment(k);
    if (e > 0) {
      const V offset = T(open / 4) / k;
      area = mul_add(segment(k * inverse) - segment((k - offset) * inverse), hole,
                     area - segment(k + offset));
    }
    (area * scale).store(out + i);
  }
}

/// A falling function that is nowhere below the transform.
inline double airy_bound(double obscuration, double k) {
  const double rest = std::max(0.0, 1 - k);
  return std::min(1.0, (1 + 0.21 * k) * rest * std::sqrt(rest) / (1 - square(obscuration)));
}

}  // namespace kresample::detail
