// The derivative of a model as its points move: x -> x + epsilon (generator x + velocity).
#pragma once

#include <utility>
#include <vector>

#include "multiply_out.hpp"

namespace kresample::detail {

/// Multiplies out the model's sums, and appends a `Derivative` factor to each product.
inline Model derivative_of(const Model& model, const Matrix& generator, Point velocity) {
  require(!model.is_derivative(),
          "the profile holds a derivative already, and second derivatives are not supported");
  std::vector<Model> terms = products_of(model);
  // A PSF that moves with the derivative must not cancel against a fixed copy convolved later.
  const Lineage serial = new_serial();
  for (Model& term : terms) {
    const bool moves_quotient = !(generator == Matrix(0)) && !term.has_spare_stamp();
    for (Factor& factor : term.factors) {
      factor.lineage += serial;
      factor.was_moved |= factor.divides && moves_quotient;
    }
    const std::size_t varied = generator == Matrix(0) ? 0 : term.factors.size();
    term.factors.push_back({Derivative{generator, generator * term.shift + velocity, varied}, 1});
    term.flux = 0;
  }
  return terms.size() == 1 ? std::move(terms[0]) : sum_model(std::move(terms));
}

}  // namespace kresample::detail
