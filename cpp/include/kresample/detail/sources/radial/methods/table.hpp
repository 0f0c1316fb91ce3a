// A piecewise polynomial table of a function f(s) that is slow to compute and does not oscillate.
// Usually f is a profile's transform and s the squared frequency. Tables of surface brightness use
// s = r^2.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "../radial.hpp"
#include "lazy_segments.hpp"

namespace kresample::detail {

/// A derived class supplies `exact`. Each octave of s is divided into 2^grade equal segments, so
/// the exponent and the leading mantissa bits of s are the segment's index. The segments thus get
/// finer toward s = 0, where the transform of a profile with wide wings has a cusp. Only the
/// octaves that are asked for are fitted. The grade is 1, 3 or 5, from coarse to fine.
class RadialTable : public InBothPrecisions<RadialTable> {
 public:
  /// `at_zero` is f(0).
  RadialTable(const RadialShape::Key& key, Grade grade, double at_zero = 1)
      : key_(key),
        segment_bits_(int(grade)),
        at_zero_(at_zero),
        segments_(segment_of(end_octave)) {}

  /// For `Cache`: whether this table can stand in for one constructed from these arguments.
  template <class... Rest>
  bool serves(const RadialShape::Key& key, Grade grade, const Rest&... /*rest*/) const {
    return key == key_ && int(grade) == segment_bits_;
  }

  /// f(s), computed without the table, for any s > 0.
  virtual double exact(double s) const = 0;

  /// The table, after any missing segments in [first, end) have been fitted.
  __attribute__((noinline)) const PiecewisePolynomial& filled(Index first, Index end) const {
    if (!segments_.holds(first, end))
      segments_.extend(first, end,
                       [&](Index from, Index to, SegmentNumbers* out) { fit(from, to, out); });
    return segments_.table();
  }

 protected:
  /// Writes the polynomial coefficients of the segments [first, end) to out[0], out[1], ...
  virtual void fit(Index first, Index end, SegmentNumbers* out) const {
    for (Index segment = first, parts = Index{1} << segment_bits_; segment < end; ++segment) {
      const double width = std::ldexp(1.0, int(segment / parts) + first_octave - segment_bits_);
      *out++ = global<SegmentFit>().of([&](double s) { return exact(s); },
                                       double(parts + segment % parts), width);
    }
  }

 private:
  friend InBothPrecisions;
  /// The table covers s from 2^-60 to 2^60, or frequencies from 1e-9 to 1e9. Outside that range,
  /// `exact` is called for each point.
  static constexpr int first_octave = -60, end_octave = 60;
  static constexpr double min_s = 0x1p-60, max_s = 0x1.fffp59;

  /// The index of the segment that starts at s = 2^octave.
  Index segment_of(int octave) const { return Index{octave - first_octave} << segment_bits_; }

  /// Sets out[i] = f(s[i]), or s df/ds with `slope`. A first pass finds the range of the nonzero s,
  /// so that its segments can be fitted.
  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    const T at_zero = T(slope ? 0 : at_zero_);
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      V lane_minima = T(max_s), lane_maxima = T(0);
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i);
        lane_minima = min(if_less(T(0), at, at, T(max_s)), lane_minima);
        lane_maxima = max(at, lane_maxima);
      }
      const double smallest = -(-lane_minima).largest(), largest_s = lane_maxima.largest();
      if (largest_s == 0) return std::fill(out, out + count, at_zero);
      const T low = T(std::max(smallest, min_s)),
              high = std::max(low, T(std::min(largest_s, max_s)));
      const Index begin = segment_of(exponent_of(low)), end = segment_of(exponent_of(high) + 1);
      const auto& table = filled(begin, end);
      const int segment_bits = segment_bits_;
      // `store_segments` counts from the smallest exponent of T, and `first` is our segment 0.
      const Index first = Index{Format<T>::bias + first_octave} << segment_bits;
      const PiecewisePolynomial::Range<T, lanes.value> values(table, begin, end, first);
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i), inside = min(max(at, low), high),
                z = inside.fraction(segment_bits);
        typename V::Integer segments[V::size];
        inside.store_segments(segment_bits, segments);
        // s df/ds = (df/dz) s / width, and s / width = mantissa 2^segment_bits. z runs from -1/2 to
        // 1/2 across a segment, and `fraction` at depth 0 is the mantissa less 1.5.
        const V value = slope ? table.slope(segments, first, z) *
                                    ((inside.fraction(/*depth=*/0) + T(1.5)) * T(1 << segment_bits))
                              : values(segments, z);
        if_less(T(0), at, value, at_zero).store(out + i);
      }
      if (smallest < min_s || largest_s > max_s) evaluate_outside_table(s, count, out, slope);
    });
  }

  /// Overwrites out[i] wherever s[i] is above zero but outside the table's range.
  template <class T>
  __attribute__((noinline)) void evaluate_outside_table(const T* s, int count, T* out,
                                                        bool slope) const {
    constexpr double step = 1e-4;  // In log s, against which f is nearly straight out here.
    for (int i = 0; i < count; ++i) {
      const double at = std::min<double>(s[i], 1e200);
      if (at <= 0 || (at >= min_s && at <= max_s)) continue;
      out[i] =
          T(slope ? (exact(at * (1 + step)) - exact(at * (1 - step))) / (2 * step) : exact(at));
    }
  }

  RadialShape::Key key_;
  int segment_bits_;
  double at_zero_;
  LazySegments segments_;
};

/// Returns `Table(key, grade, rest...)` from a cache of the 32 most recently used. The key and the
/// grade alone must determine the table's contents.
template <class Table, class... Rest>
RadialTransform tabulated(const RadialShape::Key& key, Grade grade, const Rest&... rest) {
  return global<Cache<Table, 32>>().get(key, grade, rest...);
}

}  // namespace kresample::detail
