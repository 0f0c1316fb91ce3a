// The extremes of |a~| on each ring of frequencies, so that the planner can bound what a round band
// leaves out at any angle. They come from an FFT of the data, and so miss no isolated frequency.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <vector>

#include "forward_fft.hpp"

namespace kresample::detail {

/// Some padding is a must: the unpadded DFT falls on the zeros between the sidelobes of an edge.
/// A stamp that is divided by needs finer sampling, to find its minima.
inline Shape survey_size(Shape shape, bool with_minima, double least_side) {
  const auto side = [&](Index samples) {
    return fast_size(std::max(least_side, double(samples) * (with_minima ? 2 : 1.25)));
  };
  return {side(shape.ny), side(shape.nx)};
}

/// From `low` to `high`.
struct Range {
  double low, high;
};

class RingSurvey {
 public:
  /// Covers radii up to `top`, in cycles per pixel.
  RingSurvey(const Samples& samples, bool with_minima, double top, Threads threads)
      : with_minima_(with_minima),
        top_(std::min(1.0, room_to_grow * top)),
        size_(survey_size(samples.shape(), with_minima, 32)),
        density_(double(std::max(size_.nx, size_.ny))),
        reach_(0.5 / double(std::min(size_.nx, size_.ny))),
        powers_(ring(std::min(top_ + reach_, corner)) + 1,
                {std::numeric_limits<double>::infinity(), 0}) {
    const double edge = double(powers_.size()) / density_;
    const Index rows = std::min(size_.ny / 2, Index(edge * double(size_.ny))) + 1;
    const ForwardFft fft(samples, size_, rows, [](int, Index) { return 1.0; }, threads);
    const std::vector<Range> empty = powers_;
    std::mutex merging;
    threads.split(rows, double(rows * size_.nx), [&](Index begin, Index end) {
      ForwardFft::Rows row(fft);
      std::vector<Range> found = empty;
      for (Index v = begin; v < end; ++v) scan(row(v), double(v) / double(size_.ny), found);
      const std::scoped_lock lock(merging);
      for (std::size_t i = 0; i < found.size(); ++i) widen(powers_[i], found[i]);
    });
  }

  bool serves(const Samples& /*samples*/, bool with_minima, double top, Threads /*threads*/) const {
    return with_minima == with_minima_ && std::min(1.0, top) <= top_;
  }

  /// Of |a~|, between two radii.
  Range between(Range radii) const {
    // Past half a cycle, the transform repeats what lies around the next whole frequency.
    if (radii.high > 0.5) radii = {std::min(radii.low, 1 - radii.high), radii.high};
    const std::size_t last = ring(std::min(radii.high + reach_, corner));
    std::size_t first = ring(std::max(0.0, radii.low - reach_));
    Range power = powers_[first];
    while (++first <= last) widen(power, powers_[first]);
    return {std::sqrt(power.low), std::sqrt(power.high)};
  }

 private:
  static constexpr double corner = 0.7072, room_to_grow = 1.1;

  std::size_t ring(double radius) const { return std::size_t(Index(radius * density_)); }

  static void widen(Range& range, Range other) {
    range = {std::min(range.low, other.low), std::max(range.high, other.high)};
  }

  void scan(const Complex* row, double v, std::vector<Range>& found) const {
    const auto power = [&](Index u) { return square(row[u].real()) + square(row[u].imag()); };
    const double step = 1 / double(size_.nx);
    for (Index u = 0; 2 * u <= size_.nx; ++u) {
      const std::size_t at = ring(std::sqrt(square(double(u) * step) + v * v));
      if (at >= found.size()) return;
      const double right = power(u), left = power(u > 0 ? size_.nx - u : 0);
      widen(found[at], {std::min(right, left), std::max(right, left)});
    }
  }

  bool with_minima_;
  double top_;
  Shape size_;
  double density_;             // Rings per cycle.
  double reach_;               // From any frequency to a sample.
  std::vector<Range> powers_;  // Of |a~|^2.
};

}  // namespace kresample::detail
