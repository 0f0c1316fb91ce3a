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

  /// Sets out[i] to the surface brightness at r^2 = r_squared[i], from a cached table.
  void brightness(const double* r_squared, int count, double* out) const override {
    tabulated<Table</*Mean=*/false>>(key(), Grade::medium, this)
        ->evaluate(r_squared, count, out, /*slope=*/false);
  }
  /// The flux within r. A table is read a whole SIMD vector at a time, so r^2 is repeated.
  double enclosed(double r) const override {
    double squares[max_lanes], means[max_lanes];
    std::fill_n(squares, max_lanes, r * r);
    tabulated<Table</*Mean=*/true>>(key(), Grade::medium, this)
        ->evaluate(squares, max_lanes, means, /*slope=*/false);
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
        : RadialTable(key, grade, /*at_zero=*/shape->peak()),
          transform_(shape->transform(grade)),
          min_radius_(1e-6 * shape->core()) {}

    /// The value for the table to fit. `HankelRule` tapers the integrand to zero by x = `span`.
    double exact(double r_squared) const override {
      const auto& rule = global<HankelRule>();
      const double max_frequency =
          HankelRule::span / (2 * pi * std::max(std::sqrt(r_squared), min_radius_));
      const auto values = [&](auto... block) { transform_->evaluate(block..., /*slope=*/false); };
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
