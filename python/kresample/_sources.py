"""The profiles that others are made from: stamps and analytic PSFs."""

from __future__ import annotations

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core
from ._arguments import Array, PointLike, ShapeLike, number, numbers
from ._kernel import Kernel, core_k_kernel, core_kernel
from ._noise import Noise, RngLike, core_noise, loaded, seed_from
from ._profile import Profile, core_profile, is_array
from ._profiles.describe import describe_factor


class _Source(Profile):
    __slots__ = ()

    def _factor(self) -> _core.Factor:
        return core_profile(self, "the source").state()[3][0]

    def __repr__(self) -> str:
        return super().__repr__() if is_array(self) else describe_factor(self._factor())


class Stamp(_Source):
    """Samples and a real-space kernel: the paper's F(x).

    Args:
        array: Flux per pixel, indexed [y, x]. The stamp keeps a copy.
        scale: A pixel size, or a Jacobian J with sky = J (pixel - center).
        center: The 0-based pixel position (x, y) of the origin; by default the middle.
        x_kernel: Defines the profile between the samples.
        k_kernel: Finds the transform between DFT samples. "auto" meets the accuracy that is asked,
            "sinc" is exact and slow, and any other kernel follows the paper, ghosts and all.
        pad: The zero padding: by default the planner's choice with "auto", and otherwise 4.
        noise: A `Noise` or a variance: what the samples already hold. It changes no drawing.
    """

    __slots__ = ()

    def __init__(
        self,
        array: ArrayLike,
        scale: ArrayLike = 1.0,
        *,
        center: PointLike | None = None,
        x_kernel: str | Kernel = "quintic",
        k_kernel: str | Kernel = "auto",
        pad: float | None = None,
        noise: Noise | float | None = None,
    ) -> None:
        data = _core.StampData(
            arguments.pixels(array, "array", single=True),
            arguments.scale(scale),
            arguments.point(center, "center"),
            core_kernel(x_kernel, "x_kernel"),
            core_k_kernel(k_kernel, "k_kernel"),
            None if pad is None else number(pad, "pad"),
        )
        self._core = (
            _core.stamp(data) if noise is None else _core.noisy_stamp(data, core_noise(noise))
        )

    def pad_with_noise(self, shape: ShapeLike, rng: RngLike) -> Stamp:
        """A larger stamp with the same origin, and new noise of its kind around the old pixels.

        `rng` is a NumPy `Generator` or `RandomState`, or a seed.
        """
        noise = self._factor()[6]
        if noise is None:
            raise ValueError(
                "the stamp has no noise to pad with; make it with Stamp(..., noise=...)"
            )
        size = arguments.shape(shape, "shape")
        padded = object.__new__(Stamp)
        padded._core = _core.pad_with_noise(self._data(), loaded(noise), size, seed_from(rng))
        return padded

    def _data(self) -> _core.StampData:
        return cast(_core.StampData, self._factor()[0])

    @property
    def array(self) -> Array:
        """A read-only view of the samples."""
        view = self._data().array
        view.flags.writeable = False
        return view

    @property
    def scale(self) -> float | Array:
        """The pixel size, or the Jacobian if the pixels are not upright squares."""
        xx, xy, yx, yy = self._data().scale
        return xx if xx == yy > 0 and xy == yx == 0 else np.array([[xx, xy], [yx, yy]])

    @property
    def center(self) -> tuple[float, float]:
        """The 0-based pixel position (x, y) of the origin."""
        return self._data().center


class Gaussian(_Source):
    """A round Gaussian of unit flux."""

    __slots__ = ()

    def __init__(self, *, sigma: ArrayLike | None = None, fwhm: ArrayLike | None = None) -> None:
        if (sigma is None) == (fwhm is None):
            raise TypeError("Gaussian takes exactly one of sigma and fwhm")
        if fwhm is None:
            self._core = _core.gaussian(numbers(sigma, "sigma"))
        else:
            self._core = _core.gaussian_fwhm(numbers(fwhm, "fwhm"))


class Moffat(_Source):
    """(1 + r^2 / r0^2)^-beta with unit flux, not truncated. `beta` is above 1."""

    __slots__ = ()

    def __init__(self, *, beta: ArrayLike, fwhm: ArrayLike) -> None:
        self._core = _core.moffat(numbers(beta, "beta"), numbers(fwhm, "fwhm"))


class Kolmogorov(_Source):
    """A long exposure through Kolmogorov turbulence, with unit flux."""

    __slots__ = ()

    def __init__(self, *, fwhm: ArrayLike) -> None:
        self._core = _core.kolmogorov(numbers(fwhm, "fwhm"))


class Airy(_Source):
    """The unit-flux PSF of a round pupil, whose central obstruction is `obscuration` as wide."""

    __slots__ = ()

    def __init__(self, *, lam_over_diam: ArrayLike, obscuration: ArrayLike = 0.0) -> None:
        self._core = _core.airy(
            numbers(lam_over_diam, "lam_over_diam"), numbers(obscuration, "obscuration")
        )


class Pixel(_Source):
    """A box of unit flux: one pixel of a grid whose size or Jacobian is `scale`."""

    __slots__ = ()

    def __init__(self, scale: ArrayLike) -> None:
        self._core = _core.pixel(arguments.scales(scale))
