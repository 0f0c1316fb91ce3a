// Defines what sources.hpp declares.
#pragma once

#include <memory>
#include <utility>

#include "../../sources.hpp"
#include "../noise/padding.hpp"

namespace kresample {

namespace detail {
inline Model analytic_model(Analytic::Kind kind, double size, const char* name,
                            double parameter = 0) {
  require_positive(size, name);
  return {1, 1, {}, {{Analytic{kind, size, parameter}, 1}}};
}
}  // namespace detail

KRESAMPLE_FUNCTION Stamp::Stamp(View<const double> array, const Matrix& scale,
                                const StampOptions& options)
    : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(View<const float> array, const Matrix& scale,
                                const StampOptions& options)
    : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(View<const double> array, const Matrix& scale,
                                const StampOptions& options, const Noise& noise)
    : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options),
                                  data_of(noise))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(View<const float> array, const Matrix& scale,
                                const StampOptions& options, const Noise& noise)
    : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options),
                                  data_of(noise))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(detail::Model model) : Profile(std::move(model)) {}

KRESAMPLE_FUNCTION Stamp Stamp::pad_with_noise(Shape shape, const Deviates& deviates) const {
  detail::require_deviates(deviates);
  const detail::Factor& own = model_of(*this).factors.front();
  detail::require(own.noise != nullptr,
                  "the stamp has no noise to pad with; give it one when it is made");
  return Stamp(detail::stamp_model(
      detail::padded_with_noise(*own.stamp(), *own.noise, shape, deviates), own.noise));
}

KRESAMPLE_FUNCTION Gaussian::Gaussian(double sigma, const char* name)
    : Profile(detail::analytic_model(detail::Analytic::Kind::gaussian, sigma, name)) {}

KRESAMPLE_FUNCTION Moffat::Moffat(double beta, double fwhm)
    : Profile(detail::analytic_model(detail::Analytic::Kind::moffat, fwhm, "fwhm", beta)) {
  detail::require(beta > 1 && beta <= 1e9,
                  "beta must be above 1, where the flux is finite, and at most 1e9, not ", beta);
}

KRESAMPLE_FUNCTION Kolmogorov::Kolmogorov(double fwhm)
    : Profile(detail::analytic_model(detail::Analytic::Kind::kolmogorov, fwhm, "fwhm")) {}

KRESAMPLE_FUNCTION Airy::Airy(double lam_over_diam, double obscuration)
    : Profile(detail::analytic_model(detail::Analytic::Kind::airy, lam_over_diam, "lam_over_diam",
                                     obscuration)) {
  detail::require(obscuration >= 0 && obscuration < 1,
                  "obscuration must be from 0 to below 1, not ", obscuration);
}

KRESAMPLE_FUNCTION Pixel::Pixel(const Matrix& scale)
    : Profile(detail::Model{
          1,
          1,
          {},
          {{detail::Analytic{detail::Analytic::Kind::pixel, 1}, detail::checked_scale(scale)}}}) {}

}  // namespace kresample
