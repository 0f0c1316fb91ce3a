// A table of a transform that has no quick formula, and does not oscillate.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>

#include "../../base/cache.hpp"
#include "../../base/polynomial.hpp"
#include "radial.hpp"

namespace kresample::detail {

/// The segments are even in log s, so the bits of s index them, and they crowd toward the cusp that
/// a profile with wings has at zero frequency. An octave is filled when it is first asked for.
class RadialTable : public RadialTransform::Evaluator {
 public:
  RadialTable(const RadialShape::Key& key, Grade grade)
      : key_(key), depth_(int(grade)), table_(Index{end_octave - first_octave} << depth_) {}

  /// For `Cache`.
  bool serves(const RadialShape::Key& key, Grade grade) const {
    return key == key_ && int(grade) == depth_;
  }

  void evaluate(const float* s, int count, float* out, bool slope) const override {
    look_up(s, count, out, slope);
  }
  void evaluate(const double* s, int count, double* out, bool slope) const override {
    look_up(s, count, out, slope);
  }

 protected:
  /// At any s above zero. It must take no lock.
  virtual double exact(double s) const = 0;

 private:
  /// Beyond these, from a size of 1e-9 cycles to one of 1e9, `exact` is called for each point.
  static constexpr int first_octave = -60, end_octave = 60;
  static constexpr double bottom = 0x1p-60, top = 0x1.fffp59;

  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    vectorised([&](auto lanes) {
      using V = Vec<T, lanes.value>;
      V lows = T(top), highs = T(0);
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i);
        lows = min(if_less(T(0), at, at, lows), lows);
        highs = max(at, highs);
      }
      const double least = -(-lows).largest(), most = highs.largest();
      const T low = T(std::max(least, bottom)), high = std::max(low, T(std::min(most, top)));
      if (most == 0) return std::fill(out, out + count, T(slope ? 0 : 1));
      if (exponent_of(low) < first_filled_ || exponent_of(high) >= end_filled_)
        fill(exponent_of(low), exponent_of(high) + 1);
      const Index first = Index{Format<T>::bias + first_octave} << depth_;
      for (int i = 0; i < count; i += V::size) {
        const V at = V::load(s + i), inside = max(min(at, high), low), z = inside.fraction(depth_);
        typename V::Integer segments[V::size];
        inside.store_segments(depth_, segments);
        const V value = slope ? table_.slope(segments, first, z) *
                                    ((inside.fraction(0) + T(1.5)) * T(1 << depth_))
                              : table_(segments, first, z);
        if_less(T(0), at, value, T(slope ? 0 : 1)).store(out + i);
      }
      if (least < bottom || most > top) mend(s, count, out, slope);
    });
  }

  /// What is filled stays one run of octaves, and never changes.
  __attribute__((noinline)) void fill(int first, int end) const {
    const std::lock_guard lock(Mutexes::of(this));
    first = std::min<int>(first, first_filled_);
    end = std::max<int>(end, end_filled_);
    for (int octave = first; octave < end; ++octave) {
      if (octave >= first_filled_ && octave < end_filled_) continue;
      const double width = std::ldexp(1.0, octave - depth_);
      for (int part = 0; part < 1 << depth_; ++part) {
        table_.fit((Index{octave - first_octave} << depth_) + part,
                   [&](double z) { return exact(((1 << depth_) + part + 0.5 + z) * width); });
      }
    }
    first_filled_ = first;
    end_filled_ = end;
  }

  template <class T>
  __attribute__((noinline)) void mend(const T* s, int count, T* out, bool slope) const {
    constexpr double step = 1e-4;  // In log s, along which T is nearly straight out here.
    for (int i = 0; i < count; ++i) {
      const double at = std::min<double>(s[i], 1e300);
      if (at <= 0 || (at >= bottom && at <= top)) continue;
      out[i] =
          T(slope ? (exact(at * (1 + step)) - exact(at * (1 - step))) / (2 * step) : exact(at));
    }
  }

  RadialShape::Key key_;
  int depth_;
  mutable PiecewisePolynomial table_;
  mutable std::atomic<int> first_filled_{end_octave}, end_filled_{first_octave};
};

/// The cached `Table(key, grade)`.
template <class Table>
RadialTransform tabulated(const RadialShape::Key& key, Grade grade) {
  return RadialTransform(global<Cache<Table, 32>>().get(key, grade));
}

}  // namespace kresample::detail
