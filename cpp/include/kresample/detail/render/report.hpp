// A drawing's errors, and what the user is told of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "../../plan.hpp"
#include "noise_growth.hpp"
#include "render.hpp"

namespace kresample::detail {

/// Its pixels nearly cancel, and their noise is a large part of its flux at every frequency.
inline bool is_mostly_noise(const StampFactor& psf) {
  const Moments& moments = psf.moments();
  const double flux = std::abs(moments.sum);
  constexpr double cancels = 4, noisy = 0.3;  // No model of a PSF comes near both.
  return psf.divides && moments.mass > cancels * flux && moments.norm > noisy * flux;
}

inline const char* why_it_fails(const Graph& graph, const Errors& errors, double tolerance) {
  const double worst = std::max({errors.interpolation, errors.band, errors.folding});
  constexpr double much = 0.3, little = 0.2;  // Beside the share that each of the others has.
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

/// A cutoff is meant to remove only what the stamp's edge and noise leave beyond the true band.
inline bool loses_much_to_its_cutoff(const StampFactor& stamp) {
  constexpr double much = 0.1;
  const std::optional<double> cutoff = stamp.data->cutoff;
  return cutoff && stamp.data->has_cutoff() && stamp.data->band().power_beyond(*cutoff) > much;
}

inline void describe_stamps(const Product& term, const std::vector<StampMethod>& methods,
                            Plan& plan) {
  const std::size_t first = plan.stamps.size();
  plan.stamps.resize(first + term.stamps.size(), {{}, 0, 0, {0, 0}, false});
  for (const StampMethod& method : methods) {
    const Interpolant& used = method.interpolant;
    const std::string kernel = used.kernel ? used.kernel->name() : "auto";
    for (const std::size_t i : {method.first, method.second.value_or(method.first)}) {
      if (i >= term.stamps.size()) continue;  // A fade.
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
  bool removes_noise = false, cuts_much = false;
  for (std::size_t i = 0; i < graph.terms.size(); ++i) {
    const Product& term = graph.terms[i];
    describe_stamps(term, program.method.stamps[i], plan);
    removes_noise |= std::any_of(term.stamps.begin(), term.stamps.end(), is_mostly_noise);
    cuts_much |= std::any_of(term.stamps.begin(), term.stamps.end(), loses_much_to_its_cutoff);
  }
  plan.peak = drawing.peak() * std::abs(graph.amplitude);
  const double unit = std::max(drawing.peak(), 1e-300), total = errors.total() + 1e-300;
  // Each gets its part of their total, so that they add up to it.
  const auto part = [&](double error) { return error * (error / total) / unit; };
  plan.interpolation_error = part(errors.interpolation) + errors.rounding / unit;
  plan.band_error = part(errors.band);
  plan.folding_error = part(errors.folding);
  plan.ghosts = ghosts.landed(frame);
  // No figures from the data: Python shows each distinct message once, and remembers it for ever.
  if (removes_noise) {
    plan.warnings.emplace_back(
        "the PSF that is removed is mostly noise, and no fade or floor mends that. Use a brighter "
        "star, a smaller stamp of it, or a model");
  } else if (!is_accurate) {
    plan.warnings.push_back(
        text("the image may miss accuracy=", request.accuracy, ": ",
             why_it_fails(graph, errors, request.tolerance_for(graph, drawing.peak()))));
  }
  if (cuts_much) {
    plan.warnings.emplace_back(
        "a stamp's cutoff removes much of its transform, which blurs the image. The cutoff is a "
        "frequency, in cycles per unit of scale: D / lambda for an optical PSF, not lambda / D");
  }
  // `metacal`, which draws a series, looks at the growth of noise for itself.
  if (plan.warnings.empty() && request.drawings == 1 &&
      amplifies_noise(graph, drawing.needs, drawing.peak())) {
    plan.warnings.emplace_back(
        "the image's noise grows many times, because the target is sharper than the PSF that is "
        "removed. Give a wider target: one that covers that PSF's longest axis");
  }
  if (ghosts.displaced_on_source(frame)) {
    plan.warnings.emplace_back(
        "the FFT's period folds displaced ghosts of the k_kernel onto the source, which biases "
        "its shape. Leave fft_size out or change it, raise pad, or use k_kernel=\"auto\"; plan() "
        "shows the ghosts");
  }
  return plan;
}

}  // namespace kresample::detail
