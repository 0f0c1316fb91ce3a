// The size of a real-space kernel's transform over any range of frequencies, for the planner.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../../image.hpp"
#include "tables.hpp"

namespace kresample::detail {

class KernelEnvelope {
 public:
  /// From here on, the transform is a periodic ripple times a power of the frequency.
  static constexpr int far = 8, per_cycle = 32;

  /// Of |K~| over a range.
  struct Size {
    double most, mean;
  };

  explicit KernelEnvelope(Kernel kernel) : decay_(int(std::min(3.0, kernel.points()))) {
    const int steps = 4 + id_of(kernel).order / 2;
    double least = 1;
    for (int bin = 0; bin < bins; ++bin) {
      double most = 0, sum = 0;
      for (int step = 0; step <= steps; ++step) {
        const double u = (bin + double(step) / steps) / per_cycle;
        double value = kernel.fourier(u);
        if (bin >= far * per_cycle) {
          // The ripple has all but settled after a few octaves.
          for (const int later : {far, 63 * far})
            value = std::max(std::abs(value), std::abs(kernel.fourier(u + later)) / fall(u, later));
        }
        most = std::max(most, std::abs(value));
        sum += std::abs(value) / (steps + 1);
        least = std::clamp(value, 0.0, least);
      }
      most_[0][bin] = most * (2 * bin < per_cycle ? 1 : between_samples);
      least_[bin] = least;
      sums_[bin + 1] = sums_[bin] + sum;
    }
    for (int level = 1; level < levels; ++level) {
      for (int bin = 0; bin < bins; ++bin) {
        const int next = std::min(bins - 1, bin + (1 << (level - 1)));
        most_[level][bin] = std::max(most_[level - 1][bin], most_[level - 1][next]);
      }
    }
    for (int count = 2; count <= bins; ++count) level_of_[count] = level_of_[count / 2] + 1;
  }

  /// For |u - centre| <= half.
  Size over(double centre, double half) const {
    double low = std::abs(centre) - half, high = low + 2 * half, scale = 1;
    if (low >= far + 1) {
      const double moved = low < 1e12 ? double(Index(low) - far) : low - far;
      scale = fall(low - moved, moved);
      low -= moved;
      high = low + 2 * half;
    }
    const int first = int(std::max(0.0, low) * per_cycle);
    const int last = int(std::min(high * per_cycle, bins - 1.0));
    const int level = level_of_[last - first + 1];
    const double most = std::max(most_[level][first], most_[level][last + 1 - (1 << level)]);
    double sum = sums_[last + 1] - sums_[first], count = last + 1 - first;
    if (low < 0) {
      const int mirrored = int(std::min(-low * per_cycle, bins - 1.0)) + 1;
      sum += sums_[mirrored];
      count += mirrored;
    }
    // Past the table, the last cycle's mean stands in: falling, if the range began near zero.
    const double rest = std::max(0.0, 2 * half * per_cycle - count);
    const double tail = (sums_[bins] - sums_[bins - per_cycle]) / per_cycle;
    sum += tail * (scale == 1 && decay_ > 1 ? std::min<double>(rest, 2 * bins) : rest);
    return {scale * most, scale * sum / (count + rest)};
  }

  /// The largest |K~| for |u| >= low.
  double most_from(double low) const {
    return low < far ? most_[levels - 1][int(low * per_cycle)] : over(low + 1, 1).most;
  }

  /// The least K~ for |u| <= high.
  double least(double high) const { return high < far ? least_[int(high * per_cycle)] : 0; }

  /// Far out, |K~| at this distance from a whole frequency, over its mean.
  double ripple(double nu) const {
    const int first = far * per_cycle, bin = std::min(int(nu * per_cycle), per_cycle / 2 - 1);
    const double mean = (sums_[first + per_cycle] - sums_[first]) / per_cycle;
    return std::max(most_[0][first + bin], most_[0][first + per_cycle - 1 - bin]) / (mean + 1e-300);
  }

 private:
  static constexpr int bins = (far + 2) * per_cycle, levels = 9;
  static constexpr double between_samples = 1.05;

  /// The power law, from u to u + `step`.
  double fall(double u, double step) const {
    const double ratio = u / (u + step);
    return ratio * (decay_ > 1 ? ratio : 1) * (decay_ > 2 ? ratio : 1);
  }

  int decay_;
  std::array<std::array<double, bins>, levels> most_{};  // Over 2^level bins.
  std::array<double, bins + 1> sums_{};
  std::array<double, bins> least_{};
  std::array<int, bins + 1> level_of_{};
};

}  // namespace kresample::detail
