// Multiplies out the sums in a model, which is a convolution of factors. A divisor is a factor that
// is deconvolved. `Model::multiply` appends a factor, or cancels it against its own inverse.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "../../interrupt.hpp"
#include "../../limits.hpp"
#include "model.hpp"

namespace kresample::detail {

/// The sum to multiply out next, or null if none is left. The sum with the most deeply nested
/// divisors goes first. A divisor inside it can then cancel against another sum of the model,
/// before that other sum is split into terms.
inline const Factor* next_sum(const Model& model) {
  const Factor* next = nullptr;
  for (const Factor& factor : model.factors) {
    if (factor.sum() == nullptr || factor.divides) continue;
    if (next == nullptr || factor.sum()->divisions > next->sum()->divisions) next = &factor;
  }
  return next;
}

/// `model`, with its factor `sum` replaced by `term`, which is one term of that sum.
inline Model with_term(const Model& model, const Factor& sum, const Model& term) {
  Model result{
      /*flux=*/0, model.amplitude * term.amplitude, model.shift + sum.map * term.shift, {}};
  result.factors.reserve(model.factors.size() + term.factors.size());
  for (const Factor& factor : model.factors) {
    if (&factor != &sum) {
      result.multiply(factor);
      continue;
    }
    for (Factor inner : term.factors) {
      inner.map = sum.map * inner.map;
      // The factor inherits the sum's record of transformations, which is 0 if there were none.
      // `was_moved` marks a divisor that was transformed before a new PSF (a spare stamp) came.
      inner.lineage += sum.lineage;
      inner.was_moved |= inner.divides && sum.lineage != 0 && !term.has_spare_stamp();
      result.multiply(inner);
    }
  }
  result.flux = result.amplitude;
  for (const Factor& factor : result.factors)
    result.flux *= factor.divides ? 1 / factor.flux() : factor.flux();
  require(std::isfinite(result.amplitude), "a term's flux overflows a double; rescale it");
  return result;
}

/// Multiplies out the models on the stack `waiting`, from its last to its first. `count` is an
/// upper bound on the number of products, for the check against the limits.
inline std::vector<Model> multiplied_out(std::vector<Model> waiting, double count) {
  constexpr double points_per_product = 1000;  // A nominal cost, in the units of `max_points`.
  if (count * points_per_product > get_limits().max_points) {
    throw LimitError("max_points",
                     text("the profile's sums multiply out into ", count,
                          " terms, and max_points = ", get_limits().max_points,
                          " allows one for each ", points_per_product, " points"),
                     "Draw a sum into a Stamp before it is used again");
  }
  std::vector<Model> products;
  while (!waiting.empty()) {
    check_interrupt(100);
    Model model = std::move(waiting.back());
    waiting.pop_back();
    if (const Factor* sum = next_sum(model)) {
      const std::vector<Model>& terms = sum->sum()->terms;
      for (auto term = terms.rbegin(); term != terms.rend(); ++term)
        waiting.push_back(with_term(model, *sum, *term));
    } else {
      products.push_back(std::move(model));
    }
  }
  return products;
}

/// Products that add up to the model, and hold sums only as divisors. Terms and factors keep their
/// order.
inline std::vector<Model> products_of(const Model& model) {
  return multiplied_out({model}, model.products());
}

inline std::vector<Model> products_of(const Sum& sum) {
  return multiplied_out({sum.terms.rbegin(), sum.terms.rend()}, sum.products);
}

/// A string of bytes that is equal for two products if they differ only in amplitude.
inline std::string like_terms_key(const Model& product) {
  std::string key;
  const auto put = [&](auto... values) {
    (key.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  };
  put(product.shift.x + 0.0, product.shift.y + 0.0);  // Adding zero turns -0 into 0.
  for (const Factor& factor : product.factors) {
    const Matrix& m = factor.map;
    put(m.xx + 0.0, m.xy + 0.0, m.yx + 0.0, m.yy + 0.0, factor.divides, factor.source.index());
    // How a divisor is regularised and cut off. Other factors do not use these fields.
    if (factor.divides) put(factor.floor, factor.band_limit, factor.fade, factor.was_moved);
    if (const Radial* radial = factor.radial()) {
      const auto& [name, parameters] = radial->shape->key();
      put(radial->size, parameters, name.size());
      key += name;
    } else if (const Derivative* derivative = factor.derivative()) {
      put(derivative->generator, derivative->velocity, derivative->varied);
    } else if (const Fade* fade = factor.filter()) {
      put(std::uintptr_t(fade->psf.get()), fade->level);
    } else {
      put(std::uintptr_t(factor.stamp()), std::uintptr_t(factor.sum()));
    }
  }
  return key;
}

/// As `products_of`, with like terms joined, and without those that are then zero.
inline std::vector<Model> distinct_products_of(const Model& model) {
  std::vector<Model> distinct;
  std::unordered_map<std::string, std::size_t> places;
  for (Model& product : products_of(model)) {
    const auto [place, is_new] = places.try_emplace(like_terms_key(product), distinct.size());
    if (is_new) {
      distinct.push_back(std::move(product));
    } else {
      distinct[place->second].amplitude += product.amplitude;
      distinct[place->second].flux += product.flux;
    }
  }
  const auto is_zero = [](const Model& product) { return product.amplitude == 0; };
  distinct.erase(std::remove_if(distinct.begin(), distinct.end(), is_zero), distinct.end());
  return distinct;
}

/// Every sum within the model, each listed once. A sum comes after all the sums that it holds.
inline std::vector<SumPointer> sums_within(const Model& model) {
  std::vector<SumPointer> sums;
  std::unordered_set<const Sum*> opened;
  // A depth-first stack. The flag is set once a sum's inner sums have been pushed above it.
  std::vector<std::pair<SumPointer, bool>> waiting;
  const auto add = [&](const Model& term) {
    for (const Factor& factor : term.factors) {
      if (factor.sum() != nullptr) waiting.emplace_back(std::get<SumPointer>(factor.source), false);
    }
  };
  add(model);
  while (!waiting.empty()) {
    const auto [sum, is_ready] = std::move(waiting.back());
    waiting.pop_back();
    if (is_ready) {
      sums.push_back(sum);
    } else if (opened.insert(sum.get()).second) {
      waiting.emplace_back(sum, true);
      for (const Model& term : sum->terms) add(term);
    }
  }
  return sums;
}

}  // namespace kresample::detail
