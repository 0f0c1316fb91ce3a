// Draws one object of a field as patches: on several levels where that pays, and else in one box.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "levels.hpp"

namespace kresample::detail {

inline Plan draw_terms(const Model& sum, View<double> out, const Matrix& scale,
                       const DrawOptions& options, Leeway leeway);

struct Patches {
  std::vector<Patch> all;
  Plan plan;
};

inline Patches draw_in_box(const FieldObject& object, const Outlook& outlook, const CellBox& box,
                           bool may_be_single) {
  if (box.is_empty()) return {};
  const PlacedModel& placed = object.placed;
  DrawOptions options = object.options;
  options.center = placed.origin - Point{double(box.left), double(box.bottom)};
  // A drawing in real space knows no tolerance but its accuracy.
  constexpr double most_above_guess = 2, finest = 1e-13;
  DrawOptions finer = options;
  const double needed = outlook.tolerance / (most_above_guess * outlook.magnitude);
  finer.accuracy = std::clamp(needed, finest, options.accuracy);
  const Route route = route_of(object.graph, finer);
  if (route == Route::real_space) options = std::move(finer);
  Canvas values(box.shape(), 0.0);
  const View<double> out = values.view<double>();
  const Leeway leeway{may_be_single, outlook.tolerance};
  Patches drawn;
  drawn.plan = route == Route::field
                   ? draw_terms(*placed.model, out, placed.scale, options, leeway)
                   : draw_graph<double>(object.graph, route, out, options, leeway);
  drawn.plan.peak = std::max(drawn.plan.peak, values.peak());
  drawn.all.push_back({0, box, std::move(values)});
  return drawn;
}

inline Patches draw_patches(const FieldObject& object, Outlook outlook, const CellBox& tile,
                            bool may_be_single) {
  for (;;) {
    const CellBox box = tile.near(outlook.position, outlook.reach);
    Splitter levels(object, outlook, may_be_single);
    Patches drawn = levels.split(cells(box.shape()))
                        ? Patches{std::move(levels.patches), std::move(levels.plan)}
                        : draw_in_box(object, outlook, box, may_be_single);
    // Its peak may prove fainter than was guessed. In real space only the pixels show it.
    constexpr double to_spare = 0.7;
    const double needed = object.options.accuracy * drawn.plan.peak;
    const bool shows_peak = drawn.plan.method == "fourier" || box.holds(outlook.position);
    if (!shows_peak || outlook.tolerance <= std::max(needed, outlook.rounding())) return drawn;
    object.reach_to(std::max(to_spare * needed, outlook.rounding()), outlook);
  }
}

}  // namespace kresample::detail
