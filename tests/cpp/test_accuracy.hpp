// Drawing, transforming and sampling, against closed forms and brute force.
#pragma once

#include <vector>

#include "oracle.hpp"

TEST(a_noisy_stamp_is_drawn_to_each_accuracy) {
  const kr::Matrix map(1.1, 0.3, 0.2, -0.8), scale(0.9, 0.1, -0.05, 1.0);
  const kr::Point shift{0.7, -1.2};
  for (const kr::Shape shape : {kr::Shape{9, 12}, {1, 7}}) {
    const kr::Image image = noise_image(shape, 1);
    const kr::Image expected = sampled({20, 23}, [&](kr::Point at) {
      return oracle::blurred(image, 1.3, map.inverse() * (scale * at - shift)) *
             std::abs(scale.determinant() / map.determinant());
    });
    const kr::Profile profile = kr::Stamp(image)
                                    .convolve(kr::Gaussian::from_sigma(1.3))
                                    .distort(map)
                                    .shift(shift.x, shift.y);
    for (const double accuracy : {1e-2, 1e-5, 1e-8, 1e-10}) {
      CHECK_NEAR(mismatch(profile.draw({20, 23}, scale, strictly(accuracy)), expected), 0,
                 accuracy);
    }
  }
}

TEST(transformations_follow_the_conventions) {
  const double g1 = 0.3, g2 = -0.2, mu = 1.44, norm = std::sqrt(1 - g1 * g1 - g2 * g2);
  const kr::Profile profile = kr::Gaussian::from_sigma(1.5)
                                  .shift(2, 0)
                                  .shear(g1, g2)
                                  .rotate(kr::degrees(30))
                                  .magnify(mu)
                                  .dilate(0.5);
  const kr::Image expected = sampled({24, 27}, [&](kr::Point pixel) {
    const kr::Point at = (0.5 / (0.5 * std::sqrt(mu))) * pixel;
    const double c = std::sqrt(0.75), x = c * at.x + 0.5 * at.y, y = c * at.y - 0.5 * at.x;
    return gaussian({((1 - g1) * x - g2 * y) / norm - 2, ((1 + g1) * y - g2 * x) / norm}, 1.5);
  });
  CHECK_NEAR(profile.flux(), mu, 1e-15);
  CHECK_NEAR(mismatch(profile.draw({24, 27}, 0.5, strictly(1e-9)), expected), 0, 1e-9);
}

TEST(the_pixel_is_integrated_over) {
  const auto share = [](double at) {
    return (std::erf((at + 0.5) / std::sqrt(2.0)) - std::erf((at - 0.5) / std::sqrt(2.0))) / 2;
  };
  const kr::Image expected =
      sampled({11, 12}, [&](kr::Point at) { return 3 * share(at.x) * share(at.y); });
  kr::DrawOptions options = strictly(1e-9);
  options.pixel = true;
  const kr::Profile profile = kr::Gaussian::from_sigma(0.2).with_flux(3);
  CHECK_NEAR(mismatch(profile.draw({11, 12}, 0.2, options), expected), 0, 1e-9);
}

TEST(analytic_psfs_have_their_shapes) {
  const double core = 4 / (std::pow(2, 1 / 3.5) - 1);  // The squared radius, for FWHM 4.
  const kr::Image moffat = sampled({15, 15}, [&](kr::Point at) {
    return 2.5 / (pi * core) * std::pow(1 + (at.x * at.x + at.y * at.y) / core, -3.5);
  });
  CHECK_NEAR(mismatch(kr::Moffat(3.5, 4).draw({15, 15}, 1, strictly()), moffat), 0, 1e-5);

  for (const kr::Profile& psf :
       std::vector<kr::Profile>{kr::Gaussian::from_fwhm(4), kr::Kolmogorov(4)}) {
    const kr::Image image = psf.draw({9, 9}, 1, strictly(1e-4));
    CHECK_NEAR(image(4, 6) / image(4, 4), 0.5, 1.5e-4);
  }

  // The overlap of two pupils whose centres are half a diameter apart.
  CHECK_NEAR(kr::Airy(2).fourier(0.25, 0).real(), 2.0 / 3 - std::sqrt(0.75) / pi, 1e-5);
  CHECK_NEAR(std::abs(kr::Airy(2, 0.3).fourier(0.4, 0.31)), 0, 1e-15);
}

TEST(deconvolution_subtracts_variances) {
  const kr::Profile profile = kr::Stamp(gaussian_image({41, 40}, 2.5))
                                  .deconvolve(kr::Stamp(gaussian_image({25, 25}, 1.5)))
                                  .convolve(kr::Gaussian::from_sigma(3));
  const kr::Image expected = gaussian_image({32, 32}, std::sqrt(2.5 * 2.5 - 1.5 * 1.5 + 9));
  CHECK_NEAR(mismatch(profile.draw({32, 32}, 1, strictly(1e-7)), expected), 0, 1e-7);
}

TEST(fourier_equals_the_direct_sum) {
  const kr::Image image = noise_image({10, 13}, 2), u = noise_image({1, 37}, 3),
                  v = noise_image({1, 37}, 4);
  const double mass =
      sum(tabulate(image.shape(), [&](Index y, Index x) { return std::abs(image(y, x)); }));
  const auto compare = [&](const kr::StampOptions& options, double accuracy, double tolerance) {
    std::vector<std::complex<double>> found(37);
    kr::Stamp(image, 1, options).fourier(u.data(), v.data(), 37, found.data(), accuracy);
    for (Index i = 0; i < 37; ++i) {
      CHECK_NEAR(std::abs(found[i] - oracle::transform(image, u(0, i), v(0, i))), 0,
                 tolerance * mass);
    }
  };
  for (const double accuracy : {1e-3, 1e-6, 1e-9}) compare({}, accuracy, accuracy);
  compare(with_k_kernel("sinc"), 1e-9, 1e-9);
  // On each of two axes, a kernel of the paper has a multiplicative error and two first ghosts.
  for (const char* name : {"cubic", "quintic", "lanczos3"}) {
    compare(with_k_kernel(name), 1e-9, 6 * kr::kernel(name).max_error(4));
  }
}

TEST(a_lone_stamp_is_interpolated_directly) {
  const kr::Image image = noise_image({8, 11}, 5);
  for (const kr::Kernel kernel : {"linear", "cubic", "quintic", "lanczos5", "sinc"}) {
    const kr::Profile profile =
        kr::Stamp(image, 2, with_x_kernel(kernel)).rotate(kr::radians(0.4)).shift(0.3, 0);
    const auto brightness = [&](kr::Point at) {
      const double c = std::cos(0.4), s = std::sin(0.4), x = at.x - 0.3;
      return oracle::weighted_sum(image, 0.5 * kr::Point{c * x + s * at.y, c * at.y - s * x},
                                  kernel) /
             4;
    };
    CHECK_NEAR(profile.sample(1.7, -2.2), brightness({1.7, -2.2}), 1e-10);
    CHECK(profile.plan({21, 30}, 1).method == "direct");
    CHECK_NEAR(mismatch(profile.draw({21, 30}, 1, strictly(1e-10)), sampled({21, 30}, brightness)),
               0, 1e-10);
  }
}

TEST(turned_pixels_hold_the_sum_of_their_quarters_and_all_the_flux) {
  const kr::Image image = noise_image({8, 11}, 7);
  kr::DrawOptions options = strictly(1e-10);
  options.pixel = true;
  for (const kr::Kernel kernel : {"nearest", "linear", "cubic", "quintic"}) {
    const kr::Profile profile =
        kr::Stamp(image, 1, with_x_kernel(kernel)).rotate(kr::radians(0.4)).shear(0.1, 0.2);
    const kr::Image fine = profile.draw({28, 28}, 1.1, options);
    const kr::Image binned = tabulate({14, 14}, [&](Index y, Index x) {
      return fine(2 * y, 2 * x) + fine(2 * y, 2 * x + 1) + fine(2 * y + 1, 2 * x) +
             fine(2 * y + 1, 2 * x + 1);
    });
    CHECK_NEAR(sum(fine), sum(image), 1e-11);
    CHECK_NEAR(mismatch(profile.draw({14, 14}, 2.2, options), binned), 0, 1e-11);
  }
}

TEST(the_papers_recipe_has_its_ghosts) {
  kr::Image image({16, 16});
  image(8, 14) = 1;  // 6 pixels from the origin of a DFT of 64.
  kr::DrawOptions request = strictly(1e-7);
  request.fft_size = kr::Shape{32, 560};  // No ghost below order 35 folds onto another.
  const auto draw = [&](const kr::StampOptions& options) {
    return kr::Stamp(image, 1, options)
        .convolve(kr::Gaussian::from_sigma(1.5))
        .draw({16, 144}, 1, request);
  };
  const kr::Image exact = draw(with_k_kernel("sinc")), cubic = draw(with_k_kernel("cubic"));
  CHECK_NEAR(cubic(8, 78) / exact(8, 78), oracle::kernel_transform("cubic", 6.0 / 64), 1e-6);
  CHECK_NEAR(cubic(8, 14) / exact(8, 78), oracle::kernel_transform("cubic", 58.0 / 64), 1e-6);
}

TEST(the_plan_reports_the_choice) {
  kr::DrawOptions options = strictly();
  options.fft_size = kr::Shape{96, 120};
  const kr::Plan plan = reconvolved(lopsided_image({31, 32})).plan({20, 20}, 1, options);
  CHECK(plan.method == "fourier" && plan.warnings.empty());
  CHECK(plan.fft_size.ny == 96 && plan.fft_size.nx == 120);
  CHECK(plan.stamps.size() == 2 && !plan.stamps[0].deconvolved && plan.stamps[1].deconvolved);
  CHECK(plan.interpolation_error + plan.band_error + plan.folding_error <= options.accuracy);
}

TEST(warnings_reach_the_handler) {
  std::vector<std::string> warnings;
  kr::DrawOptions options;
  options.on_warning = [&](const std::string& message) { warnings.push_back(message); };
  options.fft_size = kr::Shape{64, 64};  // Folds the sheared ghosts back onto the source.
  kr::Stamp(noise_image({16, 16}, 6), 1, with_k_kernel("cubic"))
      .shear(0.05, 0)
      .convolve(kr::Gaussian::from_sigma(1.5))
      .draw(options);
  CHECK(warnings.size() == 1 && warnings[0].find("ghosts") != std::string::npos);
}
