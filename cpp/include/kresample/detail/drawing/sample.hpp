// The surface brightness at scattered points.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "../direct/direct.hpp"
#include "../direct/lone_radial.hpp"
#include "../profile/lower.hpp"
#include "../profile/multiply_out.hpp"

namespace kresample::detail {

/// Whether the product is a single stamp that was given a frequency at which to end its transform.
inline bool is_stamp_with_cutoff(const Model& product) {
  const std::vector<Factor>& factors = product.factors;
  return factors.size() == 1 && !factors[0].divides && factors[0].stamp() != nullptr &&
         factors[0].stamp()->cutoff.has_value();
}

/// Sets out[i] to the surface brightness at (x[i], y[i]), for i below `count`. Every term of the
/// model must be a single round profile or stamp, since only those have a formula in real space.
inline void sample(const Model& model, const double* x, const double* y, Index count, double* out) {
  std::vector<double> total(count), values(count);  // `out` may be one of the inputs.
  for (const Model& term : distinct_products_of(model)) {
    const Product product = lower_product(term, /*scale=*/1, /*pixel=*/false);
    if (LoneRadial::describes(product)) {
      LoneRadial(product, 1).sample(x, y, count, values.data());
    } else if (LoneStamp::describes(product)) {
      LoneStamp(product, 1).sample(x, y, count, values.data());
    } else if (is_stamp_with_cutoff(term)) {
      throw std::invalid_argument(
          "sample cannot apply a stamp's cutoff, which acts on its transform; use draw with "
          "pixel=False for this profile");
    } else {
      throw std::invalid_argument(
          "sample needs one stamp or one round profile, with nothing convolved or deconvolved; "
          "use draw for this profile");
    }
    for (Index i = 0; i < count; ++i) total[i] += values[i];
  }
  std::copy(total.begin(), total.end(), out);
}

}  // namespace kresample::detail
