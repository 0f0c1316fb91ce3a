"""Units as people write them in headers and on command lines, read by astropy."""

from __future__ import annotations

import functools
import re
from typing import Any

from .libraries import astropy, silence_astropy

_PER_PIXEL = re.compile(r"\s*((/|per)\s*(pix(el)?s?|px)|[ .*]pix(el)?(\^|\*\*)?\(?-1\)?)$")
_UNIT_SYMBOLS = {
    **dict.fromkeys(['"', "''", "″", "”", "asec", "as"], "arcsec"),
    **dict.fromkeys(["'", "′", "’"], "arcmin"),
    **dict.fromkeys(["°", "º"], "deg"),
}


@functools.lru_cache(maxsize=256)
def _unit(word: str, like: str) -> Any:
    """The astropy unit called `word`, if it can be converted to the unit `like`, or else None.

    The word may be in the plural.
    """
    units = astropy("units")
    for name in word, word.removesuffix("s"):
        with silence_astropy():
            unit = units.Unit(name, parse_strict="silent")
        if unit.is_equivalent(like):
            return unit
    return None


def angle_in(text: str, wanted: str = "arcsec") -> float | None:
    """The size of a unit such as "DEGREES", "mas" or "arcsec/pixel", in the unit `wanted`.

    Returns None if the text is not a unit of angle.
    """
    word = _PER_PIXEL.sub("", text.strip().lower())
    word = re.sub(r"^(milli)?[ -]?arc[ -]?", r"\1arc", _UNIT_SYMBOLS.get(word, word))
    unit = _unit(word.replace("milliarcsec", "marcsec").replace("marcsecond", "mas"), "rad")
    return None if unit is None else float(f"{unit.to(wanted):.15g}")


def angle_in_comment(comment: str) -> float | None:
    """The size in arcseconds of the unit in a comment such as "Scale in mas/pixel".

    Returns None if the comment names no angle, several different angles, or an angle per something
    other than a pixel.
    """
    text = re.sub(r"\barc[ -]", "arc", comment.lower())
    sizes = set()
    # Each word or arcsecond sign, with the word after any "/" or "per" that follows it.
    for word, per in re.findall(r"""([a-z]{3,}|"|'')\.?\]?\s*(?:(?:/|per\b)\s*([a-z]+))?""", text):
        if size := angle_in(word):
            sizes.add(size if per.startswith(("pix", "px")) or not per else None)
    return sizes.pop() if len(sizes) == 1 else None


def is_surface_brightness(bunit: str) -> bool:
    """Whether BUNIT is per solid angle or per beam, or is a temperature or in rayleighs.

    Values in such a unit do not grow with the area of a pixel.
    """
    words = re.findall(r"[^\W\d_]+", bunit)
    if words and (_unit(words[0], "K") or words[0].lower().startswith(("kelvin", "rayleigh"))):
        return True
    # The words after "/" or "per", and those with a negative power, as in "sr-1" or "arcsec**-2".
    divisors = re.findall(r"[a-z]+", " ".join(re.findall(
        r"(?:/|\bper\b).*|[a-z]+(?=(?:\^|\*\*)?[({]?-\d)", bunit.lower()
    )))  # fmt: skip
    return any(
        word in ("beam", "ster", "sterad") or _unit(word, "sr") or angle_in(word)
        for word in divisors
    )
