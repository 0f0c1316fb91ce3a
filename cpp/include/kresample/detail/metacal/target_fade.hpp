// Chooses and applies metacalibration's fade, which stops the zeros of the PSF's transform from
// ringing, and does not bias shear.
//
// A fade at the level f multiplies each frequency by 1 - exp(-|P~ / flux|^2 / f^2), and so cuts a
// smooth hole wherever the PSF's transform P~ is faint. Each type's image has the transform
//
//     T~(u) I~(S^T u) / P~(S^T u)
//
// for a target PSF T, an input image I and a shear S. A fade in 1 / P~ would be sheared with the
// galaxy, which happens to no real PSF, and would bias the response. So the holes are cut in the
// target, where they are the same for every type.
//
// In this file, `power` is |P~ / flux|^2 on `PsfSummary::lattice`.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "../profile/model.hpp"
#include "psf_summary.hpp"

namespace kresample::detail {

/// Whether |P~| dips toward zero and rises again: whether some lattice point has |P~ / flux| <= 4
/// fade, while both its neighbours along u, or both along v, are higher by over fade / 4.
inline bool has_holes(const std::vector<double>& power, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  constexpr Index half = lattice.size / 2;
  const auto magnitude = [&](Index row, Index column) {
    return std::sqrt(
        power[lattice.index(wrap(column < 0 ? -row : row, lattice.size), std::abs(column))]);
  };
  constexpr double faint = 4, rise = 0.25;  // In units of `fade`.
  // Stay clear of the Nyquist frequency. Every DFT is mirrored there, which would look like a dip.
  for (Index column = 0; column < half - 1; ++column) {
    for (Index row = 2 - half; row < half - 1; ++row) {
      const double here = magnitude(row, column);
      if (here > faint * fade) continue;
      const double lower_along_u = std::min(magnitude(row, column - 1), magnitude(row, column + 1));
      const double lower_along_v = std::min(magnitude(row - 1, column), magnitude(row + 1, column));
      if (std::max(lower_along_u, lower_along_v) > here + rise * fade) return true;
    }
  }
  return false;
}

/// Whether the fade could bias a weighted measurement of shape. The test uses the narrowest
/// Gaussian weight W that the pixels resolve, with sigma = 1.5 pixels. Frequency u contributes
/// about |P~(u)| W~(u) |u|^4 to the shear response. Returns true if the fade removes more than
/// `most_share` of the sum of these contributions.
inline bool fade_affects_shapes(const std::vector<double>& power, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  // Below that share, the multiplicative shear bias m is within about 1e-5.
  constexpr double sigma = 1.5, most_share = 1.2e-4;
  double weight_transform[lattice.size];  // W~ along one axis.
  for (Index i = 0; i < lattice.size; ++i)
    weight_transform[i] = std::exp(-2 * square(pi * sigma * lattice.frequency(i)));
  const auto response = [&](Index i) {
    const Index row = i % lattice.size, column = i / lattice.size;
    return std::sqrt(power[i]) * weight_transform[row] * weight_transform[column] *
           square(square(lattice.frequency(row)) + square(lattice.frequency(column)));
  };
  const auto faded = [&](Index i) {
    constexpr double largest_exponent = 20;  // exp(-20) is negligible.
    const double exponent = power[i] / square(fade);
    return exponent < largest_exponent ? response(i) * std::exp(-exponent) : 0;
  };
  return lattice.mean(faded) > most_share * lattice.mean(response);
}

/// The levels f of the fade in the target (0 for none) and of the fade in 1 / P~. The holes in
/// 1 / P~ move with the shear, and must stay inside the target's holes.
struct FadeLevels {
  double target = 0, divisor;

  /// Derives both levels from the nominal `fade`. If the PSF is smooth and sharp, only 1 / P~ is
  /// faded, which then does no harm and is quicker.
  /// The multiples of `fade` below are empirical.
  FadeLevels(const std::vector<double>& power, double fade) : divisor(fade) {
    if (fade == 0) return;
    if (has_holes(power, fade)) {
      // Wide holes also shorten the ringing.
      target = 3 * fade;
      divisor = fade / 2;
    } else if (fade_affects_shapes(power, fade)) {
      // Together with its rotated copy (see `with_fade`), this fade cuts off the transform at about
      // the frequency where GalSim does, and therefore ngmix.
      target = 0.6 * fade;
      divisor = 0.15 * fade;
    }
  }
};

/// The target times the fade at `level`, and times the same fade rotated by 90 degrees on the sky.
/// The rotated copy keeps the holes from giving the target an ellipticity.
inline Model with_fade(Model target, const StampPointer& psf, double level) {
  for (const Matrix& rotation : {Matrix(1), Matrix(0, -1, 1, 0)})
    target.factors.push_back({Fade{psf, level}, rotation});
  return target;
}

/// The target with the automatic frequency cutoff of its stamps turned off. A cutoff that the user
/// has set is kept. The returned PSF image is drawn from the stamps' whole transforms, so the
/// galaxy images must use the whole transforms too.
inline Model without_auto_cutoff(Model target) {
  for (Factor& factor : target.factors) {
    const StampData* stamp = factor.stamp();
    if (stamp == nullptr || stamp->cutoff) continue;
    StampOptions options = stamp->options();
    options.cutoff = infinity;  // If unset, a cutoff would be measured from the samples.
    factor.source = std::make_shared<const StampData>(stamp->samples.view(), stamp->scale, options,
                                                      "target", stamp->unpadded);
  }
  return target;
}

}  // namespace kresample::detail
