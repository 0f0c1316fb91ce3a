"""Where a chip's pixels lie in the field, as far as its stars tell."""

from __future__ import annotations

import functools

import numpy as np

from ..._arguments import Array

_HIGHEST_DEGREE = 3
# A star that weighs more than this in its own fitted value is all that holds some term.
_MOST_LEVERAGE = 1 - 1e-6


class ChipMap:
    """Each row of `stars` is x, y, u, v, du/dx, du/dy, dv/dx and dv/dy.

    The Jacobians are fitted apart from u and v: they have north at the star, not at the pointing.
    """

    def __init__(self, stars: Array) -> None:
        self.stars = stars = np.asarray(stars)
        pixels, field, jacobians = stars[:, :2], stars[:, 2:4], stars[:, 4:]
        self._middle, self._reach = pixels.mean(axis=0), max(np.ptp(pixels, axis=0).max() / 2, 1)
        self._slope = jacobians.mean(axis=0).reshape(2, 2)  # It serves however few the stars are.
        self._bending = self._fit(pixels, field - self._linear(pixels))
        self._jacobian = self._fit(pixels, jacobians)

    @functools.cached_property
    def false_shear(self) -> float:
        """The rms over the stars of the shear |g| between the fitted Jacobian and a star's own."""
        fitted, own = self.jacobian(*self.stars[:, :2].T), self.stars[:, 4:].reshape(-1, 2, 2)
        xx, xy, yx, yy = (np.linalg.pinv(fitted) @ own).reshape(-1, 4).T
        return float(np.sqrt(np.mean((xx - yy) ** 2 + (xy + yx) ** 2)) / 2)

    def field(self, x: Array, y: Array) -> Array:
        """u and v, along the last axis."""
        pixels = np.stack([x, y], axis=-1)
        return self._linear(pixels) + self._terms(pixels, len(self._bending)) @ self._bending

    def jacobian(self, x: Array, y: Array) -> Array:
        terms = self._terms(np.stack([x, y], axis=-1), len(self._jacobian))
        return (terms @ self._jacobian).reshape(*x.shape, 2, 2)

    def _linear(self, pixels: Array) -> Array:
        return np.asarray((pixels - self._middle) @ self._slope.T)

    def _terms(self, pixels: Array, count: int) -> Array:
        """The first of 1, x, y, x^2, x y and so on."""
        powers = [(total - j, j) for total in range(_HIGHEST_DEGREE + 1) for j in range(total + 1)]
        scaled = (pixels - self._middle) / self._reach
        return np.asarray(np.prod(scaled[..., None, :] ** powers[:count], axis=-1))

    def _fit(self, pixels: Array, values: Array) -> Array:
        """The polynomial of the degree that best predicts each star from the others."""
        best, least = values.mean(axis=0, keepdims=True), np.inf
        for degree in range(_HIGHEST_DEGREE + 1):
            terms = self._terms(pixels, (degree + 1) * (degree + 2) // 2)
            inverse = np.linalg.pinv(terms)
            leverage = np.einsum("ij,ji->i", terms, inverse)
            if leverage.max() > _MOST_LEVERAGE or np.linalg.cond(terms) > 1 / (1 - _MOST_LEVERAGE):
                break
            found = inverse @ values
            error = np.sum(((values - terms @ found) / (1 - leverage[:, None])) ** 2)
            if error < least:
                best, least = found, error
        return np.asarray(best)
