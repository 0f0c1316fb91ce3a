// The long-exposure PSF of Kolmogorov turbulence, with r in units of the FWHM. Its transform is
//
//     T = exp(-(k / natural_fwhm)^(5/3)) = exp(-(rate s)^(5/6)),    k = 2 pi sqrt(s).
//
// s is the squared frequency, in cycles per unit of r. The surface brightness I(r) has no closed
// form, and comes from a Hankel transform of T. radial.hpp has the interface.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/from_transform.hpp"

namespace kresample::detail {

class KolmogorovShape : public ShapeFromTransform {
 public:
  KolmogorovShape() : ShapeFromTransform({"Kolmogorov"}) {}

  /// A cached table of T, whose accuracy `grade` sets.
  RadialTransform transform(Grade grade) const override { return tabulated<Table>(key(), grade); }
  /// An upper bound on |T(s[i])| that never rises with s: here T itself, by fast single-precision
  /// functions. `deep_decay(x)` is exp(-x).
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) {
      constexpr float max_argument = 256;  // Of rate s. T is negligible long before this.
      const auto fraction = max(min(at * float(rate / max_argument), 1.0F), 1e-20F);
      return deep_decay(power_of_two(rough_log2(fraction) * (5 / 6.0F)) *
                        float(std::pow(max_argument, 5 / 6.0)));
    });
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return 1; }

  double core() const override { return half_light_radius(); }
  /// I(0), which is the integral of T k dk / (2 pi).
  double peak() const override { return 0.6 * std::tgamma(1.2) * square(natural_fwhm) / (2 * pi); }
  /// An upper bound on I(r) that never rises with r. The r^(-11/3) asymptote is the transform of
  /// the term k^(5/3) in the series of T. The last factor is an empirical margin for later terms.
  double wing(double r) const override {
    return std::min(peak(), 0.0238478 * std::pow(r, -11.0 / 3) * (1 + 2.4 / (r * std::sqrt(r))));
  }

  double half_light_radius() const override { return 0.56853253916909833; }
  double fwhm() const override { return 1; }
  /// lambda / r0 in units of the FWHM, where r0 is the Fried parameter.
  double scale_radius() const override { return 1.0247335532883545; }

 private:
  /// The FWHM of the profile whose transform is exp(-k^(5/3)), with k in radians per unit length.
  static constexpr double natural_fwhm = 2.9207006077671139;
  static constexpr double rate = 4 * pi * pi / (natural_fwhm * natural_fwhm);

  struct Table : RadialTable {
    using RadialTable::RadialTable;
    double exact(double s) const override { return std::exp(-std::pow(rate * s, 5.0 / 6)); }
  };
};

inline Radial kolmogorov(double fwhm) { return {std::make_shared<KolmogorovShape>(), fwhm}; }

inline Radial kolmogorov(Radius radius) {
  return with_radius(std::make_shared<KolmogorovShape>(), radius);
}

}  // namespace kresample::detail
