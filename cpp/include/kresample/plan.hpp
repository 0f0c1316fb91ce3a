/// @file
/// The options of a drawing, and the report of how it is computed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "errors.hpp"
#include "image.hpp"

namespace kresample {

struct DrawOptions {
  /// True integrates over each pixel, and false samples at the pixel's centre. By default a term is
  /// integrated if it has an analytic factor, and does not already include the pixel response
  /// through a stamp or a `Pixel`.
  std::optional<bool> pixel;
  /// The pixel position of the origin; by default the middle of the image.
  std::optional<Point> center;
  /// The largest error in any pixel, as a fraction of the profile's peak pixel: 1e-10 to 1e-2.
  double accuracy = 1e-5;
  /// Fixes the period of the FFT, in pixels. Light that then folds into the image from beyond the
  /// period is not covered by `accuracy`.
  std::optional<Shape> fft_size;
  /// The most threads to use; by default one for each core. A small image uses only one.
  std::optional<int> threads;
  /// Called when the accuracy may be missed. The default writes to standard error.
  WarningHandler on_warning = detail::print_warning;
  /// Adds to the pixels that are there, in place of overwriting them.
  bool add = false;
};

/// How one stamp's Fourier transform is interpolated between the samples of its DFT.
struct StampPlan {
  /// The name of the interpolation kernel in Fourier space.
  std::string k_kernel;
  /// The kernel's taps per axis: 0 for the exact sinc, and 1 if every frequency is one of the DFT's
  /// own.
  int width;
  /// The zero-padding factor.
  double pad;
  /// The size of the padded DFT.
  Shape dft_size;
  /// Whether this stamp is a PSF that is removed.
  bool deconvolved;
  /// Whether the transform is a direct sum over the samples, which needs no DFT and no kernel.
  bool summed = false;
  /// The frequency at which the transform is ended, in cycles per unit of the stamp's `scale`: as
  /// given, or as measured for a target PSF.
  std::optional<double> cutoff{};
};

/// A faint copy of a stamp, one padded stamp away from the source, which is left by interpolating
/// the DFT with one of the paper's kernels.
struct Ghost {
  /// The index of its stamp in `Plan::stamps`.
  int stamp;
  /// From the source to the ghost, in output pixels, before folding.
  Point offset;
  /// The ghost's centre in the image, once the FFT's period has folded it nearest the image.
  Point position;
  /// The ghost's brightest pixel / the stamp's brightest pixel.
  double amplitude;
  /// Whether the FFT's period has moved it.
  bool folded;
  /// Whether it overlaps the image.
  bool on_window;
  /// Whether it overlaps the source.
  bool on_source;
};

/// How a drawing is computed. The three errors are estimated upper bounds, as fractions of `peak`.
/// An error that follows from your own `k_kernel` or `fft_size` is reported as zero.
struct Plan {
  /// "fourier"; "direct" if it is computed in real space; "empty" if every pixel is known to be
  /// zero.
  std::string method;
  /// The period in output pixels. The frequencies are spaced by its inverse.
  Shape fft_size{0, 0};
  /// The largest frequency that is summed on each axis, in cycles per output pixel.
  Point band;
  /// How many frequencies are summed. A real image needs only half of the plane.
  Index points = 0;
  std::vector<StampPlan> stamps;
  /// The largest |pixel| of the whole profile, on the Fourier path. `plan` only estimates it.
  double peak = 0;
  /// From interpolating the stamps' DFTs.
  double interpolation_error = 0;
  /// From leaving out the frequencies beyond `band`.
  double band_error = 0;
  /// From light beyond the period, which wraps around into the image.
  double folding_error = 0;
  std::vector<Ghost> ghosts;
  std::vector<std::string> warnings;
};

}  // namespace kresample
