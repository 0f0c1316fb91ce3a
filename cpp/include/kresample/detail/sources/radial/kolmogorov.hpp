// A long exposure through Kolmogorov turbulence, in units of its FWHM.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "methods/from_transform.hpp"

namespace kresample::detail {

class KolmogorovShape : public ShapeFromTransform {
 public:
  KolmogorovShape() : ShapeFromTransform({"Kolmogorov"}) {}

  RadialTransform transform(Grade grade) const override { return tabulated<Table>(key(), grade); }
  void bound(const float* s, int count, float* out) const override {
    map_block(s, count, out, [](const auto& at) {
      constexpr float most = 256;  // Far beyond the end of the transform.
      const auto share = max(min(at * float(rate / most), 1.0F), 1e-20F);
      return deep_decay(power_of_two(rough_log2(share) * (5 / 6.0F)) *
                        float(std::pow(most, 5 / 6.0)));
    });
  }
  double dip() const override { return 1; }

  double core() const override { return half_light_radius(); }
  double peak() const override { return 0.6 * std::tgamma(1.2) * square(natural_fwhm) / (2 * pi); }
  /// The first term of the series of exp(-k^(5/3)), transformed, and room for the later ones.
  double wing(double r) const override {
    return std::min(peak(), 0.0238478 * std::pow(r, -11.0 / 3) * (1 + 2.4 / (r * std::sqrt(r))));
  }

  double half_light_radius() const override { return 0.56853253916909833; }
  double fwhm() const override { return 1; }
  /// lambda / r0.
  double scale_radius() const override { return 1.0247335532883545; }

 private:
  /// Of the profile whose transform is exp(-k^(5/3)), with k in radians per unit length.
  static constexpr double natural_fwhm = 2.9207006077671139;
  static constexpr double rate = 4 * pi * pi / (natural_fwhm * natural_fwhm);

  struct Table : RadialTable {
    using RadialTable::RadialTable;
    double exact(double s) const override { return std::exp(-std::pow(rate * s, 5.0 / 6)); }
  };
};

inline Radial kolmogorov(double fwhm) { return {std::make_shared<KolmogorovShape>(), fwhm}; }

inline Radial kolmogorov(Radius radius) {
  return sized(std::make_shared<KolmogorovShape>(), radius);
}

}  // namespace kresample::detail
