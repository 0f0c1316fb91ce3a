// One pass through the paper's six steps, with the period and the band given.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "choose_interpolant.hpp"
#include "inverse_fft.hpp"

namespace kresample::detail {

class Synthesis {
 public:
  /// With `one_cell` (see `aliases_collapse`) the band is one period of frequencies, not `band`.
  Synthesis(const Scene& terms, bool pixel, const Frame& frame, const Band& band, bool one_cell)
      : terms_(terms),
        pixel_(pixel),
        one_cell_(one_cell),
        frame_(frame),
        period_(frame.period()),
        tiles_(one_cell ? std::vector<Tile>{{-period_.nx / 2, (period_.nx + 1) / 2, 0,
                                             period_.ny / 2 + 1}}
                        : band.tiles) {
    for (const Tile& tile : tiles_) {
      points_ += (tile.x1 - tile.x0) * (tile.y1 - tile.y0);
      last_x_ = std::max({last_x_, -tile.x0, tile.x1 - 1});
      last_y_ = std::max(last_y_, tile.y1 - 1);
    }
    check_points_limit(double(points_), "this drawing", "Draw a smaller image");
  }

  Index points() const { return points_; }
  Point band() const { return frequency(last_x_, last_y_); }

  /// The largest frequency of a stamp that the band reaches in any direction, so that the same part
  /// of its FFT serves every angle.
  double reach(const StampTerm& stamp) const {
    double most = 0;
    for (const Tile& tile : tiles_) {
      for (const Index y : {tile.y0, tile.y1 - 1}) {
        for (const Index x : {tile.x0, tile.x1 - 1}) {
          const Point u = stamp.map.transposed() * frequency(x, y);
          most = std::max(most, square(u.x) + square(u.y));
        }
      }
    }
    require(most < 1e300,
            "the profile is too large beside the pixels of this scale; check the units");
    return std::sqrt(most);
  }

  /// The size of a DFT of the stamp whose samples fall on the output's frequencies, if one does.
  std::optional<Shape> nodes(const StampTerm& stamp) const {
    if (!keeps_axes(stamp.map)) return std::nullopt;
    const Point size = bounding_half(stamp.map.inverse(), {double(period_.nx), double(period_.ny)});
    for (const int axis : {0, 1}) {
      const double whole = std::round(size[axis]);
      if (std::abs(size[axis] - whole) > map_rounding * whole || whole > 1e9 ||
          whole < double(side(stamp.data->samples.shape(), axis))) {
        return std::nullopt;
      }
    }
    return Shape(std::llround(size.y), std::llround(size.x));
  }

  /// By Cauchy-Schwarz, a pixel's error is at most the kernel's error x this x the stamp's gain.
  /// Over the band, the transform's error is bounded by the samples' sum at each point, and by
  /// their norm over each whole cycle (Parseval).
  double error_norm(const StampTerm& stamp, double reach) const {
    const Shape shape = stamp.data->samples.shape();
    const Point size = bounding_half(stamp.map, {double(shape.nx - 1), double(shape.ny - 1)});
    const double overlaps = (std::floor(size.x / double(period_.nx)) + 1) *
                            (std::floor(size.y / double(period_.ny)) + 1);
    // A kernel makes all but the first few cycles negligible.
    const double cycles = std::min(std::ceil(2 * std::min(reach, terms_.band_limit)),
                                   stamp.has_kernel && !stamp.divides ? 4 : infinity);
    return std::min(stamp.moments().mass * std::sqrt(2 * double(points_) / cells(period_)),
                    stamp.moments().norm * std::max(1.0, cycles) *
                        std::sqrt(overlaps / std::abs(stamp.map.determinant())));
  }

  /// `origin` is the place of the stamps' origin in the image. Also measures each stamp's gain.
  Levels run(const std::vector<StampUse>& uses, Point origin, const Canvas& canvas, Threads threads,
             std::vector<double>& gains) const {
    const Stopwatch watch(Stage::interpolation);
    const Spectrum spectrum(terms_, uses, double(points_), Columns{period_.nx, last_x_}, threads);
    const AxisFactor across(terms_, pixel_, one_cell_, 0, origin.x - frame_.x.anchor, period_.nx,
                            last_x_);
    const AxisFactor down(terms_, pixel_, one_cell_, 1, origin.y - frame_.y.anchor, period_.ny,
                          last_y_);
    HalfPlane plane(period_);
    Filler filler(spectrum, uses.size(), across, down, one_cell_, plane);
    filler.fill(tiles_, double(points_), threads);
    for (std::size_t i = 0; i < uses.size(); ++i) gains[i] = filler.gain(i);
    return InverseFft(plane, frame_, terms_.amplitude, canvas).run(threads);
  }

 private:
  Point frequency(Index x, Index y) const {
    return {double(x) / double(period_.nx), double(y) / double(period_.ny)};
  }

  const Scene& terms_;
  bool pixel_, one_cell_;
  const Frame& frame_;
  Shape period_;
  std::vector<Tile> tiles_;
  Index points_ = 0, last_x_ = 0, last_y_ = 0;
};

}  // namespace kresample::detail
