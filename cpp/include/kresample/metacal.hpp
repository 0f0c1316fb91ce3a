/// @file
/// Metacalibration: an image, sheared a little each way under a slightly wider PSF.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "sources.hpp"

namespace kresample {

struct MetacalOptions {
  /// The PSF of the results, before it is dilated by 1 + 2 step. By default `named_target`.
  std::optional<Profile> target;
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
  /// Without a `target`: "azgauss" or "fitgauss", round Gaussians a little wider than the PSF; or
  /// "dilate", the PSF itself. Each has the PSF's flux.
  std::string named_target = "azgauss";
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

  /// For `auto [images, psf] = metacal(...)`.
  template <std::size_t I>
  auto& get() {
    return std::get<I>(std::tie(images, psf));
  }
  template <std::size_t I>
  const auto& get() const {
    return std::get<I>(std::tie(images, psf));
  }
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

/// @cond
template <>
struct std::tuple_size<kresample::MetacalResult> : std::integral_constant<std::size_t, 2> {};
template <std::size_t I>
struct std::tuple_element<I, kresample::MetacalResult>
    : std::tuple_element<I, std::pair<std::map<std::string, kresample::Image>, kresample::Image>> {
};
/// @endcond

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/metacal.hpp"
#endif
