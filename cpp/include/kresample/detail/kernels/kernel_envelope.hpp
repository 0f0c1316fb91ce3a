// Bounds on a real-space kernel's transform, for the planner.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "tables.hpp"

namespace kresample::detail {

class KernelEnvelope {
 public:
  /// From here on, the transform is a ripple that falls as a power.
  static constexpr int far = 8;

  explicit KernelEnvelope(Kernel kernel) : decay_(int(std::min(3.0, kernel.points()))) {
    const int steps = 4 + id_of(kernel).order / 2;
    double least = 1;
    for (int bin = 0; bin < bins; ++bin) {
      for (int step = 0; step <= steps; ++step) {
        const double u = (bin + double(step) / steps) / per_cycle, value = kernel.fourier(u);
        most_[bin] = std::max(most_[bin], std::abs(value) * (u > 0.5 ? 1.03 : 1));
        least = std::clamp(value, 0.0, least);
        if (bin >= per_cycle) continue;
        // The ripple has all but settled after a few octaves.
        double& ripple = ripple_[std::min(bin, per_cycle - 1 - bin)];
        for (const int cycle : {far, 2 * far, 64 * far}) {
          ripple = std::max(ripple, 1.1 * std::abs(kernel.fourier(cycle + u)) / falloff(cycle + u));
        }
      }
      least_[bin] = least;
      integral_ += 2 * most_[bin] / per_cycle;
    }
    tallest_ripple_ = ripple(0, 0.5);
    double beyond = tallest_ripple_ * falloff(far);
    const double rest = decay_ > 1 ? 2 * beyond * (1 + far / (decay_ - 1.0))
                                   : std::numeric_limits<double>::infinity();
    for (int bin = bins - 1; bin >= 0; --bin) beyond_[bin] = beyond = std::max(beyond, most_[bin]);
    integral_ += rest;
    for (int bin = 0; bin < per_cycle; ++bin) {
      double sum = rest;
      for (int first = 0; first < bins; first += per_cycle)
        sum += most_[first + bin] + most_[first + per_cycle - 1 - bin];
      alias_sum_ = std::max(alias_sum_, sum);
    }
    find_rings();
  }

  /// The largest |K~| for 0 <= low <= |u| <= high.
  double most(double low, double high) const {
    const double centre = (low + high) / 2, half = (high - low) / 2;
    if (low >= far) {
      if (half > 0.25 || high > 1e12) return tallest_ripple_ * falloff(low);
      const double nu = std::abs(centre - std::floor(centre + 0.5));
      return ripple(nu - half, nu + half) * falloff(low);
    }
    const int first = int(low * per_cycle);
    if (high >= far || half > 0.25) return beyond_[first];
    return *std::max_element(&most_[first], &most_[int(high * per_cycle)] + 1);
  }

  /// The least K~ for |u| <= high.
  double least(double high) const { return high < far ? least_[int(high * per_cycle)] : 0; }

  /// The largest |K~(u) K~(v)| at this distance from the origin or more.
  double beyond_radius(double radius) const {
    return radius < far ? rings_[int(radius * per_cycle)]
                        : beyond_[0] * most(radius / std::sqrt(2.0), radius);
  }

  /// Far out, |K~(u)| <= ripple x `falloff(u)`, if u is from `low` to `high` from a whole number.
  double ripple(double low, double high) const {
    const auto bin = [](double nu) {
      return std::clamp(int(nu * per_cycle), 0, per_cycle / 2 - 1);
    };
    return *std::max_element(&ripple_[bin(low)], &ripple_[bin(high)] + 1);
  }
  double falloff(double u) const { return 1 / (u * (decay_ > 1 ? u : 1) * (decay_ > 2 ? u : 1)); }

  /// Of |K~| over all u.
  double integral() const { return integral_; }
  /// The largest sum of |K~(u + j)| over all whole j.
  double alias_sum() const { return alias_sum_; }

 private:
  static constexpr int per_cycle = 32, bins = far * per_cycle;

  void find_rings() {
    for (int i = 0; i < bins; ++i) {
      for (int j = 0; j <= i; ++j) {
        const int farthest = std::min(bins - 1, int(length({i + 1.0, j + 1.0})));
        rings_[farthest] = std::max(rings_[farthest], beyond_[i] * beyond_[j]);
      }
    }
    for (int bin = bins - 2; bin >= 0; --bin) rings_[bin] = std::max(rings_[bin], rings_[bin + 1]);
  }

  int decay_;  // The power of u with which the transform falls.
  double tallest_ripple_ = 0, integral_ = 0, alias_sum_ = 0;
  std::array<double, bins> most_{}, beyond_{}, least_{}, rings_{};
  std::array<double, per_cycle / 2> ripple_{};
};

}  // namespace kresample::detail
