// The frequencies that a product needs: all but those whose |transform| adds up to a tolerance.
//
// A few annuli give a disc, at little cost. Where that holds many points, squares cover the half
// plane, and those that matter are quartered for as long as that saves more than it costs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <optional>
#include <tuple>
#include <vector>

#include "disc.hpp"

namespace kresample::detail {

inline void check_band_points(double points) {
  check_points_limit(points, "the band of this drawing",
                     "The profile has detail far finer than a pixel: check its units, draw on "
                     "finer pixels, convolve with a PSF, or loosen accuracy");
}

class Band {
 public:
  std::vector<Cell> cells;  // Those that are kept.
  double radius = 0;        // Of the disc, if they are annuli.
  double omitted = 0;       // The most that the rest can add to a pixel.
  bool exhausted = false;   // The transform falls too slowly to reach the tolerance.

  /// `period` is about the one that will be used. With `one_cell`, the band is one cycle, whole. A
  /// disc of up to `disc_points` will do.
  Band(const Product& product, const Envelope& envelope, bool one_cell, Point period,
       double tolerance, double peak, double disc_points)
      : one_cell_(one_cell),
        per_area_(period.x * period.y / 2),
        tolerance_(one_cell ? 0 : tolerance) {
    if (!one_cell && product.sums.empty() && take_disc(product, envelope, disc_points)) return;
    cells.reserve(usual_cells);
    cells = {{{-0.25, 0.25}, 0.25}, {{0.25, 0.25}, 0.25}};
    envelope.measure(cells.data(), 2, true);
    const double half = one_cell ? 0.25 : add_shells(product, envelope);
    refine(envelope, half, 1 / std::max(period.x, period.y));
    // A band that was cut short before its tail began, and loses this much of the peak, is of no
    // use.
    constexpr double too_much = 0.1;
    constexpr double overcounted = 4;  // The lattice's own points are checked later.
    const bool is_useless =
        exhausted && most_area_ < core_area_ && omitted - beyond_ > too_much * peak;
    check_band_points(is_useless ? infinity : area_ * per_area_ / overcounted);
    cells.erase(std::remove_if(cells.begin(), cells.end(),
                               [&](const Cell& cell) { return cell.size < threshold_; }),
                cells.end());
  }

 private:
  static constexpr std::size_t usual_cells = 384;
  /// What measuring a cell costs, in points of the drawing.
  static constexpr double points_per_cell = 3;
  /// A round of so few cells costs less than the rest of the planning; more would fill the caches.
  static constexpr double free_cells = 112, most_cells = 0x1p18;
  /// A round that costs this share of the drawing, up to so many points, is always worth a try.
  static constexpr double trial_share = 1.0 / 30, trial_points = 1e5;
  /// Cells this far below the threshold count too: they take up tolerance that they may not need.
  static constexpr double faintest_refined = 8;
  /// A cell that is brighter than this many thresholds has no quarter to lose.
  static constexpr double brightest_on_rim = 4;

  /// A slow tail gets about a quarter of a second, or this area, within this many of its cycles.
  static constexpr double tail_points = 0x1p25, least_tail_area = 512, farthest_tail = 0x1p14;
  /// No limit on points would allow a band that reaches so many cycles per pixel.
  static constexpr double farthest_band = 0x1p40;

  /// Whether a round factor's transform falls faster than a power.
  static bool ends_band(const RadialFactor& psf) {
    constexpr double cycles_per_core = 300, gone = 1e-19;  // No cusp falls so far by then.
    return !psf.divides && psf.source->bound_at(cycles_per_core / psf.source->core()) < gone;
  }

  /// Whether round factors end a band of this radius, before any stamp's replicas begin.
  static bool is_round(const Product& product, double radius) {
    constexpr double nearly = 1.2;         // An ellipse then fills most of its circle.
    constexpr double first_replica = 0.6;  // In cycles per pixel of a stamp.
    bool round = !product.radials.empty();
    for (const RadialFactor& psf : product.radials)
      round &= psf.widest() < nearly * psf.narrowest();
    for (const StampFactor& stamp : product.stamps)
      round &= radius * stamp.widest() < first_replica;
    return round;
  }

  /// Makes the band a disc. Returns false if the disc would hold more than `most_points`.
  bool take_disc(const Product& product, const Envelope& envelope, double most_points) {
    constexpr double beyond_largest = 8;
    const double largest = std::sqrt(most_points / (pi * per_area_));
    const std::optional<Disc> disc = find_disc(envelope, tolerance_, beyond_largest * largest);
    if (!disc) return false;
    // Several points of a coarse lattice may lie just outside a circle, and outweigh the integral.
    // So the circle is widened by this fraction of the lattice's step.
    constexpr double steps_beyond = 0.15;
    const double found = disc->radius + steps_beyond / std::sqrt(2 * per_area_);
    constexpr double more_radius = 3;  // Squares would save little of a band that is round.
    if (!(found <= largest || (found <= more_radius * largest && is_round(product, found))))
      return false;
    cells.assign(disc->annuli, disc->annuli + disc->count);
    radius = found;
    omitted = disc->omitted;
    return true;
  }

  /// Adds ever larger shells of squares, until the next would be negligible. Returns the half side
  /// of the largest.
  double add_shells(const Product& product, const Envelope& envelope) {
    // Kernels, pixels and cusps leave tails that fall as a power. Those are given up at some point.
    const bool power_law = product.band_limit == infinity &&
                           std::none_of(product.radials.begin(), product.radials.end(), ends_band);
    double cycle = 1;  // The longest of any stamp, in cycles per output pixel.
    for (const StampFactor& stamp : product.stamps)
      cycle = std::max(cycle, length(bounding_half(stamp.map.inverse(), {1, 1})));
    constexpr double core_cycles = 8;  // In area: the first replicas on all sides.
    core_area_ = core_cycles * cycle * cycle;
    if (power_law) most_area_ = std::max(tail_points / per_area_, least_tail_area);
    const double farthest = power_law ? farthest_tail * cycle : farthest_band;
    for (double half = 0.25, previous = infinity;; half *= 2) {
      const std::size_t inner = cells.size();
      for (const auto& [i, j] : {std::pair{-3, 1}, {3, 1}, {-3, 3}, {-1, 3}, {1, 3}, {3, 3}})
        cells.push_back({{i * half, j * half}, half});
      envelope.measure(&cells[inner], 6, true);
      Light light;
      for (std::size_t i = inner; i < cells.size(); ++i) light = light + cells[i].light();
      constexpr double slowest_fall = 0.6;  // This and the rest are then below a geometric series.
      const double shell = light.sum;
      beyond_ = light.most() / (1 - slowest_fall);
      const bool falls = half > 0.25 && shell <= slowest_fall * previous;
      exhausted = !(beyond_ <= outermost_share * tolerance_ && falls);
      if (!exhausted || half > farthest) {
        if (exhausted && !power_law) check_band_points(infinity);
        constexpr double in_vain = 8;  // A tail that never ends gets this much less work.
        if (exhausted) most_area_ = std::max(most_area_ / in_vain, core_area_);
        cells.resize(inner);
        return std::max(0.25, half / 2);
      }
      previous = shell;
    }
  }

  /// Quarters the cells that matter, from the largest down to about the lattice's `step`.
  void refine(const Envelope& envelope, double half, double step) {
    std::vector<Cell> quarters;
    quarters.reserve(usual_cells);
    select(half);
    double saved = infinity;
    while (half > step / 2) {
      double low = threshold_ / faintest_refined, high = infinity;
      const auto matters = [&](const Cell& cell) {
        return cell.half == half && cell.size > 0 && cell.size >= low && cell.size <= high;
      };
      // A round saves about half of what the last one did. One that costs next to nothing is tried
      // anyway, since a fine pattern shows no gain until the cells resolve it.
      const double points = area_ * per_area_;
      const double worth =
          std::max(saved / 2, std::min(trial_share * points, trial_points)) / points_per_cell;
      const auto quartered = [&] {
        return double(4 * std::count_if(cells.begin(), cells.end(), matters));
      };
      const double most = std::clamp(worth, free_cells, most_cells);
      double count = quartered();
      const bool is_last = count > most;
      // Most of the gain is on the band's rim.
      if (is_last) {
        std::tie(low, high) = std::pair(threshold_ / 2, brightest_on_rim * threshold_);
        count = quartered();
      }
      if (count > most) break;
      check_interrupt(count);
      // The cells that stay close up, and the quarters follow them.
      quarters.resize(std::size_t(count));
      Cell *quarter = quarters.data(), *kept = cells.data();
      for (const Cell& cell : cells) {
        if (!matters(cell)) {
          *kept++ = cell;
          continue;
        }
        for (int i = 0; i < 4; ++i, ++quarter) {
          quarter->centre.x = cell.centre.x + (i % 2 == 0 ? -half : half) / 2;
          quarter->centre.y = cell.centre.y + (i < 2 ? -half : half) / 2;
          quarter->half = half / 2;
        }
      }
      envelope.measure(quarters.data(), Index(quarters.size()), false);
      cells.resize(kept - cells.data());
      cells.insert(cells.end(), quarters.begin(), quarters.end());
      half /= 2;
      select(half);
      saved = points - area_ * per_area_;
      if (is_last) break;
    }
  }

  /// Finds the size below which cells are left out, from a histogram in quarter octaves.
  void select(double half) {
    constexpr int bins = 160, shift = 50;  // 40 octaves, from a double's exponent and two bits.
    const auto bits = [](double value) {
      std::int64_t all = 0;
      std::memcpy(&all, &value, sizeof all);
      return all >> shift;
    };
    double largest = 0;
    for (const Cell& cell : cells) largest = std::max(largest, cell.size);
    if (!(largest < infinity)) check_band_points(infinity);
    // The brightest cell is always kept. So is each that could use up the tolerance alone, unless
    // the band may have to be cut short.
    constexpr double surely_too_bright = 1e3;  // Even in quadrature.
    const double surely =
        most_area_ < infinity ? infinity : surely_too_bright * tolerance_ / Cell{{}, half}.area();
    const double top = std::max(1e-280, std::min(largest, surely));
    const std::int64_t first = bits(top) - (most_area_ < infinity ? 2 : 1) * std::int64_t{bins - 1};
    const int step = most_area_ < infinity ? 1 : 0;
    Light lights[bins];
    double areas[bins] = {};
    area_ = 0;
    for (const Cell& cell : cells) {
      const auto bin = std::clamp<std::int64_t>((bits(cell.size) - first) >> step, 0, bins - 1);
      lights[bin] = lights[bin] + cell.light();
      areas[bin] += cell.area();
    }
    // The histogram is read from the faint end, and past the tolerance if the area is too large.
    for (const double area : areas) area_ += area;
    Light left_out;
    int bin = 0;
    for (; bin < bins - 1; ++bin) {
      if (areas[bin] == 0) continue;
      const Light more = left_out + lights[bin];
      if (area_ <= most_area_ && beyond_ + more.most() > tolerance_) break;
      left_out = more;
      area_ -= areas[bin];
    }
    area_ = std::max(area_, areas[bins - 1]);
    omitted = beyond_ + left_out.most();
    exhausted = omitted > tolerance_ && !one_cell_;
    const std::int64_t edge = bin == 0 ? 0 : (first + (bin << step)) << shift;
    std::memcpy(&threshold_, &edge, sizeof threshold_);
  }

  bool one_cell_;
  double per_area_;  // Points of the lattice in the upper half, per unit of `Cell::area`.
  double tolerance_;
  double most_area_ = infinity;  // After which a slow tail is given up.
  double core_area_ = 0;         // Beyond which the stamps have only their kernels' tails.
  double beyond_ = 0;            // The total outside all cells.
  double threshold_ = 0;         // The least size that is kept.
  double area_ = 0;              // Of the cells that are kept.
};

}  // namespace kresample::detail
