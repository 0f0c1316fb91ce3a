// Defines what noise.hpp declares.
#pragma once

#include <memory>
#include <utility>

#include "../../noise.hpp"
#include "../noise/deviates.hpp"
#include "../noise/whitening.hpp"

namespace kresample {

namespace detail {

/// Returns `image` plus new noise. `addition(correlation, shape)` gives the power spectrum to add,
/// and the total variance that results, both for noise of unit variance. White noise needs nothing
/// added.
template <class Rule>
NoisyImage with_addition(const NoiseData& noise, View<const double> image, const Deviates& deviates,
                         const Rule& addition) {
  require(image.data != nullptr, "image must not be null");
  require_deviates(deviates);
  NoisyImage result{Image(checked_image_shape(image.shape, "image")), noise.variance};
  require_noise_covers(noise, image.shape);
  const Correlation& correlation = *noise.correlation;
  if (!correlation.is_white()) {
    const AddedNoise added = addition(correlation, image.shape);
    Amplitudes(added.power).draw(noise.variance, deviates, result.image);
    result.variance *= added.total_variance;
  }
  for (Index y = 0; y < image.shape.ny; ++y) {
    check_interrupt(double(image.shape.nx));
    for (Index x = 0; x < image.shape.nx; ++x) result.image(y, x) += image(y, x);
  }
  return result;
}

}  // namespace detail

KRESAMPLE_FUNCTION Deviates normal_deviates(std::uint64_t seed) {
  return [stream = std::make_shared<detail::NormalStream>(seed)](double* out, Index count) {
    stream->fill(out, count);
  };
}

KRESAMPLE_FUNCTION Noise::Noise(double variance)
    : data_(detail::make_noise(variance, detail::no_correlation())) {}

KRESAMPLE_FUNCTION Noise::Noise(double variance, View<const double> correlation)
    : data_(detail::make_noise(variance, detail::measured_correlation(correlation))) {}

KRESAMPLE_FUNCTION double Noise::variance() const { return data_->variance; }

KRESAMPLE_FUNCTION Image Noise::covariance(Index lags) const {
  detail::require(lags >= 0, "lags must be 0 or more, not ", lags);
  detail::check_fft_limit(2 * double(lags) + 1, 2 * double(lags) + 1, "the covariance",
                          "Ask for fewer lags");
  detail::Lags covariance = data_->correlation->lags().within({lags, lags});
  covariance.each([&](Index dy, Index dx) { covariance(dy, dx) *= data_->variance; });
  return covariance.image();
}

KRESAMPLE_FUNCTION Image Noise::draw(Shape shape, const Deviates& deviates) const {
  detail::require_deviates(deviates);
  Image image(detail::checked_image_shape(shape));
  data_->correlation->draw(data_->variance, deviates, image);
  return image;
}

KRESAMPLE_FUNCTION NoisyImage Noise::whiten(View<const double> image,
                                            const Deviates& deviates) const {
  return detail::with_addition(*data_, image, deviates, detail::whitening);
}

KRESAMPLE_FUNCTION NoisyImage Noise::symmetrize(View<const double> image,
                                                const Deviates& deviates) const {
  return detail::with_addition(*data_, image, deviates, detail::symmetrizing);
}

KRESAMPLE_FUNCTION Image detail::correlation_of(const Noise& noise) {
  return data_of(noise)->correlation->lags().image();
}

/// Rebuilds a noise from its saved parts. `evened` only normalises the correlation and makes it
/// symmetric: the correlation is trusted to be positive definite.
KRESAMPLE_FUNCTION Noise detail::restored_noise(double variance, View<const double> correlation,
                                                std::vector<NoiseSource> sources) {
  return Noise(make_noise(variance, std::make_shared<const Correlation>(evened(correlation)),
                          /*file=*/{}, std::move(sources)));
}

}  // namespace kresample
