// Kernels, against what defines them.
#pragma once

#include "oracle.hpp"

TEST(kernels_pass_through_the_nodes) {
  for (const char* name :
       {"nearest", "linear", "cubic", "quintic", "lanczos3", "lanczos32", "lanczos5-raw", "sinc"}) {
    const kr::Kernel kernel = kr::kernel(name);
    CHECK(kernel.name() == name);
    for (int x = -40; x <= 40; ++x) CHECK_NEAR(kernel(x), x == 0 ? 1 : 0, 1e-15);
  }
  CHECK(kr::kernel("LanCZos3") == kr::kernel("lanczos3"));
  CHECK(kr::kernel("lanczos3") != kr::kernel("lanczos3-raw"));
}

TEST(polynomial_kernels_reproduce_polynomials) {
  for (const auto& [name, degree] : {std::pair{"linear", 1}, {"cubic", 2}, {"quintic", 4}}) {
    const kr::Kernel kernel(name);
    for (int power = 0; power <= degree; ++power) {
      double value = 0;
      for (int j = -3; j <= 4; ++j) value += std::pow(j, power) * kernel(0.37 - j);
      CHECK_NEAR(value, std::pow(0.37, power), 1e-12);
    }
  }
}

TEST(kernel_transforms_equal_their_integrals) {
  for (const char* name : {"nearest", "linear", "cubic", "quintic", "lanczos3", "lanczos4-raw"}) {
    const kr::Kernel kernel(name);
    for (const double u : {0.0, 1e-4, 0.2, 0.5, -0.83}) {
      CHECK_NEAR(kernel.fourier(u), oracle::kernel_transform(kernel, u), 1e-9);
    }
  }
}

TEST(kernel_errors_follow_from_the_transform) {
  const kr::Kernel cubic("cubic");
  const auto transform = [&](double u) { return oracle::kernel_transform(cubic, u); };
  CHECK_NEAR(cubic.multiplicative_error(0.1), 1 - transform(0.1), 1e-9);
  CHECK_NEAR(cubic.ghost(0.1, -1), transform(0.9), 1e-9);
  CHECK_NEAR(cubic.max_error(4), std::abs(transform(0.875)), 1e-9);
  CHECK_NEAR(std::abs(cubic.fourier(cubic.u_max(1e-3))), 1e-3, 1e-9);
  CHECK_NEAR(kr::kernel("lanczos3").background_error(0.5), 0, 1e-15);
  // At half a pixel, sinc(x) sinc(x / 3) has the weights (6, -4/3, 6/25) / pi^2 on each side.
  CHECK_NEAR(kr::kernel("lanczos3-raw").background_error(0.5),
             2 * (6 - 4.0 / 3 + 6.0 / 25) / (pi * pi) - 1, 1e-14);
}
