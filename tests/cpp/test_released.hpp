// What the docs of version 0.1.0 showed. This program changes only by the steps in CHANGELOG.md.
#pragma once

#include <algorithm>
#include <complex>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "images.hpp"

TEST(released_options_and_results_keep_their_fields) {
  kr::StampOptions stamp_options;
  stamp_options.center = kr::Point{9, 10};
  stamp_options.x_kernel = "cubic";
  stamp_options.k_kernel = kr::Kernel("quintic");
  stamp_options.pad = 6;
  const kr::Image image = gaussian_image({21, 21}, 2), psf = gaussian_image({13, 13}, 1.2);
  const kr::Stamp stamp(image, 1, stamp_options);
  CHECK_NEAR(stamp.centroid().x, 1, 1e-9);

  kr::DeconvolveOptions deconvolve;
  deconvolve.floor = 1e-3;
  deconvolve.band_limit = 0.8;
  CHECK_NEAR(stamp.deconvolve(kr::Stamp(psf), deconvolve).flux(), sum(image) / sum(psf), 1e-12);

  kr::DrawOptions draw;
  draw.pixel = true;
  draw.center = kr::Point{1, 2};
  draw.accuracy = 1e-4;
  draw.fft_size = kr::Shape{64, 72};
  draw.threads = 3;
  draw.on_warning = nullptr;
  const kr::Plan plan = stamp.shear(0.1, 0).plan({21, 21}, 1, draw);
  CHECK(plan.method == "fourier" && plan.fft_size == kr::Shape(64, 72) && plan.points > 0);
  CHECK(plan.band.x > 0 && plan.peak > 0);
  CHECK(plan.warnings.at(0).find("ghosts") != std::string::npos);  // This period folds them back.
  CHECK(plan.interpolation_error + plan.band_error + plan.folding_error <= 1e-4);
  const kr::StampPlan& use = plan.stamps.at(0);
  CHECK(use.k_kernel == "quintic" && use.width == 6 && use.pad >= 6 && use.dft_size.nx >= 126);
  CHECK(!use.deconvolved);
  const kr::Ghost& ghost = plan.ghosts.at(0);
  CHECK(ghost.stamp == 0 && ghost.amplitude > 0 && std::hypot(ghost.offset.x, ghost.offset.y) > 99);
  CHECK(ghost.folded && std::abs(ghost.position.x) < 99);
  CHECK(std::any_of(plan.ghosts.begin(), plan.ghosts.end(),
                    [](const kr::Ghost& each) { return each.on_window && each.on_source; }));

  kr::MetacalOptions metacal;
  metacal.target = kr::Gaussian::from_sigma(2);
  metacal.step = 0.02;
  metacal.noise = std::nullopt;
  metacal.psf_scale = kr::Matrix(1);
  metacal.psf_center = kr::Point{6, 6};
  metacal.center = kr::Point{10, 10};
  metacal.floor = 1e-3;
  metacal.accuracy = 1e-4;
  metacal.threads = 3;
  metacal.on_warning = nullptr;
  CHECK_NEAR(mismatch(kr::metacal(image, psf, 1, metacal).psf, gaussian_image({13, 13}, 2.08)), 0,
             1e-4);

  const kr::Limits limits = kr::get_limits();
  CHECK(limits.max_fft_size == 16384 && limits.max_points == 2e9);
  std::string limit;
  try {
    stamp.draw({20000, 20000}, 1);
  } catch (const kr::LimitError& error) {
    if (!error.cause().empty() && !error.remedy().empty()) limit = error.limit();
  }
  CHECK(limit == "max_fft_size");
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
