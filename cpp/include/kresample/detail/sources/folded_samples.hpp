// A stamp's samples as even and odd parts, which halves the work of summing them against waves.
#pragma once

#include <algorithm>
#include <cstring>

#include "../base/scratch.hpp"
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
        values_((pairs_ + group - 1) / group * length_ * numbers) {
    std::fill_n(&values_[values_.size() - length_ * numbers], length_ * numbers, T(0));
    vectorised([&](auto lanes) { fold<lanes.value>(samples, along); });
  }

  Index length() const { return length_; }
  Index pairs() const { return pairs_; }
  /// [k][pair in the group][line j or -j][even or odd], in units of `Samples::unit`.
  const T* from_pair(Index first) const { return &values_[first / group * length_ * numbers]; }

 private:
  /// Takes the four samples that are (x, y) from the origin, in either direction.
  template <int L>
  KRESAMPLE_INLINE void fold(const Samples& samples, int along) {
    using V = Vec<T, L>;
    const Index pitch = samples.pitch() + 2 * max_lanes, last = samples.origin(0), length = length_;
    Scratch<T> room(2 * pitch + max_lanes, T(0)), fours(4 * whole_packs(last + 1));
    T *up = &room[max_lanes], *down = up + pitch;
    for (Index y = 0, middle = samples.origin(1); y <= middle; ++y) {
      for (Index x = 0; x < samples.shape().nx; x += V::size) {
        (middle + y < samples.shape().ny ? samples.scaled<T, L>(middle + y, x) : V(T(0)))
            .store(up + x);
        (y > 0 ? samples.scaled<T, L>(middle - y, x) : V(T(0))).store(down + x);
      }
      for (Index x = 0; x <= last; x += V::size) {
        const V once = min(V::lane_numbers() + T(x), T(1));  // The middle is its own mirror image.
        const V up_left = reversed(V::load(up + last - x + 1 - V::size)) * once;
        const V opposite = reversed(V::load(down + last - x + 1 - V::size)) * once;
        const V own = V::load(up + last + x), down_right = V::load(down + last + x);
        const V behind = along == 0 ? up_left : down_right,
                beside = along == 0 ? down_right : up_left;
        V parts[] = {own + behind, own - behind, beside + opposite, beside - opposite};
        zip(parts[0], parts[2]);
        zip(parts[1], parts[3]);
        zip(parts[0], parts[1]);
        zip(parts[2], parts[3]);
        for (int i = 0; i < 4; ++i) parts[i].store(&fours[4 * x + i * V::size]);
      }
      T* const values = values_.data();
      const auto place = [=](Index pair, Index k) {
        return values + (pair / group * length + k) * numbers + pair % group * 4;
      };
      for (Index x = 0; x <= last; ++x)
        std::memcpy(along == 0 ? place(y, x) : place(x, y), &fours[4 * x], 4 * sizeof(T));
    }
  }

  Index length_, pairs_;
  Buffer<T> values_;
};

}  // namespace kresample::detail
