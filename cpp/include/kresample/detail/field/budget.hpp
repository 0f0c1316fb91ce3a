// Shares out the error that a field may have among its objects.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "../base/batch.hpp"
#include "object.hpp"
#include "pyramid.hpp"

namespace kresample::detail {

/// The objects of a field. `make` may run on any thread, and more than once for each.
struct Objects {
  Index count;
  std::function<PlacedModel(Index)> make;
  /// They are the terms of one profile. Its peak may then lie beyond the image, its plan lists
  /// their stamps, and no message has an index.
  bool are_terms = false;

  template <class Use>
  void visit(Index i, const DrawOptions& options, const Use& use) const {
    const auto work = [&] { use(FieldObject(make(i), options)); };
    are_terms ? work() : blaming(i, work);
  }
};

/// Each object's tolerance is `accuracy` of its own peak, or a cap that all share if that is less.
/// The cap falls until the tolerances that meet in any pixel add up to what is allowed.
class Budget {
 public:
  Budget(const Objects& objects, const CellBox& image, const DrawOptions& options)
      : objects_(objects), image_(image), options_(options), bounds_(objects.count) {
    find_reaches(true);
  }

  const std::vector<ObjectBounds>& bounds() const { return bounds_; }

  /// A field's default tolerance: 1% of the peak of the median object. A bright star's wings then
  /// go on until they are lost among the ordinary objects.
  double default_tolerance() const {
    constexpr double share = 0.01;
    std::vector<double> peaks;
    for (const ObjectBounds& own : bounds_) {
      if (own.peak != 0) peaks.push_back(std::abs(own.peak));
    }
    if (peaks.empty()) return infinity;
    const auto median = peaks.begin() + Index(peaks.size() - 1) / 2;
    std::nth_element(peaks.begin(), median, peaks.end());
    return share * *median;
  }

  void keep_within(double allowed) {
    // One object's errors of all kinds may together pass its tolerance by a little.
    constexpr double usable = 0.7;
    for (cap_ = std::min(cap_, usable * allowed);;) {
      find_reaches(false);
      const double load = largest_load(cap_);
      if (load <= usable * allowed) return;
      // Objects reach farther at a finer tolerance, so more of them will overlap.
      cap_ *= std::min(0.5, usable * usable * allowed / load);
    }
  }

  /// The sum of the tolerances in the worst place, counting none above `most`. An object that does
  /// not reach the image counts everywhere, with a wing that falls as slowly as any can.
  double largest_load(double most = infinity) const {
    constexpr Index least_step = 16, most_steps = 128;  // Of a coarse map of the image.
    const Shape shape = image_.shape();
    const Index step = std::max(least_step, std::max(shape.nx, shape.ny) / most_steps);
    const Index width = shape.nx / step + 1;
    const auto steps_in = [&](const CellBox& box) {
      if (box.is_empty()) return CellBox{};
      return CellBox{box.left / step, (box.right - 1) / step + 1, box.bottom / step,
                     (box.top - 1) / step + 1};
    };
    struct Load {
      double light = 0;    // Its errors are alike, and add in full.
      double ringing = 0;  // Its phases are unrelated, so it adds in quadrature.
    };
    std::vector<Load> loads(width * (shape.ny / step + 1));
    double everywhere = 0;
    for (const ObjectBounds& own : bounds_) {
      const double tolerance = std::min(own.tolerance, most);
      const CellBox box = image_.near(own.position, own.reach);
      if (tolerance > 0 && box.is_empty()) {
        const Point off = own.position - middle(shape);
        const Point gap = Point{std::abs(off.x), std::abs(off.y)} - middle(shape);
        everywhere += tolerance / square(std::max({1.0, gap.x / own.reach.x, gap.y / own.reach.y}));
      }
      const CellBox body = steps_in(image_.near(own.position, own.body)), all = steps_in(box);
      check_interrupt(cells(all.shape()));
      for (Index y = all.bottom; y < all.top; ++y) {
        for (Index x = all.left; x < all.right; ++x) {
          Load& load = loads[y * width + x];
          if (y >= body.bottom && y < body.top && x >= body.left && x < body.right) {
            load.light += tolerance;
          } else {
            load.ringing = std::hypot(load.ringing, tolerance);
          }
        }
      }
    }
    double largest = 0;
    for (const Load& load : loads) largest = std::max(largest, load.light + load.ringing);
    return everywhere + largest;
  }

 private:
  double tolerance_of(const ObjectBounds& own) const {
    return std::max(std::min(options_.accuracy * std::abs(own.peak), cap_), own.rounding());
  }

  /// All objects at first, and later those that the cap has reached.
  void find_reaches(bool is_first) {
    constexpr double cost_of_one = 1 << 8;  // For `Threads::split`.
    const auto is_due = [&](const ObjectBounds& own) {
      return is_first || own.tolerance > tolerance_of(own);
    };
    const auto due = double(std::count_if(bounds_.begin(), bounds_.end(), is_due));
    Threads{options_.threads}.split(objects_.count, cost_of_one * due, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        ObjectBounds& own = bounds_[i];
        if (!is_due(own)) continue;
        check_interrupt(cost_of_one);
        objects_.visit(i, options_, [&](const FieldObject& object) {
          if (is_first) own = object.guess_peak();
          object.set_tolerance(tolerance_of(own), own);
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
