// The frequencies that a drawing sums: all but those whose |transform| adds up to a tolerance.
//
// Squares cover the half plane, and those that matter are quartered for as long as that saves more
// than it costs. The faintest are then left out.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

#include "envelope.hpp"

namespace kresample::detail {

inline void check_band_points(double points) {
  check_points_limit(points, "the band of this drawing",
                     "The profile has detail far finer than a pixel: check its units, draw on "
                     "finer pixels, convolve with a PSF, or loosen accuracy");
}

class Band {
 public:
  std::vector<Cell> cells;  // Those that are kept.
  double omitted = 0;       // The most that the rest can add to a pixel.
  bool exhausted = false;   // The transform falls too slowly to reach the tolerance.

  Band() = default;

  /// `period` is about the one that will be used. With `one_cell`, the band is one cycle, whole.
  Band(const Product& scene, const Envelope& envelope, bool one_cell, Shape period,
       double tolerance, double peak)
      : one_cell_(one_cell),
        per_area_(detail::cells(period) / 2),
        tolerance_(one_cell ? 0 : tolerance) {
    cells.reserve(384);
    cells = {{{-0.25, 0.25}, 0.25}, {{0.25, 0.25}, 0.25}};
    envelope.measure(cells.data(), 2, true);
    const double half = one_cell ? 0.25 : add_shells(scene, envelope);
    refine(envelope, half, 1 / double(std::max(period.nx, period.ny)));
    // A band that was cut short before its tail began is of no use.
    const bool is_useless = exhausted && most_area_ < core_area_ && omitted - beyond_ > 0.1 * peak;
    check_band_points(is_useless ? infinity : area_ * per_area_ / 4);
    cells.erase(std::remove_if(cells.begin(), cells.end(),
                               [&](const Cell& cell) { return cell.size < threshold_; }),
                cells.end());
  }

  /// The frequencies of a period that lie in the band, with each run widened to whole packs.
  Lattice lattice(Shape period) const {
    Lattice lattice;
    lattice.one_cell = one_cell_;
    if (one_cell_) {
      const Index first = -(period.nx / 2);
      lattice.add(first, first + whole_packs(1 - 2 * first), 0, period.ny / 2 + 1);
    } else {
      check_band_points(area_ * detail::cells(period) / 2);
      trace(period, lattice);
    }
    check_points_limit(double(lattice.points), "this drawing", "Draw a smaller image");
    return lattice;
  }

 private:
  /// What measuring a cell costs, in points of the drawing.
  static constexpr double points_per_cell = 3;
  /// A round of so few cells costs less than the rest of the planning.
  static constexpr double free_cells = 112;
  /// Cells this far below the threshold count too: they take up tolerance that they may not need.
  static constexpr double faintest_refined = 8;
  /// A cell that is brighter than this many thresholds has no quarter to lose.
  static constexpr double brightest_on_rim = 4;
  /// The part of the tolerance that goes to what lies beyond all cells.
  static constexpr double outermost_share = 0.05;
  /// The raster that turns cells into rows is at most this many steps from the origin to its edge.
  static constexpr double finest_raster = 1024;

  /// Adds ever larger shells of squares, until the next would be negligible. Returns the half side
  /// of the largest.
  double add_shells(const Product& scene, const Envelope& envelope) {
    // Only kernels and pixels leave tails that fall as a power. Those are given up at some point.
    const bool power_law = scene.band_limit == infinity &&
                           std::all_of(scene.radials.begin(), scene.radials.end(),
                                       [](const RadialFactor& psf) { return psf.divides; });
    double cycle = 1;  // The longest of any stamp, in cycles per output pixel.
    for (const StampFactor& stamp : scene.stamps)
      cycle = std::max(cycle, length(bounding_half(stamp.map.inverse(), {1, 1})));
    core_area_ = 8 * cycle * cycle;
    if (power_law) most_area_ = std::max(0x1p25 / per_area_, 512.0);
    const double farthest = power_law ? 0x1p14 * cycle : 0x1p40;
    for (double half = 0.25, previous = infinity;; half *= 2) {
      const std::size_t inner = cells.size();
      for (const auto& [i, j] : {std::pair{-3, 1}, {3, 1}, {-3, 3}, {-1, 3}, {1, 3}, {3, 3}})
        cells.push_back({{i * half, j * half}, half});
      envelope.measure(&cells[inner], 6, true);
      Light light;
      for (std::size_t i = inner; i < cells.size(); ++i) light = light + cells[i].light();
      // If each is at most 0.6 of the one before, all the rest add up to 2.5 of this one.
      const double shell = light.sum;
      beyond_ = 2.5 * light.most();
      const bool falls = half > 0.25 && shell <= 0.6 * previous;
      exhausted = !(beyond_ <= outermost_share * tolerance_ && falls);
      if (!exhausted || half > farthest) {
        if (exhausted && !power_law) check_band_points(infinity);
        if (exhausted) most_area_ = std::max(most_area_ / 8, core_area_);
        cells.resize(inner);
        return std::max(0.25, half / 2);
      }
      previous = shell;
    }
  }

  /// Quarters the cells that matter, from the largest down to about the lattice's `step`.
  void refine(const Envelope& envelope, double half, double step) {
    std::vector<Cell> quarters;
    quarters.reserve(256);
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
      const double worth = std::max(saved / 2, std::min(points / 30, 1e5)) / points_per_cell;
      const auto quartered = [&] {
        return double(4 * std::count_if(cells.begin(), cells.end(), matters));
      };
      const double most = std::clamp(worth, free_cells, 0x1p18);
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
    constexpr int bins = 160, shift = 50;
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
    const double surely = most_area_ < infinity ? infinity : 1e3 * tolerance_ / (8 * half * half);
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

  /// Paints the cells on a raster, and reads its rows.
  void trace(Shape period, Lattice& lattice) const {
    double extent = 0, step = infinity;
    for (const Cell& cell : cells) {
      extent = std::max(extent, std::max(std::abs(cell.centre.x), cell.centre.y) + cell.half);
      step = std::min(step, 2 * cell.half);
    }
    while (extent > finest_raster * step) step *= 2;
    const auto rows = Index(std::ceil(extent / step)), pitch = 2 * rows + 1;
    std::vector<char> raster(rows * pitch);
    for (const Cell& cell : cells) {
      const double x = cell.centre.x / step + double(rows), y = cell.centre.y / step;
      const double half = cell.half / step * 0.999;
      for (auto row = Index(y - half); row <= Index(y + half); ++row)
        std::fill(&raster[row * pitch + Index(x - half)],
                  &raster[row * pitch + Index(x + half) + 1], 1);
    }
    const auto from = [&](Index at, Index size) {
      return Index(std::ceil(double(at) * step * double(size)));
    };
    lattice.tiles.reserve(2 * rows);
    for (Index row = 0; row < rows; ++row) {
      const Index y0 = from(row, period.ny), y1 = from(row + 1, period.ny);
      const char *line = &raster[row * pitch], *end = line + pitch;
      Index x0 = 0, x1 = 0;  // A run that is still open, since the next may touch it once widened.
      for (const char* at = std::find(line, end, 1); y0 < y1 && at < end;
           at = std::find(at, end, 1)) {
        const Index left = from(at - line - rows, period.nx);
        at = std::find(at, end, 0);
        const Index right = from(at - line - rows, period.nx);
        if (left == right) continue;
        const Index widened = left - (whole_packs(right - left) - (right - left)) / 2;
        if (x0 == x1 || widened >= x1) {
          if (x0 < x1) lattice.add(x0, x1, y0, y1);
          x0 = widened;
        }
        x1 = x0 + whole_packs(right - x0);
      }
      if (x0 < x1) lattice.add(x0, x1, y0, y1);
    }
  }

  bool one_cell_ = false;
  double per_area_ = 0;  // Points of the lattice in the upper half, per unit of `Cell::area`.
  double tolerance_ = 0;
  double most_area_ = infinity;  // After which a slow tail is given up.
  double core_area_ = 0;         // Beyond which the stamps have only their kernels' tails.
  double beyond_ = 0;            // The total outside all cells.
  double threshold_ = 0;         // The least size that is kept.
  double area_ = 0;              // Of the cells that are kept.
};

}  // namespace kresample::detail
