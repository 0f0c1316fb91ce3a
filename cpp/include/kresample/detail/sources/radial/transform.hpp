// A round profile's transform T, as a function of s = u^2 + v^2, for blocks of frequencies.
#pragma once

#include <cstdint>
#include <memory>

#include "../../base/special.hpp"

namespace kresample::detail {

/// How good a table is: to 1e-8, to 1e-13, or to rounding. An octave has 2^value segments.
enum class Grade : std::uint8_t { coarse = 1, medium = 3, fine = 5 };

/// A table or a formula. For any s >= 0 it gives T, or with `slope` s dT/ds, which in a table is up
/// to a hundred times less good. `count` is a multiple of `max_lanes`, and `out` is not `s`.
struct RadialFunction {
  RadialFunction() = default;
  RadialFunction(const RadialFunction&) = delete;
  RadialFunction& operator=(const RadialFunction&) = delete;
  virtual ~RadialFunction() = default;
  virtual void evaluate(const float* s, int count, float* out, bool slope) const = 0;
  virtual void evaluate(const double* s, int count, double* out, bool slope) const = 0;
};
using RadialTransform = std::shared_ptr<const RadialFunction>;

/// `Own::look_up` serves both precisions.
template <class Own>
struct InBothPrecisions : RadialFunction {  // NOLINT(bugprone-crtp-constructor-accessibility)
  void evaluate(const float* s, int count, float* out, bool slope) const override {
    static_cast<const Own*>(this)->look_up(s, count, out, slope);
  }
  void evaluate(const double* s, int count, double* out, bool slope) const override {
    static_cast<const Own*>(this)->look_up(s, count, out, slope);
  }
};

/// Sets `out` to `function(s)`, a vector at a time. It may be `s` itself.
template <class T, class Function>
void map_block(const T* s, int count, T* out, const Function& function) {
  vectorised_widest([&](auto lanes) {
    using V = Vec<T, lanes.value>;
    for (int i = 0; i < count; i += V::size) function(V::load(s + i)).store(out + i);
  });
}

/// A transform in closed form. `Formula` has `value(s)` and `slope(s)`, for a `Vec` of either
/// precision. s may reach 1e30, so they clamp it before they multiply.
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

/// exp(-x) for x >= 0, down to 1e-36: a bound reaches lower than `decay` does in floats.
template <int L>
KRESAMPLE_INLINE Vec<float, L> deep_decay(const Vec<float, L>& x) {
  const Vec<float, L> root = decay(min(x, 1e3F) * 0.5F);
  return root * root;
}

}  // namespace kresample::detail
