// A real-space kernel's weights along one axis, for a point or for an interval.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../base/gauss_rule.hpp"
#include "../base/special.hpp"
#include "taps.hpp"

namespace kresample::detail {

/// What a kernel gives to samples `first`, `first` + 1, ... along one axis.
struct Weights {
  Index first = 0;
  std::vector<double> values;

  Index end() const { return first + Index(values.size()); }

  /// Sets them for the value at x, among samples [0, count).
  void at_point(Kernel kernel, double x, Index count) {
    if (!is_sinc(kernel)) return at_point(table_of<Taps>(kernel), x, count);
    if (!cover(kernel, x, x, count)) return;
    double sine = sin_pi(x) / pi;
    for (Index j = 0; j < count; ++j, sine = -sine)
      values[j] = x == double(j) ? 1 : sine / (x - double(j));
  }

  /// Sets them for the mean over x +- width / 2.
  void over_interval(Kernel kernel, double x, double width, Index count) {
    if (!cover(kernel, x - width / 2, x + width / 2, count)) return;
    if (is_sinc(kernel) && width > 1) {
      for (Index j = 0; j < count; ++j) {
        const double t = x - double(j);
        values[j] = (sinc_integral(t + width / 2) - sinc_integral(t - width / 2)) / width;
      }
      return;
    }
    // Quadrature between multiples of 1/2, where every kernel is smooth.
    const Masses& rule = legendre_rule<8>();
    const double reach = kernel.points() / 2 + 1;
    // Offsets from x, so that a narrow interval keeps its digits.
    const double last = std::min(width / 2, double(count) + reach - x);
    double from = std::max(-width / 2, -reach - x);
    for (Index piece = 1, start = Index(std::floor(2 * (x + from))); from < last; ++piece) {
      const double to = std::min(last, double(start + piece) / 2 - x), half = (to - from) / 2;
      for (std::size_t node = 0; node < rule.at.size(); ++node) {
        const double at = x + from + half * (1 + rule.at[node]);
        const double share = 2 * half * rule.mass[node] / width;
        if (!is_sinc(kernel)) {
          add(table_of<Taps>(kernel), at, share);
        } else {
          for (Index j = 0; j < count; ++j) values[j] += share * sinc(at - double(j));
        }
      }
      from = to;
    }
  }

 private:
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

  /// Makes room for the samples that reach [low, high]. False if there are none.
  bool cover(Kernel kernel, double low, double high, Index count) {
    const double reach = std::max(1.0, kernel.points() / 2);
    const bool sane = std::abs(low + high) < 1e15 + (high - low);
    first = sane ? Index(std::clamp(std::floor(low) - reach + 1, 0.0, double(count))) : 0;
    const Index last =
        sane ? Index(std::clamp(std::floor(high) + reach + 1, 0.0, double(count))) : 0;
    values.assign(last - first, 0.0);
    return last > first;
  }

  void add(const Taps& taps, double x, double share) {
    double weights[Taps::max_width];
    taps.weights(x - std::floor(x) - 0.5, weights);
    const Index start = Index(std::floor(x)) - taps.width() / 2 + 1;
    for (Index j = std::max(first, start); j < std::min(end(), start + taps.width()); ++j) {
      values[j - first] += share * weights[j - start];
    }
  }
};

}  // namespace kresample::detail
