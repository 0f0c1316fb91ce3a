// Keeps the accuracy promise on the Fourier path.
//
// The promise is relative to a peak that is not known yet, and a deconvolution rings by no known
// law. So the planner guesses, draws, and checks its bounds against what was drawn. The first
// attempt nearly always passes; if not, the next starts from what was measured.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "../plan.hpp"
#include "ghosts.hpp"
#include "synthesis.hpp"

namespace kresample::detail {

/// What an attempt has taught. Drawings that differ only slightly may hand it on.
struct Experience {
  double peak = 0;   // Without the amplitude.
  double guard = 0;  // How far out the guard band has to be; 0 if ringing is bounded without it.
  std::vector<double> gains;
  std::vector<InterpolantChoice> choices;
};

inline void fill_zeros(View<double> out) {
  for (Index y = 0; out.data != nullptr && y < out.shape.ny; ++y) {
    for (Index x = 0; x < out.shape.nx; ++x) out(y, x) = 0;
  }
}

class Planner {
 public:
  /// With null data in `out`, only plans.
  Planner(const Terms& terms, View<double> out, Point center, const DrawOptions& options,
          Experience& known)
      : terms_(terms),
        out_(out),
        options_(options),
        known_(known),
        threads_{options.threads},
        origin_(center + terms.shift),
        footprint_(terms, options.pixel),
        periods_(footprint_, origin_, out.shape),
        ghosts_(terms, footprint_),
        one_cell_(aliases_collapse(terms, options.pixel)),
        natural_peak_(guess_peak(terms, options.pixel)) {
    if (known_.peak == 0) known_.peak = natural_peak_;
  }

  Plan draw() {
    if (misses_window()) {
      fill_zeros(out_);
      Plan plan;
      plan.method = "empty";
      return plan;
    }
    constexpr int most_attempts = 12;
    for (int count = 1;; ++count) {
      attempt();
      if (errors_.total() <= allowed() || count == most_attempts || !learn()) return report();
    }
  }

 private:
  // How the tolerance is shared. The bounds are cautious, and only their sum has to hold.
  static constexpr double wing_share = 0.5, ringing_share = 0.4, band_share = 0.35,
                          interpolation_share = 0.15;

  struct Errors {
    double interpolation = 0, band = 0, wings = 0, ringing = 0, rounding = 0;
    double total() const { return interpolation + band + wings + ringing + rounding; }
  };

  double tolerance() const { return options_.accuracy * known_.peak; }
  double allowed() const { return options_.accuracy * levels_.peak / (1 + options_.accuracy); }
  bool watches_ringing() const { return footprint_.may_ring && !options_.fft_size; }
  /// Ghosts that the user has accepted show in the guard band too.
  double ghost_level(double peak) const { return 4 * ghosts_.total() * peak; }

  bool misses_window() const {
    return !options_.fft_size && !footprint_.may_ring && !footprint_.has_wings() &&
           ghosts_.total() == 0 &&
           Frame{periods_.cropped(0, 0, 0), periods_.cropped(1, 0, 0)}.is_empty();
  }

  Frame shortest_frame() const {
    if (options_.fft_size)
      return {periods_.fixed(0, options_.fft_size->nx), periods_.fixed(1, options_.fft_size->ny)};
    const double share = wing_share * tolerance() / 2;
    return {periods_.shortest(0, share, known_.guard), periods_.shortest(1, share, known_.guard)};
  }

  void choose_frame_and_band() {
    const Frame shortest = shortest_frame();
    check_fft_limit(double(shortest.y.period), double(shortest.x.period),
                    "the FFT that holds this profile",
                    "Check the units of scale, draw on coarser pixels, loosen accuracy, or give a "
                    "smaller fft_size");
    const Shape before = frame_.period();
    frame_ = options_.fft_size ? shortest : ghosts_.steer(shortest);
    if (one_cell_ || (before.nx == frame_.x.period && before.ny == frame_.y.period &&
                      band_tolerance_ == tolerance()))
      return;
    if (!envelope_) envelope_.emplace(terms_, options_.pixel, threads_);
    band_ = BandChooser(terms_, *envelope_, frame_.period(), band_share * tolerance(), known_.peak)
                .choose();
    band_tolerance_ = tolerance();
  }

  double predicted_ringing() const {
    if (one_cell_ || known_.guard > 0) return infinity;
    return ringing_at(std::min(frame_.x.margin(), frame_.y.margin()), band_,
                      footprint_.divisor_extent, footprint_.divisor_spread);
  }

  /// A stamp's gain before any has been measured, from the bounds on the band.
  double predicted_gain(const StampTerm& stamp) const {
    if (one_cell_) return footprint_.may_ring ? 1e6 : 1;
    double sum = 0;
    for (const Band::Square& part : band_.squares) {
      // The least value of a divisor is met at few points, if any.
      const double gain = stamp.divides ? part.bound.mean / std::max(part.bound.divisor, 1e-3) /
                                              stamp.moments().mass
                                        : part.bound.weight;
      sum += square(gain * double(part.size));
    }
    for (const StampTerm& other : terms_.stamps) {
      if (!stamp.divides && !other.divides && &other != &stamp)
        sum *= square(other.data->survey(false, threads_).most());
    }
    return std::sqrt(2 * sum / cells(frame_.period()));
  }

  void attempt() {
    errors_ = {};
    choose_frame_and_band();
    if (watches_ringing()) {
      errors_.ringing = predicted_ringing();
      if (known_.guard == 0 &&
          errors_.ringing > ringing_share * tolerance() + ghost_level(known_.peak)) {
        known_.guard = footprint_.divisor_extent + 3;
        errors_.ringing = infinity;
        choose_frame_and_band();
      }
    }
    synthesise();
    errors_.band = band_.omitted;
    errors_.rounding =
        (terms_.analytics.empty() || terms_.fine_tables ? 1e-15 : 1e-13) * natural_peak_;
    if (!options_.fft_size)
      errors_.wings = periods_.folded_wings(0, frame_.x) + periods_.folded_wings(1, frame_.y);
    if (known_.guard > 0) errors_.ringing = 1.5 * levels_.guard;
    errors_.ringing = std::max(0.0, errors_.ringing - ghost_level(levels_.peak));
  }

  void synthesise() {
    const Synthesis synthesis(terms_, options_.pixel, frame_, band_, one_cell_);
    points_ = synthesis.points();
    reach_ = synthesis.band();
    const std::size_t count = terms_.stamps.size();
    const bool measured = known_.gains.size() == count;
    known_.gains.resize(count);
    known_.choices.resize(count);
    std::vector<StampUse> uses(count);
    std::vector<double> norms(count);
    for (std::size_t i = 0; i < count; ++i) {
      const StampTerm& stamp = terms_.stamps[i];
      const double reach = synthesis.reach(stamp);
      norms[i] = synthesis.error_norm(stamp, reach);
      const double gain = measured ? known_.gains[i] : predicted_gain(stamp);
      const double wanted = interpolation_share * tolerance() / (double(count) * norms[i] * gain);
      // A transform that has been made, and will do, is cheaper than any other.
      if (!measured || known_.choices[i].error > 1.5 * wanted) {
        known_.choices[i] =
            choose_interpolant(*stamp.data, std::min(1e-2, wanted), reach, double(points_));
      }
      uses[i] = {known_.choices[i].interpolant, reach};
    }
    if (frame_.x.count < out_.shape.nx || frame_.y.count < out_.shape.ny) fill_zeros(out_);
    levels_ = synthesis.run(std::move(uses), origin_, out_, threads_, known_.gains);
    for (std::size_t i = 0; i < count; ++i)
      errors_.interpolation += known_.choices[i].error * norms[i] * known_.gains[i];
    require(
        std::isfinite(levels_.peak * terms_.amplitude) && std::isfinite(errors_.interpolation),
        "the image overflows a double; rescale the flux, or raise the floor of the deconvolution");
  }

  /// Sets up the next attempt. False if none can do better at a bearable cost.
  bool learn() {
    if (band_.exhausted && errors_.band > allowed()) return false;
    const double least_peak = errors_.rounding / options_.accuracy;
    const double peak = std::max({0.7 * levels_.peak, 1e-4 * known_.peak, least_peak});
    const bool fainter = peak < 0.95 * known_.peak;
    // A brighter peak is only believed once the errors are small beside it.
    if (fainter || errors_.total() < 0.1 * levels_.peak) known_.peak = peak;
    if (errors_.ringing > ringing_share * tolerance()) return widen_guard();
    const bool sharper = errors_.interpolation > 1.5 * interpolation_share * tolerance() &&
                         errors_.interpolation < 0.5 * last_interpolation_;
    last_interpolation_ = errors_.interpolation;
    return fainter || sharper;
  }

  bool widen_guard() {
    if (known_.guard == 0) return true;  // The next attempt turns to the guard band.
    const double distance =
        std::max(known_.guard, std::min(frame_.x.guard_distance(), frame_.y.guard_distance()));
    const double excess = errors_.ringing / (ringing_share * tolerance());
    // Ringing is taken to fall as a power of the distance: the one seen so far, and at least 1.
    const double power = last_guard_.x == 0 ? 6
                                            : std::log(last_guard_.y / errors_.ringing) /
                                                  std::log(distance / last_guard_.x);
    const double needed = std::pow(excess, 1 / std::max(1.0, power));
    last_guard_ = {distance, errors_.ringing};
    if (affordable_ == 0) affordable_ = std::max(0x1p23, 9 * cells(frame_.period()));
    const auto affordable = [&](double guard) {
      const double ny =
          std::max(double(frame_.y.period), frame_.y.high - frame_.y.low + 3.3 * guard);
      const double nx =
          std::max(double(frame_.x.period), frame_.x.high - frame_.x.low + 3.3 * guard);
      const double points = double(points_) * ny * nx / cells(frame_.period());
      return ny * nx <= affordable_ && fits_fft_limit(ny, nx) &&
             points <= std::min(4 * affordable_, max_points / 2);
    };
    // Far out and falling slowly, it will not come down in time.
    if (distance > 8 * (footprint_.divisor_extent + 8) && !affordable(distance * std::sqrt(needed)))
      return false;
    for (double growth = std::clamp(1.2 * needed, 1.4, 4.0); growth > 1.3;
         growth /= 1.2) {  // NOLINT
      if (!affordable(distance * growth)) continue;
      known_.guard = distance * growth;
      return true;
    }
    return false;
  }

  std::string why_it_failed() const {
    const double worst = std::max({errors_.interpolation, errors_.band, errors_.ringing});
    if (errors_.rounding > 0.3 * allowed() || worst < 0.3 * allowed()) {
      return "every pixel is so faint beside the profile's own scale that rounding matters. Loosen "
             "accuracy, or draw with pixel=True";
    }
    if (worst == errors_.band) {
      return "the transform of a stamp's x_kernel decays too slowly to be summed. Convolve with a "
             "PSF, use a Lanczos x_kernel, or loosen accuracy";
    }
    if (worst == errors_.interpolation) {
      return "a stamp's transform cannot be interpolated finely enough. Raise the floor of the "
             "deconvolution, leave pad out, or loosen accuracy";
    }
    if (footprint_.divisor_extent == 0) {
      return "the sinc x_kernel cuts the transform sharply, and the image rings beyond any period. "
             "Convolve with a wider PSF, use a Lanczos x_kernel, or loosen accuracy";
    }
    return "the deconvolution rings beyond any period, as it does when the target PSF is sharper "
           "than the one removed. "
           "Convolve with a wider PSF, raise the floor, or loosen accuracy";
  }

  Plan report() const {
    Plan plan;
    plan.method = "fourier";
    plan.fft_size = frame_.period();
    plan.band = reach_;
    plan.points = points_;
    plan.stamps.reserve(terms_.stamps.size());
    for (std::size_t i = 0; i < terms_.stamps.size(); ++i) {
      const Interpolant& used = known_.choices[i].interpolant;
      plan.stamps.push_back({used.kernel ? used.kernel->name() : "auto", used.width, used.pad,
                             padded_size(terms_.stamps[i].data->samples.shape(), used),
                             terms_.stamps[i].divides});
    }
    plan.peak = levels_.peak * std::abs(terms_.amplitude);
    const double peak = std::max(levels_.peak, 1e-300);
    plan.interpolation_error = (errors_.interpolation + errors_.rounding) / peak;
    plan.band_error = errors_.band / peak;
    plan.folding_error = (errors_.wings + errors_.ringing) / peak;
    plan.ghosts = ghosts_.landed(frame_);
    // No figures from the data: Python shows each distinct message once, and remembers it for ever.
    if (errors_.total() > allowed()) {
      plan.warnings.push_back(text("the image may miss accuracy=", options_.accuracy, ": ",
                                   why_it_failed(), "; plan() estimates the errors"));
    }
    if (ghosts_.displaced_on_source(frame_)) {
      plan.warnings.emplace_back(
          "the FFT's period folds displaced ghosts of the k_kernel onto the source, which biases "
          "its shape. "
          "Leave fft_size out or change it, raise pad, or use k_kernel=\"auto\"; plan() shows the "
          "ghosts");
    }
    return plan;
  }

  const Terms& terms_;
  View<double> out_;
  const DrawOptions& options_;
  Experience& known_;
  Threads threads_;
  Point origin_;
  Footprint footprint_;
  PeriodChooser periods_;
  Ghosts ghosts_;
  bool one_cell_;
  double natural_peak_;
  std::optional<Envelope> envelope_;

  // The latest attempt.
  Frame frame_{};
  Band band_;
  double band_tolerance_ = 0;
  Index points_ = 0;
  Point reach_;
  Levels levels_;
  Errors errors_;

  // The attempts before it.
  Point last_guard_;  // The distance, and the ringing there.
  double last_interpolation_ = infinity;
  double affordable_ = 0;  // FFT cells.
};

}  // namespace kresample::detail
