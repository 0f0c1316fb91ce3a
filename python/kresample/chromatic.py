"""Colour: a PSF that depends on wavelength is a weighted sum of a few fixed ones.

>>> waves, weights = quadrature(wave, spectra * throughput)
>>> psfs = Kolmogorov(fwhm=0.7 * (waves / 500) ** -0.2).shift(0, refraction(waves, degrees=30))
>>> galaxies.convolve(weights @ psfs).draw(48, 0.2, pixel=True)
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core
from ._arguments import Array

__all__ = ["quadrature", "refraction"]


def quadrature(wave: ArrayLike, photons: ArrayLike, count: int = 8) -> tuple[Array, Array]:
    """A quadrature rule for integrating over a spectrum: returns `(waves, weights)`.

    `weights @ f(waves)` approximates the integral of photons(w) f(w) dw. The function f, such as a
    PSF, must be smooth in wavelength, but the spectrum need not be. With one spectrum this is
    Gauss's rule, exact for polynomials f of degree 2 `count` - 1. With several spectra it is exact
    to degree `count` - 1, and some weights may be negative.

    Args:
        wave: M wavelengths, in any order and spacing. Repeat a wavelength to make a step there.
        photons: A spectrum times a throughput, per unit wavelength, taken as linear between the
            entries of `wave`. N spectra (N x M) share their `waves`, and give weights of N x
            `count`.
        count: The number of wavelengths in the rule, from 1 to 64.
    """
    table = arguments.doubles(wave, "wave")
    spectra = arguments.real_array(photons, "photons")
    if table.ndim != 1:
        raise ValueError(f"wave must be a 1-D array, not of shape {table.shape}")
    if spectra.ndim not in (1, 2):
        raise ValueError(
            f"photons must be one spectrum, or have a row for each, not the shape {spectra.shape}"
        )
    rows = arguments.pixels(np.atleast_2d(spectra), "photons")
    waves, weights = _core.quadrature(table, rows, arguments.integer(count, "count"))
    return waves, weights if spectra.ndim == 2 else weights[0]


def refraction(
    wave: ArrayLike,
    *,
    degrees: ArrayLike | None = None,
    radians: ArrayLike | None = None,
    pressure: ArrayLike = 69.328,
    temperature: ArrayLike = 293.15,
    water_pressure: ArrayLike = 1.067,
) -> Any:
    """Atmospheric refraction toward the zenith, in arcseconds, at `wave` nm. Arrays broadcast.

    Give the zenith angle in `degrees` or in `radians`. The pressures are in kPa and the temperature
    in K; the defaults are GalSim's. The refractive index is that of Filippenko (1982).
    """
    doubles = arguments.doubles
    if degrees is not None and radians is None:
        angle = np.radians(doubles(degrees, "degrees"))
    elif radians is not None and degrees is None:
        angle = doubles(radians, "radians")
    else:
        raise TypeError("refraction takes the zenith angle as exactly one of degrees and radians")
    values = (
        doubles(wave, "wave"),
        angle,
        doubles(pressure, "pressure"),
        doubles(temperature, "temperature"),
        doubles(water_pressure, "water_pressure"),
    )
    try:
        np.broadcast(*values)
    except ValueError:
        shapes = " and ".join(str(value.shape) for value in values if value.ndim)
        raise ValueError(f"refraction's arrays must broadcast, but have shapes {shapes}") from None
    return _core.refraction(*values)
