"""An approximate WCS for one chip of a Piff model, fitted to the positions of its stars."""

from __future__ import annotations

import functools

import numpy as np

from ..._arguments import Array

_MAX_DEGREE = 3
# A leverage near 1 means that a single star determines some term, so the degree is too high.
_MAX_LEVERAGE = 1 - 1e-6


class ChipMap:
    """Polynomials from a chip's pixels (x, y) to Piff's field coordinates (u, v), in arcseconds.

    Each row of `stars` is x, y, u, v, du/dx, du/dy, dv/dx and dv/dy. The Jacobian has a fit of its
    own, and is not the derivative of the fit to (u, v): Piff's Jacobians refer to north at each
    star, while u and v refer to north at the telescope's pointing.
    """

    def __init__(self, stars: Array) -> None:
        self.stars = stars = np.asarray(stars)
        pixels, field, jacobians = stars[:, :2], stars[:, 2:4], stars[:, 4:]
        self._middle, self._half_range = (
            pixels.mean(axis=0),
            max(np.ptp(pixels, axis=0).max() / 2, 1),
        )
        # The mean Jacobian gives the linear part of (u, v), even if there is only one star.
        self._mean_jacobian = jacobians.mean(axis=0).reshape(2, 2)
        self._residual_coefficients = self._fit(pixels, field - self._linear(pixels))
        self._jacobian_coefficients = self._fit(pixels, jacobians)

    @functools.cached_property
    def false_shear(self) -> float:
        """The rms over the stars of the shear |g| between the fitted Jacobian and a star's own."""
        fitted, own = self.jacobian(*self.stars[:, :2].T), self.stars[:, 4:].reshape(-1, 2, 2)
        xx, xy, yx, yy = (np.linalg.pinv(fitted) @ own).reshape(-1, 4).T
        return float(np.sqrt(np.mean((xx - yy) ** 2 + (xy + yx) ** 2)) / 2)

    def field(self, x: Array, y: Array) -> Array:
        """The field coordinates (u, v) of pixel positions, along a new last axis."""
        pixels = np.stack([x, y], axis=-1)
        return (
            self._linear(pixels)
            + self._terms(pixels, len(self._residual_coefficients)) @ self._residual_coefficients
        )

    def jacobian(self, x: Array, y: Array) -> Array:
        """The fitted Jacobians at pixel positions, with shape (*x.shape, 2, 2)."""
        terms = self._terms(np.stack([x, y], axis=-1), len(self._jacobian_coefficients))
        return (terms @ self._jacobian_coefficients).reshape(*x.shape, 2, 2)

    def _linear(self, pixels: Array) -> Array:
        return np.asarray((pixels - self._middle) @ self._mean_jacobian.T)

    def _terms(self, pixels: Array, count: int) -> Array:
        """The first `count` of 1, x, y, x², xy, y², ..., with x and y scaled to about ±1."""
        powers = [(total - j, j) for total in range(_MAX_DEGREE + 1) for j in range(total + 1)]
        scaled = (pixels - self._middle) / self._half_range
        return np.asarray(np.prod(scaled[..., None, :] ** powers[:count], axis=-1))

    def _fit(self, pixels: Array, values: Array) -> Array:
        """The coefficients of a least-squares polynomial through `values` at the stars.

        The degree is the one with the least leave-one-out error, sum((residual / (1 - leverage))²).
        """
        best, least_error = values.mean(axis=0, keepdims=True), np.inf
        for degree in range(_MAX_DEGREE + 1):
            terms = self._terms(pixels, (degree + 1) * (degree + 2) // 2)
            inverse = np.linalg.pinv(terms)
            # A star's leverage is the weight of its own value in the fit at its position.
            leverage = np.einsum("ij,ji->i", terms, inverse)
            if leverage.max() > _MAX_LEVERAGE or np.linalg.cond(terms) > 1 / (1 - _MAX_LEVERAGE):
                break
            coefficients = inverse @ values
            error = np.sum(((values - terms @ coefficients) / (1 - leverage[:, None])) ** 2)
            if error < least_error:
                best, least_error = coefficients, error
        return np.asarray(best)
