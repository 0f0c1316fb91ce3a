// The one loop that draws again when an image proves less accurate than was planned.
//
// A tolerance is `accuracy` times the peak pixel, but the peak is known only after drawing. So a
// drawing is planned for a guess, and repeated with a lower guess if the guess was too high. A
// lattice, an object of a field and a whole field all use this loop.
#pragma once

#include <algorithm>

namespace kresample::detail {

/// What one attempt has shown. All peaks are in the same units.
struct PeakCheck {
  bool is_final;        // The image is accurate, or a lower guess could not improve it.
  double guessed;       // The peak that the attempt was planned for.
  double seen;          // The measured peak, or less if an error was underestimated.
  double faintest = 0;  // Rounding errors would exceed the tolerance of a fainter peak.
};

/// Calls `draw_for(peak)`, which returns a `PeakCheck`, with ever lower peaks until a check is
/// final. `first` is the check of the attempt that the caller has already made.
template <class Draw>
void redraw_for_fainter_peak(PeakCheck first, const Draw& draw_for) {
  // A peak far below the guess may be all error, so the guess falls by at most `steepest` at once.
  // The attempts can still lower it by more digits than a double has.
  constexpr int most_attempts = 8;
  constexpr double margin = 0.8, steepest = 1e-4, no_gain = 0.9;
  PeakCheck check = first;
  for (int attempts = 1; attempts < most_attempts && !check.is_final; ++attempts) {
    const double next = std::max({margin * check.seen, steepest * check.guessed, check.faintest});
    if (next > no_gain * check.guessed) return;
    check = draw_for(next);
  }
}

}  // namespace kresample::detail
