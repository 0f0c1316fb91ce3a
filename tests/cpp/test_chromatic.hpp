// Wavelengths and refraction, against known values.
#pragma once

#include <cmath>
#include <vector>

#include "images.hpp"

TEST(a_flat_spectrum_gets_legendres_rule) {
  const std::vector<double> wave = {600, 530, 400}, photons = {2, 2, 2};
  const kr::View<const double> spectrum(photons.data(), {1, 3});
  const auto [waves, weights] = kr::chromatic::quadrature(wave, spectrum, 3);
  CHECK_NEAR(waves[0], 500 - 100 * std::sqrt(0.6), 1e-11);
  CHECK_NEAR(waves[1], 500, 1e-11);
  CHECK_NEAR(weights(0, 1), 200 * 8.0 / 9, 1e-11);
  CHECK_REJECTS("each of the 2", kr::chromatic::quadrature({400, 500}, spectrum));
}

TEST(refraction_is_a_minute_of_arc_at_45_degrees) {
  const kr::chromatic::Air standard{101.325, 288.15, 0};  // Where n - 1 is 2.790e-4 at 500 nm.
  CHECK_NEAR(kr::chromatic::refraction(500, std::atan(1), standard), 57.52, 0.01);
  CHECK_REJECTS("in nm", kr::chromatic::refraction(0.5, 0));
}
