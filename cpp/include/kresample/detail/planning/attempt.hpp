// One try at a drawing on the Fourier path: chooses period, band and kernels for a tolerance,
// draws, and bounds the errors of what was drawn.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../../plan.hpp"
#include "../synthesis/synthesis.hpp"
#include "ghosts.hpp"
#include "round_band.hpp"
#include "square_band.hpp"

namespace kresample::detail {

/// What attempts have taught. Drawings that differ only slightly may hand it on.
struct Experience {
  double peak = 0;   // Without the amplitude, as are all levels and errors here.
  double guard = 0;  // How far out the guard band has to be; 0 if ringing is bounded without it.
  double affordable = 0;  // The most FFT cells to spend on moving it out; 0 until that is needed.
  std::vector<double> gains;
  std::vector<InterpolantChoice> choices;
};

/// Errors in a pixel, or what is allowed for them.
struct Errors {
  double interpolation = 0, band = 0, wings = 0, ringing = 0, rounding = 0;

  double total() const { return interpolation + band + wings + ringing + rounding; }
  friend Errors operator*(double factor, const Errors& e) {
    return {factor * e.interpolation, factor * e.band, factor * e.wings, factor * e.ringing,
            factor * e.rounding};
  }
  friend Errors operator+(const Errors& a, const Errors& b) {
    return {a.interpolation + b.interpolation, a.band + b.band, a.wings + b.wings,
            a.ringing + b.ringing, a.rounding + b.rounding};
  }
};

/// A profile on the output's grid, and what does not change from one attempt to the next.
struct Layout {
  const Scene& terms;
  const DrawOptions& options;
  Point origin;  // The place of the stamps' origin in the image.
  Shape image;
  Footprint footprint;
  Ghosts ghosts;

  Layout(const Scene& terms, const DrawOptions& options, Point origin, Shape image)
      : terms(terms),
        options(options),
        origin(origin),
        image(image),
        footprint(terms, options.pixel),
        ghosts(terms, footprint) {}

  PeriodChooser periods() const { return {footprint, origin, image}; }

  Frame shortest_frame(double wings, double guard) const {
    if (const auto& size = options.fft_size)
      return {periods().fixed(0, size->nx), periods().fixed(1, size->ny)};
    return {periods().shortest(0, wings / 2, guard), periods().shortest(1, wings / 2, guard)};
  }

  /// Past the last echo that the edge of a removed PSF is likely to leave. A train of isolated
  /// echoes could step over the guard band, so that lies beyond the train, or so many steps out
  /// that it is wider than one.
  double first_guard() const {
    constexpr int steps = int(Axis::depth / (1 - 2 * Axis::depth)) + 1;
    return 3 + std::max(footprint.divisor_reach(terms, 3 * options.accuracy),
                        Footprint::echo_reach(terms, 0.3 * options.accuracy, steps));
  }
};

class Attempt {
 public:
  /// Updates `known` with what it measures.
  Attempt(const Layout& layout, const Errors& allowed, Experience& known, const Canvas& canvas)
      : layout_(layout),
        terms_(layout.terms),
        allowed_(allowed),
        known_(known),
        threads_{layout.options.threads},
        one_cell_(aliases_collapse(terms_, layout.options.pixel)) {
    const bool fixed = layout.options.fft_size.has_value();
    choose_frame();
    if (!layout.footprint.may_ring || fixed) {
      choose_band();
    } else if (known.guard > 0 || !bound_ringing()) {
      if (known.guard == 0) {
        known.guard = layout.first_guard();
        choose_frame();
      }
      choose_band();
    }
    synthesise(canvas);
    errors.band = band_.omitted;
    if (!fixed)
      errors.wings =
          layout.periods().folded_wings(0, frame.x) + layout.periods().folded_wings(1, frame.y);
    if (known.guard > 0) errors.ringing = 1.5 * levels.guard;
    errors.ringing = std::max(0.0, errors.ringing - ghost_level(levels.peak));
  }

  bool band_is_exhausted() const { return band_.exhausted; }

  Frame frame{};
  Index points = 0;
  Point reach;  // Of the band, in cycles per output pixel.
  Levels levels;
  Errors errors;

 private:
  /// Ghosts that the user has accepted show in the guard band too.
  double ghost_level(double peak) const { return 4 * layout_.ghosts.total() * peak; }

  void choose_frame() {
    frame = layout_.shortest_frame(allowed_.wings, known_.guard);
    check_fft_limit(double(frame.y.period), double(frame.x.period),
                    "the FFT that holds this profile",
                    "Check the units of scale, draw on coarser pixels, loosen accuracy, or give a "
                    "smaller fft_size");
    if (!layout_.options.fft_size) frame = layout_.ghosts.steer(frame);
  }

  void choose_band() {
    if (one_cell_) return;
    const bool pixel = layout_.options.pixel;
    if (auto round = RoundBand::choose(terms_, pixel, frame.period(), allowed_.band, threads_)) {
      band_ = std::move(*round);
    } else {
      band_ = SquareBand(terms_, Envelope(terms_, pixel, threads_), frame.period(), allowed_.band,
                         known_.peak)
                  .choose();
    }
  }

  /// Whether the period is so long that no guard band is needed. If so, the band has been chosen.
  bool bound_ringing() {
    const Footprint& footprint = layout_.footprint;
    const double margin = std::min(frame.x.margin(), frame.y.margin());
    if (one_cell_ || margin < 3 * footprint.divisor_extent) return false;
    choose_band();
    errors.ringing = band_.ringing_at(margin, footprint.divisor_extent, footprint.divisor_spread);
    return errors.ringing <= allowed_.ringing / 2 + ghost_level(known_.peak);
  }

  /// A stamp's gain before any has been measured, from the bounds on the band.
  double predicted_gain(const StampTerm& stamp) const {
    if (one_cell_) return layout_.footprint.may_ring ? 1e6 : 1;
    if (stamp.divides) {
      // A divisor is at its least at few points, if any, and seldom where the rest is at its most.
      const auto gain = [](const Bound& bound) {
        return bound.mean / std::max(bound.divisor, 1e-3);
      };
      return 0.4 * band_.norm(gain) / stamp.moments().mass;
    }
    double others = 1;
    for (const StampTerm& other : terms_.stamps) {
      if (!other.divides && &other != &stamp) others *= other.moments().mass;
    }
    const auto gain = [&](const Bound& bound) {
      return others == 1 ? bound.weight
                         : std::sqrt(bound.weight * bound.mean / stamp.moments().mass * others);
    };
    return 0.75 * band_.norm(gain);
  }

  /// What a relative error in rounding a stamp's DFT is multiplied by in the worst pixel. Most of
  /// it is noise, of which five sigma count; the rest is a faint copy of the image.
  double rounding_gain(const StampTerm& stamp) const {
    if (one_cell_) return infinity;
    const double noise = band_.norm(
        [&](const Bound& bound) { return bound.mean * (stamp.divides ? bound.swing : 1); });
    return 5 * noise / std::sqrt(cells(frame.period())) + known_.peak / 2;
  }

  void synthesise(const Canvas& canvas) {
    const Synthesis synthesis(terms_, layout_.options.pixel, frame, band_, one_cell_);
    points = synthesis.points();
    reach = synthesis.band();
    const std::size_t count = terms_.stamps.size();
    const bool measured = known_.gains.size() == count, chosen = known_.choices.size() == count;
    known_.gains.resize(count);
    known_.choices.resize(count);
    std::vector<StampUse> uses(count);
    std::vector<double> norms(count);
    for (std::size_t i = 0; i < count; ++i) {
      const StampTerm& stamp = terms_.stamps[i];
      const double band = synthesis.reach(stamp), exposure = rounding_gain(stamp);
      norms[i] = synthesis.error_norm(stamp, band);
      const double gain = measured ? known_.gains[i] : predicted_gain(stamp);
      const Needs needs{allowed_.interpolation / (double(count) * norms[i] * gain),
                        allowed_.rounding / (double(count) * exposure), band, double(points),
                        synthesis.nodes(stamp)};
      InterpolantChoice& choice = known_.choices[i];
      // A transform that has been made, and will do, is cheaper than any other.
      if (!chosen || !choice.nearly_meets(needs)) choice = choose_interpolant(*stamp.data, needs);
      if (choice.interpolant.single) errors.interpolation += choice.rounding * exposure;
      uses[i] = {choice.interpolant, band};
    }
    levels = synthesis.run(uses, layout_.origin, canvas, threads_, known_.gains);
    for (std::size_t i = 0; i < count; ++i)
      errors.interpolation += known_.choices[i].error * norms[i] * known_.gains[i];
    require(
        std::isfinite(levels.peak * terms_.amplitude) && std::isfinite(errors.interpolation),
        "the image overflows a double; rescale the flux, or raise the floor of the deconvolution");
  }

  const Layout& layout_;
  const Scene& terms_;
  Errors allowed_;
  Experience& known_;
  Threads threads_;
  bool one_cell_;
  Band band_;
};

}  // namespace kresample::detail
