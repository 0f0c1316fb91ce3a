"""The noise that GalSim's objects say they hold."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from .._noise import Noise, unknown_noise
from .._profile import Profile
from .._sources import Stamp
from .memo import Same, kept

# Samples across a correlation function that is not a table on the noise's own pixels. Linear
# interpolation between the samples then errs by under 1% of the variance.
_SAMPLES_PER_WIDTH = 8
_MOST_PARTS = 64  # Of one of those pixels, along one axis.
_MOST_LAGS = 1025  # Along one axis.
_LARGEST_BLANK = 256


def assigned_noise(obj: Any) -> Any:
    """The noise that `obj.noise = ...` gave to this object itself, or None.

    GalSim caches the noise that an object inherits from its parts in the same attribute. So the
    attribute counts as assigned only if it differs from what the parts give.
    """
    noise = obj.__dict__.get("_noise")
    if noise is None:
        return None
    inherited = type(obj)._noise.fget(obj)
    if inherited is None or not hasattr(noise, "_profile") or noise.wcs != inherited.wcs:
        return noise
    if isinstance(noise, sys.modules["galsim"].UncorrelatedNoise) and noise is not inherited:
        return noise  # GalSim's operations never make one.
    frequencies = np.array([(0, 0), (0.31, 0.07), (-0.11, 0.83)]) / noise.wcs.maxLinearScale()
    powers = [[each._profile.kValue(*k) for k in frequencies] for each in (noise, inherited)]
    return None if np.allclose(powers[0], powers[1], rtol=1e-3, atol=0) else noise


def stamp_noise(noise: Any, wcs: Any, factor: float) -> Noise:
    """GalSim's noise at the pixels of `wcs`, with its variance times `factor`.

    A noise that cannot be converted is an error only where it is used.
    """
    galsim = sys.modules["galsim"]
    try:
        if isinstance(noise, galsim.GaussianNoise):
            return Noise(noise.getVariance() * factor)
        if not isinstance(noise, galsim.BaseCorrelatedNoise):
            raise ValueError(f"a {type(noise).__name__} is not stationary Gaussian noise")
        if isinstance(noise, galsim.UncorrelatedNoise) and noise.variance == 0:
            return Noise(0)  # GalSim cannot evaluate this one.
        lags = _table(noise, wcs)
        if lags is None:
            size = min(noise._profile.getGoodImageSize(wcs.minLinearScale()) + 1, _MOST_LAGS)
            lags = noise.drawImage(galsim.ImageD(size, size, wcs=wcs)).array
        return Noise(noise.getVariance() * factor, lags)
    except (ValueError, galsim.GalSimError) as error:
        return _unusable(str(error))


def noise_term(obj: Any, noise: Any) -> Profile:
    """A stamp of zeros with this noise. Added to the profile of `obj`, it changes no drawing.

    Its kernel is a box, so the covariance is linear between the lags, as GalSim's is by default.
    """
    galsim = sys.modules["galsim"]

    def make() -> Profile:
        if not isinstance(noise, galsim.BaseCorrelatedNoise):
            cause = f"a {type(noise).__name__} on a {type(obj).__name__} has no pixel scale"
            return _blank(obj, galsim.PixelScale(obj.nyquist_scale), _unusable(cause))
        pixels = noise.wcs.jacobian()
        if _table(noise, noise.wcs) is not None:
            return _blank(obj, pixels, stamp_noise(noise, noise.wcs, 1))
        parts = _oversampling(noise)
        finer = galsim.JacobianWCS(*pixels.getMatrix().ravel() / parts)
        # Flux per pixel goes as the pixel's area, and variance as the square of the area.
        return _blank(obj, finer, stamp_noise(noise, finer, parts**-4))

    return kept(obj, "noise", make, Same(noise))


def chromatic_noise_term(obj: Any, bandpass: Any) -> Profile | None:
    """If a chromatic object has a noise of its own, a stamp of zeros whose noise is an error."""
    if not _has_chromatic_noise(obj):
        return None
    cause = (
        "the noise of a ChromaticRealGalaxy, or a noise that was set on a chromatic object, cannot "
        "be converted; draw the scene with GalSim once, and whiten with that scene's own `noise`"
    )
    plane = obj.evaluateAtWavelength(bandpass.effective_wavelength)
    return _blank(
        plane, sys.modules["galsim"].PixelScale(plane.nyquist_scale), unknown_noise(cause)
    )


def _has_chromatic_noise(obj: Any) -> bool:
    if not isinstance(obj, sys.modules["galsim"].ChromaticObject):
        return False
    own = vars(obj)
    if "covspec" in own or own.get("noise") is not None:
        return True
    parts = [own.get(name) for name in ("_obj", "_original", "base_obj")]
    if own.get("deinterpolated") is not obj and hasattr(obj, "waves"):
        parts.append(obj.deinterpolated)
    return any(map(_has_chromatic_noise, [*parts, *own.get("_obj_list", ())]))


def _table(noise: Any, wcs: Any) -> Any:
    """The lags, if GalSim holds them on these pixels. It would misplace a table of even size."""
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
    """How many parts to split a pixel into. The correlation's width is sqrt(integral / peak)."""
    integral = abs(noise._profile.flux)
    widths = math.sqrt(abs(noise.getVariance()) * noise.wcs.pixelArea() / (integral or 1))
    return min(max(round(_SAMPLES_PER_WIDTH * widths), 1), _MOST_PARTS)


def _blank(obj: Any, wcs: Any, noise: Noise) -> Profile:
    """As large as GalSim's image of `obj`, since a stamp gives a drawing its default shape."""
    size = min(obj.getGoodImageSize(wcs.minLinearScale()), _LARGEST_BLANK)
    grid = wcs.jacobian().getMatrix()
    # By default the noise is integrated over the pixel where the object is.
    is_image = isinstance(getattr(obj, "original", obj), sys.modules["galsim"].InterpolatedImage)
    return Stamp(
        np.zeros((size, size)),
        grid,
        x_kernel="nearest",
        noise=noise,
        holds_pixel=None if is_image else False,
    )


def _unusable(cause: str) -> Noise:
    return unknown_noise(
        f"the noise of GalSim's object cannot be used: {cause}; give the object a "
        "galsim.UncorrelatedNoise or CorrelatedNoise with the scale of its pixels"
    )
