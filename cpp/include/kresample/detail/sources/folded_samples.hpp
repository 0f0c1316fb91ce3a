// A stamp's samples as even and odd parts, which halves the work of summing them against waves.
#pragma once

#include <algorithm>
#include <cmath>

#include "samples.hpp"

namespace kresample::detail {

/// The stamp is read as lines that run `along` an axis. Line j is taken with line -j, and in each
/// of the two, sample k with sample -k. Both count from the origin.
template <class T>
class FoldedSamples {
 public:
  /// So many pairs of lines lie side by side. Their sums just fit in the registers.
  static constexpr Index group = 3, numbers = 4 * group;

  FoldedSamples(const Samples& samples, int along)
      : length_(samples.origin(along) + 1),
        pairs_(samples.origin(1 - along) + 1),
        values_(Buffer<T>::zeros((pairs_ + group - 1) / group * length_ * numbers)) {
    const Index count = side(samples.shape(), along), origin = length_ - 1;
    const Index step = along == 0 ? 1 : samples.pitch(), across = along == 0 ? samples.pitch() : 1;
    const double per_unit = 1 / samples.unit();
    const auto scaled = [&](double value) {  // Denormal floats are slow.
      return Format<T>::single && std::abs(value * per_unit) < 1e-15 ? T(0) : T(value * per_unit);
    };
    for (Index line = 0; line < side(samples.shape(), 1 - along); ++line) {
      const Index j = line - (pairs_ - 1), pair = std::abs(j);
      const double* middle = samples.row(0) + line * across + origin * step;
      T* to = &values_[pair / group * length_ * numbers + pair % group * 4 + (j < 0 ? 2 : 0)];
      *to = scaled(*middle);
      for (Index k = 1; k < length_; ++k) {
        const double ahead = origin + k < count ? middle[k * step] : 0, behind = middle[-k * step];
        to[k * numbers] = scaled(ahead + behind);
        to[k * numbers + 1] = scaled(ahead - behind);
      }
    }
  }

  Index length() const { return length_; }
  Index pairs() const { return pairs_; }
  /// [k][pair in the group][line j or -j][even or odd], in units of `Samples::unit`.
  const T* from_pair(Index first) const { return &values_[first / group * length_ * numbers]; }

 private:
  Index length_, pairs_;
  Buffer<T> values_;
};

}  // namespace kresample::detail
