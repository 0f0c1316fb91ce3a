"""Geometry of pixel grids. A `scale` is a pixel size or a 2x2 Jacobian, in arcseconds."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point, Shape
from .._sources import Stamp


def as_matrix(scale: ArrayLike) -> Array:
    """The scale as a 2x2 Jacobian. A pixel size s gives s times the identity."""
    return np.asarray(np.dot(scale, np.eye(2)))


def pixel_area(scale: ArrayLike) -> float:
    """|det J| for the scale's Jacobian J, in square arcseconds."""
    (xx, xy), (yx, yy) = as_matrix(scale).tolist()
    return float(abs(xx * yy - xy * yx))


def pixel_size(scale: ArrayLike) -> float:
    """The side of a square with the pixel's area."""
    return float(np.sqrt(pixel_area(scale)))


def output_corners(shape: Shape, scale: ArrayLike, center: Point | None) -> Array:
    """The four outer corners of an output image, as rows of (x, y) in arcseconds.

    `center` is the 0-based pixel position of the origin, or None for the middle of the image.
    """
    ny, nx = shape
    pixels = np.array(list(itertools.product((-0.5, nx - 0.5), (-0.5, ny - 0.5))))
    return np.asarray((pixels - (center or ((nx - 1) / 2, (ny - 1) / 2))) @ as_matrix(scale).T)


def sky_to_stamp(stamp: Stamp, lens: Array, shift: Point, points: Array) -> Array:
    """The pixel positions in a stamp that lensing and then shifting move to the given points.

    `lens` is the 2x2 lensing matrix. `points` has shape (N, 2), in arcseconds. The result has shape
    (2, N): 0-based x, then y.
    """
    to_pixels = np.linalg.inv(lens @ as_matrix(stamp.scale))
    return np.asarray(to_pixels @ (points - shift).T + np.reshape(stamp.center, (2, 1)))


def is_same_grid(first: Array, second: Array) -> bool:
    """Whether two Jacobians differ at most by a flip or a rotation by a multiple of 90 degrees."""
    # Up to signs, first⁻¹ second must be the identity, or 1 - identity, which swaps the axes.
    change = abs(np.linalg.solve(first, second))
    return any(np.allclose(change, grid, rtol=0, atol=1e-14) for grid in (np.eye(2), 1 - np.eye(2)))


def nearest_rotation(matrix: Array) -> Array:
    """The orthogonal factor of the polar decomposition: the nearest rotation or reflection."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
