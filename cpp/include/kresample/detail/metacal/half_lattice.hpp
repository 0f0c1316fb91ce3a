// Coarse lattices of frequencies, on which a PSF and its filter are looked over.
#pragma once

#include <vector>

#include "../render/fourier.hpp"

namespace kresample::detail {

/// The size x size frequencies of a DFT, less the negative columns, which mirror the others.
struct HalfLattice {
  Index size;  // Even.

  constexpr Index columns() const { return size / 2 + 1; }
  constexpr Index count() const { return size * columns(); }
  constexpr Index index(Index row, Index column) const { return column * size + row; }
  /// In cycles per pixel, from above -1/2 up to 1/2.
  double frequency(Index i) const { return double(2 * i > size ? i - size : i) / double(size); }

  /// The mean over the whole lattice of `value(index)`.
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

  /// |transform / flux|^2, with `to_sky` applied to each frequency.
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
    fourier(model, u.data(), v.data(), count(), values.data(), accuracy, {});
    const double unit = 1 / (model.has_flux() ? model.flux : model.mass());
    std::vector<double> power(count());
    for (Index i = 0; i < count(); ++i)
      power[i] = square(unit * values[i].real()) + square(unit * values[i].imag());
    return power;
  }
};

}  // namespace kresample::detail
