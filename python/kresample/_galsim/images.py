"""The objects that hold an image, as stamps. GalSim has no public way to most of what they hold."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._noise import Noise, unknown_noise
from .._profile import Profile
from .._sources import Stamp
from .memo import kept

_PLAIN_KERNELS = {
    "Nearest": "nearest",
    "Linear": "linear",
    "Cubic": "cubic",
    "Quintic": "quintic",
    "SincInterpolant": "sinc",
}


def interpolated_image(obj: Any) -> Profile:
    return _stamp(obj, 1.0, obj.noise)


def real_galaxy(obj: Any) -> Profile:
    seen = obj.original_gal  # With a new flux, it is a transformation.
    image, gain = getattr(seen, "original", seen), getattr(seen, "flux_ratio", 1.0)
    return _stamp(image, gain, obj._gal_noise).deconvolve(interpolated_image(obj.original_psf))


def pupil_psf(obj: Any) -> Profile:
    """A `PhaseScreenPSF`, whose true transform ends at the width of its pupil."""
    obj._prepareDraw()
    image = obj._img

    def make() -> Profile:
        size, lit = len(image.array), obj.aper.illuminated
        # A square pupil, or an image of one, may reach past its nominal diameter.
        rows = np.flatnonzero(lit.any(axis=1))
        left, right = lit[rows].argmax(axis=1), size - 1 - lit[rows, ::-1].argmax(axis=1)
        reach = np.hypot(np.maximum(size // 2 - left, right - size // 2), rows - size // 2).max()
        width = max(2 * reach, obj.aper.diam / obj.aper.pupil_plane_scale)
        interpolant = sys.modules["galsim"].utilities.convert_interpolant(
            obj.interpolant or "quintic"
        )
        return Stamp(
            image.array,
            image.scale,
            center=(size // 2, size // 2),
            x_kernel=_kernel_name(interpolant),
            cutoff=width / (size * image.scale),
        )

    return kept(image, "pupil", make)


def _stamp(obj: Any, gain: float, noise: Any) -> Profile:
    """`gain` times an `InterpolatedImage`, which then has this noise."""
    image, offset = obj._pad_image, obj._offset
    if obj.flux != obj._image_flux:
        gain *= obj.flux / obj._image_flux

    def make() -> tuple[Profile, Any]:
        stamp = Stamp(
            image.array,
            obj._wcs.jacobian().getMatrix(),
            center=(offset.x - image.xmin, offset.y - image.ymin),
            x_kernel=_kernel_name(obj.x_interpolant),
            noise=None if noise is None or gain == 0 else _noise(noise, obj._wcs, gain),
        )
        return stamp if gain == 1 else stamp * gain, noise  # Kept, so that its id stays its own.

    # The image outlives the copies of `obj` that GalSim makes for other GSParams.
    return kept(image, (gain, id(noise)), make)[0]


def _noise(noise: Any, wcs: Any, gain: float) -> Noise:
    """What the samples hold before the gain. A fault in it is an error only where it is used."""
    galsim, correlation = sys.modules["galsim"], noise._profile
    table = getattr(correlation, "original", correlation)
    if (
        isinstance(table, galsim.InterpolatedImage)
        and table._wcs == wcs
        and np.array_equal(getattr(correlation, "jac", np.eye(2)), np.eye(2))
    ):
        lags = table.image.array  # GalSim would put one of even size half a pixel off.
    else:
        size = correlation.getGoodImageSize(wcs.minLinearScale()) + 1
        lags = noise.drawImage(galsim.ImageD(size, size, wcs=wcs)).array
    try:
        return Noise(noise.getVariance() / gain**2, lags)
    except ValueError as error:
        return unknown_noise(f"the noise of GalSim's object cannot be used: {error}")


def _kernel_name(interpolant: Any) -> str:
    kind = type(interpolant).__name__
    if kind == "Lanczos" and 2 <= interpolant.n <= 32:
        return f"lanczos{interpolant.n}{'' if interpolant.conserve_dc else '-raw'}"
    if kind not in _PLAIN_KERNELS:
        raise ValueError(
            f"an image with the interpolant {interpolant} cannot be converted; use "
            "nearest, linear, cubic, quintic, sinc, or Lanczos of order 2 to 32"
        )
    return _PLAIN_KERNELS[kind]
