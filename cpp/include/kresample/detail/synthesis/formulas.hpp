// Evaluates the factors whose transforms come from a formula or a table: interpolation kernels,
// pixels and round profiles. These are parts of steps 4 and 5 of Bernstein & Gruen (2014).
//
// Each factor is evaluated at its own frequency w = map^T u, for each output frequency u of a
// block. The overloads for a `Dual` also give the derivative as the profile's points move by
// x -> x + epsilon generator x. w then changes at the rate w' = motion(generator)^T u.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "values.hpp"

namespace kresample::detail {

/// The transform f(w_x) f(w_y) of a kernel, a pixel, a sharp cut or a smooth roll-off. f is even,
/// and f(w) = table(factor.argument(w)).
struct SeparableTransform {
  /// A kernel's table is small if it reaches no further than this many cycles per sample.
  static constexpr double near = 3.9;

  const SeparableFactor& factor;
  const AxisTable& table;

  template <class T>
  void operator()(Block<T>& block, const Matrix& /*generator*/, Values<T>& out) const {
    block.map_by(factor.map);
    // `argument` only steepens a roll-off about |w| = 1/2. At a steepness of 1 it returns w.
    for (int i = 0; factor.steepness != 1 && i < block.count; ++i) {
      block.u[i] = T(factor.argument(block.u[i]));
      block.v[i] = T(factor.argument(block.v[i]));
    }
    table(block.u, block.v, block.count, out.as_real());
  }

  /// The derivative is f'(w_x) w'_x f(w_y) + f(w_x) f'(w_y) w'_y, where f' = df/dw.
  template <class T>
  void operator()(const Block<T>& block, const Matrix& generator, Dual<T>& out) const {
    const Matrix to_w = factor.map.transposed(), to_w_rate = factor.motion(generator).transposed();
    const auto slope = [&](double u) {
      const double magnitude = factor.steepness * table.slope(std::abs(factor.argument(u)));
      return u < 0 ? -magnitude : magnitude;
    };
    T *values = out.value.as_real(), *rates = out.rate.as_real();
    for (int i = 0; i < block.count; ++i) {
      const Point u{block.x[i], block.y[i]}, w = to_w * u, w_rate = to_w_rate * u;
      const double f_x = table(factor.argument(w.x)), f_y = table(factor.argument(w.y));
      values[i] = T(f_x * f_y);
      rates[i] = T(slope(w.x) * w_rate.x * f_y + f_x * slope(w.y) * w_rate.y);
    }
  }
};

/// The transform T(s) of a round profile, with s = |w|^2 + blunting. A `blunting` above zero
/// removes the cusp of T at w = 0, so that the profile's wings decay exponentially.
struct RoundTransform {
  const RadialFactor& factor;
  RadialTransform transform;
  double blunting;

  /// Also leaves s in `block.u`, for the overload below. s is capped to stay in a float's range.
  template <class T>
  void operator()(Block<T>& block, const Matrix& /*generator*/, Values<T>& out) const {
    block.each_frequency(factor.map,
                         [&, offset = T(blunting)](int i, const auto& u, const auto& v) {
                           min(mul_add(u, u, mul_add(v, v, offset)), T(1e30)).store(block.u + i);
                         });
    transform->evaluate(block.u, block.count, out.as_real(), /*slope=*/false);
  }

  template <class T>
  void operator()(Block<T>& block, const Matrix& generator, Dual<T>& out) const {
    (*this)(block, generator, out.value);
    T* rates = out.rate.as_real();
    transform->evaluate(block.u, block.count, rates, /*slope=*/true);
    // `rates` now holds s dT/ds, and must be multiplied by s' / s = 2 w.w' / s. The dot product is
    // the quadratic form w.w' = u^T form u.
    const Matrix form = factor.motion(generator) * factor.map.transposed();
    block.each_frequency(form * 2, [&](int i, const auto& u, const auto& v) {
      const auto s_rate =
          mul_add(u, u.load(block.rounded[0] + i), v * u.load(block.rounded[1] + i));
      const auto s = max(u.load(block.u + i), std::numeric_limits<T>::min());
      (u.load(rates + i) * (s_rate / s)).store(rates + i);
    });
  }
};

}  // namespace kresample::detail
