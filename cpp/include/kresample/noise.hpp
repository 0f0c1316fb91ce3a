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

/// A quick generator whose sequence is fixed by `seed`. Its numbers have a float's precision.
/// Copies of the function draw from one shared sequence.
KRESAMPLE_FUNCTION Deviates normal_deviates(std::uint64_t seed);

/// An image to which noise has been added.
struct NoisyImage {
  Image image;      ///< The new pixels.
  double variance;  ///< The variance of the old noise plus the added noise.
};

/// Noise whose covariance depends only on the lag between two pixels. It is immutable, and any
/// number of threads may use one.
class Noise {
 public:
  /// White noise.
  KRESAMPLE_FUNCTION explicit Noise(double variance);

  /// `correlation` is the correlation function, with zero lag at (ny / 2, nx / 2). It is rescaled
  /// so that its zero lag is `variance`. If it is not quite symmetric or positive definite, the
  /// nearest valid function is used.
  KRESAMPLE_FUNCTION Noise(double variance, View<const double> correlation);

  /// @private
  explicit Noise(std::shared_ptr<const detail::NoiseData> data) : data_(std::move(data)) {}

  /// The variance of one pixel.
  KRESAMPLE_FUNCTION double variance() const;

  /// The covariance at offsets up to `lags` pixels, indexed (lags + dy, lags + dx).
  KRESAMPLE_FUNCTION Image covariance(Index lags) const;

  /// A random image of this noise. It is not periodic: opposite edges are not neighbours.
  KRESAMPLE_FUNCTION Image draw(Shape shape, const Deviates& deviates) const;

  /// Adds the least noise that makes the total white. `image` must already contain this noise. If
  /// the noise comes from `Profile::noise`, the noisy stamps must cover the whole image: see
  /// `Stamp::pad_with_noise`.
  KRESAMPLE_FUNCTION NoisyImage whiten(View<const double> image, const Deviates& deviates) const;

  /// Adds the least noise that makes the total's covariance the same after a 90-degree turn.
  /// `image` must already contain this noise.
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

/// The whole correlation function, with 1 at zero lag in the middle. For pickles.
KRESAMPLE_FUNCTION Image correlation_of(const Noise& noise);
/// The inverse of `correlation_of`. Unlike the constructor it does not make the function positive
/// definite again, which would change its last bits.
KRESAMPLE_FUNCTION Noise restored_noise(double variance, View<const double> correlation,
                                        std::vector<NoiseSource> sources);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/noise.hpp"
#endif
