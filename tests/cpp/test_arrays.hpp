// Arrays of profiles, and the other ways to shear one.
#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

#include "images.hpp"

TEST(an_array_takes_a_scale_and_a_center_for_each) {
  const kr::Shape shape(9, 11);
  const std::vector<double> sigmas{1.5, 3, 0.2};
  const kr::Profiles blobs(3, [&](Index i) { return kr::Gaussian::from_sigma(sigmas[i]); });
  const std::vector<kr::Matrix> scales{1, 2, 0.1};
  kr::BatchOptions options(strictly());
  const std::vector<kr::Point> centers{{2, 3}, {5.5, 4}, {7, 1}};
  options.centers = centers;
  std::vector<float> cube(3 * shape.ny * shape.nx);
  const auto out = [&](Index i) { return kr::View<float>(&cube[i * shape.ny * shape.nx], shape); };
  blobs.draw_into(out, scales, options);
  for (Index i = 0; i < 3; ++i) {
    const double sigma = sigmas[i] / scales[i].xx;
    const double exact = gaussian(kr::Point{4, 2} - centers[i], sigma);
    CHECK(std::abs(out(i)(2, 4) - exact) <= 1e-5 * gaussian({}, sigma));
  }
  CHECK_THROWS(std::invalid_argument, "scale has 2", blobs.draw(shape, std::vector<kr::Matrix>(2)));
  CHECK_THROWS(std::invalid_argument, "index 3", blobs[3]);
}

TEST(an_array_names_the_profile_that_cannot_be_made) {
  const kr::Profiles blobs(6, [](Index i) { return kr::Gaussian::from_sigma(double(3 - i)); });
  CHECK_THROWS(std::invalid_argument, "profile 3: sigma", blobs.draw({8, 8}, 1));
  CHECK_THROWS(std::invalid_argument, "profile 3: sigma", blobs.sum());
}

TEST(stamps_on_one_grid_add_up_to_one) {
  const kr::Image a = lopsided_image({9, 11}), b = noise_image({9, 11}, 1);
  const std::vector<double> weights{2, -1e-3};
  const kr::Profile both = kr::weighted_sum({kr::Stamp(a), kr::Stamp(b)}, weights.data());
  CHECK(std::abs(both.draw()(3, 10) - (2 * a(3, 10) - 1e-3 * b(3, 10))) < 1e-14);
  CHECK(both.convolve(kr::Gaussian::from_sigma(1)).plan({8, 8}, 1).stamps.size() == 1);
}

TEST(shears_move_the_centroid) {
  const kr::Profile moved = kr::Gaussian::from_sigma(1).shift(1, 0);
  // An axis ratio of 1/4 is a distortion of 15/17 and a reduced shear of 3/5.
  for (const kr::Profile& stretched :
       {moved.shear_q(0.25, kr::degrees(180)), moved.shear_e(15.0 / 17, 0), moved.lens(0.6, 0, 1)})
    CHECK(std::abs(stretched.centroid().x - 2) + std::abs(stretched.centroid().y) < 1e-14);
  // 99.5% of a Gaussian lie within 3.02 sigma on both axes.
  const Index side = kr::Gaussian::from_sigma(1).shape_for(0.1).nx;
  CHECK(side >= 62 && side <= 76);
}
