"""Finds the HDUs of a FITS file, and remembers where they start.

astropy's own HDUList keeps a file position and every header that it has passed, so it serves
neither threads, nor forked processes, nor catalogues of 160,000 HDUs.
"""

from __future__ import annotations

import itertools
import operator
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .astropy_modules import astropy
from .fits_bytes import FitsBytes
from .fits_hdu import Hdu
from .fits_header import BLOCK, CARD
from .per_file import PerFile

PathLike: TypeAlias = str | os.PathLike[str]
HduKey: TypeAlias = int | str | tuple[str, int]

_END = re.compile(rb"((?:.{%d})*?)END[ \0]{5}" % CARD, re.DOTALL)
_MOST_HEADER_BLOCKS = 10_000


def as_path(path: PathLike, name: str = "path") -> Path:
    try:
        return Path(os.path.expanduser(os.fsdecode(path)))
    except TypeError:
        raise TypeError(f"{name} must be a str or a Path, not {type(path).__name__}") from None


def parse_hdu(text: str) -> HduKey:
    """2, SCI or SCI,2, with or without brackets."""
    key, _, version = (part.strip(" '\"") for part in text.strip("[]() ").partition(","))
    if not version:
        return int(key) if re.fullmatch(r"[+-]?\d+", key) else key
    if not version.isdecimal():
        raise ValueError(f"expected an HDU such as 2, SCI or SCI,2, not {text!r}")
    return key, int(version)


def split_hdu(path: PathLike, hdu: HduKey | None = None) -> tuple[Path, HduKey | None]:
    """The file and the HDU of a name such as image.fits[SCI,2], unless a file has that name."""
    whole = as_path(path)
    parts = re.fullmatch(r"(.+?)\[([^][]+)\]((?:\[[^][]*\])*)", whole.name)
    if parts is None or os.path.lexists(whole):
        return whole, hdu
    if parts[3] or re.search(r"[:*]", parts[2]):
        raise ValueError(
            f"{whole}: brackets may name only an HDU; for a cutout, give a position and a size"
        )
    named = parse_hdu(parts[2])
    if hdu is not None and hdu != named:
        raise ValueError(f"{whole} names an HDU, and so does {hdu!r}; give only one")
    return whole.with_name(parts[1]), named


class FitsFile:
    def __init__(self, path: PathLike) -> None:
        astropy("io.fits")
        self.path = as_path(path)
        self._bytes = FitsBytes(self.path)
        # Threads that race to extend this store the same values.
        self._starts = {0: 0}

    def __iter__(self) -> Iterator[Hdu]:
        return self._from(0)

    def __getitem__(self, key: HduKey) -> Hdu:
        match key:
            case str(name):
                return self._named(name)
            case (str(name), int() | np.integer() as version):
                return self._named(name, version)
        try:
            number = operator.index(key)
        except TypeError:
            raise TypeError(
                f"hdu must be a number, a name or (name, version), not {key!r}"
            ) from None
        if number < 0:
            raise ValueError(f"{self.path} has no HDU {number}; they are counted from 0")
        for hdu in self._from(min(number, len(self._starts) - 1)):
            if hdu.number == number:
                return hdu
        raise ValueError(f"{self.path} has no HDU {number}; {self.contents()}")

    def contents(self) -> str:
        """A short list of the HDUs, for messages."""
        found = [hdu.summary() for hdu in self]
        return "it holds " + ", ".join(found if len(found) < 7 else [*found[:4], "...", found[-1]])

    def _named(self, name: str, version: int | None = None) -> Hdu:
        for hdu in self:
            if hdu.name == name.strip().upper() and version in (
                None,
                hdu.header.value("EXTVER", 1),
            ):
                return hdu
        wanted = repr(name) if version is None else f"{name!r} with version {version}"
        raise ValueError(f"{self.path} has no HDU named {wanted}; {self.contents()}")

    def _from(self, first: int) -> Iterator[Hdu]:
        for number in itertools.count(first):
            cards = self._cards_at(self._starts[number], number)
            if cards is None:
                return
            start = self._starts[number] + _padded(len(cards) + CARD)
            hdu = Hdu(self.path, number, cards, self._bytes, start)
            self._starts[number + 1] = start + _padded(hdu.size)
            yield hdu
            hdu.require_whole()

    def _cards_at(self, start: int, number: int) -> bytes | None:
        """A header up to its END card. What follows that in the block means nothing."""
        blocks = [self._bytes.read(start, BLOCK)]
        if number > 0 and not (blocks[0] and b"XTENSION".startswith(blocks[0][:8])):
            return None  # The standard allows other records after the last HDU.
        while len(blocks[-1]) == BLOCK and len(blocks) < _MOST_HEADER_BLOCKS:
            if end := _END.match(blocks[-1]):
                return b"".join([*blocks[:-1], end[1]])
            blocks.append(self._bytes.read(start + len(blocks) * BLOCK, BLOCK))
            if blocks[-1].startswith(b"XTENSION="):
                break
        raise ValueError(
            f"{self.path} is truncated or damaged: the header of HDU {number} has no end; "
            "copy it again"
        )


def _padded(size: int) -> int:
    return size + -size % BLOCK


shared_file = PerFile(FitsFile, most=200)  # The largest COSMOS sample has some 180 files.
