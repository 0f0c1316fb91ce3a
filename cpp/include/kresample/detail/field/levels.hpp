// Splits an object with long wings into patches, one on each of a few levels. See docs/fields.md.
//
// Level l has cells of 2^l pixels. Let w_l be a `LowPass` filter that ends at that level's band.
// Level l gets the object's transform times w_l - w_(l+1), where the finest level takes w_l = 1 and
// the coarsest w_(l+1) = 0, so the patches add up to the object. Wings come from the transform's
// cusp at zero frequency. Only the coarsest patch has that cusp, so the others are compact.
//
// A filter's sharpness is the beta of its Kaiser window: its side lobes fall as exp(-sharpness). A
// level's band ends at `level_band` cycles per cell. The object's light probably falls below the
// tolerance at `likely_radius`, and has only smooth wings beyond `sharp_radius`.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "object.hpp"
#include "pyramid.hpp"

namespace kresample::detail {

class Splitter {
 public:
  std::vector<Patch> patches;
  Plan plan;

  Splitter(const FieldObject& object, const ObjectBounds& bounds, bool may_be_single)
      : object_(object),
        graph_(object.graph),
        bounds_(bounds),
        request_{/*shape=*/{1, 1},
                 object.placed.origin - bounds.position,
                 object.options.accuracy,
                 bounds.tolerance,
                 {},
                 may_be_single,
                 /*threads=*/{1}} {}

  /// Draws the patches. Returns false if the object is not smooth enough to split, or if it would
  /// be quicker to draw one box of `box_cells` pixels by `route`.
  bool split(Route route, double box_cells) {
    if (!find_band(route, box_cells)) return false;
    const Point band = needs_.region.farthest();
    // The finest level is the coarsest one that holds the whole band.
    Layer layer{std::max(0, exponent_of(level_band / std::max(band.x, band.y))), {}, 0};
    for (;; ++layer.level) {
      const double cell = std::ldexp(1.0, layer.level), compact = compact_side(cell);
      // The side of a patch that would hold all the remaining light, and so be the last.
      const double whole =
          2 * std::max(usual_reach * bounds_.likely_radius, bounds_.sharp_radius) / cell +
          rim_cells;
      const bool is_last = whole <= worth_splitting * compact;
      layer.filter.lower = is_last ? LowPass::passes_nothing : sharpness_at(cell);
      const double side = !is_last            ? compact
                          : layer.is_finest() ? whole
                                              : std::max(whole, least_last * compact);
      // Round up to a multiple of 4. The cap only keeps the side within an `Index`.
      layer.side = Index(std::min(side, 1e6) + 3) / 4 * 4;
      if (!add_patch(layer)) return false;
      if (is_last) break;
      layer.filter.upper = layer.filter.lower;
    }
    plan.method = "fourier";
    plan.band = band;
    // The errors are not measured apart, so each kind is reported as half the tolerance.
    plan.band_error = plan.folding_error = plan.peak > 0 ? bounds_.tolerance / 2 / plan.peak : 0;
    return true;
  }

 private:
  static constexpr double rim_cells = 3;  // The rows and columns on which a patch is checked.
  // These are fits to timings of galaxies. A patch that starts too small is only drawn again.
  static constexpr double usual_reach = 0.8;  // A first patch's radius, over `likely_radius`.
  static constexpr double worth_splitting =
      1.2;                                   // A patch so much wider than a compact one is split.
  static constexpr double least_last = 0.8;  // The last patch's side, over a compact one's.
  // Unless an object is round, a box is split only if it has this many times a compact patch's
  // cells.
  static constexpr double least_box = 1.4;
  static constexpr double lobe_height = 0.35;  // A filter's side lobes, over exp(-sharpness).

  /// The part of the object that lies on one level.
  struct Layer {
    int level;
    BandPass filter;
    Index side;  // Of its patch, in cells. This is also the period of the drawing.

    bool is_finest() const { return filter.upper == LowPass::passes_all; }
  };

  /// The sharpness of w_(l+1) that brings its side lobes within the tolerance, on a level l whose
  /// cells are `cell` pixels wide.
  int sharpness_at(double cell) const {
    const double lobes = lobe_height * mass_ / square(cell) / most_on_rim_;
    return int(std::clamp(std::log(lobes / bounds_.tolerance) + 0.5, 4.0, 40.0));
  }

  /// The side, in cells, of a patch that is not the last. The radii of the filter's kernel and of
  /// the object add about in quadrature. A core wider than the kernel is mostly filtered out.
  double compact_side(double cell) const {
    const double kernel = sharpness_at(cell) / (pi * level_band / 2);
    const double core = std::min(cores_ / cell, kernel);
    return 2 * length({kernel, std::max(bounds_.sharp_radius / cell, core)}) + rim_cells;
  }

  /// Sets `needs_`, which holds the band. Returns false if the object should not be split.
  bool find_band(Route route, double box_cells) {
    constexpr double farthest = 1e12;  // Beyond this, a position in cells would lose its fraction.
    if (!(bounds_.likely_radius < farthest) || route == Route::field) return false;
    for (const Product& term : graph_.terms) {
      const Support support(term);
      mass_ += graph_.amplitude * std::abs(term.amplitude) * support.mass;
      cores_ = std::max(cores_, support.cores);
      for (const RadialFactor& round : term.radials) {
        // Two kinds of object must be fainter on the rim than the tolerance. A thin streak goes on
        // beyond the patches of several levels, whose errors then add up. And the rings of two
        // copies may partly cancel on the rim.
        constexpr double thin = 0.4, thinnest = 0.03, for_rings = 0.5;  // `thin` is an axis ratio.
        most_on_rim_ = std::min(
            {most_on_rim_, std::sqrt(std::max(thinnest, round.narrowest() / round.widest()) / thin),
             round.source->has_rings() ? for_rings : 1});
      }
    }
    const Product& first = graph_.terms[0];
    const double compact_cells = square(compact_side(1));
    if (object_.is_round()) {
      // The band's error is at the centre, far from the rims' errors, so it has the whole
      // tolerance.
      const double band = object_.band(bounds_.tolerance);
      // In real space, a box is quicker up to this many times the cells of a patch.
      const double quicker = std::max(first.pixel ? 1.0 : 4.0, 2 * square(band));
      if (band == infinity || (route == Route::real_space && box_cells < quicker * compact_cells))
        return false;
      needs_.region = Region(band, {}, /*is_one_cell=*/false);
      needs_.tolerance = bounds_.tolerance / graph_.amplitude;
      return true;
    }
    if (box_cells < least_box * compact_cells || route == Route::real_space ||
        first.names_a_kernel())
      return false;
    needs_ = requirements_of(graph_, request_, {});
    // Do not split if the ringing must be measured by a trial drawing, if no affordable band meets
    // the tolerance, or if the aliases are summed in closed form.
    return !needs_.probe && !needs_.band_is_exhausted && !needs_.region.one_cell;
  }

  /// Draws a layer, and widens it until its rim, where the periodic copies meet, is within the
  /// tolerance. Returns false if it grows too large, or if its band proves too narrow.
  bool add_patch(Layer layer) {
    constexpr Index widest = 400;
    constexpr double most_points = 1e6;
    // A layer's errors of all kinds may together pass its tolerance by this factor: see `Budget`.
    constexpr double most_tail = 1.4;
    const double cell = std::ldexp(1.0, layer.level);
    if (!layer.is_finest()) narrow_band(cell, layer.filter.upper);
    for (PeriodGrowth growth({/*slowest_power=*/3, /*steepest_power=*/8, /*least_factor=*/1,
                              /*most_factor=*/infinity});
         layer.side <= widest;) {
      const CellBox box = box_of(layer);
      const Point origin =
          object_.placed.origin - cell * Point{double(box.left), double(box.bottom)};
      const Spacing spacing{double(layer.side) * cell};
      const Frame frame{{0, layer.side, origin.x, spacing},
                        {0, layer.side, origin.y, spacing},
                        /*by_fft=*/false,
                        /*step=*/cell};
      if (needs_.region.points(frame) > most_points) return false;
      const Program program = program_for(layer, frame);
      plan.points += program.lattice.points;
      Drawn drawn = std::move(draw_lattice(graph_, program, {1})[0]);
      const double tolerance = bounds_.tolerance / graph_.amplitude;
      // `tail` is what the frequencies beyond the band would add to a pixel, and `edge` is the
      // largest |pixel| on the rim.
      if (drawn.tail > most_tail * tolerance) return false;
      if (const double excess = drawn.edge / (most_on_rim_ * tolerance); excess > 1) {
        growth.observe(double(layer.side), excess);
        layer.side =
            Index(std::min(growth.factor() * double(layer.side), 2.0 * widest)) / 4 * 4 + 4;
        continue;
      }
      plan.peak += drawn.peak * graph_.amplitude;
      if (layer.side > plan.fft_size.nx) plan.fft_size = {layer.side, layer.side};
      drawn.image.unit *= graph_.amplitude;
      patches.push_back({layer.level, box, std::move(drawn.image)});
      return true;
    }
    return false;
  }

  /// The cells of a layer's patch, centred on the object.
  CellBox box_of(const Layer& layer) const {
    const double cell = std::ldexp(1.0, layer.level), half = double(layer.side) / 2;
    const auto left = Index(std::ceil(bounds_.position.x / cell - half));
    const auto bottom = Index(std::ceil(bounds_.position.y / cell - half));
    return {left, left + layer.side, bottom, bottom + layer.side};
  }

  Program program_for(const Layer& layer, const Frame& frame) {
    // A coarse layer spreads the flux over many pixels, so it is faint and needs fewer digits. Its
    // peak is taken to lie between 1/50 and 1/8 of its flux per cell.
    const double per_cell = mass_ / square(frame.step) / graph_.amplitude;
    needs_.peak = std::min(bounds_.magnitude / graph_.amplitude, per_cell / 8);
    needs_.relative_tolerance = needs_.tolerance / std::max(needs_.peak, per_cell / 50);
    Program program = plan_in(graph_, request_, {}, needs_, frame, std::nullopt).program;
    program.filter = layer.filter;
    // Have the drawing measure the rows and columns around cell (0, 0), where the copies meet.
    program.dark_place = Point{};
    if (!layer.is_finest()) {
      program.measures_tail = false;  // The filter ends its band.
      trim(program.lattice, Index(level_band * double(layer.side)));
    }
    return program;
  }

  /// Cuts the band to the disc that holds what w_l(u) w_l(v) passes. That product ends at a square,
  /// but is negligible in the square's corners.
  void narrow_band(double cell, int sharpness) {
    // A sharper filter is for a finer tolerance, so it keeps more of the corners: an empirical
    // rule.
    const double radius = (1 + sharpness / 100.0) * level_band / cell;
    const double band = object_.is_round() ? needs_.region.farthest().x : infinity;
    needs_.region = Region(std::min(radius, band), {}, /*is_one_cell=*/false);
  }

  /// Keeps only the frequencies with |m| and n up to `last`.
  static void trim(Lattice& lattice, Index last) {
    const std::vector<Span> spans = std::exchange(lattice.spans, {});
    lattice.spans.reserve(spans.size());
    lattice.points = lattice.last_x = lattice.last_y = 0;
    for (const auto& [m, n, count] : spans) {
      if (n <= last) lattice.add(std::max(m, -last), std::min(m + count, last + 1), n);
    }
  }

  const FieldObject& object_;
  const Graph& graph_;
  const ObjectBounds& bounds_;
  Request request_;
  Requirements needs_;
  double mass_ = 0;         // The sum of |light|, in the image's units.
  double cores_ = 0;        // The radius of the round factors' cores together, in pixels.
  double most_on_rim_ = 1;  // The brightest that a patch's rim may be, over the tolerance.
};

}  // namespace kresample::detail
