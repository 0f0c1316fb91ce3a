// A base class for a profile that is known only by its Fourier transform T, which must fall
// smoothly and fast. The surface brightness and the enclosed flux come from numerical Hankel
// transforms of T, and are tabulated.
#pragma once

#include <algorithm>
#include <cmath>

#include "hankel.hpp"
#include "table.hpp"

namespace kresample::detail {

class ShapeFromTransform : public RadialShape {
 public:
  using RadialShape::RadialShape;

  void brightness(const double* r_squared, int count, double* out) const override {
    tabulated<Table<false>>(key(), Grade::medium, this)->evaluate(r_squared, count, out, false);
  }
  double enclosed(double r) const override {
    double squares[max_lanes], means[max_lanes];
    std::fill_n(squares, max_lanes, r * r);
    tabulated<Table<true>>(key(), Grade::medium, this)->evaluate(squares, max_lanes, means, false);
    return pi * r * r * means[0];
  }

 private:
  /// A table against r^2 of the surface brightness I(r) or, with `Mean`, of the mean of I within r.
  /// With x = 2 pi |u| r, and integrals over the plane of frequencies u,
  ///
  ///     I(r) = integral of T J0(x),    mean = integral of T 2 J1(x) / x.
  template <bool Mean>
  class Table : public RadialTable {
   public:
    Table(const Key& key, Grade grade, const RadialShape* shape)
        : RadialTable(key, grade, shape->peak()),
          transform_(shape->transform(grade)),
          min_radius_(1e-6 * shape->core()) {}

    double exact(double r_squared) const override {
      const auto& rule = global<HankelRule>();
      const double max_frequency =
          HankelRule::span / (2 * pi * std::max(std::sqrt(r_squared), min_radius_));
      const auto values = [&](auto... block) { transform_->evaluate(block..., false); };
      // The first term is the tiny central disc that the rule leaves out, where T is 1.
      return pi * square(rule.hole_radius * max_frequency) +
             hankel_sum<HankelRule::count>(values, max_frequency,
                                           Mean ? rule.j1_weights : rule.j0_weights);
    }

   private:
    RadialTransform transform_;
    double min_radius_;  // Within this radius, I equals the peak to 1e-12.
  };
};

}  // namespace kresample::detail
