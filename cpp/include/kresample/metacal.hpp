/// @file
/// Metacalibration: an image, sheared a little each way under a slightly wider PSF.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "sources.hpp"

namespace kresample {

struct MetacalOptions {
  /// The PSF of the results, pixel included, before it is dilated by 1 + 2 `step`. Give a profile,
  /// or a name: "azgauss" and "fitgauss" are round Gaussians a little wider than the input's PSF,
  /// and "dilate" is that PSF itself. A named target has the flux of the input's PSF.
  std::variant<std::string, Profile> target = "azgauss";
  double step = 0.01;
  /// A noise image like the input's, from which `correction` makes the results' noise isotropic.
  std::optional<View<const double>> noise;
  /// The PSF image's own pixel scale, if that is not the image's.
  std::optional<Matrix> psf_scale;
  /// The pixel position of the PSF's centre; by default the middle of its image.
  std::optional<Point> psf_center;
  /// The pixel position that the shears leave in place; by default the middle of the image.
  std::optional<Point> center;
  /// As in `DeconvolveOptions`, and by default 1e-6. A high floor biases shear.
  std::optional<double> floor;
  double accuracy = 1e-5;
  std::optional<int> threads;
  WarningHandler on_warning = detail::print_warning;
  /// The target is faded out where the PSF passes less than about this much. By default the PSF's
  /// own noise, kept within 1e-3 to 3e-3; or 0, for no fade, if `floor` is given.
  std::optional<double> fade{};
  /// The images to make; by default all that the target has.
  std::vector<std::string> types{};
  /// "turn" adds a turned and sheared copy of `noise`, which doubles the variance. "minimal" adds
  /// only what the symmetry lacks, and needs white noise.
  std::string correction = "turn";
};

struct MetacalResult {
  /// By type, on the input's grid: "noshear", "1p", "1m", "2p" and "2m". The target "dilate" adds
  /// "1p_psf", "1m_psf", "2p_psf" and "2m_psf", which shear the target and not the galaxy.
  std::map<std::string, Image> images;
  /// The dilated and faded target, on the grid of the input's PSF.
  Image psf;
  /// The fade that was used.
  double fade = 0;
  /// The dilated and faded target. `metacal` always sets it.
  std::optional<Profile> target{};
  /// Each type's PSF.
  std::map<std::string, Image> psfs{};
  /// What the correction added to each type. Empty without `noise`.
  std::map<std::string, Image> noises{};
  /// The variance of the results' noise with the correction, over that without.
  double variance_factor = 1;
};

/// `psf` is an image of the PSF, pixel included. `scale` maps the image's pixels to the sky.
KRESAMPLE_FUNCTION MetacalResult metacal(View<const double> image, View<const double> psf,
                                         const Matrix& scale, const MetacalOptions& options = {});

namespace detail {
/// For kresample.ngmix: the sigma that ngmix gives its target "azgauss", or else "gauss".
KRESAMPLE_FUNCTION double gridded_target_sigma(View<const double> psf, const Matrix& scale,
                                               bool azimuthal);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/metacal.hpp"
#endif
