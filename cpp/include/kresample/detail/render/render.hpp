// The one loop that keeps the accuracy promise: plan, run, look at the result, and if need be plan
// again with what it has shown.
#pragma once

#include <algorithm>
#include <cstdint>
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

/// For a plan alone, nothing is run but the probes that it depends on.
enum class Wanted : std::uint8_t { plan, pixels };

/// The peak to plan for, where an image proves fainter than was `guessed`. It may be all error, and
/// the truth fainter still.
inline double lowered_peak(double guessed, double seen) {
  constexpr double to_spare = 0.8, steepest = 1e-4;
  return std::max(to_spare * seen, steepest * guessed);
}

/// One attempt, with the probes that it needs.
inline Drawing attempt(const Graph& graph, const Request& request, Evidence evidence,
                       Wanted wanted) {
  for (ProbeReader probes;;) {
    Drawing drawing{NeedsOf(graph, request, evidence).needs, evidence, {}};
    const Needs& needs = drawing.needs;
    drawing.planned = plan(graph, request, evidence, needs);
    drawing.peak = needs.peak;
    if (wanted == Wanted::pixels || needs.probe) drawing.run(graph, request.threads);
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): a probe has just been run.
    if (!needs.probe || probes.read(graph, request, needs, *needs.probe, *drawing.canvas,
                                    drawing.peak, drawing.planned, drawing.evidence))
      return drawing;
    evidence = drawing.evidence;
  }
}

inline Drawing render(const Graph& graph, const Request& request, Wanted wanted = Wanted::pixels) {
  constexpr int most_attempts = 6;  // They can lower the peak by more than a double has digits.
  constexpr double no_gain = 0.9;
  Drawing drawing = attempt(graph, request, {}, wanted);
  for (int attempts = 1; attempts < most_attempts && !drawing.is_accurate(graph, request);
       ++attempts) {
    const Needs& needs = drawing.needs;
    const double next =
        std::max(lowered_peak(needs.peak, drawing.peak), needs.errors.rounding / request.accuracy);
    const bool gave_up =
        needs.band_is_exhausted && needs.errors.band > request.tolerance_for(graph, drawing.peak);
    if (next > no_gain * needs.peak || gave_up) break;
    try {
      drawing =
          attempt(graph, request, {next, {}, 0, 0, drawing.evidence.distrusts_stamps}, wanted);
    } catch (const LimitError&) {
      break;  // The last image is the best that the limits allow, and comes with a warning.
    }
  }
  return drawing;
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
