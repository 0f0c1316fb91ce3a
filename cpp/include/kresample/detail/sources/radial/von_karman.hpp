// A long exposure through turbulence with an outer scale, without the light that it leaves
// unscattered, in units of lambda / r0. Its parameters are r0 and L0, in metres.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/from_transform.hpp"

namespace kresample::detail {

/// With x = k r0 / L0, half the phase's structure function is depth (1 - M(x)), where M is Matern's
/// function of order 5/6. T is exp of minus that, less its limit exp(-depth), and scaled to 1.
class VonKarmanLaw {
 public:
  /// Beyond this ratio, the outer scale changes nothing in a double.
  explicit VonKarmanLaw(const RadialShape::Parameters& lengths)
      : outer(std::min(lengths[1] / lengths[0], 1e50)),
        depth(strength * std::pow(outer, 2 * order)),
        scattered(-std::expm1(-depth)) {}

  /// -log T.
  double fall(double s) const {
    const double x = 2 * pi * std::sqrt(s) / outer;
    double lost = 0, log_kept = 0;  // 1 - M, and log M.
    if (x < 1) {
      const double y = x * x / 4;
      double whole = 1, broken = gamma_ratio * std::pow(y, order);
      for (int j = 1; j <= 10; ++j) {
        whole *= y / (j * (j - order));
        lost += broken - whole;
        broken *= y / (j * (j + order));
      }
      log_kept = std::log1p(-lost);
    } else {
      log_kept = log_matern(order, std::min(x, 1e6));
      lost = -std::expm1(log_kept);
    }
    const double rest = depth * std::exp(log_kept);
    return depth * lost - (rest > 1e-17 ? std::log(-std::expm1(-rest) / scattered)
                                        : std::log(depth / scattered) + log_kept);
  }

  const double outer, depth, scattered;

 private:
  static constexpr double order = 5.0 / 6;
  /// Gamma(11/6) Gamma(5/6) (4.8 Gamma(6/5))^(5/6) / (2 pi^(8/3)), and Gamma(1/6) / Gamma(11/6).
  static constexpr double strength = 0.086314329911834558, gamma_ratio = 5.917484011735983;
};

class VonKarmanShape : public ShapeFromTransform {
 public:
  VonKarmanShape(double r0, double outer_scale)
      : ShapeFromTransform({"VonKarman", {r0, outer_scale}}), law_(key().parameters) {}

  RadialTransform transform(Grade grade) const override {
    return tabulated<Table<false>>(key(), grade);
  }
  /// A table of log T keeps its relative accuracy where T is tiny.
  void bound(const float* s, int count, float* out) const override {
    tabulated<Table<true>>(key(), Grade::coarse)->evaluate(s, count, out, false);
    map_block(out, count, out, [](const auto& fall) { return deep_decay(fall); });
  }
  double dip() const override { return 1; }

  /// As for a Kolmogorov or a Moffat PSF of the same peak.
  double core() const override { return std::sqrt(0.26 / peak()); }
  double peak() const override { return peak_.get(law_).value; }
  /// Light that is scattered once follows the phase's power spectrum. The second factor allows for
  /// the rest.
  double wing(double r) const override {
    const double spread = r * r + 1 / square(law_.outer), once = 0.0231 / law_.scattered;
    const double again = 2.4 * law_.scattered * std::pow(spread, -0.75);
    return std::min(peak(),
                    once * std::pow(spread, -11.0 / 6) * (1 + std::min(again, 2 * law_.depth)));
  }

 private:
  template <bool Fall>
  struct Table : RadialTable {
    Table(const Key& key, Grade grade)
        : RadialTable(key, grade, Fall ? 0 : 1), law(key.parameters) {}
    double exact(double s) const override {
      return Fall ? std::min(law.fall(s), 1e30) : std::exp(-law.fall(s));
    }
    VonKarmanLaw law;
  };

  /// The integral of T over the plane, by the trapezoid rule in a variable that makes short work of
  /// the low frequencies.
  struct Peak {
    explicit Peak(const VonKarmanLaw& law) {
      constexpr double step = 0.2;
      const double unit = 0.01 * square(std::min(1.0, law.outer));
      for (int i = -19; i < 60; ++i) {
        const double squeeze = std::exp(-i * step), s = unit * std::exp(i * step - squeeze);
        value += pi * step * s * (1 + squeeze) * std::exp(-law.fall(s));
      }
    }
    double value = 0;
  };

  VonKarmanLaw law_;
  Lazy<Peak> peak_;
};

/// Arcseconds in a nanometre over a metre.
inline constexpr double nanoradian = 648e-6 / pi;

inline Radial von_karman(double lam, double r0, double outer_scale) {
  require_positive(lam, "lam");
  require_positive(r0, "r0");
  require(outer_scale >= 1e-3 * r0, "L0 must be at least a thousandth of r0, not ", outer_scale);
  return {std::make_shared<VonKarmanShape>(r0, outer_scale), lam / r0 * nanoradian};
}

inline double von_karman_wavelength(const Radial& psf) {
  return psf.size / nanoradian * psf->key().parameters[0];
}

}  // namespace kresample::detail
