// The weights with which a real-space kernel K interpolates a row of samples a_j. The profile is
// F(x) = sum_j a_j K(x - j), with x in pixels. These weights give F at a point, or the mean of F
// over an interval such as an output pixel.
//
// `kernel.points()` is the full width of K, which is infinite for the sinc. `Taps` holds any other
// kernel as polynomials: its `weights` take the fractional part of x, less 1/2.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/gauss_rule.hpp"
#include "../base/special.hpp"
#include "taps.hpp"

namespace kresample::detail {

/// values[i] is the weight of sample `first` + i. All other samples have zero weight.
struct Weights {
  Index first = 0;
  std::vector<double> values;

  Index end() const { return first + Index(values.size()); }

  /// Sets the weights to K(x - j), for the samples j in [0, count).
  void at_point(Kernel kernel, double x, Index count) {
    if (!is_sinc(kernel)) return at_point(table_of<Taps>(kernel), x, count);
    if (!reset_for_range(kernel, x, x, count)) return;
    // sin(pi (x - j)) only changes sign from one j to the next.
    double sine = sin_pi(x) / pi;
    for (Index j = 0; j < count; ++j, sine = -sine)
      values[j] = x == double(j) ? 1 : sine / (x - double(j));
  }

  /// Sets the weights to the mean of K(t - j) over t = x - width / 2 ... x + width / 2, for the
  /// samples j in [0, count).
  void over_interval(Kernel kernel, double x, double width, Index count) {
    if (!reset_for_range(kernel, x - width / 2, x + width / 2, count)) return;
    // The sinc has a closed-form integral, but over a narrow interval this difference would lose
    // digits.
    if (is_sinc(kernel) && width > 1) {
      for (Index j = 0; j < count; ++j) {
        const double t = x - double(j);
        values[j] = (sinc_integral(t + width / 2) - sinc_integral(t - width / 2)) / width;
      }
      return;
    }
    // Gauss-Legendre quadrature on the pieces between multiples of 1/2, on which every kernel is
    // smooth. The rule's nodes `at` lie in [-1, 1], and its weights `mass` add up to 1.
    const QuadratureRule& rule = legendre_rule<8>();
    const double support_radius = kernel.points() / 2 + 1;
    // `from`, `to` and `last` are offsets from x, so that a narrow interval loses no digits.
    const double last = std::min(width / 2, double(count) + support_radius - x);
    double from = std::max(-width / 2, -support_radius - x);
    for (Index piece = 1, start = Index(std::floor(2 * (x + from))); from < last; ++piece) {
      const double to = std::min(last, double(start + piece) / 2 - x), half = (to - from) / 2;
      for (std::size_t node = 0; node < rule.at.size(); ++node) {
        const double at = x + from + half * (1 + rule.at[node]);
        const double weight = 2 * half * rule.mass[node] / width;
        if (!is_sinc(kernel)) {
          add_point(table_of<Taps>(kernel), at, weight);
        } else {
          for (Index j = 0; j < count; ++j) values[j] += weight * sinc(at - double(j));
        }
      }
      from = to;
    }
  }

 private:
  /// `at_point` for a compact kernel. At a whole x, the weights are exactly 1 and 0.
  void at_point(const Taps& taps, double x, Index count) {
    const Index half = taps.width() / 2;
    if (!(x > double(-half) && x < double(count - 1 + half))) return values.clear();
    const Index whole = Index(x) - Index(x < double(Index(x))), start = whole - half + 1;
    double all[Taps::max_width];
    taps.weights(x - double(whole) - 0.5, all);
    for (Index j = 0; x == double(whole) && j < 2 * half; ++j) all[j] = double(j == half - 1);
    first = std::max(start, Index{0});
    values.resize(std::min(start + 2 * half, count) - first);
    for (Index j = first; j < end(); ++j) values[j - first] = all[j - start];
  }

  /// Sets `first`, and sets `values` to zeros, for the samples whose kernels overlap [low, high].
  /// Returns false if there are no such samples.
  bool reset_for_range(Kernel kernel, double low, double high, Index count) {
    const double support_radius = std::max(1.0, kernel.points() / 2);
    // False for a NaN, and for an interval that lies wholly beyond 5e14 pixels.
    const bool in_range = std::abs(low + high) < 1e15 + (high - low);
    first =
        in_range ? Index(std::clamp(std::floor(low) - support_radius + 1, 0.0, double(count))) : 0;
    const Index last =
        in_range ? Index(std::clamp(std::floor(high) + support_radius + 1, 0.0, double(count))) : 0;
    values.assign(last - first, 0.0);
    return last > first;
  }

  /// Adds `weight` K(x - j) to the weight of each sample j.
  void add_point(const Taps& taps, double x, double weight) {
    double weights[Taps::max_width];
    taps.weights(x - std::floor(x) - 0.5, weights);
    const Index start = Index(std::floor(x)) - taps.width() / 2 + 1;
    for (Index j = std::max(first, start); j < std::min(end(), start + taps.width()); ++j) {
      values[j - first] += weight * weights[j - start];
    }
  }
};

}  // namespace kresample::detail
