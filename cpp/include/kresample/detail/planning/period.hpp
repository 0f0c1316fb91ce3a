// The period of the output FFT: long enough that the profile's copies stay off the window.
#pragma once

#include <algorithm>
#include <cmath>

#include "../synthesis/recipe.hpp"
#include "ringing.hpp"
#include "wings.hpp"

namespace kresample::detail {

class Periods {
 public:
  /// `origin` is the place of the scene's stamps in the image.
  Periods(const Support& support, const Wings& wings, Point origin, Shape image)
      : support_(support), wings_(wings), origin_(origin), image_(image) {}

  /// The whole image, in a period that the user gave.
  Frame fixed(Shape period) const {
    return {{0, image_.nx, period.nx, origin_.x}, {0, image_.ny, period.ny, origin_.y}};
  }

  /// The shortest periods that keep what folds into the window below `tolerance`, and leave a `gap`
  /// between the copies of the box.
  Frame shortest(double tolerance, const Ringing& ringing, double gap = 0) const {
    Frame frame{cropped(0, tolerance, ringing, gap), cropped(1, tolerance, ringing, gap)};
    for (const int axis : {0, 1}) {
      Axis& along = frame[axis];
      // A period that holds the box shows the true peak.
      const double box = 2 * support_.half[axis] + std::max(1.0, gap);
      const double clear =
          std::max(0.01, gap / 2) - std::min(margin(frame, axis, 1), margin(frame, axis, -1));
      along.period = smooth_size(std::min(std::max({double(along.count), box, clear}), hopeless));
    }
    lengthen(frame, tolerance, ringing);
    return frame;
  }

  /// A bound on what the copies add to a pixel.
  double folding(const Frame& frame, const Ringing& ringing) const {
    return std::max(folding(frame, 0, ringing), folding(frame, 1, ringing));
  }

  /// From the box to the window's nearest copy.
  double margin(const Frame& frame) const {
    return std::min(
        {margin(frame, 0, 1), margin(frame, 0, -1), margin(frame, 1, 1), margin(frame, 1, -1)});
  }

 private:
  static constexpr double hopeless = 1e12;
  /// The part of the sum over all copies that is not from the nearest.
  static constexpr double other_copies = 0.6;
  /// Pixels are left at zero where the profile is below this much of the tolerance.
  static constexpr double negligible = 1e-4;

  /// From a place in the scene, toward side +1 or -1 of an axis, to the window's nearest copy.
  static double distance(const Axis& along, int side, double place) {
    return double(along.period) +
           (side > 0 ? -along.origin - place : along.origin + place - along.last());
  }

  double margin(const Frame& frame, int axis, int side) const {
    return distance(frame[axis], side, support_.centre[axis]) - support_.half[axis];
  }

  /// The window, less its pixels that are so far out that they are zero for any purpose.
  Axis cropped(int axis, double tolerance, const Ringing& ringing, double gap) const {
    const double centre = origin_[axis] + support_.centre[axis], half = support_.half[axis];
    const auto count = double(side(image_, axis));
    const double farthest = std::max(count - 1 - centre, centre) - half;
    double reach = std::max({4.0, 2 * gap, 8 * support_.divisor_extent});
    const auto light = [&] {
      const double wing = std::max(wings_.beyond(axis, 1, reach), wings_.beyond(axis, -1, reach));
      return wing / negligible + ringing.at(reach / 2);
    };
    while (reach < farthest && light() > tolerance) reach *= 1.5;
    if (reach >= farthest) return {0, side(image_, axis), 0, origin_[axis]};
    const auto first = Index(std::clamp(std::ceil(centre - half - reach), 0.0, count));
    const auto end = Index(std::clamp(std::floor(centre + half + reach) + 1, 0.0, count));
    // With no pixel to draw, the middle of the box stands in for the window.
    if (end <= first) return {0, 0, 0, -std::nearbyint(support_.centre[axis])};
    return {first, end - first, 0, origin_[axis] - double(first)};
  }

  /// From the nearest copy along an axis, and from all the others. Those are about a period away.
  double folding(const Frame& frame, int axis, const Ringing& ringing) const {
    const Axis& along = frame[axis];
    const double margins[] = {margin(frame, axis, -1), margin(frame, axis, 1)};
    const double rings = ringing.at(std::min(margins[0], margins[1]));
    if (wings_.is_empty()) return rings;
    const double others = other_copies * wings_.lattice_sum(), farther = along.last() / 2;
    const double light[] = {wings_.beyond(axis, -1, margins[0]),
                            wings_.beyond(axis, 1, margins[1])};
    const int worse = int(light[1] > light[0]);
    return rings + light[worse] +
           others * wings_.beyond(axis, 2 * worse - 1, margins[worse] + farther);
  }

  void lengthen(Frame& frame, double tolerance, const Ringing& ringing) const {
    for (const int axis : {0, 1}) {
      Index& period = frame[axis].period;
      const auto will_do = [&](Index trial) {
        period = trial;
        return double(trial) >= hopeless || folding(frame, axis, ringing) <= tolerance;
      };
      Index too_short = period - 1, enough = period;
      while (!will_do(enough))
        too_short = std::exchange(enough, smooth_size(1.2 * double(enough) + 2));
      for (Index next = 0; (next = smooth_size(double(too_short + 1))) < enough;) {
        const Index middle = smooth_size(double(too_short + enough) / 2);
        const Index trial = middle < enough ? middle : next;
        (will_do(trial) ? enough : too_short) = trial;
      }
      period = enough;
    }
  }

  const Support& support_;
  const Wings& wings_;
  Point origin_;
  Shape image_;
};

}  // namespace kresample::detail
