"""The paper's two experiments on a bullseye, which is bright right up to the edge of its stamp.

The paper is Bernstein & Gruen (2014). A ghost is a faint copy of the stamp, one padded stamp away,
that comes from interpolating its DFT. A recipe is (k-space kernel, zero-padding factor). The kernel
"auto" is kresample's own, which is sized to meet the accuracy.
"""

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
    """The bullseye drawn with one k-space kernel and padding, and the true image.

    Both images are surface brightnesses, in which the bright rings are 1.
    """

    k_kernel: str
    pad: float
    width: int
    """The number of DFT samples that the kernel spans along each axis."""
    scale: float
    image: Array
    truth: Array
    """The same drawing by direct interpolation in real space."""

    @property
    def error(self) -> Array:
        return self.image - self.truth

    @property
    def shear_bias(self) -> float:
        """The relative error in the ellipticity: e(image) / e(truth) - 1."""
        return _ellipticity(self.image) / _ellipticity(self.truth) - 1


def ghost_trials() -> list[Trial]:
    """The unsheared bullseye, with an output period so long that no ghost is folded back."""
    recipes = [("lanczos3", 4), ("cubic", 4), ("quintic", 4), ("auto", None)]
    # The accuracy of 1e-3 is the paper's goal.
    trial = functools.partial(_trial, g1=0, shape=640, scale=0.5, fft_size=896, accuracy=1e-3)
    return [trial(*recipe) for recipe in recipes]


def sheared_trials() -> list[Trial]:
    """The sheared bullseye, with an output period of 4 stamp widths, which folds ghosts onto it."""
    recipes = [("lanczos3", 4), ("cubic", 4), ("quintic", 4), ("quintic", 6)]
    trial = functools.partial(_trial, g1=SHEAR, shape=256, scale=0.25, fft_size=512)
    # With the paper's kernels, `accuracy` only sets the band limit. 1e-4 is below their ghosts.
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
    """Draw the bullseye through the Fourier domain and in real space.

    With `pad` None, the library chooses the padding and the kernel's width.
    """
    rings = _rings()
    # With no k_kernel and no fft_size given, one stamp is interpolated directly in real space.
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
    """e1 = (Ixx - Iyy) / (Ixx + Iyy), from the unweighted moments of a square image."""
    squares = (np.arange(len(image)) - (len(image) - 1) / 2) ** 2
    xx, yy = image.sum(axis=0) @ squares, image.sum(axis=1) @ squares
    return float((xx - yy) / (xx + yy))
