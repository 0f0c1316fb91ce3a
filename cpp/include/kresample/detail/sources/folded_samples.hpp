// A stamp's samples, split into even and odd parts about the origin for a direct Fourier sum.
//
// For one line b(k) of samples, let even(k) = b(k) + b(-k) and odd(k) = b(k) - b(-k). Then
//
//     sum_k b(k) exp(-2 pi i u k) = sum_{k >= 0} [even(k) cos(2 pi u k) - i odd(k) sin(2 pi u k)],
//
// which takes half the work. "Folded" means mirrored here, and has nothing to do with aliasing. The
// origin is pixel floor(N/2) of N, and `Samples::unit` is a power of two near the largest |pixel|.
#pragma once

#include <algorithm>
#include <cstring>

#include "../base/scratch.hpp"
#include "samples.hpp"

namespace kresample::detail {

/// The stamp is read as lines that run `along` an axis: rows for axis 0, and columns for axis 1.
/// The line number j and the position k in a line both count from the origin. Lines j and -j are
/// stored together, as pair j. Index 0 is its own mirror image and must count only once, so
/// even(0) = odd(0) = b(0), and the second line of pair 0 is zero.
template <class T>
class FoldedSamples {
 public:
  /// `group` pairs of lines are interleaved in memory, because the running sums of that many just
  /// fit in the registers. A group has `numbers` values for each k.
  static constexpr Index group = 3, numbers = 4 * group;

  FoldedSamples(const Samples& samples, int along)
      : length_(samples.origin(along) + 1),
        pairs_(samples.origin(1 - along) + 1),
        values_((pairs_ + group - 1) / group * length_ * numbers) {
    // The last group may have fewer than `group` pairs, and its missing pairs must be zero.
    std::fill_n(&values_[values_.size() - length_ * numbers], length_ * numbers, T(0));
    vectorised([&](auto lanes) { fold<lanes.value>(samples, along); });
  }

  /// The number of positions k >= 0 in a line.
  Index length() const { return length_; }
  /// The number of pairs of lines, j >= 0.
  Index pairs() const { return pairs_; }
  /// The group that holds pair `first`, in units of `Samples::unit`. Its layout is
  /// [k][pair within the group][line j, line -j][even, odd].
  const T* group_of_pair(Index first) const { return &values_[first / group * length_ * numbers]; }

 private:
  /// Fills `values_`. For each offset x, y >= 0 from the origin, it combines the four samples at
  /// (+-x, +-y). Samples beyond the stamp are zero.
  template <int L>
  KRESAMPLE_INLINE void fold(const Samples& samples, int along) {
    using V = Vec<T, L>;
    const Index pitch = samples.pitch() + 2 * max_lanes, last = samples.origin(0), length = length_;
    Scratch<T> two_rows(2 * pitch + max_lanes, T(0)), interleaved(4 * round_up_to_lanes(last + 1));
    T *up = &two_rows[max_lanes], *down = up + pitch;
    for (Index y = 0, middle = samples.origin(1); y <= middle; ++y) {
      for (Index x = 0; x < samples.shape().nx; x += V::size) {
        (middle + y < samples.shape().ny ? samples.scaled<T, L>(middle + y, x) : V(T(0)))
            .store(up + x);
        (y > 0 ? samples.scaled<T, L>(middle - y, x) : V(T(0))).store(down + x);
      }
      for (Index x = 0; x <= last; x += V::size) {
        // 0 at x = 0, which is its own mirror image, and 1 elsewhere.
        const V mirror_weight = min(V::lane_numbers() + T(x), T(1));
        const V up_left = reversed(V::load(up + last - x + 1 - V::size)) * mirror_weight;
        const V down_left = reversed(V::load(down + last - x + 1 - V::size)) * mirror_weight;
        const V up_right = V::load(up + last + x), down_right = V::load(down + last + x);
        const V mirror_in_line = along == 0 ? up_left : down_right,
                mirror_line = along == 0 ? down_right : up_left;
        V parts[] = {up_right + mirror_in_line, up_right - mirror_in_line, mirror_line + down_left,
                     mirror_line - down_left};
        // Interleave, so that the four parts of each x are adjacent.
        zip(parts[0], parts[2]);
        zip(parts[1], parts[3]);
        zip(parts[0], parts[1]);
        zip(parts[2], parts[3]);
        for (int i = 0; i < 4; ++i) parts[i].store(&interleaved[4 * x + i * V::size]);
      }
      T* const values = values_.data();
      const auto place = [=](Index pair, Index k) {
        return values + (pair / group * length + k) * numbers + pair % group * 4;
      };
      for (Index x = 0; x <= last; ++x)
        std::memcpy(along == 0 ? place(y, x) : place(x, y), &interleaved[4 * x], 4 * sizeof(T));
    }
  }

  Index length_, pairs_;
  Buffer<T> values_;
};

}  // namespace kresample::detail
