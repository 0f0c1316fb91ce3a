"""Signs that a command, though valid, does not do what its user means."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point, Shape
from .._core import LimitError
from .._drawing.plan import AccuracyWarning
from .._files.remedies import warn
from .._profile import Profile
from .._sources import Stamp
from .geometry import as_matrix, in_stamp, nearest_turn, pixel_size

_LEAST_PEDESTAL = 0.02  # Of the flux.
_LEAST_SWING = 0.01  # Of the flux, as a source moves across a pixel.
_LEAST_TURN = 0.01  # In radians.
_SAMPLE = 128  # Pixels to either side of the brightest, which stand for a large image.


def pedestal(star: Array) -> float | None:
    """The level of a PSF's border, if that is flat and matters. True wings fade to the corners."""
    if min(star.shape) < 5:
        return None
    sides = [star[0], star[-1], star[:, 0], star[:, -1]]
    border = np.concatenate(sides)
    outward = np.concatenate([abs(np.linspace(-1, 1, len(side))) for side in sides])
    level = float(np.median(border))
    corners, middles = np.median(border[outward > 0.7]), np.median(border[outward < 0.3])
    error = 2 * np.median(abs(border - level)) / math.sqrt(border.size)
    flat = abs(middles - corners) < 0.25 * abs(level) + 3 * error
    large = abs(level) > max(_LEAST_PEDESTAL * abs(star.mean()), 8 * error)
    return level if flat and large else None


def is_turned(grid: ArrayLike) -> bool:
    return bool(abs(nearest_turn(as_matrix(grid)) - np.eye(2)).max() > _LEAST_TURN)


def misses(stamp: Stamp, lens: Array, shift: Point, window: Array) -> bool:
    """Whether no part of a stamp, mapped by `lens` and shifted, is among these corners."""
    x, y = in_stamp(stamp, lens, shift, window)
    ny, nx = stamp.array.shape
    return bool(x.max() < -0.5 or y.max() < -0.5 or x.min() > nx - 0.5 or y.min() > ny - 0.5)


def scale_in_degrees(shape: Shape, scale: ArrayLike, stamp: Stamp, whose: str) -> str | None:
    """What to say if the output's pixels are so small that their size was likely in degrees."""
    size, theirs = pixel_size(scale), pixel_size(stamp.scale)
    if max(shape) * size >= theirs or size >= theirs / 100:
        return None
    return (
        f"with --out-scale {size:g}, a whole image is smaller than one of the {whose} pixels "
        f"({theirs:g} arcsec); the option is in arcseconds, so write {size:g}deg if you mean "
        "degrees"
    )


def check_sampling(stamp: Stamp, seen: Callable[[Stamp], Profile], scale: ArrayLike) -> None:
    """Warns if sampling `seen(stamp)` at the middles of such pixels loses track of its flux.

    By Poisson's sum, the flux errs by the transform at the frequencies of the pixel grid itself.
    """
    peak = np.unravel_index(stamp.array.argmax(), stamp.array.shape)
    part = stamp.array[tuple(slice(max(int(at) - _SAMPLE, 0), at + _SAMPLE) for at in peak)]
    part = part - np.median(part)  # A level sky is sampled well by any grid.
    if not (total := abs(part).sum()):
        return
    u, v = np.linalg.inv(as_matrix(scale)).T @ [[1, 0, 1, 1], [0, 1, 1, -1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        try:
            aliases = seen(Stamp(part / total, stamp.scale)).fourier(u, v, accuracy=1e-3)
        except LimitError:
            return
    swing = 2 * abs(aliases).sum() / seen(Stamp([[1.0]], stamp.scale)).flux
    if swing > _LEAST_SWING:
        warn(
            f"the output is undersampled, so its flux may be off by {swing:.0%}; "
            "pass --pixel to integrate over its pixels, or a smaller --out-scale"
        )
