// The exponential disc, I(r) = peak exp(-b r), with r in units of the half-light radius. It is the
// Sersic profile with n = 1, whose transform T has a closed form. s is the squared frequency, in
// cycles per unit of r. radial.hpp has the interface.
#pragma once

#include <memory>

#include "sersic.hpp"

namespace kresample::detail {

class ExponentialShape : public SersicShape {
 public:
  ExponentialShape() : SersicShape(/*n=*/1, "Exponential") {}

  RadialTransform transform(Grade /*grade*/) const override { return transform_by(Formula{}); }
  /// An upper bound on |T(s[i])| that never rises with s: here T itself.
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) { return Formula{}.value(at); });
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return 1; }
  /// Sets out[i] = I at r^2 = r_squared[i]. `decay(x)` is exp(-x), and gives 0 long before x = 1e3.
  void brightness(const double* r_squared, int count, double* out) const override {
    map_block(r_squared, count, out, [height = peak()](const auto& at) {
      return decay(min(sqrt(at) * Formula::b, 1e3)) * height;
    });
  }

 private:
  /// T = (1 + k^2 / b^2)^(-3/2) = (1 + rate s)^(-3/2), where k^2 = 4 pi^2 s. `slope` is s dT/ds.
  /// This b puts half of the flux within r = 1. s is capped so that no product overflows a float.
  struct Formula {
    static constexpr double b = 1.6783469900166607, rate = 4 * pi * pi / (b * b);

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      const Vec<T, L> sum = mul_add(min(s, T(1e22)), T(rate), T(1));
      return T(1) / (sum * sqrt(sum));
    }
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      const Vec<T, L> x = min(s, T(1e22)) * T(rate);
      return value(s) * T(-1.5) * (x / (x + T(1)));
    }
  };
};

inline Radial exponential(Radius radius) {
  return with_radius(std::make_shared<ExponentialShape>(), radius);
}

}  // namespace kresample::detail
