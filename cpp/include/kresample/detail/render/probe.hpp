// Measures how far a deconvolution rings, where the planner cannot estimate it.
//
// A probe is a drawing by FFT whose period leaves a gap between the periodic copies of the source's
// box. Whatever light is in the gap is ringing. The gap is widened until a stretch of it is quiet.
//
// The box is the rectangle that holds the stamps and kernels. A probe may be blunted: k^2 is
// replaced by k^2 + epsilon in the round profiles' transforms, which suppresses their wings and
// lowers their flux. A divisor (a PSF that is removed) fades if the frequencies at which its
// transform is faint are smoothly dropped. Ghosts are faint copies of a stamp, left by
// interpolating its DFT.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>
#include <utility>
#include <vector>

#include "../planning/planner.hpp"
#include "../synthesis/draw_lattice.hpp"
#include "period_growth.hpp"

namespace kresample::detail {

/// What a probe's gap shows. Each member is for the worse of the two axes. Lengths are in pixels.
///
/// Dividing by a PSF that has a neighbour leaves a train of echoes, with darkness between them. So
/// only a quiet stretch at least as wide as that PSF shows that the ringing has ended.
struct Gap {
  bool is_quiet = true;  // Whether it has such a stretch, in which no |pixel| exceeds `threshold`.
  double reach = 0;      // The distance from the box to the longest quiet stretch.
  double level = 0;      // The largest |pixel| in the middle of the gap.
  double nearer = 0;     // The same, from half as far from the boxes.
  double width = infinity;

  Gap(const Canvas& canvas, const Frame& frame, const Footprint& footprint, double threshold) {
    const auto sides = canvas.sides();  // The largest |pixel| in each column, and in each row.
    for (const int axis : {0, 1}) {
      const Index period = frame[axis].period();
      const double centre = frame[axis].origin + footprint.box.centre()[axis];
      const double half = footprint.box.half()[axis];
      // The gap is `count` columns or rows from `first` on, wrapped around the period.
      const auto first = Index(std::ceil(std::fmod(centre, double(period)) + half));
      const Index count = std::max(Index{1}, period - Index(2 * half));
      // A tail that falls as 1 / r cancels with its copy in the very middle of the gap, so "the
      // middle" is at least this share of the gap.
      constexpr double middle_share = 0.2;
      const double stretch = std::max(footprint.quiet_stretch(), middle_share * double(count));
      Index longest = 0, longest_end = 0;  // The longest quiet run so far.
      for (Index i = 0, run = 0, at = wrap(first, period); i < count;
           ++i, at = at + 1 < period ? at + 1 : 0) {
        const double value = sides[axis][at];
        const double off = std::abs(double(2 * i + 1 - count));  // Twice the way to the middle.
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

  /// The width of gap to try next, or zero if no period of at most `most_cells` pixels is worth a
  /// try. `level` has to fall by the factor `excess`. Ringing falls as a power of the distance, or
  /// exponentially if every divisor `fades`. The probe's result will serve `drawings` images.
  double next_width(const Footprint& footprint, const Program& program, double excess, bool fades,
                    double most_cells, int drawings) const {
    // A step that proves too large wastes less where several drawings share the probe.
    constexpr double least_factor = 1.3, most_for_one = 3.2, for_each_more = 0.4;
    PeriodGrowth growth({/*slowest_power=*/1, /*steepest_power=*/1000, least_factor,
                         most_for_one + for_each_more * (drawings - 1)});
    growth.observe(width / 2, excess * (nearer + 1e-300) / (level + 1e-300));
    growth.observe(width, excess);
    const Shape period = program.frame.period();
    const auto is_affordable = [&](double factor) {
      constexpr double rounded_up = 1.1;  // To a size that suits an FFT.
      const Point size =
          larger({double(period.nx), double(period.ny)},
                 2 * footprint.box.half() + rounded_up * factor * Point{width, width});
      // `points` are the frequencies that would be summed. Aliases make them more than the cells.
      const double points = double(program.lattice.points) * size.x * size.y / cells(period);
      return size.x * size.y <= most_cells && fits_fft_limit(size.y, size.x) &&
             points <= std::min(4 * most_cells, max_points / 2);
    };
    // Ringing that is already far from the source and falls slowly will not come down in time. That
    // is
    // judged optimistically, by the square root of the factor that the gap's width seems to need.
    constexpr double far_out = 16, few_pixels = 8;
    if (width > far_out * (footprint.divisor_extent + few_pixels) &&
        !is_affordable(std::sqrt(growth.needed())))
      return 0;
    constexpr double between_fft_sizes = 1.2;
    double factor = growth.factor(fades);
    while (factor >= least_factor && !is_affordable(factor)) factor /= between_fft_sizes;
    return factor >= least_factor ? factor * width : 0;
  }
};

/// Reads the probes of one drawing in turn, until a gap is quiet or no wider one can be afforded.
class ProbeReader {
 public:
  /// Updates `evidence` with the gap for another probe, or with the reach of the ringing. Returns
  /// true if this probe can also serve as the image. Its folding error is then in `planned`.
  bool read(const Graph& graph, const Request& request, const Requirements& needs,
            const Probe& probe, const Drawn& drawn, Planned& planned, Evidence& evidence) {
    const Program& program = planned.program;
    // `to_error` turns a level in the gap into an error in the image. Twice as many copies reach a
    // corner of the image as reach the gap, and they add in quadrature. Blunting has also dimmed
    // the probe.
    const double flux = blunted_flux(graph, program.method), to_error = std::sqrt(2.0) / flux;
    // The gap also shows light that is not ringing: the ghosts of a `k_kernel` that the user chose,
    // and a part of the error from the frequencies that were left out. Both factors are empirical.
    constexpr double ghosts_together = 4, band_in_gap = 0.2;
    const double not_ringing =
        ghosts_together * planned.ghosts.total() * drawn.peak + band_in_gap * needs.errors.band;
    // The ringing's share of the tolerance, now that the true peak is known. `probe.wings` is the
    // part of the folding tolerance that is kept for the wings of round profiles.
    const double share = (needs.folding_tolerance - probe.wings) / needs.tolerance;
    // Below this peak, rounding errors alone would exceed the accuracy.
    const double faintest = needs.errors.rounding / request.accuracy;
    const double allowed = share * request.tolerance_for(graph, std::max(drawn.peak, faintest));
    const Gap gap(drawn.image, program.frame, needs.footprint, allowed / to_error + not_ringing);
    const double error = to_error * std::max(0.0, gap.level - not_ringing);
    // The largest period is that which takes a quarter of a second for all the drawings, or three
    // times the first probe's if that is more.
    constexpr double bearable_cells = 0x1p23, most_growth = 3;
    if (most_cells_ == 0)
      most_cells_ = std::max(bearable_cells / request.drawings,
                             square(most_growth) * cells(program.frame.period()));
    // If the peak was guessed far too high, the gap is not widened: `render` will see the true
    // peak, and plan again.
    constexpr double far_too_high = 0.3;
    const bool is_peak_right =
        drawn.peak > far_too_high * flux * needs.peak || drawn.peak < faintest;
    const bool fades = std::all_of(graph.terms.begin(), graph.terms.end(),
                                   std::mem_fn(&Product::all_divisors_fade));
    evidence.gap = gap.is_quiet || !is_peak_right
                       ? 0
                       : gap.next_width(needs.footprint, program, error / allowed, fades,
                                        most_cells_, request.drawings);
    if (evidence.gap > 0) {
      // Next to a zero of a divisor with no fade, errors in the stamps' transforms are amplified
      // without bound. They fill the gap evenly, so a wider gap is no darker.
      constexpr double no_darker = 0.7;
      if (error > no_darker * std::exchange(last_error_, error) && !fades)
        evidence.distrusts_stamps = true;
      return false;
    }
    const double reach = gap.is_quiet ? gap.reach : gap.width / 2;
    evidence.ringing_reach = reach;
    evidence.endless_ringing = gap.is_quiet ? 0 : error;
    planned.errors.folding = probe.wings + (gap.is_quiet ? std::min(error, allowed) : error);
    const Framer framer(needs.footprint, request.shape, request.center, needs.margins);
    return !probe.is_blunted && framer.margin(program.frame) >= reach;
  }

 private:
  /// `Method::blunting` lowers each term's flux. This is the smallest fraction that any term keeps.
  static double blunted_flux(const Graph& graph, const Method& method) {
    double least = 1;
    for (const Product& term : graph.terms) {
      double flux = 1;
      for (const RadialFactor& psf : term.radials) {
        double squares[max_lanes] = {method.blunting_of(psf)}, values[max_lanes];
        if (psf.divides || squares[0] == 0) continue;
        // The blunted flux is the transform at k^2 = epsilon.
        psf.source->transform(Grade::coarse)->evaluate(squares, max_lanes, values, /*slope=*/false);
        flux *= std::abs(values[0]);
      }
      least = std::min(least, flux);
    }
    return least;
  }

  double most_cells_ = 0, last_error_ = infinity;
};

}  // namespace kresample::detail
