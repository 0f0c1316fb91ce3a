// An Airy PSF, in units of lambda / D. Its transform is the autocorrelation of an annular pupil.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "../../base/gauss_rule.hpp"
#include "../../base/polynomial.hpp"
#include "radial.hpp"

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
    V even = coefficients_[terms - 2], odd = coefficients_[terms - 1];  // Two short chains.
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
  explicit AiryShape(double obscuration)
      : RadialShape({"Airy", {obscuration}}), hole_(obscuration < 1e-9 ? 0 : obscuration) {}

  RadialTransform transform(Grade /*grade*/) const override {
    return transform_by(Formula{hole_, open()});
  }
  void bound(const float* s, int count, float* out) const override {
    const auto gain = float(1 / open());
    map_block(s, count, out, [&](const auto& at) {
      const auto k = sqrt(min(at, 1.0F)), rest = (1.0F - min(at, 1.0F)) / (k + 1.0F);
      return min(mul_add(k, 0.23F, 1.0F) * rest * sqrt(rest) * gain, 1.0F);
    });
  }
  /// An obscured pupil's transform sinks to a plateau, of about a third of the ring's width.
  double dip() const override { return std::min(0.2, 0.3 * (1 - hole_)); }
  /// The transform of a thin ring is a small difference of large discs.
  bool suits_floats() const override { return hole_ <= 0.8; }

  double core() const override { return 0.535 / (1 - std::min(hole_, 0.5)); }
  double peak() const override { return pi * open() / 4; }
  double wing(double r) const override {
    return std::min(peak(), 1 / ((1 - hole_) * pi * pi * pi * r * r * r));
  }
  /// They come from the kinks of the transform, where the edges of two shifted pupils touch.
  Rings rings() const override {
    const double e = hole_, unit = 1 / (1 + e), cross = 2 * std::sqrt(e) * unit;
    return {{{1, unit}, {e, e * unit}, {(1 - e) / 2, cross}, {(1 + e) / 2, cross}}};
  }
  void brightness(const double* r_squared, int count, double* out) const override {
    for (int i = 0; i < count; ++i) out[i] = at(std::sqrt(r_squared[i]));
  }
  /// Gauss's rule, over each half of a ring.
  double enclosed(double r) const override {
    const double panels = std::ceil(2 * r), half = r / panels / 2;
    require(panels < 1e5, "the obscuration is too near 1 for a half-light radius");
    const Masses& rule = legendre_rule<8>();
    double sum = 0;
    for (int panel = 0; panel < int(panels); ++panel) {
      check_interrupt(100);
      for (std::size_t node = 0; node < rule.at.size(); ++node) {
        const double radius = (2 * panel + 1 + rule.at[node]) * half;
        sum += 2 * pi * radius * at(radius) * rule.mass[node] * 2 * half;
      }
    }
    return sum;
  }

 private:
  double at(double r) const {
    const double x = pi * r;
    return x < 1e-8 ? peak()
                    : peak() * square(2 * (::j1(x) - hole_ * ::j1(hole_ * x)) / (x * open()));
  }

  /// Two discs overlap in a segment of each.
  struct Formula {
    double hole, open;
    const DiscSegment<float>* singles = &global<DiscSegment<float>>();
    const DiscSegment<double>* doubles = &global<DiscSegment<double>>();

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      const auto& segment = *std::get<const DiscSegment<T>*>(std::pair(singles, doubles));
      const Vec<T, L> k = sqrt(max(min(s, T(1)), T(1e-36)));
      Vec<T, L> area = segment(k);
      // Farther out, neither hole lies on the other pupil.
      if (hole > 0 && (-k).largest() > T(-(1 + hole) / 2)) {
        const Vec<T, L> offset = T(open / 4) / k, inverse = T(1 / hole);
        area = mul_add(segment(k * inverse) - segment((k - offset) * inverse), T(hole * hole),
                       area - segment(k + offset));
      }
      return area * T(2 / (pi * open));
    }

    /// An overlap shrinks at the rate of its chord's length.
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      const Vec<T, L> at = min(s, T(1));
      const auto root = [](const Vec<T, L>& x) { return sqrt(max(x, T(0))); };
      const auto crossing = (at - T(square(1 - hole) / 4)) * (T(square(1 + hole) / 4) - at);
      return (root(crossing) * T(2) - root(at * (T(1) - at)) - root(at * (T(hole * hole) - at))) *
             T(2 / (pi * open));
    }
  };

  /// The share of the pupil's area.
  double open() const { return (1 - hole_) * (1 + hole_); }

  double hole_;
};

inline Radial airy(Radius radius, double obscuration) {
  require(obscuration >= 0 && obscuration < 1, "obscuration must be from 0 to below 1, not ",
          obscuration);
  return sized(std::make_shared<AiryShape>(obscuration), radius);
}

}  // namespace kresample::detail
