"""The objects that hold an image, as stamps. GalSim has no public way to most of what they hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._profile import Profile
from .._sources.stamp import Stamp, padded_stamp
from .memo import Same, kept
from .noise import stamp_noise

_PLAIN_KERNELS = {
    "Nearest": "nearest",
    "Linear": "linear",
    "Cubic": "cubic",
    "Quintic": "quintic",
    "SincInterpolant": "sinc",
}


def interpolated_image(obj: Any, with_noise: bool) -> Profile:
    return _stamp(obj, 1.0, obj.noise if with_noise else None)


def real_galaxy(obj: Any, with_noise: bool) -> Profile:
    seen = obj.original_gal  # With a new flux, it is a transformation.
    image, gain = getattr(seen, "original", seen), getattr(seen, "flux_ratio", 1.0)
    galaxy = _stamp(image, gain, obj._gal_noise if with_noise else None)
    return galaxy.deconvolve(interpolated_image(obj.original_psf, with_noise))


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
        return Stamp(
            image.array,
            image.scale,
            center=(size // 2, size // 2),
            cutoff=width / (size * image.scale),
            holds_pixel=False,
        )

    return kept(image, "pupil", make)


def _stamp(obj: Any, gain: float, noise: Any) -> Profile:
    """`gain` times an `InterpolatedImage`, which then has this noise."""
    bounds, offset = obj._pad_image.bounds, obj._offset
    if obj.flux != obj._image_flux:
        gain *= obj.flux / obj._image_flux

    def make() -> Profile:
        # As in GalSim, the padding does not count in the flux.
        own = obj.image.bounds
        stamp = padded_stamp(
            obj._xim[bounds].array,  # What GalSim draws. In a copy, `_pad_image` is the original's.
            (own.xmin - bounds.xmin, own.ymin - bounds.ymin, obj.image.array.shape),
            obj._wcs.jacobian().getMatrix(),
            (offset.x - bounds.xmin, offset.y - bounds.ymin),
            _kernel_name(obj.x_interpolant),
            None if noise is None or gain == 0 else stamp_noise(noise, obj._wcs, gain**-2),
        )
        return stamp if gain == 1 else stamp * gain

    # A user can write to `image`, but not to the padding around it.
    state = obj.image.array.tobytes(), Same(noise)
    # `_pad_image` outlives the copies of `obj` that GalSim makes for other GSParams.
    return kept(obj._pad_image, (gain, id(noise)), make, state)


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
