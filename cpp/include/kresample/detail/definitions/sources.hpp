// Defines what sources.hpp declares.
#pragma once

#include <memory>
#include <utility>

#include "../../sources.hpp"
#include "../noise/padding.hpp"
#include "../sources/radial/airy.hpp"
#include "../sources/radial/cut_moffat.hpp"
#include "../sources/radial/cut_sersic.hpp"
#include "../sources/radial/exponential.hpp"
#include "../sources/radial/gaussian.hpp"
#include "../sources/radial/kolmogorov.hpp"
#include "../sources/radial/spergel.hpp"
#include "../sources/radial/von_karman.hpp"

namespace kresample {

namespace detail {
inline double checked_size(double size, const char* name) {
  require_positive(size, name);
  return size;
}

/// Whether `trunc` truncates the profile. Infinity does not, so that one array of numbers can
/// describe both truncated and whole profiles.
inline bool cuts(std::optional<double> trunc) {
  require(trunc.value_or(1) > 0, "trunc must be positive, not ", trunc.value_or(1),
          "; leave it out for no cut");
  return trunc && *trunc < infinity;
}

inline StampPointer copied_stamp(const InputView& array, const Matrix& scale,
                                 const StampOptions& options) {
  return array.visit([&](auto view) { return std::make_shared<StampData>(view, scale, options); });
}
}  // namespace detail

KRESAMPLE_FUNCTION Stamp::Stamp(InputView array, const Matrix& scale, const StampOptions& options)
    : Profile(detail::stamp_model(detail::copied_stamp(array, scale, options))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(InputView array, const Matrix& scale, const StampOptions& options,
                                const Noise& noise)
    : Profile(detail::stamp_model(detail::copied_stamp(array, scale, options), data_of(noise))) {}

KRESAMPLE_FUNCTION Stamp::Stamp(detail::Model model) : Profile(std::move(model)) {}

KRESAMPLE_FUNCTION Stamp Stamp::pad_with_noise(Shape shape, const Deviates& deviates) const {
  detail::require_deviates(deviates);
  const detail::Factor& own = model_of(*this).factors.front();
  detail::require(own.noise != nullptr,
                  "the stamp has no noise to pad with; give it one when it is made");
  return Stamp(detail::stamp_model(
      detail::padded_with_noise(*own.stamp(), *own.noise, shape, deviates), own.noise));
}

KRESAMPLE_FUNCTION RoundProfile::RoundProfile(detail::Model model) : Profile(std::move(model)) {
  detail::require_positive(model_of(*this).only_radial().size,
                           "the size that these parameters give");
}

/// `radial->` gives a length in the shape's own unit, and `radial.size` is that unit on the sky.
KRESAMPLE_FUNCTION double RoundProfile::half_light_radius() const {
  const detail::Radial& radial = model_of(*this).only_radial();
  return radial->half_light_radius() * radial.size;
}

KRESAMPLE_FUNCTION double RoundProfile::scale_radius() const {
  const detail::Radial& radial = model_of(*this).only_radial();
  return radial->scale_radius() * radial.size;
}

KRESAMPLE_FUNCTION double RoundPsf::fwhm() const {
  const detail::Radial& radial = model_of(*this).only_radial();
  return radial->fwhm() * radial.size;
}

KRESAMPLE_FUNCTION Gaussian::Gaussian(Radius radius)
    : RoundPsf(radial_model(detail::gaussian(radius))) {}

KRESAMPLE_FUNCTION Moffat::Moffat(double beta, double fwhm, std::optional<double> trunc)
    : RoundPsf(radial_model(
          detail::cuts(trunc)
              ? detail::cut_moffat(beta, detail::checked_size(fwhm, "fwhm"), trunc.value_or(0))
              : detail::moffat(beta, detail::checked_size(fwhm, "fwhm")))) {}

KRESAMPLE_FUNCTION Moffat::Moffat(double beta, Radius radius, std::optional<double> trunc)
    : RoundPsf(radial_model(detail::cuts(trunc)
                                ? detail::cut_moffat(beta, radius, trunc.value_or(0))
                                : detail::moffat(beta, radius))) {}

KRESAMPLE_FUNCTION Kolmogorov::Kolmogorov(double fwhm)
    : RoundPsf(radial_model(detail::kolmogorov(detail::checked_size(fwhm, "fwhm")))) {}

KRESAMPLE_FUNCTION Kolmogorov::Kolmogorov(Radius radius)
    : RoundPsf(radial_model(detail::kolmogorov(radius))) {}

KRESAMPLE_FUNCTION VonKarman::VonKarman(double lam, double r0, double outer_scale)
    : RoundPsf(radial_model(detail::von_karman(lam, r0, outer_scale))) {}

KRESAMPLE_FUNCTION Airy::Airy(double lam_over_diam, double obscuration)
    : Airy(Radius{detail::checked_size(lam_over_diam, "lam_over_diam"),
                  /*holds_half_the_light=*/false},
           obscuration) {}

KRESAMPLE_FUNCTION Airy::Airy(Radius radius, double obscuration)
    : RoundPsf(radial_model(detail::airy(radius, obscuration))) {}

KRESAMPLE_FUNCTION Sersic::Sersic(double n, Radius radius, std::optional<double> trunc)
    : RoundProfile(radial_model(detail::cuts(trunc)
                                    ? detail::cut_sersic(n, radius, trunc.value_or(0))
                                    : detail::sersic(n, radius))) {}

KRESAMPLE_FUNCTION Exponential::Exponential(Radius radius)
    : RoundProfile(radial_model(detail::exponential(radius))) {}

KRESAMPLE_FUNCTION Spergel::Spergel(double nu, Radius radius)
    : RoundProfile(radial_model(detail::spergel(nu, radius))) {}

/// A model with no factors has the transform 1.
KRESAMPLE_FUNCTION PointSource::PointSource() : Profile(detail::Model{}) {}

/// A `Box` is a uniform unit square, which `scale` maps to the sky.
KRESAMPLE_FUNCTION Pixel::Pixel(const Matrix& scale)
    : Profile(detail::analytic_model({detail::Box{}, detail::checked_scale(scale)})) {}

}  // namespace kresample
