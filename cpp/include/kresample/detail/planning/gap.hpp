// Reads ringing off a drawing on a long period, where it cannot be estimated.
#pragma once

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "../synthesis/synthesis.hpp"
#include "wings.hpp"

namespace kresample::detail {

/// See `Method::blunting`. Wings then fall by a further factor of e in each FWHM.
inline constexpr double probe_blunting = 0.025;

/// What is left of the flux of the PSFs once they are blunted.
inline double blunted_flux(const Product& scene) {
  double flux = 1, squares[max_lanes] = {probe_blunting}, values[max_lanes];
  for (const RadialFactor& psf : scene.radials) {
    if (psf.divides || !psf.wing.is_power_law()) continue;
    psf.source.transform(Grade::coarse)(squares, max_lanes, values);
    flux *= values[0];
  }
  return flux;
}

/// What the gap between the copies of a source shows, along both axes.
///
/// A PSF with a neighbour leaves a train of echoes, and nothing between them. They cannot step over
/// a quiet stretch that is as wide as the PSF, so only such a stretch shows that ringing has ended.
struct Gap {
  bool is_quiet = true;  // Whether it has one.
  double reach = 0;      // From the box to that stretch.
  double level = 0;      // The largest |pixel| in the middle of the gap.
  double nearer = 0;     // The same, from halfway there.
  double width = infinity;

  Gap(const Levels& levels, const Frame& frame, const Support& support, double threshold) {
    for (const int axis : {0, 1}) {
      const Index period = frame[axis].period;
      const double centre = frame[axis].origin + support.centre[axis], half = support.half[axis];
      const auto first = Index(std::ceil(std::fmod(centre, double(period)) + half));
      const Index count = std::max(Index{1}, period - Index(2 * half));
      const double stretch = quiet_stretch(support, double(count));
      Index longest = 0, longest_end = 0;
      for (Index i = 0, run = 0, at = wrap(first, period); i < count;
           ++i, at = at + 1 < period ? at + 1 : 0) {
        const double value = levels.along[axis][at], off = std::abs(double(2 * i + 1 - count));
        if (off <= stretch + 1) level = std::max(level, value);
        if (2 * off <= double(count) + stretch) nearer = std::max(nearer, value);
        run = value <= threshold ? run + 1 : 0;
        if (run > longest) std::tie(longest, longest_end) = std::pair(run, i + 1);
      }
      is_quiet = is_quiet && double(longest) >= stretch;
      reach = std::max(reach, double(std::max(longest_end - longest, count - longest_end) + 1));
      width = std::min(width, double(count));
    }
  }

  /// The width to start from. A smooth PSF's ringing ends within its own extent and a few pixels.
  static double first(const Product& scene, const Support& support, const Wings& wings) {
    double reach = few_pixels + support.divisor_extent + wings.cores();
    for (const SeparableFactor& term : scene.separables) {
      if (term.kind == SeparableFactor::Kind::roll_off)
        reach = std::max(reach, term.stretch() / roll_off_width);
    }
    return 2 * reach + quiet_stretch(support, 2.5 * reach);
  }

  /// The width to try next, or zero if none with at most `most_cells` is worth it. Ringing has to
  /// fall by `excess`. It is taken to go on as in this gap: as a power, or with a fade
  /// exponentially.
  double next(const Support& support, const Recipe& recipe, double excess, bool fades,
              double most_cells) const {
    const double halvings = std::max(1.0, std::log2((nearer + 1e-300) / (level + 1e-300)));
    const double doublings = std::log2(std::max(excess, 1.0)) / halvings;
    const double needed = std::exp2(doublings);
    const Shape period = recipe.frame.period();
    const auto is_affordable = [&](double growth) {
      const double ny = std::max(double(period.ny), 2 * support.half.y + 1.1 * growth * width);
      const double nx = std::max(double(period.nx), 2 * support.half.x + 1.1 * growth * width);
      const double points = double(recipe.lattice.points) * ny * nx / cells(period);
      return ny * nx <= most_cells && fits_fft_limit(ny, nx) &&
             points <= std::min(4 * most_cells, max_points / 2);
    };
    // Far out and falling slowly, it will not come down in time.
    if (width > 16 * (support.divisor_extent + few_pixels) && !is_affordable(std::sqrt(needed)))
      return 0;
    double growth = std::clamp(1.1 * (fades ? std::min(needed, 1.2 + doublings / 2) : needed),
                               least_growth, most_growth);
    while (growth >= least_growth && !is_affordable(growth)) growth /= 1.2;
    return growth >= least_growth ? growth * width : 0;
  }

 private:
  static constexpr double few_pixels = 8;
  /// A smaller step is not worth another drawing, and a larger one trusts the power too far.
  static constexpr double least_growth = 1.3, most_growth = 3.2;

  /// A tail that falls as 1 / r cancels with its copy in the very middle, hence a part of the gap.
  static double quiet_stretch(const Support& support, double gap) {
    return std::max(support.divisor_extent + 2, 0.2 * gap);
  }
};

}  // namespace kresample::detail
