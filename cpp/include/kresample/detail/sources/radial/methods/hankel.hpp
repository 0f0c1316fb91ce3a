// One quadrature rule for the Hankel transform of any function that is smooth but for a cusp at 0.
//
// Where such a function is smooth over many waves of J0(k r), they cancel. So the integral may be
// faded out by k r = `span`, and the same nodes in k r serve every k.
#pragma once

#include <cmath>

#include "../../../base/cache.hpp"
#include "../../../base/gauss_rule.hpp"
#include "../../../base/special.hpp"

namespace kresample::detail {

struct HankelRule {
  static constexpr double span = 128;
  /// Gauss's rule of this order follows a seventh of the span, or radii in the ratio 2.5.
  static constexpr int order = 16, even_panels = 6;
  static constexpr int count = 36 * order;
  /// These first nodes reach in to k r = 1e-6, within which any light is as good as a point.
  static constexpr int shallow = 24 * order;

  HankelRule() {
    constexpr double middle = 64, width = 11.3;  // Of the fade, which leaves exp(-32).
    const Masses gauss = legendre_rule(order);
    double outer = 1;
    for (int first = 0; first < count; first += order) {
      const double inner =
          first < even_panels * order ? outer - 1.0 / (even_panels + 1) : outer / 2.5;
      for (int i = first; i < first + order; ++i) {
        const double r = inner + (outer - inner) * (1 + gauss.at[i - first]) / 2;
        const double fade = std::erfc((span * r - middle) / width) / 2;
        squares[i] = r * r;
        areas[i] = 2 * pi * r * (outer - inner) * gauss.mass[i - first];
        with_j0[i] = areas[i] * fade * ::j0(span * r);
        with_j1[i] = areas[i] * fade * ::j1(span * r) * 2 / (span * r);
      }
      outer = inner;
      if (first + order == shallow) shallow_radius = inner;
    }
    radius = outer;
  }

  /// The nodes lie in the unit disc, from the outside in. These are their squared radii.
  double squares[count];
  /// Their weights: plain, and faded and times J0(x) or 2 J1(x) / x, where x is `span` radii.
  double areas[count], with_j0[count], with_j1[count];
  /// Of the discs that the shallow nodes, and all of them, leave out.
  double shallow_radius = 0, radius = 0;
};

/// The sum of `weights` times `function`, at the first `Count` nodes scaled to a disc of `radius`.
/// `function(squares, count, out)` takes squared radii.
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
