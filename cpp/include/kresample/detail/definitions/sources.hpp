// Defines what sources.hpp declares.
#pragma once

#include <memory>
#include <utility>

#include "../../sources.hpp"
#include "../noise/padding.hpp"
#include "../sources/radial/airy.hpp"
#include "../sources/radial/gaussian.hpp"
#include "../sources/radial/kolmogorov.hpp"
#include "../sources/radial/moffat.hpp"

namespace kresample {

namespace detail {
inline Model checked_model(Radial radial, const char* size_name) {
  require_positive(radial.size(), size_name);
  return radial_model(std::move(radial));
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
    : Profile(detail::checked_model(detail::gaussian(sigma), name)) {}

KRESAMPLE_FUNCTION Moffat::Moffat(double beta, double fwhm)
    : Profile(detail::checked_model(detail::moffat(beta, fwhm), "fwhm")) {}

KRESAMPLE_FUNCTION Kolmogorov::Kolmogorov(double fwhm)
    : Profile(detail::checked_model(detail::kolmogorov(fwhm), "fwhm")) {}

KRESAMPLE_FUNCTION Airy::Airy(double lam_over_diam, double obscuration)
    : Profile(detail::checked_model(detail::airy(lam_over_diam, obscuration), "lam_over_diam")) {}

KRESAMPLE_FUNCTION Pixel::Pixel(const Matrix& scale)
    : Profile(detail::analytic_model({detail::Box{}, detail::checked_scale(scale)})) {}

}  // namespace kresample
