// Draws one object of a field as patches: on several levels where that pays, and else in one box.
//
// Level l is an image whose cells are 2^l pixels wide, and a patch is one object's part of a level.
// Wide, smooth wings cover few cells on a coarse level.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "levels.hpp"

namespace kresample::detail {

// An object that is a sum of terms far apart is itself drawn as a field: see field.hpp.
inline Plan draw_terms(const Model& sum, View<double> out, const Matrix& scale,
                       const DrawOptions& options, Tolerances tolerances);

struct Patches {
  std::vector<Patch> all;
  Plan plan;
};

/// One patch on the image's own pixels, drawn by `route` as any single image would be.
inline Patches draw_in_box(const FieldObject& object, Route route, const CellBox& box,
                           DrawOptions options, Tolerances tolerances) {
  if (box.is_empty()) return {};
  const PlacedModel& placed = object.placed;
  options.center = placed.origin - Point{double(box.left), double(box.bottom)};
  Canvas values(box.shape(), 0.0);
  const View<double> out = values.view<double>();
  Patches drawn;
  drawn.plan = route == Route::field
                   ? draw_terms(*placed.model, out, placed.scale, options, tolerances)
                   : draw_graph<double>(object.graph, route, out, options, tolerances);
  drawn.plan.peak = std::max(drawn.plan.peak, values.peak());
  drawn.all.push_back({/*level=*/0, box, std::move(values)});
  return drawn;
}

/// Draws the object to `bounds.tolerance`. `box` holds the pixels of the tile that it reaches.
inline Patches draw_to_tolerance(const FieldObject& object, const ObjectBounds& bounds,
                                 const CellBox& box, bool may_be_single) {
  // A drawing in real space takes only a relative accuracy, so the tolerance is turned into one.
  // The route depends on that accuracy too. `magnitude` is a low guess of the peak if nothing
  // cancelled, and the true peak is taken to be at most `most_above_guess` times as high.
  constexpr double most_above_guess = 2, finest = 1e-13;
  DrawOptions finer = object.options;
  finer.accuracy = std::clamp(bounds.tolerance / (most_above_guess * bounds.magnitude), finest,
                              object.options.accuracy);
  const Route route = route_of(object.graph, finer);
  if (Splitter levels(object, bounds, may_be_single); levels.split(route, cells(box.shape())))
    return {std::move(levels.patches), std::move(levels.plan)};
  return draw_in_box(object, route, box, route == Route::real_space ? finer : object.options,
                     {may_be_single, bounds.tolerance});
}

/// The object's patches for one tile. If its peak proves so faint that `bounds.tolerance` is more
/// than `accuracy` of it, the object is drawn again to a finer tolerance.
inline Patches draw_patches(const FieldObject& object, ObjectBounds bounds, const CellBox& tile,
                            bool may_be_single) {
  const double accuracy = object.options.accuracy;
  Patches drawn;
  const auto draw = [&] {
    const CellBox box = tile.near(bounds.position, bounds.reach);
    drawn = draw_to_tolerance(object, bounds, box, may_be_single);
    // A drawing in real space shows the peak only if the box holds it.
    const bool shows_peak = drawn.plan.method == "fourier" || box.holds(bounds.position);
    return PeakCheck{!shows_peak || bounds.tolerance <= accuracy * drawn.plan.peak,
                     bounds.tolerance / accuracy, drawn.plan.peak, bounds.rounding() / accuracy};
  };
  redraw_for_fainter_peak(draw(), [&](double peak) {
    object.set_tolerance(accuracy * peak, bounds);
    return draw();
  });
  return drawn;
}

}  // namespace kresample::detail
