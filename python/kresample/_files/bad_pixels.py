"""Replaces the pixels that hold no value."""

from __future__ import annotations

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, number
from .remedies import Unsettled

Fill: TypeAlias = float | Literal["interpolate"]

_DEEPEST = 12  # Steps from a bad pixel to a good one, beyond which an interpolation is a guess.


def checked_fill(fill: Any) -> Fill | None:
    if fill is None:
        return None
    if isinstance(fill, str):
        if fill.strip().lower() == "interpolate":
            return "interpolate"
    elif math.isfinite(value := number(fill, "fill")):
        return value
    raise ValueError(f"fill must be a finite number or 'interpolate', not {fill!r}")


def mend(pixels: Array, fill: Fill | None, where: str, corner: tuple[int, int]) -> None:
    """`corner` is the (x, y) of the first pixel in the file's image, for messages."""
    bad = ~np.isfinite(pixels)
    if not bad.any():
        return
    if fill is None:
        y, x = divmod(int(bad.argmax()), bad.shape[1])
        count = np.count_nonzero(bad)
        raise Unsettled(
            f"{where}: the image has {count} bad {'pixel' if count == 1 else 'pixels'} (NaN, "
            f"infinite or BLANK), the first at [y, x] = [{y + corner[1]}, {x + corner[0]}]",
            "fill",
            "with a number or 'interpolate'",
        )
    if fill != "interpolate":
        pixels[bad] = fill
    elif not _interpolate(pixels.reshape(-1), bad):
        raise Unsettled(
            f"{where} has a patch of bad pixels that is too wide to interpolate",
            "fill",
            "with a number",
        )


def _interpolate(values: Array, bad: NDArray[np.bool_]) -> bool:
    """The smoothest surface: it has the least sum of squared Laplacians, by conjugate gradients.

    Unlike a mean of the neighbours, it follows the curve of a star's peak.
    """
    holes = np.flatnonzero(bad)
    around_holes = _neighbours(holes, bad.shape)
    unreached = bad.ravel().copy()
    for _ in range(_DEEPEST):
        unreached[holes] &= unreached[around_holes].all(axis=0)
    if unreached.any():
        return False
    cells = np.union1d(holes, around_holes)
    around_cells, laplacian = _neighbours(cells, bad.shape), np.zeros(values.size)

    def gradient(image: Array) -> Array:
        laplacian[cells] = image[around_cells].sum(axis=0) - 4 * image[cells]
        return np.asarray(laplacian[around_holes].sum(axis=0) - 4 * laplacian[holes])

    values[holes] = 0
    residual, direction = -gradient(values), np.zeros(values.size)
    unit = abs(residual).max() or 1.0  # Keeps the squares within range.
    direction[holes] = residual = residual / unit
    norm = residual @ residual
    while norm > 1e-24:
        change = gradient(direction)
        step = norm / (direction[holes] @ change)
        values[holes] += step * unit * direction[holes]
        residual = residual - step * change
        norm, before = residual @ residual, norm
        direction[holes] = residual + norm / before * direction[holes]
    return True


def _neighbours(cells: NDArray[np.intp], shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Four for each cell. At an edge, the cell stands in for the one that is missing."""
    y, x = np.divmod(cells, shape[1])
    steps = [-1 * (x > 0), x < shape[1] - 1, -shape[1] * (y > 0), shape[1] * (y < shape[0] - 1)]
    return np.asarray(cells + np.array(steps))
