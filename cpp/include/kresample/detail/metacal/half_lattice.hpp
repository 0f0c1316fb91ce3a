// A coarse square lattice of frequencies, on which metacalibration examines the power spectra of
// the PSF, the target and the noise.
#pragma once

#include <vector>

#include "../render/fourier.hpp"

namespace kresample::detail {

/// The frequencies (u, v) of a size x size DFT that have u >= 0. The power spectrum of a real image
/// is even, so this half determines the rest. A column has a fixed u and a row a fixed v. Arrays on
/// the lattice have `count()` entries, indexed [column][row].
struct HalfLattice {
  Index size;  // Even.

  constexpr Index columns() const { return size / 2 + 1; }
  constexpr Index count() const { return size * columns(); }
  constexpr Index index(Index row, Index column) const { return column * size + row; }
  /// The frequency of row or column i, in cycles per pixel, within (-1/2, 1/2].
  double frequency(Index i) const { return double(2 * i > size ? i - size : i) / double(size); }

  /// The mean of an even function over all size x size frequencies, given its `value(index)` on
  /// this half.
  template <class Value>
  double mean(const Value& value) const {
    double total = 0;
    for (Index column = 0; column < columns(); ++column) {
      double sum = 0;
      for (Index row = 0; row < size; ++row) sum += value(index(row, column));
      total += column == 0 || 2 * column == size ? sum : 2 * sum;
    }
    return total / square(double(size));
  }

  /// |F~(to_sky u) / flux|^2 at each lattice frequency u, where F~ is the model's transform,
  /// computed to `accuracy`. `to_sky` converts cycles per pixel to cycles per unit of sky length. A
  /// model of zero flux is divided instead by its `mass()`: its flux if no light cancelled.
  std::vector<double> power(const Model& model, const Matrix& to_sky, double accuracy) const {
    Buffer<double> u(count()), v(count());
    for (Index row = 0; row < size; ++row) {
      const Point start = to_sky * Point{0, frequency(row)};
      const Point step = to_sky * Point{frequency(1), 0};
      for (Index column = 0; column < columns(); ++column) {
        u[index(row, column)] = start.x + double(column) * step.x;
        v[index(row, column)] = start.y + double(column) * step.y;
      }
    }
    Buffer<Complex> values(count());
    fourier(model, u.data(), v.data(), count(), values.data(), accuracy, /*on_warning=*/{});
    const double per_flux = 1 / (model.has_flux() ? model.flux : model.mass());
    std::vector<double> power(count());
    for (Index i = 0; i < count(); ++i)
      power[i] = square(per_flux * values[i].real()) + square(per_flux * values[i].imag());
    return power;
  }
};

}  // namespace kresample::detail
