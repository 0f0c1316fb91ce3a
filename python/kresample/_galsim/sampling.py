"""An object that has no exact translation, as a stamp made from GalSim's own drawing of it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array
from .._profile import Profile
from .._sources import Stamp
from .memo import cached, state_of

# The limit on each of the two error estimates, as a fraction of the peak. They underestimate, so
# this is well below the 1e-4 that `from_galsim` promises.
_TOLERANCE = 2e-5
_LARGEST_SIZE = 2048
_GROWTH = 1.5  # The factor by which the period or the band grows in each attempt.
# The transform is tapered by exp(-(|u| / _HALFWAY)^24), with u in cycles per sample. The taper is
# 0.999 at _FLAT, and 5e-5 at _CUTOFF.
_FLAT, _HALFWAY, _CUTOFF = 0.3, 0.4, 0.44
# The methods through which GalSim draws, in each domain. `_sbp` is the C++ object behind both.
_FOURIER_METHODS = {"_sbp", "_kValue", "_drawKImage", "drawKImage"}
_REAL_METHODS = {"_drawReal", "drawReal", "drawImage"}


def draws_itself(kind: type) -> bool:
    """Whether a user's class overrides how GalSim draws it."""
    return _overrides(kind, _FOURIER_METHODS | _REAL_METHODS)


def sampled(obj: Any, warnings: list[str]) -> Profile:
    """The cached stamp for `obj`. Its warnings are repeated at every conversion."""
    stamp, own = cached(obj, "sampled", lambda: _adaptive_stamp(obj), state_of(obj))
    warnings.extend(own)
    return stamp


def _overrides(kind: type, methods: set[str]) -> bool:
    """Whether `kind` takes any of `methods` from a class outside GalSim."""
    owners = (next((base for base in kind.__mro__ if name in vars(base)), None) for name in methods)
    return any(owner and owner.__module__.partition(".")[0] != "galsim" for owner in owners)


def _adaptive_stamp(obj: Any) -> tuple[Profile, list[str]]:
    """Samples `obj`, and returns the stamp and any warnings.

    The first attempt keeps frequencies up to GalSim's `maxk`, with twice GalSim's period of 2 pi /
    `stepk`. The band and the period then grow until both errors are within the tolerance, or the
    stamp has reached its largest size.

    The band error comes from the frequencies that are left out, and the folding error from light
    that wraps around the period.
    """
    name = type(obj).__name__
    period, scale = 4 * math.pi / obj.stepk, 2 * math.pi * _FLAT / obj.maxk
    if not 0 < period * scale < math.inf:
        raise ValueError(
            f"GalSim gives no maxk or stepk for this {name}, so it cannot be sampled; draw it "
            "into an image, and make a Stamp of that"
        )
    while True:
        size = min(32 * math.ceil(period / scale / 32), _LARGEST_SIZE)  # A multiple of 32.
        # At the largest size, keep the period and coarsen the pixels: a PSF hides fine detail.
        scale = period / size
        samples, band_error = _samples(obj, size, scale)
        folding_error = _light_at_edges(samples)
        if size == _LARGEST_SIZE or max(band_error, folding_error) <= _TOLERANCE:
            break
        period *= _GROWTH if folding_error > _TOLERANCE else 1
        scale /= _GROWTH if band_error > _TOLERANCE else 1
    middle = (size // 2, size // 2)
    stamp = Stamp(samples, scale, center=middle, cutoff=_CUTOFF / scale, holds_pixel=False)
    losses = (
        (band_error, f"detail finer than {scale / _FLAT:.2g}", "unless a PSF hides that"),
        (folding_error, f"wings beyond {period / 2:.3g}", "most of all under a wide PSF"),
    )
    return stamp, [
        f"{name} has no exact translation, and {size} x {size} samples lose its {what}. Images "
        f"may be off by {2 * error:.0e} of their peak or more, {when}; compare one with GalSim's"
        for error, what, when in losses
        if error > _TOLERANCE
    ]


def _samples(obj: Any, size: int, scale: float) -> tuple[Array, float]:
    """(samples, band error). The error bounds the taper's change to any sample, over the peak."""
    spectrum = _transform(obj, size, scale)
    if not np.isfinite(spectrum).all():
        raise ValueError(f"GalSim's transform of this {type(obj).__name__} is not finite")
    v, u = np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size)
    fade = np.exp(-(((u**2 + v**2) / _HALFWAY**2) ** 12))
    samples = np.fft.irfft2(spectrum * fade, (size, size))
    lost = 2 * np.sum(np.abs(spectrum) * (1 - fade)) / size**2  # 2: rfft2 holds half of the plane.
    return np.fft.fftshift(samples), float(lost / (np.abs(samples).max() or 1))


def _transform(obj: Any, size: int, scale: float) -> NDArray[Any]:
    """The object's transform as `rfft2` would give it for size x size pixels, origin at [0, 0]."""
    kind = type(obj)
    if _overrides(kind, _REAL_METHODS) and not _overrides(kind, _FOURIER_METHODS):
        grid = {"nx": size, "ny": size, "scale": scale, "use_true_center": False}
        image = obj.drawImage(method="no_pixel", dtype=float, **grid)
        return np.fft.rfft2(np.fft.ifftshift(image.array))
    whole = obj.drawKImage(nx=size + 1, ny=size + 1, scale=2 * math.pi / (size * scale))
    # GalSim's image is centred on k = 0. Keep kx >= 0, and drop the repeated Nyquist row.
    return np.fft.ifftshift(whole.array[:-1, size // 2 :], axes=0)


def _light_at_edges(samples: Array) -> float:
    """Estimates the folding error: max |pixel| in the outer eighth of each side / the peak.

    A wide PSF makes faint wings matter more. To mimic every such PSF, the pixels are binned 2 x 2
    again and again, and the worst ratio is returned.
    """
    margin = len(samples) // 8
    edges = samples.copy()
    edges[margin:-margin, margin:-margin] = 0
    pair, worst = np.stack([edges, np.abs(samples)]), 0.0
    while True:
        outer, peak = np.abs(pair).max(axis=(1, 2))
        worst = max(worst, outer / (peak or 1))
        if pair.shape[1] == 1:
            return worst
        starts = np.arange(0, pair.shape[1], 2)
        pair = np.add.reduceat(np.add.reduceat(pair, starts, axis=1), starts, axis=2)
