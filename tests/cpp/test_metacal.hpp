// Metacalibration.
#pragma once

#include "images.hpp"

TEST(metacal_counts_the_pixel_once) {
  const kr::Image psf = gaussian_image({25, 25}, 1.6);
  kr::MetacalOptions options;
  options.fade = 0;  // A fade would dim the faintest frequencies of a point.
  const kr::MetacalResult result = kr::metacal(psf, psf, 0.2, options);
  CHECK_NEAR(mismatch(result.images.at("noshear"), result.psf), 0, 2e-5);
  const double sigma = 1.6 * std::sqrt(std::log(0.009) / std::log(0.03)) * 1.02;
  // The kernel's ripple moves the frequency that sets the default target a little.
  CHECK_NEAR(mismatch(result.psf, gaussian_image({25, 25}, sigma)), 0, 1e-3);
}

TEST(metacal_shears_a_gaussian) {
  const double g = 0.05, galaxy = 2.5 * 2.5 - 1.5 * 1.5, target = std::pow(2.4 * (1 + 2 * g), 2);
  kr::MetacalOptions options;
  options.step = g;
  options.target = kr::Gaussian::from_sigma(2.4);
  const kr::MetacalResult result =
      kr::metacal(gaussian_image({40, 41}, 2.5), gaussian_image({25, 25}, 1.5), 1, options);
  CHECK(result.images.size() == 5);
  const auto compare = [&](const char* name, double shear, double angle) {
    const double along = galaxy * (1 + shear) / (1 - shear) + target;
    const double across = galaxy * (1 - shear) / (1 + shear) + target;
    const kr::Image expected = sampled({40, 41}, [&](kr::Point at) {
      const double x = std::cos(angle) * at.x + std::sin(angle) * at.y;
      const double y = std::cos(angle) * at.y - std::sin(angle) * at.x;
      return gaussian({x / std::sqrt(along), y / std::sqrt(across)}, 1) / std::sqrt(along * across);
    });
    CHECK_NEAR(mismatch(result.images.at(name), expected), 0, 1e-5);
  };
  compare("noshear", 0, 0);
  compare("1p", g, 0);
  compare("1m", -g, 0);
  compare("2p", g, pi / 4);
  compare("2m", -g, pi / 4);
}

TEST(metacal_shears_the_noise_the_other_way) {
  // Under a round PSF, turning, shearing and turning back is the opposite shear.
  const kr::Image noise = noise_image({14, 17}, 9), psf = gaussian_image({17, 17}, 1.2);
  kr::MetacalOptions options;
  options.target = kr::Gaussian::from_sigma(2);
  const kr::MetacalResult plain = kr::metacal(noise, psf, 1, options);
  options.noise = noise;
  const kr::MetacalResult added = kr::metacal(kr::Image({14, 17}), psf, 1, options);
  CHECK_NEAR(mismatch(added.images.at("1p"), plain.images.at("1m")), 0, 2e-5);
  CHECK_NEAR(mismatch(added.images.at("2m"), plain.images.at("2p")), 0, 2e-5);
}

TEST(metacal_chooses_a_fade_unless_a_floor_is_set) {
  const kr::Image psf = gaussian_image({25, 25}, 1.2);
  kr::MetacalOptions options;
  options.types = {"1m"};

  CHECK(kr::metacal(psf, psf, 1, options).fade == 1e-3);
  options.floor = 2e-6;
  CHECK(kr::metacal(psf, psf, 1, options).fade == 0);
  options.fade = 2e-3;
  CHECK(kr::metacal(psf, psf, 1, options).fade == 2e-3);
  const kr::MetacalResult result = kr::metacal(psf, psf, 1, options);
  CHECK(result.images.size() == 1 && result.images.count("1m") == 1);
  CHECK(result.psf.shape() == psf.shape());
}

TEST(metacal_has_named_targets) {
  const kr::Image psf = gaussian_image({25, 26}, 2);
  kr::MetacalOptions options;
  options.fade = 0;
  options.target = "fitgauss";
  const kr::MetacalResult fitted = kr::metacal(psf, psf, 1, options);
  CHECK_NEAR(mismatch(fitted.psfs.at("2p"), gaussian_image({25, 26}, 2.04)), 0, 1e-5);
  options.target = "dilate";
  CHECK(kr::metacal(psf, psf, 1, options).images.size() == 9);
  options.target = kr::Gaussian::from_sigma(3);
  CHECK(kr::metacal(psf, psf, 1, options).images.size() == 5);
  options.target = "wider";
  CHECK_REJECTS("unknown name", kr::metacal(psf, psf, 1, options));
}

TEST(metacal_adds_minimal_noise) {
  // The sum of the squares of a response to one pixel is the variance for white noise.
  kr::Image point({45, 50});
  point(22, 25) = 1;
  const kr::Image psf = gaussian_image({25, 25}, 1.5), zeros({45, 50});
  const auto variance = [](const kr::Image& image) {
    double sum = 0;
    for (int i = 0; i < 45 * 50; ++i) sum += image.data()[i] * image.data()[i];
    return sum;
  };
  const double before = variance(kr::metacal(point, psf, 1).images.at("noshear"));
  kr::MetacalOptions options;
  options.noise = point;
  options.correction = "minimal";
  const kr::MetacalResult result = kr::metacal(zeros, psf, 1, options);
  CHECK(result.variance_factor > 1.02 && result.variance_factor < 1.1);
  CHECK_NEAR(1 + variance(result.noises.at("noshear")) / before, result.variance_factor, 1e-3);
}
