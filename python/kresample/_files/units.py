"""Units as people write them in headers and on command lines, read by astropy."""

from __future__ import annotations

import functools
import re
from typing import Any

from .libraries import astropy, silence_astropy

_PER_PIXEL = re.compile(r"\s*((/|per)\s*(pix(el)?s?|px)|[ .*]pix(el)?(\^|\*\*)?\(?-1\)?)$")
_SIGNS = {'"': "arcsec", "''": "arcsec", "″": "arcsec", "”": "arcsec", "asec": "arcsec"}
_SIGNS |= {"as": "arcsec", "'": "arcmin", "′": "arcmin", "’": "arcmin", "°": "deg", "º": "deg"}


@functools.lru_cache(maxsize=256)
def _unit(word: str, like: str) -> Any:
    """The unit of that kind with this name, in the singular or the plural, or None."""
    units = astropy("units")
    for name in word, word.removesuffix("s"):
        with silence_astropy():
            unit = units.Unit(name, parse_strict="silent")
        if unit.is_equivalent(like):
            return unit
    return None


def angle_in(text: str, wanted: str = "arcsec") -> float | None:
    """The size of a unit such as DEGREES, mas or arcsec/pixel. None if it is no angle."""
    word = _PER_PIXEL.sub("", text.strip().lower())
    word = re.sub(r"^(milli)?[ -]?arc[ -]?", r"\1arc", _SIGNS.get(word, word))
    unit = _unit(word.replace("milliarcsec", "marcsec").replace("marcsecond", "mas"), "rad")
    return None if unit is None else float(f"{unit.to(wanted):.15g}")


def angle_in_comment(comment: str) -> float | None:
    """In arcseconds, the one unit that the comment on a pixel scale gives."""
    text = re.sub(r"\barc[ -]", "arc", comment.lower())
    sizes = set()
    for word, per in re.findall(r"""([a-z]{3,}|"|'')\.?\]?\s*(?:(?:/|per\b)\s*([a-z]+))?""", text):
        if size := angle_in(word):
            sizes.add(size if per.startswith(("pix", "px")) or not per else None)
    return sizes.pop() if len(sizes) == 1 else None


def is_surface_brightness(bunit: str) -> bool:
    """Whether values in this unit stay the same on larger pixels."""
    words = re.findall(r"[^\W\d_]+", bunit)
    if words and (_unit(words[0], "K") or words[0].lower().startswith(("kelvin", "rayleigh"))):
        return True
    divisors = re.findall(r"[a-z]+", " ".join(re.findall(
        r"(?:/|\bper\b).*|[a-z]+(?=(?:\^|\*\*)?[({]?-\d)", bunit.lower()
    )))  # fmt: skip
    return any(
        word in ("beam", "ster", "sterad") or _unit(word, "sr") or angle_in(word)
        for word in divisors
    )
