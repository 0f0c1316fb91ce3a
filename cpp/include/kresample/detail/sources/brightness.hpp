// For the planner's guess at the peak.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "samples.hpp"

namespace kresample::detail {

/// How bright a stamp stays when it is blurred.
class Brightness {
 public:
  explicit Brightness(const Samples& samples) : brightest_{samples.moments().largest} {
    // Blocks of 2 x 2, 4 x 4, ... pixels, each size in place of the last, with a border of zeros.
    Index ny = (samples.shape().ny + 1) / 2, nx = samples.pitch() / 2;
    const Index pitch = nx + 1;
    auto blocks = Buffer<double>::zeros((ny + 1) * pitch);
    const double scale = 1 / samples.unit();
    for (Index y = 0; y < samples.shape().ny; ++y) {
      const double* from = samples.row(y);
      double* to = &blocks[y / 2 * pitch];
      for (Index x = 0; x < nx; ++x) to[x] += from[2 * x] * scale + from[2 * x + 1] * scale;
    }
    const auto four = [&](Index y, Index x) {
      const double* a = &blocks[y * pitch + x];
      return (a[0] + a[pitch]) + (a[1] + a[pitch + 1]);
    };
    while (true) {
      // Windows overlap by half, so that a compact source lies whole in one of them.
      double most = 0;
      for (Index y = 0; y < ny; ++y) {
        double row_most = 0;
        for (Index x = 0; x < nx; ++x) row_most = std::max(row_most, std::abs(four(y, x)));
        most = std::max(most, row_most);
      }
      if (brightest_.size() == 1) brightest_.push_back(std::sqrt(most * brightest_[0]));
      brightest_.push_back(most);
      if (ny <= 2 && nx <= 2) break;
      ny = (ny + 1) / 2;
      nx = (nx + 1) / 2;
      for (Index y = 0; y < ny; ++y) {
        for (Index x = 0; x < nx; ++x) blocks[y * pitch + x] = four(2 * y, 2 * x);
        blocks[y * pitch + nx] = 0;
      }
      std::fill_n(&blocks[ny * pitch], nx + 1, 0.0);
    }
  }

  /// The largest mean, in magnitude, over a square of `area` pixels.
  double mean_over(double area) const {
    if (area <= 1) return brightest_[0];
    const double level = std::log2(area) / 2;
    if (level >= double(brightest_.size() - 1)) return brightest_.back() / area;
    const auto below = std::size_t(level);
    const double part = level - double(below);
    return std::pow(brightest_[below], 1 - part) * std::pow(brightest_[below + 1], part) / area;
  }

 private:
  std::vector<double> brightest_;  // The largest sum over a square of side 1, 2, 4, ...
};

}  // namespace kresample::detail
