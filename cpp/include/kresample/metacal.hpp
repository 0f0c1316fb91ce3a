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
  /// The size of the shear.
  double step = 0.01;
  /// A realisation of the noise in the image. With it, noise is added to the results to cancel the
  /// anisotropy that shearing gives their own noise.
  std::optional<View<const double>> noise;
  /// The pixel size or Jacobian of the PSF's image; by default that of the galaxy's.
  std::optional<Matrix> psf_scale;
  /// The pixel position of the PSF's centre; by default the middle of its image.
  std::optional<Point> psf_center;
  /// The pixel position that the shears leave in place; by default the middle of the image.
  std::optional<Point> center;
  /// As in `DeconvolveOptions`, and by default 1e-6. A high floor biases shear.
  std::optional<double> floor;
  /// As in `DrawOptions`, like `threads` and `on_warning`.
  double accuracy = 1e-5;
  std::optional<int> threads;
  WarningHandler on_warning = detail::print_warning;
  /// The target loses the frequencies at which |transform / flux| of the PSF is below about this
  /// value. The default is the noise level of that transform, kept within 1e-3 to 3e-3. If `floor`
  /// is given, the default is 0, for no fade.
  std::optional<double> fade{};
  /// Which images to make, by the names in `MetacalResult::images`; by default all.
  std::vector<std::string> types{};
  /// How `noise` is used. "turn" rotates it by 90 degrees, treats it like the image, rotates it
  /// back and adds it, which doubles the variance. "minimal" adds only the power that isotropy
  /// lacks, and needs white noise.
  std::string correction = "turn";
};

struct MetacalResult {
  /// The sheared images, on the grid of the input: "noshear", "1p" (g1 = +step), "1m" (g1 = -step),
  /// "2p" and "2m". The target "dilate" adds "1p_psf", "1m_psf", "2p_psf" and "2m_psf", which shear
  /// the target and not the galaxy.
  std::map<std::string, Image> images;
  /// The PSF of those images: `target`, drawn on the grid of the input's PSF.
  Image psf;
  /// The fade that was given or chosen.
  double fade = 0;
  /// The target PSF, dilated and faded. `metacal` always sets it.
  std::optional<Profile> target{};
  /// The PSF of each type. It differs from `psf` only for the types that shear the target.
  std::map<std::string, Image> psfs{};
  /// The noise image that the correction added to each type. Empty without `noise`.
  std::map<std::string, Image> noises{};
  /// The images' noise variance with the correction / their variance without it.
  double variance_factor = 1;
};

/// Removes the PSF from `image`, shears the galaxy by +-step in g1 and in g2 on the sky, and
/// convolves each result with the target PSF. `psf` is an image of the PSF, pixel response
/// included. `scale` maps the pixels of `image` to the sky.
KRESAMPLE_FUNCTION MetacalResult metacal(View<const double> image, View<const double> psf,
                                         const Matrix& scale, const MetacalOptions& options = {});

namespace detail {
/// For kresample.ngmix: the sigma of ngmix's target "azgauss" if `azimuthal`, and otherwise of its
/// target "gauss".
KRESAMPLE_FUNCTION double gridded_target_sigma(View<const double> psf, const Matrix& scale,
                                               bool azimuthal);
}  // namespace detail

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/metacal.hpp"
#endif
