"""A PSF whose samples are polynomials in the position, and perhaps in other variables."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Array, numbers
from ..._pickles import portable
from ..._profile import Profile, stack
from ..._sources import Stamp


class Variable(NamedTuple):
    """A variable of a PSF model. The polynomial is in (value - zero) / scale."""

    name: str
    zero: float
    scale: float


def keyword_of(written: str) -> str:
    """A variable's name in the form that is matched to keyword arguments, as in MAG_AUTO.

    PSFEx marks header keywords with a colon, which is dropped. Only ":X" and ":Y" keep it, to tell
    them from the position.
    """
    name = written.upper().replace("-", "_")
    return name if name in (":X", ":Y") else name.lstrip(":")


def checked_values(where: str, given: dict[str, ArrayLike], needed: set[str]) -> dict[str, Array]:
    """Validate the arguments of `at`, and broadcast them to one shape: () or (N,).

    The names in `given` must be exactly those in `needed`, after `keyword_of`. `where` names the
    model in errors.
    """
    values = {keyword_of(name): numbers(value, name) for name, value in given.items()}
    if set(values) != needed or len(values) < len(given):
        raise ValueError(
            f"{where} needs values of {', '.join(sorted(needed))}, "
            f"but was given {', '.join(sorted(map(keyword_of, given)))}"
        )
    lengths = {}
    for name, value in zip(given, values.values(), strict=True):
        if isinstance(value, float):
            if not math.isfinite(value):
                raise ValueError(f"{name} must be finite, not {value}")
        elif (bad := ~np.isfinite(value)).any():
            raise ValueError(f"{name} must be finite, not {value[bad][0]}, at index {bad.argmax()}")
        else:
            lengths[name] = len(value)
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"arrays must be of one length, but {found}")
    shape = tuple(set(lengths.values()))
    return {name: np.full(shape, value) for name, value in values.items()}


class PolynomialPsf:
    """PSF = Σ_i planes[i] × Π_j t_j ^ powers[i][j], where t_j is the scaled `variables[j]`.

    `planes` has shape (terms, ny, nx), and `sampling` is the size of its pixels. `kernel`
    interpolates between those pixels. With `unit_flux`, each PSF is normalized. `where` names the
    file in messages.
    """

    def __init__(
        self,
        where: str,
        planes: Array,
        sampling: float,
        variables: list[tuple[str, float, float]],
        powers: list[tuple[int, ...]],
        kernel: str = "lanczos3",
        unit_flux: bool = True,
    ) -> None:
        self.where, self.planes, self._sampling = where, np.asarray(planes), sampling
        self._variables = [Variable(*variable) for variable in variables]
        self._powers, self._kernel, self.unit_flux = powers, kernel, unit_flux
        self._exponents = np.array(powers, float).T
        self.keywords = [keyword_of(variable.name) for variable in self._variables]

    def state(self) -> tuple[Any, ...]:
        """The constructor's arguments, for a pickle that any version of NumPy can read."""
        variables = [tuple(variable) for variable in self._variables]
        planes = portable(self.planes)
        polynomial = planes, self._sampling, variables, self._powers
        return self.where, *polynomial, self._kernel, self.unit_flux

    def varying(self) -> dict[str, Variable]:
        """The variables that have a nonzero exponent in some term, by keyword."""
        used = zip(self.keywords, self._variables, self._exponents, strict=True)
        return {name: variable for name, variable, exponents in used if exponents.any()}

    def at(self, values: dict[str, Array]) -> Profile:
        """The PSF as a `Stamp` for scalar values, or as an array of profiles for arrays.

        `values` must have X, Y and each of `keywords`, all of one shape.
        """
        x, y = values["X"], values["Y"]
        weights = np.ones((*x.shape, len(self._powers)))
        with np.errstate(all="ignore"):
            for name, (_, zero, scale), exponents in zip(
                self.keywords, self._variables, self._exponents, strict=True
            ):
                weights *= ((values[name] - zero) / scale)[..., None] ** exponents
            if x.ndim == 0:
                samples = (weights[:, None, None] * self.planes).sum(axis=0)
                flux = np.array(samples.sum())
            else:
                flux = weights @ self.planes.sum(axis=(1, 2))
        if (bad := ~(np.isfinite(flux) & ((flux > 0) | (not self.unit_flux)))).any():
            first = bad.argmax()
            raise ValueError(
                f"{self.where} gives a flux of {flux.flat[first]:g} at ({x.flat[first]}, "
                f"{y.flat[first]}){f', index {first}' if x.ndim else ''}; "
                "check that the position is on the chip"
            )
        norm = flux if self.unit_flux else np.ones_like(flux)
        if x.ndim == 0:
            return self.stamp(samples / norm)
        # weights @ planes: one weighted sum of the planes for each position.
        return self._stacked.__rmatmul__(weights / norm[:, None])

    def describe(self) -> str:
        terms, ny, nx = self.planes.shape
        return f"{self.where}: {terms} planes of {ny}x{nx}"

    def stamp(self, samples: Array) -> Stamp:
        """A `Stamp` of these samples. PSFEx and Piff both put the origin at pixel n // 2."""
        ny, nx = samples.shape
        middle = (nx // 2, ny // 2)
        return Stamp(
            samples, self._sampling, center=middle, x_kernel=self._kernel, holds_pixel=True
        )

    @functools.cached_property
    def _stacked(self) -> Profile:
        """The planes as an array of profiles, which arrays of PSFs share."""
        return stack(map(self.stamp, self.planes))
