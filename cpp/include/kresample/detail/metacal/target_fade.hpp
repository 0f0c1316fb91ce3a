// The fade, which keeps the zeros of a PSF's transform from ringing without biasing shear.
//
// Each type's image is T~(u) I~(S^T u) / P~(S^T u), for a target T, an image I, its PSF P and a
// shear S. A fade in 1 / P~ would be sheared with the galaxy, as nothing on the sky is, and would
// bias the response. So the holes are made in the target, where they are the same for every type.
#pragma once

#include <algorithm>

#include <cmath>
#include <memory>
#include <vector>

#include "../profile/model.hpp"
#include "psf_summary.hpp"

namespace kresample::detail {

/// Whether |P~| dips toward a zero somewhere, and rises again. Here and below, `power` is
/// |P~ / flux|^2 on `PsfSummary::lattice`.
inline bool has_holes(const std::vector<double>& power, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  constexpr Index half = lattice.size / 2;
  const auto size = [&](Index row, Index column) {
    return std::sqrt(
        power[lattice.index(wrap(column < 0 ? -row : row, lattice.size), std::abs(column))]);
  };
  constexpr double faint = 4, rise = 0.25;  // Times the fade.
  // Without the Nyquist frequency, about which every transform is mirrored.
  for (Index column = 0; column < half - 1; ++column) {
    for (Index row = 2 - half; row < half - 1; ++row) {
      const double here = size(row, column);
      if (here > faint * fade) continue;
      const double across = std::min(size(row, column - 1), size(row, column + 1));
      const double down = std::min(size(row - 1, column), size(row + 1, column));
      if (std::max(across, down) > here + rise * fade) return true;
    }
  }
  return false;
}

/// Whether a measurement of shape could notice the fade. This takes the narrowest weight that the
/// pixels resolve, and the share of its response to shear that comes from faded frequencies.
inline bool is_faded_within_a_weight(const std::vector<double>& power, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  constexpr double sigma = 1.5, most_share = 1.2e-4;  // Below that share, m is within about 1e-5.
  double falls[lattice.size];                         // The weight's transform along one axis.
  for (Index i = 0; i < lattice.size; ++i)
    falls[i] = std::exp(-2 * square(pi * sigma * lattice.frequency(i)));
  const auto response = [&](Index i) {
    const Index row = i % lattice.size, column = i / lattice.size;
    return std::sqrt(power[i]) * falls[row] * falls[column] *
           square(square(lattice.frequency(row)) + square(lattice.frequency(column)));
  };
  const auto faded = [&](Index i) {
    constexpr double gone = 20;
    const double depth = power[i] / square(fade);
    return depth < gone ? response(i) * std::exp(-depth) : 0;
  };
  return lattice.mean(faded) > most_share * lattice.mean(response);
}

/// The levels of the fades in the target and in 1 / P~. The latter's holes must stay within the
/// former's as a shear moves them.
struct FadeLevels {
  double target = 0, divisor;

  /// For a PSF that is smooth and sharp, a fade in 1 / P~ alone does no harm, and is quicker.
  FadeLevels(const std::vector<double>& power, double fade) : divisor(fade) {
    if (fade == 0) return;
    if (has_holes(power, fade)) {
      // Wide holes also shorten the ringing.
      target = 3 * fade;
      divisor = fade / 2;
    } else if (is_faded_within_a_weight(power, fade)) {
      // With its turned copy, this ends the band about where GalSim does, and so ngmix.
      target = 0.6 * fade;
      divisor = 0.15 * fade;
    }
  }
};

/// The target, with a hole wherever the PSF is faint. The same holes after a quarter turn on the
/// sky keep the target from gaining an ellipticity.
inline Model with_fade(Model target, const StampPointer& psf, double level) {
  for (const Matrix& turn : {Matrix(1), Matrix(0, -1, 1, 0)})
    target.factors.push_back({Fade{psf, level}, turn});
  return target;
}

/// A target's stamps are drawn whole as the new PSF, so the images must not end their bands either.
inline Model with_whole_band(Model target) {
  for (Factor& factor : target.factors) {
    const StampData* stamp = factor.stamp();
    if (stamp == nullptr || stamp->cutoff) continue;
    StampOptions options = stamp->options();
    options.cutoff = infinity;
    factor.source = std::make_shared<const StampData>(stamp->samples.view(), stamp->scale, options,
                                                      "target", stamp->unpadded);
  }
  return target;
}

}  // namespace kresample::detail
