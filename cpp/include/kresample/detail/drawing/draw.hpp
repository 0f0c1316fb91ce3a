// The entry points for drawing a model, which is a profile before it is placed on a pixel grid.
//
// The model is lowered to a graph: a sum of terms in output pixels. If the terms lie together, they
// are drawn at once (render/draw_graph.hpp). Otherwise they are drawn separately, as the objects of
// a field (field/field.hpp). `scale` is the Jacobian from pixels to the model's coordinates.
// Warnings are not issued here, but returned to the caller.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../field/field.hpp"
#include "../render/draw_graph.hpp"

namespace kresample::detail {

/// A model's graph, and the route by which to draw it. A sum of very many terms is always drawn as
/// a field, and its graph is left empty.
struct RoutedGraph {
  Graph graph;
  Route route = Route::field;

  RoutedGraph(const Model& model, const Matrix& scale, const DrawOptions& options) {
    // On a shared lattice, every term would be evaluated at all the frequencies that the sharpest
    // needs.
    constexpr double most_terms = 1024;
    if (model.products() > most_terms) return;
    graph = lower(model, scale, options.pixel);
    route = route_of(graph, options);
  }
};

/// Draws `model` into `out`, or adds it with `options.add`. By default the arithmetic may be in
/// single precision only if T is float.
template <class T>
Plan draw_model(const Model& model, View<T> out, const Matrix& scale, const DrawOptions& options,
                Tolerances tolerances = {Format<T>::single}) {
  const Stopwatch watch(Stage::planning);
  check_request(out.shape, scale, options);
  if (const auto [graph, route] = RoutedGraph(model, scale, options); route != Route::field)
    return draw_graph(graph, route, out, options, tolerances);
  // Draw into a temporary image, so that a drawing that fails leaves `out` unchanged.
  Buffer<double> storage(Index(cells(out.shape)));
  const View<double> pixels(storage.data(), out.shape);
  Plan plan = draw_terms(model, pixels, scale, options, tolerances);
  require_fits<T>(largest_magnitude<double>(pixels));
  copy_scaled<double>(pixels, 1, out, options.add);
  return plan;
}

/// The plan that `draw_model` would return. `single` allows single precision. A sum or a derivative
/// is actually drawn, since only its pixels show how far its terms cancel.
inline Plan plan_model(const Model& model, Shape shape, const Matrix& scale,
                       const DrawOptions& options, bool single) {
  check_request(shape, scale, options);
  const auto [graph, route] = RoutedGraph(model, scale, options);
  if (route == Route::field) {
    Image unused(shape);
    return draw_terms(model, unused, scale, options, {single});
  }
  if (route != Route::lattice) return plan_without_fourier(route);
  const Request request = request_of(shape, options, {single});
  return report(graph, request,
                render(graph, request, graph.may_cancel() ? Wanted::pixels : Wanted::plan));
}

/// Overwrites outs[i] with models[i], in single precision where that is accurate enough. The images
/// must have one shape, and the models must differ only by small shears. If all the models are
/// deconvolutions that are drawn on one lattice each, they share their planning. Returns the
/// warnings of the first model that has any.
inline std::vector<std::string> draw_series(const std::vector<Model>& models,
                                            const std::vector<View<double>>& outs,
                                            const Matrix& scale, const DrawOptions& options) {
  const Stopwatch watch(Stage::planning);
  check_request(outs[0].shape, scale, options);
  std::vector<Graph> graphs;
  graphs.reserve(models.size());
  for (const Model& model : models) {
    auto [graph, route] = RoutedGraph(model, scale, options);
    if (route == Route::lattice && graph.terms[0].divisors() > 0)
      graphs.push_back(std::move(graph));
  }
  std::vector<std::string> warnings;
  const auto keep_first_warnings = [&](Plan plan) {
    if (warnings.empty()) warnings = std::move(plan.warnings);
  };
  if (graphs.size() < models.size()) {
    for (std::size_t i = 0; i < models.size(); ++i)
      keep_first_warnings(draw_model(models[i], outs[i], scale, options, {/*may_be_single=*/true}));
    return warnings;
  }
  Request request = request_of(outs[0].shape, options, {/*may_be_single=*/true});
  request.drawings = int(graphs.size());
  render_series(graphs, request, [&](std::size_t i, const Drawing& drawing) {
    deliver(graphs[i], drawing, outs[i], /*add=*/false);
    keep_first_warnings(report(graphs[i], request, drawing));
  });
  return warnings;
}

}  // namespace kresample::detail
