// Completes a recipe that has its frame and its band: the lattice's slant, and each stamp's method.
#pragma once

#include <cmath>
#include <utility>

#include "interpolants.hpp"

namespace kresample::detail {

struct MethodRequest {
  double tolerance, accuracy;
  double caution;    // Multiplies the ghosts.
  double fft_share;  // See `Demand`.
  bool may_be_single, may_slant;
};

/// The largest frequency of a stamp that a band reaches in any direction, so that the same part of
/// its FFT serves every angle.
inline double reach_of(const StampFactor& stamp, const Recipe& recipe) {
  const Shape period = recipe.frame.period();
  const Matrix to_own =
      stamp.map.transposed() * Matrix(1 / double(period.nx), 0, 0, 1 / double(period.ny));
  const double most = recipe.lattice.largest([&](Point at) {
    const Point own = to_own * at;
    return square(own.x) + square(own.y);
  });
  require(most < 1e300,
          "the profile is too large beside the pixels of this scale; check the units");
  return std::sqrt(most);
}

/// The slant on which the first stamp could be summed directly, or zero if none is worth a look.
inline double promising_slant(const Product& scene, const Recipe& recipe) {
  constexpr double steepest = 4, most_cells = 0x1p22;
  const Shape period = recipe.frame.period();
  const Lattice& lattice = recipe.lattice;
  if (scene.stamps.empty() || lattice.one_cell || steady_axis(scene.stamps[0].map, period, 0) ||
      double(lattice.last_y) * double(period.nx + lattice.last_x) > most_cells)
    return 0;
  // A source beyond the window shows as a copy that is moved by part of a pixel. Its peak stays
  // about the same only if it is smooth.
  if (!scene.pixel && lattice.last_y > period.ny) return 0;
  const double slant = slant_for(scene.stamps[0].map, period);
  return std::abs(slant) <= steepest ? slant : 0;
}

/// Returns the error of the method in a pixel.
inline double choose_method(const Product& scene, const ErrorGain& gain,
                            const MethodRequest& request, Recipe& recipe) {
  const auto best_for = [&](Recipe& trial) {
    Interpolants chosen(scene, gain, request.tolerance, request.caution, request.may_be_single,
                        {double(trial.lattice.points), &trial, request.fft_share},
                        [&](const StampFactor& stamp) { return reach_of(stamp, trial); });
    trial.method = std::move(chosen.method);
    if (!trial.method.single) trial.method.grade = grade_for(scene, request.accuracy);
    return std::pair(chosen.error, chosen.cost);
  };
  const auto [error, cost] = best_for(recipe);
  const double slant = request.may_slant ? promising_slant(scene, recipe) : 0;
  if (slant == 0) return error;
  const double extra = (recipe.method.single ? 1 : 2) * slant_cost(scene, recipe);
  if (extra + direct_sums_cost(scene.stamps[0].data->samples.shape(), 0, recipe.lattice) > cost)
    return error;
  Recipe slanted{recipe.frame, recipe.lattice.slanted(slant), {}};
  const auto [slanted_error, slanted_cost] = best_for(slanted);
  if (slanted_cost + extra >= cost || slanted_error > std::max(error, request.tolerance))
    return error;
  recipe = std::move(slanted);
  return slanted_error;
}

}  // namespace kresample::detail
