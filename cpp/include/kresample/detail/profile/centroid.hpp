// The mean position of a profile's flux.
#pragma once

#include <vector>

#include "multiply_out.hpp"

namespace kresample::detail {

/// The integrals of a profile, and of the profile times position. The second survives where the
/// first is zero, as in a term that is the difference of two images.
struct FirstMoments {
  double flux = 0;
  Point moment;
};

/// Every kernel is even, and so moves no flux from its sample's position.
inline FirstMoments first_moments(const StampData& stamp) {
  const Samples& samples = stamp.samples;
  const double sum = samples.moments().sum;
  Point moment = sum * samples.moments().centroid;
  for (Index y = 0; y < samples.shape().ny && sum == 0; ++y) {
    for (Index x = 0; x < samples.shape().nx; ++x)
      moment = moment + samples.row(y)[x] / samples.unit() * Point{double(x), double(y)};
  }
  return {sum, stamp.scale * (moment + sum * (samples.origin() - stamp.center))};
}

inline FirstMoments first_moments(const std::vector<Model>& products) {
  FirstMoments total;
  for (const Model& product : products) {
    FirstMoments term{product.amplitude, product.amplitude * product.shift};
    for (const Factor& factor : product.factors) {
      FirstMoments own{factor.flux(), {}};
      require(factor.derivative() == nullptr,
              "the centroid of a profile that holds a derivative is not supported");
      if (factor.stamp() != nullptr) own = first_moments(*factor.stamp());
      if (factor.sum() != nullptr) own = first_moments(products_of(*factor.sum()));
      if (factor.divides) own = {1 / own.flux, -1 / own.flux / own.flux * own.moment};
      term = {term.flux * own.flux, own.flux * term.moment + term.flux * (factor.map * own.moment)};
    }
    total = {total.flux + term.flux, total.moment + term.moment};
  }
  return total;
}

inline Point centroid_of(const Model& model) {
  require(model.has_flux(), "a profile of zero flux has no centroid");
  const auto [flux, moment] = first_moments(products_of(model));
  return {moment.x / flux, moment.y / flux};
}

}  // namespace kresample::detail
