// Finds a term's band: the frequencies that must be summed to draw it. The faintest frequencies are
// omitted, until the most that they could add to any pixel reaches a tolerance.
//
// F~(u) is the term's Fourier transform, with u in cycles per output pixel. An `Envelope` estimates
// the mean |F~| in a cell (an annulus or a square), which is the cell's `size`. A `TailBound` turns
// that into a bound on what the cell adds to a pixel. The drawing will sample F~ on a lattice of
// frequencies, and costs are counted in points of that lattice.
//
// A few annuli give a disc, at little cost. If the disc has many points, squares cover the half
// plane v >= 0 instead. Squares near the threshold of omission are split in four for as long as the
// points saved outweigh the cost of measuring.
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

/// Throws if a band has too many lattice points.
inline void check_band_points(double points) {
  check_points_limit(points, "the band of this drawing",
                     "The profile has detail far finer than a pixel: check its units, draw on "
                     "finer pixels, convolve with a PSF, or loosen accuracy");
}

class Band {
 public:
  std::vector<Cell> cells;  // The cells that are kept: all annuli, or all squares.
  double radius = 0;        // The disc's radius, or zero if the cells are squares.
  double omitted = 0;       // The most that the omitted frequencies add to a pixel.
  bool exhausted = false;   // The transform falls too slowly to reach the tolerance.

  /// `period` is a guess at the drawing's period in pixels, so the lattice's step is 1 / period.
  /// `tolerance` and `peak` are pixel values, without the term's amplitude. With `one_cell`, the
  /// band is all of |u|, |v| <= 1/2. A disc is accepted if it has at most `disc_points` points.
  Band(const Product& product, const Envelope& envelope, bool one_cell, Point period,
       double tolerance, double peak, double disc_points)
      : one_cell_(one_cell),
        points_per_area_(period.x * period.y / 2),
        tolerance_(one_cell ? 0 : tolerance) {
    // `sums` are divisors that are sums of profiles. They can be measured only in squares.
    if (!one_cell && product.sums.empty() && try_disc(product, envelope, disc_points)) return;
    cells.reserve(usual_cells);
    // Two squares, each as {centre, half side}, cover |u| <= 1/2 and 0 <= v <= 1/2.
    cells = {{{-0.25, 0.25}, 0.25}, {{0.25, 0.25}, 0.25}};
    envelope.measure(cells.data(), 2, /*worst_case=*/true);
    const double half = one_cell ? 0.25 : add_shells(product, envelope);
    refine(envelope, half, 1 / std::max(period.x, period.y));
    // A band is useless if it was truncated before the kernels' tails begin, and so loses more than
    // this fraction of the peak.
    constexpr double too_much = 0.1;
    // The area may overstate the number of points by this factor. The exact number is checked
    // later.
    constexpr double overcounted = 4;
    const bool is_useless =
        exhausted && most_area_ < core_area_ && omitted - beyond_ > too_much * peak;
    check_band_points(is_useless ? infinity : area_ * points_per_area_ / overcounted);
    cells.erase(std::remove_if(cells.begin(), cells.end(),
                               [&](const Cell& cell) { return cell.size < threshold_; }),
                cells.end());
  }

 private:
  static constexpr std::size_t usual_cells = 384;
  /// The cost of measuring one cell, in lattice points.
  static constexpr double points_per_cell = 3;
  /// A round of splitting may always make `free_cells` cells, which cost less than the rest of the
  /// planning. More than `most_cells` would overflow the CPU's caches.
  static constexpr double free_cells = 112, most_cells = 0x1p18;
  /// A round is always tried if it costs at most this fraction of the drawing, and at most
  /// `trial_points`.
  static constexpr double trial_share = 1.0 / 30, trial_points = 1e5;
  /// Cells down to threshold / `faintest_refined` are split too. Their estimates may be too high,
  /// and so use up tolerance needlessly.
  static constexpr double faintest_refined = 8;
  /// A cell above this multiple of the threshold has no quarter that could be omitted.
  static constexpr double brightest_on_rim = 4;

  /// Limits for a transform with a power-law tail. The band may have `tail_points` points, which
  /// take about a quarter of a second, or the area `least_tail_area` if that is more. The search
  /// ends at `farthest_tail` periods of the stamps' transforms.
  static constexpr double tail_points = 0x1p25, least_tail_area = 512, farthest_tail = 0x1p14;
  /// No limit on points would allow a band that reaches so many cycles per pixel.
  static constexpr double farthest_band = 0x1p40;

  /// Whether a round factor is convolved, and its transform falls faster than any power of |u|.
  static bool decays_fast(const RadialFactor& psf) {
    constexpr double cycles_per_core = 300, negligible = 1e-19;  // A cusp's transform stays higher.
    return !psf.divides && psf.source->bound_at(cycles_per_core / psf.source->core()) < negligible;
  }

  /// Whether a band of this radius is nearly circular: the product has round factors, none is much
  /// sheared, and the band ends before the first periodic replica of any stamp's transform.
  static bool is_round(const Product& product, double radius) {
    constexpr double most_axis_ratio = 1.2;  // Such an ellipse fills most of its circle.
    constexpr double first_replica = 0.6;    // In cycles per pixel of a stamp.
    bool round = !product.radials.empty();
    for (const RadialFactor& psf : product.radials)
      round &= psf.widest() < most_axis_ratio * psf.narrowest();
    for (const StampFactor& stamp : product.stamps)
      round &= radius * stamp.widest() < first_replica;
    return round;
  }

  /// Tries to make the band a disc. Returns false if no disc is found, or if the disc has more than
  /// `most_points` points. A nearly circular band may have a radius `more_radius` times that
  /// limit's.
  bool try_disc(const Product& product, const Envelope& envelope, double most_points) {
    constexpr double beyond_largest = 8;  // The search starts at this multiple of `largest`.
    const double largest = std::sqrt(most_points / (pi * points_per_area_));
    const std::optional<Disc> disc = find_disc(envelope, tolerance_, beyond_largest * largest);
    if (!disc) return false;
    // Several points of a coarse lattice may lie just outside a circle, and outweigh the integral.
    // So the circle is widened by this fraction of the lattice's step.
    constexpr double steps_beyond = 0.15;
    const double found = disc->radius + steps_beyond / std::sqrt(2 * points_per_area_);
    constexpr double more_radius = 3;  // Squares would save little of a band that is round.
    if (!(found <= largest || (found <= more_radius * largest && is_round(product, found))))
      return false;
    cells.assign(disc->annuli, disc->annuli + disc->count);
    radius = found;
    omitted = disc->omitted;
    return true;
  }

  /// Extends `cells` outward with ever larger shells, until the next shell would be negligible. A
  /// shell is six squares of half side h that cover 2 h < max(|u|, |v|) < 4 h, and h doubles each
  /// time. Sets `beyond_`, and the limits on the area. Returns h for the largest squares that are
  /// kept.
  double add_shells(const Product& product, const Envelope& envelope) {
    // Kernels, pixels and cusps leave tails that fall as a power of |u|. Such a tail may have to be
    // truncated before it is within the tolerance.
    const bool power_law =
        product.band_limit == infinity &&
        std::none_of(product.radials.begin(), product.radials.end(), decays_fast);
    // The longest period of any stamp's transform, in cycles per output pixel.
    double cycle = 1;
    for (const StampFactor& stamp : product.stamps)
      cycle = std::max(cycle, length(bounding_half(stamp.map.inverse(), {1, 1})));
    constexpr double core_cycles = 8;  // An area, in cycle^2, for the first replicas on all sides.
    core_area_ = core_cycles * cycle * cycle;
    if (power_law) most_area_ = std::max(tail_points / points_per_area_, least_tail_area);
    const double farthest = power_law ? farthest_tail * cycle : farthest_band;
    for (double half = 0.25, previous = infinity;; half *= 2) {
      const std::size_t inner = cells.size();
      for (const auto& [i, j] : {std::pair{-3, 1}, {3, 1}, {-3, 3}, {-1, 3}, {1, 3}, {3, 3}})
        cells.push_back({{i * half, j * half}, half});
      envelope.measure(&cells[inner], 6, /*worst_case=*/true);
      TailBound bound;
      for (std::size_t i = inner; i < cells.size(); ++i) bound = bound + cells[i].bound();
      // If each shell has at most this fraction of the previous shell's integral of |F~|, a
      // geometric series bounds the sum of this shell and all later shells.
      constexpr double slowest_fall = 0.6;
      const double shell = bound.sum;
      beyond_ = bound.most() / (1 - slowest_fall);
      const bool falls = half > 0.25 && shell <= slowest_fall * previous;
      exhausted = !(beyond_ <= outermost_share * tolerance_ && falls);
      if (!exhausted || half > farthest) {
        if (exhausted && !power_law) check_band_points(infinity);
        // A tail that never reaches the tolerance gets this many times less area.
        constexpr double endless_tail_saving = 8;
        if (exhausted) most_area_ = std::max(most_area_ / endless_tail_saving, core_area_);
        cells.resize(inner);
        return std::max(0.25, half / 2);
      }
      previous = shell;
    }
  }

  /// Splits the cells that are not far below the threshold into four, in rounds. The first round
  /// splits cells of half side `half`, and the last reaches about the lattice's `step`. Stops
  /// sooner if a round would cost more than it is likely to save. Updates the threshold after each
  /// round.
  void refine(const Envelope& envelope, double half, double step) {
    std::vector<Cell> quarters;
    quarters.reserve(usual_cells);
    choose_threshold(half);
    double saved = infinity;  // The lattice points that the last round saved.
    while (half > step / 2) {
      double low = threshold_ / faintest_refined, high = infinity;
      const auto should_split = [&](const Cell& cell) {
        return cell.half == half && cell.size > 0 && cell.size >= low && cell.size <= high;
      };
      // A round saves about half as many points as the previous round. A very cheap round is tried
      // anyway, since a fine pattern in |F~| shows no gain until the cells resolve it.
      const double points = area_ * points_per_area_;
      const double affordable_cells =
          std::max(saved / 2, std::min(trial_share * points, trial_points)) / points_per_cell;
      const auto count_quarters = [&] {
        return double(4 * std::count_if(cells.begin(), cells.end(), should_split));
      };
      const double most = std::clamp(affordable_cells, free_cells, most_cells);
      double count = count_quarters();
      const bool is_last = count > most;
      // Too many cells qualify. Split only those on the band's rim, where most of the gain is.
      if (is_last) {
        std::tie(low, high) = std::pair(threshold_ / 2, brightest_on_rim * threshold_);
        count = count_quarters();
      }
      if (count > most) break;
      check_interrupt(count);
      // Move the unsplit cells to the front of `cells`, and append the quarters of the others.
      quarters.resize(std::size_t(count));
      Cell *quarter = quarters.data(), *kept = cells.data();
      for (const Cell& cell : cells) {
        if (!should_split(cell)) {
          *kept++ = cell;
          continue;
        }
        for (int i = 0; i < 4; ++i, ++quarter) {
          quarter->centre.x = cell.centre.x + (i % 2 == 0 ? -half : half) / 2;
          quarter->centre.y = cell.centre.y + (i < 2 ? -half : half) / 2;
          quarter->half = half / 2;
        }
      }
      envelope.measure(quarters.data(), Index(quarters.size()), /*worst_case=*/false);
      cells.resize(kept - cells.data());
      cells.insert(cells.end(), quarters.begin(), quarters.end());
      half /= 2;
      choose_threshold(half);
      saved = points - area_ * points_per_area_;
      if (is_last) break;
    }
  }

  /// Chooses `threshold_`, the `Cell::size` below which cells are omitted, and sets `area_`,
  /// `omitted` and `exhausted`. `half` is the half side of the cells that were made last. A
  /// histogram of log(size) takes the place of a sort.
  void choose_threshold(double half) {
    // A double's exponent and first two mantissa bits number the quarter octaves, so the bins span
    // 40 octaves. If the area is limited, the bins are twice as wide.
    constexpr int bins = 160, shift = 50;
    const auto bits = [](double value) {
      std::int64_t all = 0;
      std::memcpy(&all, &value, sizeof all);
      return all >> shift;
    };
    double largest = 0;
    for (const Cell& cell : cells) largest = std::max(largest, cell.size);
    if (!(largest < infinity)) check_band_points(infinity);
    // The top bin is always kept. It holds the brightest cell. Unless the area is limited, it also
    // holds every cell whose integral of |F~| is this many tolerances, which is too much even in
    // quadrature.
    constexpr double surely_too_bright = 1e3;
    const double always_kept_size =
        most_area_ < infinity ? infinity : surely_too_bright * tolerance_ / Cell{{}, half}.area();
    const double top = std::max(1e-280, std::min(largest, always_kept_size));
    const std::int64_t first = bits(top) - (most_area_ < infinity ? 2 : 1) * std::int64_t{bins - 1};
    const int step = most_area_ < infinity ? 1 : 0;
    TailBound bin_bounds[bins];
    double areas[bins] = {};
    area_ = 0;
    for (const Cell& cell : cells) {
      const auto bin = std::clamp<std::int64_t>((bits(cell.size) - first) >> step, 0, bins - 1);
      bin_bounds[bin] = bin_bounds[bin] + cell.bound();
      areas[bin] += cell.area();
    }
    // Omit bins from the faint end while the tolerance allows, and beyond that while the area is
    // too large.
    for (const double area : areas) area_ += area;
    TailBound left_out;
    int bin = 0;
    for (; bin < bins - 1; ++bin) {
      if (areas[bin] == 0) continue;
      const TailBound more = left_out + bin_bounds[bin];
      if (area_ <= most_area_ && beyond_ + more.most() > tolerance_) break;
      left_out = more;
      area_ -= areas[bin];
    }
    area_ = std::max(area_, areas[bins - 1]);
    omitted = beyond_ + left_out.most();
    exhausted = omitted > tolerance_ && !one_cell_;
    // The lower edge of the first bin that is kept, turned from bits back into a double.
    const std::int64_t edge = bin == 0 ? 0 : (first + (bin << step)) << shift;
    std::memcpy(&threshold_, &edge, sizeof threshold_);
  }

  bool one_cell_;
  double points_per_area_;  // Lattice points with v >= 0, per unit of `Cell::area`.
  double tolerance_;
  double most_area_ = infinity;  // The limit on the area, for a power-law tail.
  double core_area_ = 0;         // Outside this area, only the kernels' tails are left.
  double beyond_ = 0;            // The most that frequencies outside all cells add to a pixel.
  double threshold_ = 0;         // The smallest `Cell::size` that is kept.
  double area_ = 0;              // The total area of the kept cells.
};

}  // namespace kresample::detail
