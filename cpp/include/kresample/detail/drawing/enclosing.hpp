// The square image that holds nearly all of a profile.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../sources/radial/gaussian.hpp"
#include "draw.hpp"

namespace kresample::detail {

inline constexpr double most_flux_outside = 0.005;
inline constexpr Index least_side = 2;

/// Whether a square of this many pixels holds the products. Each counts by the size of its flux, so
/// that a difference gets the room that its terms need.
inline bool encloses(const std::vector<Model>& products, const Matrix& scale, Index side) {
  // The square is drawn as one pixel. A blur of this share of it keeps that cheap, whatever the
  // cusps. It moves a sharp edge out by 8%, and a wing by far less.
  constexpr double blur = 1.0 / 64;
  const Matrix square = double(side) * scale;
  DrawOptions options;
  options.pixel = true;
  options.accuracy = most_flux_outside / 50;
  options.threads = 1;
  double whole = 0, outside = 0;
  for (Model product : products) {
    check_interrupt();
    require(product.has_flux(), "shape must be given: the profile has no flux to enclose");
    const double flux = std::abs(product.flux);
    product.amplitude /= product.flux;
    product.flux = 1;
    product.factors.push_back({gaussian(blur), square});
    float inside = 0;
    draw_model(product, View<float>(&inside, {1, 1}), square, options);
    whole += flux;
    outside += flux * std::abs(1 - inside);
  }
  return outside <= most_flux_outside * whole;
}

/// The smallest side that encloses the model, among even ones that lie up to a tenth apart. It is
/// at least `known`, which is one of those or zero.
inline Index enclosing_side(const Model& model, const Matrix& scale, Index known = 0) {
  // Ten rungs double the side: 2, 4, ..., 40, 44, ..., 80, 88, ...
  constexpr int octave = 10, usual_rung = 20;
  const auto side_at = [](int rung) {
    return rung < octave ? Index(2 * rung) : Index(octave + rung % octave) << (rung / octave);
  };
  checked_scale(scale);
  std::vector<Model> products = products_of(model);
  const auto is_dark = [](const Model& product) { return product.mass() == 0; };
  products.erase(std::remove_if(products.begin(), products.end(), is_dark), products.end());
  int low = 0;  // Too small, while `high` is enough.
  while (side_at(low) < known) ++low;
  if (known > 0 && encloses(products, scale, known)) return known;
  int high = std::max(usual_rung, low + octave);
  for (; !encloses(products, scale, side_at(high)); high += octave) {
    check_fft_limit(double(side_at(high)), double(side_at(high)),
                    "an image that holds 99.5% of the flux", "Give its shape");
    low = high;
  }
  while (high - low > 1) {
    const int middle = (low + high) / 2;
    (encloses(products, scale, side_at(middle)) ? high : low) = middle;
  }
  return side_at(high);
}

}  // namespace kresample::detail
