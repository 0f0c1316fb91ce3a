// The Spergel profile, with r in units of the half-light radius. Its parameter is nu, and its
// transform at k = 2 pi sqrt(s) is T = (1 + k^2 r0^2)^-(1 + nu). r0 is the scale radius, and s the
// squared frequency, in cycles per unit of r. radial.hpp has the interface.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>

#include "methods/table.hpp"

namespace kresample::detail {

/// With z = r / r0, the surface brightness is
///
///     I = amplitude (z/2)^nu K_nu(z),    amplitude = 1 / (2 pi r0^2 Gamma(1 + nu)).
///
/// The flux beyond r is the Matern function M = 2 (z/2)^m K_m(z) / Gamma(m), of order m = 1 + nu.
/// `log_matern` gives log M, and `scaled_bessel_k` gives exp(z) K(z).
class SpergelShape : public RadialShape {
 public:
  explicit SpergelShape(double nu)
      : RadialShape({"Spergel", {nu}}),
        nu_(nu),
        inverse_r0_(half_light_over_r0(1 + nu)),
        amplitude_(inverse_r0_ * inverse_r0_ / (2 * pi * std::tgamma(1 + nu))) {}

  RadialTransform transform(Grade /*grade*/) const override {
    return transform_by(Formula{square(2 * pi / inverse_r0_), 1 + nu_});
  }
  /// An upper bound on |T(s[i])| that never rises with s: here T itself. `deep_decay` is exp(-x).
  void bound(const float* s, int count, float* out) const override {
    const auto area = float(square(2 * pi / inverse_r0_)), power = float(1 + nu_);
    map_block(s, count, out, [&](const auto& at) {
      return deep_decay(logarithm(mul_add(min(at, 1e32F), area, 1.0F)) * power);
    });
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return 1; }

  /// The size of the bright core: here the half-light radius.
  double core() const override { return 1; }
  double peak() const override {
    return nu_ > 0 ? inverse_r0_ * inverse_r0_ / (4 * pi * nu_) : infinity;
  }
  /// An upper bound on I(r): I, with K_nu replaced by an upper bound. For |nu| <= 1/2,
  /// K_nu(z) <= K_(1/2)(z) = sqrt(pi / 2z) exp(-z). For larger |nu|, with order = |nu| - 1/2, the
  /// ratio K_nu / K_(1/2) is below (1 + (0.5 + 0.7 order) / z)^order, with empirical constants.
  double wing(double r) const override {
    const double z = std::max(r * inverse_r0_, 1e-100), order = std::max(std::abs(nu_) - 0.5, 0.0);
    const double log = (nu_ - 0.5) * std::log(z / 2) + order * std::log1p((0.5 + 0.7 * order) / z);
    return std::min(peak(), amplitude_ * std::sqrt(pi) / 2 * std::exp(log - z));
  }
  void brightness(const double* r_squared, int count, double* out) const override {
    tabulated<Table>(key(), Grade::medium, this)->evaluate(r_squared, count, out, /*slope=*/false);
  }
  /// The flux within r.
  double enclosed(double r) const override {
    // Below this z, the Matern function is so near 1 that subtracting it would lose digits.
    constexpr double near_centre = 3e-3;
    const double z = r * inverse_r0_;
    if (z > max_z || z <= 0) return double(z > 0);
    return z > near_centre ? -std::expm1(log_matern(1 + nu_, z)) : enclosed_by_gaussians(z);
  }

  double half_light_radius() const override { return 1; }
  double scale_radius() const override { return 1 / inverse_r0_; }

 private:
  static constexpr double max_z = 700;  // exp(-z) underflows just beyond this.

  /// T = (1 + area s)^-power, with area = (2 pi r0)^2 and power = 1 + nu. `slope` is s dT/ds.
  struct Formula {
    double area, power;

    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> value(const Vec<T, L>& s) const {
      return falling_power(s * T(area), power);
    }
    template <class T, int L>
    KRESAMPLE_INLINE Vec<T, L> slope(const Vec<T, L>& s) const {
      const Vec<T, L> x = min(s * T(area), T(1e30));
      return value(s) * T(-power) * (x / (x + T(1)));
    }
  };

  /// A table of the surface brightness, as a function of r^2.
  struct Table : RadialTable {
    Table(const Key& key, Grade grade, const SpergelShape* shape)
        : RadialTable(key, grade, /*at_zero=*/shape->peak()),
          nu(shape->nu_),
          inverse_r0(shape->inverse_r0_),
          amplitude(shape->amplitude_) {}
    double exact(double r_squared) const override {
      const double z = std::max(inverse_r0 * std::sqrt(r_squared), 1e-50);
      return z > max_z ? 0
                       : amplitude * std::exp(nu * std::log(z / 2) - z) * scaled_bessel_k(nu, z);
    }
    double nu, inverse_r0, amplitude;
  };

  /// The flux within a small z = r / r0. The profile is a mixture of Gaussians, so this flux is the
  /// mean of 1 - exp(-z^2 / 4t), where t has a gamma distribution of shape 1 + nu. The mean is
  /// taken by the trapezoid rule in log t, from the widest Gaussian down.
  double enclosed_by_gaussians(double z) const {
    constexpr double step = 0.25, max_log_t = 4, all_within = 40;
    const double shape = 1 + nu_, quarter_z2 = square(std::max(z, 1e-100)) / 4,
                 t_ratio = std::exp(-step);
    const double power_ratio = std::exp(-shape * step);
    double sum = 0, t = std::exp(max_log_t), power = std::exp(shape * max_log_t);
    // Stop once exp(-t) and 1 - exp(-z^2 / 4t) are both 1 to rounding.
    while (t > 1e-17 || quarter_z2 < all_within * t) {
      sum -= power * std::exp(-t) * std::expm1(-quarter_z2 / t);
      t *= t_ratio;
      power *= power_ratio;
    }
    // The narrower Gaussians lie wholly within z, and their weights are a geometric series.
    return step * (sum + power / (1 - power_ratio)) / std::tgamma(shape);
  }

  /// The half-light radius / r0, for order = 1 + nu: the z at which the Matern function is 1/2. log
  /// z is tabulated against log(order), and each segment is fitted at its first use.
  static double half_light_over_r0(double order) {
    // In log(order). The 32 segments cover the orders from 0.15 to 5, or nu from -0.85 to 4.
    constexpr double start = -1.9, width = 0.11;
    struct Segment : PiecewisePolynomial {
      explicit Segment(double first)
          : PiecewisePolynomial(/*segments=*/1, [&](double part) {
              const double node_order = std::exp(start + (first + part) * width);
              return std::log(find_radius(
                  [&](double z) { return -ln2 - log_matern(node_order, z); }, /*guess=*/1));
            }) {}
    };
    const double place = (std::log(order) - start) / width, first = std::floor(place);
    return std::exp(
        global<std::array<Lazy<Segment>, 32>>()[Index(first)].get(first)(place - first));
  }

  double nu_, inverse_r0_, amplitude_;
};

inline Radial spergel(double nu, Radius radius) {
  require(nu >= -0.85 && nu <= 4, "nu must be from -0.85 to 4, not ", nu);
  return with_radius(std::make_shared<SpergelShape>(nu), radius);
}

}  // namespace kresample::detail
