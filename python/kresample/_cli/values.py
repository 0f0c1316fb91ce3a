"""Parsers for the values of options, which argparse calls as `type`.

Each takes the text that was typed, and raises `ArgumentTypeError` with the form that it expects.
Numbers that belong together are joined by commas.
"""

from __future__ import annotations

import contextlib
import math
import re
import warnings
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from .._files.bad_pixels import Fill
from .._files.fits_file import HduKey, as_path, parse_hdu
from .._files.libraries import astropy, silence_astropy
from .._files.units import angle_in

Scale = float | list[list[float]]

# Text pasted from a paper has true minus signs, and text from Python has brackets.
_PASTED_CHARACTERS = str.maketrans("−–‐", "---", "()[]")
# Group 1 is the number, which may have Fortran's D for E. Group 2 is its unit, or empty.
_NUMBER = re.compile(r"([+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)\s*(\D*)", re.IGNORECASE)


def _cleaned(text: str) -> str:
    """The text with ASCII minus signs, and without brackets or surrounding blanks."""
    return text.translate(_PASTED_CHARACTERS).strip()


def _parts(text: str) -> list[str]:
    """The items of a list, split at commas, or else at semicolons and at blanks before numbers."""
    return [
        part.strip()
        for part in re.split(r"," if "," in text else r";|\s+(?=[-+.\d])", _cleaned(text))
    ]


def _numbers(text: str, counts: tuple[int, ...], form: str, unit: str | None = None) -> list[float]:
    """Parse a list of finite numbers, whose length must be one of `counts`.

    If `unit` is given, the numbers are angles and are returned in that unit. Each may be typed with
    another unit, and a unit on the last number applies to all that have none. `form` describes the
    expected text, for the error.
    """
    found = [match for match in map(_NUMBER.fullmatch, _parts(text)) if match]
    values = []
    with contextlib.suppress(ValueError):
        for match in found:
            value, written = float(match[1].lower().replace("d", "e")), match[2] or found[-1][2]
            # The written unit / `unit`. None, for a unit that is not allowed, gives NaN and so an
            # error.
            size = (unit and angle_in(written, unit)) if written else 1.0
            # Rounded, so that 30mas is 0.03 to the last bit.
            values.append(value if size == 1 else float(f"{value * (size or math.nan):.15g}"))
    if not (len(values) == len(_parts(text)) in counts and all(map(math.isfinite, values))):
        raise ArgumentTypeError(f"expected {form}, not {text!r}")
    return values


def real(text: str) -> float:
    """A finite number."""
    return _numbers(text, (1,), "a number such as 0.5")[0]


def positive(text: str) -> float:
    if (value := real(text)) <= 0:
        raise ArgumentTypeError(f"expected a positive number, not {text!r}")
    return value


def real_or_none(text: str) -> float | None:
    return (
        None if _cleaned(text).lower() == "none" else _numbers(text, (1,), "a number or 'none'")[0]
    )


def fill(text: str) -> Fill:
    """A number, or "interpolate"."""
    if _cleaned(text).lower() == "interpolate":
        return "interpolate"
    return _numbers(text, (1,), "a number or 'interpolate'")[0]


def length(text: str) -> float:
    """A length on the sky, in arcseconds."""
    return _numbers(text, (1,), "a size such as 0.7, 0.7arcsec or 30mas", "arcsec")[0]


def angle(text: str) -> float:
    """An angle, in degrees."""
    return _numbers(text, (1,), "a number of degrees, or an angle such as 0.5rad", "deg")[0]


def pair(text: str, unit: str | None = None) -> tuple[float, float]:
    """Two numbers. If `unit` is given they are angles, and are returned in that unit."""
    first, second = _numbers(text, (2,), "two numbers joined by a comma, such as 0.03,-0.02", unit)
    return first, second


def offset(text: str) -> tuple[float, float]:
    """Two lengths on the sky, in arcseconds."""
    return pair(text, "arcsec")


def sky(text: str) -> tuple[float, float]:
    """RA and Dec in degrees. A sexagesimal RA is in hours, unless it names another unit."""
    form = "RA,DEC such as 150.1,2.2 or 10:00:24,+02:12:00"
    with contextlib.suppress(ArgumentTypeError):
        ra, dec = _numbers(text, (2,), form, "deg")
        if abs(dec) <= 90:
            return ra, dec
    words = re.split(r"," if "," in text else r"\s+", _cleaned(text))
    middle = len(words) // 2
    first, second = (" ".join(half).strip() for half in (words[:middle], words[middle:]))
    if len(words) in (2, 6):  # RA and Dec, or H M S D M S with blanks.
        coordinates = astropy("coordinates")
        with contextlib.suppress(ValueError, TypeError), silence_astropy():
            longitude = coordinates.Angle(first, "hour" if re.search("[: ]", first) else "deg")
            if 0 <= longitude.deg <= 360:
                return float(longitude.deg), float(coordinates.Latitude(second, "deg").deg)
    raise ArgumentTypeError(f"expected {form}, not {text!r}")


def assignments(text: str, parse: Callable[[str, str], float] | None = None) -> dict[str, float]:
    """A dictionary with lower-case keys, from text such as "a=1,B=2".

    `parse(name, text)` converts each value. By default the values are plain numbers.
    """
    items = re.split(r"[,;]|\s+(?=[\w:-]+\s*=)", text.strip())
    pairs = [item.partition("=") for item in items if item.strip()]
    found = {name.strip().lower().replace("-", "_"): value for name, _, value in pairs}
    # Refuse no items, an empty or repeated name, or an item with no "=", which is pair[1].
    if not found or "" in found or len(found) < len(pairs) or not all(pair[1] for pair in pairs):
        raise ArgumentTypeError(f"expected NAME=NUMBER, such as MAG_AUTO=21, not {text!r}")
    return {name: parse(name, value) if parse else real(value) for name, value in found.items()}


def whole(least: int) -> Callable[[str], int]:
    """A parser for integers that are at least `least`."""

    def parse(text: str) -> int:
        digits = re.fullmatch(r"\+?(\d+)(\.0*)?", text.strip())  # Tables often print 3 as 3.0.
        if not (digits and least <= int(digits[1])):
            raise ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
        if int(digits[1]) >= 2**63:
            raise ArgumentTypeError(f"expected a whole number below 2**63, not {text!r}")
        return int(digits[1])

    return parse


def plane(text: str) -> tuple[int, ...]:
    """The 0-based index of a cube's plane, with one integer for each extra axis."""
    return tuple(map(whole(0), _parts(text)))


def row(text: str) -> int | str:
    """A chip of a PSF model, by number or by name."""
    return int(text) if text.strip().isdecimal() else name(text)


def shape(text: str) -> tuple[int, int]:
    """(ny, nx), from "48", "48,64" or "48x64"."""
    form = "N or NY,NX, such as 48 or 48,64"
    listed, crosses = re.subn("[xX×*]", ",", re.sub(r"(?i)\s*(px|pix(els?)?)\s*$", "", text))
    with contextlib.suppress(ArgumentTypeError):
        values = _numbers(listed, (1, 2), form)
        if all(value >= 1 and value.is_integer() for value in values):
            ny, nx = int(values[0]), int(values[-1])
            if crosses and ny != nx:  # Many programs put the width first.
                message = f"{text} is read as {ny} rows of {nx} pixels; write {ny},{nx} to say so"
                warnings.warn(message, stacklevel=2)
            return ny, nx
    raise ArgumentTypeError(f"expected {form}, not {text!r}")


def scale(text: str) -> Scale:
    """A pixel size or a 2x2 Jacobian, in arcseconds."""
    form = "a positive pixel size such as 0.2 or 30mas, or an invertible Jacobian XX,XY,YX,YY"
    values = _numbers(text, (1, 4), form, "arcsec")
    if len(values) == 1 and values[0] > 0:
        return values[0]
    # The determinant is not 0.
    if len(values) == 4 and values[0] * values[3] != values[1] * values[2]:
        return [values[:2], values[2:]]
    raise ArgumentTypeError(f"expected {form}, not {text!r}")


def name(text: str) -> str:
    """Any text that is not blank."""
    if not text.strip():  # Usually an unset shell variable, which Path would read as ".".
        raise ArgumentTypeError("the name is empty")
    return text


def path(text: str) -> Path:
    return as_path(name(text))


def fits_output(text: str) -> Path:
    """The path of a FITS file to write. Common suffixes of other formats are refused."""
    unwritten = (".zip", ".z", ".fz", ".png", ".jpg", ".pdf", ".npy")
    if text == "-" or text.lower().endswith(("/", *unwritten)):
        raise ArgumentTypeError(f"expected a name that ends in .fits or .fits.gz, not {text!r}")
    return path(text)


def png_output(text: str) -> Path:
    if not text.lower().endswith(".png"):
        raise ArgumentTypeError(f"expected a name that ends in .png, not {text!r}")
    return path(text)


def hdu(text: str) -> HduKey:
    """An HDU, as 2, SCI or SCI,2."""
    try:
        return parse_hdu(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
