"""The interpolation kernels of Bernstein & Gruen (2014), and the theory of their errors."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core


class Kernel:
    """An interpolation kernel K(x): even, 1 at x = 0, and 0 at the other integers.

    Samples a[j] are interpolated as sum over j of a[j] K(x - j). K~(u) is the Fourier transform of
    K. The methods take and return numbers or arrays.

    Args:
        name: nearest, linear, cubic, quintic, sinc, lanczosN or lanczosN-raw, with N from 2 to 32,
            in any letter case. lanczosN is corrected to conserve a constant background, and
            lanczosN-raw is not.

    >>> Kernel("quintic").max_error(pad=4)
    """

    __slots__ = ("_core",)

    def __init__(self, name: str | Kernel) -> None:
        self._core: _core.Kernel = core_kernel(name, "name")

    @property
    def name(self) -> str:
        """The kernel's name, in lower case."""
        return self._core.name

    @property
    def points(self) -> float:
        """How many samples one interpolation sums, per axis. Infinite for sinc."""
        points = self._core.points
        return points if math.isinf(points) else int(points)

    def __call__(self, x: ArrayLike) -> Any:
        """K(x), with x in samples."""
        return self._core.value(arguments.doubles(x, "x"))

    def fourier(self, u: ArrayLike) -> Any:
        """The transform K~(u), with u in cycles per sample."""
        return self._core.fourier(arguments.doubles(u, "u"))

    def error(self, nu: ArrayLike, t: ArrayLike) -> Any:
        """E(nu, t): the complex relative error of interpolating a wave to the position t.

        The wave exp(2 pi i nu j) is sampled at the integers j, so
        E = sum over j of K(j - t) exp(2 pi i nu (j - t)) - 1.
        """
        nus, ts = arguments.doubles(nu, "nu"), arguments.doubles(t, "t")
        try:
            np.broadcast_shapes(nus.shape, ts.shape)
        except ValueError:
            raise ValueError(
                f"nu and t must broadcast, but have shapes {nus.shape} and {ts.shape}"
            ) from None
        return self._core.error(nus, ts)

    def background_error(self, t: ArrayLike) -> Any:
        """E(0, t): the relative error of a constant background shifted by t samples."""
        return self._core.background_error(arguments.doubles(t, "t"))

    def multiplicative_error(self, nu: ArrayLike) -> Any:
        """E0(nu) = 1 - K~(nu).

        Interpolating a DFT of size N with K multiplies the image at x by 1 - E0(x / N).
        """
        return self._core.multiplicative_error(arguments.doubles(nu, "nu"))

    def ghost(self, nu: ArrayLike, order: int = 1) -> Any:
        """K~(order + nu), the relative amplitude of a ghost.

        Interpolating a DFT of size N with K copies the image at x = nu N to x + order N.
        """
        return self._core.ghost(arguments.doubles(nu, "nu"), arguments.integer(order, "order"))

    def max_error(self, pad: ArrayLike) -> Any:
        """The largest of |E0| and the first ghosts, over a stamp zero-padded `pad` times."""
        return self._core.max_error(arguments.doubles(pad, "pad"))

    def u_max(self, threshold: float = 1e-3) -> float:
        """The largest u at which |K~(u)| exceeds `threshold`."""
        return self._core.u_max(arguments.number(threshold, "threshold"))

    def __eq__(self, other: object) -> bool:
        return self.name == other.name if isinstance(other, Kernel) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        return f"Kernel({self.name!r})"

    def __reduce__(self) -> tuple[type[Kernel], tuple[str]]:
        return Kernel, (self.name,)


def kernel(name: str | Kernel) -> Kernel:
    """The `Kernel` of this name."""
    return Kernel(name)


_parse = functools.lru_cache(maxsize=256)(_core.Kernel)


def core_kernel(value: str | Kernel, argument: str) -> _core.Kernel:
    """The C++ kernel for a name or a `Kernel`. Errors name the `argument`."""
    if isinstance(value, str):
        # The core quotes an unknown name in its error, so any odd characters are escaped.
        return _parse(
            value if value.isalnum() and value.isascii() else ascii(str(value))[1:-1], argument
        )
    if isinstance(value, Kernel):
        return value._core
    raise TypeError(f"{argument} must be a kernel's name or a Kernel, not {value!r}")


def core_k_kernel(value: str | Kernel, argument: str) -> _core.Kernel | None:
    """As `core_kernel`, but "auto" is allowed too, and gives None."""
    if isinstance(value, str) and value.lower() == "auto":
        return None
    return core_kernel(value, f"{argument}, unless 'auto'")
