"""Metacalibration: an image, sheared a little each way under a slightly wider PSF."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core
from ._arguments import Array, PointLike, number
from ._plan import issue_warnings
from ._profile import Profile
from ._sources import Stamp


@dataclasses.dataclass(frozen=True, eq=False)
class MetacalResult:
    """What `metacal` returns."""

    images: dict[str, Array]
    """The keys are noshear, 1p, 1m, 2p and 2m. Each is on the input's grid."""
    psf: Array
    """The PSF of those images: the dilated target, on the grid of the input's PSF."""


def _as_image(psf: Profile) -> tuple[Array, Array, tuple[float, float]]:
    """The pixels, Jacobian and centre of a stamp, with what has been done to it."""
    flux, _, shift, factors = psf._core.state()
    if (
        len(factors) != 1
        or not isinstance(stamp := factors[0][0], _core.StampData)
        or factors[0][2]
    ):
        raise TypeError("psf must be an image or one Stamp; draw this profile first")
    jacobian = np.reshape(factors[0][1], (2, 2)) @ np.reshape(stamp.scale, (2, 2))
    x, y = np.subtract(stamp.center, np.linalg.solve(jacobian, shift))
    own_flux = _core.stamp(stamp).flux()
    return stamp.array * (flux / own_flux if own_flux else 1), jacobian, (x, y)


def metacal(
    image: ArrayLike,
    psf: ArrayLike | Profile,
    scale: ArrayLike,
    *,
    target: Profile | ArrayLike | None = None,
    step: float = 0.01,
    noise: ArrayLike | None = None,
    psf_scale: ArrayLike | None = None,
    center: PointLike | None = None,
    floor: float = 1e-6,
    accuracy: float = 1e-5,
    threads: int | None = None,
) -> MetacalResult:
    """Remove the PSF, shear by `step` each way in g1 and g2 on the sky, and apply a target PSF.

    Args:
        image: The galaxy. It and the PSF are interpolated with Lanczos-15.
        psf: An image of its PSF, pixel included. A `Stamp`, transformed or not, brings its own
            scale and centre.
        scale: The image's pixel size or Jacobian.
        target: The new PSF, pixel included: a profile, or an image on the PSF's scale, with the
            PSF's centre if it has its shape. By default a round Gaussian a little wider than
            `psf`, with its flux. Every target is dilated by 1 + 2 `step`.
        step: The shear.
        noise: A noise image like the input's. Its turned and sheared copy is added to each result,
            which makes the noise isotropic and doubles its variance.
        psf_scale: The pixel size or Jacobian of a `psf` array, if it is not `scale`.
        center: The pixel position (x, y) that the shears leave in place; by default the middle.
        floor: As for `Profile.deconvolve`. A noisy image is often much faster with 1e-3.
        accuracy: As for `Profile.draw`.
        threads: As for `Profile.draw`.
    """
    psf_center = None
    if isinstance(psf, Profile):
        if psf_scale is not None:
            raise TypeError("psf_scale must be left out when psf is a Stamp, which has its own")
        psf, psf_scale, psf_center = _as_image(psf)
    psf_pixels = arguments.pixels(psf, "psf")
    grid = arguments.scale(scale)
    psf_grid = grid if psf_scale is None else arguments.scale(psf_scale, "psf_scale")
    if target is not None and not isinstance(target, Profile):
        target_pixels = arguments.pixels(target, "target")
        middle = psf_center if target_pixels.shape == psf_pixels.shape else None
        try:
            jacobian = np.reshape(psf_grid, (2, 2))
            target = Stamp(target_pixels, jacobian, center=middle, x_kernel="lanczos15")
        except ValueError as error:
            raise ValueError(f"target: {error}") from None
    images, new_psf, messages = _core.metacal(
        arguments.pixels(image, "image"),
        psf_pixels,
        grid,
        None if target is None else target._core,
        number(step, "step"),
        None if noise is None else arguments.pixels(noise, "noise"),
        None if psf_scale is None else psf_grid,
        psf_center,
        arguments.point(center, "center"),
        number(floor, "floor"),
        number(accuracy, "accuracy"),
        arguments.threads(threads),
    )
    issue_warnings(messages)
    return MetacalResult({key: images[key] for key in ("noshear", "1p", "1m", "2p", "2m")}, new_psf)
