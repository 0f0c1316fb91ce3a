/// @file
/// What `draw` is asked, and what it chooses.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "errors.hpp"
#include "image.hpp"

namespace kresample {

struct DrawOptions {
  /// Whether to integrate over each pixel, or to sample at its centre. By default a term is
  /// integrated if it has a formula among its factors, and no stamp or `Pixel` that holds the
  /// pixel.
  std::optional<bool> pixel;
  /// The pixel position of the origin; by default the middle of the image.
  std::optional<Point> center;
  /// The largest error in any pixel, as a fraction of the profile's peak pixel: 1e-10 to 1e-2.
  double accuracy = 1e-5;
  /// Fixes the period of the output FFT, and takes folding out of the promise.
  std::optional<Shape> fft_size;
  /// The most threads to use; by default one for each core. One small image stays on one.
  std::optional<int> threads;
  /// Called when the accuracy may be missed. The default writes to standard error.
  WarningHandler on_warning = detail::print_warning;
  /// Adds to the pixels that are there, in place of overwriting them.
  bool add = false;
};

/// How one stamp's transform is found between DFT samples.
struct StampPlan {
  std::string k_kernel;
  int width;  // Taps per axis: 0 for the exact method, 1 where no point falls between samples.
  double pad;
  Shape dft_size;
  bool deconvolved;
  /// Whether it is cheaper to sum the samples directly. The kernel above is then not needed.
  bool summed = false;
  /// The frequency at which its transform ends, in cycles per unit of its `scale`: the `cutoff`
  /// that was given, or the one that was measured for a target.
  std::optional<double> cutoff{};
};

/// A first-order ghost of a stamp that has one of the paper's kernels.
struct Ghost {
  int stamp;         // Its place in `Plan::stamps`.
  Point offset;      // From the source, in output pixels, before folding.
  Point position;    // Of its centre in the image, after folding into the period around the window.
  double amplitude;  // Its brightest pixel over the stamp's.
  bool folded;       // The period has moved it.
  bool on_window;
  bool on_source;
};

struct Plan {
  /// "fourier"; "direct" for real-space interpolation; "empty" if every pixel is known to be zero.
  std::string method;
  Shape fft_size{0, 0};
  /// The largest frequency that is summed on each axis, in cycles per output pixel.
  Point band;
  /// The frequencies that are summed, in the half plane.
  Index points = 0;
  std::vector<StampPlan> stamps;
  /// The largest |pixel| of the whole profile, on the Fourier path. `plan` only estimates it.
  double peak = 0;
  /// Estimated upper bounds, as fractions of `peak`. What the caller has fixed counts as zero.
  double interpolation_error = 0;
  double band_error = 0;
  double folding_error = 0;
  std::vector<Ghost> ghosts;
  std::vector<std::string> warnings;
};

}  // namespace kresample
