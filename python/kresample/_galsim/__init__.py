"""Converts GalSim's objects to profiles.

Throughout this package, `warnings` is a list that collects messages, which `from_galsim` issues at
the end as `AccuracyWarning`.
"""

from __future__ import annotations

import functools
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._drawing.plan import issue_warnings
from .._profile import Profile, stack
from .colour import through_bandpass
from .objects import Translator

_OLDEST_GALSIM = (2, 5)  # Before it, chromatic objects have no `sed`.


def is_galsim_object(value: object) -> bool:
    return _is_a(value, "GSObject")


def _is_a(value: object, name: str) -> bool:
    """`isinstance(value, galsim.<name>)`. If GalSim is not imported, `value` cannot be one."""
    galsim = sys.modules.get("galsim")
    return galsim is not None and isinstance(value, getattr(galsim, name))


def from_galsim(obj: Any, *, bandpass: Any = None) -> Profile:
    """Convert a GalSim object to a profile, in the same units. A list of them gives an array.

    Analytic profiles, sums, convolutions, deconvolutions and transformations are translated
    exactly. Images, real galaxies, and optical and atmospheric PSFs become stamps of the pixels
    that GalSim holds. Any other object is sampled into a stamp, so finely that any image of it is
    right to 1e-4 of the peak.

    Args:
        obj: A `GSObject` or `ChromaticObject` of GalSim 2.5 or later, or a list of them.
        bandpass: For a chromatic object, the `galsim.Bandpass` to see it through. The result is in
            photons, and sums enough wavelengths to be right to 1e-5 of the peak.

    An `AccuracyWarning` says if the 1e-4 or the 1e-5 may be missed.

    >>> image = from_galsim(galsim.Convolve(galaxy, psf)).draw(48, 0.2)
    """
    if (galsim := sys.modules.get("galsim")) is not None:
        _check_version(galsim.__version__)
    if bandpass is not None and not _is_a(bandpass, "Bandpass"):
        raise TypeError(f"bandpass must be a galsim.Bandpass, not {type(bandpass).__name__}")
    translate = Translator()
    if isinstance(obj, list | tuple | Iterator) or (isinstance(obj, np.ndarray) and obj.ndim == 1):
        profile = stack(
            [_converted_item(i, each, bandpass, translate) for i, each in enumerate(obj)]
        )
    else:
        profile = _converted(obj, "obj", bandpass, translate)
    issue_warnings(list(dict.fromkeys(translate.warnings)))
    return profile


@functools.cache
def _check_version(version: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_GALSIM:
        oldest = ".".join(map(str, _OLDEST_GALSIM))
        raise ImportError(
            f"from_galsim needs GalSim {oldest} or later, and this is GalSim {version}; "
            f'upgrade it with pip install "galsim>={oldest}"'
        )


def _converted_item(index: int, obj: Any, bandpass: Any, translate: Translator) -> Profile:
    """Converts one entry of a list. Its ValueErrors and warnings start with "obj[index]"."""
    name, warnings = f"obj[{index}]", translate.warnings
    before = len(warnings)
    try:
        profile = _converted(obj, name, bandpass, translate)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    warnings[before:] = (f"{name}: {warning}" for warning in warnings[before:])
    return profile


def _converted(obj: Any, name: str, bandpass: Any, translate: Translator) -> Profile:
    """Converts one object, chromatic or not. `name` is what an error calls it."""
    if is_galsim_object(obj):
        return translate(obj)
    kind = type(obj).__name__
    if not _is_a(obj, "ChromaticObject"):
        remedy = "; wrap it in galsim.InterpolatedImage" if _is_a(obj, "Image") else ""
        raise TypeError(f"{name} must be a galsim.GSObject or ChromaticObject, not {kind}{remedy}")
    if bandpass is None:
        raise TypeError(
            f"{name} is a {kind}, which depends on wavelength; pass a galsim.Bandpass as bandpass, "
            "or evaluate it at one wavelength"
        )
    return through_bandpass(obj, bandpass, translate)
