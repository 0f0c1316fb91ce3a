// The long-exposure PSF of von Karman turbulence, which has an outer scale L0, with r in units of
// lambda / r0. The delta function of unscattered light is left out, and the rest is scaled to unit
// flux. The parameters are the Fried parameter r0 and L0, both in metres. s is the squared
// frequency, in cycles per unit of r. radial.hpp has the interface.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/from_transform.hpp"

namespace kresample::detail {

/// The transform T at the squared frequency s. Let x = 2 pi sqrt(s) r0 / L0, and let M(x) be the
/// Matern function of order 5/6 (see `log_matern`), which falls from 1 to 0. With V the variance of
/// the phase, half the phase structure function is V (1 - M), and
///
///     T = (exp(-V (1 - M)) - exp(-V)) / (1 - exp(-V)).
///
/// exp(-V) is the unscattered fraction of the light.
class VonKarmanLaw {
 public:
  /// `lengths` is {r0, L0}. Beyond L0 / r0 = 1e50, the outer scale changes nothing in a double.
  explicit VonKarmanLaw(const RadialShape::Parameters& lengths)
      : outer_ratio(std::min(lengths[1] / lengths[0], 1e50)),
        phase_variance(strength * std::pow(outer_ratio, 2 * order)),
        scattered(-std::expm1(-phase_variance)) {}

  /// -log T(s).
  double minus_log_t(double s) const {
    const double x = 2 * pi * std::sqrt(s) / outer_ratio;
    double one_minus_m = 0, log_m = 0;
    if (x < 1) {
      // The power series of 1 - M, which avoids cancellation. It has terms in y^j and y^(j + 5/6).
      const double y = x * x / 4;
      double integer_term = 1, fractional_term = gamma_ratio * std::pow(y, order);
      for (int j = 1; j <= 10; ++j) {
        integer_term *= y / (j * (j - order));
        one_minus_m += fractional_term - integer_term;
        fractional_term *= y / (j * (j + order));
      }
      log_m = std::log1p(-one_minus_m);
    } else {
      log_m = log_matern(order, std::min(x, 1e6));
      one_minus_m = -std::expm1(log_m);
    }
    const double variance_times_m = phase_variance * std::exp(log_m);
    // -log T = V (1 - M) - log((1 - exp(-V M)) / (1 - exp(-V))). Where V M is tiny, and may
    // underflow, 1 - exp(-V M) is replaced by V M.
    return phase_variance * one_minus_m -
           (variance_times_m > 1e-17 ? std::log(-std::expm1(-variance_times_m) / scattered)
                                     : std::log(phase_variance / scattered) + log_m);
  }

  /// L0 / r0; V = strength (L0 / r0)^(5/3); and the scattered fraction of the light, 1 - exp(-V).
  const double outer_ratio, phase_variance, scattered;

 private:
  static constexpr double order = 5.0 / 6;
  /// strength = Gamma(11/6) Gamma(5/6) (4.8 Gamma(6/5))^(5/6) / (2 pi^(8/3)), and
  /// gamma_ratio = Gamma(1/6) / Gamma(11/6).
  static constexpr double strength = 0.086314329911834558, gamma_ratio = 5.917484011735983;
};

class VonKarmanShape : public ShapeFromTransform {
 public:
  VonKarmanShape(double r0, double outer_scale)
      : ShapeFromTransform({"VonKarman", {r0, outer_scale}}), law_(key().parameters) {}

  RadialTransform transform(Grade grade) const override {
    return tabulated<Table</*MinusLog=*/false>>(key(), grade);
  }
  /// An upper bound on |T(s[i])| that never rises with s: here T itself. It comes from a table of
  /// -log T, which keeps its relative accuracy where T is tiny. `deep_decay(x)` is exp(-x).
  void bound(const float* s, int count, float* out) const override {
    tabulated<Table</*MinusLog=*/true>>(key(), Grade::coarse)
        ->evaluate(s, count, out, /*slope=*/false);
    map_block(out, count, out, [](const auto& minus_log_t) { return deep_decay(minus_log_t); });
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return 1; }

  /// About the half-light radius of a Kolmogorov or Moffat PSF with the same peak.
  double core() const override { return std::sqrt(0.26 / peak()); }
  double peak() const override { return peak_.get(law_).value; }
  /// Light that is scattered once follows the power spectrum of the phase, which is proportional to
  /// (r^2 + (r0 / L0)^2)^(-11/6). Light that is scattered more than once adds a share that
  /// falls as r^(-3/2), up to twice the phase variance. The result is meant as an upper bound on
  /// the surface brightness at r. Its constants 0.0231 and 2.4 are approximate.
  double wing(double r) const override {
    const double softened_r2 = r * r + 1 / square(law_.outer_ratio),
                 single_scattering = 0.0231 / law_.scattered;
    const double multiple_scattering = 2.4 * law_.scattered * std::pow(softened_r2, -0.75);
    return std::min(peak(), single_scattering * std::pow(softened_r2, -11.0 / 6) *
                                (1 + std::min(multiple_scattering, 2 * law_.phase_variance)));
  }

 private:
  /// A table of T(s) or, with `MinusLog`, of -log T(s).
  template <bool MinusLog>
  struct Table : RadialTable {
    Table(const Key& key, Grade grade)
        : RadialTable(key, grade, /*at_zero=*/MinusLog ? 0 : 1), law(key.parameters) {}
    double exact(double s) const override {
      return MinusLog ? std::min(law.minus_log_t(s), 1e30) : std::exp(-law.minus_log_t(s));
    }
    VonKarmanLaw law;
  };

  /// I(0) = pi times the integral of T ds. The trapezoid rule is applied in t, where s = unit
  /// exp(t - exp(-t)), so that the lowest frequencies take few nodes.
  struct Peak {
    explicit Peak(const VonKarmanLaw& law) {
      constexpr double step = 0.2;
      const double unit = 0.01 * square(std::min(1.0, law.outer_ratio));
      for (int i = -19; i < 60; ++i) {
        const double squeeze = std::exp(-i * step), s = unit * std::exp(i * step - squeeze);
        value += pi * step * s * (1 + squeeze) * std::exp(-law.minus_log_t(s));
      }
    }
    double value = 0;
  };

  VonKarmanLaw law_;
  Lazy<Peak> peak_;
};

/// An angle of 1 nm / 1 m, in arcseconds.
inline constexpr double arcsec_per_nanoradian = 648e-6 / pi;

/// `lam` is in nanometres, and `r0` and `outer_scale` are in metres. The size is in arcseconds.
inline Radial von_karman(double lam, double r0, double outer_scale) {
  require_positive(lam, "lam");
  require_positive(r0, "r0");
  require(outer_scale >= 1e-3 * r0, "L0 must be at least a thousandth of r0, not ", outer_scale);
  return {std::make_shared<VonKarmanShape>(r0, outer_scale), lam / r0 * arcsec_per_nanoradian};
}

/// Recovers the `lam` that `von_karman` was given.
inline double von_karman_wavelength(const Radial& psf) {
  return psf.size / arcsec_per_nanoradian * psf->key().parameters[0];
}

}  // namespace kresample::detail
