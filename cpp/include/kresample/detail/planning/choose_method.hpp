// Chooses the `Method` of a drawing: its working precision, the way to compute each stamp's
// transform, and the accuracy of the round profiles' tables.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "interpolants.hpp"

namespace kresample::detail {

/// Whether the product can be evaluated in single precision, with no overflow and no loss of
/// digits. That rules out exact sinc interpolation, deconvolution by a sum or a round profile, and
/// extreme amplitudes or scales.
inline bool fits_a_float(const Product& product) {
  // Limits on the product of the largest values that the stamps' transforms can take, and on a
  // map's entries. Within these limits, the squares and products that arise still fit a float.
  constexpr double widest_range = 1e24, widest_stretch = 1e12;
  // A deconvolved box (a `Pixel`) has zeros in its transform. A roll-off, which tapers the
  // deconvolved image's transform near its Nyquist frequency, must end before the first of them.
  const auto is_rolled_off = [&](const SeparableFactor& box) {
    constexpr double largest_box = 1.15;  // In pixels of the deconvolved image.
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
    // `mass` = sum(|samples|) bounds a transform, and 1 / softening its regularised inverse.
    range *= std::max(stamp.divides ? 1 / stamp.softening() : 0, stamp.moments().mass);
  }
  for (const RadialFactor& psf : product.radials)
    fits &= !psf.divides && psf.source->is_accurate_in_floats();
  for (const SeparableFactor& box : product.separables) fits &= !box.divides || is_rolled_off(box);
  product.for_each([&](const PlacedFactor& factor) {
    const Point stretch = bounding_half(factor.map, {1, 1});
    fits &= stretch.x + stretch.y < widest_stretch;
  });
  return fits && range < widest_range;
}

/// The cheapest method that meets the request's tolerance, or the most accurate if none does.
/// Single precision is tried first, where it is allowed.
struct ChosenMethod {
  Method method;
  /// The error in the worst pixel, and the time in nanoseconds. The constructor counts only the
  /// stamps' time, and the planner later adds that of the rest of the drawing.
  double error = 0, cost = 0;

  /// `reach(stamp)` is the highest frequency at which a stamp is evaluated, in cycles per pixel of
  /// that stamp.
  template <class Reach>
  ChosenMethod(const Graph& graph, const MethodRequest& request, const Workload& demand,
               const Reach& reach) {
    const std::vector<Product>& terms = graph.terms;
    const bool fits_floats = std::all_of(terms.begin(), terms.end(), fits_a_float);
    method.single = request.may_be_single && fits_floats;
    while (true) {
      // `request.gain` is summed over all terms, and each term's error is computed with that total.
      // So the largest of these errors bounds the error of the sum.
      for (const Product& term : terms) {
        Interpolants chosen(term, request, method.single, demand, reach);
        method.stamps.push_back(std::move(chosen.methods));
        error = std::max(error, chosen.error);
        cost += chosen.cost;
      }
      // If floats miss the tolerance, go round once more in doubles.
      if (error <= request.tolerance || !std::exchange(method.single, false)) break;
      method.stamps.clear();
      error = cost = 0;
    }
    const auto any = [&](const auto& test) {
      return std::any_of(terms.begin(), terms.end(), test);
    };
    const bool varies = any([](const Product& term) { return term.variation.has_value(); });
    if (method.single && !varies) return;
    // Choose the grade of the round profiles' tables, which so far is coarse. Coarse tables are
    // good to 1e-8, medium ones to 1e-13, and fine ones to rounding. A table should be a hundred
    // times more accurate than the drawing, and far more where a deconvolution amplifies its
    // errors. A derivative uses the tables' slopes, whose errors are larger but mostly cancel.
    constexpr double for_medium = 1e-10, for_coarse = 1e-6, slopes = 0.2;
    const double relative_tolerance = (varies ? slopes : 1) * request.relative_tolerance;
    const bool divides = any([](const Product& term) { return term.divisors() > 0; });
    if (relative_tolerance < for_coarse || (divides && !fits_floats)) method.grade = Grade::medium;
    if (relative_tolerance < (divides ? for_coarse : for_medium)) method.grade = Grade::fine;
  }
};

}  // namespace kresample::detail
