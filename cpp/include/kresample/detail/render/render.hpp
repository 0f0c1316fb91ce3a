// The one loop that keeps the accuracy promise: plan, run, look at the result, and if need be plan
// again with what it has shown.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "../synthesis/run.hpp"
#include "gap.hpp"

namespace kresample::detail {

struct Drawing {
  Needs needs;
  Evidence evidence;
  Planned planned;
  std::optional<Canvas> canvas{};
  double peak = 0;  // Without the graph's amplitude. With no canvas it is a guess.

  void run(const Graph& graph, Threads threads) {
    canvas = detail::run(graph, planned.program, threads);
    peak = canvas->peak();
    require_fits<double>(peak * graph.amplitude);
  }

  bool is_accurate(const Graph& graph, const Request& request) const {
    // Terms that cancel whole leave only rounding, which is as near to zero as doubles come.
    constexpr double roundings = 10;
    if (graph.may_cancel() && peak + planned.errors.total() < roundings * planned.errors.rounding)
      return true;
    return planned.errors.are_within(request.tolerance_for(graph, peak));
  }
};

/// Unless it `wants_pixels`, it runs nothing but the probes that the plan depends on.
inline Drawing render(const Graph& graph, const Request& request, bool wants_pixels = true) {
  constexpr int most_attempts = 6;  // Each may lower the peak by `steepest`.
  constexpr double to_spare = 0.8, steepest = 1e-4, no_gain = 0.9;
  Evidence evidence;
  ProbeReader probes;
  for (int attempt = 1;;) {
    Drawing drawing{NeedsOf(graph, request, evidence).needs, evidence, {}};
    const Needs& needs = drawing.needs;
    drawing.planned = plan(graph, request, evidence, needs);
    drawing.peak = needs.peak;
    if (wants_pixels || needs.probe) drawing.run(graph, request.threads);
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): a probe has just been run.
    if (needs.probe && !probes.read(graph, request, needs, *needs.probe, *drawing.canvas,
                                    drawing.peak, drawing.planned, evidence))
      continue;
    drawing.evidence = evidence;
    // A faint image may be all error, and the truth fainter still.
    const double next = std::max(
        {to_spare * drawing.peak, steepest * needs.peak, needs.errors.rounding / request.accuracy});
    const bool gave_up =
        needs.band_is_exhausted && needs.errors.band > request.tolerance_for(graph, drawing.peak);
    if (drawing.is_accurate(graph, request) || next > no_gain * needs.peak || gave_up ||
        attempt++ == most_attempts)
      return drawing;
    evidence = {next, {}, 0, 0, evidence.distrusts_stamps};
    probes = {};
  }
}

/// Calls `use(i, drawing)` for each graph. Where they differ only by a small shear, the first one's
/// needs serve the rest, as long as each image bears them out.
template <class Use>
void render_series(const std::vector<Graph>& graphs, Request request, const Use& use) {
  std::vector<const Graph*> later;
  for (std::size_t i = 1; i < graphs.size(); ++i) later.push_back(&graphs[i]);
  const bool are_alike = !request.fft_size && !graphs[0].terms[0].names_a_kernel() &&
                         std::all_of(later.begin(), later.end(),
                                     [&](const Graph* own) { return is_alike(graphs[0], *own); });
  request.drawings = are_alike ? int(graphs.size()) : 1;
  Drawing drawing = render(graphs[0], request);
  use(0, drawing);
  // If the first misses its accuracy, so would each of the rest on a plan of its own.
  const bool is_checked = drawing.is_accurate(graphs[0], request);
  std::vector<Planned> plans;
  if (are_alike && !drawing.needs.region.one_cell && !later.empty())
    plans = plan_alike(later, request, drawing.evidence, drawing.needs);
  for (std::size_t i = 1; i < graphs.size(); ++i) {
    if (!plans.empty()) {
      drawing.planned = std::move(plans[i - 1]);
      drawing.run(graphs[i], request.threads);
    }
    if (plans.empty() || (is_checked && !drawing.is_accurate(graphs[i], request)))
      drawing = render(graphs[i], request);
    use(i, drawing);
  }
}

}  // namespace kresample::detail
