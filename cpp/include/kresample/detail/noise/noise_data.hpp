// What a Noise is.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../../errors.hpp"
#include "../../image.hpp"

namespace kresample::detail {

class Correlation;
using CorrelationPointer = std::shared_ptr<const Correlation>;

/// A stamp whose noise a drawing inherits. That noise ends at the stamp's edge.
struct NoiseSource {
  Matrix map;    // From the stamp's pixels to the drawing's.
  Shape shape;   // Of the stamp.
  double share;  // Of the drawing's variance.
};

struct NoiseData {
  double variance;
  CorrelationPointer correlation;
  /// A catalogue's noise has this in place of a correlation, until it is asked for.
  std::string file;
  std::vector<NoiseSource> sources;  // Of an inherited noise.
};

/// Gives the correlation of a noise that has only a file.
using CorrelationReader =
    std::function<CorrelationPointer(const std::shared_ptr<const NoiseData>&)>;

inline std::shared_ptr<const NoiseData> make_noise(double variance, CorrelationPointer correlation,
                                                   std::string file = {},
                                                   std::vector<NoiseSource> sources = {}) {
  require(std::isfinite(variance) && variance >= 0,
          "the noise's variance must be finite and not negative, but is ", variance);
  return std::make_shared<const NoiseData>(
      NoiseData{variance, std::move(correlation), std::move(file), std::move(sources)});
}

}  // namespace kresample::detail
