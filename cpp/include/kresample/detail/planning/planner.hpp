// Turns an accuracy into a program. docs/planner.md derives its error budget.
//
// Planning is a pure function of the graph, the request and the evidence, and draws nothing. It has
// two stages: `requirements_of` finds the band and the margins, and this file then chooses the
// quickest frame, lattice and method that meet them.
//
// A program is every choice that a drawing needs. The graph is the profile as a sum of terms, and
// the evidence is what earlier drawings of it have shown. The box is the rectangle that holds its
// stamps and kernels. Ghosts are the faint copies of a stamp that interpolating its DFT leaves. A
// probe is a trial drawing that measures how far a deconvolution rings.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "ghosts.hpp"
#include "requirements.hpp"

namespace kresample::detail {

/// A program, and the errors that it is expected to leave.
struct Planned {
  Program program;
  Errors errors;
  Ghosts ghosts;
};

/// Whether a factor's transform ends abruptly within the region, as an Airy pattern's or a sinc
/// kernel's does. The values on a lattice's rim then say nothing about those beyond it.
inline bool ends_abruptly(const Product& term, const Region& region) {
  constexpr double near_the_end = 0.9;
  bool ends = false;
  for (const RadialFactor& psf : term.radials) {
    if (!psf.source->has_rings() || psf.source->is_cutoff()) continue;
    // A wave in the wings comes from an end or a kink of the transform at its frequency.
    for (const Ring& ring : psf.source->rings())
      ends |= ring.height > 0 && region.reach_of(psf) > near_the_end * ring.frequency;
  }
  for (const SeparableFactor& factor : term.separables)
    ends |= factor.is_box() && region.reach_of(factor) > near_the_end * factor.flat_to();
  return ends;
}

/// The place midway between the periodic copies of the box, if it is beyond the `margins` on both
/// axes. All light there should then be within the tolerance. The drawing reads its pixels there,
/// to check the estimate of the error from the periodic copies.
inline std::optional<Point> dark_place_of(const Frame& frame, const Requirements& needs) {
  const Rectangle& box = needs.footprint.box;
  const Point half_period = 0.5 * Point{frame.x.spacing.period, frame.y.spacing.period};
  constexpr double lines_read = 1.5;  // `Canvas::brightest_through` reads this far to each side.
  const Point spare = half_period - box.half() - larger(needs.margins.rough, needs.margins.smooth);
  if (!(std::min(spare.x, spare.y) >= lines_read)) return std::nullopt;
  const Point centre = Point{frame.x.origin, frame.y.origin} + box.centre();
  return Point{std::fmod(centre.x, 2 * half_period.x), std::fmod(centre.y, 2 * half_period.y)} +
         half_period;
}

/// Completes a plan: chooses the stamps' methods and the precision, and lays out the lattice. It
/// takes the frame `upright` with no skew, or `skewed` with `promising_skew` if that is quicker. A
/// skew slides each row of frequencies along u in proportion to v, which lets a rotated stamp's
/// transform be summed without interpolation.
inline Planned plan_in(const Graph& graph, const Request& request, const Evidence& evidence,
                       const Requirements& needs, const Frame& upright,
                       const std::optional<Frame>& skewed) {
  // Interpolation errors are kept `caution` times below their tolerance. A shear moves the ghosts
  // across the source, so they do not cancel in a response to shear. And in a probe's gap nothing
  // but ringing may show. `in_doubt` applies once a probe suggests that a division has amplified
  // the interpolation errors. The three factors are empirical.
  constexpr double for_a_response = 10, for_a_probe = 3, in_doubt = 3000;
  const double caution =
      std::max({request.drawings > 1 ? for_a_response : 1, needs.probe ? for_a_probe : 1,
                evidence.distrusts_stamps ? in_doubt : 1});
  // Where terms cancel, rounding errors scale with the terms' total and not with what is left.
  constexpr double finest_in_floats = 1e-6, least_left = 0.01;
  const bool may_be_single = request.may_be_single && !evidence.distrusts_stamps &&
                             needs.tolerance > finest_in_floats * needs.peak &&
                             needs.peak > least_left * needs.tolerance / needs.relative_tolerance;
  const MethodRequest wanted{needs.errors.left_of(needs.tolerance), needs.relative_tolerance,
                             caution, may_be_single, needs.gain};

  const Region& region = needs.region;
  const auto method_in = [&](const Frame& frame, double skew) {
    if (frame.by_fft) check_period(frame.y.spacing.period, frame.x.spacing.period);
    const Point edge{region.farthest({1, -skew}), region.farthest({0, 1})};
    const Workload demand{region.points(frame), skew, frame.x.spacing.nodes_below(edge.x),
                          frame.y.spacing.nodes_below(edge.y),
                          frame.by_fft ? std::optional(frame.period()) : std::nullopt};
    ChosenMethod chosen(graph, wanted, demand,
                        [&](const StampFactor& stamp) { return region.reach_of(stamp); });
    constexpr double besides_stamps = 2;  // Nanoseconds for each frequency; see costs.hpp.
    const double per_point = besides_stamps + (skew != 0 ? skew_point_cost(graph.terms[0]) : 0);
    chosen.cost +=
        (chosen.method.single ? 1 : 2) * (per_point * demand.points + inverse_cost(frame, edge));
    return chosen;
  };
  ChosenMethod chosen = method_in(upright, /*skew=*/0);
  double skew = 0;
  // An FFT on a skewed lattice has two limits. The peak of a source beyond the window is read from
  // a periodic copy, which the skew moves by part of a pixel, so the source must be smooth:
  // integrated over the output's pixels (`is_integrated`), or with no frequency v of 1 cycle per
  // pixel or more. And its rows are not aliased before they are transformed, so they take more
  // memory.
  constexpr double most_cells = 0x1p22;
  const double highest_v = skewed ? region.farthest({0, 1}) : 0;
  if (skewed && (!skewed->by_fft || ((graph.is_integrated() || highest_v < 1) &&
                                     highest_v * cells(skewed->period()) < most_cells))) {
    ChosenMethod other = method_in(*skewed, promising_skew(graph));
    if (other.cost < chosen.cost && other.error <= std::max(chosen.error, wanted.tolerance)) {
      chosen = std::move(other);
      skew = promising_skew(graph);
    }
  }
  const Frame& frame = skewed && skew != 0 ? *skewed : upright;
  Planned planned{{frame, region.lattice(frame, skew), std::move(chosen.method)}, needs.errors, {}};
  planned.errors.interpolation = chosen.error;
  // Whether the drawing can estimate the omitted frequencies from the values on the lattice's rim.
  planned.program.measures_tail =
      !region.one_cell &&
      std::none_of(graph.terms.begin(), graph.terms.end(),
                   [&](const Product& own) { return ends_abruptly(own, region); });
  return planned;
}

/// Chooses the frame, and completes the plan in it.
inline Planned plan(const Graph& graph, const Request& request, const Evidence& evidence,
                    const Requirements& needs) {
  const Product& first = graph.terms[0];
  const Margins& margins = needs.margins;
  const Framer framer(needs.footprint, request.shape, request.center, margins);
  if (!request.fft_size && !needs.probe && !first.names_a_kernel() && !needs.region.one_cell) {
    // Graded frequencies lie closer together near zero, so that wings see a longer period.
    // `needs.grading` says by how much: [0] without a skew, and [1] with `needs.skew`.
    const auto frame = [&](double grading) {
      return framer.quickest(needs.region, needs.graded_margin, grading, rough_point_cost(graph));
    };
    Planned planned =
        plan_in(graph, request, evidence, needs, frame(needs.grading[0]),
                needs.skew != 0 ? std::optional(frame(needs.grading[1])) : std::nullopt);
    Program& program = planned.program;
    if (program.frame.by_fft && program.lattice.skew == 0)
      program.dark_place = dark_place_of(program.frame, needs);
    return planned;
  }
  // The remaining cases need an FFT: a given period, a probe, a `k_kernel` that the user named (the
  // method of Bernstein & Gruen 2014), or a single cycle of frequencies whose aliases are summed in
  // closed form (`one_cell`). `steer` lengthens the period, where it can, so that no ghost folds
  // onto the source or the image.
  const Ghosts ghosts(first, Support(first));
  const Frame frame =
      request.fft_size ? Framer::fixed(request.shape, request.center, *request.fft_size)
      : needs.probe    ? ghosts.steer(framer.for_fft(needs.probe->margin, needs.probe->gap))
                       : ghosts.steer(framer.for_fft(larger(margins.rough, margins.smooth)));
  Planned planned = plan_in(graph, request, evidence, needs, frame, std::nullopt);
  planned.ghosts = ghosts;
  // Blunting replaces k^2 by k^2 + epsilon in the round profiles' transforms, so that their wings
  // do not hide the ringing. With this epsilon, in (cycles per core radius)^2, wings fall by a
  // further factor of e in about two core radii.
  constexpr double probe_blunting = 0.008;
  if (needs.probe && needs.probe->is_blunted) planned.program.method.blunting = probe_blunting;
  return planned;
}

/// Whether two graphs have the same number of factors, with maps so close that one graph's
/// requirements serve the other.
inline bool is_alike(const Graph& a, const Graph& b) {
  constexpr double most_strain = 0.045;  // The margin that `Request::drawings` brings covers this.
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

/// Plans graphs that are like one that has been drawn, with its band and in one frame. Their errors
/// are then nearly the same, and cancel in a response to shear.
class AlikePlanner {
 public:
  /// `evidence` and `needs` are those of the graph that has been drawn.
  AlikePlanner(const std::vector<const Graph*>& graphs, const Request& request,
               const Evidence& evidence, Requirements needs)
      : request_(request), evidence_(evidence), needs_(std::move(needs)) {
    needs_.probe.reset();
    // `rough` is the margin that the period must clear at all frequencies, as ringing requires.
    Margins& margins = needs_.margins;
    if (const auto reach = evidence.ringing_reach)
      margins.rough = larger(margins.rough, {*reach, *reach});
    for (const Graph* graph : graphs) {
      for (const Product& term : graph->terms) needs_.footprint.include(term, Support(term));
    }
    frame_ =
        Framer(needs_.footprint, request.shape, request.center, margins)
            .quickest(needs_.region, larger(needs_.graded_margin, margins.rough),
                      std::max(needs_.grading[0], needs_.grading[1]), rough_point_cost(*graphs[0]));
  }

  Planned plan(const Graph& graph) const {
    constexpr double slight = 0.1;  // So small a change of skew needs no other spacing of nodes.
    const double skew = promising_skew(graph);
    const bool may_skew = skew != 0 && std::abs(skew - needs_.skew) < slight;
    return plan_in(graph, request_, evidence_, needs_, frame_,
                   may_skew ? std::optional(frame_) : std::nullopt);
  }

 private:
  const Request& request_;
  const Evidence& evidence_;
  Requirements needs_;
  Frame frame_;
};

}  // namespace kresample::detail
