"""Small facts about pixel grids."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point, Shape
from .._sources import Stamp


def as_matrix(scale: ArrayLike) -> Array:
    """The Jacobian of a pixel size or a Jacobian."""
    return np.asarray(np.dot(scale, np.eye(2)))


def pixel_area(scale: ArrayLike) -> float:
    (xx, xy), (yx, yy) = as_matrix(scale).tolist()
    return float(abs(xx * yy - xy * yx))


def pixel_size(scale: ArrayLike) -> float:
    return float(np.sqrt(pixel_area(scale)))


def corners_of(shape: Shape, scale: ArrayLike, center: Point | None) -> Array:
    """Of an output image, on the sky."""
    ny, nx = shape
    pixels = np.array(list(itertools.product((-0.5, nx - 0.5), (-0.5, ny - 0.5))))
    return np.asarray((pixels - (center or ((nx - 1) / 2, (ny - 1) / 2))) @ as_matrix(scale).T)


def in_stamp(stamp: Stamp, lens: Array, shift: Point, points: Array) -> Array:
    """The x and the y in a stamp that land on these points, once it is lensed and shifted."""
    to_pixels = np.linalg.inv(lens @ as_matrix(stamp.scale))
    return np.asarray(to_pixels @ (points - shift).T + np.reshape(stamp.center, (2, 1)))


def is_same_grid(first: Array, second: Array) -> bool:
    """Whether two Jacobians differ at most by a flip or a quarter turn."""
    change = abs(np.linalg.solve(first, second))
    return any(np.allclose(change, grid, rtol=0, atol=1e-14) for grid in (np.eye(2), 1 - np.eye(2)))


def nearest_turn(matrix: Array) -> Array:
    """The rotation or flip that is left when any stretch is taken out."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
