// The region of Fourier space that a drawing sums over, which is the union of its terms' bands, and
// the lattice of frequencies within that region.
//
// Frequencies u are in cycles per output pixel. The image is real, so only the upper half plane is
// kept.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../profile/support.hpp"
#include "band.hpp"

namespace kresample::detail {

/// Either a disc about the origin, or a set of horizontal strips.
class Region {
 public:
  /// Whether the region is the single cycle |u_x|, |u_y| <= 1/2, with all aliases summed in closed
  /// form.
  bool one_cell = false;
  double area = 0;  // Including the mirror image in the lower half plane.

  Region() = default;

  /// The union of a disc of `radius` and the `squares`; or the single cycle if `is_one_cell`.
  Region(double radius, const std::vector<Cell>& squares, bool is_one_cell)
      : one_cell(is_one_cell) {
    if (one_cell) {
      strips_.push_back({{-0.5, 0}, {0.5, 0.5}});
    } else if (squares.empty()) {
      radius_ = radius;
    } else {
      rasterise(radius, squares);
    }
    area = pi * square(radius_);
    for (const Rectangle& strip : strips_) area += 8 * strip.half().x * strip.half().y;
  }

  /// The largest |direction . u| in the region.
  double farthest(Point direction) const {
    double most = radius_ * length(direction);
    for (const Rectangle& strip : strips_) {
      const Point middle = strip.centre(), half = strip.half();
      most = std::max(most, std::abs(direction.x * middle.x + direction.y * middle.y) +
                                std::abs(direction.x) * half.x + std::abs(direction.y) * half.y);
    }
    return most;
  }
  /// The largest |u_x| and |u_y|.
  Point farthest() const { return {farthest({1, 0}), farthest({0, 1})}; }

  /// The largest |map^T u| in the region: the highest frequency at which the factor is evaluated,
  /// in its own units. It is a radius and not a bound on each axis, so that the same part of a
  /// stamp's cached FFT serves every rotation of the stamp.
  double reach_of(const PlacedFactor& factor) const {
    double largest_squared = square(radius_ * factor.widest());
    for (const auto& [low, high] : strips_) {
      for (const Point corner : {low, high, Point{low.x, high.y}, Point{high.x, low.y}}) {
        const Point w = factor.map.transposed() * corner;
        largest_squared = std::max(largest_squared, square(w.x) + square(w.y));
      }
    }
    require(largest_squared < 1e300,
            "the profile is too large beside the pixels of this scale; check the units");
    return std::sqrt(largest_squared);
  }

  /// About how many of the frame's frequencies lie in the region's upper half: those in its
  /// bounding box, times the fraction of the box that the region fills.
  double points(const Frame& frame) const {
    const Point edge = farthest();
    return area / (2 * edge.x * edge.y) * frame.x.spacing.nodes_below(edge.x) *
           frame.y.spacing.nodes_below(edge.y);
  }

  /// Lists the frequencies (x_m + skew y_n, y_n) that lie in the region, as runs of columns m in
  /// each row n >= 0. x_m and y_n are the nodes of the frame's spacings. Throws if there are too
  /// many.
  Lattice lattice(const Frame& frame, double skew) const {
    check_band_points(points(frame));
    Lattice lattice;
    lattice.farthest = farthest();
    lattice.x = Nodes::of(frame.x.spacing, farthest({1, -skew}));
    lattice.y = Nodes::of(frame.y.spacing, lattice.farthest.y);
    lattice.skew = skew;
    lattice.one_cell = one_cell;
    const Nodes &x_nodes = *lattice.x, &y_nodes = *lattice.y;
    lattice.spans.reserve(y_nodes.count());
    Index first = 0, end = 0;
    // Adds the nodes of row n with left <= u < right. Each search starts from its last result.
    const auto add = [&](double left, double right, Index n) {
      first = x_nodes.first_from(left - skew * y_nodes[n], first);
      end = x_nodes.first_from(right - skew * y_nodes[n], end);
      lattice.add(first, end, n);
    };
    if (one_cell) {
      const Shape period = frame.period();
      for (Index n = 0; n <= period.ny / 2; ++n)
        lattice.add(-(period.nx / 2), period.nx / 2 + 1, n);
      return lattice;
    }
    for (Index n = 0; y_nodes[n] < radius_; ++n) {
      const double half = std::sqrt(square(radius_) - square(y_nodes[n]));
      add(-half, half, n);
    }
    for (const auto& [low, high] : strips_) {
      for (Index n = y_nodes.first_from(low.y, 0), top = y_nodes.first_from(high.y, n); n < top;
           ++n)
        add(low.x, high.x, n);
    }
    check_points_limit(double(lattice.points), "this drawing", "Draw a smaller image");
    return lattice;
  }

 private:
  /// Sets `strips_` to cover the squares and the disc. Marks both on a raster as fine as the
  /// smallest square, and makes a strip of each run of marked cells in a row.
  void rasterise(double radius, const std::vector<Cell>& squares) {
    // The most raster cells from the origin to the edge. The raster then takes a few megabytes.
    constexpr double most_steps = 1024;
    double extent = radius, step = infinity;
    for (const Cell& cell : squares) {
      extent = std::max(extent, std::max(std::abs(cell.centre.x), cell.centre.y) + cell.half);
      step = std::min(step, 2 * cell.half);
    }
    while (extent > most_steps * step) step *= 2;
    const auto rows = Index(std::ceil(extent / step)), pitch = 2 * rows + 1;
    Scratch<char> raster(rows * pitch, 0);
    const auto paint = [&](Index row, double x, double half) {
      std::fill(&raster[row * pitch + Index(x - half)], &raster[row * pitch + Index(x + half) + 1],
                1);
    };
    // Squares shrink slightly, so that an edge on a raster line does not mark the cell beyond.
    constexpr double shrink = 0.999;
    for (const Cell& cell : squares) {
      const double y = cell.centre.y / step, half = cell.half / step * shrink;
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

  double radius_ = 0;  // Zero if the region is made of strips.
  std::vector<Rectangle> strips_;
};

}  // namespace kresample::detail
