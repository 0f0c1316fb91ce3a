// The Sersic profile, I(r) = peak exp(-b r^(1/n)), with r in units of the half-light radius. Its
// parameter is the index n. The formulas are in methods/sersic_law.hpp, and the transform is in
// methods/sersic_table.hpp. T is that transform, and s the squared frequency, in cycles per unit of
// r. radial.hpp has the interface.
#pragma once

#include <cmath>
#include <memory>

#include "methods/sersic_table.hpp"

namespace kresample::detail {

class SersicShape : public RadialShape {
 public:
  explicit SersicShape(double n, std::string_view name = "Sersic")
      : RadialShape({name, {n}}), law_(SersicLaw::of(n)) {}

  /// A cached table of T, whose accuracy `grade` sets.
  RadialTransform transform(Grade grade) const override {
    return sersic_transform(key(), grade, {{law_.n, /*weight=*/1}});
  }
  /// An upper bound on |T(s[i])| that never rises with s.
  void bound(const float* s, int count, float* out) const override {
    SersicBound{law_}(s, count, out);
  }
  /// A lower bound on |T| / `bound`.
  double least_share_of_bound() const override { return SersicBound::least_share_of_bound(law_.n); }

  /// The size of the bright core: here the half-light radius.
  double core() const override { return 1; }
  double peak() const override { return law_.peak; }
  /// An upper bound on I(r) that never rises with r: here I itself.
  double wing(double r) const override { return law_(r); }
  void brightness(const double* r_squared, int count, double* out) const override {
    law_.brightness(r_squared, count, out);
  }
  /// The flux within r.
  double enclosed(double r) const override { return law_.enclosed(r); }

  double half_light_radius() const override { return 1; }
  /// The r0 of exp(-(r / r0)^(1/n)).
  double scale_radius() const override { return std::pow(law_.b, -law_.n); }

 private:
  SersicLaw law_;  // The formula I(r), with the b and the peak that give unit flux.
};

inline void require_sersic_index(double n) {
  require(n >= SersicConstants::min_n && n <= SersicConstants::max_n,
          "n must be from 0.3 to 8, not ", n);
}

inline Radial sersic(double n, Radius radius) {
  require_sersic_index(n);
  return with_radius(std::make_shared<SersicShape>(n), radius);
}

}  // namespace kresample::detail
