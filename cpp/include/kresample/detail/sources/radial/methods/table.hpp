// A table of a function of s that has no quick formula, and does not oscillate.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "../radial.hpp"
#include "lazy_segments.hpp"

namespace kresample::detail {

/// The segments are even in log s, so the bits of s index them, and they crowd toward the cusp that
/// a profile with wings has at zero frequency. Only the octaves that are asked for are filled.
class RadialTable : public InBothPrecisions<RadialTable> {
 public:
  RadialTable(const RadialShape::Key& key, Grade grade, double at_zero = 1)
      : key_(key), depth_(int(grade)), at_zero_(at_zero), segments_(segment_of(end_octave)) {}

  /// For `Cache`.
  template <class... Rest>
  bool serves(const RadialShape::Key& key, Grade grade, const Rest&... /*rest*/) const {
    return key == key_ && int(grade) == depth_;
  }

  /// At any s above zero.
  virtual double exact(double s) const = 0;

  /// With the segments from `first` to before `end` filled.
  __attribute__((noinline)) const PiecewisePolynomial& filled(Index first, Index end) const {
    if (!segments_.holds(first, end))
      segments_.extend(first, end,
                       [&](Index from, Index to, SegmentNumbers* out) { fit(from, to, out); });
    return segments_.table();
  }

 protected:
  virtual void fit(Index first, Index end, SegmentNumbers* out) const {
    for (Index segment = first, parts = Index{1} << depth_; segment < end; ++segment) {
      const double width = std::ldexp(1.0, int(segment / parts) + first_octave - depth_);
      *out++ = global<SegmentFit>().of([&](double s) { return exact(s); },
                                       double(parts + segment % parts), width);
    }
  }

 private:
  friend InBothPrecisions;
  /// From 1e-9 cycles to 1e9. Beyond them, `exact` is called for each point.
  static constexpr int first_octave = -60, end_octave = 60;
  static constexpr double bottom = 0x1p-60, top = 0x1.fffp59;

  Index segment_of(int octave) const { return Index{octave - first_octave} << depth_; }

  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    const T at_zero = T(slope ? 0 : at_zero_);
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      V lows = T(top), highs = T(0);
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i);
        lows = min(if_less(T(0), at, at, T(top)), lows);
        highs = max(at, highs);
      }
      const double least = -(-lows).largest(), most = highs.largest();
      if (most == 0) return std::fill(out, out + count, at_zero);
      const T low = T(std::max(least, bottom)), high = std::max(low, T(std::min(most, top)));
      const Index begin = segment_of(exponent_of(low)), end = segment_of(exponent_of(high) + 1);
      const auto& table = filled(begin, end);
      const int depth = depth_;
      const Index first = Index{Format<T>::bias + first_octave} << depth;
      const PiecewisePolynomial::Range<T, lanes.value> values(table, begin, end, first);
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i), inside = min(max(at, low), high), z = inside.fraction(depth);
        typename V::Integer segments[V::size];
        inside.store_segments(depth, segments);
        const V value = slope ? table.slope(segments, first, z) *
                                    ((inside.fraction(0) + T(1.5)) * T(1 << depth))
                              : values(segments, z);
        if_less(T(0), at, value, at_zero).store(out + i);
      }
      if (least < bottom || most > top) mend(s, count, out, slope);
    });
  }

  template <class T>
  __attribute__((noinline)) void mend(const T* s, int count, T* out, bool slope) const {
    constexpr double step = 1e-4;  // In log s, along which the function is nearly straight here.
    for (int i = 0; i < count; ++i) {
      const double at = std::min<double>(s[i], 1e200);
      if (at <= 0 || (at >= bottom && at <= top)) continue;
      out[i] =
          T(slope ? (exact(at * (1 + step)) - exact(at * (1 - step))) / (2 * step) : exact(at));
    }
  }

  RadialShape::Key key_;
  int depth_;
  double at_zero_;
  LazySegments segments_;
};

/// The cached `Table(key, grade, rest...)`. The key and the grade decide what it holds.
template <class Table, class... Rest>
RadialTransform tabulated(const RadialShape::Key& key, Grade grade, const Rest&... rest) {
  return global<Cache<Table, 32>>().get(key, grade, rest...);
}

}  // namespace kresample::detail
