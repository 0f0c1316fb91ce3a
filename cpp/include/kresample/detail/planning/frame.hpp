// The pixels that are drawn, and the spacing of frequencies that keeps the copies off them.
#pragma once

#include <algorithm>
#include <cmath>

#include "../profile/support.hpp"
#include "costs.hpp"

namespace kresample::detail {

/// How far the light reaches beyond the box, in output pixels on each axis.
struct Margins {
  Point rough;    // Ringing, rings and edges: every frequency has to outrun them.
  Point smooth;   // Wings too, which only the lowest frequencies have to.
  Point visible;  // Beyond this, pixels are zero for any purpose.
};

inline Point larger(Point a, Point b) { return {std::max(a.x, b.x), std::max(a.y, b.y)}; }

inline void check_period(double ny, double nx) {
  check_fft_limit(ny, nx, "the FFT that holds this profile",
                  "Check the units of scale, draw on coarser pixels, loosen accuracy, or give a "
                  "smaller fft_size");
}

class Framer {
 public:
  /// `center` is the place of the profile's origin in the image.
  Framer(const Footprint& footprint, Shape image, Point center, const Margins& margins)
      : footprint_(footprint), margins_(margins) {
    for (const int axis : {0, 1}) {
      const auto count = double(side(image, axis));
      const double low = center[axis] + footprint.box.low[axis] - margins.visible[axis];
      const double high = center[axis] + footprint.box.high[axis] + margins.visible[axis];
      const auto first = Index(std::clamp(std::ceil(low), 0.0, count));
      const auto end = Index(std::clamp(std::floor(high) + 1, 0.0, count));
      window_[axis] = {first, end - first, center[axis] - double(first), {}};
    }
    // With no pixel to draw, the middle of the box stands in, so that the peak can still be seen.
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

  /// The period at which a copy of the box would just touch the pixels that are drawn.
  double touching(const Axis& along, int axis) const {
    return std::max(along.origin + footprint_.box.high[axis],
                    along.last() - along.origin - footprint_.box.low[axis]);
  }
  Point touching() const { return {touching(window_.x, 0), touching(window_.y, 1)}; }

  /// From the box to the nearest copy of a frame's pixels.
  double margin(const Frame& frame) const {
    return std::min(frame.x.spacing.period - touching(frame.x, 0),
                    frame.y.spacing.period - touching(frame.y, 1));
  }

  /// The shortest period for an FFT that leaves a `margin`, and a `gap` between the box's copies.
  Frame for_fft(Point margin, double gap = 0) const {
    Frame frame = window_;
    for (const int axis : {0, 1}) {
      Axis& along = frame[axis];
      // A period that holds the box shows the true peak.
      const double box = 2 * footprint_.box.half()[axis] + std::max(1.0, gap);
      const double clear = touching(along, axis) + std::max({least_margin, margin[axis], gap / 2});
      along.spacing.period =
          double(smooth_size(std::min(hopeless, std::max({double(along.count), box, clear}))));
    }
    return frame;
  }

  /// The frame that is quickest. Nodes that are crowded need a margin of `near`.
  Frame quickest(const Region& region, Point near, double crowding, double cost_per_point) const {
    const Frame even = for_fft(larger(margins_.rough, margins_.smooth));
    Frame graded = window_;
    graded.by_fft = false;
    const Point edge = region.farthest();
    for (const int axis : {0, 1}) {
      // The bright part is drawn too, even beyond the image, since the accuracy goes by its peak.
      Axis& along = graded[axis];
      const double low = std::min(0.0, std::floor(along.origin + footprint_.bright.low[axis]));
      const double high =
          std::max(along.last(), std::ceil(along.origin + footprint_.bright.high[axis]));
      if (along.count == 0 || !(high - low < hopeless)) return even;
      along = {along.first + Index(low), Index(high - low) + 1, along.origin - low, {}};
      const double box = touching(along, axis);
      const double far = std::max({margins_.smooth[axis], margins_.rough[axis], least_margin});
      // Few values, so that many images share their nodes.
      constexpr int period_digits = 4, crowding_digits = 2;
      const double extra = rounded_up(crowding, crowding_digits);
      const Spacing plain{rounded_up(box + far, period_digits)};
      const Spacing crowded{rounded_up(box + near[axis], period_digits), extra,
                            extra / rounded_up(far, 0)};
      const bool pays =
          far > near[axis] && crowded.nodes_below(edge[axis]) < plain.nodes_below(edge[axis]);
      along.spacing = pays ? crowded : plain;
    }
    const auto cost = [&](const Frame& frame) {
      return region.points(frame) * cost_per_point + inverse_cost(frame, edge);
    };
    return cost(graded) < cost(even) ? graded : even;
  }

 private:
  /// No limit allows a period this long, and no copy may lie just on a pixel.
  static constexpr double hopeless = 1e12, least_margin = 0.01;

  /// To this many binary digits after the first.
  static double rounded_up(double value, int digits) {
    const double unit = std::ldexp(1.0, exponent_of(value) - digits);
    return std::ceil(value / unit) * unit;
  }

  Footprint footprint_;
  Margins margins_;
  Frame window_;
};

}  // namespace kresample::detail
