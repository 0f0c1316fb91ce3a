// Where a stamp is bright, for the planner's estimates of the peak and of the ghosts.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "samples.hpp"

namespace kresample::detail {

/// The brightest pixel of each column (axis 0) and row (axis 1), over the brightest of all.
struct Outline {
  std::vector<double> along[2];

  explicit Outline(const Samples& samples) {
    const double largest = samples.moments().largest * samples.unit();
    along[0].resize(samples.pitch());
    for (Index y = 0; y < samples.shape().ny; ++y) {
      Pack<2> row = 0.0;
      for (Index x = 0; x < samples.pitch(); x += 2) {
        const Pack<2> size = abs(Pack<2>::load(samples.row(y) + x));
        max(size, Pack<2>::load(&along[0][x])).store(&along[0][x]);
        row = max(size, row);
      }
      along[1].push_back(row.largest() / largest);
    }
    along[0].resize(samples.shape().nx);
    for (double& column : along[0]) column /= largest;
  }

  /// Dividing by a PSF with a neighbour of relative brightness b at distance d leaves echoes b^n at
  /// n d, and nothing between them. Returns the distance along an axis of the last that is above
  /// `level`, among the first `most`.
  double last_echo(int axis, double level, int most) const {
    const std::vector<double>& brightest = along[axis];
    const Index peak = std::max_element(brightest.begin(), brightest.end()) - brightest.begin();
    Index farthest = 0;
    for (const Index step : {-1, 1}) {
      double valley = 1;
      for (Index at = peak; at >= 0 && at < Index(brightest.size()); at += step) {
        valley = std::min(valley, brightest[at]);
        const double bump = brightest[at] - valley;
        int count = 0;
        for (double echo = bump; echo > level && count < most; echo *= bump) ++count;
        farthest = std::max(farthest, count * std::abs(at - peak));
      }
    }
    return double(farthest);
  }
};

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
