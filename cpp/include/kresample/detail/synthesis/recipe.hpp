// Everything that is chosen before a drawing on the Fourier path: its period, its band, and how
// each stamp is interpolated.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "../profile/product.hpp"

namespace kresample::detail {

/// One axis of a drawing. Positions are in output pixels, from the first that is drawn.
struct Axis {
  Index first = 0, count = 0;  // The window: the pixels that come from the FFT. The rest are zero.
  Index period = 0;
  double origin = 0;  // Of the scene's stamps.

  double last() const { return double(std::max(count - 1, Index{0})); }
};

struct Frame {
  Axis x, y;

  const Axis& operator[](int axis) const { return axis == 0 ? x : y; }
  Axis& operator[](int axis) { return axis == 0 ? x : y; }
  Shape period() const { return {y.period, x.period}; }
  bool is_empty() const { return x.count == 0 || y.count == 0; }
};

/// Frequencies [x0, x1) x [y0, y1), in steps of one over the period. y0 >= 0. A tile is a whole
/// number of packs wide, and at most `longest`, so that its rows share the cache.
struct Tile {
  static constexpr Index longest = 256;
  Index x0, x1, y0, y1;
};

/// The frequencies that are summed. That in column m and row n is (m + slant n, n) over the period.
struct Lattice {
  std::vector<Tile> tiles;
  Index points = 0, last_x = 0, last_y = 0;
  /// It moves each periodic copy of the image along y, by -slant periods for each period along x.
  /// That does no harm, and lets a turned stamp be summed directly: see `DirectSums`.
  double slant = 0;
  /// The tiles cover one period of frequencies, and `AxisProduct` holds all their aliases.
  bool one_cell = false;

  void add(Index x0, Index x1, Index y0, Index y1) {
    for (Index x = x0; x < x1; x += Tile::longest)
      tiles.push_back({x, std::min(x1, x + Tile::longest), y0, y1});
    points += (x1 - x0) * (y1 - y0);
    last_x = std::max({last_x, -x0, x1 - 1});
    last_y = std::max(last_y, y1 - 1);
  }

  /// The same band, of an upright lattice.
  Lattice slanted(double by) const {
    Lattice lattice;
    lattice.slant = by;
    lattice.tiles.reserve(last_y + 1);
    for (const Tile& tile : tiles) {
      for (Index n = tile.y0; n < tile.y1; ++n) {
        const auto shift = Index(by * double(n) + std::copysign(0.5, by));
        lattice.add(tile.x0 - shift, tile.x1 - shift, n, n + 1);
      }
    }
    return lattice;
  }

  /// The largest `size(frequency)` at the tiles' corners, with frequencies in cycles per period.
  template <class Size>
  double largest(const Size& size) const {
    double most = 0;
    for (const Tile& tile : tiles) {
      for (Index n = tile.y0; n < tile.y1; n += std::max(Index{1}, tile.y1 - 1 - tile.y0)) {
        for (const Index m : {tile.x0, tile.x1 - 1})
          most = std::max(most, size(Point{double(m) + slant * double(n), double(n)}));
      }
    }
    return most;
  }
};

/// One stamp, or two that share a grid, and how its transform is found.
struct StampMethod {
  std::size_t first;  // Its place among the scene's stamps.
  std::optional<std::size_t> second;
  double band = 0;  // The largest |u| or |v| that is wanted, in cycles per its own pixel.
  Interpolant interpolant{};
  /// If it is summed directly instead: the axis of `steady_axis`.
  std::optional<int> summed_along{};
};

/// How to evaluate a scene's transform.
struct Method {
  std::vector<StampMethod> sources;
  bool single = false;  // In float, which has twice the lanes.
  Grade grade = Grade::coarse;
  /// Added to the squared frequency of each PSF with wings. That rounds its cusp, and ends them.
  double blunting = 0;
};

struct Recipe {
  Frame frame;
  Lattice lattice;
  Method method;

  /// The largest |u| and |v|, in cycles per output pixel.
  Point farthest() const {
    return {lattice.largest([](Point at) { return std::abs(at.x); }) / double(frame.x.period),
            double(lattice.last_y) / double(frame.y.period)};
  }
  /// How far v moves u, on the lattice.
  double skew() const { return lattice.slant * double(frame.y.period) / double(frame.x.period); }
};

}  // namespace kresample::detail
