// Draws a field: many objects in one image. docs/fields.md describes the method.
//
// A `Budget` gives each object a tolerance, and so a distance beyond which it is negligible.
// The image is drawn one tile at a time. Each object that reaches a tile is drawn as patches on
// grids of several resolutions, and a `Pyramid` sums those patches. The objects are either the rows
// of a catalogue, or the terms of one profile (`Objects::are_terms`).
//
// An object's `ObjectBounds` hold its guessed signed `peak`, its `magnitude` (what |peak| would be
// if nothing cancelled), and its `reach` in pixels on each axis.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <numeric>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "budget.hpp"
#include "patches.hpp"

namespace kresample::detail {

class Field {
 public:
  /// Receives a finished tile: its place, its pixels and its largest |pixel|. If the field is drawn
  /// again with a finer tolerance, the sink receives every tile again.
  using Sink = std::function<void(const CellBox&, View<const double>, double)>;
  /// Receives the fraction of the image that has been drawn.
  using Progress = std::function<void(double)>;

  /// `objects` and `options` must outlive the field. `options.center` and `options.add` are
  /// ignored. `tolerance` bounds a pixel's error in the image's units. It defaults to
  /// `Budget::default_tolerance`.
  Field(const Objects& objects, Shape shape, const DrawOptions& options, bool may_be_single,
        std::optional<double> tolerance)
      : objects_(objects),
        options_(options),
        may_be_single_(may_be_single),
        image_{0, shape.nx, 0, shape.ny},
        budget_(objects, image_, options),
        bounds_(budget_.bounds()),
        given_tolerance_(tolerance.value_or(infinity)),
        tolerance_(tolerance ? given_tolerance_ : budget_.default_tolerance()) {}

  /// Draws every tile, with errors of at most min(tolerance, accuracy x peak). The peak is first
  /// guessed from the objects, and the image is drawn again if its true peak proves too faint for
  /// those errors.
  Plan draw(const Sink& sink, const Progress& on_progress = nullptr) {
    const double accuracy = options_.accuracy;
    const double peak_outside = objects_.are_terms ? peak_outside_image() : 0;
    double guess = peak_outside, brightest = 0;
    for (const ObjectBounds& bounds : bounds_) {
      brightest = std::max(brightest, std::abs(bounds.peak));
      if (image_.holds(bounds.position)) guess = std::max(guess, std::abs(bounds.peak));
    }
    double error = 0;
    const auto draw_for = [&](double peak) {
      budget_.keep_within(std::min(tolerance_, accuracy * peak));
      plan_ = {};
      plan_.method = "empty";
      plan_.peak = peak_outside;
      warnings_ = {};
      draw_tiles(sink, on_progress);
      error = budget_.error_bound();
      // If the budget could not meet its target, the error is from rounding, and redrawing cannot
      // help.
      const bool is_rounding = error > 2 * accuracy * peak || peak == 0;
      return PeakCheck{plan_.peak >= peak || error <= accuracy * plan_.peak || is_rounding, peak,
                       plan_.peak};
    };
    redraw_for_fainter_peak(draw_for(guess > 0 ? guess : brightest), draw_for);
    return finish_plan(error);
  }

 private:
  static constexpr std::array<double Plan::*, 3> error_kinds{
      &Plan::interpolation_error, &Plan::band_error, &Plan::folding_error};

  /// A low estimate of the peak that a sum of terms has outside the image, or zero. A profile's
  /// accuracy is relative to its peak, wherever that lies. The estimate is the largest, over the
  /// terms outside the image, of |the term's peak| - the most that all terms of the opposite sign
  /// could cancel.
  double peak_outside_image() const {
    constexpr double most_above_guess = 10;  // A bound on true peak / guessed peak.
    double totals[2] = {};  // Bounds on the summed peaks of the [positive, negative] terms.
    for (const ObjectBounds& bounds : bounds_)
      totals[int(bounds.peak < 0)] += most_above_guess * bounds.magnitude;
    double highest = 0, cancelled = 0;
    Index top = 0;
    for (Index i = 0; i < objects_.count; ++i) {
      const ObjectBounds& bounds = bounds_[i];
      const double opposing = totals[int(bounds.peak >= 0)];
      const double left = std::abs(bounds.peak) - opposing;
      if (left > highest && !image_.holds(bounds.position))
        std::tie(highest, cancelled, top) = std::tuple(left, opposing, i);
    }
    return highest > 0 ? std::clamp(peak_near(top) - cancelled, 0.0, highest) : 0;
  }

  /// The largest |pixel| in a rough 3 x 3 drawing around term i. This checks the guessed peak,
  /// which may be far too high, as when a cusp falls between the pixels' centres.
  double peak_near(Index i) const {
    constexpr double loosest = 1e-2;
    Image pixels_near({3, 3});
    const Point at = bounds_[i].position;
    const Point corner{std::nearbyint(at.x) - 1, std::nearbyint(at.y) - 1};
    DrawOptions options = options_;
    options.accuracy = loosest;
    objects_.visit(i, options, [&](const FieldObject& object) {
      options.center = object.placed.origin - corner;
      options.fft_size.reset();
      options.add = false;
      draw_graph<double>(object.graph, route_of(object.graph, options), pixels_near, options, {});
    });
    return largest_magnitude<double>(pixels_near);
  }

  /// Divides the image into tiles, and draws each. An object is drawn once for every tile that it
  /// reaches, so tiles are large. But a tile's pyramid of doubles should take less memory than the
  /// whole image in floats. So a tile has up to a quarter of the image's pixels, within the limits
  /// below.
  void draw_tiles(const Sink& sink, const Progress& on_progress) {
    const Shape shape = image_.shape();
    constexpr double small_tile = 1024 * 1024, large_tile = 2048 * 2048;
    const double most_cells = std::clamp(cells(shape) / 4, small_tile, large_tile);
    const double widest = std::max(std::sqrt(most_cells), most_cells / double(shape.ny));
    const auto across = Index(std::ceil(double(shape.nx) / widest));
    const auto down = Index(std::ceil(cells(shape) / double(across) / most_cells));
    std::vector<Index> all(objects_.count);
    std::iota(all.begin(), all.end(), 0);
    for (Index row = 0; row < down; ++row) {
      CellBox tile{0, shape.nx, row * shape.ny / down, (row + 1) * shape.ny / down};
      std::vector<Index> in_row = objects_reaching(tile, all);
      if (!objects_.are_terms) sort_by_position(in_row);
      for (Index column = 0; column < across; ++column) {
        tile.left = column * shape.nx / across;
        tile.right = (column + 1) * shape.nx / across;
        draw_tile(tile, objects_reaching(tile, in_row), sink, [&](double done) {
          if (on_progress)
            on_progress((double(row * across + column) + done) / double(across * down));
        });
      }
    }
  }

  /// The objects in `among` whose light reaches `box`.
  std::vector<Index> objects_reaching(const CellBox& box, const std::vector<Index>& among) const {
    std::vector<Index> found;
    std::copy_if(among.begin(), among.end(), std::back_inserter(found), [&](Index i) {
      return !box.near(bounds_[i].position, bounds_[i].reach).is_empty();
    });
    return found;
  }

  /// Sorts objects by horizontal strip, and by x within a strip. Successive objects then add to
  /// pixels that are already in the CPU's cache.
  void sort_by_position(std::vector<Index>& objects) const {
    const auto place = [&](Index i) {
      constexpr double strip = 128;
      return std::pair(std::floor(bounds_[i].position.y / strip), bounds_[i].position.x);
    };
    std::stable_sort(objects.begin(), objects.end(),
                     [&](Index a, Index b) { return place(a) < place(b); });
  }

  /// Draws the objects `members` on one tile, in batches, and passes the tile to `sink`.
  void draw_tile(const CellBox& tile, const std::vector<Index>& members, const Sink& sink,
                 const Progress& report) {
    // The pyramid must interpolate to the smallest tolerance / peak of any object.
    double precision = 1;
    for (const Index i : members)
      precision = std::min(precision, bounds_[i].tolerance / bounds_[i].magnitude);
    Pyramid pyramid(tile, precision);
    // A batch is measured by the pixels that its objects cover. For one thread it fits the CPU's
    // cache. For several it is large enough to repay starting them. Its size does not change the
    // result.
    constexpr double fits_cache = 0x1p17, per_thread = 0x1p21, always_affordable = 0x1p22;
    const int threads = options_.threads ? *options_.threads : available_cores();
    const double batch_pixels =
        threads == 1
            ? fits_cache
            : std::min(threads * per_thread, std::max(always_affordable, 2 * cells(tile.shape())));
    for (auto first = members.begin(), end = first; first != members.end(); first = end) {
      constexpr double least_size = 1 << 13;  // Even a tiny object counts as this many pixels.
      double size = 0;
      for (; end != members.end() && size < batch_pixels; ++end)
        size += std::max(least_size,
                         cells(tile.near(bounds_[*end].position, bounds_[*end].reach).shape()));
      add_batch(&*first, end - first, size, threads, tile, pyramid);
      report(double(end - members.begin()) / double(members.size()));
    }
    const View<const double> pixels = pyramid.collapse({threads});
    const double peak = largest_magnitude(pixels);
    require_fits<double>(peak);
    plan_.peak = std::max(plan_.peak, peak);
    sink(tile, pixels, peak);
    report(1);
  }

  /// Draws `count` objects and adds them to the pyramid. `cost` is the batch's size in pixels. The
  /// threads first divide the objects among them to draw, and then divide the pyramid's rows to
  /// add. So every pixel sums its objects in the same order, for any number of threads.
  void add_batch(const Index* members, Index count, double cost, int threads, const CellBox& tile,
                 Pyramid& pyramid) {
    std::vector<Patches> drawn(count);
    DrawOptions options = options_;
    options.add = false;
    options.threads = count > 1 ? 1 : threads;
    Threads{threads}.split(count, cost, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        objects_.visit(members[k], options, [&](const FieldObject& object) {
          drawn[k] = draw_patches(object, bounds_[members[k]], tile, may_be_single_);
        });
      }
    });
    for (Index k = 0; k < count; ++k) {
      for (const Patch& patch : drawn[k].all) pyramid.prepare(patch);
      merge(drawn[k].plan, members[k]);
    }
    constexpr int most_workers = 8;  // With more, each would have few of a patch's rows.
    const Index workers = std::min(threads, most_workers);
    Threads{threads}.split(workers, cost, [&](Index begin, Index end) {
      for (const Patches& patches : drawn) {
        for (const Patch& patch : patches.all) pyramid.add(patch, begin, end, workers);
      }
    });
  }

  /// Merges the plan of object i into the field's plan. A catalogue's plan keeps only the method
  /// and the warnings.
  void merge(const Plan& term, Index i) {
    if (term.method.empty() || term.method == "empty") return;
    if (plan_.method != "fourier") plan_.method = term.method;
    for (const std::string& message : term.warnings)
      objects_.are_terms ? warn(message) : warnings_.add(i, message);
    if (!objects_.are_terms) return;
    if (cells(term.fft_size) > cells(plan_.fft_size)) plan_.fft_size = term.fft_size;
    plan_.band = larger(plan_.band, term.band);
    plan_.points += term.points;
    // The largest error / tolerance of any term. `finish_plan` makes these relative to the peak.
    for (const auto kind : error_kinds)
      plan_.*kind = std::max(plan_.*kind, term.*kind * term.peak / bounds_[i].tolerance);
    for (Ghost ghost : term.ghosts) {
      ghost.stamp += int(plan_.stamps.size());
      plan_.ghosts.push_back(ghost);
    }
    plan_.stamps.insert(plan_.stamps.end(), term.stamps.begin(), term.stamps.end());
  }

  /// Adds the last warnings to the plan, and returns it. `error` is the bound on a pixel's error,
  /// in the image's units.
  Plan finish_plan(double error) {
    warnings_.issue([&](const std::string& message) { warn(message); });
    // An image whose peak is below this many times `error` is little but rounding. It counts as
    // blank, and is not held to `accuracy`.
    constexpr double blank = 100;
    const bool misses_peak = plan_.peak > blank * error && error > options_.accuracy * plan_.peak;
    if (error > given_tolerance_ || misses_peak) {
      warn(text("the brightest objects may leave rounding errors of ", error,
                " in a pixel, which is more than was asked; loosen the accuracy or the tolerance"));
    }
    for (const auto kind : error_kinds) plan_.*kind *= plan_.peak > 0 ? error / plan_.peak : 0;
    return std::move(plan_);
  }

  /// Adds a warning to the plan, unless it is a repeat or the plan already has many.
  void warn(const std::string& message) {
    constexpr std::size_t most = 10;
    std::vector<std::string>& known = plan_.warnings;
    if (known.size() < most && std::count(known.begin(), known.end(), message) == 0)
      known.push_back(message);
  }

  const Objects& objects_;
  const DrawOptions& options_;
  bool may_be_single_;
  CellBox image_;
  Budget budget_;
  const std::vector<ObjectBounds>& bounds_;
  double given_tolerance_, tolerance_;  // The user's tolerance or infinity, and the one in use.
  Plan plan_;
  IndexedWarnings warnings_;
};

/// Overwrites `out` with the objects, tile by tile. Warnings are not issued, but returned in the
/// plan.
template <class T>
Plan draw_objects(const Objects& objects, View<T> out, const DrawOptions& options,
                  bool may_be_single, std::optional<double> tolerance,
                  const Field::Progress& on_progress = nullptr) {
  const auto sink = [&](const CellBox& tile, View<const double> pixels, double peak) {
    require_fits<T>(peak);
    const View<T> part(&out(tile.bottom, tile.left), pixels.shape, out.y_stride, out.x_stride);
    copy_scaled(pixels, 1, part, /*add=*/false);
  };
  return Field(objects, out.shape, options, may_be_single, tolerance).draw(sink, on_progress);
}

/// Overwrites `out` with a sum whose terms differ too much in place or size to share one lattice of
/// frequencies. Each term becomes an object of a field.
inline Plan draw_terms(const Model& sum, View<double> out, const Matrix& scale,
                       const DrawOptions& options, Tolerances tolerances) {
  const auto terms = std::make_shared<const std::vector<Model>>(distinct_products_of(sum));
  const Point origin = options.center.value_or(middle(out.shape));
  const auto make = [&](Index i) { return PlacedModel{{terms, &(*terms)[i]}, scale, origin}; };
  return draw_objects({Index(terms->size()), make, /*are_terms=*/true}, out, options,
                      tolerances.may_be_single, tolerances.tolerance);
}

}  // namespace kresample::detail
