// The period of the output FFT: long enough that the profile's copies stay off the window.
#pragma once

#include <algorithm>
#include <cmath>

#include "../../limits.hpp"
#include "../base/fftw.hpp"
#include "footprint.hpp"

namespace kresample::detail {

/// One axis of a drawing. The FFT's coordinate is the image's pixel number minus `anchor`, a whole
/// pixel next to the middle of the footprint.
struct Axis {
  /// The guard band begins at this fraction of the gap between copies of the box.
  static constexpr double depth = 0.45;

  double anchor;
  double low, high;  // The footprint's box, in the FFT's coordinate.
  Index period = 0;
  Index first = 0, count = 0;  // The pixels of the image that come from the FFT; the rest are zero.
  double zeros_from = infinity;  // How far beyond the box those zeros begin.

  /// In the FFT's coordinate. With no pixel to draw, the middle of the footprint stands in.
  double window_low() const { return count > 0 ? double(first) - anchor : 0; }
  double window_high() const { return count > 0 ? window_low() + double(count - 1) : 0; }

  /// From side +1 or -1 of the box to the window's nearest copy.
  double margin(int side) const {
    return double(period) + (side > 0 ? window_low() - high : low - window_high());
  }
  double margin() const { return std::min({margin(1), margin(-1), zeros_from}); }

  /// The guard band is the part of the period that lies this far or more from the box. It is no
  /// farther than the window's copies, so ringing is no fainter in it than in them.
  double guard_distance() const {
    return std::min(margin(), depth * (double(period) - (high - low)));
  }
};

class PeriodChooser {
 public:
  /// `origin` is the place in the image from which the footprint is measured.
  PeriodChooser(const Footprint& footprint, Point origin, Shape image)
      : footprint_(footprint), origin_(origin), image_(image) {}

  /// The whole window, in a period that the user gave.
  Axis fixed(int axis, Index period) const {
    const double anchor = std::nearbyint(origin_[axis] + footprint_.centre[axis]);
    const double centre = origin_[axis] - anchor + footprint_.centre[axis],
                 half = footprint_.half[axis];
    return {anchor, centre - half, centre + half, period, 0, side(image_, axis)};
  }

  /// The window, less its pixels that are so far out that they are zero for any purpose.
  Axis cropped(int axis, double tolerance, double guard) const {
    Axis result = fixed(axis, 0);
    const double farthest =
        std::max(result.window_high() - result.high, result.low - result.window_low());
    double reach = std::max({4.0, 4 * guard, 8 * footprint_.divisor_extent});
    while (reach < farthest && footprint_.wing(axis, reach) > 1e-4 * tolerance) reach *= 1.5;
    if (reach >= farthest) return result;
    const auto pixel = [&](double at) {
      return Index(std::clamp(at + result.anchor, 0.0, double(result.count)));
    };
    result.first = pixel(std::ceil(result.low - reach));
    result.count = pixel(std::floor(result.high + reach) + 1) - result.first;
    result.zeros_from = reach;
    return result;
  }

  /// The shortest period that keeps the folded wings below `tolerance`. If `guard` is not zero, the
  /// guard band also lies that far out, and clear of the wings.
  Axis shortest(int axis, double tolerance, double guard) const {
    Axis result = cropped(axis, tolerance, guard);
    const double box = result.high - result.low;
    // A period that holds the box shows the true peak.
    const double least =
        std::max({double(result.count), box + 1, box + guard / Axis::depth,
                  std::max(guard, 0.01) - std::min(result.margin(1), result.margin(-1))});
    constexpr double hopeless = 1e12;
    result.period = fast_size(std::min(least, hopeless));
    while (double(result.period) < hopeless &&
           (folded_wings(axis, result) > tolerance ||
            (guard > 0 && footprint_.wing(axis, result.guard_distance()) > tolerance / 3))) {
      result.period = fast_size(double(result.period + 1));
    }
    return result;
  }

  /// A bound on what the copies along an axis, and its share of the others, add to a pixel.
  double folded_wings(int axis, const Axis& along) const {
    if (!footprint_.has_wings()) return 0;
    const int side = along.margin(1) < along.margin(-1) ? 1 : -1;
    const double half_window = (along.window_high() - along.window_low()) / 2;
    return std::max(footprint_.wing(axis, 1, along.margin(1)),
                    footprint_.wing(axis, -1, along.margin(-1))) +
           0.55 * footprint_.lattice_sum() *
               footprint_.wing(axis, side, along.margin(side) + half_window);
  }

 private:
  const Footprint& footprint_;
  Point origin_;
  Shape image_;
};

/// Both axes.
struct Frame {
  Axis x, y;

  const Axis& operator[](int axis) const { return axis == 0 ? x : y; }
  Shape period() const { return {y.period, x.period}; }
  bool is_empty() const { return x.count == 0 || y.count == 0; }
};

}  // namespace kresample::detail
