// Steps 4 and 5 of the paper: the transforms of kernels, pixels and round profiles.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "values.hpp"

namespace kresample::detail {

/// f(u) f(v), in the factor's own frequencies.
struct SeparableTransform {
  /// Within this many cycles a kernel's table is small.
  static constexpr double near = 3.9;

  const SeparableFactor& factor;
  const AxisTable& table;

  template <class T>
  void operator()(Block<T>& block, const Matrix& /*generator*/, Values<T>& out) const {
    block.map_by(factor.map);
    for (int i = 0; factor.steepness != 1 && i < block.count; ++i) {
      block.u[i] = T(factor.argument(block.u[i]));
      block.v[i] = T(factor.argument(block.v[i]));
    }
    table(block.u, block.v, block.count, out.as_real());
  }

  template <class T>
  void operator()(const Block<T>& block, const Matrix& generator, Dual<T>& out) const {
    const Matrix to_own = factor.map.transposed(), rate = factor.motion(generator).transposed();
    const auto slope = [&](double u) {
      const double along = factor.steepness * table.slope(std::abs(factor.argument(u)));
      return u < 0 ? -along : along;
    };
    T *values = out.value.as_real(), *rates = out.rate.as_real();
    for (int i = 0; i < block.count; ++i) {
      const Point u{block.x[i], block.y[i]}, at = to_own * u, by = rate * u;
      const double across = table(factor.argument(at.x)), down = table(factor.argument(at.y));
      values[i] = T(across * down);
      rates[i] = T(slope(at.x) * by.x * down + across * slope(at.y) * by.y);
    }
  }
};

/// T(s), where s is the square of the factor's own frequency, plus its blunting.
struct RoundTransform {
  const RadialFactor& factor;
  RadialTransform transform;
  double blunting;

  /// It leaves s in `block.u`.
  template <class T>
  void operator()(Block<T>& block, const Matrix& /*generator*/, Values<T>& out) const {
    block.each_frequency(factor.map,
                         [&, offset = T(blunting)](int i, const auto& u, const auto& v) {
                           min(mul_add(u, u, mul_add(v, v, offset)), T(1e30)).store(block.u + i);
                         });
    transform->evaluate(block.u, block.count, out.as_real(), false);
  }

  template <class T>
  void operator()(Block<T>& block, const Matrix& generator, Dual<T>& out) const {
    (*this)(block, generator, out.value);
    T* rates = out.rate.as_real();
    transform->evaluate(block.u, block.count, rates, true);
    // The rate of log s is 2 w.w' / s, where w.w' is u times this matrix times u.
    const Matrix form = factor.motion(generator) * factor.map.transposed();
    block.each_frequency(form * 2, [&](int i, const auto& u, const auto& v) {
      const auto growth =
          mul_add(u, u.load(block.rounded[0] + i), v * u.load(block.rounded[1] + i));
      const auto s = max(u.load(block.u + i), std::numeric_limits<T>::min());
      (u.load(rates + i) * (growth / s)).store(rates + i);
    });
  }
};

}  // namespace kresample::detail
