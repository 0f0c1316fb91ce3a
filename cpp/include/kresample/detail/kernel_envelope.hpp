// Bounds on a real-space kernel's transform, for the planner.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "../kernel.hpp"

namespace kresample::detail {

class KernelEnvelope {
 public:
  explicit KernelEnvelope(Kernel kernel) : decay_(int(std::min(3.0, kernel.points()))) {
    const int steps = 4 + id_of(kernel).order / 2;
    double least = 1;
    for (int bin = 0; bin < bins; ++bin) {
      for (int step = 0; step <= steps; ++step) {
        const double u = (bin + double(step) / steps) / per_cycle, value = kernel.fourier(u);
        most_[bin] = std::max(most_[bin], std::abs(value) * (u > 0.5 ? 1.03 : 1));
        least = std::clamp(value, 0.0, least);
        if (2 * bin >= bins) tail_ = std::max(tail_, 1.1 * std::abs(value) * std::pow(u, decay_));
      }
      least_[bin] = least;
      integral_ += 2 * most_[bin] / per_cycle;
    }
    double beyond = tail(range);
    for (int bin = bins - 1; bin >= 0; --bin) beyond_[bin] = beyond = std::max(beyond, most_[bin]);
    const double rest = decay_ > 1 ? 2 * tail(range - 1) * range / (decay_ - 1)
                                   : std::numeric_limits<double>::infinity();
    integral_ += rest;
    cycle_sum_ = beyond_[0] + rest;
    for (int bin = per_cycle / 2; bin < bins; bin += per_cycle) cycle_sum_ += 2 * beyond_[bin];
    find_rings();
  }

  /// The largest |K~| for 0 <= low <= |u| <= high.
  double most(double low, double high) const {
    if (low >= range) return tail(low);
    const int first = int(low * per_cycle);
    if (high >= range || high - low > 0.25) return beyond_[first];
    return *std::max_element(&most_[first], &most_[int(high * per_cycle)] + 1);
  }

  /// The least K~ for |u| <= high.
  double least(double high) const { return high < range ? least_[int(high * per_cycle)] : 0; }

  /// The largest |K~(u) K~(v)| at this distance from the origin or more.
  double beyond_radius(double radius) const {
    return radius < range ? rings_[int(radius * per_cycle)]
                          : beyond_[0] * most(radius / std::sqrt(2.0), range);
  }

  /// Of |K~| over all u.
  double integral() const { return integral_; }
  /// The largest |K~| of each whole cycle, summed over all of them.
  double cycle_sum() const { return cycle_sum_; }

 private:
  static constexpr int range = 8, per_cycle = 32, bins = range * per_cycle;

  double tail(double u) const { return tail_ / (u * (decay_ > 1 ? u : 1) * (decay_ > 2 ? u : 1)); }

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
  double tail_ = 0;
  double integral_ = 0, cycle_sum_ = 0;
  std::array<double, bins> most_{}, beyond_{}, least_{}, rings_{};
};

}  // namespace kresample::detail
