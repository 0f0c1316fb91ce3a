// Draws any model: on one lattice where its terms lie together, and else as a field of them.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "../field/field.hpp"
#include "../render/draw_graph.hpp"

namespace kresample::detail {

/// A model's route. The graph is left empty for a sum of very many terms.
struct RoutedGraph {
  Graph graph;
  Route route = Route::field;

  RoutedGraph(const Model& model, const Matrix& scale, const DrawOptions& options) {
    constexpr double most_terms = 1024;  // Each is evaluated on the band of the sharpest.
    if (model.products() > most_terms) return;
    graph = lower(model, scale, options.pixel);
    route = route_of(graph, options);
  }
};

/// It is a float image that allows single precision. Warnings are left in the plan.
template <class T>
Plan draw_model(const Model& model, View<T> out, const Matrix& scale, const DrawOptions& options,
                Tolerances tolerances = {Format<T>::single}) {
  const Stopwatch watch(Stage::planning);
  check_request(out.shape, scale, options);
  if (const auto [graph, route] = RoutedGraph(model, scale, options); route != Route::field)
    return draw_graph(graph, route, out, options, tolerances);
  Buffer<double> room(Index(cells(out.shape)));  // A drawing that fails must leave `out` as it was.
  const View<double> pixels(room.data(), out.shape);
  Plan plan = draw_terms(model, pixels, scale, options, tolerances);
  require_fits<T>(largest_magnitude<double>(pixels));
  copy_scaled<double>(pixels, 1, out, options.add);
  return plan;
}

/// It draws a sum or a derivative, since only that shows how far its terms cancel.
inline Plan plan_model(const Model& model, Shape shape, const Matrix& scale,
                       const DrawOptions& options, bool single) {
  check_request(shape, scale, options);
  const auto [graph, route] = RoutedGraph(model, scale, options);
  if (route == Route::field) {
    Image unused(shape);
    return draw_terms(model, unused, scale, options, {single});
  }
  if (route != Route::lattice) return plain_plan(route);
  const Request request = request_of(shape, options, {single});
  return report(graph, request,
                render(graph, request, graph.may_cancel() ? Wanted::pixels : Wanted::plan));
}

/// Overwrites each of `outs`, which have one shape, with its model, in single precision where that
/// will do. The models differ by small shears. Returns the warnings of the first that has any.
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
  const auto note = [&](Plan plan) {
    if (warnings.empty()) warnings = std::move(plan.warnings);
  };
  if (graphs.size() < models.size()) {
    for (std::size_t i = 0; i < models.size(); ++i)
      note(draw_model(models[i], outs[i], scale, options, {true}));
    return warnings;
  }
  Request request = request_of(outs[0].shape, options, {true});
  request.drawings = int(graphs.size());
  render_series(graphs, request, [&](std::size_t i, const Drawing& drawing) {
    deliver(graphs[i], drawing, outs[i], false);
    note(report(graphs[i], request, drawing));
  });
  return warnings;
}

}  // namespace kresample::detail
