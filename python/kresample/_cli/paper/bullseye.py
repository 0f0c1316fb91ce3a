"""The paper's two experiments on a bullseye, which is bright right up to the edge of its stamp."""

from __future__ import annotations

import dataclasses
import functools
import warnings

import numpy as np

from ... import AccuracyWarning, Stamp, kernel
from ..._arguments import Array

SIZE = 32
SHEAR = 0.1


@dataclasses.dataclass(frozen=True)
class Trial:
    """One drawing through the Fourier domain. The images are in units of the rings' brightness."""

    k_kernel: str
    pad: float
    width: int
    """Taps per axis."""
    scale: float
    image: Array
    truth: Array
    """By direct interpolation in real space."""

    @property
    def error(self) -> Array:
        return self.image - self.truth

    @property
    def shear_bias(self) -> float:
        return _ellipticity(self.image) / _ellipticity(self.truth) - 1


def ghost_trials() -> list[Trial]:
    """Undistorted, in a period so long that the ghosts stand where they arise."""
    recipes = [("lanczos3", 4), ("cubic", 4), ("quintic", 4), ("auto", None)]
    # Each is asked for the part in a thousand that the paper aims at.
    trial = functools.partial(_trial, g1=0, shape=640, scale=0.5, fft_size=896, accuracy=1e-3)
    return [trial(*recipe) for recipe in recipes]


def sheared_trials() -> list[Trial]:
    """Sheared, in a period that equals the 4x padded stamp and so folds its ghosts back."""
    recipes = [("lanczos3", 4), ("cubic", 4), ("quintic", 4), ("quintic", 6)]
    trial = functools.partial(_trial, g1=SHEAR, shape=256, scale=0.25, fft_size=512)
    # For the paper's kernels, accuracy sets only the band, and need only be below their ghosts.
    return [*(trial(*recipe, accuracy=1e-4) for recipe in recipes), trial("auto", None)]


def _trial(
    k_kernel: str,
    pad: float | None,
    *,
    g1: float,
    shape: int,
    scale: float,
    fft_size: int,
    accuracy: float = 1e-5,
) -> Trial:
    rings = _rings()
    truth = Stamp(rings, x_kernel="lanczos3").shear(g1).draw(shape, scale, pixel=False)
    profile = Stamp(rings, x_kernel="lanczos3", k_kernel=k_kernel, pad=pad).shear(g1)
    with warnings.catch_warnings():
        # Folded ghosts are the point of the experiment.
        warnings.filterwarnings("ignore", ".*folds displaced ghosts", AccuracyWarning)
        image = profile.draw(shape, scale, pixel=False, fft_size=fft_size, accuracy=accuracy)
    if pad is None:
        chosen = profile.plan(shape, scale, fft_size=fft_size, accuracy=accuracy).stamps[0]
        pad, width = chosen.pad, chosen.width
    else:
        width = int(kernel(k_kernel).points)
    return Trial(k_kernel, pad, width, scale, image / scale**2, truth / scale**2)


def _rings() -> Array:
    """A bright centre and two bright rings. The paper does not give its own radii."""
    radius = np.hypot(*(np.indices((SIZE, SIZE)) - (SIZE - 1) / 2))
    return np.where(np.isin(radius // (SIZE / 10), (0, 2, 4)), 1.0, 0.0)


def _ellipticity(image: Array) -> float:
    """From the unweighted second moments of a square image."""
    squares = (np.arange(len(image)) - (len(image) - 1) / 2) ** 2
    xx, yy = image.sum(axis=0) @ squares, image.sum(axis=1) @ squares
    return float((xx - yy) / (xx + yy))
