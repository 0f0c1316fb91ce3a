// One object of a field, on the output's pixels: how bright it is, how far its light reaches, and
// how high its frequencies go.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "../render/draw_graph.hpp"

namespace kresample::detail {

struct PlacedModel {
  std::shared_ptr<const Model> model;
  Matrix scale;  // The Jacobian of the pixels at this object.
  Point origin;  // The position of the model's origin, in the image's pixels.
};

/// The few numbers that a field keeps for each object. Lengths are in pixels, and levels in the
/// image's units.
struct ObjectBounds {
  Point position;        // Of its brightest term.
  double peak = 0;       // A guess of its peak pixel, on the low side and with its sign.
  double magnitude = 0;  // What |peak| would be if no terms cancelled.
  double tolerance = 0;  // The error that it may leave in a pixel.
  /// Half the sides of a box around `position`. No pixel outside it is above the tolerance.
  Point reach{};
  Point body{};  // The same box without the ringing of a deconvolution.
  /// Where the light probably falls below the tolerance. `reach` is a bound, and is larger.
  double likely_radius = 0;
  double sharp_radius = 0;  // Beyond this the object has no stamp or cut edge, only smooth wings.

  /// The finest tolerance that the rounding of doubles allows.
  double rounding() const { return 2e-15 * magnitude; }
};

class FieldObject {
 public:
  const PlacedModel placed;
  const DrawOptions& options;
  const Graph graph;

  FieldObject(PlacedModel given, const DrawOptions& options)
      : placed(std::move(given)),
        options(options),
        graph(lower(*placed.model, placed.scale, options.pixel)) {}

  /// Bounds with only the position and the peak. `set_tolerance` fills in the rest.
  ObjectBounds guess_peak() const {
    constexpr double lower_still = 0.85;  // A guess that is too high costs a second drawing.
    const GuessedPeak guess(graph);
    const double unit = lower_still * graph.amplitude;
    require_fits<double>(unit * guess.total);
    return {placed.origin + guess.place, unit * guess.together, unit * guess.total};
  }

  /// Sets the tolerance of `bounds`, and the distances that follow from it.
  void set_tolerance(double tolerance, ObjectBounds& bounds) const {
    bounds = {bounds.position, bounds.peak, bounds.magnitude, tolerance};
    if (!(tolerance > 0)) return;
    double mass = 0;
    for (const Product& term : graph.terms) mass += std::abs(term.amplitude) * Support(term).mass;
    for (const Product& term : graph.terms) {
      const Support support(term);
      const double amplitude = std::abs(term.amplitude);
      const double allowed = tolerance / graph.amplitude / amplitude *
                             share_of_term(graph.terms.size(), amplitude * support.mass / mass);
      // `Wings` allows for five periodic copies, where a box has none and a patch's rim has two.
      // And its `bound` adds the factors' radii in full, so each factor may have the whole
      // tolerance.
      constexpr double for_fewer_copies = 3;
      const WingReach wings =
          Wings(term, support).within(allowed * for_fewer_copies * double(term.radials.size()));
      // `box` is the half size of a rectangle around `bounds.position` that holds the term's stamps
      // and kernels. `wings` holds distances beyond it: `bound` is safe, `whole` is likely, and
      // `edges` is for only the factors that end sharply.
      const Point off = placed.origin + term.shift + support.centre - bounds.position;
      Point box = support.half + Point{std::abs(off.x), std::abs(off.y)};
      bounds.body = larger(bounds.body, box + wings.bound + Point{1, 1});
      // Ghosts are faint, distant copies of a stamp, left by a `k_kernel` that the user named.
      if (term.has_ghosts() || options.fft_size) {
        box = {infinity, infinity};  // Where ghosts and copies land depends on the whole image.
      } else if (support.may_ring) {
        // The terms' ringing has unrelated phases, and adds in quadrature.
        const double share = 1 / std::sqrt(double(graph.terms.size()));
        box = box + ringing_of(term, share * tolerance / graph.amplitude);
      }
      const auto radius = [&](Point beyond) {
        return std::max(box.x, box.y) + std::max(beyond.x, beyond.y);
      };
      bounds.reach = larger(bounds.reach, box + wings.bound + Point{1, 1});
      bounds.likely_radius = std::max(bounds.likely_radius, radius(wings.whole));
      bounds.sharp_radius = std::max(bounds.sharp_radius, radius(wings.edges));
    }
  }

  /// Whether it is made of round sources and pixels alone, with nothing removed or differentiated.
  bool is_round() const {
    return std::all_of(graph.terms.begin(), graph.terms.end(), [](const Product& term) {
      return term.transforms() == 0 && !term.radials.empty() && term.divisors() == 0 &&
             !term.variation;
    });
  }

  /// For a round object: the radius, in cycles per pixel, beyond which its frequencies add less
  /// than `tolerance` to any pixel. It is infinite for a cusp that nothing blurs.
  double band(double tolerance) const {
    constexpr double farthest = 16;
    const auto disc = find_disc(SumEnvelope(graph), tolerance / graph.amplitude, farthest);
    return disc ? disc->radius : infinity;
  }

 private:
  /// How far beyond its box a term rings above `level`. The planner may draw probes to find out.
  Point ringing_of(const Product& term, double level) const {
    // A term that is drawn in real space has no plan to give a reach, so it covers the image.
    if (is_direct(term, options)) return {infinity, infinity};
    const Request request{/*shape=*/{1, 1},    Point{} - term.shift,   options.accuracy,
                          /*tolerance=*/level,
                          /*fft_size=*/{},     /*may_be_single=*/true, /*threads=*/{1}};
    const Drawing drawing = render(graph_of({term}), request, Wanted::plan);
    // No probe, which is a trial drawing on a long period, saw the ringing die away.
    if (drawing.evidence.endless_ringing > 0) return {infinity, infinity};
    const double probed = drawing.evidence.ringing_reach.value_or(0);
    return larger(drawing.needs.margins.rough, {probed, probed});
  }
};

}  // namespace kresample::detail
