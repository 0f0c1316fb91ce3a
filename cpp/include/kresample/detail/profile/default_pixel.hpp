// Whether a term is integrated over the output's pixels, where the user has not said.
//
// An analytic profile, or formula, has to be integrated. An image from a detector already includes
// the pixel response, so it is only sampled. Deconvolving an image of the PSF removes that response
// again. So a term is integrated if it has a formula, and no net pixel response.
#pragma once

#include <algorithm>

#include "graph.hpp"

namespace kresample::detail {

struct PixelCount {
  int pixels = 0;  // The pixel responses that are convolved, minus those deconvolved.
  bool has_formula = false;

  bool needs_integrating() const { return has_formula && pixels <= 0; }
};

/// Whether the factor's pixels cover less than a quarter of the area of an output pixel.
inline bool is_fine(const PlacedFactor& factor) { return factor.area() < 0.25 * (1 - 1e-9); }

/// Counts a product's pixel responses, and looks for formulas. Two kinds of factor are ambiguous: a
/// fine stamp whose `holds_pixel` was not given, and a box that is not the output's pixel. These
/// count as pixel responses if `ambiguous_are_pixels`, and otherwise as formulas.
inline PixelCount count_pixels(const Product& product,  // NOLINT(misc-no-recursion)
                               bool ambiguous_are_pixels) {
  PixelCount count{int(product.pixel), false};
  const auto add = [&](const PlacedFactor& factor, bool holds) {
    count.pixels += !holds ? 0 : factor.divides ? -1 : 1;
    count.has_formula |= !holds;
  };
  for (const StampFactor& stamp : product.stamps)
    add(stamp, stamp.data->holds_pixel.value_or(ambiguous_are_pixels || !is_fine(stamp)));
  // The first `boxes` of `separables` are the user's `Pixel` profiles. `keeps_grid` is true of one
  // that equals the output's pixel.
  for (int i = 0; i < product.boxes; ++i) {
    const SeparableFactor& box = product.separables[i];
    add(box, ambiguous_are_pixels || (box.divides ? !is_fine(box) : keeps_grid(box.map)));
  }
  // A disc that only ends a stamp's transform (`is_cutoff`) is not a formula.
  for (const RadialFactor& round : product.radials) count.has_formula |= !round.source->is_cutoff();
  // A deconvolved sum removes as many pixel responses as the term that has the most.
  for (const SumDivisor& sum : product.sums) {
    int most = 0;
    for (const Product& term : sum.graph.terms) {
      const PixelCount own = count_pixels(term, ambiguous_are_pixels);
      most = std::max(most, own.pixels);
      count.has_formula |= own.has_formula;
    }
    count.pixels -= most;
  }
  // With no factor at all, it is a point.
  count.has_formula |= product.stamps.empty() && product.boxes == 0 && product.sums.empty();
  return count;
}

/// The default of `pixel`, for a product that has only the user's factors so far. Throws
/// `PixelNotGiven` if the answer depends on an ambiguous factor.
inline bool is_integrated_by_default(const Product& product) {
  const bool integrated = count_pixels(product, /*ambiguous_are_pixels=*/true).needs_integrating();
  if (integrated == count_pixels(product, /*ambiguous_are_pixels=*/false).needs_integrating())
    return integrated;
  const auto is_ambiguous = [](const StampFactor& stamp) {
    return !stamp.data->holds_pixel && is_fine(stamp);
  };
  if (std::any_of(product.stamps.begin(), product.stamps.end(), is_ambiguous) ||
      product.boxes == 0) {
    throw PixelNotGiven(
        "pixel must be given: a stamp is finer than half a pixel of this scale, so it may or may "
        "not include that pixel already. Pass pixel=True to integrate over each pixel, or "
        "pixel=False to sample; or say so once, with Stamp(..., holds_pixel=True or False)");
  }
  throw PixelNotGiven(
      "pixel must be given: the profile has a Pixel that is not one of this scale. Pass pixel=True "
      "to integrate over the output's pixels as well, or pixel=False to sample");
}

}  // namespace kresample::detail
