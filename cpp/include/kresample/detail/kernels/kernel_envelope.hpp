// The maximum and the mean of |K~(u)| over any range of frequencies, where K~ is the transform of a
// real-space kernel and u is in cycles per pixel. The planner estimates its errors from these. Each
// query takes constant time, from tables over bins of u.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../../image.hpp"
#include "tables.hpp"

namespace kresample::detail {

class KernelEnvelope {
 public:
  /// Beyond u = `far`, |K~| is taken to be a ripple of period 1 times a power of u. The tables have
  /// `per_cycle` bins in each unit of u, and reach to far + 2.
  static constexpr int far = 8, per_cycle = 32;

  /// The maximum and the mean of |K~| over a range.
  struct Size {
    double most, mean;
  };

  explicit KernelEnvelope(Kernel kernel) : tail_power_(int(std::min(3.0, kernel.points()))) {
    // Each bin is sampled at steps + 1 frequencies. `order` is that of a Lanczos kernel, whose
    // transform has finer ripples at a higher order, and is 0 for other kernels.
    const int steps = 4 + id_of(kernel).order / 2;
    double least = 1;
    for (int bin = 0; bin < bins; ++bin) {
      double most = 0, sum = 0;
      for (int step = 0; step <= steps; ++step) {
        const double u = (bin + double(step) / steps) / per_cycle;
        double value = kernel.fourier(u);
        if (bin >= far * per_cycle) {
          // The bins beyond `far` stand for all later periods too, so they take the largest of
          // three periods, rescaled by the power law. The ripple has almost settled after a few
          // octaves.
          for (const int later : {far, 63 * far})
            value = std::max(std::abs(value),
                             std::abs(kernel.fourier(u + later)) / power_law_ratio(u, later));
        }
        most = std::max(most, std::abs(value));
        sum += std::abs(value) / (steps + 1);
        least = std::clamp(value, 0.0, least);
      }
      maxima_[0][bin] = most * (2 * bin < per_cycle ? 1 : sampling_margin);
      minima_[bin] = least;
      cumulative_means_[bin + 1] = cumulative_means_[bin] + sum;
    }
    for (int level = 1; level < levels; ++level) {
      for (int bin = 0; bin < bins; ++bin) {
        const int next = std::min(bins - 1, bin + (1 << (level - 1)));
        maxima_[level][bin] = std::max(maxima_[level - 1][bin], maxima_[level - 1][next]);
      }
    }
    for (int count = 2; count <= bins; ++count) level_of_[count] = level_of_[count / 2] + 1;
  }

  /// For the range |u - centre| <= half. A range that starts beyond far + 1 is moved back into the
  /// tables by whole periods, and the result is scaled by the power law.
  Size over(double centre, double half) const {
    double low = std::abs(centre) - half, high = low + 2 * half, scale = 1;
    if (low >= far + 1) {
      const double shift = low < 1e12 ? double(Index(low) - far) : low - far;
      scale = power_law_ratio(low - shift, shift);
      low -= shift;
      high = low + 2 * half;
    }
    const int first = int(std::max(0.0, low) * per_cycle);
    const int last = int(std::min(high * per_cycle, bins - 1.0));
    const int level = level_of_[last - first + 1];
    const double most = std::max(maxima_[level][first], maxima_[level][last + 1 - (1 << level)]);
    double sum = cumulative_means_[last + 1] - cumulative_means_[first], count = last + 1 - first;
    // The part of the range below u = 0 is the mirror image of the first bins.
    if (low < 0) {
      const int mirrored = int(std::min(-low * per_cycle, bins - 1.0)) + 1;
      sum += cumulative_means_[mirrored];
      count += mirrored;
    }
    // Beyond the tables, the mean of their last period stands in. If the range was not shifted and
    // the tail falls faster than 1 / u, the tail's integral converges, so only 2 `bins` bins count.
    const double bins_beyond = std::max(0.0, 2 * half * per_cycle - count);
    const double tail = (cumulative_means_[bins] - cumulative_means_[bins - per_cycle]) / per_cycle;
    sum += tail *
           (scale == 1 && tail_power_ > 1 ? std::min<double>(bins_beyond, 2 * bins) : bins_beyond);
    return {scale * most, scale * sum / (count + bins_beyond)};
  }

  /// The largest |K~| for |u| >= low.
  double max_beyond(double low) const {
    return low < far ? maxima_[levels - 1][int(low * per_cycle)]
                     : over(/*centre=*/low + 1, /*half=*/1).most;
  }

  /// The smallest K~ for |u| <= high, or zero if K~ is not positive throughout.
  double least(double high) const { return high < far ? minima_[int(high * per_cycle)] : 0; }

  /// The shape of the ripple at high frequencies: the largest |K~| at a distance `nu` (0 to 1/2)
  /// from a whole frequency, divided by the mean of |K~| over a period.
  double ripple(double nu) const {
    const int first = far * per_cycle, bin = std::min(int(nu * per_cycle), per_cycle / 2 - 1);
    const double mean =
        (cumulative_means_[first + per_cycle] - cumulative_means_[first]) / per_cycle;
    return std::max(maxima_[0][first + bin], maxima_[0][first + per_cycle - 1 - bin]) /
           (mean + 1e-300);
  }

 private:
  static constexpr int bins = (far + 2) * per_cycle, levels = 9;
  static constexpr double sampling_margin = 1.05;  // A maximum may lie between the sampled u.

  /// (u / (u + step))^tail_power_: the factor by which the tail falls from u to u + `step`.
  double power_law_ratio(double u, double step) const {
    const double ratio = u / (u + step);
    return ratio * (tail_power_ > 1 ? ratio : 1) * (tail_power_ > 2 ? ratio : 1);
  }

  int tail_power_;  // 1 for the nearest-neighbour kernel, 2 for the linear, and otherwise 3.
  /// maxima_[level][bin] is the largest |K~| in the 2^level bins from `bin` on. Two overlapping
  /// entries cover any range.
  std::array<std::array<double, bins>, levels> maxima_{};
  /// Element i is the sum of the mean |K~| of the bins before bin i.
  std::array<double, bins + 1> cumulative_means_{};
  /// The smallest K~ from u = 0 to the end of each bin, clamped at zero.
  std::array<double, bins> minima_{};
  /// floor(log2(count)), for a count of bins.
  std::array<int, bins + 1> level_of_{};
};

}  // namespace kresample::detail
