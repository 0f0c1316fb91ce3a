"""Converts the GalSim objects that hold an image to stamps.

This reads private attributes, because GalSim has no public access to most of what is needed.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._profile import Profile
from .._sources.stamp import Stamp, padded_stamp
from .memo import ByIdentity, cached
from .noise import stamp_noise

_PLAIN_KERNELS = {
    "Nearest": "nearest",
    "Linear": "linear",
    "Cubic": "cubic",
    "Quintic": "quintic",
    "SincInterpolant": "sinc",
}


def interpolated_image(obj: Any, with_noise: bool) -> Profile:
    """An `InterpolatedImage` as a stamp with the same pixels and kernel."""
    return _stamp(obj, 1.0, obj.noise if with_noise else None)  # A gain of 1.


def real_galaxy(obj: Any, with_noise: bool) -> Profile:
    """A `RealGalaxy`: the stamp of the observed galaxy, deconvolved by the stamp of its PSF."""
    seen = obj.original_gal  # A `Transformation` of the image, if the flux was changed.
    image, gain = getattr(seen, "original", seen), getattr(seen, "flux_ratio", 1.0)
    galaxy = _stamp(image, gain, obj._gal_noise if with_noise else None)
    return galaxy.deconvolve(interpolated_image(obj.original_psf, with_noise))


def pupil_psf(obj: Any) -> Profile:
    """A `PhaseScreenPSF` as a stamp with a cutoff, at the pupil's width / the wavelength."""
    obj._prepareDraw()
    image = obj._img

    def make() -> Profile:
        size, lit = len(image.array), obj.aper.illuminated
        # A square pupil, or one from an image, may reach past its nominal diameter. So find the lit
        # cell that is farthest from the centre. `reach` and `width` count cells of the pupil plane.
        rows = np.flatnonzero(lit.any(axis=1))
        left, right = lit[rows].argmax(axis=1), size - 1 - lit[rows, ::-1].argmax(axis=1)
        reach = np.hypot(np.maximum(size // 2 - left, right - size // 2), rows - size // 2).max()
        width = max(2 * reach, obj.aper.diam / obj.aper.pupil_plane_scale)
        return Stamp(
            image.array,
            image.scale,
            center=(size // 2, size // 2),
            # The transform of an optical PSF is zero beyond this frequency.
            cutoff=width / (size * image.scale),
            holds_pixel=False,
        )

    # Made once, and kept for as long as `image` lives.
    return cached(image, "pupil", make)


def _stamp(obj: Any, gain: float, noise: Any) -> Profile:
    """`gain` times the `InterpolatedImage` `obj`. `noise` is GalSim's noise of that product."""
    bounds, offset = obj._pad_image.bounds, obj._offset
    if obj.flux != obj._image_flux:
        gain *= obj.flux / obj._image_flux

    def make() -> Profile:
        # As in GalSim, the padding does not count in the flux.
        own = obj.image.bounds
        # The arguments: pixels, the unpadded part as (left, bottom, shape), Jacobian, centre,
        # kernel and noise. The noise is that of the samples before they are multiplied by `gain`.
        # GalSim draws `_xim`. After a deep copy of `obj`, only `_xim` follows writes to `image`.
        stamp = padded_stamp(
            obj._xim[bounds].array,
            (own.xmin - bounds.xmin, own.ymin - bounds.ymin, obj.image.array.shape),
            obj._wcs.jacobian().getMatrix(),
            (offset.x - bounds.xmin, offset.y - bounds.ymin),
            _kernel_name(obj.x_interpolant),
            None if noise is None or gain == 0 else stamp_noise(noise, obj._wcs, gain**-2),
        )
        return stamp if gain == 1 else stamp * gain

    # A user can write to `image`, but not to the padding around it.
    state = obj.image.array.tobytes(), ByIdentity(noise)
    # GalSim copies `obj` whenever its GSParams change. The copies share `_pad_image`, so that owns
    # the cache.
    return cached(obj._pad_image, (gain, id(noise)), make, state)


def _kernel_name(interpolant: Any) -> str:
    """Our name for a GalSim interpolant."""
    kind = type(interpolant).__name__
    if kind == "Lanczos" and 2 <= interpolant.n <= 32:
        return f"lanczos{interpolant.n}{'' if interpolant.conserve_dc else '-raw'}"
    if kind not in _PLAIN_KERNELS:
        raise ValueError(
            f"an image with the interpolant {interpolant} cannot be converted; use "
            "nearest, linear, cubic, quintic, sinc, or Lanczos of order 2 to 32"
        )
    return _PLAIN_KERNELS[kind]
