// One term of a sum, drawn on just the part of the window that it reaches.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "../profile/extent.hpp"
#include "draw_graph.hpp"

namespace kresample::detail {

/// The pixels from (left, bottom) up to, but without, (right, top).
struct PixelBox {
  Index left = 0, right = 0, bottom = 0, top = 0;

  Shape shape() const { return {top - bottom, right - left}; }
  bool is_empty() const { return right <= left || top <= bottom; }
  bool holds(const PixelBox& other) const {
    return other.is_empty() || (left <= other.left && other.right <= right &&
                                bottom <= other.bottom && other.top <= top);
  }
};

inline double largest_magnitude(const double* values, Index count) {
  return largest_magnitude(View(values, {1, count}));
}

class Patch {
 public:
  PixelBox box;     // What has been drawn.
  PixelBox bright;  // Where that is above its tolerance.
  Buffer<double> pixels;
  Plan plan;
  double largest = 0;    // Of its |pixels|.
  double peak = 0;       // The same, but also beyond the window.
  double tolerance = 0;  // The error that any of its pixels may have.

  /// `options` has the window's centre. The box grows until its outer quarter is within tolerance.
  Patch(const Model& product, Shape window, const Matrix& scale, const DrawOptions& options,
        Leeway leeway)
      : leeway_(leeway) {
    const PixelBox whole{0, window.nx, 0, window.ny};
    if (cells(window) <= small_window || options.fft_size || has_ghosts(product)) {
      draw_on(whole, product, scale, options);
      return;
    }
    const Point at = options.center.value_or(Point{}) + scale.inverse() * product.shift;
    // A box around a term beyond the window starts from the window's nearest pixel.
    const Point start{std::clamp(at.x, 0.0, double(window.nx - 1)),
                      std::clamp(at.y, 0.0, double(window.ny - 1))};
    Point half = extent_of(product, scale.inverse()) + Point{3, 3};
    for (;;) {
      const PixelBox inner = around(start, half, window),
                     outer = around(start, 4.0 / 3 * half, window);
      draw_on(2 * cells(outer.shape()) > cells(window) ? whole : outer, product, scale, options);
      if (box.holds(whole) || inner.holds(bright)) return;
      // Most wings fall at least as fast as this.
      const double excess = largest_beyond(inner) / (options.accuracy * peak);
      half = std::clamp(1.1 * std::pow(excess, 0.25), 1.4, 8.0) * half;
    }
  }

  const double* row(Index y) const { return &pixels[(y - box.bottom) * box.shape().nx]; }

 private:
  Leeway leeway_;
  static constexpr double small_window = 64 * 64;

  /// The paper's kernels make ghosts far away, which depend on the window.
  static bool has_ghosts(const Model& product) {
    return std::any_of(product.factors.begin(), product.factors.end(), [](const Factor& factor) {
      return factor.stamp() != nullptr && factor.stamp()->k_kernel && !factor.stamp()->is_exact();
    });
  }

  static PixelBox around(Point at, Point half, Shape window) {
    // A bound that is not a number gives the whole window, and then the drawing's own error.
    const auto low = [](double x) { return Index(std::fmax(x, 0)); };
    const auto high = [](double x, Index side) { return Index(std::fmin(x + 2, double(side))); };
    return {low(at.x - half.x), high(at.x + half.x, window.nx), low(at.y - half.y),
            high(at.y + half.y, window.ny)};
  }

  void draw_on(const PixelBox& part, const Model& product, const Matrix& scale,
               DrawOptions options) {
    box = part;
    const Shape shape = box.shape();
    pixels = Buffer<double>(shape.ny * shape.nx);
    options.center = options.center.value_or(Point{}) - Point{double(box.left), double(box.bottom)};
    plan = draw_graph<double>(lower(product, scale, options.pixel), View(pixels.data(), shape),
                              shape, options, leeway_);
    largest = largest_magnitude(pixels.data(), pixels.size());
    peak = std::max(plan.peak, largest);
    // A term that barely reaches the window cannot be far wrong there.
    tolerance = std::min(options.accuracy * peak, 10 * largest);
    bright = above(options.accuracy * peak);
  }

  PixelBox above(double level) const {
    PixelBox found{box.right, box.left, box.top, box.bottom};
    const Index width = box.shape().nx;
    for (Index y = box.bottom; y < box.top; ++y) {
      const double* values = row(y);
      if (largest_magnitude(values, width) <= level) continue;
      Index first = 0, last = width - 1;
      while (std::abs(values[first]) <= level) ++first;
      while (std::abs(values[last]) <= level) --last;
      found = {std::min(found.left, box.left + first), std::max(found.right, box.left + last + 1),
               std::min(found.bottom, y), y + 1};
    }
    return found;
  }

  double largest_beyond(const PixelBox& inner) const {
    double found = 0;
    for (Index y = box.bottom; y < box.top; ++y) {
      const bool crosses = inner.bottom <= y && y < inner.top;
      const Index before = (crosses ? inner.left : inner.right) - box.left;
      found =
          std::max({found, largest_magnitude(row(y), before),
                    largest_magnitude(row(y) + (inner.right - box.left), box.right - inner.right)});
    }
    return found;
  }
};

}  // namespace kresample::detail
