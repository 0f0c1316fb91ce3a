// One quadrature rule for the Hankel transform, 2 pi integral of f(r) J0(k r) r dr, of any function
// f that is smooth except for a cusp at r = 0.
//
// Where f is smooth over many oscillations of J0(k r), their contributions cancel. So the integrand
// may be tapered to zero by k r = `span`, and the same nodes in k r serve every k.
#pragma once

#include <cmath>

#include "../../../base/cache.hpp"
#include "../../../base/gauss_rule.hpp"
#include "../../../base/special.hpp"

namespace kresample::detail {

/// Nodes and weights on the unit disc, whose rim stands for k r = `span`.
struct HankelRule {
  static constexpr double span = 128;
  /// The radius is divided into 36 panels, each with a Gauss-Legendre rule of this order. Such a
  /// rule resolves a seventh of the span, or a range of radii in the ratio 2.5. So the outer six
  /// panels are 1/7 wide, and the others shrink toward the cusp by factors of 2.5.
  static constexpr int order = 16, even_panels = 6;
  static constexpr int count = 36 * order;
  /// The first `outer_count` nodes reach in to k r = 1e-6. Any flux within that radius acts as a
  /// point, so a caller who knows that flux needs no more nodes.
  static constexpr int outer_count = 24 * order;

  HankelRule() {
    constexpr double middle = 64, width = 11.3;  // In k r. The taper leaves an error of exp(-32).
    // Its nodes `at` lie in [-1, 1], and its weights `mass` add up to 1.
    const QuadratureRule gauss = legendre_rule(order);
    double outer = 1;
    for (int first = 0; first < count; first += order) {
      const double inner =
          first < even_panels * order ? outer - 1.0 / (even_panels + 1) : outer / 2.5;
      for (int i = first; i < first + order; ++i) {
        const double r = inner + (outer - inner) * (1 + gauss.at[i - first]) / 2;
        const double taper = std::erfc((span * r - middle) / width) / 2;
        squares[i] = r * r;
        areas[i] = 2 * pi * r * (outer - inner) * gauss.mass[i - first];
        j0_weights[i] = areas[i] * taper * ::j0(span * r);
        j1_weights[i] = areas[i] * taper * ::j1(span * r) * 2 / (span * r);
      }
      outer = inner;
      if (first + order == outer_count) outer_hole_radius = inner;
    }
    hole_radius = outer;
  }

  /// The squared radii r^2 of the nodes. The panels run from the rim inward.
  double squares[count];
  /// Three sets of weights. With x = `span` r at each node,
  ///
  ///     areas = 2 pi r dr,
  ///     j0_weights = areas taper(x) J0(x),
  ///     j1_weights = areas taper(x) 2 J1(x) / x.
  double areas[count], j0_weights[count], j1_weights[count];
  /// The radii of the central discs that are left out by the first `outer_count` nodes, and by all
  /// the nodes.
  double outer_hole_radius = 0, hole_radius = 0;
};

/// Applies the rule to a disc of this `radius`, which is span / k for a Hankel transform at k.
/// Returns radius^2 sum_i weights[i] f(radius r_i), over the first `Count` nodes r_i.
/// `function(squares, count, out)` must set out[i] to f at the squared radius squares[i].
template <int Count, class Function>
double hankel_sum(const Function& function, double radius, const double* weights) {
  const auto& rule = global<HankelRule>();
  double squares[Count], values[Count], sums[4] = {};
  for (int i = 0; i < Count; ++i) squares[i] = rule.squares[i] * (radius * radius);
  function(squares, Count, values);
  for (int i = 0; i < Count; i += 4) {
    for (int lane = 0; lane < 4; ++lane) sums[lane] += values[i + lane] * weights[i + lane];
  }
  return (sums[0] + sums[1] + sums[2] + sums[3]) * radius * radius;
}

}  // namespace kresample::detail
