// The smooth low-pass filters that split an object of a field into levels of resolution.
#pragma once

#include <cmath>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "../../image.hpp"
#include "../base/cache.hpp"
#include "../base/special.hpp"

namespace kresample::detail {

/// The highest frequency that a level of a field holds, in cycles per cell of that level.
inline constexpr double level_band = 0.42;

/// A filter w(f) that falls from 1 at f = 0 to 0 at f = `level_band` cycles per cell:
///
///     w(f) = 1 - (the integral of a Kaiser window from 0 to |f|) / (its whole integral)
///
/// `sharpness` is the window's parameter beta. The filter's kernel in real space is down by
/// exp(-sharpness) at a distance of sharpness / (pi level_band) cells.
class LowPass {
 public:
  static constexpr int passes_all = 0, passes_nothing = -1;  // Special values of `sharpness`.

  /// A cached table of w(m / period), for |m| <= `last` and a vector's width more.
  static std::shared_ptr<const LowPass> of(int sharpness, double period, Index last) {
    const Index count = round_up_to_lanes(last + 1) + max_lanes;
    return recent<LowPass>({double(sharpness), period, double(count)}, count, sharpness, period,
                           count);
  }

  LowPass(int sharpness, double period, Index count)
      : doubles_(2 * count, sharpness == passes_all ? 1 : 0), zero_(count) {
    const auto coefficient = [&](int n) {  // Of the Kaiser window's Fourier series.
      const double root = std::sqrt(square(sharpness) - square(pi * n));
      return std::sinh(root) / root;
    };
    // The series is integrated term by term. Terms with pi n > sharpness are left out: they would
    // only reproduce the tiny steps at the window's ends.
    for (Index m = 0; sharpness > 0 && m < count && double(m) < level_band * period; ++m) {
      const double t = double(m) / (level_band * period);
      double w = 1 - t;
      for (int n = 1; pi * n < sharpness; ++n)
        w -= coefficient(n) / coefficient(0) * sin_pi(n * (2 * t + 1)) / (pi * n);
      doubles_[zero_ + m] = doubles_[zero_ - m] = w;
    }
    singles_.assign(doubles_.begin(), doubles_.end());
  }

  /// Points to the entry for m = 0, in precision T. Negative indices are valid.
  template <class T>
  const T* at_zero() const {
    return std::get<const T*>(std::pair(doubles_.data(), singles_.data())) + zero_;
  }

 private:
  std::vector<double> doubles_;
  std::vector<float> singles_;
  Index zero_;
};

/// The filter upper(u) upper(v) - lower(u) lower(v), given by the sharpness of each `LowPass`.
/// `lower` belongs to the next coarser level, so it ends at half the frequency of `upper`.
struct BandPass {
  int upper = LowPass::passes_all, lower = LowPass::passes_nothing;

  bool passes_all() const {
    return upper == LowPass::passes_all && lower == LowPass::passes_nothing;
  }
};

}  // namespace kresample::detail
