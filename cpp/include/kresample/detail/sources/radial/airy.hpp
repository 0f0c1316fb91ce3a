// The Airy PSF of a circular pupil with a central obscuration, with r in units of lambda / D. With
// e the obscured fraction of the diameter, and x = pi r,
//
//     I(r) = peak [2 (J1(x) - e J1(e x)) / (x (1 - e^2))]^2.
//
// The transform T is the autocorrelation of the pupil, and is zero from the frequency |u| = 1 on.
// s = |u|^2, with u in cycles per unit of r. radial.hpp has the interface.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "../../base/gauss_rule.hpp"
#include "../../base/polynomial.hpp"
#include "radial.hpp"

namespace kresample::detail {

/// S(x) = acos x - x sqrt(1 - x^2): the area of the part of the unit disc beyond a chord at x. For
/// 0 <= x <= 1, S is (1 - x)^(3/2) times a smooth function, which one polynomial fits.
/// S(-x) = pi - S(x), and S is 0 for x > 1.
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
    // Even and odd powers are summed apart, which halves the chain of dependent operations.
    V even = coefficients_[terms - 2], odd = coefficients_[terms - 1];
    KRESAMPLE_UNROLL
    for (int k = terms - 4; k >= 0; k -= 2) {
      even = mul_add(even, z * z, coefficients_[k]);
      odd = mul_add(odd, z * z, coefficients_[k + 1]);
    }
    const V area = mul_add(odd, z, even) * rest * sqrt(rest);
    return if_less(x, T(0), T(pi) - area, area);
  }

 private:
  static constexpr int terms = Format<T>::single ? 8 : 20;
  T coefficients_[terms];
};

class AiryShape : public RadialShape {
 public:
  /// An obscuration below 1e-9 counts as none, because `Formula` divides by e.
  explicit AiryShape(double obscuration)
      : RadialShape({"Airy", {obscuration}}), obscuration_(obscuration < 1e-9 ? 0 : obscuration) {}

  RadialTransform transform(Grade /*grade*/) const override {
    return transform_by(Formula{obscuration_, open_fraction()});
  }
  /// An upper bound on |T(s[i])| that never rises with s, in which 0.23 is empirical:
  /// min(1, (1 + 0.23 |u|) (1 - |u|)^(3/2) / (1 - e^2)).
  void bound(const float* s, int count, float* out) const override {
    const auto gain = float(1 / open_fraction());
    map_block(s, count, out, [&](const auto& at) {
      const auto k = sqrt(min(at, 1.0F)), rest = (1.0F - min(at, 1.0F)) / (k + 1.0F);
      return min(mul_add(k, 0.23F, 1.0F) * rest * sqrt(rest) * gain, 1.0F);
    });
  }
  /// A lower bound on |T| / `bound`, with empirical constants. The transform of an obscured pupil
  /// falls to a plateau, at about (1 - e) / 3.
  double least_share_of_bound() const override { return std::min(0.2, 0.3 * (1 - obscuration_)); }
  /// For a thin annulus, T is a small difference of large areas, and floats lose too many digits.
  bool is_accurate_in_floats() const override { return obscuration_ <= 0.8; }

  /// Roughly the half-light radius, which is 0.535 without obscuration. The rise with e is
  /// empirical.
  double core() const override { return 0.535 / (1 - std::min(obscuration_, 0.5)); }
  double peak() const override { return pi * open_fraction() / 4; }
  /// The large-r asymptote of I(r) with the rings averaged out, capped at the peak.
  double wing(double r) const override {
    return std::min(peak(), 1 / ((1 - obscuration_) * pi * pi * pi * r * r * r));
  }
  /// The oscillations of I about `wing`, each as {cycles per unit of r, amplitude / `wing`}. They
  /// come from the kinks of T, at the shifts where the edges of two pupils touch.
  Rings rings() const override {
    const double e = obscuration_, unit = 1 / (1 + e), cross = 2 * std::sqrt(e) * unit;
    return {{{1, unit}, {e, e * unit}, {(1 - e) / 2, cross}, {(1 + e) / 2, cross}}};
  }
  void brightness(const double* r_squared, int count, double* out) const override {
    for (int i = 0; i < count; ++i) out[i] = brightness_at(std::sqrt(r_squared[i]));
  }
  /// The flux within r. Integrates 2 pi r I(r) by 8-point Gauss-Legendre quadrature, on panels at
  /// most half a ring wide. The rule's nodes `at` are in [-1, 1], and its weights `mass` sum to 1.
  double enclosed(double r) const override {
    const double panels = std::ceil(2 * r), half = r / panels / 2;
    require(panels < 1e5, "the obscuration is too near 1 for a half-light radius");
    const QuadratureRule& rule = legendre_rule<8>();
    double sum = 0;
    for (int panel = 0; panel < int(panels); ++panel) {
      check_interrupt(/*cost=*/100);
      for (std::size_t node = 0; node < rule.at.size(); ++node) {
        const double radius = (2 * panel + 1 + rule.at[node]) * half;
        sum += 2 * pi * radius * brightness_at(radius) * rule.mass[node] * 2 * half;
      }
    }
    return sum;
  }

 private:
  double brightness_at(double r) const {
    const double x = pi * r;
    return x < 1e-8 ? peak()
                    : peak() * square(2 * (::j1(x) - obscuration_ * ::j1(obscuration_ * x)) /
                                      (x * open_fraction()));
  }

  /// At the frequency k = sqrt(s), two pupils of unit radius are 2 k apart. Two discs overlap in
  /// one circular segment of each, so with S from `DiscSegment` and d = (1 - e^2) / (4 k),
  ///
  ///     T = 2 [S(k) + e^2 S(k / e) - S(k + d) - e^2 S((k - d) / e)] / (pi (1 - e^2)).
  struct Formula {
    double e, open_fraction;
    const DiscSegment<float>* singles = &global<DiscSegment<float>>();
    const DiscSegment<double>* doubles = &global<DiscSegment<double>>();

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      const auto& segment = *std::get<const DiscSegment<T>*>(std::pair(singles, doubles));
      const Vec<T, L> k = sqrt(max(min(s, T(1)), T(1e-36)));
      Vec<T, L> area = segment(k);
      // For k >= (1 + e) / 2, neither obscuration overlaps the other pupil, and only S(k) is left.
      if (e > 0 && (-k).largest() > T(-(1 + e) / 2)) {
        const Vec<T, L> offset = T(open_fraction / 4) / k, inverse = T(1 / e);
        area = mul_add(segment(k * inverse) - segment((k - offset) * inverse), T(e * e),
                       area - segment(k + offset));
      }
      return area * T(2 / (pi * open_fraction));
    }

    /// s dT/ds. As two discs move apart, their overlap shrinks at a rate equal to the length of
    /// their common chord. The three roots are for disc and obscuration, two discs, and two
    /// obscurations.
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      const Vec<T, L> at = min(s, T(1));
      const auto root = [](const Vec<T, L>& x) { return sqrt(max(x, T(0))); };
      const auto crossing = (at - T(square(1 - e) / 4)) * (T(square(1 + e) / 4) - at);
      return (root(crossing) * T(2) - root(at * (T(1) - at)) - root(at * (T(e * e) - at))) *
             T(2 / (pi * open_fraction));
    }
  };

  /// 1 - e^2: the unobscured fraction of the pupil's area.
  double open_fraction() const { return (1 - obscuration_) * (1 + obscuration_); }

  double obscuration_;
};

inline Radial airy(Radius radius, double obscuration) {
  require(obscuration >= 0 && obscuration < 1, "obscuration must be from 0 to below 1, not ",
          obscuration);
  return with_radius(std::make_shared<AiryShape>(obscuration), radius);
}

}  // namespace kresample::detail
