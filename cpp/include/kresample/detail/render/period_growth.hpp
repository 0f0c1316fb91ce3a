// The one rule for lengthening a period whose periodic copies are still too bright where they meet.
// Probes of ringing, a field's patches and the covariance of noise all use it.
#pragma once

#include <algorithm>
#include <cmath>

namespace kresample::detail {

/// Takes the light to fall as distance^-p, with p measured from the last two observations. A level
/// that is `excess` times too high then needs the distance multiplied by excess^(1 / p).
class PeriodGrowth {
 public:
  struct Limits {
    /// The range of p. The steepest is assumed until there are two observations.
    double slowest_power, steepest_power;
    /// The range of the factor. A smaller step is not worth another drawing, and a larger one
    /// trusts the power law too far.
    double least_factor, most_factor;
  };

  explicit PeriodGrowth(const Limits& limits) : limits_(limits), power_(limits.steepest_power) {}

  /// Records that the light at `distance` is `excess` times what is allowed. The distances grow.
  void observe(double distance, double excess) {
    excess = std::max(excess, 1e-300);
    if (distance_ > 0) {
      power_ = std::clamp(std::log(excess_ / excess) / std::log(distance / distance_),
                          limits_.slowest_power, limits_.steepest_power);
    }
    distance_ = distance;
    excess_ = excess;
  }

  /// The factor on the last distance at which the power law reaches the allowed level.
  double needed() const { return std::pow(std::max(excess_, 1.0), 1 / power_); }

  /// The factor to try next. `is_exponential` says that the light falls as exp(-distance / length),
  /// which is matched to the last two observations and so needs less.
  double factor(bool is_exponential = false) const {
    constexpr double margin = 1.1, exponential_start = 1.2;
    double wanted = needed();
    // An empirical rule: an exponential needs a distance that grows only as log(excess).
    if (is_exponential) wanted = std::min(wanted, exponential_start + std::log2(wanted) / 2);
    return std::clamp(margin * wanted, limits_.least_factor, limits_.most_factor);
  }

 private:
  Limits limits_;
  double power_;
  double distance_ = 0, excess_ = 0;  // The last observation.
};

}  // namespace kresample::detail
