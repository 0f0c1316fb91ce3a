"""Finds the HDUs of a FITS file, and remembers where they start.

astropy's own HDUList keeps a file position and every header that it has passed, so it serves
neither threads, nor forked processes, nor catalogues of 160,000 HDUs.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import numpy as np

from .._extras import optional_import
from .fits_bytes import FitsBytes
from .fits_hdu import BLOCK, CARD, Hdu

PathLike: TypeAlias = str | os.PathLike[str]
HduKey: TypeAlias = int | str | tuple[str, int]

_END = re.compile(rb"(?:.{%d})*?END[ \0]{5}" % CARD, re.DOTALL)
_MOST_HEADER_BLOCKS = 10_000


def as_path(path: PathLike, name: str = "path") -> Path:
    try:
        return Path(os.path.expanduser(os.fsdecode(path)))
    except TypeError:
        raise TypeError(f"{name} must be a str or a Path, not {type(path).__name__}") from None


class FitsFile:
    def __init__(self, path: PathLike) -> None:
        optional_import("astropy.io.fits", "cli")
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
            if hdu.name == name.strip().upper() and version in (None, hdu.value("EXTVER", 1)):
                return hdu
        wanted = repr(name) if version is None else f"{name!r} with version {version}"
        raise ValueError(f"{self.path} has no HDU named {wanted}; {self.contents()}")

    def _from(self, first: int) -> Iterator[Hdu]:
        for number in itertools.count(first):
            start = self._starts[number]
            header = self._header_at(start, number)
            if header is None:
                return
            hdu = Hdu(self.path, number, header, self._bytes, start + len(header))
            self._starts[number + 1] = start + len(header) + math.ceil(hdu.size / BLOCK) * BLOCK
            yield hdu
            hdu.require_whole()

    def _header_at(self, start: int, number: int) -> bytes | None:
        blocks = [self._bytes.read(start, BLOCK)]
        if number > 0 and not (blocks[0] and b"XTENSION".startswith(blocks[0][:8])):
            return None  # The standard allows other records after the last HDU.
        while len(blocks[-1]) == BLOCK and len(blocks) < _MOST_HEADER_BLOCKS:
            if _END.match(blocks[-1]):
                return b"".join(blocks)
            blocks.append(self._bytes.read(start + len(blocks) * BLOCK, BLOCK))
            if blocks[-1].startswith(b"XTENSION="):
                break
        raise ValueError(
            f"{self.path} is truncated or damaged: the header of HDU {number} has no end; "
            "copy it again"
        )


def shared_file(path: Path) -> FitsFile:
    """The process's one `FitsFile` for an absolute path, until the file changes."""
    status = path.stat()
    return _shared_file(path, status.st_ino, status.st_size, status.st_mtime_ns)


@functools.lru_cache(maxsize=200)  # The largest COSMOS sample has some 180 files.
def _shared_file(path: Path, *_identity: int) -> FitsFile:
    return FitsFile(path)
