// Evaluates the Fourier transform T of a circularly symmetric profile on arrays of s = u^2 + v^2,
// the squared frequency. This file has the interface, and helpers for closed formulas. The tables
// are in methods/.
#pragma once

#include <cstdint>
#include <memory>

#include "../../base/special.hpp"

namespace kresample::detail {

/// The accuracy of a table: 1e-8 (coarse), 1e-13 (medium) or rounding error (fine). A `RadialTable`
/// has 2^value polynomial segments in each octave of s.
enum class Grade : std::uint8_t { coarse = 1, medium = 3, fine = 5 };

/// A table or a formula for T. `evaluate` sets out[i] = T(s[i]) for any s[i] >= 0. With `slope` it
/// gives s dT/ds instead, which from a table is up to 100 times less accurate. `count` is a
/// multiple of `max_lanes`, and `out` must not be the same array as `s`.
struct RadialFunction {
  RadialFunction() = default;
  RadialFunction(const RadialFunction&) = delete;
  RadialFunction& operator=(const RadialFunction&) = delete;
  virtual ~RadialFunction() = default;
  virtual void evaluate(const float* s, int count, float* out, bool slope) const = 0;
  virtual void evaluate(const double* s, int count, double* out, bool slope) const = 0;
};
using RadialTransform = std::shared_ptr<const RadialFunction>;

/// Implements both overloads of `evaluate` by the member template `Derived::look_up`.
template <class Derived>
struct InBothPrecisions : RadialFunction {  // NOLINT(bugprone-crtp-constructor-accessibility)
  void evaluate(const float* s, int count, float* out, bool slope) const override {
    static_cast<const Derived*>(this)->look_up(s, count, out, slope);
  }
  void evaluate(const double* s, int count, double* out, bool slope) const override {
    static_cast<const Derived*>(this)->look_up(s, count, out, slope);
  }
};

/// Sets out[i] = function(s[i]), one SIMD vector at a time. `out` may be the same array as `s`.
/// `count` is a multiple of `max_lanes`.
template <class T, class Function>
void map_block(const T* s, int count, T* out, const Function& function) {
  vectorised_widest([&](auto lanes) {
    using V = Vec<T, lanes.value>;
    for (int i = 0; i < count; i += V::size) function(V::load(s + i)).store(out + i);
  });
}

/// A transform in closed form. `Formula::value(s)` gives T and `Formula::slope(s)` gives s dT/ds,
/// for a `Vec` of either precision. s may reach 1e30, so both must clamp s before a product could
/// overflow.
template <class Formula>
struct ClosedForm : InBothPrecisions<ClosedForm<Formula>> {
  explicit ClosedForm(const Formula& given) : formula(given) {}
  template <class T>
  void look_up(const T* s, int count, T* out, bool slope) const {
    map_block(s, count, out,
              [&](const auto& at) { return slope ? formula.slope(at) : formula.value(at); });
  }
  Formula formula;
};

template <class Formula>
RadialTransform transform_by(const Formula& formula) {
  return std::make_shared<const ClosedForm<Formula>>(formula);
}

/// exp(-x) for x >= 0, down to 1e-36. In floats, `decay` flushes results below 1e-18 to zero, which
/// is too soon for `RadialShape::bound`.
template <int L>
KRESAMPLE_INLINE Vec<float, L> deep_decay(const Vec<float, L>& x) {
  const Vec<float, L> root = decay(min(x, 1e3F) * 0.5F);
  return root * root;
}

}  // namespace kresample::detail
