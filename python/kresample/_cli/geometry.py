"""Small facts about pixel grids."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array


def as_matrix(scale: ArrayLike) -> Array:
    """The Jacobian of a pixel size or a Jacobian."""
    return np.asarray(np.dot(scale, np.eye(2)))


def pixel_area(scale: ArrayLike) -> float:
    (xx, xy), (yx, yy) = as_matrix(scale).tolist()
    return float(abs(xx * yy - xy * yx))


def pixel_size(scale: ArrayLike) -> float:
    return float(np.sqrt(pixel_area(scale)))


def nearest_turn(matrix: Array) -> Array:
    """The rotation or flip that is left when any stretch is taken out."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
