// The flux of a round profile within a parallelogram, to a given accuracy.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../base/cache.hpp"
#include "../base/gauss_rule.hpp"
#include "../sources/radial/radial.hpp"

namespace kresample::detail {

/// A box is a unit square, and its place is that of its middle, from the profile's centre.
///
/// Where the profile is smooth, Gauss's rule averages it. Near its cusp or across its edge, the
/// flux is the integral of the enclosed flux over the angle that the box's sides sweep, over 2 pi.
class RadialMean {
 public:
  /// `to_own` maps boxes to the shape's units. Errors stay below `accuracy` times the flux of the
  /// box at `nearest`, which should be among the brightest that are wanted.
  RadialMean(const RadialShape& shape, const Matrix& to_own, double accuracy, Point nearest)
      : shape_(shape),
        to_own_(to_own),
        area_(std::abs(to_own.determinant())),
        corner_(std::max(length(to_own * Point{0.5, 0.5}), length(to_own * Point{0.5, -0.5}))),
        edge_(shape.edge()),
        depth_(-std::log(share * accuracy)) {
    const double tolerance =
        share * accuracy * std::max(std::abs(by_sides(nearest)), faintest * std::abs(by_sides({})));
    const double half = std::max(length(to_own * Point{0.5, 0}), length(to_own * Point{0, 0.5}));
    // Within an imaginary step of half its distance, the profile is below its wing at 0.4 of that.
    double gap = half / 2;
    for (int order = most_order; order >= least_order; --order) {
      const auto error = [&] {
        return shape.wing(0.4 * gap) * area_ * std::exp(-2 * order * std::asinh(gap / (2 * half)));
      };
      while (gap < 1e12 * half && error() > tolerance) gap *= 1.15;
      gaps_[order] = gap;
    }
  }

  /// `place(i)` is that of box i, and `put(i, flux)` takes its flux.
  template <class Place, class Put>
  void operator()(Index count, const Place& place, const Put& put) const {
    constexpr int room = 1024;
    double squares[room + max_lanes], values[room + max_lanes];
    struct Waiting {
      Index box;
      int order;
    } waiting[room / (least_order * least_order)];
    int boxes = 0, nodes = 0;
    const auto flush = [&] {
      std::fill(squares + nodes, squares + whole_packs(nodes), squares[0]);
      shape_.brightness(squares, whole_packs(nodes), values);
      const double* value = values;
      for (int i = 0; i < boxes; ++i) {
        double sum = 0;
        for (const double weight : rules_.weights[waiting[i].order]) sum += weight * *value++;
        put(waiting[i].box, sum * area_);
      }
      boxes = nodes = 0;
    };
    for (Index box = 0; box < count; ++box) {
      const Point at = place(box), own = to_own_ * at;
      const double radius = length(own), gap = radius - corner_;
      if (gap >= edge_ || gap < gaps_[most_order] || radius + corner_ > edge_) {
        put(box, gap >= edge_ ? 0 : by_sides(at));
        continue;
      }
      int order = least_order;
      while (gap < gaps_[order]) ++order;
      if (nodes + order * order > room) flush();
      waiting[boxes++] = {box, order};
      for (const Point node : rules_.nodes[order]) {
        const Point there = own + to_own_ * node;
        squares[nodes++] = there.x * there.x + there.y * there.y;
      }
    }
    if (boxes > 0) flush();
  }

 private:
  /// Of the accuracy, for each box. Their errors have one sign, and add up in the flux.
  static constexpr double share = 0.05;
  /// A window in the far wings is held to the accuracy as long as it has this much of the peak.
  static constexpr double faintest = 1e-4;
  static constexpr int least_order = 2, most_order = 12, most_along_side = 16;

  /// Gauss's rules on a line from -1 to 1, and on a box.
  struct Rules {
    Rules() {
      for (int order = 1; order <= most_along_side; ++order) {
        const Masses& line = lines[order] = legendre_rule(order);
        for (int i = 0; order <= most_order && i < order * order; ++i) {
          nodes[order].push_back({line.at[i % order] / 2, line.at[i / order] / 2});
          weights[order].push_back(line.mass[i % order] * line.mass[i / order]);
        }
      }
    }
    Masses lines[most_along_side + 1];
    std::vector<Point> nodes[most_order + 1];
    std::vector<double> weights[most_order + 1];
  };

  double by_sides(Point at) const {
    check_interrupt(1000);
    // Around a box that misses the centre the angles cancel, so a constant may be taken out.
    const double radius = length(to_own_ * at);
    const double base = radius > 1.01 * corner_ ? shape_.enclosed(radius) : 0;
    double sum = 0;
    for (const int axis : {0, 1}) {
      const Point across{1.0 - axis, double(axis)}, along = to_own_ * Point{across.y, across.x};
      const double side = length(along);
      for (const double sign : {-1.0, 1.0}) {
        const Point middle = to_own_ * (at + sign / 2 * across);
        const double height = (0.5 + sign * at[axis]) * area_ / side;
        const double t = (middle.x * along.x + middle.y * along.y) / side;
        if (std::abs(height) < 1e-17 * side) continue;
        sum += sweep(height, std::max(t - side / 2, 0.0), t + side / 2, base) +
               sweep(height, std::max(-t - side / 2, 0.0), side / 2 - t, base);
      }
    }
    return sum / (2 * pi);
  }

  /// Along a line that passes the centre at `height`, from t to `end` past its nearest point. The
  /// panels grow with the radius, and one ends at the edge.
  double sweep(double height, double t, double end, double base) const {
    constexpr double growth = 0.8, sector = 0.45;  // A Sersic of n = 0.3 is tame within that angle.
    const double crossing = std::sqrt(std::max(0.0, (edge_ - height) * (edge_ + height)));
    double sum = 0;
    while (t < end) {
      const double radius = std::sqrt(height * height + t * t);
      const double next = std::min({end, t + growth * radius, t < crossing ? crossing : end});
      const double half = (next - t) / 2, order = depth_ / (2 * std::asinh(sector * radius / half));
      const Masses& rule = rules_.lines[std::min(int(order) + 2, most_along_side)];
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
  Matrix to_own_;
  double area_, corner_;  // Of a box: its area, and the radius that holds it.
  double edge_, depth_;
  /// The least distance from the centre to a box at which each order will do.
  std::array<double, most_order + 1> gaps_{};
};

}  // namespace kresample::detail
