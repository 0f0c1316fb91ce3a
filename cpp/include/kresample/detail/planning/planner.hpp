// Keeps the accuracy promise on the Fourier path.
//
// The promise is relative to a peak that is not known yet, and a deconvolution rings by no known
// law. So the planner guesses, draws, and checks its bounds against what was drawn. The first
// attempt nearly always passes; if not, the next starts from what was measured.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "core_and_skirt.hpp"

namespace kresample::detail {

class Planner {
 public:
  Planner(const Scene& terms, Shape image, Point center, const DrawOptions& options,
          Experience& known)
      : layout_(terms, options, center + terms.shift, image),
        shares_(shares_for(terms)),
        accuracy_(options.accuracy),
        known_(known) {
    const double natural_peak = guess_peak(terms, options.pixel);
    rounding_ = (terms.analytics.empty() || terms.fine_tables ? 1e-15 : 1e-13) * natural_peak;
    if (known_.peak == 0) known_.peak = natural_peak;
  }

  /// With null data in `out`, only plans.
  Plan draw(View<double> out) {
    if (misses_window()) {
      fill_zeros(out);
      Plan plan;
      plan.method = "empty";
      return plan;
    }
    for (int count = 0; count < 2; ++count) {
      const std::optional<Outcome> sum = draw_core_and_skirt(layout_, tolerance(), known_, out);
      if (!sum) break;
      if (record(*sum)) return report();
      // Worth another try only if the peak was guessed too high.
      if (!(sum->peak < known_.peak && sum->peak > 1e-3 * known_.peak)) break;
      known_.peak = 0.8 * sum->peak;
    }
    constexpr int most_attempts = 12;
    for (int count = 1;; ++count) {
      const Attempt attempt(layout_, tolerance() * shares_, known_, {out, false});
      if (record(
              {attempt.frame, attempt.points, attempt.reach, attempt.levels.peak, attempt.errors}))
        return report();
      if (count == most_attempts ||
          (attempt.band_is_exhausted() && attempt.errors.band > allowed()) || !learn())
        return report();
    }
  }

 private:
  /// They add up to more than 1, because few drawings use up each, and only their sum has to hold.
  static Errors shares_for(const Scene& terms) {
    const auto has_wings = [](const AnalyticTerm& psf) {
      return psf.source.kind != Analytic::Kind::gaussian;
    };
    if (std::any_of(terms.analytics.begin(), terms.analytics.end(), has_wings))
      return {0.25, 0.22, 0.55, 0.5, 0.2};
    return {0.45, 0.35, 0.1, 0.4, 0.25};
  }

  double tolerance() const { return accuracy_ * known_.peak; }
  double allowed() const { return accuracy_ * last_.peak / (1 + accuracy_); }

  /// Whether the promise was kept.
  bool record(const Outcome& outcome) {
    last_ = outcome;
    last_.errors.rounding = rounding_;
    return last_.errors.total() <= allowed();
  }

  bool misses_window() const {
    const Footprint& footprint = layout_.footprint;
    return !layout_.options.fft_size && !footprint.may_ring && !footprint.has_wings() &&
           layout_.ghosts.total() == 0 &&
           Frame{layout_.periods().cropped(0, 0, 0), layout_.periods().cropped(1, 0, 0)}.is_empty();
  }

  /// Sets up the next attempt. False if none can do better at a bearable cost.
  bool learn() {
    const Errors& errors = last_.errors;
    const double peak = std::max({0.55 * last_.peak, 1e-4 * known_.peak, rounding_ / accuracy_});
    const bool fainter = peak < 0.95 * known_.peak;
    // A brighter peak is only believed once the errors are small beside it.
    if (fainter || errors.total() < 0.1 * last_.peak) known_.peak = peak;
    if (errors.ringing > shares_.ringing * tolerance()) {
      if (widen_guard() || fainter) return true;
      known_.affordable = cells(last_.frame.period());  // Similar drawings need not try further.
      return false;
    }
    const bool sharper = errors.interpolation > 1.5 * shares_.interpolation * tolerance() &&
                         errors.interpolation < 0.5 * last_interpolation_;
    last_interpolation_ = errors.interpolation;
    return fainter || sharper;
  }

  bool widen_guard() {
    if (known_.guard == 0) return true;  // The next attempt turns to the guard band.
    const Frame& frame = last_.frame;
    const double ringing = last_.errors.ringing;
    const double distance =
        std::max(known_.guard, std::min(frame.x.guard_distance(), frame.y.guard_distance()));
    // Ringing is taken to fall as a power of the distance: the one seen so far, and at least 1.
    const double power =
        last_guard_ == 0 ? 6 : std::log(last_ringing_ / ringing) / std::log(distance / last_guard_);
    const double needed =
        std::pow(ringing / (shares_.ringing * tolerance()), 1 / std::max(1.0, power));
    last_guard_ = distance;
    last_ringing_ = ringing;
    if (known_.affordable == 0) known_.affordable = std::max(0x1p23, 9 * cells(frame.period()));
    const auto affordable = [&](double guard) {
      const auto side = [&](const Axis& axis) {
        return std::max(double(axis.period), axis.high - axis.low + 2.6 * guard);
      };
      const double ny = side(frame.y), nx = side(frame.x);
      const double points = double(last_.points) * ny * nx / cells(frame.period());
      return ny * nx <= known_.affordable && fits_fft_limit(ny, nx) &&
             points <= std::min(4 * known_.affordable, max_points / 2);
    };
    // Far out and falling slowly, it will not come down in time.
    if (distance > 8 * (layout_.footprint.divisor_extent + 8) &&
        !affordable(distance * std::sqrt(needed)))
      return false;
    double growth = std::clamp(1.2 * needed, 1.4, 4.0);
    while (growth > 1.3 && !affordable(distance * growth)) growth /= 1.2;
    if (growth > 1.3) known_.guard = distance * growth;
    return growth > 1.3;
  }

  std::string why_it_failed() const {
    const Errors& errors = last_.errors;
    const double worst = std::max({errors.interpolation, errors.band, errors.ringing});
    if (errors.rounding > 0.3 * allowed() || worst < 0.2 * allowed()) {
      return "every pixel is so faint beside the profile's own scale that rounding matters. Loosen "
             "accuracy, or draw with pixel=True";
    }
    if (worst == errors.band) {
      return "the transform of a stamp's x_kernel decays too slowly to be summed. Convolve with a "
             "PSF, use a Lanczos x_kernel, or loosen accuracy";
    }
    if (worst == errors.interpolation) {
      return "a stamp's transform cannot be interpolated finely enough. Raise the floor of the "
             "deconvolution, leave pad out, or loosen accuracy";
    }
    if (layout_.footprint.divisor_extent == 0) {
      return "the sinc x_kernel cuts the transform sharply, and the image rings beyond any period. "
             "Convolve with a wider PSF, use a Lanczos x_kernel, or loosen accuracy";
    }
    return "the deconvolution rings beyond any period: the target PSF is sharper than the one "
           "removed, or passes noise where that one's transform nears zero. Raise floor (try "
           "1e-3), use a wider target, or loosen accuracy";
  }

  Plan report() const {
    const Scene& terms = layout_.terms;
    const Errors& errors = last_.errors;
    Plan plan;
    plan.method = "fourier";
    plan.fft_size = last_.frame.period();
    plan.band = last_.reach;
    plan.points = last_.points;
    plan.stamps.reserve(terms.stamps.size());
    for (std::size_t i = 0; i < terms.stamps.size(); ++i) {
      const Interpolant& used = known_.choices[i].interpolant;
      plan.stamps.push_back({used.kernel ? used.kernel->name() : "auto", used.width, used.pad,
                             padded_size(terms.stamps[i].data->samples.shape(), used),
                             terms.stamps[i].divides});
    }
    plan.peak = last_.peak * std::abs(terms.amplitude);
    const double peak = std::max(last_.peak, 1e-300);
    plan.interpolation_error = (errors.interpolation + errors.rounding) / peak;
    plan.band_error = errors.band / peak;
    plan.folding_error = (errors.wings + errors.ringing) / peak;
    plan.ghosts = layout_.ghosts.landed(last_.frame);
    // No figures from the data: Python shows each distinct message once, and remembers it for ever.
    if (errors.total() > allowed()) {
      plan.warnings.push_back(
          text("the image may miss accuracy=", accuracy_, ": ", why_it_failed()));
    }
    if (layout_.ghosts.displaced_on_source(last_.frame)) {
      plan.warnings.emplace_back(
          "the FFT's period folds displaced ghosts of the k_kernel onto the source, which biases "
          "its shape. "
          "Leave fft_size out or change it, raise pad, or use k_kernel=\"auto\"; plan() shows the "
          "ghosts");
    }
    return plan;
  }

  Layout layout_;
  Errors shares_;
  double accuracy_;
  Experience& known_;
  double rounding_;  // The error that no choice can lower.
  Outcome last_{};

  // From the attempts before the last.
  double last_guard_ = 0, last_ringing_ = 0, last_interpolation_ = infinity;
};

}  // namespace kresample::detail
