// What is known of exp(-b r^(1/n)) in closed form.
#pragma once

#include <algorithm>
#include <cmath>

#include "../../../base/cache.hpp"
#include "../../../base/polynomial.hpp"
#include "../transform.hpp"
#include "functions.hpp"

namespace kresample::detail {

/// The b and the peak that give unit flux and a unit half-light radius. They are tabulated in
/// log n, so that a new n costs nothing, and a little beyond the range that users get.
class SersicConstants {
 public:
  static constexpr double least_n = 0.3, most_n = 8;

  double b(double n) const { return b_(place_of(n)); }
  double peak(double n) const { return std::exp(log_peak_(place_of(n))); }

 private:
  static constexpr int segments = 36;
  static constexpr double start = -1.4, width = 0.1;

  static double place_of(double n) { return (std::log(n) - start) / width; }
  static double n_at(double place) { return std::exp(start + place * width); }
  static double find_b(double place) {
    const double a = 2 * n_at(place), half = std::tgamma(a) / 2;
    // The median of a gamma distribution lies within a third below its mean.
    return find_root([&](double b) { return std::pow(b, a) * scaled_gamma(a, b) / half - 1; },
                     a - 1.0 / 3, a - 0.25);
  }
  double find_log_peak(double place) const {
    const double a = 2 * n_at(place);
    return a * std::log(b_(place)) - std::log(pi * std::tgamma(a + 1));
  }

  PiecewisePolynomial b_{segments, find_b};
  PiecewisePolynomial log_peak_{segments, [this](double place) { return find_log_peak(place); }};
};

struct SersicLaw {
  double n, b, peak;

  /// Of unit flux and half-light radius.
  static SersicLaw of(double n) {
    const auto& constants = global<SersicConstants>();
    return {n, constants.b(n), constants.peak(n)};
  }

  double operator()(double r) const { return peak * std::exp(-b * std::pow(r, 1 / n)); }
  double enclosed(double r) const {
    return 2 * pi * n * peak * r * r * scaled_gamma(2 * n, b * std::pow(r, 1 / n));
  }
  void brightness(const double* r_squared, int count, double* out) const {
    // Three short chains overlap in the processor, where one long one would not.
    map_block(r_squared, count, out, [rate = 0.5 / (n * ln2)](const auto& at) {
      return logarithm(min(max(at, 1e-300), 1e300)) * rate;
    });
    map_block(out, count, out,
              [](const auto& octaves) { return power_of_two(min(octaves, 500.0)); });
    map_block(out, count, out, [*this](const auto& x) { return decay(min(x * b, 1e3)) * peak; });
  }
};

/// A bound on the transform: height (knee + k^(2 a))^(-p / a), with k in radians per half-light
/// radius. Far out it has the transform's own power, 2 p = 2 + 1 / n, and from n = 1 up its height.
/// The rest is fitted to the transform, and tested against it.
class SersicBound {
 public:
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

  /// What the transform keeps of it. Up to n = 1/2 that has zeros, or no power-law tail.
  static double dip(double n) { return n >= 1 ? 0.9 / n : std::max(0.0, 1.3 * (n - 0.5)); }

  /// For a half-light radius of 2^`log_radius`.
  SersicBound dilated(double log_radius) const {
    SersicBound bound = *this;
    bound.log_rate_ += 2 * log_radius;
    return bound;
  }
  /// Raised to `power`, and then times 2^`log_factor`.
  SersicBound scaled(double log_factor, double power = 1) const {
    SersicBound bound = *this;
    bound.log_height_ = log_height_ * power + log_factor;
    bound.power_ *= power;
    return bound;
  }

  /// Never above `most`.
  void operator()(const float* s, int count, float* out, float most = 1) const {
    const auto a = float(a_), start = float(a_ * log_rate_ - log_knee_);
    const auto power = float(power_ * ln2), top = float((log_height_ - power_ * log_knee_) * ln2);
    map_block(s, count, out, [&](const auto& at) {
      const auto y = mul_add(rough_log2(min(max(at, 1e-37F), 1e37F)), a, start);
      const auto fall = (max(y, 0.0F) + rough_log2(power_of_two(-abs(y)) + 1.0F)) * power - top;
      return min(deep_decay(max(fall, 0.0F)), most);
    });
  }

 private:
  double a_, power_, log_knee_, log_height_;  // Logs are to base 2.
  double log_rate_ = 5.3029922589446376;      // Of k^2 / s, which is 4 pi^2.
};

}  // namespace kresample::detail
