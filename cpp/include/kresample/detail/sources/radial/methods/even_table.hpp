// A piecewise polynomial table of a radial transform T, with segments of equal width in the
// frequency |u| = sqrt(s). It suits a transform that oscillates or has a steep step, which the
// logarithmic segments of `RadialTable` would not resolve.
#pragma once

#include <algorithm>
#include <cmath>

#include "lazy_segments.hpp"

namespace kresample::detail {

class EvenTable {
 public:
  /// `count` segments cover |u| from 0 to `end`. Higher frequencies get the value and the slope at
  /// `end`.
  EvenTable(double end, Index count)
      : count_(count), width_(end / double(count)), segments_(count) {}

  /// Sets out[i] = T(s[i]), or s dT/ds with `slope`, and returns the largest s[i]. `count` is a
  /// multiple of `max_lanes`. Segments are fitted as they are needed: `exact` takes the frequencies
  /// |u| of one segment's nodes, as `SegmentNumbers`, and returns T at those frequencies.
  template <class T, class Exact>
  T evaluate(const T* s, int count, T* out, bool slope, const Exact& exact) const {
    const T max_s = vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      V lane_maxima = T(0);
      for (int i = 0; i < count; i += V::size) lane_maxima = max(V::load(s + i), lane_maxima);
      return lane_maxima.largest();
    });
    // The number of segments needed. The extra 0.001 is a margin for the rounding of `place`.
    const auto end = Index(std::min(std::sqrt(double(max_s)) / width_ + 1.001, double(count_)));
    if (!segments_.holds(/*first=*/0, end)) {
      segments_.extend(/*first=*/0, end, [&](Index from, Index to, SegmentNumbers* terms) {
        const auto& fit = global<SegmentFit>();
        for (Index i = from; i < to; ++i) *terms++ = fit(exact(fit.nodes(double(i), width_)));
      });
    }
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      const PiecewisePolynomial& table = segments_.table();
      const PiecewisePolynomial::Range<T, lanes.value> values(table, /*begin=*/0, end, /*first=*/0);
      const T per_width = T(1 / width_);
      for (int i = 0; i < count; i += V::size) {
        // `place` is |u| in segments, and z runs from -1/2 to 1/2 across one segment.
        // So s dT/ds = (place / 2) dT/dz.
        const V place = min(sqrt(V::load(s + i)) * per_width, T(end));
        const V segment = min(round(place - T(0.5)), T(end - 1)), z = place - segment - T(0.5);
        typename V::Integer segments[V::size];
        segment.store_integers(segments);
        (slope ? table.slope(segments, /*first=*/0, z) * place * T(0.5) : values(segments, z))
            .store(out + i);
      }
    });
    return max_s;
  }

 private:
  Index count_;
  double width_;
  LazySegments segments_;
};

}  // namespace kresample::detail
