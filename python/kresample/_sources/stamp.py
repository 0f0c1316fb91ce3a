"""An image as a continuous profile."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Point, Shape, ShapeLike, numbers
from .._display.describe import describe_factor
from .._kernel import Kernel, core_k_kernel, core_kernel
from .._noise import Noise, RngLike, core_noise, loaded, seed_from
from .._profile import Core, Profile, core_profile, is_array


def _one_or_each(make: Callable[..., _core.Profile], *values: Any) -> Core:
    """`make(*values)`, or an array of it over the rows of those values that are arrays."""
    lengths = {len(value) for value in values if type(value) is np.ndarray}
    if not lengths:
        return make(*values)
    if len(lengths) > 1:
        raise ValueError(f"arrays must be of one length, not {min(lengths)} and {max(lengths)}")

    def row(value: Any, i: int) -> Any:
        if type(value) is not np.ndarray:
            return value
        return value[i].ravel().tolist() if value.ndim > 1 else float(value[i])

    made = np.empty(lengths.pop(), object)
    for i in range(len(made)):
        try:
            made[i] = make(*(row(value, i) for value in values))
        except ValueError as error:
            raise ValueError(f"profile {i}: {error}") from None
    return _core.stack(made)


def _noises(noise: Any) -> Any:
    if np.ndim(noise) > 1:
        core_noise(noise)  # Its error says what to do with a correlation function.
    return noise if isinstance(noise, Noise) else numbers(noise, "noise")


def _core_stamp(data: _core.StampData, noise: Noise | float | None) -> _core.Profile:
    return _core.stamp(data) if noise is None else _core.noisy_stamp(data, core_noise(noise))


class Stamp(Profile):
    """Samples and a real-space kernel: the paper's F(x).

    Args:
        array: Flux per pixel, indexed [y, x]. The stamp keeps a copy.
        scale: A pixel size, or a Jacobian J with sky = J (pixel - center).
        center: The 0-based pixel position (x, y) of the origin; by default the middle.
        x_kernel: Defines the profile between the samples. By default "quintic"; or, with a finite
            `cutoff`, "sinc", which interpolates a band-limited image exactly.
        k_kernel: Finds the transform between DFT samples. "auto" meets the accuracy that is asked,
            "sinc" is exact and slow, and any other kernel follows the paper, ghosts and all.
        pad: The zero padding: by default the planner's choice with "auto", and otherwise 4.
        noise: A `Noise` or a variance: what the samples already hold. It changes no drawing.
        cutoff: The frequency, in cycles per unit length, beyond which the true transform is zero:
            D / lambda for an optical PSF. The transform is multiplied by
            erfc((|u| / cutoff - 1.1) / 0.025) / 2, and so is a profile that it is removed from.
            By default there is none, except for the target PSF of a deconvolved image. There it is
            measured from the samples, unless you pass `inf`.
        holds_pixel: Whether the image already includes the output's pixel, for a drawing that
            leaves `pixel` out. By default it does if its pixels are at least half as wide as the
            output's. If they are finer and it matters, such a drawing is a `TypeError`.

    N scales, centres, pads, variances or cutoffs give an array of N stamps, each with a copy of the
    samples.
    """

    __slots__ = ()

    def __init__(
        self,
        array: ArrayLike,
        scale: ArrayLike = 1.0,
        *,
        center: ArrayLike | None = None,
        x_kernel: str | Kernel | None = None,
        k_kernel: str | Kernel = "auto",
        pad: ArrayLike | None = None,
        noise: Noise | ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        holds_pixel: bool | None = None,
    ) -> None:
        samples = arguments.pixels(array, "array", single=True)
        kernels = (
            None if x_kernel is None else core_kernel(x_kernel, "x_kernel"),
            core_k_kernel(k_kernel, "k_kernel"),
        )
        holds = arguments.optional_flag(holds_pixel, "holds_pixel")

        def make(scale: Any, center: Any, pad: Any, noise: Any, cutoff: Any) -> _core.Profile:
            data = _core.StampData(samples, scale, center, *kernels, pad, cutoff, holds, None)
            return _core_stamp(data, noise)

        self._core = _one_or_each(
            make,
            arguments.scales(scale),
            None if center is None else arguments.points(center, "center"),
            None if pad is None else numbers(pad, "pad"),
            None if noise is None else _noises(noise),
            None if cutoff is None else numbers(cutoff, "cutoff"),
        )

    def pad_with_noise(self, shape: ShapeLike, rng: RngLike) -> Stamp:
        """A larger stamp with the same origin, and new noise of its kind around the old pixels.

        The padding counts in neither `flux` nor `centroid`. `rng` is a NumPy `Generator` or
        `RandomState`, or a seed.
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

    def __repr__(self) -> str:
        return super().__repr__() if is_array(self) else describe_factor(self._factor())

    def _factor(self) -> _core.Factor:
        return core_profile(self, "the source").state()[3][0]

    def _data(self) -> _core.StampData:
        return cast(_core.StampData, self._factor()[0])

    @property
    def array(self) -> Array:
        """A read-only view of the samples."""
        if is_array(self):
            return np.array([stamp.array for stamp in self])
        view = self._data().array
        view.flags.writeable = False
        return view

    @property
    def scale(self) -> float | Array:
        """The pixel size, or the Jacobian if the pixels are not upright squares."""
        if is_array(self):
            scales = [stamp.scale for stamp in self]
            if any(map(np.ndim, scales)):
                scales = [np.dot(scale, np.eye(2)) for scale in scales]
            return np.array(scales)
        xx, xy, yx, yy = self._data().scale
        return xx if xx == yy > 0 and xy == yx == 0 else np.array([[xx, xy], [yx, yy]])

    @property
    def center(self) -> Any:
        """The 0-based pixel position (x, y) of the origin."""
        return np.array([stamp.center for stamp in self]) if is_array(self) else self._data().center

    @property
    def cutoff(self) -> float | Array | None:
        """The `cutoff` that it was given. With none, None, or NaN in an array."""
        if is_array(self):
            return np.array([stamp.cutoff for stamp in self], float)
        return self._data().cutoff

    @property
    def holds_pixel(self) -> bool | None:
        """Whether it includes the output's pixel, or None if its pixels' size is to decide."""
        return (self[0] if is_array(self) else self)._data().holds_pixel


def padded_stamp(
    array: ArrayLike,
    unpadded: tuple[int, int, Shape],
    scale: ArrayLike,
    center: Point,
    x_kernel: str,
    noise: Noise | None,
) -> Stamp:
    """A stamp whose image is the part (left, bottom, shape) of `array`. The rest is padding."""
    samples = arguments.pixels(array, "array", single=True)
    kernel = core_kernel(x_kernel, "x_kernel")
    part = None if unpadded[2] == samples.shape else unpadded
    data = _core.StampData(
        samples, arguments.scale(scale), center, kernel, None, None, None, None, part
    )
    stamp = object.__new__(Stamp)
    stamp._core = _core_stamp(data, noise)
    return stamp
