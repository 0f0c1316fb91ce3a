// A PSF with wings needs a long period, and its sharp core a wide band, but no part of it needs
// both. Drawn apart and added, the two take far fewer frequencies than the whole.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "attempt.hpp"

namespace kresample::detail {

/// What a drawing on the Fourier path came to.
struct Outcome {
  Frame frame;
  Index points;
  Point reach;
  double peak;
  Errors errors;
};

/// Draws in two passes, unless that would save nothing or does not apply. `tolerance` is for both.
inline std::optional<Outcome> draw_core_and_skirt(const Layout& whole, double tolerance,
                                                  Experience& known, View<double> out) {
  constexpr Errors skirt_shares{0.2, 0.04, 0.46, 0.1, 0.16};
  const Scene& terms = whole.terms;
  const auto has_skirt = [](const AnalyticTerm& psf) {
    return !psf.divides && psf.source.has_skirt();
  };
  const auto psf = std::find_if(terms.analytics.begin(), terms.analytics.end(), has_skirt);
  if (psf == terms.analytics.end() || whole.options.fft_size || whole.ghosts.total() > 0)
    return std::nullopt;

  const Scene core_terms = terms.with_part(*psf, Analytic::Part::core);
  const Layout core(core_terms, whole.options, whole.origin, whole.image);
  // A guard band has to lie clear of the wings, which then fold far less than they are allowed to.
  const Errors core_shares{0.2, 0.25, core.footprint.may_ring ? 0.9 : 0.1, 0.1, 0.16};
  Experience of_core{known.peak,
                     core.footprint.may_ring ? std::max(known.guard, core.first_guard()) : 0,
                     0,
                     {},
                     {}};
  const double short_cells =
      cells(core.shortest_frame(core_shares.wings * tolerance, of_core.guard).period());
  const double long_cells =
      cells(whole.shortest_frame(skirt_shares.wings * tolerance, known.guard).period());
  // The band is about 3 cycles per FWHM, and the skirt's a third of that.
  const double points_per_cell = 14 / std::abs(psf->map.determinant());
  if (points_per_cell * (0.85 * long_cells - short_cells) < 1000 + 0.2 * short_cells)
    return std::nullopt;

  // The sum shows the peak, so even a plan needs an image.
  std::optional<Image> scratch;
  if (out.data == nullptr) out = scratch.emplace(out.shape);
  const Attempt first(core, tolerance * core_shares, of_core, {out, false});
  const Scene skirt_terms = terms.with_part(*psf, Analytic::Part::skirt);
  const Layout skirt(skirt_terms, whole.options, whole.origin, whole.image);
  Experience of_skirt{known.peak, known.guard, 0, {}, of_core.choices};
  const Attempt second(skirt, tolerance * skirt_shares, of_skirt, {out, true});
  known.choices = of_core.choices;
  const double peak = std::max(second.levels.window / std::abs(terms.amplitude),
                               first.levels.peak - second.levels.peak);
  return Outcome{second.frame, first.points + second.points, first.reach, peak,
                 first.errors + second.errors};
}

}  // namespace kresample::detail
