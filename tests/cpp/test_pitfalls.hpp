// The kinds of fault that users of resampling codes meet.
#pragma once

#include <limits>
#include <vector>

#include "oracle.hpp"

TEST(a_scale_may_swap_the_axes) {
  const kr::Image image = kr::Gaussian::from_sigma(2)
                              .deconvolve(kr::Gaussian::from_sigma(1))
                              .convolve(kr::Gaussian::from_sigma(1.1))
                              .draw({25, 25}, {0, 0.5, 0.5, 0}, strictly(1e-7));
  CHECK_NEAR(image(12, 12), 0.00945101, 5e-9);
}

TEST(a_flip_reverses_the_columns) {
  const kr::Image image = lopsided_image({31, 32});
  for (const kr::Profile& profile : {kr::Profile(kr::Stamp(image)), reconvolved(image)}) {
    const kr::Image plain = profile.draw(strictly(1e-8));
    const kr::Image reversed =
        tabulate({31, 32}, [&](Index y, Index x) { return plain(y, 31 - x); });
    CHECK_NEAR(mismatch(profile.distort({-1, 0, 0, 1}).draw(strictly(1e-8)), reversed), 0, 2e-8);
  }
}

TEST(the_centroid_is_at_the_center) {
  for (const Index side : {50, 51}) {
    for (const double offset : {0.0, 0.5, -0.5, 1.0, -1.0}) {
      const kr::Point center = middle_of({side, side}) + kr::Point{offset, -offset};
      kr::DrawOptions options = strictly();
      options.center = center;
      const kr::Image image = kr::Gaussian::from_sigma(3).draw({side, side}, 1, options);
      for (const int axis : {0, 1}) {
        const auto moment = [&](Index y, Index x) { return image(y, x) * double(axis ? y : x); };
        CHECK_NEAR(sum(tabulate(image.shape(), moment)) / sum(image), center[axis], 1e-4);
      }
    }
  }
}

TEST(a_source_off_the_grid_leaves_zeros) {
  const kr::Image image = lopsided_image({31, 32});
  for (const kr::Profile& profile : std::vector<kr::Profile>{kr::Stamp(image), reconvolved(image),
                                                             kr::Gaussian::from_sigma(2)}) {
    kr::Image out = filled({20, 20}, 3);
    const kr::Plan plan = profile.shift(1000, 0).draw_into(out, 1, strictly());
    CHECK(peak(out) == 0);
    CHECK(plan.fft_size.nx < 1000);  // The period need not reach the source.
  }
}

TEST(a_tiny_source_keeps_its_flux) {
  kr::DrawOptions options = strictly();
  options.pixel = true;
  const auto flux = [&](double fwhm) {
    return sum(kr::Gaussian::from_fwhm(fwhm).draw({90, 90}, 0.2, options));
  };
  CHECK_NEAR(flux(1e-2), 1, 1e-5);
  CHECK_NEAR(flux(1e-6), 1, 1e-5);
}

TEST(zeros_in_the_psf_are_harmless) {
  const auto binomial = [](kr::Point at) {
    return (2 - std::abs(at.x)) * (2 - std::abs(at.y)) / 16;
  };
  const kr::Image psf = sampled({3, 3}, binomial);
  const kr::Image input = sampled({33, 33}, [&](kr::Point at) {
    return sum(
        sampled({3, 3}, [&](kr::Point step) { return binomial(step) * gaussian(at - step, 2); }));
  });
  kr::DeconvolveOptions whole_band;
  whole_band.band_limit = std::nullopt;
  const kr::Profile profile =
      kr::Stamp(input).deconvolve(kr::Stamp(psf), whole_band).convolve(kr::Stamp(psf));
  CHECK_NEAR(mismatch(profile.draw(strictly()), input), 0, 1e-5);
}

TEST(flux_may_be_zero_or_negative) {
  CHECK(peak(reconvolved(kr::Image({16, 16})).draw(strictly())) == 0);

  const auto negated = [](const kr::Image& image) {
    return tabulate(image.shape(), [&](Index y, Index x) { return -image(y, x); });
  };
  const kr::Image image = lopsided_image({31, 32});
  CHECK_NEAR(mismatch(reconvolved(negated(image)).draw(strictly()),
                      negated(reconvolved(image).draw(strictly()))),
             0, 1e-14);

  const kr::Image noise = noise_image({12, 12}, 7);
  const kr::Image zero_sum =
      tabulate({12, 12}, [&](Index y, Index x) { return noise(y, x) - noise(x, y); });
  const kr::Profile blurred = kr::Stamp(zero_sum).convolve(kr::Gaussian::from_sigma(1.3));
  const kr::Image expected =
      sampled({12, 12}, [&](kr::Point at) { return oracle::blurred(zero_sum, 1.3, at); });
  CHECK_NEAR(mismatch(blurred.draw(strictly()), expected), 0, 1e-5);
}

TEST(pixels_hold_flux_at_any_scale) {
  const kr::Stamp stamp(gaussian_image({64, 64}, 5), 0.2);
  CHECK_NEAR(sum(stamp.draw({64, 64}, 0.2, strictly())), 1, 1e-8);
  CHECK_NEAR(sum(stamp.draw({128, 128}, 0.1, strictly())), 1, 1e-8);
}

TEST(a_shifted_background_stays_flat) {
  for (const kr::Kernel kernel :
       {"nearest", "linear", "cubic", "quintic", "lanczos3", "lanczos7"}) {
    const kr::Stamp ones(filled({32, 32}, 1), 1, with_x_kernel(kernel));
    CHECK_NEAR(mismatch(ones.shift(0.5, 0.5).draw({12, 12}, 1, strictly()), filled({12, 12}, 1)), 0,
               1e-13);
  }
}

TEST(any_layout_reads_as_its_copy) {
  const kr::Image image = noise_image({14, 18}, 8);
  const double* pixels = image.data();
  const auto compare = [](const auto& view) {
    const kr::Image copy = tabulate(view.shape, view);
    CHECK(same_bits(kr::Stamp(view).shear(0.1, 0).draw(), kr::Stamp(copy).shear(0.1, 0).draw()));
  };
  using View = kr::View<const double>;
  compare(View(pixels, {18, 14}, 1, 18));
  compare(View(pixels + Index{13} * 18, {14, 18}, -18, 1));
  compare(View(pixels + 17, {14, 18}, 18, -1));
  compare(View(pixels, {7, 9}, 36, 2));
  const std::vector<float> singles(pixels, pixels + pixel_count(image));
  compare(kr::View<const float>(singles.data(), {14, 18}));
}

TEST(a_strided_output_is_filled_and_no_more) {
  const kr::Image image = lopsided_image({31, 32});
  for (const kr::Profile& profile : {kr::Profile(kr::Stamp(image)), reconvolved(image)}) {
    kr::Image canvas = filled({22, 9}, 3), expected = canvas;
    profile.draw_into({&canvas(20, 1), {7, 10}, 1, -18}, 1);
    const kr::Image plain = profile.draw({7, 10}, 1);
    for (Index y = 0; y < 7; ++y) {
      for (Index x = 0; x < 10; ++x) expected(20 - 2 * x, 1 + y) = plain(y, x);
    }
    CHECK(same_bits(canvas, expected));
  }
}

TEST(a_stamp_keeps_its_own_pixels) {
  kr::Image image = filled({4, 4}, 1);
  const kr::Stamp stamp(image);
  image(1, 1) = 100;
  CHECK_NEAR(mismatch(stamp.draw(), filled({4, 4}, 1)), 0, 1e-14);
}

TEST(bad_pixels_are_counted_and_placed) {
  kr::Image image = filled({6, 7}, 1);
  image(4, 1) = std::numeric_limits<double>::infinity();
  CHECK_REJECTS("1 pixel", kr::Stamp(image));
  image(2, 6) = std::numeric_limits<double>::quiet_NaN();
  CHECK_REJECTS("2 pixels", kr::Stamp(image));
  CHECK_REJECTS("[2, 6]", kr::Stamp(image));
}

TEST(a_formula_is_integrated_over_the_pixel_by_default) {
  const kr::Profile tiny = kr::Gaussian::from_sigma(0.01);
  CHECK_NEAR(tiny.draw({5, 5}, 0.2)(2, 2), 1, 1e-5);
}

TEST(an_image_holds_its_pixel_by_default) {
  const kr::Image image = lopsided_image({31, 32});
  CHECK_NEAR(mismatch(kr::Stamp(image).draw(), image), 0, 1e-5);
}

TEST(matching_psfs_gives_the_image_under_the_new_one) {
  const auto blob = [](Index side, double sigma) {
    return sampled({side, side}, [&](kr::Point at) { return gaussian(at, sigma); });
  };
  const kr::Image matched = kr::match_psf(blob(48, 2.5), blob(25, 1.5), blob(25, 2));
  CHECK_NEAR(mismatch(matched, blob(48, std::sqrt(2.5 * 2.5 - 1.5 * 1.5 + 2 * 2))), 0, 1e-4);
}
