// Many objects in one image.
#pragma once

#include <cmath>
#include <stdexcept>
#include <vector>

#include "images.hpp"

TEST(a_field_has_every_wing_on_any_number_of_threads) {
  const kr::Shape shape(37, 51);
  constexpr double beta = 2, fwhm = 3, flux = 1e6;
  const kr::Profiles stars(80, [&](Index /*i*/) { return kr::Moffat(beta, fwhm) * flux; });
  std::vector<kr::Point> positions(80);
  for (int i = 0; i < 80; ++i) positions[i] = {3.7 * i - 99, 20 + 60 * std::sin(i)};
  kr::FieldOptions options;
  options.pixel = false;
  options.tolerance = 0.5;
  options.threads = 1;
  const kr::Image image = kr::draw_field(stars, positions, shape, 1, options);
  std::vector<float> floats(shape.ny * shape.nx, 1);
  options.threads = 3;
  const kr::Image threaded = kr::draw_field(stars, positions, shape, 1, options);
  options.add = true;
  kr::draw_field(stars, positions, kr::View<float>(floats.data(), shape), 1, options);
  const double radius_squared = fwhm * fwhm / 4 / (std::sqrt(2.0) - 1), pi = std::acos(-1.0);
  for (Index y = 0; y < shape.ny; ++y) {
    for (Index x = 0; x < shape.nx; ++x) {
      double exact = 0;
      for (const kr::Point at : positions) {
        const double r = std::hypot(double(x) - at.x, double(y) - at.y);
        exact += flux / (pi * radius_squared) * std::pow(1 + r * r / radius_squared, -beta);
      }
      CHECK(std::abs(image(y, x) - exact) < 0.5 && image(y, x) == threaded(y, x));
      CHECK(std::abs(floats[y * shape.nx + x] - 1 - exact) < 0.5);
    }
  }
  positions.pop_back();
  CHECK_THROWS(std::invalid_argument, "79 positions", kr::draw_field(stars, positions, shape, 1));
}
