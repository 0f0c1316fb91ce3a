// Sums, floats and noise.
#pragma once

#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "images.hpp"

TEST(a_sum_is_added_into_floats) {
  const kr::Profile round = kr::Gaussian::from_sigma(2);
  const kr::Profile sum = (4 * round - round.shift(20, 3) * 2) / 2;
  const kr::Image expected = sampled({70, 90}, [](kr::Point at) {
    return 1 + 2 * gaussian(at, 2) - gaussian(at - kr::Point{20, 3}, 2);
  });
  std::vector<float> once(70 * 90, 1), batch = once;
  kr::DrawOptions options = strictly();
  options.add = true;
  sum.draw_into({once.data(), {70, 90}}, 1, options);
  for (int i = 0; i < 70 * 90; ++i) CHECK_NEAR(once[i], expected.data()[i], 1e-5 * 2 / (8 * pi));
  std::optional<kr::Job> job = kr::Job{sum, {batch.data(), {70, 90}}};
  kr::draw_many([&] { return std::exchange(job, std::nullopt); }, 1, options);
  CHECK(batch == once);
  CHECK(sum.plan<float>({70, 90}, 1, options).method ==
        sum.draw_into({once.data(), {70, 90}}, 1, options).method);
}

TEST(a_deep_sum_is_walked_and_freed) {
  const kr::Profile one = kr::Gaussian::from_sigma(2);
  kr::Profile sum = one;
  for (int i = 1; i < 30000; ++i) sum = sum + one;
  CHECK_NEAR(sum.fourier(0, 0).real(), 30000, 0.3);
}

TEST(noise_is_inherited) {
  const kr::Image zeros({5, 6});
  kr::StampOptions options;
  options.x_kernel = "sinc";
  const kr::Stamp stamp(zeros, 1, options, kr::Noise(1));
  const kr::Stamp padded = stamp.pad_with_noise({9, 8}, kr::normal_deviates(1));
  CHECK(padded.flux() == 0 && peak(padded.draw({9, 8}, 1)) > 0.1);
  const kr::Noise noise = padded.convolve(kr::Gaussian::from_sigma(2)).noise(1);
  CHECK_NEAR(noise.variance() * 16 * pi, 1, 1e-4);
  CHECK_NEAR(noise.covariance(2)(2, 4) * 16 * pi, std::exp(-0.25), 1e-4);
  CHECK_REJECTS("no noise", kr::Stamp(zeros).pad_with_noise({9, 8}, kr::normal_deviates(1)));
  CHECK_REJECTS("deviates", noise.draw({3, 3}, {}));
}

TEST(noise_is_whitened_with_the_callers_deviates) {
  std::seed_seq seed{1};
  std::mt19937 engine(seed);
  std::normal_distribution<double> normal;
  const kr::Deviates deviates = [&](double* out, kr::Index count) {
    for (kr::Index i = 0; i < count; ++i) out[i] = normal(engine);
  };
  const auto covariance = [](const kr::Image& image, int dy, int dx) {
    double sum = 0;
    for (int y = 0; y < 200; ++y) {
      for (int x = 0; x < 200; ++x) sum += image(y, x) * image(y + dy, x + dx);
    }
    return sum / (200 * 200);
  };
  const double along_x[] = {0.4, 1, 0.4};
  const kr::Noise noise(1, {along_x, {1, 3}});
  const kr::Image image = noise.draw({201, 202}, deviates);
  CHECK_NEAR(covariance(image, 0, 1), 0.4, 0.03);
  const kr::NoisyImage white = noise.whiten(image, deviates);
  CHECK_NEAR(white.variance, 1.8, 1e-9);
  CHECK_NEAR(covariance(white.image, 0, 0), 1.8, 0.05);
  CHECK_NEAR(covariance(white.image, 0, 1), 0, 0.04);
  const kr::Image symmetric = noise.symmetrize(image, deviates).image;
  CHECK_NEAR(covariance(symmetric, 0, 1), covariance(symmetric, 1, 0), 0.04);
}
