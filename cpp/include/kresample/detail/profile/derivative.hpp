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
  // Factors cancel only if their `lineage`s are equal, so a new random number is added to each.
  const Lineage serial = new_serial();
  for (Model& term : terms) {
    // Whether a deconvolved profile is deformed before it has a new PSF: a spare stamp, beyond one
    // for each deconvolved factor. It is then no longer a discrete convolution of arrays.
    const bool moves_quotient = !(generator == Matrix(0)) && !term.has_spare_stamp();
    for (Factor& factor : term.factors) {
      factor.lineage += serial;
      factor.was_moved |= factor.divides && moves_quotient;
    }
    // How many of the factors are differentiated. A pure shift changes only the term's phase.
    const std::size_t varied = generator == Matrix(0) ? 0 : term.factors.size();
    term.factors.push_back(
        {Derivative{generator, generator * term.shift + velocity, varied}, /*map=*/1});
    term.flux = 0;
  }
  return terms.size() == 1 ? std::move(terms[0]) : sum_model(std::move(terms));
}

}  // namespace kresample::detail
