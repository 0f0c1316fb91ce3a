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
/// grid cancel.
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
  psf.has_kernel = !(kernel == psf.data->x_kernel && shares_grid(*dividend, psf));
  if (psf.has_kernel) psf.dividend_kernel = SeparableFactor::of(kernel, dividend->map);
}

/// Without a cut, stamps that outnumber their divisors keep a kernel: a discrete convolution.
inline bool is_discrete_convolution(const Product& product) {
  return product.band_limit == infinity && !product.has_other_divisors() &&
         int(product.stamps.size()) > 2 * product.divisors();
}

inline void add_roll_offs(Product& product) {
  if (product.band_limit <= 0.5 || is_discrete_convolution(product)) return;
  constexpr double widths_to_cut = 5;  // It narrows toward a sharp cut as that one comes near.
  const double steepness =
      std::max(1.0, widths_to_cut * roll_off_width / (product.band_limit - 0.5));
  for (const StampFactor& stamp : product.stamps) {
    if (stamp.is_dividend && !(stamp.has_kernel && is_sinc(stamp.data->x_kernel))) {
      product.separables.push_back(
          {{stamp.map}, SeparableFactor::Kind::roll_off, nearest_kernel(), steepness});
    }
  }
}

/// One for each grid.
inline void add_cuts(Product& product) {
  if (product.band_limit == infinity) return;
  for (auto stamp = product.stamps.begin(); stamp != product.stamps.end(); ++stamp) {
    if (std::none_of(product.stamps.begin(), stamp,
                     [&](const StampFactor& earlier) { return shares_grid(earlier, *stamp); })) {
      product.separables.push_back(
          {{stamp->map * (0.5 / product.band_limit)}, SeparableFactor::Kind::cut});
    }
  }
}

}  // namespace kresample::detail
