// The surface brightness at scattered points.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "draw.hpp"

namespace kresample::detail {

inline bool is_lone_stamp(const Model& product) {
  const std::vector<Factor>& factors = product.factors;
  return factors.size() == 1 && factors[0].stamp() != nullptr && !factors[0].divides;
}

/// A cutoff is known only by its transform, so each point is a drawing of one of the stamp's
/// pixels.
inline void sample_by_drawing(const Model& stamp, const double* x, const double* y, Index count,
                              double* out) {
  const Matrix scale = stamp.factors[0].map * stamp.factors[0].default_scale();
  const Matrix to_pixels = scale.inverse();
  DrawOptions options;
  options.pixel = false;
  for (Index i = 0; i < count; ++i) {
    check_interrupt();
    options.center = to_pixels * Point{-x[i], -y[i]};
    const Plan plan = draw_model(stamp, View<double>(out + i, {1, 1}), scale, options);
    if (!plan.warnings.empty()) require(false, "the stamp cannot be sampled: ", plan.warnings[0]);
    out[i] *= std::abs(to_pixels.determinant());
  }
}

inline void sample(const Model& model, const double* x, const double* y, Index count, double* out) {
  std::vector<double> total(count), values(count);  // `out` may be one of the inputs.
  for (const Model& term : distinct_products_of(model)) {
    const Product product = lower_product(term, 1, false);
    if (LoneRadial::describes(product)) {
      LoneRadial(product, 1).sample(x, y, count, values.data());
    } else if (LoneStamp::describes(product)) {
      LoneStamp(product, 1).sample(x, y, count, values.data());
    } else {
      require(is_lone_stamp(term),
              "sample needs one stamp or one round profile, with nothing convolved or "
              "deconvolved; use draw for this profile");
      sample_by_drawing(term, x, y, count, values.data());
    }
    for (Index i = 0; i < count; ++i) total[i] += values[i];
  }
  std::copy(total.begin(), total.end(), out);
}

}  // namespace kresample::detail
