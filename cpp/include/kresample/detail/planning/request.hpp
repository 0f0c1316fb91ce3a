// The planner's inputs, and the errors that it answers for.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "../profile/graph.hpp"

namespace kresample::detail {

/// The image that is wanted.
struct Request {
  Shape shape;
  Point center;                 // The position of the profile's origin, in the image's pixels.
  double accuracy;              // The largest error in a pixel, over the peak pixel.
  double tolerance = infinity;  // A further bound on that error, in the image's own units.
  std::optional<Shape> fft_size{};
  bool may_be_single = false;  // Whether the arithmetic may be in float.
  Threads threads{};
  int drawings = 1;  // How many nearly equal profiles will be drawn with this plan.

  /// The error that a pixel may have, given the peak. Neither includes the graph's amplitude. A
  /// measured peak may be too high by the error itself, hence the division by 1 + accuracy.
  double tolerance_for(const Graph& graph, double peak) const {
    return std::min(accuracy * peak / (1 + accuracy), tolerance / std::abs(graph.amplitude));
  }
};

/// What earlier drawings of the same graph have shown. Levels are without the graph's amplitude. A
/// probe is a trial drawing with a gap between the periodic copies of the source's box. It is quiet
/// if the ringing of a deconvolution dies away within that gap.
struct Evidence {
  std::optional<double> peak;  // To plan for, in place of the planner's guess.
  /// How many pixels the image rings beyond its box, once a probe has measured that.
  std::optional<double> ringing_reach;
  /// The error that ringing still caused on the longest period, if no probe was quiet.
  double endless_ringing = 0;
  /// While the reach is unknown: the width of the next probe's gap, or zero for the first probe.
  double gap = 0;
  /// Errors in a stamp's transform have filled a gap, as they can next to a zero of a divisor.
  bool distrusts_stamps = false;
};

/// The shares of the tolerance for the frequencies that are left out, and for the periodic copies.
/// Their sum is below 1, because for a star in a small window these two errors fall in one place.
/// Interpolation and rounding get what is left in quadrature: see `Errors::left_of`.
inline constexpr double band_share = 0.35, folding_share = 0.45;

/// The largest error of each kind in any pixel, without the graph's amplitude. The first three
/// kinds are usually largest in different places, so they add in quadrature. Rounding adds in full.
struct Errors {
  double band = 0;           // From the frequencies that are left out.
  double folding = 0;        // From the periodic copies.
  double interpolation = 0;  // From the ghosts of the stamps, and single precision.
  double rounding = 0;       // From double precision, which no choice can lower.

  double total() const { return std::sqrt(square(band) + square(folding) + square(interpolation)); }
  bool are_within(double tolerance) const { return total() + rounding <= tolerance; }

  /// The part of `tolerance` that the other errors leave to interpolation. It is at least a tenth,
  /// even if they are too large.
  double left_of(double tolerance) const {
    constexpr double least_share = 0.1;
    const double taken = square(std::min(band / tolerance, band_share)) +
                         square(std::min(folding / tolerance, folding_share));
    // Rounding is kept back twice, which leaves `are_within` a margin.
    return std::max(std::sqrt(1 - taken) * tolerance - 2 * rounding, least_share * tolerance);
  }
};

/// The share of a sum's tolerance that one of its `count` terms gets: half is dealt out evenly, and
/// half by `weight`, which is the term's fraction of the sum's light.
inline double share_of_term(std::size_t count, double weight) {
  return (1 / double(count) + weight) / 2;
}

}  // namespace kresample::detail
