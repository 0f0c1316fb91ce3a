// What a deconvolution does to the stamp that it acts on, which is called the dividend. The factor
// that is deconvolved is called a divisor.
//
// The transform of a stamp's samples is periodic, and falls off only through the transform of its
// real-space kernel. Division cancels that kernel or amplifies its tail. So a dividend is
// multiplied by a roll-off: a smooth step down to zero around half a cycle per pixel. Whether it
// gets one depends only on the profile's structure, so that an image is continuous in all the
// parameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "graph.hpp"

namespace kresample::detail {

/// How much two factors' pixel grids differ: the Frobenius distance of the map between them from
/// the nearest flip, quarter turn or identity.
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

/// Marks the dividend of a divisor that is not a stamp: the last stamp that was convolved.
inline void mark_latest_stamp(Product& product) {
  const auto latest = std::find_if(product.stamps.rbegin(), product.stamps.rend(),
                                   [](const StampFactor& stamp) { return !stamp.divides; });
  if (latest != product.stamps.rend()) latest->is_dividend = true;
}

/// Marks the dividend of the stamp `psf`: the convolved stamp whose grid is most like that of
/// `psf`. The ratio of their two real-space kernels is then left for `psf` to apply. No ratio is
/// needed if the kernels are equal and on one grid, or if either stamp is band-limited.
inline void pair_with_nearest_stamp(Product& product, StampFactor& psf) {
  constexpr double tie = 1e-9;  // Far above the rounding of a turned grid.
  StampFactor* dividend = nullptr;
  double least = infinity;
  for (StampFactor& stamp : product.stamps) {
    if (stamp.divides) continue;
    const double distance = grid_distance(stamp, psf);
    // In a tie, prefer a stamp whose kernel no other divisor has taken yet (`has_kernel`).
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
  // In a derivative, equal kernels cancel only if both are differentiated (`varies`), or neither.
  const bool cancels =
      kernel == psf.data->x_kernel && shares_grid(*dividend, psf) && dividend->varies == psf.varies;
  psf.has_kernel = !cancels && !psf.data->is_band_limited() && !dividend->data->is_band_limited();
  if (psf.has_kernel) psf.dividend_kernel = SeparableFactor::of(kernel, *dividend);
}

/// Whether the product is an exact discrete convolution of stamps, which needs no roll-off. That
/// takes no band limit, only stamps as divisors, a spare stamp whose kernel ends the transform, and
/// no transformation between the deconvolution and the convolution (`was_moved`). A stamp is spare
/// if more stamps are convolved than there are divisors.
inline bool is_discrete_convolution(const Model& model, const Product& product) {
  return product.band_limit == infinity && !product.has_other_divisors() &&
         model.has_spare_stamp() &&
         std::none_of(model.factors.begin(), model.factors.end(),
                      [](const Factor& factor) { return factor.divides && factor.was_moved; });
}

/// Adds a roll-off for each dividend, unless a band limit or a sinc kernel already ends its
/// transform at half a cycle per pixel.
inline void add_roll_offs(const Model& model, Product& product) {
  if (product.divisors() == 0 || product.band_limit <= 0.5 ||
      is_discrete_convolution(model, product))
    return;
  // As the band limit nears 0.5 the roll-off steepens, so that this many widths fit below the
  // limit.
  constexpr double widths_to_cut = 5;
  const double steepness =
      std::max(1.0, widths_to_cut * roll_off_width / (product.band_limit - 0.5));
  for (const StampFactor& stamp : product.stamps) {
    if (stamp.is_dividend && !(stamp.has_kernel && is_sinc(stamp.data->x_kernel))) {
      product.separables.push_back(
          {stamp.grid(), SeparableFactor::Kind::roll_off, nearest_kernel(), steepness});
    }
  }
}

/// Applies the band limit: one sharp cut for each distinct pixel grid among the stamps.
inline void add_cuts(Product& product) {
  if (product.band_limit == infinity) return;
  for (auto stamp = product.stamps.begin(); stamp != product.stamps.end(); ++stamp) {
    if (std::none_of(product.stamps.begin(), stamp,
                     [&](const StampFactor& earlier) { return shares_grid(earlier, *stamp); })) {
      // A cut is at 1/2 cycle per cell of its own grid, so that grid is scaled to suit the limit.
      SeparableFactor cut{stamp->grid(0.5 / product.band_limit), SeparableFactor::Kind::cut};
      // Moving the cut adds nothing to a derivative if the transform is already zero at the cut:
      // after a roll-off, or at a whole frequency, where the kernel's transform has a zero.
      cut.varies &= !(stamp->is_dividend && product.band_limit > 0.5) &&
                    product.band_limit != std::floor(product.band_limit);
      product.separables.push_back(cut);
    }
  }
}

}  // namespace kresample::detail
