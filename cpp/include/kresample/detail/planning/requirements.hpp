// What a graph needs of a drawing, to keep a tolerance: a band, margins, and care with its stamps.
// Each term gets a share of the tolerance, and the drawing serves the most demanding.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "../synthesis/axis_product.hpp"
#include "choose_method.hpp"
#include "deconvolution_ringing.hpp"
#include "frame.hpp"
#include "peak.hpp"
#include "request.hpp"
#include "wings.hpp"

namespace kresample::detail {

/// The least skew on which the first stamp could be summed directly, or zero if none would help.
inline double promising_skew(const Graph& graph) {
  const std::vector<StampFactor>& stamps = graph.terms[0].stamps;
  if (stamps.empty() || !stamps[0].is_shared || steady_axis(stamps[0].map, 0)) return 0;
  constexpr double steepest = 4;  // The lattice would be mostly empty.
  const double skew = skew_for(stamps[0].map);
  return std::abs(skew) <= steepest ? skew : 0;
}

/// A drawing with a gap between the copies, in which ringing that cannot be estimated is measured.
struct Probe {
  double gap;
  Point margin;     // For the wings.
  double wings;     // The part of the tolerance that is kept back for them.
  bool is_blunted;  // Whether it is drawn without them, since they would hide the ringing.
};

/// Levels are without the graph's amplitude.
struct Requirements {
  double peak = 0, tolerance = 0;
  double relative_tolerance = 0;  // That over the peaks of all the terms.
  double folding_tolerance = 0;
  Errors errors;  // All but that of interpolation.
  bool band_is_exhausted = false;
  Footprint footprint;
  Region region;
  Margins margins;
  /// For graded nodes: their margin, and their crowding without a skew and with this one.
  Point graded_margin;
  double skew = 0, crowding[2] = {};
  ErrorGain gain;
  std::optional<Probe> probe;
};

// NOLINTBEGIN(bugprone-unchecked-optional-access): each step fills its part of every Term.
class RequirementFinder {
 public:
  Requirements needs;

  RequirementFinder(const Graph& graph, const Request& request, const Evidence& evidence)
      : graph_(graph), request_(request), evidence_(evidence) {
    const GuessedPeak guess(graph);
    terms_.reserve(graph.terms.size());
    for (const Product& product : graph.terms) {
      const Support support(product);
      needs.footprint.include(product, support);
      // A hopeless size fails before any stamp is transformed.
      if (!request.fft_size) check_period(2 * support.half.y + 1, 2 * support.half.x + 1);
      terms_.push_back({product, support, guess.terms[Index(terms_.size())]});
    }
    share_out_tolerance(evidence.peak.value_or(std::abs(guess.together)), guess.total);
    find_wings();
    find_bands();
    find_ringing();
    find_crowding();
    for (const Term& term : terms_)
      needs.gain.include(term.product, term.support, *term.envelope, *term.band, term.peak);
  }

 private:
  struct Term {
    const Product& product;
    Support support;
    double peak;       // Without its amplitude, as is its share.
    double share = 0;  // Of the graph's tolerance.
    std::optional<Envelope> envelope{};
    std::optional<Wings> wings{};
    WingReach reach{};
    std::optional<Band> band{};
  };

  /// `total` is the peak if no terms cancelled.
  void share_out_tolerance(double peak, double total) {
    needs.peak = peak;
    constexpr double arithmetic = 1e-15;       // A few roundings of a double.
    constexpr double finest_accuracy = 1e-10;  // Of that: where terms cancel whole.
    needs.tolerance =
        std::max(request_.tolerance_for(graph_, needs.peak), finest_accuracy * arithmetic * total);
    needs.relative_tolerance = needs.tolerance / total;
    needs.errors.rounding = arithmetic * total;
    // Those that follow have slightly other transforms and sizes.
    constexpr double kept_for_others = 0.7;
    const double usable = (request_.drawings > 1 ? kept_for_others : 1) * needs.tolerance;
    needs.folding_tolerance = folding_share * usable;
    band_tolerance_ = band_share * usable;
    one_cell_ = terms_.size() == 1 && aliases_collapse(graph_.terms[0]);
    for (Term& term : terms_) {
      const double share =
          share_of_term(terms_.size(), std::abs(term.product.amplitude) * term.peak / total);
      constexpr double loosest = 0.1;  // Of its own peak: the estimates hold only for small errors.
      term.share =
          std::min(share / std::abs(term.product.amplitude), loosest * term.peak / needs.tolerance);
      if (!graph_.may_cancel()) std::tie(term.share, term.peak) = std::pair(1.0, needs.peak);
      term.envelope.emplace(term.product, one_cell_, needs.relative_tolerance, request_.threads);
      may_ring_ |= term.support.may_ring;
      for (const RadialFactor& psf : term.product.radials) {
        has_wings_ |= !psf.source->is_gaussian();
        has_rings_ |=
            psf.source->has_rings() && term.product.radials.size() == 1 && !psf.source->is_cutoff();
      }
    }
  }

  /// The part of the folding that goes to the wings: the more, the dearer they are to push down.
  double wings_share() const {
    constexpr double for_rings = 0.9, for_wings = 0.3, for_gaussians = 0.1;
    return !may_ring_ ? 1 : has_rings_ ? for_rings : has_wings_ ? for_wings : for_gaussians;
  }

  Point reach_of_wings(double tolerance, Point WingReach::* kind) const {
    Point reach;
    for (const Term& term : terms_)
      reach = larger(reach, term.wings->within(term.share * tolerance).*kind);
    return reach;
  }

  void find_wings() {
    Margins& margins = needs.margins;
    const double tolerance = wings_share() * needs.folding_tolerance;
    const Point half = needs.footprint.box.half();
    const Point beside = framer({infinity, infinity}).touching() - half;
    const double window = 2 * std::max(0.0, std::min(beside.x, beside.y));
    for (Term& term : terms_) {
      term.reach = term.wings
                       .emplace(term.product, term.support, &*term.envelope, window,
                                needs.relative_tolerance)
                       .within(term.share * tolerance);
      margins.smooth = larger(margins.smooth, term.reach.whole);
      margins.rough = larger(margins.rough, term.reach.rough);
    }
    constexpr double echoes = 8, few_pixels = 4;  // No PSF that is removed echoes farther, unseen.
    const double least = std::max(few_pixels, echoes * needs.footprint.divisor_extent);
    margins.visible = larger(margins.smooth, {least, least});
    // Only an image that reaches well beyond the light is worth cropping.
    constexpr double negligible = 1e-3;
    const Point spare = beside - half;
    if (spare.x > 2 * margins.visible.x || spare.y > 2 * margins.visible.y) {
      margins.visible =
          larger(margins.visible, reach_of_wings(negligible * tolerance, &WingReach::whole));
    } else {
      margins.visible = {infinity, infinity};
    }
  }

  Framer framer(Point visible) const {
    return {needs.footprint, request_.shape, request_.center, {{}, {}, visible}};
  }

  void find_bands() {
    // Squares take about this long to find, and save about half of a disc.
    constexpr double nanoseconds = 40000, graded_margin = 16;
    const double disc_points = nanoseconds / rough_point_cost(graph_) * double(terms_.size());
    const Point wings = needs.margins.smooth,
                most = larger(needs.margins.rough, {graded_margin, graded_margin});
    Point period = framer(needs.margins.visible).touching() + Point{1, 1} +
                   (graph_.terms[0].names_a_kernel()
                        ? wings
                        : Point{std::min(wings.x, most.x), std::min(wings.y, most.y)});
    if (request_.fft_size) period = {double(request_.fft_size->nx), double(request_.fft_size->ny)};
    check_period(period.y, period.x);
    double radius = 0;
    std::vector<Cell> squares;
    for (Term& term : terms_) {
      const Band& band = term.band.emplace(term.product, *term.envelope, one_cell_, period,
                                           term.share * band_tolerance_, term.peak, disc_points);
      radius = std::max(radius, band.radius);
      if (band.radius == 0) squares.insert(squares.end(), band.cells.begin(), band.cells.end());
      needs.errors.band += std::abs(term.product.amplitude) * band.omitted;
      needs.band_is_exhausted = needs.band_is_exhausted || band.exhausted;
    }
    needs.region = Region(radius, squares, one_cell_);
  }

  /// Asks for a probe if it cannot be estimated.
  void find_ringing() {
    if (request_.fft_size) return;
    const bool has_radials = needs.margins.smooth.x > 0;
    needs.errors.folding =
        (may_ring_ || has_radials ? needs.folding_tolerance : 0) + evidence_.endless_ringing;
    if (!may_ring_) return;
    const double gap = std::max(evidence_.gap, first_gap());
    const double reach =
        evidence_.ringing_reach ? *evidence_.ringing_reach : estimated_ringing(gap);
    Margins& margins = needs.margins;
    const double seen = 2 * (reach < infinity ? reach : gap);
    margins.visible = larger(margins.visible, {seen, seen});
    if (reach < infinity) {
      margins.rough = larger(margins.rough, {reach, reach});
      return;
    }
    // Wings must be this faint in the middle fifth of the gap. Their rings are measured with the
    // rest.
    constexpr double faint = 0.15, to_middle = 0.4;
    const Point wings =
        has_wings_ ? reach_of_wings(faint * needs.folding_tolerance, &WingReach::smooth) : Point{};
    const bool is_blunted = std::max(wings.x, wings.y) > to_middle * gap;
    needs.probe = {gap,
                   is_blunted   ? Point{}
                   : has_wings_ ? wings
                                : margins.smooth,
                   wings_share() * needs.folding_tolerance, is_blunted};
  }

  /// A smooth PSF's ringing ends within its own extent and a few pixels.
  double first_gap() const {
    constexpr double few_pixels = 8, quiet_share = 0.5;
    const Footprint& footprint = needs.footprint;
    double reach = few_pixels + footprint.divisor_extent + footprint.cores;
    for (const Term& term : terms_) {
      for (const StampFactor& stamp : term.product.stamps) {
        // A roll-off rings for one over its width, if the band reaches it.
        if (stamp.is_dividend && needs.region.reach_of(stamp) > 0.5)
          reach = std::max(reach, stamp.widest() / roll_off_width);
      }
    }
    return 2 * reach + std::max(footprint.quiet_stretch(), quiet_share * reach);
  }

  /// Infinite if it asks for much more than a probe with this gap would.
  double estimated_ringing(double gap) const {
    const Framer framing = framer(needs.margins.visible);
    const Point half = needs.footprint.box.half();
    constexpr double blunted_probe = 1.5, of_the_box = 0.4;  // Such a probe is not the image too.
    constexpr double usual_reach = 0.3;  // Of the gap. The drawings after a probe need no more.
    const double probed =
        gap * ((has_wings_ ? blunted_probe : 1) + usual_reach * (request_.drawings - 1)) /
        request_.drawings;
    const double affordable = std::max(
        {framing.margin(framing.for_fft({})), probed, of_the_box * std::min(half.x, half.y)});
    double reach = 0;
    for (const Term& term : terms_) {
      const double tolerance = (1 - wings_share()) * term.share * needs.folding_tolerance;
      if (term.support.may_ring)
        reach = std::max(
            reach, Ringing(term.product, *term.envelope, *term.band).reach(tolerance, affordable));
    }
    return reach;
  }

  void find_crowding() {
    // This margin outruns the Gaussian that would fill the band. Beyond it, any transform leaks by
    // exp(-2 pi^2 crowding).
    constexpr double cycles_per_fold = 0.3;
    const Point edge = needs.region.farthest();
    const double folds =
        std::max(1.0, -std::log(needs.relative_tolerance * wings_share() * folding_share));
    const Point outrun = cycles_per_fold * folds * Point{1 / edge.x, 1 / edge.y};
    needs.graded_margin = needs.margins.rough;
    for (const Term& term : terms_)
      needs.graded_margin = larger(needs.graded_margin, term.reach.edges + outrun);
    needs.skew = one_cell_ ? 0 : promising_skew(graph_);
    needs.crowding[0] = needs.crowding[1] = folds / (2 * pi * pi);
    for (const Term& term : terms_) {
      constexpr double highest = 2;  // Of a peak, over the guess at it.
      for (int i = 0; i < (needs.skew != 0 ? 2 : 1); ++i) {
        needs.crowding[i] =
            std::max(needs.crowding[i], term.wings->crowding(term.reach, needs.graded_margin,
                                                             i * needs.skew, highest * term.peak));
      }
    }
  }

  const Graph& graph_;
  const Request& request_;
  const Evidence& evidence_;
  std::vector<Term> terms_;
  double band_tolerance_ = 0;
  bool one_cell_ = false, may_ring_ = false, has_wings_ = false, has_rings_ = false;
};
// NOLINTEND(bugprone-unchecked-optional-access)

inline Requirements requirements_of(const Graph& graph, const Request& request,
                                    const Evidence& evidence) {
  return RequirementFinder(graph, request, evidence).needs;
}

}  // namespace kresample::detail
