/// @file
/// Limits on the size of one call, so that a mistake in units fails before it fills memory.
#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>

#include "errors.hpp"
#include "image.hpp"

namespace kresample {

struct Limits {
  /// No FFT or output image holds more cells than a square of this side.
  double max_fft_size = 16384;
  /// No drawing sums more frequencies than this.
  double max_points = 2e9;
};

namespace detail {
inline std::atomic<double> max_fft_size{Limits{}.max_fft_size};
inline std::atomic<double> max_points{Limits{}.max_points};
}  // namespace detail

inline Limits get_limits() { return {detail::max_fft_size, detail::max_points}; }

/// Applies to the whole process.
inline void set_limits(const Limits& limits) {
  detail::require_positive(limits.max_fft_size, "max_fft_size");
  detail::require_positive(limits.max_points, "max_points");
  detail::max_fft_size = limits.max_fft_size;
  detail::max_points = limits.max_points;
}

namespace detail {

inline bool fits_fft_limit(double ny, double nx) {
  constexpr double longest_side = 1 << 30;  // FFTW counts in int.
  return ny * nx <= square(max_fft_size) && std::max(ny, nx) <= longest_side;
}

/// Throws `LimitError` if ny x nx cells are too many. `what` names the array in the message.
inline void check_fft_limit(double ny, double nx, const char* what, const char* remedy) {
  if (fits_fft_limit(ny, nx)) return;
  const auto whole = [](double side) { return std::llround(std::fmin(side, 1e18)); };
  throw LimitError("max_fft_size",
                   text(what, " needs at least ", whole(ny), " x ", whole(nx),
                        " cells, beyond max_fft_size = ", max_fft_size.load(), " squared"),
                   remedy);
}

inline Shape checked_image_shape(Shape shape, const char* name = "shape") {
  require_pixels(shape, name);
  check_fft_limit(double(shape.ny), double(shape.nx), name, "Work on the image in parts");
  return shape;
}

inline void check_points_limit(double points, const char* what, const char* remedy) {
  if (points <= max_points) return;
  throw LimitError("max_points",
                   text(what, " needs more than max_points = ", max_points.load(), " points"),
                   remedy);
}

/// Where each point needs a sum over a whole stamp, this many samples count as one point toward
/// `max_points`.
inline constexpr double samples_per_point = 64;

}  // namespace detail
}  // namespace kresample
