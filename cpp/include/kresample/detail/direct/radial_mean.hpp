// Integrates a round profile of unit flux over parallelograms, such as sheared pixels, to a given
// accuracy.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../base/cache.hpp"
#include "../base/gauss_rule.hpp"
#include "../sources/radial/radial.hpp"

namespace kresample::detail {

/// The parallelograms are called boxes. Positions are in box coordinates, in which each box is a
/// unit square and the profile's centre is the origin.
///
/// Where the profile is smooth, a box is integrated by 2-D Gauss-Legendre quadrature, with an order
/// that falls with the distance from the centre. Near the cusp or across the truncation radius, the
/// flux is a line integral around the box:
///
///     flux = 1 / (2 pi) integral of E(r) d theta
///
/// where (r, theta) are polar coordinates about the centre, and E(r) is the flux within r.
class RadialMean {
 public:
  /// `to_shape` maps box coordinates to the shape's units of length. Errors stay below `accuracy`
  /// times the flux of the box centred at `nearest`, which should be among the brightest boxes that
  /// are wanted.
  RadialMean(const RadialShape& shape, const Matrix& to_shape, double accuracy, Point nearest)
      : shape_(shape),
        to_shape_(to_shape),
        area_(std::abs(to_shape.determinant())),
        box_radius_(
            std::max(length(to_shape * Point{0.5, 0.5}), length(to_shape * Point{0.5, -0.5}))),
        edge_(shape.edge()),
        e_folds_(-std::log(accuracy_share * accuracy)) {
    const double tolerance = accuracy_share * accuracy *
                             std::max(std::abs(flux_by_line_integral(nearest)),
                                      faintest * std::abs(flux_by_line_integral({})));
    const double half_side =
        std::max(length(to_shape * Point{0.5, 0}), length(to_shape * Point{0, 0.5}));
    // Quadrature of order n errs by about B area rho^(-2 n), if the integrand is analytic and below
    // B within a Bernstein ellipse of parameter rho. For a box at the distance `gap` from the
    // centre, take the ellipse that reaches gap / 2 into the complex plane: ln
    // rho = asinh(gap / (2 half_side)). Within that ellipse the profile is below B = wing(0.4 gap).
    // `wing(r)` is an upper bound on the brightness at r, and never rises with r.
    double gap = half_side / 2;
    for (int order = most_order; order >= least_order; --order) {
      const auto error = [&] {
        return shape.wing(0.4 * gap) * area_ *
               std::exp(-2 * order * std::asinh(gap / (2 * half_side)));
      };
      while (gap < 1e12 * half_side && error() > tolerance) gap *= 1.15;
      least_gaps_[order] = gap;
    }
  }

  /// For each i below `count`, calls `store(i, flux)` with the flux in the box centred at
  /// `centre_of(i)`. The calls may come in any order.
  template <class Centre, class Store>
  void operator()(Index count, const Centre& centre_of, const Store& store) const {
    // The nodes of many boxes are collected, so that `brightness` can evaluate them as vectors.
    constexpr int capacity = 1024;
    double r_squared[capacity + max_lanes], values[capacity + max_lanes];
    struct Pending {
      Index box;
      int order;
    } pending[capacity / (least_order * least_order)];
    int boxes = 0, nodes = 0;
    const auto flush = [&] {
      std::fill(r_squared + nodes, r_squared + round_up_to_lanes(nodes), r_squared[0]);
      shape_.brightness(r_squared, round_up_to_lanes(nodes), values);
      const double* value = values;
      for (int i = 0; i < boxes; ++i) {
        double sum = 0;
        for (const double weight : rules_.weights[pending[i].order]) sum += weight * *value++;
        store(pending[i].box, sum * area_);
      }
      boxes = nodes = 0;
    };
    for (Index box = 0; box < count; ++box) {
      const Point at = centre_of(box), centre = to_shape_ * at;
      const double radius = length(centre), gap = radius - box_radius_;
      if (gap >= edge_ || gap < least_gaps_[most_order] || radius + box_radius_ > edge_) {
        store(box, gap >= edge_ ? 0 : flux_by_line_integral(at));
        continue;
      }
      int order = least_order;
      while (gap < least_gaps_[order]) ++order;
      if (nodes + order * order > capacity) flush();
      pending[boxes++] = {box, order};
      for (const Point node : rules_.nodes[order]) {
        const Point position = centre + to_shape_ * node;
        r_squared[nodes++] = position.x * position.x + position.y * position.y;
      }
    }
    if (boxes > 0) flush();
  }

 private:
  /// The fraction of the accuracy that each box may use. It is small because the boxes' errors have
  /// one sign, and add up in the total flux.
  static constexpr double accuracy_share = 0.05;
  /// For an image of the far wings, the tolerance follows the brightest box down to this fraction
  /// of the central box's flux, and no further.
  static constexpr double faintest = 1e-4;
  /// Quadrature nodes per axis: the range for a box, and the most for a panel of a line integral.
  static constexpr int least_order = 2, most_order = 12, most_along_side = 16;

  /// Gauss-Legendre rules by order: `lines` on [-1, 1], and `nodes` and `weights` on the unit
  /// square about the origin. Each rule's weights add up to 1.
  struct Rules {
    Rules() {
      for (int order = 1; order <= most_along_side; ++order) {
        const QuadratureRule& line = lines[order] = legendre_rule(order);
        for (int i = 0; order <= most_order && i < order * order; ++i) {
          nodes[order].push_back({line.at[i % order] / 2, line.at[i / order] / 2});
          weights[order].push_back(line.mass[i % order] * line.mass[i / order]);
        }
      }
    }
    QuadratureRule lines[most_along_side + 1];
    std::vector<Point> nodes[most_order + 1];
    std::vector<double> weights[most_order + 1];
  };

  /// The flux in the box centred at `at`, by the line integral around its sides.
  double flux_by_line_integral(Point at) const {
    check_interrupt(1000);
    // If the box does not contain the centre, d theta integrates to zero. A constant can then be
    // subtracted from E, which avoids cancellation.
    const double radius = length(to_shape_ * at);
    const double base = radius > 1.01 * box_radius_ ? shape_.enclosed(radius) : 0;
    double sum = 0;
    for (const int axis : {0, 1}) {
      const Point across{1.0 - axis, double(axis)}, along = to_shape_ * Point{across.y, across.x};
      const double side = length(along);
      for (const double sign : {-1.0, 1.0}) {
        const Point middle = to_shape_ * (at + sign / 2 * across);
        const double height = (0.5 + sign * at[axis]) * area_ / side;
        const double t = (middle.x * along.x + middle.y * along.y) / side;
        // A side whose line passes through the centre subtends no angle.
        if (std::abs(height) < 1e-17 * side) continue;
        sum += integrate_along_line(height, std::max(t - side / 2, 0.0), t + side / 2, base) +
               integrate_along_line(height, std::max(-t - side / 2, 0.0), side / 2 - t, base);
      }
    }
    return sum / (2 * pi);
  }

  /// The integral of (E(r) - base) d theta along a straight line:
  ///
  ///     integral from t to end of (E(r) - base) height / r^2 dt,  with r^2 = height^2 + t^2
  ///
  /// The line passes the centre at the signed distance `height`, and t >= 0 is measured from its
  /// nearest point, both in the shape's units. Panels lengthen in proportion to r, and a panel ends
  /// at the truncation radius.
  double integrate_along_line(double height, double t, double end, double base) const {
    // A panel's order assumes that E is well behaved for complex radii within the angle `sector` of
    // the real axis. That holds even for a Sersic profile of n = 0.3.
    constexpr double growth = 0.8, sector = 0.45;
    const double crossing = std::sqrt(std::max(0.0, (edge_ - height) * (edge_ + height)));
    double sum = 0;
    while (t < end) {
      const double radius = std::sqrt(height * height + t * t);
      const double next = std::min({end, t + growth * radius, t < crossing ? crossing : end});
      const double half = (next - t) / 2,
                   order = e_folds_ / (2 * std::asinh(sector * radius / half));
      const QuadratureRule& rule = rules_.lines[std::min(int(order) + 2, most_along_side)];
      for (std::size_t i = 0; i < rule.at.size(); ++i) {
        const double r_squared = height * height + square(t + half * (1 + rule.at[i]));
        sum += 2 * half * rule.mass[i] * (shape_.enclosed(std::sqrt(r_squared)) - base) / r_squared;
      }
      t = next;
    }
    return sum * height;
  }

  const RadialShape& shape_;
  const Rules& rules_ = global<Rules>();
  Matrix to_shape_;
  double area_, box_radius_;  // A box's area and half its longer diagonal, in the shape's units.
  double edge_, e_folds_;     // The truncation radius; and -ln of a box's relative tolerance.
  /// For each order, the least gap between the centre and a box's circumscribed circle at which
  /// that order meets the tolerance.
  std::array<double, most_order + 1> least_gaps_{};
};

}  // namespace kresample::detail
