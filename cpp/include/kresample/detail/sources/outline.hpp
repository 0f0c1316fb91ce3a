// A stamp seen from its sides, for the brightness of its ghosts.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "samples.hpp"

namespace kresample::detail {

struct Outline {
  /// The brightest pixel of each column (axis 0) and row (axis 1), over the brightest of all.
  std::vector<double> along[2];

  explicit Outline(const Samples& samples) {
    const double largest = samples.moments().largest * samples.unit();
    along[0].resize(samples.pitch());
    for (Index y = 0; y < samples.shape().ny; ++y) {
      Pack<2> row = 0.0;
      for (Index x = 0; x < samples.pitch(); x += 2) {
        const Pack<2> value = abs(Pack<2>::load(samples.row(y) + x));
        max(value, Pack<2>::load(&along[0][x])).store(&along[0][x]);
        row = max(value, row);
      }
      along[1].push_back(row.largest() / largest);
    }
    along[0].resize(samples.shape().nx);
    for (double& column : along[0]) column /= largest;
  }
};

}  // namespace kresample::detail
