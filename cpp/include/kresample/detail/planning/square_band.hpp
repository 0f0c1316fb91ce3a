// A band of any shape, for profiles that no disc suits: crosses, stripes and slow tails.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include "envelope.hpp"

namespace kresample::detail {

/// Covers the half plane with squares, then splits or keeps the most important ones until the
/// others are negligible together.
class SquareBand {
 public:
  /// `peak` is a guess at the peak pixel.
  SquareBand(const Scene& terms, const Envelope& envelope, Shape period, double tolerance,
             double peak)
      : envelope_(envelope),
        step_{1 / double(period.nx), 1 / double(period.ny)},
        tolerance_(tolerance),
        peak_(peak) {
    while (Index{48} * leaf_ < std::min(period.nx, period.ny)) leaf_ *= 2;
    // Only kernels and the pixel leave tails that fall as a power.
    const bool power_law = terms.analytics.empty() && terms.band_limit == infinity;
    if (power_law) effort_ = std::max(0x1p25, 256 * cells(period));
    double cycle = double(std::max(period.nx, period.ny));  // The longest of any stamp, in steps.
    for (const StampTerm& stamp : terms.stamps) {
      const Point one = bounding_half(stamp.map.inverse().transposed(), {1, 1});
      cycle = std::max({cycle, one.x / step_.x, one.y / step_.y});
    }
    open_.reserve(128);
    kept_.reserve(128);
    Index radius = leaf_;
    while (2 * radius < std::max(period.nx, period.ny)) radius *= 2;
    if (!cover(radius, power_law ? 0x1p14 * cycle : 0x1p50)) {
      // No band is enough. Settle for what the effort allows, and no more care than that deserves.
      open_.clear();
      cover(radius, std::max(std::sqrt(std::min(effort_, 0x1p23) / 8), 2 * cycle));
      tolerance_ = std::max(tolerance_, std::min(beyond_, 1e-4 * peak_));
      band_.exhausted = true;
    }
  }

  Band choose() && {
    std::vector<Square> current;
    current.reserve(open_.capacity());
    const double tail = band_.exhausted ? 0 : beyond_;
    while (true) {
      double sum = 0, largest = 0;
      for (const Square& square : open_) {
        sum += square.part.total();
        largest = std::max(largest, square.part.total());
      }
      band_.omitted = sum + beyond_;
      if (sum + tail <= tolerance_ || largest == 0) break;
      if (!std::isfinite(sum)) check_band_points(infinity);
      if ((points_ > effort_ && sum < 0.03 * peak_) || evaluations_ > most_evaluations) {
        if (effort_ == infinity || sum > peak_) check_band_points(infinity);
        band_.exhausted = true;
        break;
      }
      const double threshold = largest / (sum > 10 * tolerance_ && points_ < effort_ / 8 ? 6 : 1.5);
      current.swap(open_);
      open_.clear();
      for (const Square& square : current) refine(square, threshold);
    }
    band_.parts.reserve(kept_.size());
    for (const Square& square : kept_) band_.parts.push_back(square.part);
    join_tiles();
    return std::move(band_);
  }

 private:
  struct Square {
    Index x, y, size;
    Band::Part part;
  };

  static constexpr Index most_evaluations = 1'000'000;

  /// Joins the squares into strips.
  void join_tiles() {
    std::sort(kept_.begin(), kept_.end(), [](const Square& a, const Square& b) {
      return std::tie(a.y, a.size, a.x) < std::tie(b.y, b.size, b.x);
    });
    for (const Square& square : kept_) {
      const Tile tile{square.x, square.x + square.size, square.y, square.y + square.size};
      Tile* last = band_.tiles.empty() ? nullptr : &band_.tiles.back();
      if (last != nullptr && last->y0 == tile.y0 && last->y1 == tile.y1 && last->x1 == tile.x0 &&
          tile.x1 - last->x0 <= Tile::longest) {
        last->x1 = tile.x1;
      } else {
        band_.tiles.push_back(tile);
      }
    }
  }

  Square measure(Index x, Index y, Index size, bool local) {
    ++evaluations_;
    const double inner = double(size - 1) / 2;
    const Bound bound = envelope_({(double(x) + inner) * step_.x, (double(y) + inner) * step_.y},
                                  inner * step_, local);
    return {x, y, size, {bound, 2 * square(double(size)) * step_.x * step_.y}};
  }

  /// Adds ever larger shells of squares until those left out are negligible. False if they still
  /// are not at `farthest`.
  bool cover(Index radius, double farthest) {
    for (const Index x : {-radius, Index{0}}) open_.push_back(measure(x, 0, radius, true));
    for (double previous = 0;; radius *= 2) {
      const std::size_t inner = open_.size();
      double shell = 0;
      for (const auto& [i, j] : {std::pair{-2, 0}, {1, 0}, {-2, 1}, {-1, 1}, {0, 1}, {1, 1}}) {
        open_.push_back(measure(i * radius, j * radius, radius, false));
        shell += open_.back().part.total();
      }
      const bool negligible = shell <= 0.03 * tolerance_ && shell <= 0.6 * previous;
      if (negligible || double(radius) >= farthest) {
        open_.resize(inner);
        beyond_ = 2.5 * shell;
        return negligible;
      }
      previous = shell;
    }
  }

  void refine(const Square& square, double threshold) {  // NOLINT(misc-no-recursion)
    if (square.part.total() < threshold || evaluations_ > most_evaluations) {
      if (square.part.total() > 0) open_.push_back(square);
    } else if (square.size <= leaf_) {
      kept_.push_back(square);
      points_ += double(square.size) * double(square.size);
      check_band_points(points_);
      // Coarser squares keep the planning of a huge band short.
      if (kept_.size() % 16384 == 0) leaf_ *= 2;
    } else {
      const Index half = square.size / 2;
      for (const Index y : {square.y, square.y + half}) {
        for (const Index x : {square.x, square.x + half})
          refine(measure(x, y, half, true), threshold);
      }
    }
  }

  const Envelope& envelope_;
  Point step_;
  double tolerance_, peak_;
  double effort_ = infinity;  // The points after which a slow tail is given up.
  double beyond_ = 0;         // The total outside all squares.
  Index leaf_ = 8;            // Squares of this size are not split.
  Index evaluations_ = 0;
  std::vector<Square> open_, kept_;
  double points_ = 0;
  Band band_;
};

}  // namespace kresample::detail
