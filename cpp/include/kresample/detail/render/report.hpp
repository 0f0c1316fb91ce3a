// Turns a finished Fourier drawing into the public `Plan`: the method that was used, the estimated
// errors relative to the peak pixel, and any warnings for the user.
//
// Ghosts are the faint copies of a stamp that interpolating its DFT leaves. A fade or a floor
// regularises a deconvolution where the removed PSF's transform is faint.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "../../plan.hpp"
#include "noise_growth.hpp"
#include "render.hpp"

namespace kresample::detail {

/// Whether a stamp is a PSF that is divided out, and is dominated by noise. For samples a, both
/// must hold:
///
///     sum(|a|) > 4 |sum(a)|              the samples nearly cancel
///     sqrt(sum(a^2)) > 0.3 |sum(a)|      the transform's rms is a large part of the flux
inline bool is_mostly_noise(const StampFactor& psf) {
  const Moments& moments = psf.moments();
  const double flux = std::abs(moments.sum);
  constexpr double cancels = 4, noisy = 0.3;  // No model of a PSF comes near both limits.
  return psf.divides && moments.mass > cancels * flux && moments.norm > noisy * flux;
}

/// The likeliest reason why a drawing misses `tolerance`, with advice, for use in a warning.
inline const char* reason_for_inaccuracy(const Graph& graph, const Errors& errors,
                                         double tolerance) {
  const double worst = std::max({errors.interpolation, errors.band, errors.folding});
  // Rounding is blamed if it exceeds `much` of the tolerance, or if all other errors are below
  // `little` of it. Both fractions are smaller than the share that the planner gives to any other
  // error.
  constexpr double much = 0.3, little = 0.2;
  if (errors.rounding > much * tolerance || worst < little * tolerance) {
    return "every pixel is so faint beside the profile's own scale that rounding matters. Loosen "
           "accuracy, or draw with pixel=True";
  }
  if (worst == errors.band) {
    return "the transform of a Pixel, a cusp or a stamp's x_kernel decays too slowly to be summed. "
           "Convolve with a PSF, use a Lanczos x_kernel, or loosen accuracy";
  }
  if (worst == errors.interpolation) {
    return "a stamp's transform cannot be interpolated finely enough. Give the deconvolution a "
           "fade, leave pad out, or loosen accuracy";
  }
  if (std::all_of(graph.terms.begin(), graph.terms.end(),
                  [](const Product& term) { return term.divisors() == 0; })) {
    return "the sinc x_kernel cuts the transform sharply, and the image rings beyond any period. "
           "Convolve with a wider PSF, use a Lanczos x_kernel, or loosen accuracy";
  }
  return "the deconvolution rings beyond any period: the target PSF is missing or sharper than the "
         "one removed, or passes noise where that one's transform nears zero. Use a wider target, "
         "loosen accuracy, or give a fade of 1e-3 to 3e-3 (a larger one biases shear)";
}

/// Whether a stamp's frequency cutoff removes more than a tenth of its power. A cutoff is meant to
/// remove only the little that the stamp's edge and noise put beyond the true band limit.
inline bool loses_much_to_its_cutoff(const StampFactor& stamp) {
  constexpr double much = 0.1;
  const std::optional<double> cutoff = stamp.data->cutoff;
  return cutoff && stamp.data->has_cutoff() && stamp.data->band().power_beyond(*cutoff) > much;
}

/// Appends an entry to `plan.stamps` for each of the term's stamps, which says how its transform
/// was evaluated. A galaxy and its PSF on one grid share a method. A method with
/// `summed_along` sums the samples directly, and interpolates nothing.
inline void describe_stamps(const Product& term, const std::vector<StampMethod>& methods,
                            Plan& plan) {
  const std::size_t first = plan.stamps.size();
  // Placeholders, which the loop overwrites.
  plan.stamps.resize(first + term.stamps.size(), {{}, 0, 0, {0, 0}, false});
  for (const StampMethod& method : methods) {
    const Interpolant& used = method.interpolant;
    const std::string kernel = used.kernel ? used.kernel->name() : "auto";
    for (const std::size_t i : {method.first, method.second.value_or(method.first)}) {
      // Later indices are the stamps whose transforms fade a metacal target. They are not listed.
      if (i >= term.stamps.size()) continue;
      plan.stamps[first + i] = {kernel,
                                used.width,
                                used.pad,
                                used.size,
                                term.stamps[i].divides,
                                method.summed_along.has_value(),
                                term.stamps[i].cutoff};
    }
  }
}

/// The `Plan` that describes `drawing`. Warnings are listed in the plan, not issued.
inline Plan report(const Graph& graph, const Request& request, const Drawing& drawing) {
  const auto& [program, errors, ghosts] = drawing.planned;
  const Frame& frame = program.frame;
  const bool is_accurate = drawing.is_accurate(graph, request);
  Plan plan;
  plan.method = frame.is_empty() && is_accurate && ghosts.total() == 0 ? "empty" : "fourier";
  if (plan.method == "empty") return plan;
  const auto size = [](const Axis& axis) {
    return std::max(axis.count, Index(std::ceil(axis.spacing.period)));
  };
  plan.fft_size = {size(frame.y), size(frame.x)};
  plan.band = program.lattice.farthest;
  plan.points = program.lattice.points;
  bool removes_noise = false, cutoff_blurs = false;
  for (std::size_t i = 0; i < graph.terms.size(); ++i) {
    const Product& term = graph.terms[i];
    describe_stamps(term, program.method.stamps[i], plan);
    removes_noise |= std::any_of(term.stamps.begin(), term.stamps.end(), is_mostly_noise);
    cutoff_blurs |= std::any_of(term.stamps.begin(), term.stamps.end(), loses_much_to_its_cutoff);
  }
  plan.peak = drawing.peak() * std::abs(graph.amplitude);
  const double peak_pixel = std::max(drawing.peak(), 1e-300), total = errors.total() + 1e-300;
  // The errors add in quadrature. Each is reported as error^2 / total / peak, so that the reported
  // parts add up linearly to total / peak. Rounding comes on top, and is reported with
  // interpolation.
  const auto relative_part = [&](double error) { return error * (error / total) / peak_pixel; };
  plan.interpolation_error = relative_part(errors.interpolation) + errors.rounding / peak_pixel;
  plan.band_error = relative_part(errors.band);
  plan.folding_error = relative_part(errors.folding);
  // Interpolating a stamp's DFT leaves faint copies of the stamp, which the period folds back in.
  plan.ghosts = ghosts.after_folding(frame);
  // The messages hold no numbers from the data, because Python shows each distinct message once and
  // remembers it for ever.
  if (removes_noise) {
    plan.warnings.emplace_back(
        "the PSF that is removed is mostly noise, and no fade or floor mends that. Use a brighter "
        "star, a smaller stamp of it, or a model");
  } else if (!is_accurate) {
    plan.warnings.push_back(
        text("the image may miss accuracy=", request.accuracy, ": ",
             reason_for_inaccuracy(graph, errors, request.tolerance_for(graph, drawing.peak()))));
  }
  if (cutoff_blurs) {
    plan.warnings.emplace_back(
        "a stamp's cutoff removes much of its transform, which blurs the image. The cutoff is a "
        "frequency, in cycles per unit of scale: D / lambda for an optical PSF, not lambda / D");
  }
  // Only `metacal` asks for several drawings, and it has its own check for amplified noise.
  if (plan.warnings.empty() && request.drawings == 1 &&
      amplifies_noise(graph, drawing.needs, drawing.peak())) {
    plan.warnings.emplace_back(
        "the image's noise grows many times, because the target is sharper than the PSF that is "
        "removed. Give a wider target: one that covers that PSF's longest axis");
  }
  // A ghost that folds exactly onto the source only changes its flux, but one beside it is a shear.
  if (ghosts.displaced_on_source(frame)) {
    plan.warnings.emplace_back(
        "the FFT's period folds displaced ghosts of the k_kernel onto the source, which biases "
        "its shape. Leave fft_size out or change it, raise pad, or use k_kernel=\"auto\"; plan() "
        "shows the ghosts");
  }
  return plan;
}

}  // namespace kresample::detail
