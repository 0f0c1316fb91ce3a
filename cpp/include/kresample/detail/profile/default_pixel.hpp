// Whether a term is integrated over the output's pixels, where the user has not said.
//
// A formula has to be integrated. An image that a detector took holds its pixel already, and is
// sampled. Removing an image of the PSF removes that pixel again.
#pragma once

#include <algorithm>

#include "graph.hpp"

namespace kresample::detail {

struct PixelCount {
  int pixels = 0;  // The stamps and boxes that multiply, less those that divide.
  bool has_formula = false;

  bool needs_integrating() const { return has_formula && pixels <= 0; }
};

/// Less than half as wide as the output's pixels.
inline bool is_fine(const PlacedFactor& factor) { return factor.area() < 0.25 * (1 - 1e-9); }

/// Some factors may or may not stand for the output's pixel: a fine stamp whose `holds_pixel` was
/// not given, and a box other than that pixel. They count as pixels if `doubtful_hold`, and else as
/// formulas.
inline PixelCount count_pixels(const Product& product,  // NOLINT(misc-no-recursion)
                               bool doubtful_hold) {
  PixelCount count{int(product.pixel), false};
  const auto add = [&](const PlacedFactor& factor, bool holds) {
    count.pixels += !holds ? 0 : factor.divides ? -1 : 1;
    count.has_formula |= !holds;
  };
  for (const StampFactor& stamp : product.stamps)
    add(stamp, stamp.data->holds_pixel.value_or(doubtful_hold || !is_fine(stamp)));
  for (int i = 0; i < product.boxes; ++i) {
    const SeparableFactor& box = product.separables[i];
    add(box, doubtful_hold || (box.divides ? !is_fine(box) : keeps_grid(box.map)));
  }
  for (const RadialFactor& round : product.radials) count.has_formula |= !round.source->is_cutoff();
  for (const SumDivisor& sum : product.sums) {
    int most = 0;
    for (const Product& term : sum.graph.terms) {
      const PixelCount own = count_pixels(term, doubtful_hold);
      most = std::max(most, own.pixels);
      count.has_formula |= own.has_formula;
    }
    count.pixels -= most;
  }
  // With no factor at all, it is a point.
  count.has_formula |= product.stamps.empty() && product.boxes == 0 && product.sums.empty();
  return count;
}

/// For a product whose own factors have been placed. Throws if the profile does not show it.
inline bool is_integrated_by_default(const Product& product) {
  const bool integrated = count_pixels(product, true).needs_integrating();
  if (integrated == count_pixels(product, false).needs_integrating()) return integrated;
  const auto is_doubtful = [](const StampFactor& stamp) {
    return !stamp.data->holds_pixel && is_fine(stamp);
  };
  if (std::any_of(product.stamps.begin(), product.stamps.end(), is_doubtful) ||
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
