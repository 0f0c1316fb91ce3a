"""One HDU of a FITS file: what kind it is, how long, and a way for astropy to read it alone."""

from __future__ import annotations

import contextlib
import functools
import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Array
from .astropy_modules import astropy
from .fits_bytes import FitsBytes
from .fits_header import BLOCK, Header

_DTYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
# The first five cards of a 2-D image in the standard's fixed format.
_PLAIN = re.compile(
    rb"(?:SIMPLE  = {20}T|XTENSION= 'IMAGE   ' {10}).{50}"
    rb"BITPIX  = (?=.{20} ) *(8|16|32|64|-32|-64) .{49}NAXIS   = {20}2 .{49}"
    rb"NAXIS1  = (?=.{19}\d ) *([1-9]\d*) .{49}NAXIS2  = (?=.{19}\d ) *([1-9]\d*) ",
    re.DOTALL,
)
_NOT_PLAIN = re.compile(rb"BSCALE|BZERO|BLANK|PCOUNT(?!  = {20}0 )")


class Hdu:
    def __init__(self, path: Path, number: int, cards: bytes, file: FitsBytes, start: int) -> None:
        self.where, self.number = f"{path}, HDU {number}", number
        self._cards, self._file, self._start = cards, file, start
        # Catalogues hold little else, and astropy takes longer over one than a drawing does.
        plain = None if _NOT_PLAIN.search(cards.upper()) else _PLAIN.match(cards)
        self._plain = plain and [int(group) for group in plain.groups()]
        self.size = self._data_size()
        """The bytes of data, without padding."""

    @functools.cached_property
    def header(self) -> Header:
        return Header.parse(self.where, self._cards)

    @property
    def name(self) -> str:
        return self.header.text("EXTNAME") or ("" if self.number else "PRIMARY")

    @property
    def is_table(self) -> bool:
        kind = self.header.text("XTENSION")
        return kind in ("BINTABLE", "A3DTABLE", "TABLE") and not self.is_tiled

    @property
    def is_tiled(self) -> bool:
        return self.header.value("ZIMAGE") is True and self.header.text("XTENSION") == "BINTABLE"

    @property
    def is_image(self) -> bool:
        stored = self.is_tiled or self.header.text("XTENSION") in ("", "IMAGE")
        return stored and min(self.image_lengths(), default=0) > 0

    def image_lengths(self) -> list[int]:
        """In the order of FITS: x first."""
        return self._lengths("ZNAXIS" if self.is_tiled else "NAXIS")

    def summary(self) -> str:
        if self.is_image:
            kind = "x".join(map(str, reversed(self.image_lengths()))) + " image"
        else:
            kind = "table" if self.is_table else "no image"
        version = self.header.value("EXTVER")
        name = self.name if version is None else f"{self.name},{version}"
        return f"{self.number} {name}".strip() + f" ({kind})"

    def require_whole(self) -> None:
        if (missing := self._start + self.size - self._file.size) > 0:
            raise ValueError(
                f"{self.where} is truncated: {missing} of its {self.size} bytes of data are "
                "missing; copy the file again"
            )

    def data(self) -> bytes:
        self.require_whole()
        return self._file.read(self._start, self.size)

    def plain_pixels(self) -> Array | None:
        """The whole image, if it is 2-D and stored as it is."""
        if not self._plain:
            return None
        bitpix, nx, ny = self._plain
        with np.errstate(invalid="ignore"):  # Stamp reports bad pixels.
            return np.frombuffer(self.data(), _DTYPES[bitpix]).reshape(ny, nx).astype(np.float64)

    @contextlib.contextmanager
    def in_astropy(self, cards: list[Any], **options: bool) -> Iterator[Any]:
        """The data under a header with these cards, as an extension that astropy has opened."""
        self.require_whole()
        fits = astropy("io.fits")
        try:
            front = _empty_primary() + fits.Header(cards).tostring().encode()
            with fits.open(_Alone(front, self._file, self._start, self.size), **options) as hdus:
                yield hdus[1]
        except MemoryError:
            raise
        except Exception as error:  # Damaged data raise every kind of exception there.
            if isinstance(error, OSError) and error.errno:
                raise
            cause = " ".join(str(error).split())
            raise ValueError(f"{self.where} is damaged, and cannot be read: {cause}") from error

    def _lengths(self, prefix: str) -> list[int]:
        axes = self.header.count(prefix, 0 if prefix == "ZNAXIS" else None)
        return [self.header.count(f"{prefix}{axis + 1}") for axis in range(axes)]

    def _data_size(self) -> int:
        if self._plain:
            return abs(math.prod(self._plain)) // 8
        header = self.header
        if (bitpix := header.value("BITPIX")) not in _DTYPES:
            raise ValueError(f"{self.where} has a damaged header: BITPIX is {bitpix!r}")
        lengths, groups = self._lengths("NAXIS"), 1
        if lengths[:1] == [0] and header.value("GROUPS") is True:
            lengths, groups = lengths[1:], header.count("GCOUNT", 1)
        cells = groups * (math.prod(lengths) + header.count("PCOUNT", 0)) if lengths else 0
        return abs(int(bitpix)) // 8 * cells


@functools.cache
def _empty_primary() -> bytes:
    return str(astropy("io.fits").PrimaryHDU().header.tostring()).encode()


class _Alone(io.RawIOBase):
    """A file made of `front`, then part of another file, padded to whole blocks."""

    mode = "rb"

    def __init__(self, front: bytes, file: FitsBytes, start: int, size: int) -> None:
        self._front, self._file, self._start = front, file, start
        self._at, self._end = 0, len(front) + size + -size % BLOCK

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._at = int(offset) + (0, self._at, self._end)[whence]
        return self._at

    def read(self, size: int | None = -1, /) -> bytes:
        end = self._end if size is None or size < 0 else min(self._at + int(size), self._end)
        count, found = max(end - self._at, 0), self._front[self._at : end]
        if len(found) < count:
            offset = self._at + len(found) - len(self._front)
            found += self._file.read(self._start + offset, count - len(found))
        self._at += count
        return found.ljust(count, b"\0")
