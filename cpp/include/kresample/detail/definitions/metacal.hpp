// Defines what metacal.hpp declares.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <set>
#include <string>
#include <vector>

#include "../../metacal.hpp"
#include "../planning/draw.hpp"
#include "../planning/fourier.hpp"

namespace kresample {

namespace detail {

inline Profile metacal_stamp(View<const double> array, const Matrix& scale,
                             std::optional<Point> center, const char* name) {
  StampOptions options;
  options.center = center;
  options.x_kernel = Kernel({Family::lanczos, 15});
  return Profile(stamp_model(std::make_shared<StampData>(array, scale, options, name)));
}

/// The Gaussian that is down to 0.009 where the azimuthal mean of the PSF's transform is at 0.03.
inline Profile default_metacal_target(const Profile& psf, const Matrix& psf_scale) {
  constexpr int angles = 32;  // Over half a turn: the real part is even.
  constexpr double level = 0.03, gaussian_level = 0.009;
  double cosines[angles], sines[angles];
  for (int i = 0; i < angles; ++i) {
    cosines[i] = cos_pi((i + 0.5) / angles);
    sines[i] = sin_pi((i + 0.5) / angles);
  }
  const Scene terms(model_of(psf), 1, 1e-8);
  const Spectrum spectrum(terms, {{{std::nullopt, 10, 2}, 1}}, 0, std::nullopt, Threads{1});
  Block block(1);
  block.count = angles;
  const auto excess = [&](double k) {
    for (int i = 0; i < angles; ++i) {
      block.x[i] = k * cosines[i];
      block.y[i] = k * sines[i];
    }
    vectorised([&](auto lanes) {
      start_with_phase<lanes.value>(terms, block);
      spectrum.multiply<lanes.value>(block);
    });
    return std::accumulate(block.re, block.re + angles, 0.0) / angles * terms.amplitude /
               psf.flux() -
           level;
  };
  // Steps too short to cross the level and come back. The kernel ends the search by one cycle.
  const Moments& moments = terms.stamps[0].moments();
  const double width =
      std::sqrt(moments.covariance.xx + moments.covariance.yy + square(length(moments.mean)) + 1);
  const double step =
      0.1 / (width * (length(row_of(psf_scale, 0)) + length(row_of(psf_scale, 1))) / 2);
  double low = 0, above = 1 - level, high = step, below = excess(high);
  while (below > 0) {
    low = high;
    above = below;
    high += step;
    below = excess(high);
  }
  // False position, in the Illinois form.
  for (int count = 0; count < 50 && std::abs(below) > 1e-11; ++count) {
    const double k = high - below * (high - low) / (below - above), at = excess(k);
    if (at * below < 0) {
      low = high;
      above = below;
    } else {
      above /= 2;
    }
    high = k;
    below = at;
  }
  return Gaussian::from_sigma(std::sqrt(-2 * std::log(gaussian_level)) / (2 * pi * high))
      .with_flux(psf.flux());
}

/// A quarter turn of the array, as numpy.rot90 makes it.
template <class T>
View<T> turned(const View<T>& view) {
  return {
      &view(0, view.shape.nx - 1), {view.shape.nx, view.shape.ny}, -view.x_stride, view.y_stride};
}

}  // namespace detail

KRESAMPLE_FUNCTION MetacalResult metacal(View<const double> image, View<const double> psf,
                                         const Matrix& scale, const MetacalOptions& options) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  require(options.step > 0 && options.step < 1, "step must be above 0 and below 1, not ",
          options.step);
  const Matrix psf_scale =
      options.psf_scale ? checked_scale(*options.psf_scale, "psf_scale") : scale;
  if (options.psf_center) require_finite(*options.psf_center, "psf_center");
  const Profile galaxy = metacal_stamp(image, scale, options.center, "image");
  const Profile star = metacal_stamp(psf, psf_scale, options.psf_center, "psf");
  const Profile deconvolved = galaxy.deconvolve(star, {options.floor});
  std::optional<Profile> noise;
  if (options.noise) {
    require(options.noise->shape == image.shape, "noise must have the image's shape");
    require_finite_pixels(*options.noise, "noise");  // Before the turn moves the first bad one.
    noise = metacal_stamp(turned(*options.noise), scale, std::nullopt, "noise")
                .deconvolve(star, {options.floor});
  }
  const Profile target =
      (options.target ? *options.target : default_metacal_target(star, psf_scale))
          .dilate(1 + 2 * options.step);

  DrawOptions settings;
  settings.accuracy = options.accuracy;
  settings.threads = options.threads;
  std::set<std::string> warnings;
  const auto render = [&](const Profile& profile, Shape shape, const Matrix& pixel,
                          std::optional<Point> center, Experience& known) {
    Image result(checked_image_shape(shape));
    settings.center = center;
    const Plan plan = draw(model_of(profile), result, pixel, settings, known);
    warnings.insert(plan.warnings.begin(), plan.warnings.end());
    return result;
  };
  // What the first image teaches the planner is handed on, so all five share their transforms.
  Experience of_target, of_image, of_noise;
  MetacalResult result{{}, render(target, psf.shape, psf_scale, options.psf_center, of_target)};
  const double g = options.step;
  for (const auto& [name, shear] : {std::pair{"noshear", Point{0, 0}},
                                    {"1p", {g, 0}},
                                    {"1m", {-g, 0}},
                                    {"2p", {0, g}},
                                    {"2m", {0, -g}}}) {
    Image sheared = render(deconvolved.shear(shear.x, shear.y).convolve(target), image.shape, scale,
                           options.center, of_image);
    if (noise) {
      const View<double> sum = turned(View<double>(sheared));
      const Image extra = render(noise->shear(shear.x, shear.y).convolve(target), sum.shape, scale,
                                 std::nullopt, of_noise);
      for (Index y = 0; y < sum.shape.ny; ++y) {
        for (Index x = 0; x < sum.shape.nx; ++x) sum(y, x) += extra(y, x);
      }
    }
    result.images.emplace(name, std::move(sheared));
  }
  if (options.on_warning) std::for_each(warnings.begin(), warnings.end(), options.on_warning);
  return result;
}

}  // namespace kresample
