// The power spectrum and the variance of an image's white noise after metacalibration has
// deconvolved, sheared and reconvolved the image.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "psf_summary.hpp"

namespace kresample::detail {

/// The factor Q(u) = |R~(u) / R~(0)|^2 by which metacalibration multiplies the noise power, at each
/// frequency u of a lattice. R~ is the transform of the response to a single input pixel. Dividing
/// by R~(0) removes any change of flux.
struct PassedPower {
  /// `response` is R, on the sky, and `scale` maps the image's pixels to the sky. With a `rotation`
  /// of the frequencies on the sky, the values are Q(rotation u).
  PassedPower(const Model& response, const Matrix& scale, HalfLattice lattice,
              const Matrix& rotation = 1)
      : lattice(lattice),
        values(
            lattice.power(response, rotation * scale.inverse().transposed(), /*accuracy=*/1e-2)) {}

  /// The output noise's variance divided by the input's: the mean of Q.
  double variance_gain() const {
    return lattice.mean([&](Index i) { return values[i]; });
  }

  /// Whether the lattice resolves Q: the mean magnitude of Q's second difference along v must be
  /// under 5% of the mean of Q.
  bool is_resolved() const {
    const Index size = lattice.size;
    const double curvature = lattice.mean([&](Index i) {
      const Index first = i - i % size;
      return std::abs(values[first + (i + 1) % size] - 2 * values[i] +
                      values[first + (i + size - 1) % size]);
    });
    return curvature < 0.05 * variance_gain();
  }

  HalfLattice lattice;
  std::vector<double> values;  // Q at each `lattice.index`.
};

/// Q on the first lattice of side 64, 128 or 256 that resolves it, or else on the last.
inline PassedPower resolved_power(const Model& response, const Matrix& scale) {
  PassedPower power(response, scale, {/*size=*/64});
  while (power.lattice.size < 256 && !power.is_resolved())
    power = PassedPower(response, scale, {2 * power.lattice.size});
  return power;
}

/// A rough upper bound on the variance gain, far quicker than `resolved_power`:
///
///     mean over u of |T~|^2 / max(|P~|, 2 floor, 1.5 fade)^2
///
/// T~ and P~ are the transforms of the target and of the PSF, each divided by its flux.
/// `target_power` is |T~|^2 on `PsfSummary::lattice`. The PSF must be on the image's pixel grid.
inline double rough_variance_gain(const PsfSummary& psf, const std::vector<double>& target_power,
                                  double floor, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  // The deconvolution is conj(P~) (1 - exp(-|P~|^2 / fade^2)) / (|P~|^2 + floor^2). The floor keeps
  // its magnitude at most 1 / (2 floor), and the fade keeps it below 1 / (1.5 fade).
  const double least_power = square(std::max({2 * floor, 1.5 * fade, 1e-100}));
  return lattice.mean(
      [&](Index i) { return target_power[i] / std::max(psf.power()[i], least_power); });
}

}  // namespace kresample::detail
