"""Replaces pixels that are NaN or infinite, with a constant or by interpolation."""

from __future__ import annotations

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, number
from .remedies import ArgumentNeededError

Fill: TypeAlias = float | Literal["interpolate"]

_MAX_DEPTH = 12  # Interpolation needs a good pixel within this many steps of each bad pixel.


def checked_fill(fill: Any) -> Fill | None:
    """Validate the argument `fill`, which is None, a finite number or "interpolate"."""
    if fill is None:
        return None
    if isinstance(fill, str):
        if fill.strip().lower() == "interpolate":
            return "interpolate"
    elif math.isfinite(value := number(fill, "fill")):
        return value
    raise ValueError(f"fill must be a finite number or 'interpolate', not {fill!r}")


def fill_bad_pixels(pixels: Array, fill: Fill | None, where: str, corner: tuple[int, int]) -> None:
    """Replace the bad pixels in place. If there are any and `fill` is None, that is an error.

    For messages, `where` names the file, and `corner` is the position (x, y) of `pixels[0, 0]` in
    the file's image.
    """
    bad = ~np.isfinite(pixels)
    if not bad.any():
        return
    if fill is None:
        y, x = divmod(int(bad.argmax()), bad.shape[1])
        count = np.count_nonzero(bad)
        raise ArgumentNeededError(
            f"{where}: the image has {count} bad {'pixel' if count == 1 else 'pixels'} (NaN, "
            f"infinite or BLANK), the first at [y, x] = [{y + corner[1]}, {x + corner[0]}]",
            "fill",
            "with a number or 'interpolate'",
        )
    if fill != "interpolate":
        pixels[bad] = fill
    elif not _interpolate(pixels.reshape(-1), bad):
        raise ArgumentNeededError(
            f"{where} has a patch of bad pixels that is too wide to interpolate",
            "fill",
            "with a number",
        )


def _interpolate(values: Array, bad: NDArray[np.bool_]) -> bool:
    """Fill the bad pixels so as to minimize the sum of the image's squared Laplacian.

    `values` is the flattened image, which is changed in place, and `bad` is the 2-D mask. The
    minimum is found by conjugate gradients. Unlike a mean of the neighbours, it follows the
    curvature of a star's peak. Returns False, and changes nothing, if a hole is deeper than
    _MAX_DEPTH.
    """
    holes = np.flatnonzero(bad)
    around_holes = _neighbours(holes, bad.shape)
    # Each pass reaches the bad pixels that touch a good pixel or one already reached.
    unreached = bad.ravel().copy()
    for _ in range(_MAX_DEPTH):
        unreached[holes] &= unreached[around_holes].all(axis=0)
    if unreached.any():
        return False
    cells = np.union1d(holes, around_holes)
    around_cells, laplacian = _neighbours(cells, bad.shape), np.zeros(values.size)

    def gradient(image: Array) -> Array:
        """Half the derivative of sum(Laplacian²) with respect to each bad pixel."""
        laplacian[cells] = image[around_cells].sum(axis=0) - 4 * image[cells]
        return np.asarray(laplacian[around_holes].sum(axis=0) - 4 * laplacian[holes])

    values[holes] = 0
    residual, direction = -gradient(values), np.zeros(values.size)
    unit = abs(residual).max() or 1.0  # Normalized, so that squares cannot overflow.
    direction[holes] = residual = residual / unit
    norm = residual @ residual
    while norm > 1e-24:  # Until the residual is about 1e-12 of its first size.
        change = gradient(direction)
        step = norm / (direction[holes] @ change)
        values[holes] += step * unit * direction[holes]
        residual = residual - step * change
        norm, before = residual @ residual, norm
        direction[holes] = residual + norm / before * direction[holes]
    return True


def _neighbours(cells: NDArray[np.intp], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """The flat indices of the four neighbours of N pixels, with shape (4, N).

    At the image's edge, a pixel takes the place of its own missing neighbour.
    """
    y, x = np.divmod(cells, shape[1])
    steps = [-1 * (x > 0), x < shape[1] - 1, -shape[1] * (y > 0), shape[1] * (y < shape[0] - 1)]
    return np.asarray(cells + np.array(steps))
