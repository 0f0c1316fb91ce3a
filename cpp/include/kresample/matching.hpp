/// @file
/// Giving an image another PSF, on the same pixels.
#pragma once

#include "detail/config.hpp"
#include "errors.hpp"
#include "image.hpp"

namespace kresample {

/// The convolution kernel that turns an image with the PSF `old_psf` into one with `new_psf`. Both
/// PSFs have the same pixel scale, and are centred on the middles of their arrays. Their fluxes do
/// not matter. The kernel sums to 1, and each of its sides is the smallest odd number that holds
/// both PSFs.
///
/// `on_warning` is called if the match is poor, or amplifies noise.
KRESAMPLE_FUNCTION Image matching_kernel(View<const double> old_psf, View<const double> new_psf,
                                         const WarningHandler& on_warning = detail::print_warning);

/// `image` as it would look under `new_psf` in place of `old_psf`, with the same flux. The rest is
/// as for `matching_kernel`. Beyond its edge the image counts as zero.
KRESAMPLE_FUNCTION Image match_psf(View<const double> image, View<const double> old_psf,
                                   View<const double> new_psf,
                                   const WarningHandler& on_warning = detail::print_warning);

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/matching.hpp"
#endif
