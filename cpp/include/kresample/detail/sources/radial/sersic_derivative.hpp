// The derivative dI/dn of a Sersic profile I = peak exp(-b r^(1/n)) with respect to its index, at
// fixed flux and half-light radius. r is in units of the half-light radius, and the parameter is n.
// The total flux of the derivative is zero. s is the squared frequency, in cycles per unit of r.
// radial.hpp has the interface.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "sersic.hpp"

namespace kresample::detail {

/// With x = r^(1/n),
///
///     dI/dn = I (d log(peak)/dn - x db/dn + (b / n) x log x).
///
/// The two derivatives in this formula, the transform and the enclosed flux are all finite
/// differences over six neighbouring indices, `terms_`.
class SersicDerivativeShape : public RadialShape {
 public:
  explicit SersicDerivativeShape(double n)
      : RadialShape({"SersicDerivative", {n}}), law_(SersicLaw::of(n)) {
    // A central difference of sixth order. This step leaves a truncation error of 1e-13, and a
    // rounding error of the same size.
    const double step = n / 256;
    for (const auto& [place, weight] : {std::pair(1, 45), std::pair(2, -9), std::pair(3, 1)}) {
      for (const int side : {-1, 1}) {
        const SersicTerm& term =
            terms_.emplace_back(SersicTerm{n + side * place * step, side * weight / (60 * step)});
        const SersicLaw law = SersicLaw::of(term.n);
        log_peak_slope_ += term.weight * std::log(law.peak / law_.peak);
        b_slope_ += term.weight * (law.b - law_.b);
      }
    }
  }

  double flux() const override { return 0; }
  RadialTransform transform(Grade grade) const override {
    // Below n = 1/2 the transform oscillates too fast for a coarse table.
    return sersic_transform(key(), law_.n < 0.5 ? std::max(grade, Grade::medium) : grade, terms_);
  }
  /// An upper bound on |dT/dn| at s[i] that never rises with s: min(0.135 / n, (2 / n) B^0.8),
  /// where B bounds the Sersic transform T. The constants are empirical. n |dT/dn| is at most 0.13.
  /// At high frequency k, dT/dn goes as T log k, and the power 0.8 allows for the logarithm.
  void bound(const float* s, int count, float* out) const override {
    SersicBound(law_).scaled(std::log2(2 / law_.n), /*power=*/0.8)(s, count, out,
                                                                   /*cap=*/float(0.135 / law_.n));
  }
  /// A lower bound on |dT/dn| / `bound`. It is zero, since dT/dn has zeros, as at s = 0.
  double least_share_of_bound() const override { return 0; }

  /// The size of the bright core: here the half-light radius of I.
  double core() const override { return 1; }
  /// |dI/dn| at r = 0.
  double peak() const override { return std::abs(log_peak_slope_) * law_.peak; }
  /// An empirical envelope of |dI/dn| at r: I times a factor that is constant up to x = 1, and then
  /// grows as x log x.
  double wing(double r) const override {
    const double x = std::pow(r, 1 / law_.n), outer = std::max(x, 1.0);
    const double rise = law_.b / law_.n * (outer * std::log(outer) - outer + 1);
    return law_.peak * std::exp(-law_.b * x) * (std::abs(log_peak_slope_) + 1 / law_.n + rise);
  }
  /// Sets out[i] = dI/dn at r^2 = r_squared[i].
  void brightness(const double* r_squared, int count, double* out) const override {
    law_.brightness(r_squared, count, out);
    for (int i = 0; i < count; ++i) {
      if (out[i] == 0) continue;
      const double log_x = std::log(std::max(r_squared[i], 1e-300)) / (2 * law_.n);
      out[i] *= log_peak_slope_ + std::exp(log_x) * (law_.b / law_.n * log_x - b_slope_);
    }
  }
  /// The derivative of the flux within r.
  double enclosed(double r) const override {
    double sum = 0;
    for (const SersicTerm& term : terms_) sum += term.weight * SersicLaw::of(term.n).enclosed(r);
    return sum;
  }

 private:
  SersicLaw law_;
  SersicTerms terms_;
  double log_peak_slope_ = 0, b_slope_ = 0;  // d log(peak)/dn and db/dn.
};

inline Radial sersic_derivative(double n, double half_light_radius) {
  require_sersic_index(n);
  return {std::make_shared<SersicDerivativeShape>(n), half_light_radius};
}

inline Radial sersic_derivative(const Radial& profile) {
  require(dynamic_cast<const SersicShape*>(profile.shape.get()) != nullptr,
          "the derivative with respect to n needs a Sersic profile without trunc");
  return sersic_derivative(profile->key().parameters[0], profile.size);
}

}  // namespace kresample::detail
