"""GalSim's objects as profiles."""

from __future__ import annotations

import functools
import math
import sys
from typing import Any

import numpy as np

from ._kernel import kernel
from ._profile import Profile
from ._profiles.round import Airy, Gaussian, Kolmogorov, Moffat
from ._sources import Pixel, Stamp

_PLAIN_KERNELS = {
    "Nearest": "nearest",
    "Linear": "linear",
    "Cubic": "cubic",
    "Quintic": "quintic",
    "SincInterpolant": "sinc",
}
_LARGEST_SAMPLING = 4096


class _TooDetailedError(ValueError):
    """An object needs a larger stamp than is worth making."""


def is_galsim_object(value: object) -> bool:
    """Without importing GalSim: whoever has such an object has done that."""
    galsim = sys.modules.get("galsim")
    return galsim is not None and isinstance(value, galsim.GSObject)


def from_galsim(obj: Any) -> Profile:
    """A GalSim object as a profile, in its own units.

    `InterpolatedImage`, `RealGalaxy`, `Gaussian`, `Moffat` without `trunc`, `Kolmogorov`, `Airy`,
    `Pixel`, `Box` and `DeltaFunction` are translated exactly, as are sums, convolutions,
    deconvolutions and transformations. GalSim samples any other object once into a stamp, whose
    transform is right to the object's `maxk_threshold` plus its `folding_threshold`, as parts of
    its flux. One that needs more than 4096 x 4096 samples is refused.
    """
    if not is_galsim_object(obj):
        raise TypeError(
            f"obj must be a galsim.GSObject, not {type(obj).__name__}; wrap an image in "
            "galsim.InterpolatedImage, and evaluate a chromatic object at one wavelength"
        )
    galsim = sys.modules["galsim"]
    if isinstance(obj, galsim.Transformation):
        (xx, xy), (yx, yy) = jacobian = obj.jac
        moved = from_galsim(obj.original).distort(jacobian).shift(obj.offset.x, obj.offset.y)
        return moved * float(obj.flux_ratio * abs(xx * yy - xy * yx))
    if isinstance(obj, galsim.Sum):
        return functools.reduce(Profile.__add__, map(from_galsim, obj.obj_list))
    if isinstance(obj, galsim.AutoConvolution | galsim.AutoCorrelation):
        once = from_galsim(obj.orig_obj)
        mirrored = isinstance(obj, galsim.AutoCorrelation)
        return once.convolve(once.rotate(degrees=180) if mirrored else once)
    if isinstance(obj, galsim.Convolution):
        try:
            return functools.reduce(Profile.convolve, map(from_galsim, obj.obj_list))
        except _TooDetailedError:
            return _sampled(obj)  # The other members may blur the detail away.
    if isinstance(obj, galsim.Deconvolution):
        return _point().deconvolve(from_galsim(obj.orig_obj))
    if isinstance(obj, galsim.RealGalaxy):
        return from_galsim(obj.original_gal).deconvolve(from_galsim(obj.original_psf))
    if isinstance(obj, galsim.InterpolatedImage):
        return _stamp(galsim, obj)
    analytic = _analytic(galsim, obj)
    return _sampled(obj) if analytic is None else analytic * obj.flux


def _point() -> Profile:
    anything = Gaussian(sigma=1)
    return anything.deconvolve(anything)


def _analytic(galsim: Any, obj: Any) -> Profile | None:
    """With unit flux."""
    if isinstance(obj, galsim.Gaussian):
        return Gaussian(sigma=obj.sigma)
    if isinstance(obj, galsim.Moffat) and obj.trunc == 0:
        return Moffat(beta=obj.beta, fwhm=obj.fwhm)
    if isinstance(obj, galsim.Kolmogorov):
        return Kolmogorov(fwhm=obj.fwhm)
    if isinstance(obj, galsim.Airy):
        return Airy(lam_over_diam=obj.lam_over_diam, obscuration=obj.obscuration)
    if isinstance(obj, galsim.Box):
        return Pixel([[obj.width, 0], [0, obj.height]])
    if isinstance(obj, galsim.DeltaFunction):
        return _point()
    return None


def _stamp(galsim: Any, obj: Any) -> Profile:
    interpolant = obj.x_interpolant
    name = _PLAIN_KERNELS.get(type(interpolant).__name__)
    if isinstance(interpolant, galsim.Lanczos) and 2 <= interpolant.n <= 32:
        name = f"lanczos{interpolant.n}{'' if interpolant.conserve_dc else '-raw'}"
    if name is None:
        raise ValueError(
            f"an InterpolatedImage with the x_interpolant {interpolant} cannot be converted; use "
            "nearest, linear, cubic, quintic, sinc, or Lanczos of order 2 to 32"
        )
    # GalSim has no public way to the padded image, the offset or the local Jacobian.
    image, offset = obj._pad_image, obj._offset
    center = offset.x - image.xmin, offset.y - image.ymin
    stamp = Stamp(image.array, obj._wcs.jacobian().getMatrix(), center=center, x_kernel=name)
    return stamp if obj.flux == obj._image_flux else stamp * (obj.flux / obj._image_flux)


@functools.lru_cache(maxsize=4)
def _sampled(obj: Any) -> Profile:
    """From the transform, so that a cusp or an edge does not alias."""
    # The kernel is flat up to `maxk`, and the period twice what GalSim would take.
    scale = 0.8 * math.pi / obj.maxk
    width = 4 * math.pi / obj.stepk
    parts = getattr(obj, "obj_list", [obj])
    names = " * ".join(type(getattr(part, "original", part)).__name__ for part in parts)
    if math.isnan(scale + width):
        raise ValueError(
            f"GalSim gives no maxk or stepk for this {names}, so it cannot be sampled; draw it "
            "into an image, and make a Stamp of that"
        )
    if width / 2 > _LARGEST_SAMPLING * scale:
        raise _TooDetailedError(
            f"{names} needs {width / 2 / scale:.3g} samples on a side, and the most is "
            f"{_LARGEST_SAMPLING}; convert it together with a PSF, or raise maxk_threshold or "
            "folding_threshold in its GSParams"
        )
    half = min(max(math.ceil(width / scale / 32), 2) * 16, _LARGEST_SAMPLING // 2)
    size = 2 * half
    step = 2 * math.pi / (size * scale)
    spectrum = obj.drawKImage(nx=size + 1, ny=size + 1, scale=step).array[:-1, half:]
    lanczos = kernel("lanczos15")
    along = lanczos.fourier(np.arange(-half, half + 1) / size)
    along[[0, -1]] = np.inf  # A Nyquist frequency stands for two, so it is left out.
    spectrum = np.fft.ifftshift(spectrum / along[:-1, None] / along[half:], axes=0)
    samples = np.fft.fftshift(np.fft.irfft2(spectrum, (size, size)))
    return Stamp(samples, scale, center=(half, half), x_kernel=lanczos)
