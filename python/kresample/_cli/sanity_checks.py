"""Checks for commands that are valid, but probably not what the user means."""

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
from .geometry import as_matrix, nearest_rotation, pixel_size, sky_to_stamp

_MIN_BACKGROUND_FRACTION = 0.02  # A background under this fraction of a PSF's flux is ignored.
_MAX_FLUX_ERROR = 0.01  # Relative error in the flux that undersampling may cause without a warning.
_MIN_ROTATION = 0.01  # Radians. A grid that is rotated by less counts as upright.
_CUTOUT_RADIUS = 128  # Pixels around the brightest pixel in which undersampling is measured.


def background_level(star: Array) -> float | None:
    """The constant background under a PSF image, or None if there is no sign of one.

    The level is the median of the border pixels. It counts as a background if it is significant,
    holds over 2% of the flux, and is the same at the corners as in the middle of each side. The
    true wings of a PSF would be fainter at the corners.
    """
    if min(star.shape) < 5:
        return None
    sides = [star[0], star[-1], star[:, 0], star[:, -1]]
    border = np.concatenate(sides)
    distance_from_middle = np.concatenate([abs(np.linspace(-1, 1, len(side))) for side in sides])
    level = float(np.median(border))
    corners, middles = (
        np.median(border[distance_from_middle > 0.7]),
        np.median(border[distance_from_middle < 0.3]),
    )
    # About the standard error of the median, from the median absolute deviation.
    error = 2 * np.median(abs(border - level)) / math.sqrt(border.size)
    flat = abs(middles - corners) < 0.25 * abs(level) + 3 * error
    large = abs(level) > max(_MIN_BACKGROUND_FRACTION * abs(star.mean()), 8 * error)
    return level if flat and large else None


def is_rotated(grid: ArrayLike) -> bool:
    """Whether a pixel size or Jacobian is rotated or flipped from north up, east left."""
    return bool(abs(nearest_rotation(as_matrix(grid)) - np.eye(2)).max() > _MIN_ROTATION)


def output_misses_stamp(stamp: Stamp, lens: Array, shift: Point, window: Array) -> bool:
    """Whether a lensed and shifted stamp lies wholly outside the output image.

    `lens` is the 2x2 lensing matrix, and `window` holds the output's four corners on the sky.
    """
    x, y = sky_to_stamp(stamp, lens, shift, window)
    ny, nx = stamp.array.shape
    return bool(x.max() < -0.5 or y.max() < -0.5 or x.min() > nx - 0.5 or y.min() > ny - 0.5)


def diagnose_scale_in_degrees(
    shape: Shape, scale: ArrayLike, stamp: Stamp, whose: str
) -> str | None:
    """A message if --out-scale seems to have been given in degrees, or else None.

    The sign is an output whose pixels are 100 times smaller than the stamp's, and which fits inside
    one pixel of the stamp. `whose` names the stamp in the message, as in "input's".
    """
    size, theirs = pixel_size(scale), pixel_size(stamp.scale)
    if max(shape) * size >= theirs or size >= theirs / 100:
        return None
    return (
        f"with --out-scale {size:g}, a whole image is smaller than one of the {whose} pixels "
        f"({theirs:g} arcsec); the option is in arcseconds, so write {size:g}deg if you mean "
        "degrees"
    )


def warn_if_undersampled(
    stamp: Stamp, observe: Callable[[Stamp], Profile], scale: ArrayLike
) -> None:
    """Warn if sampling at the centres of the output pixels may change the flux by over 1%.

    `observe` turns a stamp into the profile that is drawn, and `scale` is the output's pixel scale.
    By Poisson's summation formula, the sum of the samples differs from the flux by the profile's
    transform at the nonzero frequencies of the reciprocal lattice. The eight lowest are summed
    here.
    """
    peak = np.unravel_index(stamp.array.argmax(), stamp.array.shape)
    part = stamp.array[
        tuple(slice(max(int(at) - _CUTOUT_RADIUS, 0), at + _CUTOUT_RADIUS) for at in peak)
    ]
    part = part - np.median(part)  # A constant background has no aliasing.
    if not (total := abs(part).sum()):
        return
    # Four of the eight frequencies. Their opposites have the same |transform|: hence the 2 below.
    u, v = np.linalg.inv(as_matrix(scale)).T @ [[1, 0, 1, 1], [0, 1, 1, -1]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        try:
            aliases = observe(Stamp(part / total, stamp.scale)).fourier(u, v, accuracy=1e-3)
        except LimitError:
            return
    # The divisor is the factor by which `observe` changes a flux.
    flux_error = 2 * abs(aliases).sum() / observe(Stamp([[1.0]], stamp.scale)).flux
    if flux_error > _MAX_FLUX_ERROR:
        warn(
            f"the output is undersampled, so its flux may be off by {flux_error:.0%}; "
            "pass --pixel to integrate over its pixels, or a smaller --out-scale"
        )
