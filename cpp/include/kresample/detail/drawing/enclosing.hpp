// Finds the default size of an image: the smallest square, centred on the profile's origin, that
// holds 99.5% of the flux.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../sources/radial/gaussian.hpp"
#include "draw.hpp"

namespace kresample::detail {

inline constexpr double most_flux_outside = 0.005;
inline constexpr Index least_side = 2;

/// Whether a square of `side` pixels holds enough of the sum of `products`:
///
///     sum of |flux_i| |1 - f_i| <= most_flux_outside x sum of |flux_i|
///
/// where f_i is the fraction of product i's flux in the square. With |flux_i| as the weight, a
/// difference of profiles gets the room that its terms need.
inline bool encloses(const std::vector<Model>& products, const Matrix& scale, Index side) {
  // f_i is found by drawing the square as one pixel. A Gaussian blur of this fraction of the side
  // keeps that cheap, even for a cusp. The blur moves a sharp edge out by 8%, and a wing by far
  // less.
  constexpr double blur = 1.0 / 64;
  const Matrix square = double(side) * scale;
  DrawOptions options;
  options.pixel = true;
  options.accuracy = most_flux_outside / 50;  // Far finer than the fraction being tested.
  options.threads = 1;
  double total_flux = 0, outside = 0;
  for (Model product : products) {
    check_interrupt();
    require(product.has_flux(), "shape must be given: the profile has no flux to enclose");
    const double flux = std::abs(product.flux);
    product.amplitude /= product.flux;
    product.flux = 1;
    product.factors.push_back({gaussian(blur), square});
    float inside = 0;
    draw_model(product, View<float>(&inside, {1, 1}), square, options);
    total_flux += flux;
    outside += flux * std::abs(1 - inside);
  }
  return outside <= most_flux_outside * total_flux;
}

/// The smallest side, in pixels, that encloses the model, from a ladder of even sides whose steps
/// are 2 pixels or at most 10%. The result is at least `known`, which must be on that ladder or
/// zero.
inline Index enclosing_side(const Model& model, const Matrix& scale, Index known = 0) {
  // Ten rungs double the side: 2, 4, ..., 40, 44, ..., 80, 88, ...
  constexpr int rungs_per_octave = 10, usual_rung = 20;
  const auto side_at = [](int rung) {
    return rung < rungs_per_octave
               ? Index(2 * rung)
               : Index(rungs_per_octave + rung % rungs_per_octave) << (rung / rungs_per_octave);
  };
  checked_scale(scale);
  std::vector<Model> products = products_of(model);
  // `mass` is a product's total |light|, so such a product is zero everywhere.
  const auto is_zero = [](const Model& product) { return product.mass() == 0; };
  products.erase(std::remove_if(products.begin(), products.end(), is_zero), products.end());
  int low = 0;  // The search keeps rung `low` too small, and rung `high` large enough.
  while (side_at(low) < known) ++low;
  if (known > 0 && encloses(products, scale, known)) return known;
  int high = std::max(usual_rung, low + rungs_per_octave);
  for (; !encloses(products, scale, side_at(high)); high += rungs_per_octave) {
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
