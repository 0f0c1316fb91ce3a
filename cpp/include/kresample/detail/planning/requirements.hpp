// The first stage of planning: finds what a drawing must provide to keep its errors within the
// tolerance. That is the band of frequencies to sum, the margins that keep the periodic copies of
// the source off the image, and the factor by which errors in the stamps' transforms are magnified.
//
// A graph is the profile as a sum of terms, each a convolution of factors. Each term gets a share
// of the tolerance, and the drawing serves the most demanding term. "The box" is the rectangle that
// holds the stamps and kernels. Wings of round profiles, and the ringing of a deconvolution, reach
// beyond the box. Folding is the error from the periodic copies. Lengths are in output pixels.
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

/// The smallest skew of the frequency lattice (see `Lattice::skew`) that lets the first stamp's
/// transform be summed directly, without interpolation. Zero if no skew is needed or would help.
inline double promising_skew(const Graph& graph) {
  const std::vector<StampFactor>& stamps = graph.terms[0].stamps;
  if (stamps.empty() || !stamps[0].is_shared || steady_axis(stamps[0].map, 0)) return 0;
  constexpr double steepest = 4;  // A steeper lattice would be mostly empty.
  const double skew = skew_for(stamps[0].map);
  return std::abs(skew) <= steepest ? skew : 0;
}

/// A request for a trial drawing with a gap between the periodic copies of the box. Ringing that
/// cannot be estimated is measured in that gap: see render/probe.hpp.
struct Probe {
  double gap;       // The width of the gap.
  Point margin;     // The margin that the wings need.
  double wings;     // The part of the folding tolerance that is reserved for the wings.
  bool is_blunted;  // Whether the wings are suppressed, since they would hide the ringing.
};

/// Pixel values and errors are in units of the graph's amplitude.
struct Requirements {
  double peak = 0, tolerance = 0;  // The expected peak pixel, and the error allowed in a pixel.
  double relative_tolerance = 0;   // tolerance / sum of the terms' |peaks|
  double folding_tolerance = 0;    // The part of `tolerance` for the periodic copies.
  Errors errors;                   // The interpolation error is not yet set.
  bool band_is_exhausted = false;  // The transform decays too slowly for any affordable band.
  Footprint footprint;             // The box around all the terms.
  Region region;                   // The band: the frequencies to sum.
  Margins margins;
  /// The margin that suffices if the frequencies are graded: closer together near zero.
  Point graded_margin;
  /// A skew that is worth trying, and the `Spacing::grading` needed without [0] and with [1] that
  /// skew.
  double skew = 0, grading[2] = {};
  ErrorGain gain;  // How much the other factors magnify errors in the stamps' transforms.
  std::optional<Probe> probe;  // Set if the ringing must be measured.
};

// NOLINTBEGIN(bugprone-unchecked-optional-access): each step fills its part of every Term.
/// The constructor computes `needs` in steps, each of which uses the results of the earlier steps.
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
    divide_tolerance(evidence.peak.value_or(std::abs(guess.together)), guess.total);
    find_wings();
    find_bands();
    find_ringing();
    find_grading();
    for (const Term& term : terms_)
      needs.gain.include(term.product, term.support, *term.envelope, *term.band, term.peak);
  }

 private:
  struct Term {
    const Product& product;
    Support support;
    double peak;       // Without the term's amplitude.
    double share = 0;  // The term's tolerance, without its amplitude, over the graph's.
    std::optional<Envelope> envelope{};
    std::optional<Wings> wings{};
    WingReach reach{};
    std::optional<Band> band{};
  };

  /// Sets the tolerance for the expected `peak`, and divides it among the kinds of error and among
  /// the terms. Also makes each term's envelope, and notes which kinds of light reach beyond the
  /// box. `total` is the sum of the terms' |peaks|: the peak if no terms cancelled.
  void divide_tolerance(double peak, double total) {
    needs.peak = peak;
    constexpr double relative_rounding = 1e-15;  // A few roundings of a double.
    // Terms that cancel completely have no peak. Later steps divide by the tolerance, so it has a
    // floor: this fraction of the rounding error, far below what any drawing can reach.
    constexpr double finest_accuracy = 1e-10;
    needs.tolerance = std::max(request_.tolerance_for(graph_, needs.peak),
                               finest_accuracy * relative_rounding * total);
    needs.relative_tolerance = needs.tolerance / total;
    needs.errors.rounding = relative_rounding * total;
    // If later drawings will reuse this plan, only this fraction of the tolerance is used, because
    // their transforms and sizes differ slightly.
    constexpr double usable_if_shared = 0.7;
    const double usable = (request_.drawings > 1 ? usable_if_shared : 1) * needs.tolerance;
    needs.folding_tolerance = folding_share * usable;
    band_tolerance_ = band_share * usable;
    one_cell_ = terms_.size() == 1 && aliases_collapse(graph_.terms[0]);
    for (Term& term : terms_) {
      const double share =
          share_of_term(terms_.size(), std::abs(term.product.amplitude) * term.peak / total);
      // The estimates hold only for small errors, so a term's tolerance is at most this fraction of
      // its peak.
      constexpr double loosest = 0.1;
      term.share =
          std::min(share / std::abs(term.product.amplitude), loosest * term.peak / needs.tolerance);
      // A single term that is no derivative is the whole image: it takes all the tolerance, and the
      // image's peak.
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

  /// The fraction of the folding tolerance that goes to the wings. The rest is for ringing. The
  /// more slowly the wings decay, the more a lower tolerance costs, so the larger is their
  /// fraction.
  double wings_share() const {
    constexpr double for_rings = 0.9, for_wings = 0.3, for_gaussians = 0.1;
    return !may_ring_ ? 1 : has_rings_ ? for_rings : has_wings_ ? for_wings : for_gaussians;
  }

  /// The distance beyond the box at which every term's wings are within the term's share of
  /// `tolerance`. `kind` selects a member of `WingReach`.
  Point reach_of_wings(double tolerance, Point WingReach::* kind) const {
    Point reach;
    for (const Term& term : terms_)
      reach = larger(reach, term.wings->within(term.share * tolerance).*kind);
    return reach;
  }

  /// Sets each term's `wings` and `reach`, and the margins that the wings need. `margins.rough`
  /// clears the light that is not smooth: rings and cut edges. `margins.smooth` must clear the
  /// smooth wings as well, so it comes from `reach.whole`, which is for all the light. Pixels
  /// beyond `margins.visible` are set to zero.
  void find_wings() {
    Margins& margins = needs.margins;
    const double tolerance = wings_share() * needs.folding_tolerance;
    const Point half = needs.footprint.box.half();
    // The distance from the box's centre to the image's farthest pixel, on each axis. `touching` is
    // the period at which a copy of the box would just touch the image.
    const Point to_farthest_pixel = framer({infinity, infinity}).touching() - half;
    const double window = 2 * std::max(0.0, std::min(to_farthest_pixel.x, to_farthest_pixel.y));
    for (Term& term : terms_) {
      term.reach = term.wings
                       .emplace(term.product, term.support, &*term.envelope, window,
                                needs.relative_tolerance)
                       .within(term.share * tolerance);
      margins.smooth = larger(margins.smooth, term.reach.whole);
      margins.rough = larger(margins.rough, term.reach.rough);
    }
    // Dividing by a PSF leaves echoes. Any that go unnoticed lie within this many of the PSF's
    // extents.
    constexpr double echoes = 8, few_pixels = 4;
    const double least = std::max(few_pixels, echoes * needs.footprint.divisor_extent);
    margins.visible = larger(margins.smooth, {least, least});
    // Pixels where the wings are below this fraction of their tolerance are set to zero, not
    // computed. That is worthwhile only if the image reaches well beyond the light.
    constexpr double negligible = 1e-3;
    const Point beyond_box = to_farthest_pixel - half;
    if (beyond_box.x > 2 * margins.visible.x || beyond_box.y > 2 * margins.visible.y) {
      margins.visible =
          larger(margins.visible, reach_of_wings(negligible * tolerance, &WingReach::whole));
    } else {
      margins.visible = {infinity, infinity};
    }
  }

  /// A framer for the pixels within `visible` of the box, with no other margins.
  Framer framer(Point visible) const {
    return {needs.footprint, request_.shape, request_.center, {{}, {}, visible}};
  }

  /// Finds each term's band. Sets `needs.region` to their union, and the error from the omitted
  /// frequencies.
  void find_bands() {
    // A term's band of squares takes about this long to find, and has about half the points of a
    // disc. Evaluating an average term at `disc_points` points takes as long as that search, so for
    // a disc of no more points the search cannot pay.
    constexpr double search_nanoseconds = 40000, usual_graded_margin = 16;
    const double disc_points =
        search_nanoseconds / rough_point_cost(graph_) * double(terms_.size());
    const Point wings = needs.margins.smooth,
                most = larger(needs.margins.rough, {usual_graded_margin, usual_graded_margin});
    // A guess at the period. Graded frequencies need only a short margin for the wings, but a
    // `k_kernel` that the user named requires an FFT, and so the whole margin.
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

  /// Sets the folding error, and widens the margins for the ringing of a deconvolution or a sharp
  /// cut. The ringing's reach comes from an earlier probe or from an estimate. If neither gives a
  /// reach, asks for a probe.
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
    // Pixels are computed to twice the ringing's reach, as a margin of safety.
    const double visible_reach = 2 * (reach < infinity ? reach : gap);
    margins.visible = larger(margins.visible, {visible_reach, visible_reach});
    if (reach < infinity) {
      margins.rough = larger(margins.rough, {reach, reach});
      return;
    }
    // In the middle fifth of the gap, which starts 0.4 of the gap from the box, the smooth wings
    // must be below `faint` of the folding tolerance. Diffraction rings are measured along with the
    // ringing.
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

  /// The width of the first probe's gap: the likely reach of the ringing from both sides, and a
  /// quiet stretch between. A smooth PSF's ringing ends within the PSF's own extent and a few
  /// pixels.
  double first_gap() const {
    constexpr double few_pixels = 8, quiet_share = 0.5;
    const Footprint& footprint = needs.footprint;
    double reach = few_pixels + footprint.divisor_extent + footprint.cores;
    for (const Term& term : terms_) {
      for (const StampFactor& stamp : term.product.stamps) {
        // A deconvolved stamp's transform is rolled off at its Nyquist frequency. If the band
        // reaches so far, the roll-off rings for 1 / `roll_off_width` of the stamp's pixels.
        if (stamp.is_dividend && needs.region.reach_of(stamp) > 0.5)
          reach = std::max(reach, stamp.widest() / roll_off_width);
      }
    }
    return 2 * reach + std::max(footprint.quiet_stretch(), quiet_share * reach);
  }

  /// The distance beyond the box at which the estimated ringing is within its tolerance. Infinite
  /// if that margin would cost much more than a probe with this `gap`.
  double estimated_ringing(double gap) const {
    const Framer framing = framer(needs.margins.visible);
    const Point half = needs.footprint.box.half();
    // If the source has wings, its probe may have to suppress them, and then cannot also serve as
    // the image. So that probe counts as `blunted_probe` drawings. A margin of `of_the_box` times
    // the box's half side is always affordable.
    constexpr double blunted_probe = 1.5, of_the_box = 0.4;
    // The drawings that follow a probe need a margin of at most this fraction of the gap.
    constexpr double usual_reach = 0.3;
    // The cost of probing, expressed as a mean margin for each drawing.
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

  /// Sets the margin, the skew and the `grading` for graded frequencies. Those lie closer together
  /// near zero, with `grading` extra nodes per e-fold of frequency. Smooth wings then see a long
  /// period, while the highest frequencies need only `graded_margin` beyond the box. With L = ln(1
  /// / the wings' relative tolerance), and u_max the band's highest frequency on an axis,
  ///
  ///     margin >= 0.3 L / u_max,    grading >= L / (2 pi^2)
  ///
  /// That margin clears the image of a Gaussian whose transform would fill the band. Beyond it, the
  /// copies of any transform leak by exp(-2 pi^2 grading). Slow wings may need a larger
  /// `grading`.
  void find_grading() {
    // About 1 / pi: if a Gaussian's transform falls by L e-folds at u_max, its image falls by as
    // many at the radius L / (pi u_max).
    constexpr double cycles_per_e_fold = 0.3;
    const Point edge = needs.region.farthest();
    const double e_folds =
        std::max(1.0, -std::log(needs.relative_tolerance * wings_share() * folding_share));
    const Point gaussian_margin = cycles_per_e_fold * e_folds * Point{1 / edge.x, 1 / edge.y};
    // Grading does not help with ringing, rings or cut edges, so the margin must still clear those.
    needs.graded_margin = needs.margins.rough;
    for (const Term& term : terms_)
      needs.graded_margin = larger(needs.graded_margin, term.reach.edges + gaussian_margin);
    needs.skew = one_cell_ ? 0 : promising_skew(graph_);
    needs.grading[0] = needs.grading[1] = e_folds / (2 * pi * pi);
    for (const Term& term : terms_) {
      constexpr double most_above_guess = 2;  // A bound on true peak / guessed peak.
      for (int i = 0; i < (needs.skew != 0 ? 2 : 1); ++i) {
        needs.grading[i] = std::max(
            needs.grading[i], term.wings->grading(term.reach, needs.graded_margin, i * needs.skew,
                                                  most_above_guess * term.peak));
      }
    }
  }

  const Graph& graph_;
  const Request& request_;
  const Evidence& evidence_;
  std::vector<Term> terms_;
  double band_tolerance_ = 0;
  /// `one_cell_`: one cycle of frequencies is enough, as the aliases are summed in closed form.
  /// `has_wings_`: some round factor is not a Gaussian. `has_rings_`: some term's only round factor
  /// has diffraction rings.
  bool one_cell_ = false, may_ring_ = false, has_wings_ = false, has_rings_ = false;
};
// NOLINTEND(bugprone-unchecked-optional-access)

inline Requirements requirements_of(const Graph& graph, const Request& request,
                                    const Evidence& evidence) {
  return RequirementFinder(graph, request, evidence).needs;
}

}  // namespace kresample::detail
