"""Stationary Gaussian noise on a grid of pixels."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import numpy.random  # Now: a fork in the middle of its lazy import would hang the child.
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core
from ._arguments import Array, ShapeLike, number
from ._pickles import reduce_noise

RngLike: TypeAlias = np.random.Generator | np.random.RandomState | np.random.SeedSequence | int
Use: TypeAlias = Literal["pad_with_noise", "draw", "whiten", "symmetrize"]
_USES = get_args(Use)  # Reordering these would change the noise that a seed gives.
# `unknown_noise` stores this and a message as the file's name. A real name is an absolute path.
_UNKNOWN_PREFIX = b"unknown: "
_read_correlation: Callable[[Path], Noise]  # See `set_correlation_reader`.


class Noise:
    """Stationary Gaussian noise: the covariance of two pixels depends only on their offset.

    Args:
        variance: The variance of one pixel.
        correlation: The correlation function, as a 2-D array with zero lag at [ny // 2, nx // 2].
            It is rescaled so that its zero lag is `variance`. If it is not quite symmetric or
            positive definite, the nearest valid function is used. By default the noise is white.

    Each `rng` is a NumPy `Generator` or `RandomState`, or a seed. The same seed gives independent
    random numbers to `draw`, `whiten`, `symmetrize` and `Stamp.pad_with_noise`.

    >>> stamp = Stamp(image, 0.03, noise=Noise(7e-6, correlation))
    """

    __slots__ = ("_core",)
    _core: _core.Noise

    def __init__(self, variance: float, correlation: ArrayLike | None = None) -> None:
        if correlation is None:
            self._core = _core.Noise(number(variance, "variance"))
        else:
            lags = arguments.pixels(correlation, "correlation")
            self._core = _core.Noise(number(variance, "variance"), lags)

    @property
    def variance(self) -> float:
        """The variance of one pixel."""
        return self._core.variance()

    def covariance(self, lags: int) -> Array:
        """The covariance at offsets up to `lags` pixels, indexed [lags + dy, lags + dx]."""
        return loaded(self._core).covariance(arguments.integer(lags, "lags"))

    def draw(self, shape: ShapeLike, rng: RngLike) -> Array:
        """A random image of this noise. It is not periodic: opposite edges are not neighbours."""
        return loaded(self._core).draw(arguments.shape(shape, "shape"), seed_from(rng, "draw"))

    def whiten(self, image: ArrayLike, rng: RngLike) -> tuple[Array, float]:
        """Add the least noise that makes the total white. `image` must already contain this noise.

        Returns a new image, and the variance of its total noise.
        """
        return loaded(self._core).whiten(arguments.pixels(image, "image"), seed_from(rng, "whiten"))

    def symmetrize(self, image: ArrayLike, rng: RngLike) -> tuple[Array, float]:
        """Add the least noise that makes the total's covariance the same after a 90-degree turn.

        `image` must already contain this noise. Returns a new image, and the variance of its total
        noise.
        """
        pixels = arguments.pixels(image, "image")
        return loaded(self._core).symmetrize(pixels, seed_from(rng, "symmetrize"))

    def __repr__(self) -> str:
        if file := self._core.file():
            return f"Noise({self.variance:g}, <the correlation in {os.fsdecode(file)}>)"
        ny, nx = self._core.correlation().shape
        correlation = "" if ny == nx == 1 else f", <{ny}x{nx} array>"
        return f"Noise({self.variance:g}{correlation})"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_noise(self)


def wrap_noise(core: _core.Noise) -> Noise:
    """The `Noise` that holds this C++ object."""
    noise = object.__new__(Noise)
    noise._core = core
    return noise


def core_noise(value: Noise | float) -> _core.Noise:
    """The C++ object for a `Noise`, or for white noise of a given variance."""
    if isinstance(value, Noise):
        return value._core
    if np.ndim(value) != 0:
        raise TypeError(
            "noise must be a Noise or one variance, not an array; "
            "for a correlation function, pass Noise(variance, correlation)"
        )
    return _core.Noise(number(value, "noise"))


def seed_from(rng: RngLike, use: Use = "pad_with_noise") -> int:
    """A 64-bit seed for the core's generator, which is several times quicker than NumPy's.

    A NumPy generator supplies its next number. A plain seed would restart the same sequence at
    every call, so each `use` takes a different number from that sequence.
    """
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**64, dtype=np.uint64))
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be a NumPy Generator or RandomState, or a seed that is a whole number from "
            f"0 up, not {rng!r}"
        ) from None
    advances = isinstance(rng, np.random.Generator | np.random.BitGenerator)  # Not a plain seed.
    count = 1 if advances else 1 + _USES.index(use)
    return int(generator.integers(2**64, size=count, dtype=np.uint64)[-1])


def noise_in_file(variance: float, path: str | os.PathLike[str]) -> Noise:
    """Noise whose correlation is the first image of a FITS file, which is read only when needed."""
    return wrap_noise(_core.Noise.in_file(variance, os.fsencode(os.path.abspath(path))))


def unknown_noise(cause: str) -> Noise:
    """A placeholder for noise that could not be described. Using it raises ValueError(cause)."""
    return wrap_noise(_core.Noise.in_file(1.0, _UNKNOWN_PREFIX + os.fsencode(cause)))


def set_correlation_reader(reader: Callable[[Path], Noise]) -> None:
    """Sets the function that reads a FITS file's correlation function, as noise of unit variance.

    `_files` calls this when it is imported. That package makes stamps and noises, so it depends on
    this module, and this module cannot import it in turn.
    """
    global _read_correlation
    _read_correlation = reader


def loaded(noise: _core.Noise) -> _core.Noise:
    """The same noise with its correlation function in memory, read from its file if need be."""
    if not (file := noise.file()):
        return noise
    if file.startswith(_UNKNOWN_PREFIX):
        raise ValueError(os.fsdecode(file.removeprefix(_UNKNOWN_PREFIX)))
    path = Path(os.fsdecode(file))
    try:
        return _read_correlation(path)._core.with_variance(noise.variance())
    except OSError as error:
        raise type(error)(
            f"the noise's correlation function cannot be read from {path}: {error.strerror}"
        ) from None
