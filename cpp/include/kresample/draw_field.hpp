/// @file
/// Many objects in one image.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "profiles.hpp"

namespace kresample {

/// The options of `draw_field`.
struct FieldOptions {
  /// As in `DrawOptions`.
  std::optional<bool> pixel;
  /// The largest error in any pixel, as a fraction of the image's peak: 1e-10 to 1e-2. Each object
  /// is also accurate to this fraction of its own peak.
  double accuracy = 1e-5;
  /// A further limit on the error in any pixel, in the image's units. By default 1% of the peak of
  /// the median object; infinity for none.
  std::optional<double> tolerance;
  /// The most threads to use; by default one for each core. The image is bit for bit the same for
  /// any number.
  std::optional<int> threads;
  /// Adds the field to the output, which is changed only after every object has been drawn.
  bool add = false;
  /// Called when `accuracy` or `tolerance` may be missed. The default writes to standard error.
  WarningHandler on_warning = detail::print_warning;
  /// Called with the fraction of the work that is done, on the calling thread.
  std::function<void(double)> on_progress;
};

/// Draws many objects into one image, with the origin of profile i at the pixel `positions[i]`.
/// That may lie outside the image. `scale` is the Jacobian from pixels to the sky: one for the
/// whole image, or one at each object. An error names the index of the profile.
KRESAMPLE_FUNCTION Image draw_field(const Profiles& profiles, const std::vector<Point>& positions,
                                    Shape shape, const PerProfile<Matrix>& scale,
                                    const FieldOptions& options = {});

/// The same, into your own memory.
KRESAMPLE_FUNCTION void draw_field(const Profiles& profiles, const std::vector<Point>& positions,
                                   OutputView out, const PerProfile<Matrix>& scale,
                                   const FieldOptions& options = {});

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/draw_field.hpp"
#endif
