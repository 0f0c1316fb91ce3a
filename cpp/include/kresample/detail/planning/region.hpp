// The bands of all terms together, and the lattice of frequencies within them.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// A disc, or else strips.
class Region {
 public:
  bool one_cell = false;  // See `Lattice`.
  double area = 0;        // With its mirror image.

  Region() = default;

  /// A disc of this radius, and these squares.
  Region(double radius, const std::vector<Cell>& squares, bool is_one_cell)
      : one_cell(is_one_cell) {
    if (one_cell) {
      strips_.push_back({{-0.5, 0}, {0.5, 0.5}});
    } else if (squares.empty()) {
      radius_ = radius;
    } else {
      trace(radius, squares);
    }
    area = pi * square(radius_);
    for (const Rectangle& strip : strips_) area += 8 * strip.half().x * strip.half().y;
  }

  /// The largest |direction . u|.
  double farthest(Point direction) const {
    double most = radius_ * length(direction);
    for (const Rectangle& strip : strips_) {
      const Point middle = strip.centre(), half = strip.half();
      most = std::max(most, std::abs(direction.x * middle.x + direction.y * middle.y) +
                                std::abs(direction.x) * half.x + std::abs(direction.y) * half.y);
    }
    return most;
  }
  Point farthest() const { return {farthest({1, 0}), farthest({0, 1})}; }

  /// The largest frequency of a factor in any direction, so that one part of a stamp's FFT serves
  /// every angle.
  double reach_of(const PlacedFactor& factor) const {
    double most = square(radius_ * factor.widest());
    for (const auto& [low, high] : strips_) {
      for (const Point corner : {low, high, Point{low.x, high.y}, Point{high.x, low.y}}) {
        const Point own = factor.map.transposed() * corner;
        most = std::max(most, square(own.x) + square(own.y));
      }
    }
    require(most < 1e300,
            "the profile is too large beside the pixels of this scale; check the units");
    return std::sqrt(most);
  }

  /// About how many frequencies a frame has in it.
  double points(const Frame& frame) const {
    const Point edge = farthest();
    return area / (2 * edge.x * edge.y) * frame.x.spacing.nodes_below(edge.x) *
           frame.y.spacing.nodes_below(edge.y);
  }

  Lattice lattice(const Frame& frame, double skew) const {
    check_band_points(points(frame));
    Lattice lattice;
    lattice.farthest = farthest();
    lattice.x = Nodes::of(frame.x.spacing, farthest({1, -skew}));
    lattice.y = Nodes::of(frame.y.spacing, lattice.farthest.y);
    lattice.skew = skew;
    lattice.one_cell = one_cell;
    const Nodes &across = *lattice.x, &down = *lattice.y;
    lattice.spans.reserve(down.count());
    Index first = 0, end = 0;
    const auto add = [&](double left, double right, Index n) {
      first = across.first_from(left - skew * down[n], first);
      end = across.first_from(right - skew * down[n], end);
      lattice.add(first, end, n);
    };
    if (one_cell) {
      const Shape period = frame.period();
      for (Index n = 0; n <= period.ny / 2; ++n)
        lattice.add(-(period.nx / 2), period.nx / 2 + 1, n);
      return lattice;
    }
    for (Index n = 0; down[n] < radius_; ++n) {
      const double half = std::sqrt(square(radius_) - square(down[n]));
      add(-half, half, n);
    }
    for (const auto& [low, high] : strips_) {
      for (Index n = down.first_from(low.y, 0), top = down.first_from(high.y, n); n < top; ++n)
        add(low.x, high.x, n);
    }
    check_points_limit(double(lattice.points), "this drawing", "Draw a smaller image");
    return lattice;
  }

 private:
  /// Paints the squares and the disc on a raster, and reads its rows.
  void trace(double radius, const std::vector<Cell>& squares) {
    constexpr double finest = 1024;  // Steps from the origin to its edge: a few megabytes.
    double extent = radius, step = infinity;
    for (const Cell& cell : squares) {
      extent = std::max(extent, std::max(std::abs(cell.centre.x), cell.centre.y) + cell.half);
      step = std::min(step, 2 * cell.half);
    }
    while (extent > finest * step) step *= 2;
    const auto rows = Index(std::ceil(extent / step)), pitch = 2 * rows + 1;
    Scratch<char> raster(rows * pitch, 0);
    const auto paint = [&](Index row, double x, double half) {
      std::fill(&raster[row * pitch + Index(x - half)], &raster[row * pitch + Index(x + half) + 1],
                1);
    };
    constexpr double within = 0.999;  // An edge does not reach into the next step.
    for (const Cell& cell : squares) {
      const double y = cell.centre.y / step, half = cell.half / step * within;
      for (auto row = Index(y - half); row <= Index(y + half); ++row)
        paint(row, cell.centre.x / step + double(rows), half);
    }
    for (Index row = 0; double(row) * step < radius; ++row)
      paint(row, double(rows), std::sqrt(square(radius / step) - square(double(row))));
    for (Index row = 0; row < rows; ++row) {
      const char *line = &raster[row * pitch], *end = line + pitch;
      for (const char* at = std::find(line, end, 1); at < end; at = std::find(at, end, 1)) {
        const Point low{double(at - line - rows), double(row)};
        at = std::find(at, end, 0);
        strips_.push_back({step * low, step * Point{double(at - line - rows), double(row + 1)}});
      }
    }
  }

  double radius_ = 0;
  std::vector<Rectangle> strips_;
};

}  // namespace kresample::detail
