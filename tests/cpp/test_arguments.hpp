// Bad arguments are named, and limits come before the work.
#pragma once

#include <limits>

#include "images.hpp"

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// Sets limits from another translation unit.
void set_limits_elsewhere(const kr::Limits& limits);

TEST(bad_sources_are_rejected) {
  const kr::Image image = filled({4, 4}, 1);
  CHECK_REJECTS("shape", kr::Image({0, 3}));
  CHECK_REJECTS("array", kr::Stamp(kr::View<const double>(image.data(), {4, 0})));
  CHECK_REJECTS("scale", kr::Stamp(image, 0));
  CHECK_REJECTS("scale", kr::Stamp(image, {1, 2, 2, 4}));
  kr::StampOptions options;
  options.pad = 0.5;
  CHECK_REJECTS("pad", kr::Stamp(image, 1, options));
  options = {};
  options.center = kr::Point{not_a_number, 0};
  CHECK_REJECTS("center", kr::Stamp(image, 1, options));
  CHECK_REJECTS("sigma", kr::Gaussian::from_sigma(0));
  CHECK_REJECTS("fwhm", kr::Gaussian::from_fwhm(-1));
  CHECK_REJECTS("beta", kr::Moffat(1, 1));
  CHECK_REJECTS("fwhm", kr::Kolmogorov(not_a_number));
  CHECK_REJECTS("obscuration", kr::Airy(1, 1));
  CHECK_REJECTS("unknown kernel", kr::kernel("lanczos33"));
  CHECK_REJECTS("pad", kr::kernel("cubic").max_error(0));
}

TEST(bad_transformations_are_rejected) {
  const kr::Profile profile = kr::Gaussian::from_sigma(1);
  const kr::Stamp blank(kr::Image({4, 4}));
  CHECK_REJECTS("|g| < 1", profile.shear(0.6, 0.8));
  CHECK_REJECTS("g2", profile.shear(0, not_a_number));
  CHECK_REJECTS("degrees", kr::degrees(not_a_number));
  CHECK_REJECTS("dx", profile.shift(not_a_number, 0));
  CHECK_REJECTS("factor", profile.dilate(0));
  CHECK_REJECTS("mu", profile.magnify(-1));
  CHECK_REJECTS("matrix", profile.distort({1, 1, 1, 1}));
  CHECK_REJECTS("zero flux", blank.with_flux(1));
  CHECK_REJECTS("psf has zero flux", profile.deconvolve(blank));
  CHECK_REJECTS("floor", profile.deconvolve(profile, {-1, 1.0}));
  CHECK_REJECTS("band_limit", profile.deconvolve(profile, {1e-6, 0.0}));
}

TEST(bad_requests_are_rejected) {
  const kr::Profile profile = kr::Gaussian::from_sigma(1);
  CHECK_REJECTS("shape", profile.draw());
  CHECK_REJECTS("shape", profile.draw({-1, 4}, 1));
  CHECK_REJECTS("scale", profile.draw({4, 4}, not_a_number));
  CHECK_REJECTS("accuracy", profile.draw({4, 4}, 1, strictly(1e-11)));
  CHECK_REJECTS("accuracy", profile.fourier(0, 0, 0.1));
  CHECK_REJECTS("u must be finite", profile.fourier(not_a_number, 0));
  CHECK_REJECTS("out", profile.draw_into(kr::View<double>(nullptr, {4, 4}), 1));
  CHECK_REJECTS("one stamp", profile.convolve(profile).sample(0, 0));
  kr::DrawOptions options;
  options.threads = 0;
  CHECK_REJECTS("threads", profile.draw({4, 4}, 1, options));
  options = {};
  options.fft_size = kr::Shape{3, 8};
  CHECK_REJECTS("fft_size", profile.draw({4, 4}, 1, options));
  CHECK_REJECTS("lock", kr::set_planner_lock(nullptr));
}

TEST(bad_metacal_inputs_are_rejected) {
  const kr::Image image = gaussian_image({9, 9}, 1), other({9, 8});
  CHECK_REJECTS("psf has zero flux", kr::metacal(image, other, 1));
  kr::MetacalOptions options;
  options.noise = other;
  CHECK_REJECTS("noise", kr::metacal(image, image, 1, options));
  options = {};
  options.step = 0;
  CHECK_REJECTS("step", kr::metacal(image, image, 1, options));
}

TEST(limits_come_before_a_huge_allocation) {
  const kr::Profile profile = kr::Gaussian::from_sigma(1);
  CHECK_THROWS(kr::LimitError, "max_fft_size", profile.draw({1 << 24, 1 << 24}, 1));
  CHECK_THROWS(kr::LimitError, "set_limits",
               profile.convolve(kr::Pixel(1e7)).convolve(profile).draw({8, 8}, 1, strictly()));
  kr::StampOptions options = with_k_kernel("quintic");
  options.pad = 1e6;
  CHECK_THROWS(kr::LimitError, "max_fft_size",
               kr::Stamp(filled({8, 8}, 1), 1, options).convolve(profile).draw());
}

TEST(limits_hold_for_the_whole_program) {
  const kr::Limits usual = kr::get_limits();
  const kr::Profile profile = reconvolved(lopsided_image({31, 32}));
  set_limits_elsewhere({16, usual.max_points});
  CHECK_THROWS(kr::LimitError, "max_fft_size", profile.draw());
  set_limits_elsewhere({usual.max_fft_size, 10});
  CHECK_THROWS(kr::LimitError, "max_points", profile.draw());
  CHECK_REJECTS("max_points", kr::set_limits({16, 0}));
  kr::set_limits(usual);
  CHECK(peak(profile.draw(strictly())) > 0);
}
