// Lowering: converts a `Model`, in sky coordinates, to a `Graph`, in the output's pixels.
//
// A graph is a sum of products of transforms. A divisor is a factor that is deconvolved: its
// transform p is inverted as conj(p) / (|p|^2 + floor^2). A fade is the filter
// 1 - exp(-|p|^2 / fade^2), on a divisor or as a factor of its own. A box is a `Pixel` profile, and
// `Product::boxes` counts them. `pixel` says whether to integrate over the output's pixels.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <vector>

#include "cutoffs.hpp"
#include "default_pixel.hpp"
#include "derivative.hpp"
#include "division.hpp"

namespace kresample::detail {

inline Graph lower(const std::vector<Model>& products, const Matrix& scale,
                   std::optional<bool> pixel);

/// Throws unless `m` is invertible. If `m` is a flip, a quarter turn or the identity but for
/// rounding, returns that exact map.
inline Matrix checked_map(const Matrix& m) {
  require_invertible(m, "the map from the profile to the pixels of this scale");
  if (!keeps_grid(m)) return m;
  return {std::round(m.xx), std::round(m.xy), std::round(m.yx), std::round(m.yy)};
}

/// Adds one factor of a model to `product`. `map` takes the factor's sky coordinates to output
/// pixels, and `varies` says whether the factor moves in a derivative.
// NOLINTNEXTLINE(misc-no-recursion)
inline void place(const Factor& factor, const Matrix& map, bool varies, Product& product) {
  constexpr double least_floor = 1e-30;  // Zero would make 0 / 0.
  // `own` maps the source's units to the sky. The floor and the fade are given as fractions of the
  // source's `flux`.
  const auto placed = [&](const Matrix& own, double flux) {
    return PlacedFactor{checked_map(map * own), factor.divides,
                        std::max(factor.floor, least_floor) * flux, factor.fade * flux, varies};
  };
  if (const Fade* fade = factor.filter()) {
    // A fade's zeros cannot be divided out, so deconvolving a faded PSF ignores its fade.
    if (factor.divides) return;
    const StampData& psf = *fade->psf;
    const PlacedFactor own{checked_map(map * psf.scale), /*divides=*/false, /*floor=*/0,
                           fade->level * std::abs(psf.light.flux), varies};
    product.fades.push_back(
        {own, &psf, /*has_kernel=*/false, /*is_dividend=*/false, /*is_fade=*/true});
    return;
  }
  if (factor.divides) product.band_limit = std::min(product.band_limit, factor.band_limit);
  if (const StampData* data = factor.stamp()) {
    product.stamps.push_back({placed(data->scale, std::abs(factor.flux())), data});
    StampFactor& stamp = product.stamps.back();
    // The samples are transformed about their own origin, so its offset from the user's centre
    // joins the shift.
    const Point offset =
        (factor.divides ? -1 : 1) * (stamp.map * (data->samples.origin() - data->center));
    product.shift = product.shift + offset;
    if (auto& moving = product.variation; varies && moving)
      moving->velocity = moving->velocity + moving->generator * offset;
    // Finds the stamp that this PSF is removed from, and cancels their kernels if it can.
    if (factor.divides) pair_with_nearest_stamp(product, stamp);
    return;
  }
  if (const Sum* sum = factor.sum()) {
    if (!factor.divides) throw std::logic_error("a sum must be multiplied out before it is drawn");
    // In units of its flux, which keeps the squares of its transform in range.
    const PlacedFactor own = placed(/*own=*/1, /*flux=*/1);
    product.sums.push_back(
        {own, sum, lower(products_of(*sum), own.map.inverse(), /*pixel=*/false)});
    SumDivisor& added = product.sums.back();
    if (varies && product.variation) {
      const Matrix generator = own.map.inverse() * product.variation->generator * own.map;
      added.derivative =
          lower(products_of(derivative_of(sum_model(sum->terms), generator, /*velocity=*/{})),
                own.map.inverse(), /*pixel=*/false);
    }
    // The derivative may have no terms, as for a rotation of a sum of round sources.
    added.varies = !added.derivative.terms.empty();
    added.graph.amplitude /= sum->flux;
    added.derivative.amplitude /= sum->flux;
    product.amplitude /= sum->flux;
  } else if (const Radial* radial = factor.radial()) {
    product.add_radial({placed(radial->size, /*flux=*/1), *radial});
  } else {
    // A box: the default kernel, nearest-neighbour, is a unit square.
    product.separables.push_back({placed(/*own=*/1, /*flux=*/1), SeparableFactor::Kind::kernel});
    ++product.boxes;
  }
  // The last stamp that was convolved counts as the one that this divisor is removed from.
  if (factor.divides) mark_latest_stamp(product);
}

/// Places all the factors, in order. Any `Derivative` is found first, because it says which of the
/// earlier factors vary.
// NOLINTNEXTLINE(misc-no-recursion)
inline void place_factors(const Model& model, const Matrix& to_pixels, Product& product) {
  const Factor *first_varied = nullptr, *end_varied = nullptr;
  for (const Factor& factor : model.factors) {
    if (const Derivative* derivative = factor.derivative()) {
      const Matrix map = to_pixels * factor.map;
      product.variation = {map * derivative->generator * map.inverse(), map * derivative->velocity};
      first_varied =
          &factor - std::min<std::ptrdiff_t>(derivative->varied, &factor - model.factors.data());
      end_varied = &factor;
    }
  }
  for (const Factor& factor : model.factors) {
    const bool varies = end_varied != nullptr && first_varied <= &factor && &factor < end_varied;
    if (factor.derivative() == nullptr) place(factor, to_pixels * factor.map, varies, product);
  }
}

/// Rewrites boxes so that they can be drawn in real space. A box that equals the output's pixel
/// becomes the flag `pixel`. If the product has only boxes, the first becomes a stamp of one pixel.
inline void simplify_boxes(Product& product) {
  std::vector<SeparableFactor>& boxes = product.separables;
  const auto take = [&](const auto& wanted) {
    const auto box = std::find_if(boxes.begin(), boxes.end(), wanted);
    if (box == boxes.end()) return false;
    boxes.erase(box);
    --product.boxes;
    return true;
  };
  const bool only_boxes = !boxes.empty() && product.stamps.empty() && product.radials.empty() &&
                          product.divisors() == 0;
  if (!product.pixel && (boxes.size() > 1 || !only_boxes))
    product.pixel =
        take([](const auto& box) { return !box.divides && !box.varies && keeps_grid(box.map); });
  if (!only_boxes) return;
  product.stamps.push_back({boxes.front().grid(), &global<OnePixel>()});
  take([](const auto& /*box*/) { return true; });
}

/// Lowers one product: a model that holds sums only as divisors. `scale` maps output pixels to the
/// sky.
// NOLINTNEXTLINE(misc-no-recursion)
inline Product lower_product(const Model& model, const Matrix& scale, std::optional<bool> pixel) {
  const Matrix to_pixels = scale.inverse();
  Product product;
  product.amplitude = model.amplitude;
  product.shift = to_pixels * model.shift;
  place_factors(model, to_pixels, product);
  // A term that is zero skips the default rule, which may throw.
  product.pixel = pixel ? *pixel : product.is_zero() || is_integrated_by_default(product);
  require_finite(product.shift, "the profile's shift in pixels");
  simplify_boxes(product);
  if (product.pixel)
    product.separables.push_back(SeparableFactor::of(nearest_kernel(), {/*map=*/1}));
  for (const StampFactor& stamp : product.stamps) {
    if (stamp.has_kernel && !stamp.divides && !stamp.data->is_band_limited())
      product.separables.push_back(SeparableFactor::of(stamp.data->x_kernel, stamp));
  }
  // End the transform: sharply at the band limit, smoothly near half a cycle per pixel of each
  // stamp from which a PSF is removed, and at each stamp's own cutoff.
  add_cuts(product);
  add_roll_offs(model, product);
  add_cutoffs(model, product);
  return product;
}

/// Marks the factors of one kind that every term has, such as the PSF over a bulge and a disc.
template <class Kind>
void share_factors(std::vector<Product>& terms, std::vector<Kind> Product::* kind) {
  for (Product& term : terms) {
    for (Kind& factor : term.*kind) factor.is_shared = false;
  }
  for (const Kind& factor : terms[0].*kind) {
    const auto twin = [&](Product& term) {
      return std::find_if((term.*kind).begin(), (term.*kind).end(),
                          [&](const Kind& other) { return !other.is_shared && other == factor; });
    };
    if (std::all_of(terms.begin(), terms.end(),
                    [&](Product& term) { return twin(term) != (term.*kind).end(); })) {
      for (Product& term : terms) twin(term)->is_shared = true;
    }
  }
}

inline void share_factors(std::vector<Product>& terms) {
  share_factors(terms, &Product::stamps);
  share_factors(terms, &Product::radials);
  share_factors(terms, &Product::separables);
  share_factors(terms, &Product::sums);
  share_factors(terms, &Product::fades);
}

/// The sum of these terms, without those that are zero.
inline Graph graph_of(std::vector<Product> terms) {
  terms.erase(std::remove_if(terms.begin(), terms.end(), std::mem_fn(&Product::is_zero)),
              terms.end());
  double largest = 0;
  for (const Product& term : terms) largest = std::max(largest, std::abs(term.amplitude));
  for (Product& term : terms) term.amplitude /= largest;
  if (terms.size() > 1) share_factors(terms);
  return {largest, std::move(terms)};
}

/// One graph whose output i is `graphs[i]`, without that graph's amplitude. A factor that all the
/// graphs have is then evaluated once.
inline Graph graph_of_outputs(const std::vector<const Graph*>& graphs) {
  Graph joined;
  for (std::size_t i = 0; i < graphs.size(); ++i) {
    for (const Product& term : graphs[i]->terms) joined.terms.emplace_back(term).output = i;
  }
  share_factors(joined.terms);
  return joined;
}

// NOLINTNEXTLINE(misc-no-recursion)
inline Graph lower(const std::vector<Model>& products, const Matrix& scale,
                   std::optional<bool> pixel) {
  std::vector<Product> terms;
  terms.reserve(products.size());
  for (const Model& model : products) terms.push_back(lower_product(model, scale, pixel));
  return graph_of(std::move(terms));
}

/// Any model, with its sums multiplied out.
inline Graph lower(const Model& model, const Matrix& scale, std::optional<bool> pixel) {
  if (!model.is_product()) return lower(distinct_products_of(model), scale, pixel);
  std::vector<Product> terms;
  terms.push_back(lower_product(model, scale, pixel));
  return graph_of(std::move(terms));
}

}  // namespace kresample::detail
