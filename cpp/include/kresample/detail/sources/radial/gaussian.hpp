// The Gaussian profile, with r in units of sigma:
//
//     I(r) = exp(-r^2 / 2) / (2 pi),    T(s) = exp(-2 pi^2 s).
//
// T is the Fourier transform, and s the squared frequency, in cycles per unit of r. `decay(x)` and
// `deep_decay(x)` are exp(-x); the caps of 1e3 lie where that is already 0. radial.hpp has the
// interface.
#pragma once

#include <cmath>
#include <memory>

#include "radial.hpp"

namespace kresample::detail {

class GaussianShape : public RadialShape {
 public:
  GaussianShape() : RadialShape({"Gaussian"}) {}

  RadialTransform transform(Grade /*grade*/) const override { return transform_by(Formula{}); }
  /// An upper bound on |T(s[i])| that never rises with s: here T itself.
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) { return deep_decay(at * float(rate)); });
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return 1; }

  /// The size of the bright core: here the half-light radius.
  double core() const override { return std::sqrt(2 * ln2); }
  double peak() const override { return 1 / (2 * pi); }
  /// An upper bound on I(r) that never rises with r: here I itself.
  double wing(double r) const override { return peak() * std::exp(-r * r / 2); }
  bool is_gaussian() const override { return true; }
  void brightness(const double* r_squared, int count, double* out) const override {
    map_block(r_squared, count, out,
              [](const auto& at) { return decay(min(at * 0.5, 1e3)) * (0.5 / pi); });
  }
  /// The flux within r.
  double enclosed(double r) const override { return -std::expm1(-r * r / 2); }

  double half_light_radius() const override { return core(); }
  double fwhm() const override { return 2 * core(); }

 private:
  static constexpr double rate = 2 * pi * pi;

  /// `value` is T, and `slope` is s dT/ds, for a SIMD vector of s.
  struct Formula {
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      return decay(min(s, T(1e3)) * T(rate));
    }
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      return value(s) * min(s, T(1e3)) * T(-rate);
    }
  };
};

inline Radial gaussian(double sigma) { return {std::make_shared<GaussianShape>(), sigma}; }

inline Radial gaussian(Radius radius) {
  return with_radius(std::make_shared<GaussianShape>(), radius);
}

}  // namespace kresample::detail
