// How much of an image's white noise comes through metacalibration.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "psf_summary.hpp"

namespace kresample::detail {

/// The power of white noise that is passed at each point of a lattice, for an unchanged flux.
struct PassedPower {
  /// `response` is what becomes of one pixel of the image, and `turn` is applied to the frequencies
  /// on the sky.
  PassedPower(const Model& response, const Matrix& scale, HalfLattice lattice,
              const Matrix& turn = 1)
      : lattice(lattice),
        values(lattice.power(response, turn * scale.inverse().transposed(), 1e-2)) {}

  /// The noise's variance after, over that before.
  double variance_gain() const {
    return lattice.mean([&](Index i) { return values[i]; });
  }

  /// Whether the lattice shows every bump.
  bool is_resolved() const {
    const Index size = lattice.size;
    const double bend = lattice.mean([&](Index i) {
      const Index first = i - i % size;
      return std::abs(values[first + (i + 1) % size] - 2 * values[i] +
                      values[first + (i + size - 1) % size]);
    });
    return bend < 0.05 * variance_gain();
  }

  HalfLattice lattice;
  std::vector<double> values;
};

/// On a lattice that is as fine as the PSF needs, within reason.
inline PassedPower resolved_power(const Model& response, const Matrix& scale) {
  PassedPower power(response, scale, {64});
  while (power.lattice.size < 256 && !power.is_resolved())
    power = PassedPower(response, scale, {2 * power.lattice.size});
  return power;
}

/// A rough bound on the variance gain, in a small part of the time. The PSF is on the image's grid.
/// `wanted` is the target's power on the summary's lattice.
inline double rough_variance_gain(const PsfSummary& psf, const std::vector<double>& wanted,
                                  double floor, double fade) {
  constexpr HalfLattice lattice = PsfSummary::lattice;
  // The floor and the fade each put a ceiling on 1 / P~.
  const double least = square(std::max({2 * floor, 1.5 * fade, 1e-100}));
  return lattice.mean([&](Index i) { return wanted[i] / std::max(psf.power()[i], least); });
}

}  // namespace kresample::detail
