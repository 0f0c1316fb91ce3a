// Formulas for the Sersic profile I(r) = peak exp(-b r^(1/n)): its constants, its brightness and
// enclosed flux, and an upper bound on its Fourier transform.
#pragma once

#include <algorithm>
#include <cmath>

#include "../../../base/cache.hpp"
#include "../../../base/polynomial.hpp"
#include "../transform.hpp"
#include "functions.hpp"

namespace kresample::detail {

/// The b and the peak that give unit flux and a half-light radius of 1:
///
///     gamma(2n, b) = Gamma(2n) / 2,    peak = b^(2n) / (pi Gamma(2n + 1)),
///
/// where gamma is the lower incomplete gamma function. Both are tabulated against log n, so that a
/// new n needs no root search. The tables reach a little beyond the n that users may ask for.
class SersicConstants {
 public:
  static constexpr double min_n = 0.3, max_n = 8;

  double b(double n) const { return b_(place_of(n)); }
  double peak(double n) const { return std::exp(log_peak_(place_of(n))); }

 private:
  static constexpr int segments = 36;
  /// In log n. The segments cover n from 0.25 to 9.
  static constexpr double start = -1.4, width = 0.1;

  /// The position in the tables, counted in segments.
  static double place_of(double n) { return (std::log(n) - start) / width; }
  static double n_at(double place) { return std::exp(start + place * width); }
  static double find_b(double place) {
    const double a = 2 * n_at(place), half = std::tgamma(a) / 2;
    // b is the median of a gamma distribution of mean a, and lies 1/4 to 1/3 below that mean.
    return find_root(
        [&](double b) { return std::pow(b, a) * scaled_incomplete_gamma(a, b) / half - 1; },
        a - 1.0 / 3, a - 0.25);
  }
  double find_log_peak(double place) const {
    const double a = 2 * n_at(place);
    return a * std::log(b_(place)) - std::log(pi * std::tgamma(a + 1));
  }

  PiecewisePolynomial b_{segments, find_b};
  PiecewisePolynomial log_peak_{segments, [this](double place) { return find_log_peak(place); }};
};

/// I(r) = peak exp(-b r^(1/n)), with any normalisation.
struct SersicLaw {
  double n, b, peak;

  /// The profile of index n with unit flux and a half-light radius of 1.
  static SersicLaw of(double n) {
    const auto& constants = global<SersicConstants>();
    return {n, constants.b(n), constants.peak(n)};
  }

  double operator()(double r) const { return peak * std::exp(-b * std::pow(r, 1 / n)); }
  /// The flux within r.
  double enclosed(double r) const {
    return 2 * pi * n * peak * r * r * scaled_incomplete_gamma(2 * n, b * std::pow(r, 1 / n));
  }
  /// Sets out[i] = I(sqrt(r_squared[i])). `count` is a multiple of `max_lanes`.
  void brightness(const double* r_squared, int count, double* out) const {
    // Three passes: log2 of r^(1/n), then r^(1/n), then I. The processor overlaps the iterations of
    // these short loops, which it could not do with one long chain of dependent operations.
    map_block(r_squared, count, out, [rate = 0.5 / (n * ln2)](const auto& at) {
      return logarithm(min(max(at, 1e-300), 1e300)) * rate;
    });
    map_block(out, count, out,
              [](const auto& octaves) { return power_of_two(min(octaves, 500.0)); });
    map_block(out, count, out, [*this](const auto& x) { return decay(min(x * b, 1e3)) * peak; });
  }
};

/// An upper bound on the transform T, with k in radians per half-light radius:
///
///     |T| <= height (knee + k^(2 a))^(-p / a),    2 p = 2 + 1 / n.
///
/// At large k the bound has the same power law as T, and for n >= 1 the same amplitude too. The
/// other constants are fitted to T, and the tests check the bound against T.
class SersicBound {
 public:
  /// `unit` must have unit flux and a half-light radius of 1.
  explicit SersicBound(const SersicLaw& unit) {
    const double n = unit.n, p = 1 + 0.5 / n;
    if (n >= 1) {
      a_ = (0.55 + 0.45 / (n * n)) / n;
      log_knee_ = std::log2(1.355 + 1.46 / (n * n));
      log_height_ = std::log2(2.04 * pi * unit.peak * unit.b / n) + 0.19 / n * (1 - 1 / (n * n));
    } else {
      const double log_corner = 2 * std::log2(std::max(1.7, 0.68 / n));
      a_ = std::min(1.5, 1 / n);
      log_knee_ = a_ * log_corner;
      log_height_ = 0.04 + p * log_corner;
    }
    power_ = p / a_;
  }

  /// A lower bound on T / bound. It is zero up to n = 1/2, where T has zeros or no power-law tail.
  static double least_share_of_bound(double n) {
    return n >= 1 ? 0.9 / n : std::max(0.0, 1.3 * (n - 0.5));
  }

  /// The bound for a profile whose half-light radius is 2^`log_radius` times as large.
  SersicBound dilated(double log_radius) const {
    SersicBound bound = *this;
    bound.log_rate_ += 2 * log_radius;
    return bound;
  }
  /// The bound B replaced by 2^`log_factor` B^`power`.
  SersicBound scaled(double log_factor, double power = 1) const {
    SersicBound bound = *this;
    bound.log_height_ = log_height_ * power + log_factor;
    bound.power_ *= power;
    return bound;
  }

  /// Sets out[i] to the bound at k^2 = 4 pi^2 s[i], capped at `cap`.
  void operator()(const float* s, int count, float* out, float cap = 1) const {
    const auto a = float(a_), start = float(a_ * log_rate_ - log_knee_);
    const auto power = float(power_ * ln2),
               log_at_zero = float((log_height_ - power_ * log_knee_) * ln2);
    map_block(s, count, out, [&](const auto& at) {
      // y = log2(k^(2 a) / knee). The next line forms log2(1 + 2^y) without overflow.
      const auto y = mul_add(rough_log2(min(max(at, 1e-37F), 1e37F)), a, start);
      const auto minus_log_bound =
          (max(y, 0.0F) + rough_log2(power_of_two(-abs(y)) + 1.0F)) * power - log_at_zero;
      return min(deep_decay(max(minus_log_bound, 0.0F)), cap);
    });
  }

 private:
  double a_, power_, log_knee_, log_height_;  // `power_` is p / a. Logs are to base 2.
  double log_rate_ = 5.3029922589446376;      // log2(k^2 / s), which starts as log2(4 pi^2).
};

}  // namespace kresample::detail
