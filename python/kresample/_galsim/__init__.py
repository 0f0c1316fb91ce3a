"""GalSim's objects as profiles."""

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
    """Without importing GalSim: whoever has such an object has done that."""
    galsim = sys.modules.get("galsim")
    return galsim is not None and isinstance(value, getattr(galsim, name))


def from_galsim(obj: Any, *, bandpass: Any = None) -> Profile:
    """A GalSim object as a profile, in its own units. A list of them gives an array.

    Analytic profiles, sums, convolutions, deconvolutions and transformations are translated
    exactly. Images, real galaxies, and optical and atmospheric PSFs become stamps with the pixels
    that GalSim holds. Any other object is sampled, to 1e-4 of the peak of any image of it.

    With a `galsim.Bandpass`, a chromatic object becomes what is seen through it, in photons. It is
    summed over enough wavelengths for 1e-5 of the peak.

    An `AccuracyWarning` says if either figure may be missed. It needs GalSim 2.5 or later.
    """
    if (galsim := sys.modules.get("galsim")) is not None:
        _check_version(galsim.__version__)
    if bandpass is not None and not _is_a(bandpass, "Bandpass"):
        raise TypeError(f"bandpass must be a galsim.Bandpass, not {type(bandpass).__name__}")
    translate = Translator()
    if isinstance(obj, list | tuple | Iterator) or (isinstance(obj, np.ndarray) and obj.ndim == 1):
        profile = stack([_item(i, each, bandpass, translate) for i, each in enumerate(obj)])
    else:
        profile = _converted(obj, "obj", bandpass, translate)
    issue_warnings(list(dict.fromkeys(translate.doubts)))
    return profile


@functools.cache
def _check_version(version: str) -> None:
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST_GALSIM:
        oldest = ".".join(map(str, _OLDEST_GALSIM))
        raise ImportError(
            f"from_galsim needs GalSim {oldest} or later, and this is GalSim {version}; "
            f'upgrade it with pip install "galsim>={oldest}"'
        )


def _item(index: int, obj: Any, bandpass: Any, translate: Translator) -> Profile:
    name, doubts = f"obj[{index}]", translate.doubts
    before = len(doubts)
    try:
        profile = _converted(obj, name, bandpass, translate)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    doubts[before:] = (f"{name}: {doubt}" for doubt in doubts[before:])
    return profile


def _converted(obj: Any, name: str, bandpass: Any, translate: Translator) -> Profile:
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
