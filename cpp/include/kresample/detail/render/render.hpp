// Keeps the accuracy promise on one lattice: plan, draw, compare the errors with what the image
// shows, and if they are too large plan again.
//
// A graph is the profile as a sum of terms, and a lattice is the set of frequencies that are
// summed. A probe is a trial drawing that measures how far a deconvolution rings.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "../profile/lower.hpp"
#include "fainter_peak.hpp"
#include "probe.hpp"

namespace kresample::detail {

/// A plan, and the image that it gave. Levels are without the graph's amplitude.
struct Drawing {
  Requirements needs;
  Evidence evidence;
  Planned planned;
  std::optional<Drawn> drawn{};  // Empty if only a plan was wanted.
  /// The largest ratio of a measured error to its share of the planned tolerance. Above 1, the
  /// planner's estimate was too low.
  double overshoot = 0;

  /// Measured if there is an image, and else the planner's guess.
  double peak() const { return drawn ? drawn->peak : needs.peak; }

  /// Keeps an image. Where its tail or its edge shows more error than was estimated, the
  /// measurement replaces the estimate. The tail is what the frequencies beyond the lattice would
  /// add to a pixel. The edge is the largest |pixel| midway between the periodic copies.
  void take(Drawn image) {
    Errors& errors = planned.errors;
    // The edge shows the other errors too.
    const double folded = image.edge - errors.band - errors.interpolation - errors.rounding;
    overshoot = std::max(image.tail > errors.band ? image.tail / band_share : 0,
                         folded > errors.folding ? folded / folding_share : 0) /
                needs.tolerance;
    errors.band = std::max(errors.band, image.tail);
    errors.folding = std::max(errors.folding, folded);
    drawn = std::move(image);
  }

  bool is_accurate(const Graph& graph, const Request& request) const {
    // A sum or a derivative (`may_cancel`) that cancels entirely leaves only rounding, which is as
    // near to zero as doubles come.
    constexpr double roundings = 10;
    const Errors& errors = planned.errors;
    if (graph.may_cancel() && peak() + errors.total() < roundings * errors.rounding) return true;
    return errors.are_within(request.tolerance_for(graph, peak()));
  }

  /// Says whether to draw again, and for what peak. An estimate of an error that was too low is
  /// made up for by planning for a fainter peak than the true one.
  PeakCheck check(const Graph& graph, const Request& request) const {
    const bool band_cannot_grow =
        needs.band_is_exhausted && needs.errors.band > request.tolerance_for(graph, peak());
    const double lower = overshoot > 1 ? needs.tolerance / request.accuracy / overshoot : infinity;
    return {band_cannot_grow || is_accurate(graph, request), needs.peak, std::min(peak(), lower),
            needs.errors.rounding / request.accuracy};
  }
};

/// For `Wanted::plan`, nothing is drawn but the probes that the plan depends on.
enum class Wanted : std::uint8_t { plan, pixels };

/// Plans and draws for one guess of the peak. Probes come first, if the planner asks for them.
inline Drawing attempt(const Graph& graph, const Request& request, Evidence evidence,
                       Wanted wanted) {
  for (ProbeReader probes;;) {
    Drawing drawing{requirements_of(graph, request, evidence), evidence, {}};
    const Requirements& needs = drawing.needs;
    drawing.planned = plan(graph, request, evidence, needs);
    if (wanted == Wanted::plan && !needs.probe) return drawing;
    Drawn image = std::move(draw_lattice(graph, drawing.planned.program, request.threads)[0]);
    require_fits<double>(image.peak * graph.amplitude);
    if (!needs.probe || probes.read(graph, request, needs, *needs.probe, image, drawing.planned,
                                    drawing.evidence)) {
      drawing.take(std::move(image));
      return drawing;
    }
    evidence = drawing.evidence;
  }
}

/// The first attempt that is accurate, or else the last.
inline Drawing render(const Graph& graph, const Request& request, Wanted wanted = Wanted::pixels) {
  Drawing drawing = attempt(graph, request, {}, wanted);
  redraw_for_fainter_peak(drawing.check(graph, request), [&](double peak) {
    Evidence evidence;
    evidence.peak = peak;
    evidence.distrusts_stamps = drawing.evidence.distrusts_stamps;
    try {
      drawing = attempt(graph, request, evidence, wanted);
    } catch (const LimitError&) {
      // The last image is the best that the limits allow, and comes with a warning.
      return PeakCheck{/*is_final=*/true, peak, peak};
    }
    return drawing.check(graph, request);
  });
  return drawing;
}

/// Draws graphs that are like the one that `first` drew, with its requirements and in one frame.
/// If their target PSF has a fade (a filter that drops the frequencies at which a PSF stamp's
/// transform is faint), which costs a stamp's transform, they are outputs of one lattice and the
/// fade is evaluated once. Otherwise each takes the skew on which its own stamps are quickest.
template <class Use>
void render_alike(const std::vector<const Graph*>& graphs, const Request& request,
                  const Drawing& first, const Use& use) {
  const AlikePlanner planner(graphs, request, first.evidence, first.needs);
  const auto draw = [&](const Graph& graph, std::size_t index) {
    const Planned planned = planner.plan(graph);
    for (Drawn& image : draw_lattice(graph, planned.program, request.threads)) {
      Drawing drawing{first.needs, first.evidence, planned};
      drawing.take(std::move(image));
      use(index++, drawing);
    }
  };
  if (!graphs[0]->terms[0].fades.empty()) return draw(graph_of_outputs(graphs), 0);
  for (std::size_t i = 0; i < graphs.size(); ++i) draw(*graphs[i], i);
}

/// Calls `use(i, drawing)` for each graph. If the graphs differ only by small shears, the first is
/// planned in full and the rest reuse its requirements. Each image is still checked, and is planned
/// anew if it fails.
template <class Use>
void render_series(const std::vector<Graph>& graphs, Request request, const Use& use) {
  std::vector<const Graph*> later;
  for (std::size_t i = 1; i < graphs.size(); ++i) later.push_back(&graphs[i]);
  const bool are_alike = !request.fft_size && !graphs[0].terms[0].names_a_kernel() &&
                         std::all_of(later.begin(), later.end(),
                                     [&](const Graph* own) { return is_alike(graphs[0], *own); });
  request.drawings = are_alike ? int(graphs.size()) : 1;
  const Drawing first = render(graphs[0], request);
  use(0, first);
  // `one_cell` means that only one cycle of frequencies was summed, with its aliases in closed
  // form. That holds only for stamps on the output's grid, so a sheared graph cannot reuse it.
  if (!are_alike || first.needs.region.one_cell || later.empty()) {
    for (std::size_t i = 1; i < graphs.size(); ++i) use(i, render(graphs[i], request));
    return;
  }
  // If the first misses its accuracy, so would each of the rest on a plan of its own.
  const bool can_be_accurate = first.is_accurate(graphs[0], request);
  render_alike(later, request, first, [&](std::size_t i, const Drawing& drawing) {
    if (can_be_accurate && !drawing.is_accurate(*later[i], request))
      return use(i + 1, render(*later[i], request));
    use(i + 1, drawing);
  });
}

}  // namespace kresample::detail
