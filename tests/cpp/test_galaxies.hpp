// The analytic galaxies, against their closed forms.
#pragma once

#include <cmath>
#include <vector>

#include "oracle.hpp"

TEST(galaxies_have_their_shapes) {
  const kr::Radius radius = kr::scale_radius(2);
  const double transform = std::pow(1 + std::pow(2 * pi * 0.1 * 2, 2), -1.5);
  for (const kr::Profile& disc :
       std::vector<kr::Profile>{kr::Exponential(radius), kr::Sersic(1, radius),
                                kr::Sersic(1, radius, 300), kr::Spergel(0.5, radius)}) {
    CHECK_NEAR(disc.fourier(0.06, 0.08, 1e-10).real(), transform, 1e-10);
    CHECK_NEAR(disc.sample(3, 4), std::exp(-2.5) / (8 * pi), 1e-12);
  }
  CHECK_NEAR(kr::Exponential(radius).half_light_radius(), 2 * 1.67834699, 1e-8);

  kr::DrawOptions options;
  options.pixel = true;
  const kr::DeVaucouleurs bulge(kr::half_light_radius(33));
  CHECK_NEAR(bulge.draw({5, 5}, 1, options)(2, 2), 0.00766147, 1e-7);
  CHECK_NEAR(kr::PointSource().draw({2, 2}, 1, options)(0, 1), 0.25, 1e-15);
  CHECK_REJECTS("n must be", kr::Sersic(9, radius));
}
