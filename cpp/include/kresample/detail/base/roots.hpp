// Finds where a function of one number is zero.
#pragma once

#include <cmath>

namespace kresample::detail {

/// Where a rising function is `small`, or else the nearer end: false position, with the Illinois
/// rule.
template <class Function>
double find_root(const Function& function, double low, double high, double small = 4e-16) {
  double below = function(low), above = function(high), last = 0;
  if (below >= 0 || above <= 0) return below >= 0 ? low : high;
  for (int step = 0; step < 200; ++step) {
    const double x = low + (high - low) * (below / (below - above));
    if (x <= low || x >= high) return x;
    const double value = function(x);
    if (std::abs(value) < small) return x;
    if (value * last > 0) (value < 0 ? above : below) /= 2;
    (value < 0 ? low : high) = x;
    (value < 0 ? below : above) = last = value;
  }
  return (low + high) / 2;
}

/// The first radius at which `function` rises through zero, looked for from `guess`.
template <class Function>
double find_radius(const Function& function, double guess) {
  double low = guess;
  while (low > 1e-300 && function(low) > 0) low /= 2;
  while (low < 1e300 && function(2 * low) < 0) low *= 2;
  return find_root(function, low, 2 * low);
}

}  // namespace kresample::detail
