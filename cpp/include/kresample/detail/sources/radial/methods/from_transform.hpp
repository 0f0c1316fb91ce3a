// Real space, for a profile that is defined by a transform which falls smoothly and fast.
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
  /// Of the brightness at r, or of its mean within r, as a function of r^2.
  template <bool Mean>
  class Table : public RadialTable {
   public:
    Table(const Key& key, Grade grade, const RadialShape* shape)
        : RadialTable(key, grade, shape->peak()),
          transform_(shape->transform(grade)),
          flat_(1e-6 * shape->core()) {}

    double exact(double r_squared) const override {
      const auto& rule = global<HankelRule>();
      const double reach = HankelRule::span / (2 * pi * std::max(std::sqrt(r_squared), flat_));
      const auto values = [&](auto... block) { transform_->evaluate(block..., false); };
      return pi * square(rule.radius * reach) +
             hankel_sum<HankelRule::count>(values, reach, Mean ? rule.with_j1 : rule.with_j0);
    }

   private:
    RadialTransform transform_;
    double flat_;  // Within this radius the brightness is the peak's, to 1e-12.
  };
};

}  // namespace kresample::detail
