// The frequencies that a drawing sums: all but those whose |transform| adds up to the tolerance.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include "../limits.hpp"
#include "envelope.hpp"

namespace kresample::detail {

/// Frequencies [x0, x1) x [y0, y1), in steps of one over the period. y0 >= 0.
struct Tile {
  Index x0, x1, y0, y1;
};

struct Band {
  /// A square of frequencies and the bound on it.
  struct Square {
    Index x, y, size;
    Bound bound;
    double total;  // The most that it and its mirror image can add to a pixel.
  };

  std::vector<Square> squares;
  double points = 0;
  double omitted = 0;      // The most that the rest can add to a pixel.
  bool exhausted = false;  // The transform falls too slowly to reach the tolerance.

  /// The squares joined into strips, short enough that their rows share the cache.
  std::vector<Tile> tiles() const {
    constexpr Index longest = 256;
    std::vector<Tile> pieces, joined;
    pieces.reserve(squares.size());
    for (const Square& s : squares) pieces.push_back({s.x, s.x + s.size, s.y, s.y + s.size});
    std::sort(pieces.begin(), pieces.end(), [](const Tile& a, const Tile& b) {
      return std::tie(a.y0, a.y1, a.x0) < std::tie(b.y0, b.y1, b.x0);
    });
    joined.reserve(pieces.size());
    for (const Tile& tile : pieces) {
      Tile* last = joined.empty() ? nullptr : &joined.back();
      if (last != nullptr && last->y0 == tile.y0 && last->y1 == tile.y1 && last->x1 == tile.x0 &&
          tile.x1 - last->x0 <= longest) {
        last->x1 = tile.x1;
      } else {
        joined.push_back(tile);
      }
    }
    return joined;
  }
};

/// Covers the half plane with squares, then splits or keeps the most important ones until the
/// others are negligible together.
class BandChooser {
 public:
  /// `peak` is a guess at the peak pixel.
  BandChooser(const Terms& terms, const Envelope& envelope, Shape period, double tolerance,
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
    band_.squares.reserve(128);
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
        sum += square.total;
        largest = std::max(largest, square.total);
      }
      band_.omitted = sum + beyond_;
      if (sum + tail <= tolerance_ || largest == 0) break;
      if (!std::isfinite(sum)) check_points(infinity);
      if ((band_.points > effort_ && sum < 0.03 * peak_) || evaluations_ > most_evaluations) {
        if (effort_ == infinity || sum > peak_) check_points(infinity);
        band_.exhausted = true;
        break;
      }
      const double threshold =
          largest / (sum > 10 * tolerance_ && band_.points < effort_ / 8 ? 6 : 1.5);
      current.swap(open_);
      open_.clear();
      for (const Square& square : current) refine(square, threshold);
    }
    return std::move(band_);
  }

 private:
  using Square = Band::Square;
  static constexpr Index most_evaluations = 2'000'000;

  static void check_points(double points) {
    check_points_limit(points, "the band of this drawing",
                       "The profile has detail far finer than a pixel: check its units, draw on "
                       "finer pixels, convolve with a PSF, or loosen accuracy");
  }

  Square measure(Index x, Index y, Index size, bool local) {
    ++evaluations_;
    const double inner = double(size - 1) / 2;
    const Bound bound = envelope_({(double(x) + inner) * step_.x, (double(y) + inner) * step_.y},
                                  inner * step_, local);
    return {x, y, size, bound, 2 * square(double(size)) * step_.x * step_.y * bound.mean};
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
        shell += open_.back().total;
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
    if (square.total < threshold || evaluations_ > most_evaluations) {
      if (square.total > 0) open_.push_back(square);
    } else if (square.size <= leaf_) {
      band_.squares.push_back(square);
      band_.points += double(square.size) * double(square.size);
      check_points(band_.points);
      // Coarser squares keep the planning of a huge band short.
      if (band_.squares.size() % 16384 == 0) leaf_ *= 2;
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
  std::vector<Square> open_;
  Band band_;
};

/// An estimate of the ringing that a deconvolution leaves `margin` pixels from the footprint.
///
/// A PSF's transform cannot reach zero within some distance of the real frequencies, which its
/// extent, its spread and its least value set. Its inverse then dies away at that rate.
inline double ringing_at(double margin, const Band& band, double extent, double spread) {
  double sum = 0;
  for (const Band::Square& square : band.squares) {
    if (!square.bound.smooth) {
      sum += square.total;
    } else if (spread > 0) {
      sum += 5 * square.total *
             std::pow(1 + 0.8 * square.bound.divisor * extent / spread, -margin / extent);
    }
  }
  return sum;
}

}  // namespace kresample::detail
