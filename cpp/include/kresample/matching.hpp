/// @file
/// Giving an image another PSF, on the same pixels.
#pragma once

#include "detail/config.hpp"
#include "errors.hpp"
#include "image.hpp"

namespace kresample {

/// The table of weights whose discrete convolution with `old_psf` gives `new_psf`. The PSFs are on
/// one grid of pixels, each about the middle of its array, and their fluxes do not matter. The
/// weights add up to 1. Their sides are the least odd ones that hold both PSFs.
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
