// A drawing's errors, and what the user is told of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "../../plan.hpp"
#include "ghosts.hpp"

namespace kresample::detail {

/// Errors in the worst pixel, without the scene's amplitude. Each is largest in another place, so
/// they add in quadrature.
struct Errors {
  double band = 0, folding = 0, interpolation = 0;
  double rounding = 0;  // What no choice can lower.

  double total() const { return std::sqrt(square(band) + square(folding) + square(interpolation)); }
  bool are_within(double tolerance) const { return total() + rounding <= tolerance; }
};

/// The peak that was measured may be too high by the error itself.
inline double tolerance_of(double accuracy, double peak) {
  return accuracy * peak / (1 + accuracy);
}

/// Its pixels nearly cancel, and their noise is a large part of its flux at every frequency.
inline bool is_mostly_noise(const StampFactor& psf) {
  const Moments& moments = psf.moments();
  const double flux = std::abs(moments.sum);
  return psf.divides && moments.mass > 4 * flux && moments.norm > 0.3 * flux;
}

inline const char* why_it_fails(const Product& scene, const Errors& errors, double tolerance) {
  const double worst = std::max({errors.interpolation, errors.band, errors.folding});
  if (errors.rounding > 0.3 * tolerance || worst < 0.2 * tolerance) {
    return "every pixel is so faint beside the profile's own scale that rounding matters. Loosen "
           "accuracy, or draw with pixel=True";
  }
  if (worst == errors.band) {
    return "the transform of a Pixel or of a stamp's x_kernel decays too slowly to be summed. "
           "Convolve with a PSF, use a Lanczos x_kernel, or loosen accuracy";
  }
  if (worst == errors.interpolation) {
    return "a stamp's transform cannot be interpolated finely enough. Give the deconvolution a "
           "fade, leave pad out, or loosen accuracy";
  }
  if (scene.divisors() == 0) {
    return "the sinc x_kernel cuts the transform sharply, and the image rings beyond any period. "
           "Convolve with a wider PSF, use a Lanczos x_kernel, or loosen accuracy";
  }
  return "the deconvolution rings beyond any period: the target PSF is missing or sharper than the "
         "one removed, or passes noise where that one's transform nears zero. Use a wider target, "
         "loosen accuracy, or give a fade of 1e-3 to 3e-3 (a larger one biases shear)";
}

/// `peak` is without the scene's amplitude.
inline Plan report(const Product& scene, const Recipe& recipe, const Ghosts& ghosts,
                   const Errors& errors, double peak, double accuracy) {
  const Frame& frame = recipe.frame;
  Plan plan;
  plan.method = "fourier";
  plan.fft_size = frame.period();
  plan.band = recipe.farthest();
  plan.points = recipe.lattice.points;
  plan.stamps.resize(scene.stamps.size(), {{}, 0, 0, {0, 0}, false});
  for (const StampMethod& source : recipe.method.sources) {
    const Interpolant& used = source.interpolant;
    const std::string name = used.kernel ? used.kernel->name() : "auto";
    for (const std::size_t i : {source.first, source.second.value_or(source.first)}) {
      plan.stamps[i] = {name,
                        used.width,
                        used.pad,
                        used.size,
                        scene.stamps[i].divides,
                        source.summed_along.has_value()};
    }
  }
  plan.peak = peak * std::abs(scene.amplitude);
  const double unit = std::max(peak, 1e-300);
  // Each gets its part of their total, so that they add up to it.
  const auto part = [&](double error) {
    return error * (error / (errors.total() + 1e-300)) / unit;
  };
  plan.interpolation_error = part(errors.interpolation) + errors.rounding / unit;
  plan.band_error = part(errors.band);
  plan.folding_error = part(errors.folding);
  plan.ghosts = ghosts.landed(frame);
  // No figures from the data: Python shows each distinct message once, and remembers it for ever.
  if (std::any_of(scene.stamps.begin(), scene.stamps.end(), is_mostly_noise)) {
    plan.warnings.emplace_back(
        "the PSF that is removed is mostly noise, and no fade or floor mends that. Use a brighter "
        "star, a smaller stamp of it, or a model");
  } else if (const double tolerance = tolerance_of(accuracy, peak); !errors.are_within(tolerance))
    plan.warnings.push_back(text("the image may miss accuracy=", accuracy, ": ",
                                 why_it_fails(scene, errors, tolerance)));
  if (ghosts.displaced_on_source(frame)) {
    plan.warnings.emplace_back(
        "the FFT's period folds displaced ghosts of the k_kernel onto the source, which biases "
        "its shape. Leave fft_size out or change it, raise pad, or use k_kernel=\"auto\"; plan() "
        "shows the ghosts");
  }
  return plan;
}

}  // namespace kresample::detail
