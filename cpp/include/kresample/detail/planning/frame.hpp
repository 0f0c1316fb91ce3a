// Chooses a drawing's frame: the window of pixels that is computed, and the spacing of the
// frequencies.
//
// Frequencies 1 / P apart give copies of the source P pixels apart, and P must keep those copies
// off the window. The source is described by its box, the rectangle that holds its stamps and
// kernels, and by margins for the light beyond the box. All lengths are in output pixels.
#pragma once

#include <algorithm>
#include <cmath>

#include "../profile/support.hpp"
#include "costs.hpp"

namespace kresample::detail {

/// How far the light reaches beyond the box, in output pixels on each axis.
struct Margins {
  Point rough;    // For ringing, rings and edges. The period must clear these at all frequencies.
  Point smooth;   // For wings too. Only the lowest frequencies need so long a period.
  Point visible;  // Pixels farther out are negligible, and are set to zero.
};

inline Point larger(Point a, Point b) { return {std::max(a.x, b.x), std::max(a.y, b.y)}; }

/// Throws if a period of ny x nx pixels exceeds the limit on an FFT's size.
inline void check_period(double ny, double nx) {
  check_fft_limit(ny, nx, "the FFT that holds this profile",
                  "Check the units of scale, draw on coarser pixels, loosen accuracy, or give a "
                  "smaller fft_size");
}

class Framer {
 public:
  /// `center` is the position of the profile's origin in the image. The window is the part of the
  /// image that lies within `margins.visible` of the box.
  Framer(const Footprint& footprint, Shape image, Point center, const Margins& margins)
      : footprint_(footprint), margins_(margins) {
    for (const int axis : {0, 1}) {
      const auto count = double(side(image, axis));
      const double low = center[axis] + footprint.box.low[axis] - margins.visible[axis];
      const double high = center[axis] + footprint.box.high[axis] + margins.visible[axis];
      const auto first = Index(std::clamp(std::ceil(low), 0.0, count));
      const auto end = Index(std::clamp(std::floor(high) + 1, 0.0, count));
      // An `Axis` is {first pixel, count, the profile's origin from that pixel, spacing}.
      window_[axis] = {first, end - first, center[axis] - double(first), {}};
    }
    // An empty window is moved to the middle of the box, so that the drawing can still measure the
    // peak.
    for (int axis = 0; window_.is_empty() && axis < 2; ++axis) {
      const double middle = center[axis] + footprint.box.centre()[axis];
      window_[axis] = {0, 0, center[axis] - std::nearbyint(middle), {}};
    }
  }

  /// The whole image, in a period that the user gave.
  static Frame fixed(Shape image, Point center, Shape period) {
    return {{0, image.nx, center.x, {double(period.nx)}},
            {0, image.ny, center.y, {double(period.ny)}}};
  }

  /// The period at which a copy of the box would just touch the window. Any excess over this period
  /// is the margin between the two.
  double touching(const Axis& along, int axis) const {
    return std::max(along.origin + footprint_.box.high[axis],
                    along.last() - along.origin - footprint_.box.low[axis]);
  }
  Point touching() const { return {touching(window_.x, 0), touching(window_.y, 1)}; }

  /// The distance from a frame's window to the nearest copy of the box, on the worse axis.
  double margin(const Frame& frame) const {
    return std::min(frame.x.spacing.period - touching(frame.x, 0),
                    frame.y.spacing.period - touching(frame.y, 1));
  }

  /// The frame for an inverse FFT. Its period is the shortest fast FFT size that holds the window,
  /// leaves `margin` between the window and the box's copies, and leaves `gap` between the copies
  /// themselves.
  Frame for_fft(Point margin, double gap = 0) const {
    Frame frame = window_;
    for (const int axis : {0, 1}) {
      Axis& along = frame[axis];
      // A period that holds the box shows the true peak.
      const double box = 2 * footprint_.box.half()[axis] + std::max(1.0, gap);
      // The window must also stay on its own side of the gap's middle, where the ringing is
      // faintest.
      const double clear = touching(along, axis) + std::max({least_margin, margin[axis], gap / 2});
      along.spacing.period =
          double(lane_fft_size(std::min(too_long, std::max({double(along.count), box, clear}))));
    }
    return frame;
  }

  /// The cheaper of two frames for the band `region`: an inverse FFT of evenly spaced frequencies,
  /// or a direct sum of waves at the window's pixels. On each axis the direct sum uses graded
  /// frequencies if they are fewer. Those lie closer together near zero, with `grading` extra nodes
  /// per e-fold of frequency, so that smooth wings see a long period. They need a margin of only
  /// `near`. `cost_per_point` is the time to evaluate the transform at one frequency, in
  /// nanoseconds.
  Frame quickest(const Region& region, Point near, double grading, double cost_per_point) const {
    const Frame with_fft = for_fft(larger(margins_.rough, margins_.smooth));
    Frame by_sums = window_;
    by_sums.by_fft = false;
    const Point edge = region.farthest();
    for (const int axis : {0, 1}) {
      // Extend the window over the source's bright part, even beyond the image, because the
      // tolerance is relative to the peak.
      Axis& along = by_sums[axis];
      const double low = std::min(0.0, std::floor(along.origin + footprint_.bright.low[axis]));
      const double high =
          std::max(along.last(), std::ceil(along.origin + footprint_.bright.high[axis]));
      if (along.count == 0 || !(high - low < too_long)) return with_fft;
      along = {along.first + Index(low), Index(high - low) + 1, along.origin - low, {}};
      const double box = touching(along, axis);
      const double far = std::max({margins_.smooth[axis], margins_.rough[axis], least_margin});
      // Round the parameters up to a few values, so that many images share cached tables of
      // frequencies.
      constexpr int period_digits = 4, grading_digits = 2;
      const double rounded_grading = rounded_up(grading, grading_digits);
      // A `Spacing` is {period, grading, knee}, and has period + grading / sqrt(u^2 + knee^2) nodes
      // per
      // unit of frequency u. So its period at u = 0 is longer by grading / knee, which is here at
      // least `far`.
      const Spacing even_spacing{rounded_up(box + far, period_digits)};
      const Spacing graded_spacing{rounded_up(box + near[axis], period_digits), rounded_grading,
                                   rounded_grading / rounded_up(far, 0)};
      const bool needs_fewer_nodes = far > near[axis] && graded_spacing.nodes_below(edge[axis]) <
                                                             even_spacing.nodes_below(edge[axis]);
      along.spacing = needs_fewer_nodes ? graded_spacing : even_spacing;
    }
    const auto cost = [&](const Frame& frame) {
      return region.points(frame) * cost_per_point + inverse_cost(frame, edge);
    };
    return cost(by_sums) < cost(with_fft) ? by_sums : with_fft;
  }

 private:
  /// `too_long` is a period beyond every limit, which still fits an `Index`. `least_margin` keeps a
  /// copy of the box from lying exactly on a pixel.
  static constexpr double too_long = 1e12, least_margin = 0.01;

  /// Rounds `value` up to `digits` binary digits after its leading digit.
  static double rounded_up(double value, int digits) {
    const double unit = std::ldexp(1.0, exponent_of(value) - digits);
    return std::ceil(value / unit) * unit;
  }

  Footprint footprint_;
  Margins margins_;
  Frame window_;
};

}  // namespace kresample::detail
