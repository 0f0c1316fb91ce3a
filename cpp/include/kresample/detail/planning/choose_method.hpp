// The precision of a drawing, and each stamp's method.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "interpolants.hpp"

namespace kresample::detail {

/// Whether every factor keeps its range and its digits in a float.
inline bool fits_a_float(const Product& product) {
  constexpr double widest_range = 1e24, widest_stretch = 1e12;  // Their squares and products fit.
  // A roll-off must end the transform before the first zero of a box that is removed.
  const auto is_rolled_off = [&](const SeparableFactor& box) {
    constexpr double largest_box = 1.15;  // In pixels of the dividend.
    return std::any_of(
        product.separables.begin(), product.separables.end(), [&](const auto& other) {
          const Point ratio = bounding_half((other.map.inverse() * box.map).transposed(), {1, 1});
          return other.kind == SeparableFactor::Kind::roll_off &&
                 std::max(ratio.x, ratio.y) < largest_box;
        });
  };
  double range = 1;
  bool fits = product.sums.empty();
  for (const StampFactor& stamp : product.stamps) {
    fits &= !stamp.data->is_exact();
    range *= std::max(stamp.divides ? 1 / stamp.softening() : 0, stamp.moments().mass);
  }
  for (const RadialFactor& psf : product.radials)
    fits &= !psf.divides && psf.source->suits_floats();
  for (const SeparableFactor& box : product.separables) fits &= !box.divides || is_rolled_off(box);
  product.for_each([&](const PlacedFactor& factor) {
    const Point stretch = bounding_half(factor.map, {1, 1});
    fits &= stretch.x + stretch.y < widest_stretch;
  });
  return fits && range < widest_range;
}

struct ChosenMethod {
  Method method;
  double error = 0, cost = 0;

  /// `reach(stamp)` is the largest frequency that is wanted of a stamp.
  template <class Reach>
  ChosenMethod(const Graph& graph, const MethodRequest& request, const Demand& demand,
               const Reach& reach) {
    const std::vector<Product>& terms = graph.terms;
    const bool is_tame = std::all_of(terms.begin(), terms.end(), fits_a_float);
    method.single = request.may_be_single && is_tame;
    while (true) {
      // Each term is chosen for the gain of all, so the worst bounds their sum.
      for (const Product& term : terms) {
        Interpolants own(term, request, method.single, demand, reach);
        method.stamps.push_back(std::move(own.methods));
        error = std::max(error, own.error);
        cost += own.cost;
      }
      if (error <= request.tolerance || !std::exchange(method.single, false)) break;
      method.stamps.clear();
      error = cost = 0;
    }
    const auto any = [&](const auto& test) {
      return std::any_of(terms.begin(), terms.end(), test);
    };
    const bool varies = any([](const Product& term) { return term.variation.has_value(); });
    if (method.single && !varies) return;
    // Tables are a hundred times better than the accuracy, or far more where a division amplifies
    // their errors. Those of their slopes are larger, but mostly cancel.
    constexpr double for_medium = 1e-10, for_coarse = 1e-6, slopes = 0.2;
    const double accuracy = (varies ? slopes : 1) * request.accuracy;
    const bool divides = any([](const Product& term) { return term.divisors() > 0; });
    if (accuracy < for_coarse || (divides && !is_tame)) method.grade = Grade::medium;
    if (accuracy < (divides ? for_coarse : for_medium)) method.grade = Grade::fine;
  }
};

}  // namespace kresample::detail
