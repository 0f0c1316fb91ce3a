/// @file
/// Colour: a PSF that depends on wavelength is a weighted sum of a few fixed ones.
#pragma once

#include <vector>

#include "detail/config.hpp"
#include "image.hpp"

namespace kresample::chromatic {

/// For a smooth f, the sum of `weights(i, j) * f(waves[j])` is the integral of spectrum i times f.
struct Quadrature {
  std::vector<double> waves;  ///< In rising order.
  Image weights;              ///< A row for each spectrum.
};

/// Chooses `count` wavelengths, from 1 to 64, which the spectra share.
///
/// Each row of `photons` is a spectrum times a throughput, linear between the entries of `wave`.
/// Those may come in any order, and one that is repeated makes a step. The rule is exact for
/// polynomials of degree 2 `count` - 1 with one spectrum, and `count` - 1 with several.
KRESAMPLE_FUNCTION Quadrature quadrature(const std::vector<double>& wave,
                                         View<const double> photons, int count = 8);

/// The air at the telescope. The defaults suit a site 2,700 m high.
struct Air {
  double pressure = 69.328;       ///< In kPa.
  double temperature = 293.15;    ///< In K.
  double water_pressure = 1.067;  ///< In kPa.
};

/// How many arcseconds toward the zenith the air moves light of `wave` nm, at a zenith angle of
/// `radians`. The refractive index is that of Filippenko (1982), PASP 94, 715.
KRESAMPLE_FUNCTION double refraction(double wave, double radians, const Air& air = {});

}  // namespace kresample::chromatic

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/chromatic.hpp"
#endif
