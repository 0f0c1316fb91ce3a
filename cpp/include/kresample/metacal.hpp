// Metacalibration: an image, sheared a little each way under a slightly wider PSF.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "sources.hpp"

namespace kresample {

struct MetacalOptions {
  /// The PSF of the results, before it is dilated by 1 + 2 step. By default a round Gaussian a
  /// little wider than the input's PSF, with its flux.
  std::optional<Profile> target;
  double step = 0.01;
  /// A noise image like the input's. Its turned and sheared copy is added to each result, which
  /// makes the noise isotropic and doubles its variance.
  std::optional<View<const double>> noise;
  /// The PSF image's own pixel scale, if that is not the image's.
  std::optional<Matrix> psf_scale;
  /// The pixel position of the PSF's centre; by default the middle of its image.
  std::optional<Point> psf_center;
  /// The pixel position that the shears leave in place; by default the middle of the image.
  std::optional<Point> center;
  /// As in `DeconvolveOptions`.
  double floor = DeconvolveOptions{}.floor;
  double accuracy = 1e-5;
  std::optional<int> threads;
  WarningHandler on_warning = detail::print_warning;
};

struct MetacalResult {
  /// "noshear", "1p", "1m", "2p" and "2m", on the input's grid.
  std::map<std::string, Image> images;
  /// The dilated target, on the grid of the input's PSF.
  Image psf;
};

/// `psf` is an image of the PSF, pixel included. `scale` maps the image's pixels to the sky.
KRESAMPLE_FUNCTION MetacalResult metacal(View<const double> image, View<const double> psf,
                                         const Matrix& scale, const MetacalOptions& options = {});

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/metacal.hpp"
#endif
