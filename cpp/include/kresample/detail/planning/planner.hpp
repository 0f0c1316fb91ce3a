// Turns an accuracy into a program. docs/planner.md derives its error budget.
//
// Planning is a pure function of the graph, the request and the evidence, and draws nothing.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "ghosts.hpp"
#include "needs.hpp"

namespace kresample::detail {

/// A program, and the errors that it is expected to leave.
struct Planned {
  Program program;
  Errors errors;
  Ghosts ghosts;
};

/// Completes a plan in one of two frames: without a skew, or with one if that is quicker.
inline Planned plan_in(const Graph& graph, const Request& request, const Evidence& evidence,
                       const Needs& needs, const Frame& upright,
                       const std::optional<Frame>& skewed) {
  // A shear moves the ghosts across the source, so they do not cancel in a response to it. In a
  // probe nothing but ringing may show.
  constexpr double for_a_response = 10, for_a_probe = 3, in_doubt = 3000;
  const double caution =
      std::max({request.drawings > 1 ? for_a_response : 1, needs.probe ? for_a_probe : 1,
                evidence.distrusts_stamps ? in_doubt : 1});
  // Where light cancels, a float's errors go with what has cancelled.
  constexpr double finest_in_floats = 1e-6, least_left = 0.01;
  const bool may_be_single = request.may_be_single && !evidence.distrusts_stamps &&
                             needs.tolerance > finest_in_floats * needs.peak &&
                             needs.peak > least_left * needs.tolerance / needs.accuracy;
  const MethodRequest wanted{needs.errors.left_of(needs.tolerance), needs.accuracy, caution,
                             may_be_single, needs.gain};

  const Region& region = needs.region;
  const auto method_in = [&](const Frame& frame, double skew) {
    if (frame.by_fft) check_period(frame.y.spacing.period, frame.x.spacing.period);
    const Point edge{region.farthest({1, -skew}), region.farthest({0, 1})};
    const Demand demand{region.points(frame), skew, frame.x.spacing.nodes_below(edge.x),
                        frame.y.spacing.nodes_below(edge.y),
                        frame.by_fft ? std::optional(frame.period()) : std::nullopt};
    ChosenMethod chosen(graph, wanted, demand,
                        [&](const StampFactor& stamp) { return region.reach_of(stamp); });
    constexpr double besides_stamps = 2;  // See costs.hpp.
    const double per_point = besides_stamps + (skew != 0 ? skew_point_cost(graph.terms[0]) : 0);
    chosen.cost +=
        (chosen.method.single ? 1 : 2) * (per_point * demand.points + inverse_cost(frame, edge));
    return chosen;
  };
  ChosenMethod chosen = method_in(upright, 0);
  double skew = 0;
  // An FFT shows a source beyond the window as a copy that a skew moves by part of a pixel. Its
  // peak stays about the same only if it is smooth. And a skewed plane is not folded.
  constexpr double most_cells = 0x1p22;
  const double rows = skewed ? region.farthest({0, 1}) : 0;
  if (skewed && (!skewed->by_fft || ((graph.is_integrated() || rows < 1) &&
                                     rows * cells(skewed->period()) < most_cells))) {
    ChosenMethod other = method_in(*skewed, promising_skew(graph));
    if (other.cost < chosen.cost && other.error <= std::max(chosen.error, wanted.tolerance)) {
      chosen = std::move(other);
      skew = promising_skew(graph);
    }
  }
  const Frame& frame = skewed && skew != 0 ? *skewed : upright;
  Planned planned{{frame, region.lattice(frame, skew), std::move(chosen.method)}, needs.errors, {}};
  planned.errors.interpolation = chosen.error;
  return planned;
}

inline Planned plan(const Graph& graph, const Request& request, const Evidence& evidence,
                    const Needs& needs) {
  const Product& first = graph.terms[0];
  const Margins& margins = needs.margins;
  const Framer framer(needs.footprint, request.shape, request.center, margins);
  if (!request.fft_size && !needs.probe && !first.names_a_kernel() && !needs.region.one_cell) {
    const auto frame = [&](double crowding) {
      return framer.quickest(needs.region, needs.near, crowding, rough_point_cost(graph));
    };
    return plan_in(graph, request, evidence, needs, frame(needs.crowding[0]),
                   needs.skew != 0 ? std::optional(frame(needs.crowding[1])) : std::nullopt);
  }
  // These all need the copies of an FFT.
  const Ghosts ghosts(first, Support(first));
  const Frame frame =
      request.fft_size ? Framer::fixed(request.shape, request.center, *request.fft_size)
      : needs.probe    ? ghosts.steer(framer.for_fft(needs.probe->margin, needs.probe->gap))
                       : ghosts.steer(framer.for_fft(larger(margins.rough, margins.smooth)));
  Planned planned = plan_in(graph, request, evidence, needs, frame, std::nullopt);
  planned.ghosts = ghosts;
  // Wings then fall by a further factor of e in about two cores.
  constexpr double probe_blunting = 0.008;
  if (needs.probe && needs.probe->is_blunted) planned.program.method.blunting = probe_blunting;
  return planned;
}

/// Whether the graphs have the same factors, and maps so close that one's needs are the other's.
inline bool is_alike(const Graph& a, const Graph& b) {
  constexpr double most_strain = 0.045;  // The tolerance that is kept for the others covers this.
  std::vector<Matrix> maps[2];
  for (const Product& term : a.terms)
    term.for_each([&](const PlacedFactor& own) { maps[0].push_back(own.map); });
  for (const Product& term : b.terms)
    term.for_each([&](const PlacedFactor& own) { maps[1].push_back(own.map); });
  return a.terms.size() == b.terms.size() &&
         std::equal(maps[0].begin(), maps[0].end(), maps[1].begin(), maps[1].end(),
                    [](const Matrix& one, const Matrix& other) {
                      const Matrix change = other * one.inverse();
                      return length({change.xx - 1, change.xy}) <= most_strain &&
                             length({change.yx, change.yy - 1}) <= most_strain;
                    });
}

/// Plans for graphs that are like the one that had these needs, in one band and one frame. Their
/// errors are then nearly the same, and cancel in a response to shear.
inline std::vector<Planned> plan_alike(const std::vector<const Graph*>& graphs,
                                       const Request& request, const Evidence& evidence,
                                       Needs needs) {
  needs.probe.reset();
  if (const auto reach = evidence.ringing_reach)
    needs.margins.rough = larger(needs.margins.rough, {*reach, *reach});
  needs.near = larger(needs.near, needs.margins.rough);
  for (const Graph* graph : graphs) {
    for (const Product& term : graph->terms) needs.footprint.include(term, Support(term));
  }
  const Frame frame =
      Framer(needs.footprint, request.shape, request.center, needs.margins)
          .quickest(needs.region, needs.near, std::max(needs.crowding[0], needs.crowding[1]),
                    rough_point_cost(*graphs[0]));
  std::vector<Planned> plans;
  plans.reserve(graphs.size());
  for (const Graph* graph : graphs) {
    constexpr double slight = 0.1;  // It hardly changes the crowding that a wing needs.
    const double skew = promising_skew(*graph);
    const bool may_skew = skew != 0 && std::abs(skew - needs.skew) < slight;
    plans.push_back(plan_in(*graph, request, evidence, needs, frame,
                            may_skew ? std::optional(frame) : std::nullopt));
  }
  return plans;
}

}  // namespace kresample::detail
