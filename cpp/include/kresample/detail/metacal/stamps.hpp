// Turns metacalibration's input arrays into stamps, which are interpolated with Lanczos-15.
#pragma once

#include <memory>
#include <optional>

#include "../profile/model.hpp"

namespace kresample::detail {

inline Kernel metacal_kernel() { return Kernel({Family::lanczos, 15}); }

/// `scale` maps pixels to the sky. `center` is the 0-based pixel position of the sky's origin, by
/// default the array's middle. `name` is the argument's name, for error messages.
inline StampPointer metacal_stamp(View<const double> array, const Matrix& scale,
                                  std::optional<Point> center, const char* name) {
  return std::make_shared<StampData>(array, scale, StampOptions{center, metacal_kernel(), {}, {}},
                                     name);
}

/// As `metacal_stamp`, but throws if the image has zero flux.
inline StampPointer metacal_psf(View<const double> array, const Matrix& scale,
                                std::optional<Point> center) {
  StampPointer psf = metacal_stamp(array, scale, center, "psf");
  require(stamp_model(psf).has_flux(),
          "psf has zero flux, so it cannot be removed; check that it is the right image, with only "
          "the sky subtracted");
  return psf;
}

}  // namespace kresample::detail
