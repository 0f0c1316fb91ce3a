// Roughly how far a product reaches.
#pragma once

#include <algorithm>
#include <cmath>

#include "multiply_out.hpp"

namespace kresample::detail {

/// Half the sides of a box around the product's shift, after `map`, that holds its stamps whole and
/// its PSFs but for their wings. What is divided by counts too, because it echoes as far.
inline Point extent_of(const Model& product, const Matrix& map) {
  Point total;
  for (const Factor& factor : product.factors) {
    const Matrix to = map * factor.map;
    Point half;
    if (const StampData* stamp = factor.stamp()) {
      const Point size = middle(stamp->samples.shape()), off = size - stamp->center;
      const double kernel = std::min(stamp->x_kernel.points(), 64.0) / 2;
      half = bounding_half(to * stamp->scale,
                           {size.x + std::abs(off.x) + kernel, size.y + std::abs(off.y) + kernel});
    } else if (factor.sum() != nullptr) {
      for (const Model& term : products_of(*factor.sum())) {
        const Point own = extent_of(term, to), shift = to * term.shift;
        half = {std::max(half.x, own.x + std::abs(shift.x)),
                std::max(half.y, own.y + std::abs(shift.y))};
      }
    } else if (factor.is_box()) {
      half = bounding_half(to, {0.5, 0.5});
    } else {
      half = 6 * factor.radial()->size() * Point{length(row_of(to, 0)), length(row_of(to, 1))};
    }
    total = total + half;
  }
  return total;
}

}  // namespace kresample::detail
