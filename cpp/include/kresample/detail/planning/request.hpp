// What the planner is asked and told, and the errors that it answers for.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../profile/graph.hpp"

namespace kresample::detail {

struct Request {
  Shape shape;
  Point center;  // The place of the profile's origin in the image.
  double accuracy;
  double tolerance = infinity;  // A further bound on a pixel's error, in the image's units.
  std::optional<Shape> fft_size{};
  bool may_be_single = false;
  Threads threads{};
  int drawings = 1;  // How many profiles, all but equal, will use its plan.

  /// Without the graph's amplitude, as is the peak. That may be too high by the error itself.
  double tolerance_for(const Graph& graph, double peak) const {
    return std::min(accuracy * peak / (1 + accuracy), tolerance / std::abs(graph.amplitude));
  }
};

/// What earlier drawings of the profile have shown. Levels are without the graph's amplitude.
struct Evidence {
  std::optional<double> peak;
  /// How far it rings beyond its box, and what was left there if that was too much.
  std::optional<double> ringing_reach;
  double endless_ringing = 0;
  /// Until then: the gap that the next probe needs, or zero for the first.
  double gap = 0;
  /// Errors in a stamp's transform have filled a gap, as they can next to a zero of a divisor.
  bool distrusts_stamps = false;
};

/// The shares of the tolerance. For a star in a small window these two add in full. Interpolation
/// and rounding get what they leave.
inline constexpr double band_share = 0.35, folding_share = 0.45;

/// Errors in the worst pixel, without the graph's amplitude. Each is largest in another place, so
/// they add in quadrature.
struct Errors {
  double band = 0, folding = 0, interpolation = 0;
  double rounding = 0;  // What no choice can lower.

  double total() const { return std::sqrt(square(band) + square(folding) + square(interpolation)); }
  bool are_within(double tolerance) const { return total() + rounding <= tolerance; }

  /// What the others leave of a tolerance to interpolation. It gets some even if they are too
  /// large.
  double left_of(double tolerance) const {
    constexpr double least_share = 0.1;
    const double taken = square(std::min(band / tolerance, band_share)) +
                         square(std::min(folding / tolerance, folding_share));
    return std::max(std::sqrt(1 - taken) * tolerance - 2 * rounding, least_share * tolerance);
  }
};

}  // namespace kresample::detail
