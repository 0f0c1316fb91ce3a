// Everything that is chosen before a drawing on the Fourier path. It is a plain value: the planner
// makes it, and `run` needs nothing else but the graph.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "../profile/graph.hpp"
#include "nodes.hpp"

namespace kresample::detail {

/// One axis of a drawing.
struct Axis {
  /// The pixels that will be right, counted from the image's first. Those of the image that are not
  /// among them are zero.
  Index first = 0, count = 0;
  double origin = 0;  // Of the profile, from `first`.
  Spacing spacing;

  double last() const { return double(std::max(count - 1, Index{0})); }
  Index period() const { return Index(spacing.period); }
};

struct Frame {
  Axis x, y;
  /// Whether an FFT gives a whole period, or else sums of waves give just these pixels.
  bool by_fft = true;

  const Axis& operator[](int axis) const { return axis == 0 ? x : y; }
  Axis& operator[](int axis) { return axis == 0 ? x : y; }
  Shape period() const { return {y.period(), x.period()}; }
  bool is_empty() const { return x.count == 0 || y.count == 0; }
};

/// `count` frequencies in row n, from column m on.
struct Span {
  Index m, n, count;
};

/// The frequencies that are summed. That in column m and row n >= 0 is (x[m] + skew y[n], y[n]).
struct Lattice {
  std::shared_ptr<const Nodes> x, y;
  /// It only slides the copies of the image past each other, and lets a turned stamp be summed
  /// directly: see `DirectSums`.
  double skew = 0;
  std::vector<Span> spans;
  Index points = 0, last_x = 0, last_y = 0;
  Point farthest;  // At least the largest |u| and |v|.
  /// The spans cover one cycle, and `AxisProduct` holds all its aliases.
  bool one_cell = false;

  void add(Index m, Index end, Index n) {
    if (end <= m) return;
    spans.push_back({m, n, end - m});
    points += end - m;
    last_x = std::max({last_x, -m, end - 1});
    last_y = std::max(last_y, n);
  }
};

/// One stamp, or two that share a grid, and how its transform is found.
struct StampMethod {
  std::size_t first;  // For `Product::transformed`.
  std::optional<std::size_t> second;
  double band = 0;  // The largest |u| or |v| that is wanted, in cycles per its own pixel.
  Interpolant interpolant{};
  /// If it is summed directly instead: the axis of `steady_axis`.
  std::optional<int> summed_along{};
};

/// How to evaluate a graph's transform.
struct Method {
  std::vector<std::vector<StampMethod>> stamps;  // Of each term.
  bool single = false;                           // In float, which has twice the lanes.
  Grade grade = Grade::coarse;
  /// Added to the squared frequency of each round factor with wings, in cycles per its core. That
  /// rounds its cusp, and ends them.
  double blunting = 0;

  /// The same in the factor's own units.
  double blunting_of(const RadialFactor& psf) const {
    return blunting == 0 || psf.source->is_gaussian() ? 0 : blunting / square(psf.source->core());
  }
};

struct Program {
  Frame frame;
  Lattice lattice;
  Method method;
};

}  // namespace kresample::detail
