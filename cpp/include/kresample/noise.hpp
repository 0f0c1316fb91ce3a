/// @file
/// Stationary Gaussian noise on a grid of pixels.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "detail/config.hpp"
#include "detail/noise/noise_data.hpp"
#include "image.hpp"

namespace kresample {

/// Fills `out` with `count` independent deviates of the unit normal distribution.
using Deviates = std::function<void(double* out, Index count)>;

/// Quick deviates that this seed fixes, good to a float's precision. Copies share the one sequence.
KRESAMPLE_FUNCTION Deviates normal_deviates(std::uint64_t seed);

/// An image to which noise has been added.
struct NoisyImage {
  Image image;      ///< The new pixels.
  double variance;  ///< Of the old noise and the new together.
};

/// Noise whose covariance depends only on the lag between two pixels. It is immutable, and any
/// number of threads may use one.
class Noise {
 public:
  /// White noise.
  KRESAMPLE_FUNCTION explicit Noise(double variance);

  /// `correlation` has zero lag at (ny / 2, nx / 2), and is rescaled to `variance`. If it is not
  /// quite symmetric or positive definite, the nearest that is takes its place.
  KRESAMPLE_FUNCTION Noise(double variance, View<const double> correlation);

  /// @private
  explicit Noise(std::shared_ptr<const detail::NoiseData> data) : data_(std::move(data)) {}

  /// Of one pixel.
  KRESAMPLE_FUNCTION double variance() const;

  /// A square of side 2 `lags` + 1 with zero lag in the middle, indexed (dy, dx).
  KRESAMPLE_FUNCTION Image covariance(Index lags) const;

  /// One realisation, which is not periodic.
  KRESAMPLE_FUNCTION Image draw(Shape shape, const Deviates& deviates) const;

  /// Adds to an image that holds this noise the least that makes it white. An inherited noise must
  /// fill the image: see `Stamp::pad_with_noise`.
  KRESAMPLE_FUNCTION NoisyImage whiten(View<const double> image, const Deviates& deviates) const;

  /// Adds to an image that holds this noise the least that makes it the same under a quarter turn.
  KRESAMPLE_FUNCTION NoisyImage symmetrize(View<const double> image,
                                           const Deviates& deviates) const;

  /// @private
  friend const std::shared_ptr<const detail::NoiseData>& data_of(const Noise& noise) {
    return noise.data_;
  }

 private:
  std::shared_ptr<const detail::NoiseData> data_;
};

namespace detail {
inline void require_deviates(const Deviates& deviates) {
  require(bool(deviates), "deviates must not be empty; normal_deviates(seed) makes some");
}

/// All the lags that a noise has, with 1 in the middle.
KRESAMPLE_FUNCTION Image correlation_of(const Noise& noise);
/// Takes them back as they are: mending them again would change their last bits.
KRESAMPLE_FUNCTION Noise restored_noise(double variance, View<const double> correlation,
                                        std::vector<NoiseSource> sources);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/noise.hpp"
#endif
