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


def _make_one_or_array(make: Callable[..., _core.Profile], *values: Any) -> Core:
    """`make(*values)`; or, if any values are NumPy arrays of N rows, an array of N profiles.

    Profile i is made from row i of each array, and from the other values as they are.
    """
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


def _noise_or_variances(noise: Any) -> Any:
    """The argument `noise` as a `Noise`, one variance, or a variance for each stamp."""
    if np.ndim(noise) > 1:
        core_noise(noise)  # Raises an error that says how to pass a correlation function.
    return noise if isinstance(noise, Noise) else numbers(noise, "noise")


def _core_stamp(data: _core.StampData, noise: Noise | float | None) -> _core.Profile:
    return _core.stamp(data) if noise is None else _core.noisy_stamp(data, core_noise(noise))


class Stamp(Profile):
    """An image, interpolated between its pixels to make a continuous profile.

    In pixel units the profile is F(x, y) = sum over i, j of array[j, i] K(x - i) K(y - j), where K
    is `x_kernel`. The profile's origin is at the position `center` of these pixels.

    Args:
        array: Flux per pixel, indexed [y, x]. The stamp keeps a copy.
        scale: A pixel size, or a Jacobian J with sky = J (pixel - center).
        center: The 0-based pixel position (x, y) of the origin; by default the array's middle.
        x_kernel: The interpolation kernel in real space. The default is "quintic". With a finite
            `cutoff` it is "sinc", which interpolates a band-limited image exactly.
        k_kernel: The kernel that interpolates the stamp's DFT in Fourier space. "auto" meets the
            requested accuracy, and "sinc" is exact and slow. Any other kernel follows Bernstein &
            Gruen (2014), and leaves the ghost images that they describe.
        pad: The factor by which the array is zero-padded before its DFT. By default it is chosen
            for each drawing with "auto", and is 4 with any other `k_kernel`.
        noise: The noise that the samples already contain, as a `Noise` or a variance. It changes no
            drawing, and is used by `Profile.noise` and `pad_with_noise`.
        cutoff: The frequency, in cycles per unit length, beyond which the true transform is zero: D
            / lambda for an optical PSF. The transform is multiplied by erfc((|u| / cutoff - 1.1) /
            0.025) / 2, and so is that of any profile from which this stamp is deconvolved. By
            default there is no cutoff, unless the stamp is the new PSF of a deconvolved image. Its
            cutoff is then measured from the samples; pass `inf` to stop that.
        holds_pixel: Whether the image already includes the output's pixel response. This decides a
            drawing that leaves `pixel` out. The default is True if the stamp's pixels are at least
            half as wide as the output's. If they are finer and the answer matters, such a drawing
            raises a `TypeError`.

    N scales, centres, pads, variances or cutoffs give an array of N stamps, each with a copy of the
    samples.

    >>> galaxy = Stamp(image, 0.03).deconvolve(Stamp(psf_image, 0.03).with_flux(1))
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
            # The last argument is `unpadded`: None, since no part of the samples is padding.
            data = _core.StampData(samples, scale, center, *kernels, pad, cutoff, holds, None)
            return _core_stamp(data, noise)

        self._core = _make_one_or_array(
            make,
            arguments.scales(scale),
            None if center is None else arguments.points(center, "center"),
            None if pad is None else numbers(pad, "pad"),
            None if noise is None else _noise_or_variances(noise),
            None if cutoff is None else numbers(cutoff, "cutoff"),
        )

    def pad_with_noise(self, shape: ShapeLike, rng: RngLike) -> Stamp:
        """A larger stamp, with the old pixels surrounded by new noise of the same statistics.

        The origin stays where it was, and the padding counts in neither `flux` nor `centroid`.
        `rng` is a NumPy `Generator` or `RandomState`, or a seed.
        """
        noise = self._factor()[6]  # The noise in the samples, or None.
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
        """The stamp as (data, map, divides, floor, band_limit, fade, noise, ...).

        A profile's state is (flux, amplitude, shift, factors), and a stamp has one factor.
        """
        return core_profile(self, "the source").state()[3][0]

    def _data(self) -> _core.StampData:
        """The C++ object that holds the samples and the options."""
        return cast(_core.StampData, self._factor()[0])

    @property
    def array(self) -> Array:
        """A read-only view of the samples; for an array of stamps, a copy."""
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
        """The `cutoff` that was given. If none was, None, or NaN within an array."""
        if is_array(self):
            return np.array([stamp.cutoff for stamp in self], float)
        return self._data().cutoff

    @property
    def holds_pixel(self) -> bool | None:
        """The `holds_pixel` that was given. None means that the size of the pixels decides."""
        return (self[0] if is_array(self) else self)._data().holds_pixel


def padded_stamp(
    array: ArrayLike,
    unpadded: tuple[int, int, Shape],
    scale: ArrayLike,
    center: Point,
    x_kernel: str,
    noise: Noise | None,
) -> Stamp:
    """A stamp from an `array` that is already padded with noise.

    `unpadded` is (left, bottom, shape) of the real image within `array`. Only that part counts in
    the flux and the centroid.
    """
    samples = arguments.pixels(array, "array", single=True)
    kernel = core_kernel(x_kernel, "x_kernel")
    part = None if unpadded[2] == samples.shape else unpadded
    # The four Nones leave k_kernel, pad, cutoff and holds_pixel at their defaults.
    data = _core.StampData(
        samples, arguments.scale(scale), center, kernel, None, None, None, None, part
    )
    stamp = object.__new__(Stamp)
    stamp._core = _core_stamp(data, noise)
    return stamp
