// The mean position of a profile's flux.
#pragma once

#include <vector>

#include "multiply_out.hpp"

namespace kresample::detail {

/// The flux, and the flux times the centroid. Every interpolation kernel is even, so these are the
/// moments of the samples themselves.
inline FirstMoments first_moments(const StampData& stamp) {
  // `light` has its moment in pixels from `samples.origin()`. `center` is the sky's origin.
  const auto [flux, moment] = stamp.light;
  return {flux, stamp.scale * (moment + flux * (stamp.samples.origin() - stamp.center))};
}

/// The same for a sum of products. Under convolution fluxes multiply and centroids add, and a
/// deconvolved factor (`divides`) counts with the inverse flux and the opposite centroid.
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
