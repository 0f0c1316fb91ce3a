"""Converts the `noise` attribute of GalSim's objects."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from .._noise import Noise, unknown_noise
from .._profile import Profile
from .._sources import Stamp
from .memo import ByIdentity, cached

# A correlation function that GalSim has not tabulated on the noise's pixels is sampled this many
# times across its width. Linear interpolation then errs by under 1% of the variance.
_SAMPLES_PER_WIDTH = 8
_MOST_PARTS = 64  # The most samples per pixel of the noise, along one axis.
_MOST_LAGS = 1025  # The largest side of a sampled correlation function.
_LARGEST_BLANK = 256  # The largest side of a stamp of zeros.


def assigned_noise(obj: Any) -> Any:
    """The noise that `obj.noise = ...` gave to this object itself, or None.

    GalSim caches the noise that an object inherits from its parts in the same attribute. So the
    attribute counts as assigned only if it differs from what the parts give.
    """
    noise = obj.__dict__.get("_noise")
    if noise is None:
        return None
    # `_noise` is a lazy property, and `fget` computes it afresh from the parts.
    inherited = type(obj)._noise.fget(obj)
    if inherited is None or not hasattr(noise, "_profile") or noise.wcs != inherited.wcs:
        return noise
    if isinstance(noise, sys.modules["galsim"].UncorrelatedNoise) and noise is not inherited:
        return noise  # An inherited noise is never a new UncorrelatedNoise.
    # Compare the two power spectra, at three arbitrary frequencies.
    frequencies = np.array([(0, 0), (0.31, 0.07), (-0.11, 0.83)]) / noise.wcs.maxLinearScale()
    powers = [[each._profile.kValue(*k) for k in frequencies] for each in (noise, inherited)]
    return None if np.allclose(powers[0], powers[1], rtol=1e-3, atol=0) else noise


def stamp_noise(noise: Any, wcs: Any, factor: float) -> Noise:
    """GalSim's `noise` on the pixels of `wcs`, with its variance multiplied by `factor`.

    A noise that cannot be converted gives a placeholder, which raises only if it is used.
    """
    galsim = sys.modules["galsim"]
    try:
        if isinstance(noise, galsim.GaussianNoise):
            return Noise(noise.getVariance() * factor)
        if not isinstance(noise, galsim.BaseCorrelatedNoise):
            raise ValueError(f"a {type(noise).__name__} is not stationary Gaussian noise")
        if isinstance(noise, galsim.UncorrelatedNoise) and noise.variance == 0:
            return Noise(0)  # GalSim cannot evaluate this one.
        lags = _tabulated_correlation(noise, wcs)
        if lags is None:
            size = min(noise._profile.getGoodImageSize(wcs.minLinearScale()) + 1, _MOST_LAGS)
            lags = noise.drawImage(galsim.ImageD(size, size, wcs=wcs)).array
        return Noise(noise.getVariance() * factor, lags)
    except (ValueError, galsim.GalSimError) as error:
        return _unusable(str(error))


def noise_term(obj: Any, noise: Any) -> Profile:
    """A stamp of zeros that carries `noise`. Adding it to the profile of `obj` changes no image.

    The stamp's kernel is a box, whose autocorrelation is a triangle. So the covariance is linear
    between whole lags, as GalSim's is by default.
    """
    galsim = sys.modules["galsim"]

    def make() -> Profile:
        if not isinstance(noise, galsim.BaseCorrelatedNoise):
            cause = f"a {type(noise).__name__} on a {type(obj).__name__} has no pixel scale"
            return _stamp_of_zeros(obj, galsim.PixelScale(obj.nyquist_scale), _unusable(cause))
        pixels = noise.wcs.jacobian()
        if _tabulated_correlation(noise, noise.wcs) is not None:
            # 1: same variance.
            return _stamp_of_zeros(obj, pixels, stamp_noise(noise, noise.wcs, 1))
        parts = _oversampling(noise)
        finer = galsim.JacobianWCS(*pixels.getMatrix().ravel() / parts)
        # Flux per pixel goes as the pixel's area, and variance as the square of the area.
        return _stamp_of_zeros(obj, finer, stamp_noise(noise, finer, parts**-4))

    return cached(obj, "noise", make, ByIdentity(noise))


def chromatic_noise_term(obj: Any, bandpass: Any) -> Profile | None:
    """None, unless `obj` has chromatic noise, which we cannot convert.

    The result is then a stamp of zeros whose noise raises an error if it is used.
    """
    if not _has_chromatic_noise(obj):
        return None
    cause = (
        "the noise of a ChromaticRealGalaxy, or a noise that was set on a chromatic object, cannot "
        "be converted; draw the scene with GalSim once, and whiten with that scene's own `noise`"
    )
    plane = obj.evaluateAtWavelength(bandpass.effective_wavelength)
    return _stamp_of_zeros(
        plane, sys.modules["galsim"].PixelScale(plane.nyquist_scale), unknown_noise(cause)
    )


def _has_chromatic_noise(obj: Any) -> bool:
    """Whether `obj`, or any chromatic part of it, has a noise or a covariance spectrum."""
    if not isinstance(obj, sys.modules["galsim"].ChromaticObject):
        return False
    own = vars(obj)
    if "covspec" in own or own.get("noise") is not None:
        return True
    parts = [own.get(name) for name in ("_obj", "_original", "base_obj")]
    if own.get("deinterpolated") is not obj and hasattr(obj, "waves"):
        parts.append(obj.deinterpolated)
    return any(map(_has_chromatic_noise, [*parts, *own.get("_obj_list", ())]))


def _tabulated_correlation(noise: Any, wcs: Any) -> Any:
    """GalSim's own table of the correlation, if that is on the pixels of `wcs`; otherwise None.

    The table is preferred to `noise.drawImage`, which would misplace a table of even size.
    """
    galsim, correlation = sys.modules["galsim"], noise._profile
    if isinstance(noise, galsim.UncorrelatedNoise) and noise.wcs == wcs:
        return np.ones((1, 1))
    table = getattr(correlation, "original", correlation)
    is_on_grid = (
        isinstance(table, galsim.InterpolatedImage)
        and table._wcs == wcs
        and np.array_equal(getattr(correlation, "jac", np.eye(2)), np.eye(2))
    )
    return table.image.array if is_on_grid else None


def _oversampling(noise: Any) -> int:
    """How many samples per pixel, along one axis, resolve the correlation function.

    The function's width is taken as sqrt(its integral / its peak).
    """
    integral = abs(noise._profile.flux)
    # The pixel's side / that width.
    widths = math.sqrt(abs(noise.getVariance()) * noise.wcs.pixelArea() / (integral or 1))
    return min(max(round(_SAMPLES_PER_WIDTH * widths), 1), _MOST_PARTS)


def _stamp_of_zeros(obj: Any, wcs: Any, noise: Noise) -> Profile:
    """A stamp of zeros on the pixels of `wcs`, which carries `noise`.

    It is as large as GalSim's image of `obj`, since it may give a drawing its default shape.
    """
    size = min(obj.getGoodImageSize(wcs.minLinearScale()), _LARGEST_BLANK)
    grid = wcs.jacobian().getMatrix()
    # With `pixel` left out, the noise must be integrated over pixels just when the object is.
    is_image = isinstance(getattr(obj, "original", obj), sys.modules["galsim"].InterpolatedImage)
    return Stamp(
        np.zeros((size, size)),
        grid,
        x_kernel="nearest",
        noise=noise,
        # False: the stamp includes no pixel response. None: the size of its pixels decides.
        holds_pixel=None if is_image else False,
    )


def _unusable(cause: str) -> Noise:
    """A placeholder noise, whose error gives `cause` and the remedy."""
    return unknown_noise(
        f"the noise of GalSim's object cannot be used: {cause}; give the object a "
        "galsim.UncorrelatedNoise or CorrelatedNoise with the scale of its pixels"
    )
