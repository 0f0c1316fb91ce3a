// One object of a field, as seen from the pixels: how bright it is, and how far it reaches.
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
  Matrix scale;
  Point origin;  // In the image's pixels.
};

/// What a field keeps of each object. Lengths are in pixels.
struct Outlook {
  Point position;        // Of its brightest term.
  double peak = 0;       // A guess on the low side, with its sign.
  double magnitude = 0;  // What that would be if no terms cancelled.
  double tolerance = 0;
  Point reach{};      // Beyond this box around its position, no pixel is above the tolerance.
  Point body{};       // The same without its ringing.
  double likely = 0;  // The radius at which that probably begins.
  double sharp = 0;   // Beyond this radius it has only smooth wings.

  /// The finest tolerance that a double's rounding allows.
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

  /// Without a tolerance or a reach.
  Outlook outlook() const {
    constexpr double lower_still = 0.85;  // A guess that is too high costs a second drawing.
    const GuessedPeak guess(graph);
    const double unit = lower_still * graph.amplitude;
    require_fits<double>(unit * guess.total);
    return {placed.origin + guess.place, unit * guess.together, unit * guess.total};
  }

  /// Sets the tolerance, and the reach that goes with it.
  void reach_to(double tolerance, Outlook& own) const {
    own = {own.position, own.peak, own.magnitude, tolerance};
    const double level = tolerance / graph.amplitude;
    const auto mass_of = [](const Product& term, const Support& support) {
      return std::abs(term.amplitude) * support.mass * std::max(1.0, Wings::gain_of(term));
    };
    double mass = 0;
    for (const Product& term : graph.terms) mass += mass_of(term, Support(term));
    if (!(level > 0 && mass > 0)) return;
    Radii shared;
    shared.add(graph.terms[0], true, level / mass);
    for (const Product& term : graph.terms) {
      const Support support(term);
      Radii radii = shared;
      radii.add(term, false, level / mass / std::sqrt(mass_of(term, support) / mass));
      const Point off = placed.origin + term.shift + support.centre - own.position;
      Point box = support.half + Point{std::abs(off.x), std::abs(off.y)};
      own.body = larger(own.body, box + radii.sum + Point{1, 1});
      if (term.has_ghosts() || options.fft_size) {
        box = {infinity, infinity};  // Where those put the light depends on the image.
      } else if (support.may_ring) {
        box = box + ringing_of(term, level / std::sqrt(double(graph.terms.size())));
      }
      const double wider = std::max(box.x, box.y);
      own.reach = larger(own.reach, box + radii.sum + Point{1, 1});
      own.likely = std::max(own.likely, wider + std::sqrt(std::sqrt(radii.fourth_powers)));
      own.sharp = std::max(own.sharp, wider + radii.edges);
    }
  }

  /// Whether it is made of round sources, and perhaps pixels, with nothing removed or varied.
  bool is_round() const {
    return std::all_of(graph.terms.begin(), graph.terms.end(), [](const Product& term) {
      return term.transforms() == 0 && !term.radials.empty() && term.divisors() == 0 &&
             !term.variation;
    });
  }

  /// Of a round object: the frequencies beyond this, in cycles per pixel, add less than `tolerance`
  /// to any pixel. It costs a fraction of `Band`, and is infinite for a cusp that nothing blurs.
  double band(double tolerance) const {
    constexpr int count = 64;
    constexpr double highest = 16, step = 0.8408964152537145;  // Four to an octave.
    float radii[count] = {float(highest)}, sizes[count] = {}, squares[count], bounds[count];
    for (int i = 1; i < count; ++i) radii[i] = radii[i - 1] * float(step);
    const auto multiply = [&](const Product& term, bool shared, float* values) {
      for (const RadialFactor& round : term.radials) {
        if (round.is_shared != shared) continue;
        const auto least = float(square(std::min(round.narrowest(), 1e15)));
        for (int i = 0; i < count; ++i) squares[i] = radii[i] * radii[i] * least;
        round.source->bound(squares, count, bounds);
        for (int i = 0; i < count; ++i) values[i] *= bounds[i];
      }
    };
    for (const Product& term : graph.terms) {
      float own[count];
      std::fill_n(own, count, float(std::abs(term.amplitude)));
      multiply(term, false, own);
      for (int i = 0; i < count; ++i) sizes[i] += own[i];
    }
    multiply(graph.terms[0], true, sizes);
    const bool integrated = graph.is_integrated();
    const auto per_e_fold = [&](int i) {
      const double pixel = integrated ? std::min(1.0, 1 / (pi * radii[i])) : 1;
      return 2 * pi * square(radii[i]) * sizes[i] * pixel;
    };
    const double allowed = tolerance / graph.amplitude;
    double beyond = 2 * per_e_fold(0) + 1e-9 * allowed;
    if (beyond > allowed) return infinity;
    for (int i = 1; i < count; ++i) {
      const double more = beyond - std::log(step) * (per_e_fold(i - 1) + per_e_fold(i)) / 2;
      if (more > allowed) {
        // A transform that ends within the step, as an Airy pattern's does, falls no faster before.
        constexpr double most_e_folds = 4;
        const double e_folds = std::min(most_e_folds, std::log(more / beyond));
        return radii[i] * std::pow(step, -std::min(1.0, std::log(more / allowed) / e_folds));
      }
      beyond = more;
    }
    return radii[count - 1];
  }

 private:
  /// Of a product's round factors, at which each has fallen to a share of the flux in a pixel.
  struct Radii {
    Point sum;                 // A bound on that of their convolution.
    double fourth_powers = 0;  // The longest wing carries the light nearly all the way.
    double edges = 0;

    void add(const Product& term, bool shared, double share) {
      constexpr double copies = 3;  // `radius_at` allows for five, where a patch has two.
      for (const RadialFactor& round : term.radials) {
        // The inverse of a PSF has that PSF's wings, with the opposite sign.
        if (round.is_shared != shared) continue;
        double height = 1, growth = 0;
        for (const Ring& ring : round.source->rings()) {
          height += ring.height;
          if (round.varies && term.variation)
            growth +=
                2 * pi * ring.frequency * ring.height * largest_stretch(term.variation->generator);
        }
        const double level = copies * share * round.area() / height;
        auto [radius, is_steep] = radius_at(*round.source, level);
        // `share` allows for the gain of a derivative's smooth wing.
        growth *= round.widest() / round.narrowest() / height / std::max(1.0, Wings::gain_of(term));
        if (growth > 0) radius = std::max(radius, ring_radius_at(*round.source, level, growth));
        sum = sum + radius * Point{round.stretch(0), round.stretch(1)};
        const double longer = radius * std::max(round.stretch(0), round.stretch(1));
        fourth_powers += square(square(longer));
        if (is_steep) edges += longer;
      }
    }
  };

  /// How far a term rings beyond its box. The planner may have to draw it to find out.
  Point ringing_of(const Product& term, double level) const {
    if (is_direct(term, options)) return {infinity, infinity};
    const Request request{{1, 1}, Point{} - term.shift, options.accuracy, level, {}, true, {1}};
    const Drawing drawing = render(graph_of({term}), request, Wanted::plan);
    if (drawing.evidence.endless_ringing > 0) return {infinity, infinity};
    const double probed = drawing.evidence.ringing_reach.value_or(0);
    return larger(drawing.needs.margins.rough, {probed, probed});
  }
};

}  // namespace kresample::detail
