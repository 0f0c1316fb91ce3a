"""Integrates GalSim's spectra and bandpasses, which may be any functions of wavelength."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._arguments import Array

_TOLERANCE = 1e-7  # The integral's error, as a fraction of the flux.
_FEWEST_INTERVALS = 256
_MOST_INTERVALS = 200_000
_MOST_HALVINGS = 30
_SLACK = 1e-6  # In nm. GalSim lets a table be read this far past its ends.


@dataclasses.dataclass(frozen=True)
class Curve:
    """A factor that depends on wavelength in nm: a spectrum, a throughput or a flux ratio."""

    function: Callable[[Any], Any]
    breaks: Array
    """The wavelengths in the function's table, if any. It may have kinks or steps at these."""
    limits: tuple[float, float] = (0, math.inf)
    """The range of wavelengths in which the function is defined."""
    is_spectrum: bool = False
    """Whether it has the units of a spectrum, and is not a pure number."""
    shape_needs_light: bool = False
    """Whether a profile is divided by this curve, and so is unknown where the curve is zero."""

    @classmethod
    def of(cls, function: Any) -> Curve:
        """From a `galsim.SED`, a `galsim.Bandpass`, or a plain function."""
        limits = getattr(function, "blue_limit", 0), getattr(function, "red_limit", math.inf)
        breaks = np.asarray(getattr(function, "wave_list", ()), float)
        return cls(function, breaks, limits, getattr(function, "spectral", False))

    def stretched(self, factor: float) -> Curve:
        """The curve with its wavelengths multiplied by `factor`, which is 1 + redshift."""
        blue, red = self.limits
        limits = blue * factor, red * factor
        return dataclasses.replace(
            self,
            function=lambda wave: self(wave / factor),
            breaks=self.breaks * factor,
            limits=limits,
        )

    def __call__(self, wave: Array) -> Array:
        try:
            return np.broadcast_to(self.function(wave), wave.shape)
        except (TypeError, ValueError):  # Users' functions often take one number only.
            return np.array([self.function(one) for one in wave.tolist()], float)


def photons(bandpass: Any, curves: Sequence[Curve], warnings: list[str]) -> tuple[Array, Array]:
    """Returns (wave, mass), such that sum(mass f(wave)) integrates bandpass x curves x f.

    This is adaptive Simpson's rule. Each interval is evaluated at 5 points, and is halved if the
    result differs from that of 3 points. Wavelengths with no photons are left out.
    """
    blue, red = bandpass.blue_limit, bandpass.red_limit
    for curve in curves:
        first, last = curve.limits
        if first > blue + _SLACK or last < red - _SLACK:
            raise ValueError(
                f"the bandpass runs from {blue:g} to {red:g} nm, but the object is known only from "
                f"{first:g} to {last:g}; extend its spectrum, or use bandpass.truncate"
            )
    curves = [Curve.of(bandpass), *curves]
    even = np.linspace(blue, red, _FEWEST_INTERVALS + 1)
    edges = np.unique(np.clip(np.concatenate([even, *(c.breaks for c in curves)]), blue, red))
    start, width = edges[:-1], np.diff(edges)
    waves, masses, scale = [], [], 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        # The ends lie just inside, since a table may step at its entries.
        wave = start + np.array([[1e-9], [0.25], [0.5], [0.75], [1 - 1e-9]]) * width
        values = np.prod([curve(wave.ravel()) for curve in curves], 0).reshape(wave.shape) * width
        if not np.isfinite(values).all():
            bad = wave[~np.isfinite(values)].min()
            raise ValueError(f"the spectrum times the bandpass is not finite at {bad:g} nm")
        # Simpson's weights, on two halves.
        mass = values * (np.array([[1], [4], [2], [4], [1]]) / 12)
        scale = max(scale, np.abs(mass).sum())
        error = np.abs(np.array([1, -4, 6, -4, 1]) / 12 @ values)  # The 5-point rule - the 3-point.
        unconverged = error > _TOLERANCE * scale / _FEWEST_INTERVALS
        if halvings == _MOST_HALVINGS or 2 * unconverged.sum() > _MOST_INTERVALS:
            if error.sum() > 100 * _TOLERANCE * scale:
                warnings.append(
                    "the spectrum is too rough to integrate, and the flux may be off by "
                    f"{error.sum() / scale:.0e} of itself; give the spectrum as a table"
                )
            unconverged[:] = False
        lit = (mass != 0) & ~unconverged
        waves.append(wave[lit])
        masses.append(mass[lit])
        if not unconverged.any():
            break
        # The halves start at each interval's start and middle.
        start, width = wave[[0, 2]][:, unconverged].ravel(), np.tile(width[unconverged] / 2, 2)
    return np.concatenate(waves), np.concatenate(masses)
