// A program: every choice that is made before a drawing on the Fourier path. It is a plain value.
// The planner makes it, and `draw_lattice` needs nothing else but the graph.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <vector>

#include "../profile/graph.hpp"
#include "low_pass.hpp"
#include "nodes.hpp"

namespace kresample::detail {

/// One axis of a drawing: the pixels that are computed, and the frequencies that give them.
struct Axis {
  /// Pixels `first` to `first + count - 1` of the image are computed, and its others are zero. The
  /// range may go beyond the image.
  Index first = 0, count = 0;
  double origin = 0;  // The position of the profile's origin, in pixels from pixel `first`.
  Spacing spacing;    // Of the frequencies. Its `period` is how far apart the image's copies are.

  /// The index of the last computed pixel, counted from `first`.
  double last() const { return double(std::max(count - 1, Index{0})); }
  Index period() const { return Index(spacing.period); }
};

/// The window of pixels that is computed, and the period at which the image repeats.
struct Frame {
  Axis x, y;
  /// True if an inverse FFT gives a whole period. False if the waves are summed at just the
  /// window's pixels.
  bool by_fft = true;
  /// The distance between the computed samples, in output pixels. It exceeds 1 only on the coarse
  /// levels of a field, which sum waves on evenly spaced frequencies.
  double step = 1;

  const Axis& operator[](int axis) const { return axis == 0 ? x : y; }
  Axis& operator[](int axis) { return axis == 0 ? x : y; }
  Shape period() const { return {y.period(), x.period()}; }
  bool is_empty() const { return x.count == 0 || y.count == 0; }
};

/// A run of `count` frequencies in row n of a lattice, from column m on.
struct Span {
  Index m, n, count;
};

/// The frequencies that are summed, in cycles per output pixel. Column m of row n >= 0 is at
///
///     (u, v) = (x[m] + skew y[n], y[n])
///
/// Rows with n < 0 are not needed, because the image is real.
struct Lattice {
  std::shared_ptr<const Nodes> x, y;
  /// A skew only slides the periodic copies of the image past each other. It lets a rotated stamp's
  /// transform be summed without interpolation: see `DirectSums`.
  double skew = 0;
  std::vector<Span> spans;
  Index points = 0;              // The sum of the spans' counts.
  Index last_x = 0, last_y = 0;  // The largest |m| and n.
  Point farthest;                // An upper bound on |u| and on |v|.
  /// True if the spans cover just |u|, |v| <= 1/2, and `AxisProduct` adds all the aliases of those
  /// frequencies in closed form.
  bool one_cell = false;

  /// Appends columns m to `end` - 1 of row n.
  void add(Index m, Index end, Index n) {
    if (end <= m) return;
    spans.push_back({m, n, end - m});
    points += end - m;
    last_x = std::max({last_x, -m, end - 1});
    last_y = std::max(last_y, n);
  }
};

/// How the transform of a stamp is found between its DFT's samples. Two stamps on one grid, such as
/// a galaxy and its PSF, share a method and with it the interpolation weights.
struct StampMethod {
  std::size_t first;  // The stamps, as arguments for `Product::transformed`.
  std::optional<std::size_t> second;
  double band = 0;  // The largest |u| or |v| that is needed, in cycles per pixel of the stamp.
  Interpolant interpolant{};  // The kernel in Fourier space, and the zero-padding.
  /// Set if the samples are summed directly, with no interpolation: the stamp's axis (0 for x)
  /// along which its frequency is the same in all rows of the lattice.
  std::optional<int> summed_along{};
};

/// How a graph's transform is evaluated.
struct Method {
  std::vector<std::vector<StampMethod>> stamps;  // A list for each term.
  bool single = false;                           // In float, which is about twice as fast.
  Grade grade = Grade::coarse;                   // The precision of round profiles' tables.
  /// Zero except in a probe, a trial drawing that measures how far a deconvolution rings. It is
  /// epsilon in (cycles per core radius)^2. Replacing k^2 by k^2 + epsilon removes the cusp of a
  /// round profile's transform at k = 0, so its wings decay exponentially.
  double blunting = 0;

  /// The same epsilon in the factor's own units. A Gaussian has no wings to remove.
  double blunting_of(const RadialFactor& psf) const {
    return blunting == 0 || psf.source->is_gaussian() ? 0 : blunting / square(psf.source->core());
  }
};

struct Program {
  Frame frame;
  Lattice lattice;
  Method method;
  BandPass filter{};  // Multiplies the transform. Only a level of a field has one.
  /// Whether to estimate what the frequencies beyond the lattice would add to a pixel. That needs a
  /// transform that falls smoothly through the lattice's rim.
  bool measures_tail = false;
  /// A place midway between the periodic copies, in samples from the frame's first, where the image
  /// should be dark. It needs a drawing that covers a whole period.
  std::optional<Point> dark_place{};
};

}  // namespace kresample::detail
