// Root finding for functions of one variable.
#pragma once

#include <cmath>

namespace kresample::detail {

/// Returns an x in [low, high] with |function(x)| < `tolerance`, or as near to the root as rounding
/// allows. The function must rise. If it does not change sign in the interval, the end nearer to
/// the root is returned. The method is false position with the Illinois rule.
template <class Function>
double find_root(const Function& function, double low, double high, double tolerance = 4e-16) {
  double f_low = function(low), f_high = function(high), f_previous = 0;
  if (f_low >= 0 || f_high <= 0) return f_low >= 0 ? low : high;
  for (int step = 0; step < 200; ++step) {
    const double x = low + (high - low) * (f_low / (f_low - f_high));
    if (x <= low || x >= high) return x;
    const double value = function(x);
    if (std::abs(value) < tolerance) return x;
    // The Illinois rule: if the same end moves twice in a row, halve the value at the other end.
    if (value * f_previous > 0) (value < 0 ? f_high : f_low) /= 2;
    (value < 0 ? low : high) = x;
    (value < 0 ? f_low : f_high) = f_previous = value;
  }
  return (low + high) / 2;
}

/// Returns a positive x at which `function` rises through zero. The root is bracketed by halving or
/// doubling `guess`, so of several roots it finds one near the guess.
template <class Function>
double find_radius(const Function& function, double guess) {
  double low = guess;
  while (low > 1e-300 && function(low) > 0) low /= 2;
  while (low < 1e300 && function(2 * low) < 0) low *= 2;
  return find_root(function, low, 2 * low);
}

}  // namespace kresample::detail
