// Draws many objects into one image, a tile at a time. docs/fields.md describes the method.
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
  /// Takes the finished pixels of a tile, and their peak. It may get a tile again, drawn better.
  using Sink = std::function<void(const CellBox&, View<const double>, double)>;
  /// Is told the fraction that is drawn.
  using Progress = std::function<void(double)>;

  /// It refers to the objects and the options, whose `center` and `add` it ignores. `tolerance` is
  /// in the image's units, and by default the budget's own.
  Field(const Objects& objects, Shape shape, const DrawOptions& options, bool may_be_single,
        std::optional<double> tolerance)
      : objects_(objects),
        options_(options),
        may_be_single_(may_be_single),
        image_{0, shape.nx, 0, shape.ny},
        budget_(objects, image_, options),
        bounds_(budget_.bounds()),
        asked_(tolerance.value_or(infinity)),
        tolerance_(tolerance ? asked_ : budget_.default_tolerance()) {}

  /// The peak is guessed, and the image is drawn again if it proves much fainter.
  Plan draw(const Sink& sink, const Progress& on_progress = nullptr) {
    const double accuracy = options_.accuracy, beyond = objects_.are_terms ? peak_beyond() : 0;
    double guess = beyond, brightest = 0;
    for (const ObjectBounds& own : bounds_) {
      brightest = std::max(brightest, std::abs(own.peak));
      if (image_.holds(own.position)) guess = std::max(guess, std::abs(own.peak));
    }
    double error = 0;
    const auto draw_for = [&](double peak) {
      budget_.keep_within(std::min(tolerance_, accuracy * peak));
      plan_ = {};
      plan_.method = "empty";
      plan_.peak = beyond;
      warnings_ = {};
      draw_tiles(sink, on_progress);
      error = budget_.largest_load();
      // If the budget could not keep to the peak that it was given, only rounding is left.
      const bool is_rounding = error > 2 * accuracy * peak || peak == 0;
      return PeakCheck{plan_.peak >= peak || error <= accuracy * plan_.peak || is_rounding, peak,
                       plan_.peak};
    };
    redraw_for_fainter_peak(draw_for(guess > 0 ? guess : brightest), draw_for);
    return finished(error);
  }

 private:
  static constexpr std::array<double Plan::*, 3> error_kinds{
      &Plan::interpolation_error, &Plan::band_error, &Plan::folding_error};

  /// A sum's peak is at least what the terms of the other sign cannot cancel of any one.
  double peak_beyond() const {
    constexpr double most_above_guess = 10;
    double totals[2] = {};
    for (const ObjectBounds& own : bounds_)
      totals[int(own.peak < 0)] += most_above_guess * own.magnitude;
    double highest = 0, cancelled = 0;
    Index top = 0;
    for (Index i = 0; i < objects_.count; ++i) {
      const ObjectBounds& own = bounds_[i];
      const double against = totals[int(own.peak >= 0)], left = std::abs(own.peak) - against;
      if (left > highest && !image_.holds(own.position))
        std::tie(highest, cancelled, top) = std::tuple(left, against, i);
    }
    return highest > 0 ? std::clamp(peak_near(top) - cancelled, 0.0, highest) : 0;
  }

  /// A term's few pixels around its position. A guess may be far too high, as for a cusp between
  /// the samples.
  double peak_near(Index i) const {
    constexpr double loosest = 1e-2;
    Image few({3, 3});
    const Point at = bounds_[i].position;
    const Point corner{std::nearbyint(at.x) - 1, std::nearbyint(at.y) - 1};
    DrawOptions options = options_;
    options.accuracy = loosest;
    objects_.visit(i, options, [&](const FieldObject& object) {
      options.center = object.placed.origin - corner;
      options.fft_size.reset();
      options.add = false;
      draw_graph<double>(object.graph, route_of(object.graph, options), few, options, {});
    });
    return largest_magnitude<double>(few);
  }

  /// An object is drawn once for each tile that it reaches, so tiles are large. But the doubles on
  /// all levels of one should take less memory than an image of floats does.
  void draw_tiles(const Sink& sink, const Progress& on_progress) {
    const Shape shape = image_.shape();
    const double most_cells = std::clamp(cells(shape) / 4, 0x1p20, 0x1p22);
    const double widest = std::max(std::sqrt(most_cells), most_cells / double(shape.ny));
    const auto across = Index(std::ceil(double(shape.nx) / widest));
    const auto down = Index(std::ceil(cells(shape) / double(across) / most_cells));
    std::vector<Index> all(objects_.count);
    std::iota(all.begin(), all.end(), 0);
    for (Index row = 0; row < down; ++row) {
      CellBox tile{0, shape.nx, row * shape.ny / down, (row + 1) * shape.ny / down};
      std::vector<Index> in_row = reaching(tile, all);
      if (!objects_.are_terms) bring_neighbours_together(in_row);
      for (Index column = 0; column < across; ++column) {
        tile.left = column * shape.nx / across;
        tile.right = (column + 1) * shape.nx / across;
        draw_tile(tile, reaching(tile, in_row), sink, [&](double done) {
          if (on_progress)
            on_progress((double(row * across + column) + done) / double(across * down));
        });
      }
    }
  }

  std::vector<Index> reaching(const CellBox& box, const std::vector<Index>& among) const {
    std::vector<Index> found;
    std::copy_if(among.begin(), among.end(), std::back_inserter(found), [&](Index i) {
      return !box.near(bounds_[i].position, bounds_[i].reach).is_empty();
    });
    return found;
  }

  /// They then find their pixels in the cache.
  void bring_neighbours_together(std::vector<Index>& objects) const {
    const auto place = [&](Index i) {
      constexpr double strip = 128;
      return std::pair(std::floor(bounds_[i].position.y / strip), bounds_[i].position.x);
    };
    std::stable_sort(objects.begin(), objects.end(),
                     [&](Index a, Index b) { return place(a) < place(b); });
  }

  void draw_tile(const CellBox& tile, const std::vector<Index>& members, const Sink& sink,
                 const Progress& report) {
    double precision = 1;
    for (const Index i : members)
      precision = std::min(precision, bounds_[i].tolerance / bounds_[i].magnitude);
    Pyramid pyramid(tile, precision);
    // A batch fits the cache, or is worth starting threads for. Its size changes no result.
    const int threads = options_.threads ? *options_.threads : available_cores();
    const double room = threads == 1
                            ? 0x1p17
                            : std::min(threads * 0x1p21, std::max(0x1p22, 2 * cells(tile.shape())));
    for (auto first = members.begin(), end = first; first != members.end(); first = end) {
      constexpr double least_size = 1 << 13;
      double size = 0;
      for (; end != members.end() && size < room; ++end)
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

  /// Threads draw the objects, and then each adds all of them to its own rows. So every pixel gets
  /// its terms in the same order.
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
    const Index workers = std::min(threads, 8);  // More would find few rows of their own.
    Threads{threads}.split(workers, cost, [&](Index begin, Index end) {
      for (const Patches& patches : drawn) {
        for (const Patch& patch : patches.all) pyramid.add(patch, begin, end, workers);
      }
    });
  }

  void merge(const Plan& term, Index i) {
    if (term.method.empty() || term.method == "empty") return;
    if (plan_.method != "fourier") plan_.method = term.method;
    for (const std::string& message : term.warnings)
      objects_.are_terms ? warn(message) : warnings_.add(i, message);
    if (!objects_.are_terms) return;
    if (cells(term.fft_size) > cells(plan_.fft_size)) plan_.fft_size = term.fft_size;
    plan_.band = larger(plan_.band, term.band);
    plan_.points += term.points;
    // Until the end, as shares of the terms' tolerances.
    for (const auto kind : error_kinds)
      plan_.*kind = std::max(plan_.*kind, term.*kind * term.peak / bounds_[i].tolerance);
    for (Ghost ghost : term.ghosts) {
      ghost.stamp += int(plan_.stamps.size());
      plan_.ghosts.push_back(ghost);
    }
    plan_.stamps.insert(plan_.stamps.end(), term.stamps.begin(), term.stamps.end());
  }

  Plan finished(double error) {
    warnings_.issue([&](const std::string& message) { warn(message); });
    // An image that holds little but rounding has no peak to speak of.
    constexpr double blank = 100;
    const bool misses_peak = plan_.peak > blank * error && error > options_.accuracy * plan_.peak;
    if (error > asked_ || misses_peak) {
      warn(text("the brightest objects may leave rounding errors of ", error,
                " in a pixel, which is more than was asked; loosen the accuracy or the tolerance"));
    }
    for (const auto kind : error_kinds) plan_.*kind *= plan_.peak > 0 ? error / plan_.peak : 0;
    return std::move(plan_);
  }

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
  double asked_, tolerance_;  // The tolerance that was given, if any, and the one that is used.
  Plan plan_;
  IndexedWarnings warnings_;
};

/// Overwrites `out`, tile by tile. Warnings are left in the plan.
template <class T>
Plan draw_objects(const Objects& objects, View<T> out, const DrawOptions& options,
                  bool may_be_single, std::optional<double> tolerance,
                  const Field::Progress& on_progress = nullptr) {
  const auto sink = [&](const CellBox& tile, View<const double> pixels, double peak) {
    require_fits<T>(peak);
    const View<T> part(&out(tile.bottom, tile.left), pixels.shape, out.y_stride, out.x_stride);
    copy_scaled(pixels, 1, part, false);
  };
  return Field(objects, out.shape, options, may_be_single, tolerance).draw(sink, on_progress);
}

/// Overwrites `out` with a sum whose terms do not suit one lattice: each is an object.
inline Plan draw_terms(const Model& sum, View<double> out, const Matrix& scale,
                       const DrawOptions& options, Tolerances tolerances) {
  const auto terms = std::make_shared<const std::vector<Model>>(distinct_products_of(sum));
  const Point origin = options.center.value_or(middle(out.shape));
  const auto make = [&](Index i) { return PlacedModel{{terms, &(*terms)[i]}, scale, origin}; };
  return draw_objects({Index(terms->size()), make, true}, out, options, tolerances.may_be_single,
                      tolerances.tolerance);
}

}  // namespace kresample::detail
