// A program that was written for version 0.1.0. It changes only by the steps in CHANGELOG.md.
#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "images.hpp"

TEST(released_structs_keep_the_order_of_their_fields) {
  const kr::StampOptions stamp{kr::Point{1, 2}, "cubic", kr::Kernel("quintic"), 6.0};
  CHECK(stamp.center.value_or(kr::Point{}).y == 2);
  CHECK(stamp.x_kernel == "cubic" && stamp.k_kernel == kr::kernel("quintic") && stamp.pad == 6.0);
  const kr::DeconvolveOptions deconvolve{1e-3, 0.8};
  CHECK(deconvolve.floor == 1e-3 && deconvolve.band_limit == 0.8);
  const kr::DrawOptions draw{true, kr::Point{1, 2}, 1e-4, kr::Shape{8, 9}, 3, nullptr};
  CHECK(draw.pixel && draw.center && draw.accuracy == 1e-4 && draw.threads == 3);
  CHECK(draw.fft_size == kr::Shape(8, 9) && !draw.on_warning);
  const kr::MetacalOptions metacal{kr::Gaussian::from_sigma(1),
                                   0.02,
                                   std::nullopt,
                                   kr::Matrix(2),
                                   kr::Point{1, 2},
                                   std::nullopt,
                                   1e-3,
                                   1e-4,
                                   3,
                                   nullptr};
  CHECK(metacal.step == 0.02 && !metacal.noise && metacal.psf_scale == kr::Matrix(2));
  CHECK(metacal.psf_center && !metacal.center && metacal.accuracy == 1e-4 && metacal.threads == 3);
  const double floor = metacal.floor.value_or(0);
  const std::optional<kr::Profile> target = metacal.target;
  CHECK(floor == 1e-3 && target);
  const kr::Limits limits{100, 200};
  CHECK(limits.max_fft_size == 100 && limits.max_points == 200);
  const kr::StampPlan use{"auto", 6, 2, {8, 9}, true};
  const kr::Ghost ghost{0, {1, 2}, {3, 4}, 0.5, true, false, true};
  const kr::Plan plan{"fourier", {8, 9}, {1, 2}, 40, {use}, 5, 1e-6, 2e-6, 3e-6, {ghost}, {"note"}};
  CHECK(use.k_kernel == "auto" && use.width == 6 && use.pad == 2 && use.dft_size.nx == 9);
  CHECK(ghost.stamp == 0 && ghost.offset.y == 2 && ghost.position.y == 4 && ghost.amplitude == 0.5);
  CHECK(use.deconvolved && ghost.folded && !ghost.on_window && ghost.on_source);
  CHECK(plan.method == "fourier" && plan.fft_size.nx == 9 && plan.band.y == 2 && plan.points == 40);
  CHECK(plan.peak == 5 && plan.interpolation_error == 1e-6 && plan.band_error == 2e-6);
  CHECK(plan.folding_error == 3e-6 && plan.stamps.size() == 1 && plan.ghosts.size() == 1);
  CHECK(plan.warnings.at(0) == "note");
  CHECK(kr::LimitError("too large").what() == std::string("too large"));
}

TEST(released_calls_keep_their_meaning) {
  kr::set_planner_lock(kr::PlannerLock([](const std::function<void()>& work) { work(); }));
  kr::set_limits(kr::get_limits());
  const kr::Image image = gaussian_image({21, 21}, 2), psf = gaussian_image({13, 13}, 1.2);
  const kr::Profile round = kr::Gaussian::from_fwhm(2 * std::sqrt(8 * std::log(2.0)));
  const kr::Profile same = round.shear(0.1, 0)
                               .shear(-0.1, 0)
                               .rotate(kr::radians(1))
                               .shift(0, 0)
                               .dilate(2)
                               .distort({0.25, 0, 0, 0.25})
                               .magnify(4)
                               .with_flux(1);
  const kr::DrawOptions at_points = strictly();
  CHECK_NEAR(mismatch(same.draw({21, 21}, 1, at_points), image), 0, 1e-5);

  kr::Image out({21, 21});
  const kr::Plan plan = same.draw_into({out.data(), {21, 21}, 21, 1}, 1, at_points);
  CHECK(plan.method == same.plan({21, 21}, 1, at_points).method);
  CHECK_NEAR(mismatch(out, image), 0, 1e-5);
  std::optional<kr::Job> job = kr::Job{same.with_flux(2), out};
  kr::draw_many(kr::JobSource([&] { return std::exchange(job, std::nullopt); }), 1);
  CHECK_NEAR(sum(out), 2, 1e-3);
  CHECK_NEAR(mismatch(kr::draw_many(std::vector{same}, {21, 21}, 1, at_points).at(0), image), 0,
             1e-5);

  const float pixels[] = {1, 2, 3, 4};
  const kr::Stamp stamp(kr::View<const float>(pixels, {2, 2}), 1, {});
  CHECK_NEAR(stamp.draw()(1, 0), 3, 1e-12);
  const double x = 0.5, zero = 0;
  double value = 0;
  stamp.sample(&x, &x, 1, &value);
  CHECK_NEAR(value + stamp.sample(-0.5, -0.5), 5, 1e-12);
  std::complex<double> transform;
  stamp.fourier(&zero, &zero, 1, &transform, 1e-6, kr::WarningHandler());
  CHECK_NEAR((transform + stamp.fourier(0, 0)).real(), 20, 2e-4);
  const kr::Profile blur = kr::Moffat(3, 1).convolve(kr::Kolmogorov(1)).convolve(kr::Airy(1, 0.3));
  CHECK_NEAR(stamp.deconvolve(blur.with_flux(2), {1e-3, std::nullopt}).flux(), 5, 1e-12);

  const kr::MetacalResult result = kr::metacal(image, psf, 1, {});
  CHECK(result.images.size() == 5);
  CHECK_NEAR(sum(result.images.at("1p")), sum(result.psf), 1e-2);

  const kr::Kernel linear = kr::kernel("linear");
  CHECK(linear.name() == "linear" && linear.points() == 2 && linear(0.25) == 0.75);
  CHECK_NEAR(linear.fourier(0.5) + linear.multiplicative_error(0.5), 1, 1e-12);
  CHECK_NEAR(linear.ghost(-0.5), 4 / (pi * pi), 1e-12);
  CHECK_NEAR(std::abs(linear.error(0, 0.3)) + linear.background_error(0.3), 0, 1e-12);
  CHECK(linear.max_error(4) > 0 && linear.u_max() > 1);
}
