// The data behind the public class `Noise`: stationary Gaussian noise on a pixel grid.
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

/// A stamp whose noise a drawing inherits. The inherited noise ends at the stamp's edge, so
/// whitening uses this record to check that the stamp covers the image.
struct NoiseSource {
  Matrix map;    // From the stamp's pixels to the drawing's.
  Shape shape;   // Of the stamp.
  double share;  // The fraction of the drawing's noise variance that comes from this stamp.
};

struct NoiseData {
  double variance;  // Of one pixel.
  CorrelationPointer correlation;
  /// For a galaxy from a catalogue: the file that holds the correlation. `correlation` is then
  /// null, and the file is read only when the correlation is needed.
  std::string file;
  std::vector<NoiseSource> sources;  // Empty unless a drawing inherited this noise.
};

/// Reads the correlation of a noise that has a `file` instead.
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
