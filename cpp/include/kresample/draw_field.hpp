/// @file
/// Many objects in one image.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "profiles.hpp"

namespace kresample {

/// What `draw_field` is asked.
struct FieldOptions {
  /// As in `DrawOptions`.
  std::optional<bool> pixel;
  /// The largest error in any pixel, as a fraction of the image's peak: 1e-10 to 1e-2. Each object
  /// is also drawn to this fraction of its own peak.
  double accuracy = 1e-5;
  /// A further limit on the error in any pixel, in the image's units. By default 1% of the peak of
  /// the median object; infinity for none.
  std::optional<double> tolerance;
  /// The most threads to use; by default one for each core. The bits do not depend on it.
  std::optional<int> threads;
  /// Adds to the pixels that are there, once the whole field is drawn.
  bool add = false;
  /// Called when the promise may be missed. The default writes to standard error.
  WarningHandler on_warning = detail::print_warning;
  /// Is told the fraction that is drawn, on the calling thread.
  std::function<void(double)> on_progress;
};

/// Draws each profile with its origin at its pixel position, which may lie outside the image.
/// `scale` maps pixels to the sky around each. An error names the profile's index.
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
