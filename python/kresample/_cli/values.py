"""Parses the values of options. Numbers that belong together are joined by commas."""

from __future__ import annotations

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from .._files.fits_file import HduKey, as_path

Scale = float | list[list[float]]


def _numbers(text: str, counts: tuple[int, ...], form: str) -> list[float]:
    # Text pasted from a paper has a true minus sign, and text from Python has brackets.
    plain = text.replace("−", "-").translate(str.maketrans("", "", "()[]"))
    try:
        values = [float(part) for part in plain.split(",")]
    except ValueError:
        values = []
    if len(values) not in counts or not all(map(math.isfinite, values)):
        raise ArgumentTypeError(f"expected {form}, not {text!r}")
    return values


def real(text: str) -> float:
    return _numbers(text, (1,), "a number such as 0.5")[0]


def real_or_none(text: str) -> float | None:
    return None if text.lower() == "none" else _numbers(text, (1,), "a number or 'none'")[0]


def pair(text: str) -> tuple[float, float]:
    first, second = _numbers(text, (2,), "two numbers joined by a comma, such as 0.03,-0.02")
    return first, second


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.strip().isdecimal() and least <= int(text) < 2**63):
            raise ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
        return int(text)

    return parse


def shape(text: str) -> tuple[int, int]:
    form = "N or NY,NX, such as 48 or 48,64"
    values = _numbers(text, (1, 2), form)
    if not all(value >= 1 and value.is_integer() for value in values):
        raise ArgumentTypeError(f"expected {form}, not {text!r}")
    return int(values[0]), int(values[-1])


def scale(text: str) -> Scale:
    form = "a positive pixel size such as 0.2, or an invertible Jacobian XX,XY,YX,YY"
    values = _numbers(text, (1, 4), form)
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
    """2, SCI or SCI,2."""
    key, _, version = (part.strip() for part in text.partition(","))
    if version:
        return key, whole(0)(version)
    return int(key) if key.removeprefix("-").isdecimal() else key
