// A table whose segments are even in frequency, for a transform with waves or a steep step.
#pragma once

#include <algorithm>
#include <cmath>

#include "lazy_segments.hpp"

namespace kresample::detail {

class EvenTable {
 public:
  /// Frequencies beyond `end` get the value there.
  EvenTable(double end, Index count)
      : count_(count), width_(end / double(count)), segments_(count) {}

  /// As `RadialFunction::evaluate`. `exact` turns the `SegmentNumbers` of frequencies into their
  /// values. Returns the largest s.
  template <class T, class Exact>
  T evaluate(const T* s, int count, T* out, bool slope, const Exact& exact) const {
    const T most = vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      V highs = T(0);
      for (int i = 0; i < count; i += V::size) highs = max(V::load(s + i), highs);
      return highs.largest();
    });
    const auto end = Index(std::min(std::sqrt(double(most)) / width_ + 1.001, double(count_)));
    if (!segments_.holds(0, end)) {
      segments_.extend(0, end, [&](Index from, Index to, SegmentNumbers* terms) {
        const auto& fit = global<SegmentFit>();
        for (Index i = from; i < to; ++i) *terms++ = fit(exact(fit.nodes(double(i), width_)));
      });
    }
    vectorised_widest([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      const PiecewisePolynomial& table = segments_.table();
      const PiecewisePolynomial::Range<T, lanes.value> values(table, 0, end, 0);
      const T per_width = T(1 / width_);
      for (int i = 0; i < count; i += V::size) {
        const V place = min(sqrt(V::load(s + i)) * per_width, T(end));
        const V segment = min(round(place - T(0.5)), T(end - 1)), z = place - segment - T(0.5);
        typename V::Integer segments[V::size];
        segment.store_integers(segments);
        (slope ? table.slope(segments, 0, z) * place * T(0.5) : values(segments, z)).store(out + i);
      }
    });
    return most;
  }

 private:
  Index count_;
  double width_;
  LazySegments segments_;
};

}  // namespace kresample::detail
