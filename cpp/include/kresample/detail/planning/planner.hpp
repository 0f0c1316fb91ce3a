// Keeps the accuracy promise on the Fourier path. docs/planner.md derives its error budget.
//
// From a guess at the peak it chooses the band, the period and the interpolants, each for its share
// of the tolerance. The drawing then shows the true peak, and is repeated if that is much fainter.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "choose_method.hpp"
#include "gap.hpp"
#include "peak.hpp"
#include "period.hpp"
#include "report.hpp"

namespace kresample::detail {

/// The shares of the tolerance. Interpolation and rounding get what the others leave.
inline constexpr double band_share = 0.6, folding_share = 0.6;

/// What a drawing is for.
struct Purpose {
  int drawings = 1;    // How many will use its band and period.
  double margin = 1;   // The part of the tolerance that those two may count on.
  double caution = 1;  // By how much ghosts have to be fainter than the tolerance allows.
};

class Planner {
 public:
  /// `center` is the place of the profile's origin in the image.
  Planner(const Product& scene, Shape image, Point center, const DrawOptions& options,
          Purpose purpose = {})
      : scene_(scene),
        options_(options),
        purpose_(purpose),
        threads_{options.threads},
        one_cell_(aliases_collapse(scene)),
        support_(checked_support(scene, options)),
        envelope_(scene, one_cell_, options.accuracy, threads_),
        wings_(scene, support_, envelope_),
        periods_(support_, wings_, center + scene.shift, image),
        ghosts_(scene, support_),
        natural_peak_(guess_peak(scene)),
        peak_(natural_peak_) {}

  /// With null data in `out`, only plans.
  Plan draw(View<double> out) {
    constexpr int most_attempts = 6;
    for (int attempt = 1;; ++attempt) {
      std::optional<double> peak = choose(out);
      if (recipe_.frame.is_empty() && !rings_endlessly_ && ghosts_.total() == 0) {
        fill_zeros(out);
        Plan plan;
        plan.method = "empty";
        return plan;
      }
      if (!peak && out.data != nullptr)
        peak = synthesise(scene_, recipe_, out, false, threads_).peak;
      const double guess = std::exchange(peak_, peak.value_or(peak_));
      // A faint image may be all error, and the truth fainter still.
      const double next = std::max({0.8 * peak_, 1e-4 * guess, rounding() / options_.accuracy});
      if (errors_.are_within(tolerance()) || next > 0.9 * guess || attempt == most_attempts ||
          gave_up())
        return report(scene_, recipe_, ghosts_, errors_, peak_, options_.accuracy);
      peak_ = next;
    }
  }

  /// After `draw`: the frame for a scene that differs only slightly. See `draw_series`.
  Frame frame_for(const Product& scene, Shape image, Point center) const {
    const Support support(scene);
    const Wings wings(scene, support, envelope_);
    return Periods(support, wings, center + scene.shift, image)
        .shortest(folding_tolerance(), ringing_);
  }

  /// And its recipe, in that frame or one with a longer period.
  Recipe recipe_for(const Product& scene, const Frame& frame) const {
    check_period(frame);
    Recipe recipe{frame, band_.lattice(frame.period()), {}};
    const double left = std::sqrt(1 - square(band_share) - square(folding_share)) * tolerance();
    choose_method(scene, gain_, request(left, purpose_.caution, true), recipe);
    return recipe;
  }

  /// Whether another scene could use its band and its ringing.
  bool can_lend() const { return !one_cell_ && ghosts_.total() == 0 && !options_.fft_size; }

 private:
  /// While ringing is measured, nothing else may show in the gap.
  static constexpr double probe_caution = 3;
  /// The part of the band's error that lies as far from the source as a gap.
  static constexpr double band_in_gap = 0.2;

  static void check_period(double ny, double nx) {
    check_fft_limit(ny, nx, "the FFT that holds this profile",
                    "Check the units of scale, draw on coarser pixels, loosen accuracy, or give a "
                    "smaller fft_size");
  }
  static void check_period(const Frame& frame) {
    check_period(double(frame.y.period), double(frame.x.period));
  }

  /// A hopeless size fails before any stamp is surveyed.
  static Support checked_support(const Product& scene, const DrawOptions& options) {
    const Support support(scene);
    if (!options.fft_size) check_period(2 * support.half.y + 1, 2 * support.half.x + 1);
    return support;
  }

  double tolerance() const { return tolerance_of(options_.accuracy, peak_); }
  double folding_tolerance() const { return folding_share * purpose_.margin * tolerance(); }
  /// The error that no choice can lower.
  double rounding() const {
    const bool fine = scene_.radials.empty() || grade_for(scene_, options_.accuracy) == Grade::fine;
    return (fine ? 1e-15 : 1e-13) * natural_peak_;
  }
  bool gave_up() const { return band_.exhausted && errors_.band > tolerance(); }

  /// Sets the recipe and its errors. Returns the peak, if the image had to be drawn for that.
  std::optional<double> choose(View<double> out) {
    Frame frame = options_.fft_size ? periods_.fixed(*options_.fft_size)
                                    : periods_.shortest(folding_tolerance(), {});
    check_period(frame);
    band_ = Band(scene_, envelope_, one_cell_, frame.period(),
                 band_share * purpose_.margin * tolerance(), peak_);
    gain_ = {scene_, support_, envelope_, band_, peak_};
    rings_endlessly_ = false;
    unresolved_ = 0;
    if (options_.fft_size) {
      settle(frame, 0, purpose_.caution, false);
      return std::nullopt;
    }
    ringing_ = {scene_, support_, envelope_, band_};
    const double gap = Gap::first(scene_, support_, wings_);
    // An estimate that asks for little more than a probe would is cheaper than the probe.
    const double affordable =
        std::max({periods_.margin(frame), wings_.has_power_law() ? 1.5 * gap : gap,
                  0.4 * std::min(support_.half.x, support_.half.y)});
    if (ringing_.at(affordable) > 0.7 * folding_tolerance()) {
      if (const std::optional<double> peak = probe(gap, out)) return peak;
    }
    if (support_.may_ring && periods_.folding(frame, ringing_) > folding_tolerance())
      frame = periods_.shortest(folding_tolerance(), ringing_);
    frame = ghosts_.steer(frame);
    settle(frame, periods_.folding(frame, ringing_) + unresolved_, purpose_.caution,
           ghosts_.total() == 0);
    return std::nullopt;
  }

  void settle(const Frame& frame, double folding, double caution, bool may_slant) {
    check_period(frame);
    recipe_ = {frame, band_.lattice(frame.period()), {}};
    const Errors others{std::min(band_.omitted, band_share * tolerance()),
                        std::min(folding, folding_share * tolerance())};
    const double left = std::sqrt(square(tolerance()) - square(others.total())) - 2 * rounding();
    const double error = choose_method(
        scene_, gain_, request(std::max(left, 0.1 * tolerance()), caution, may_slant), recipe_);
    errors_ = {band_.omitted, folding, error, rounding()};
  }

  MethodRequest request(double allowed, double caution, bool may_slant) const {
    const bool may_be_single = !distrusts_floats_ && options_.accuracy > 1e-6;
    // A series has new stamps, and only some of its drawings may want their FFT.
    const double fft_share = purpose_.drawings > 1 ? 0.6 : 0.3;
    return {allowed, options_.accuracy, caution, fft_share, may_be_single, may_slant};
  }

  /// Measures the ringing, on ever longer periods until a gap is quiet or none can be afforded.
  /// Returns the peak if the last of those drawings will do as the image.
  std::optional<double> probe(double gap, View<double> out) {
    double most_cells = 0, last_level = infinity,
           caution = std::max(probe_caution, purpose_.caution);
    // What is kept back for the wings. A Gaussian's cost little to push down.
    const double wings = (wings_.has_power_law() ? 0.5 : 0.1) * folding_tolerance();
    while (true) {
      // Wings would hide the ringing, so a probe is drawn without them unless they are faint.
      const double in_gap =
          std::max(wings_.beyond(0, 1, 0.4 * gap), wings_.beyond(1, 1, 0.4 * gap));
      const bool blunt =
          wings_.has_power_law() && wings_.lattice_sum() * in_gap > 0.2 * folding_tolerance();
      const Frame frame = ghosts_.steer(periods_.shortest(blunt ? infinity : wings, {}, gap));
      settle(frame, folding_tolerance(), caution, false);
      recipe_.method.blunting = blunt ? probe_blunting : 0;
      const Levels levels = synthesise(
          scene_, recipe_, blunt ? View<double>(nullptr, out.shape) : out, true, threads_);
      // A corner of the window is near twice as many copies as the gap, with unrelated phases.
      const double flux = blunt ? blunted_flux(scene_) : 1, scale = std::sqrt(2.0) / flux;
      // Ghosts that the user has accepted, and the rim of the band, show there too.
      const double accepted = 4 * ghosts_.total() * levels.peak + band_in_gap * errors_.band;
      const double allowed = (folding_tolerance() - wings) *
                             std::max(levels.peak, rounding() / options_.accuracy) / peak_;
      const Gap found(levels, frame, support_, allowed / scale + accepted);
      const double level = scale * std::max(0.0, found.level - accepted);
      if (most_cells == 0)
        most_cells = std::max(0x1p23 / purpose_.drawings, 9 * cells(frame.period()));
      // A peak that was guessed far too high comes first.
      const bool is_settled =
          levels.peak > 0.3 * flux * peak_ || options_.accuracy * levels.peak < rounding();
      const double wider = found.is_quiet || !is_settled
                               ? 0
                               : found.next(support_, recipe_, level / allowed,
                                            scene_.all_divisors_fade(), most_cells);
      if (wider == 0) {
        rings_endlessly_ = !found.is_quiet;
        unresolved_ = found.is_quiet ? 0 : level;
        const double reach = found.is_quiet ? found.reach : found.width / 2;
        ringing_ = {reach, std::min(allowed, folding_tolerance() - wings)};
        errors_.folding = wings + (found.is_quiet ? std::min(level, allowed) : level);
        if (blunt || periods_.margin(frame) < reach) return std::nullopt;
        return levels.peak;
      }
      gap = wider;
      // Errors in the stamps' transforms are not bounded next to a zero that no fade covers. They
      // fill the gap evenly, so that a wider one does not help.
      if (level > 0.7 * std::exchange(last_level, level) && !scene_.all_divisors_fade()) {
        caution = 1e3 * probe_caution;
        distrusts_floats_ = true;
      }
    }
  }

  const Product& scene_;
  const DrawOptions& options_;
  Purpose purpose_;
  Threads threads_;
  bool one_cell_;
  Support support_;
  Envelope envelope_;
  Wings wings_;
  Periods periods_;
  Ghosts ghosts_;
  double natural_peak_, peak_;

  Band band_;
  ErrorGain gain_{};
  Ringing ringing_;
  bool rings_endlessly_ = false, distrusts_floats_ = false;
  double unresolved_ = 0;  // The ringing that the longest probe still showed.
  Recipe recipe_;
  Errors errors_;
};

}  // namespace kresample::detail
