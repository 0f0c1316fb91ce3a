"""Parses the values of options. Numbers that belong together are joined by commas."""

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
_PASTED = str.maketrans("−–‐", "---", "()[]")
_NUMBER = re.compile(r"([+-]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[ed][+-]?\d+)?)\s*(\D*)", re.IGNORECASE)


def plain(text: str) -> str:
    return text.translate(_PASTED).strip()


def _parts(text: str) -> list[str]:
    return [
        part.strip() for part in re.split(r"," if "," in text else r";|\s+(?=[-+.\d])", plain(text))
    ]


def _numbers(text: str, counts: tuple[int, ...], form: str, unit: str | None = None) -> list[float]:
    """With a `unit` they are angles, which may name others. A unit on the last serves for all."""
    found = [match for match in map(_NUMBER.fullmatch, _parts(text)) if match]
    values = []
    with contextlib.suppress(ValueError):
        for match in found:
            value, written = float(match[1].lower().replace("d", "e")), match[2] or found[-1][2]
            size = (unit and angle_in(written, unit)) if written else 1.0
            # Rounded, so that 30mas is 0.03 to the last bit.
            values.append(value if size == 1 else float(f"{value * (size or math.nan):.15g}"))
    if not (len(values) == len(_parts(text)) in counts and all(map(math.isfinite, values))):
        raise ArgumentTypeError(f"expected {form}, not {text!r}")
    return values


def real(text: str) -> float:
    return _numbers(text, (1,), "a number such as 0.5")[0]


def positive(text: str) -> float:
    if (value := real(text)) <= 0:
        raise ArgumentTypeError(f"expected a positive number, not {text!r}")
    return value


def real_or_none(text: str) -> float | None:
    return None if plain(text).lower() == "none" else _numbers(text, (1,), "a number or 'none'")[0]


def fill(text: str) -> Fill:
    if plain(text).lower() == "interpolate":
        return "interpolate"
    return _numbers(text, (1,), "a number or 'interpolate'")[0]


def length(text: str) -> float:
    return _numbers(text, (1,), "a size such as 0.7, 0.7arcsec or 30mas", "arcsec")[0]


def angle(text: str) -> float:
    return _numbers(text, (1,), "a number of degrees, or an angle such as 0.5rad", "deg")[0]


def pair(text: str, unit: str | None = None) -> tuple[float, float]:
    first, second = _numbers(text, (2,), "two numbers joined by a comma, such as 0.03,-0.02", unit)
    return first, second


def offset(text: str) -> tuple[float, float]:
    return pair(text, "arcsec")


def sky(text: str) -> tuple[float, float]:
    """In degrees. A right ascension in several parts is in hours, unless it says otherwise."""
    form = "RA,DEC such as 150.1,2.2 or 10:00:24,+02:12:00"
    with contextlib.suppress(ArgumentTypeError):
        ra, dec = _numbers(text, (2,), form, "deg")
        if abs(dec) <= 90:
            return ra, dec
    words = re.split(r"," if "," in text else r"\s+", plain(text))
    middle = len(words) // 2
    first, second = (" ".join(half).strip() for half in (words[:middle], words[middle:]))
    if len(words) in (2, 6):
        coordinates = astropy("coordinates")
        with contextlib.suppress(ValueError, TypeError), silence_astropy():
            longitude = coordinates.Angle(first, "hour" if re.search("[: ]", first) else "deg")
            if 0 <= longitude.deg <= 360:
                return float(longitude.deg), float(coordinates.Latitude(second, "deg").deg)
    raise ArgumentTypeError(f"expected {form}, not {text!r}")


def assignments(text: str, parse: Callable[[str, str], float] | None = None) -> dict[str, float]:
    """a=1,b=2, with lower-case names. `parse` takes a name and its value's text."""
    items = re.split(r"[,;]|\s+(?=[\w:-]+\s*=)", text.strip())
    pairs = [item.partition("=") for item in items if item.strip()]
    found = {name.strip().lower().replace("-", "_"): value for name, _, value in pairs}
    if not found or "" in found or len(found) < len(pairs) or not all(pair[1] for pair in pairs):
        raise ArgumentTypeError(f"expected NAME=NUMBER, such as MAG_AUTO=21, not {text!r}")
    return {name: parse(name, value) if parse else real(value) for name, value in found.items()}


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        digits = re.fullmatch(r"\+?(\d+)(\.0*)?", text.strip())  # Tables often print 3 as 3.0.
        if not (digits and least <= int(digits[1])):
            raise ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
        if int(digits[1]) >= 2**63:
            raise ArgumentTypeError(f"expected a whole number below 2**63, not {text!r}")
        return int(digits[1])

    return parse


def plane(text: str) -> tuple[int, ...]:
    return tuple(map(whole(0), _parts(text)))


def row(text: str) -> int | str:
    return int(text) if text.strip().isdecimal() else name(text)


def shape(text: str) -> tuple[int, int]:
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
    form = "a positive pixel size such as 0.2 or 30mas, or an invertible Jacobian XX,XY,YX,YY"
    values = _numbers(text, (1, 4), form, "arcsec")
    if len(values) == 1 and values[0] > 0:
        return values[0]
    if len(values) == 4 and values[0] * values[3] != values[1] * values[2]:
        return [values[:2], values[2:]]
    raise ArgumentTypeError(f"expected {form}, not {text!r}")


def name(text: str) -> str:
    if not text.strip():  # Usually an unset shell variable. As a path it would be this folder.
        raise ArgumentTypeError("the name is empty")
    return text


def path(text: str) -> Path:
    return as_path(name(text))


def fits_output(text: str) -> Path:
    """Refuses a name that promises something other than what is written."""
    unwritten = (".zip", ".z", ".fz", ".png", ".jpg", ".pdf", ".npy")
    if text == "-" or text.lower().endswith(("/", *unwritten)):
        raise ArgumentTypeError(f"expected a name that ends in .fits or .fits.gz, not {text!r}")
    return path(text)


def png_output(text: str) -> Path:
    if not text.lower().endswith(".png"):
        raise ArgumentTypeError(f"expected a name that ends in .png, not {text!r}")
    return path(text)


def hdu(text: str) -> HduKey:
    try:
        return parse_hdu(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
