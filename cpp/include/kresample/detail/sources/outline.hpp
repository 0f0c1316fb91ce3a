// A stamp seen from its sides, for the planner's estimates of ghosts and of echoes.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "samples.hpp"

namespace kresample::detail {

struct Outline {
  /// The brightest pixel of each column (axis 0) and row (axis 1), over the brightest of all.
  std::vector<double> along[2];

  explicit Outline(const Samples& samples) : flux_(std::abs(samples.moments().sum)) {
    const double largest = samples.moments().largest * samples.unit(), scale = 1 / samples.unit();
    along[0].resize(samples.pitch());
    sums_[0].resize(samples.pitch());
    for (Index y = 0; y < samples.shape().ny; ++y) {
      Pack<2> row = 0.0, sum = 0.0;
      for (Index x = 0; x < samples.pitch(); x += 2) {
        const Pack<2> value = Pack<2>::load(samples.row(y) + x);
        max(abs(value), Pack<2>::load(&along[0][x])).store(&along[0][x]);
        row = max(abs(value), row);
        (value * scale + Pack<2>::load(&sums_[0][x])).store(&sums_[0][x]);
        sum = sum + value * scale;
      }
      along[1].push_back(row.largest() / largest);
      sums_[1].push_back(sum.sum());
    }
    along[0].resize(samples.shape().nx);
    for (double& column : along[0]) column /= largest;
  }

  /// Dividing by a PSF with a neighbour of relative strength b at distance d leaves echoes b^n at
  /// n d, and nothing between them. Returns the distance along an axis of the last that is above
  /// `level`, among the first `most`.
  double last_echo(int axis, double level, int most) const {
    const std::vector<double>& brightest = along[axis];
    const std::vector<double>& sums = sums_[axis];
    const Index peak = std::max_element(brightest.begin(), brightest.end()) - brightest.begin();
    Index farthest = 0;
    for (const Index step : {-1, 1}) {
      // A neighbour is what rises again on the way out. Its height counts, and so does its flux.
      double least_height = 1, least_sum = std::abs(sums[peak]), light = 0;
      for (Index at = peak; at >= 0 && at < Index(brightest.size()); at += step) {
        least_height = std::min(least_height, brightest[at]);
        least_sum = std::min(least_sum, std::abs(sums[at]));
        const double excess = sums[at] - std::copysign(least_sum, sums[at]);
        light = excess * light > 0 ? light + excess : excess;
        const bool is_past = std::abs(excess) < 0.01 * std::abs(light);
        const double strength =
            std::max(brightest[at] - least_height, is_past ? 0 : std::abs(light) / flux_);
        int count = 0;
        for (double echo = 1; count < most; ++count) {
          echo *= strength;
          if (echo <= level) break;
        }
        farthest = std::max(farthest, count * std::abs(at - peak));
      }
    }
    return double(farthest);
  }

 private:
  std::vector<double> sums_[2];  // Of each column and row.
  double flux_;
};

}  // namespace kresample::detail
