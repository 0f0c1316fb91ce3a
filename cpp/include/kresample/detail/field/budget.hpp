// Divides the error that a field (an image of many objects) may have among its objects.
//
// Each object gets a tolerance, and from that a reach: the distance beyond which its light is below
// the tolerance and is not drawn. Errors add where objects overlap, so the tolerances are lowered
// until their sum is small enough in every pixel. Tolerances and peaks are in the image's units.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "../base/batch.hpp"
#include "object.hpp"
#include "pyramid.hpp"

namespace kresample::detail {

/// The objects of a field. `make(i)` builds object i. It may be called on any thread, and more than
/// once for the same i.
struct Objects {
  Index count;
  std::function<PlacedModel(Index)> make;
  /// True if the objects are the terms of one profile, and false for a catalogue. A profile's
  /// accuracy is relative to a peak that may lie outside the image, its plan lists the terms'
  /// stamps, and its errors and warnings do not name an index.
  bool are_terms = false;

  /// Calls `use` with object i on the output's pixel grid. For a catalogue, an exception names i.
  template <class Use>
  void visit(Index i, const DrawOptions& options, const Use& use) const {
    const auto work = [&] { use(FieldObject(make(i), options)); };
    are_terms ? work() : with_profile_index(i, work);
  }
};

/// Object i has the tolerance
///
///     max(min(accuracy |peak_i|, cap), rounding_i)
///
/// where all objects share the cap, and rounding_i is the limit that double precision sets.
class Budget {
 public:
  Budget(const Objects& objects, const CellBox& image, const DrawOptions& options)
      : objects_(objects), image_(image), options_(options), bounds_(objects.count) {
    find_reaches(/*is_first=*/true);
  }

  const std::vector<ObjectBounds>& bounds() const { return bounds_; }

  /// 1% of the median |peak| of the nonzero objects, or infinity if there are none. A bright star's
  /// wings are then drawn until they are lost among the ordinary objects.
  double default_tolerance() const {
    constexpr double share = 0.01;
    std::vector<double> peaks;
    for (const ObjectBounds& bounds : bounds_) {
      if (bounds.peak != 0) peaks.push_back(std::abs(bounds.peak));
    }
    if (peaks.empty()) return infinity;
    const auto median = peaks.begin() + Index(peaks.size() - 1) / 2;
    std::nth_element(peaks.begin(), median, peaks.end());
    return share * *median;
  }

  /// Lowers the cap until the summed tolerances are within `allowed` in every pixel. Only rounding
  /// may then exceed `allowed`.
  void keep_within(double allowed) {
    // A safety factor: an object's errors of all kinds may together exceed its tolerance a little.
    constexpr double usable = 0.7;
    for (cap_ = std::min(cap_, usable * allowed);;) {
      find_reaches(/*is_first=*/false);
      const double error = error_bound(cap_);
      if (error <= usable * allowed) return;
      // Lower the cap more than in proportion. Objects reach farther at a finer tolerance, so more
      // of them will overlap.
      cap_ *= std::min(0.5, usable * usable * allowed / error);
    }
  }

  /// A bound on the error in any pixel: the largest sum of the tolerances t = min(tolerance,
  /// `most`) of the objects that reach one place. The sum is taken on a coarse grid over the image.
  ///
  /// An object adds t within its body, which is its reach without the ringing of a deconvolution,
  /// and adds t in quadrature where only its ringing reaches. An object that does not reach the
  /// image adds t (reach / distance)^2 everywhere, since no wing falls more slowly.
  double error_bound(double most = infinity) const {
    // The grid's least spacing in pixels, and about how many steps a side may have.
    constexpr Index least_step = 16, most_steps = 128;
    const Shape shape = image_.shape();
    const Index step = std::max(least_step, std::max(shape.nx, shape.ny) / most_steps);
    const Index width = shape.nx / step + 1;
    const auto on_grid = [&](const CellBox& box) {
      if (box.is_empty()) return CellBox{};
      return CellBox{box.left / step, (box.right - 1) / step + 1, box.bottom / step,
                     (box.top - 1) / step + 1};
    };
    // Errors from the objects' bodies are alike, and add linearly. Ringing has unrelated phases,
    // and adds in quadrature.
    std::vector<double> linear(width * (shape.ny / step + 1)), ringing(linear.size());
    double everywhere = 0;
    for (const ObjectBounds& bounds : bounds_) {
      const double tolerance = std::min(bounds.tolerance, most);
      const CellBox box = image_.near(bounds.position, bounds.reach);
      if (tolerance > 0 && box.is_empty()) {
        const Point off = bounds.position - middle(shape);
        const Point gap = Point{std::abs(off.x), std::abs(off.y)} - middle(shape);
        everywhere +=
            tolerance / square(std::max({1.0, gap.x / bounds.reach.x, gap.y / bounds.reach.y}));
      }
      const CellBox body = on_grid(image_.near(bounds.position, bounds.body)), all = on_grid(box);
      check_interrupt(cells(all.shape()));
      for (Index y = body.bottom; y < body.top; ++y) {
        for (Index x = body.left; x < body.right; ++x) linear[y * width + x] += tolerance;
      }
      for (Index y = all.bottom; all.shape() != body.shape() && y < all.top; ++y) {
        for (Index x = all.left; x < all.right; ++x) {
          if (y < body.bottom || y >= body.top || x < body.left || x >= body.right)
            ringing[y * width + x] = std::hypot(ringing[y * width + x], tolerance);
        }
      }
    }
    double largest = 0;
    for (std::size_t i = 0; i < linear.size(); ++i)
      largest = std::max(largest, linear[i] + ringing[i]);
    return everywhere + largest;
  }

 private:
  double tolerance_of(const ObjectBounds& bounds) const {
    return std::max(std::min(options_.accuracy * std::abs(bounds.peak), cap_), bounds.rounding());
  }

  /// Updates the tolerance and the reach of each object whose tolerance the cap has lowered. With
  /// `is_first`, guesses the peak of every object and sets both.
  void find_reaches(bool is_first) {
    constexpr double cost_of_one = 1 << 8;  // For `Threads::split`.
    const auto needs_update = [&](const ObjectBounds& bounds) {
      return is_first || bounds.tolerance > tolerance_of(bounds);
    };
    const double cost =
        cost_of_one * double(std::count_if(bounds_.begin(), bounds_.end(), needs_update));
    Threads{options_.threads}.split(objects_.count, cost, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        ObjectBounds& bounds = bounds_[i];
        if (!needs_update(bounds)) continue;
        check_interrupt(cost_of_one);
        objects_.visit(i, options_, [&](const FieldObject& object) {
          if (is_first) bounds = object.guess_peak();
          object.set_tolerance(tolerance_of(bounds), bounds);
        });
      }
    });
  }

  const Objects& objects_;
  CellBox image_;
  const DrawOptions& options_;
  std::vector<ObjectBounds> bounds_;
  double cap_ = infinity;
};

}  // namespace kresample::detail
