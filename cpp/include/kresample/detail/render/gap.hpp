// Reads ringing off a drawing on a long period, where it cannot be estimated.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "../planning/planner.hpp"
#include "../synthesis/canvas.hpp"

namespace kresample::detail {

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

  Gap(const Canvas& canvas, const Frame& frame, const Footprint& footprint, double threshold) {
    const auto sides = canvas.sides();
    for (const int axis : {0, 1}) {
      const Index period = frame[axis].period();
      const double centre = frame[axis].origin + footprint.box.centre()[axis];
      const double half = footprint.box.half()[axis];
      const auto first = Index(std::ceil(std::fmod(centre, double(period)) + half));
      const Index count = std::max(Index{1}, period - Index(2 * half));
      // A tail that falls as 1 / r cancels with its copy in the very middle, hence a fifth of it.
      constexpr double middle_share = 0.2;
      const double stretch = std::max(footprint.quiet_stretch(), middle_share * double(count));
      Index longest = 0, longest_end = 0;
      for (Index i = 0, run = 0, at = wrap(first, period); i < count;
           ++i, at = at + 1 < period ? at + 1 : 0) {
        const double value = sides[axis][at], off = std::abs(double(2 * i + 1 - count));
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

  /// The width to try next, or zero if none with at most `most_cells` is worth it. Ringing has to
  /// fall by `excess`. It is taken to go on as in this gap: as a power, or with a fade
  /// exponentially.
  double next(const Footprint& footprint, const Program& program, double excess, bool fades,
              double most_cells, int drawings) const {
    // A smaller step is not worth another drawing, and a larger one trusts the power too far. That
    // risks less where several drawings share the probe.
    constexpr double least_growth = 1.3, for_one = 3.2, for_each_more = 0.4, to_spare = 1.1;
    const double most_growth = for_one + for_each_more * (drawings - 1);
    constexpr double step = 1.2;  // About that between the sizes of FFTs.
    const double halvings = std::max(1.0, std::log2((nearer + 1e-300) / (level + 1e-300)));
    const double doublings = std::log2(std::max(excess, 1.0)) / halvings;
    const double needed = std::exp2(doublings);
    const Shape period = program.frame.period();
    const auto is_affordable = [&](double growth) {
      const Point size = larger({double(period.nx), double(period.ny)},
                                2 * footprint.box.half() + to_spare * growth * Point{width, width});
      const double points = double(program.lattice.points) * size.x * size.y / cells(period);
      return size.x * size.y <= most_cells && fits_fft_limit(size.y, size.x) &&
             points <= std::min(4 * most_cells, max_points / 2);
    };
    // Far out and falling slowly, it will not come down in time.
    constexpr double far_out = 16, few_pixels = 8;
    if (width > far_out * (footprint.divisor_extent + few_pixels) &&
        !is_affordable(std::sqrt(needed)))
      return 0;
    constexpr double at_least = 1.2;  // For an exponential, before its doublings.
    double growth =
        std::clamp(to_spare * (fades ? std::min(needed, at_least + doublings / 2) : needed),
                   least_growth, most_growth);
    while (growth >= least_growth && !is_affordable(growth)) growth /= step;
    return growth >= least_growth ? growth * width : 0;
  }
};

/// Turns probes into evidence, on ever longer periods until a gap is quiet or none can be afforded.
class ProbeReader {
 public:
  /// True if the probe will do as the image. Its error is then in `planned`.
  bool read(const Graph& graph, const Request& request, const Needs& needs, const Probe& probe,
            const Canvas& canvas, double peak, Planned& planned, Evidence& evidence) {
    const Program& program = planned.program;
    // A corner of the window is near twice as many copies as the gap, with unrelated phases.
    const double flux = blunted_flux(graph, program.method), scale = std::sqrt(2.0) / flux;
    // Ghosts that the user has accepted show there too, and this part of the band's error.
    constexpr double ghosts_together = 4, band_in_gap = 0.2;
    const double accepted =
        ghosts_together * planned.ghosts.total() * peak + band_in_gap * needs.errors.band;
    const double share = needs.folding_tolerance - probe.wings;
    const double faintest = needs.errors.rounding / request.accuracy;
    const double allowed =
        share * request.tolerance_for(graph, std::max(peak, faintest)) / needs.tolerance;
    const Gap found(canvas, program.frame, needs.footprint, allowed / scale + accepted);
    const double level = scale * std::max(0.0, found.level - accepted);
    // A quarter of a second for all drawings, or a period three times the first.
    constexpr double bearable_cells = 0x1p23, most_growth = 3;
    if (most_cells_ == 0)
      most_cells_ = std::max(bearable_cells / request.drawings,
                             square(most_growth) * cells(program.frame.period()));
    // A peak that was guessed far too high comes first.
    constexpr double far_too_high = 0.3;
    const bool is_settled = peak > far_too_high * flux * needs.peak || peak < faintest;
    const bool fades = std::all_of(graph.terms.begin(), graph.terms.end(),
                                   std::mem_fn(&Product::all_divisors_fade));
    evidence.gap = found.is_quiet || !is_settled
                       ? 0
                       : found.next(needs.footprint, program, level / allowed, fades, most_cells_,
                                    request.drawings);
    if (evidence.gap > 0) {
      // Errors in the stamps' transforms are not bounded next to a zero that no fade covers. They
      // fill the gap evenly, so that a wider one does not help.
      constexpr double no_help = 0.7;
      if (level > no_help * std::exchange(last_level_, level) && !fades)
        evidence.distrusts_stamps = true;
      return false;
    }
    const double reach = found.is_quiet ? found.reach : found.width / 2;
    evidence.ringing_reach = reach;
    evidence.endless_ringing = found.is_quiet ? 0 : level;
    planned.errors.folding = probe.wings + (found.is_quiet ? std::min(level, allowed) : level);
    const Framer framer(needs.footprint, request.shape, request.center, needs.margins);
    return !probe.is_blunted && framer.margin(program.frame) >= reach;
  }

 private:
  /// The least that is left of a term's flux.
  static double blunted_flux(const Graph& graph, const Method& method) {
    double least = 1;
    for (const Product& term : graph.terms) {
      double flux = 1;
      for (const RadialFactor& psf : term.radials) {
        double squares[max_lanes] = {method.blunting_of(psf)}, values[max_lanes];
        if (psf.divides || squares[0] == 0) continue;
        psf.source->transform(Grade::coarse)->evaluate(squares, max_lanes, values, false);
        flux *= std::abs(values[0]);
      }
      least = std::min(least, flux);
    }
    return least;
  }

  double most_cells_ = 0, last_level_ = infinity;
};

}  // namespace kresample::detail
