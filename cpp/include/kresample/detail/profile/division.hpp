// What a division does to the stamp that it acts on, its dividend.
//
// The transform of samples is periodic, and only the real-space kernel ends it. Division cancels
// that kernel or amplifies its tail, so a dividend is rolled off around half a cycle per pixel.
// That follows from the profile's structure alone, so that an image is continuous in its numbers.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "graph.hpp"

namespace kresample::detail {

/// Zero if the grids differ by a flip or a quarter turn at most.
inline double grid_distance(const PlacedFactor& a, const PlacedFactor& b) {
  const Matrix m = a.map.inverse() * b.map;
  const auto from = [](double one, double another, double zero, double other_zero) {
    return std::sqrt(square(std::abs(one) - 1) + square(std::abs(another) - 1) + square(zero) +
                     square(other_zero));
  };
  return std::min(from(m.xx, m.yy, m.xy, m.yx), from(m.xy, m.yx, m.xx, m.yy));
}

inline bool shares_grid(const PlacedFactor& a, const PlacedFactor& b) {
  return keeps_grid(a.map.inverse() * b.map);
}

/// For a divisor that is no stamp, the dividend is the latest stamp that was convolved.
inline void mark_latest_stamp(Product& product) {
  const auto latest = std::find_if(product.stamps.rbegin(), product.stamps.rend(),
                                   [](const StampFactor& stamp) { return !stamp.divides; });
  if (latest != product.stamps.rend()) latest->is_dividend = true;
}

/// For a stamp it is the one on the nearest grid, which hands its kernel over. Equal kernels on one
/// grid cancel. If either stamp is band-limited then so is the quotient, and it needs no kernel.
inline void pair_with_nearest_stamp(Product& product, StampFactor& psf) {
  constexpr double tie = 1e-9;  // Far above the rounding of a turned grid.
  StampFactor* dividend = nullptr;
  double least = infinity;
  for (StampFactor& stamp : product.stamps) {
    if (stamp.divides) continue;
    const double distance = grid_distance(stamp, psf);
    if (dividend == nullptr || distance < least - tie ||
        (distance < least + tie && stamp.has_kernel && !dividend->has_kernel)) {
      dividend = &stamp;
      least = distance;
    }
  }
  if (dividend == nullptr) return;
  dividend->is_dividend = true;
  if (!std::exchange(dividend->has_kernel, false)) return;
  const Kernel kernel = dividend->data->x_kernel;
  const bool cancels =
      kernel == psf.data->x_kernel && shares_grid(*dividend, psf) && dividend->varies == psf.varies;
  psf.has_kernel = !cancels && !psf.data->is_band_limited() && !dividend->data->is_band_limited();
  if (psf.has_kernel) psf.dividend_kernel = SeparableFactor::of(kernel, *dividend);
}

/// Without a cut, a target stamp's kernel ends the transform. If the quotient was not transformed
/// first, that is the stamps' discrete convolution.
inline bool is_discrete_convolution(const Model& model, const Product& product) {
  return product.band_limit == infinity && !product.has_other_divisors() &&
         model.has_spare_stamp() &&
         std::none_of(model.factors.begin(), model.factors.end(),
                      [](const Factor& factor) { return factor.divides && factor.was_moved; });
}

inline void add_roll_offs(const Model& model, Product& product) {
  if (product.divisors() == 0 || product.band_limit <= 0.5 ||
      is_discrete_convolution(model, product))
    return;
  constexpr double widths_to_cut = 5;  // It narrows toward a sharp cut as that one comes near.
  const double steepness =
      std::max(1.0, widths_to_cut * roll_off_width / (product.band_limit - 0.5));
  for (const StampFactor& stamp : product.stamps) {
    if (stamp.is_dividend && !(stamp.has_kernel && is_sinc(stamp.data->x_kernel))) {
      product.separables.push_back(
          {stamp.grid(), SeparableFactor::Kind::roll_off, nearest_kernel(), steepness});
    }
  }
}

/// One for each grid.
inline void add_cuts(Product& product) {
  if (product.band_limit == infinity) return;
  for (auto stamp = product.stamps.begin(); stamp != product.stamps.end(); ++stamp) {
    if (std::none_of(product.stamps.begin(), stamp,
                     [&](const StampFactor& earlier) { return shares_grid(earlier, *stamp); })) {
      SeparableFactor cut{stamp->grid(0.5 / product.band_limit), SeparableFactor::Kind::cut};
      // Where a roll-off or a kernel's zero has ended the transform, the cut's motion adds nothing.
      cut.varies &= !(stamp->is_dividend && product.band_limit > 0.5) &&
                    product.band_limit != std::floor(product.band_limit);
      product.separables.push_back(cut);
    }
  }
}

}  // namespace kresample::detail
