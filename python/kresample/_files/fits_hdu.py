"""One HDU of a FITS file: its keywords, and its pixels or columns."""

from __future__ import annotations

import contextlib
import functools
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array
from .._extras import optional_import
from .fits_bytes import FitsBytes

BLOCK, CARD = 2880, 80
_DTYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}
_PRINTABLE = bytes(byte if 32 <= byte < 127 else 32 for byte in range(256))


def _fits() -> Any:
    return optional_import("astropy.io.fits", "cli")


@functools.lru_cache(maxsize=4096)  # Parsing would cost more than drawing, and most cards recur.
def _card_value(card: str) -> Any:
    value = _fits().Card.fromstring(card).value
    return None if isinstance(value, _fits().Undefined) else value


class Hdu:
    def __init__(self, path: Path, number: int, header: bytes, file: FitsBytes, start: int) -> None:
        self.where, self.number = f"{path}, HDU {number}", number
        self._header, self._file, self._start = header, file, start
        self._text = header.translate(_PRINTABLE).decode()
        # Backwards, so that the first of two cards with one keyword wins.
        end = math.ceil(len(self._text.rstrip()) / CARD) * CARD
        cards = (self._text[at - CARD : at] for at in range(end, 0, -CARD))
        self._cards = {card[:8].rstrip().upper(): card for card in cards}
        self._bitpix = self.value("BITPIX")
        if self._bitpix not in _DTYPES:
            raise ValueError(f"{self.where} has a damaged header: BITPIX is {self._bitpix!r}")
        self._lengths = self._axis_lengths("NAXIS")
        cells = math.prod(self._lengths) + self.count("PCOUNT", 0) if self._lengths else 0
        self.size: int = abs(int(self._bitpix)) // 8 * cells
        """The bytes of data, without padding."""

    def value(self, keyword: str, default: Any = None) -> Any:
        try:
            value = _card_value(self._cards[keyword]) if keyword in self._cards else None
        except _fits().VerifyError:
            raise ValueError(f"{self.where} has a damaged header: cannot read {keyword}") from None
        return default if value is None else value

    def astropy_header(self) -> Any:
        return _fits().Header.fromstring(self._text)

    def text(self, keyword: str) -> str:
        return str(self.value(keyword, "")).strip().upper()

    def real(self, keyword: str, default: float | None = None) -> float:
        value = self.value(keyword, default)
        with contextlib.suppress(TypeError, ValueError):  # Some programs quote their numbers.
            if not isinstance(value, bool) and math.isfinite(number := float(value)):
                return number
        found = "is missing" if value is None else f"is {value!r}, not a number"
        raise ValueError(f"{self.where} has a damaged header: {keyword} {found}")

    def count(self, keyword: str, default: int | None = None) -> int:
        value = self.real(keyword, default)
        if value < 0 or not value.is_integer():
            raise ValueError(f"{self.where} has a damaged header: {keyword} is {value:g}")
        return int(value)

    @property
    def name(self) -> str:
        return self.text("EXTNAME") or ("" if self.number else "PRIMARY")

    @property
    def is_table(self) -> bool:
        return self.text("XTENSION") in ("BINTABLE", "A3DTABLE", "TABLE") and not self._tiled

    @property
    def is_image(self) -> bool:
        return self._tiled or (self.size > 0 and self.text("XTENSION") in ("", "IMAGE"))

    @property
    def _tiled(self) -> bool:
        return self.value("ZIMAGE") is True and self.text("XTENSION") == "BINTABLE"

    def summary(self) -> str:
        if self.is_image:
            kind = "x".join(map(str, reversed(self._image_lengths()))) + " image"
        else:
            kind = "table" if self.is_table else "no image"
        return f"{self.number} {self.name}".strip() + f" ({kind})"

    def require_whole(self) -> None:
        if (missing := self._start + self.size - self._file.size) > 0:
            raise ValueError(
                f"{self.where} is truncated: {missing} of its {self.size} bytes of data are "
                "missing; copy the file again"
            )

    def data(self) -> bytes:
        self.require_whole()
        return self._file.read(self._start, self.size)

    def image_axes(self) -> tuple[int, int]:
        """The 1-based axes that are x and y. Any others have length 1."""
        if not self.is_image:
            raise ValueError(
                f"{self.where} holds {'a table' if self.is_table else 'no data'}, not an image"
            )
        lengths = self._image_lengths()
        longest_first = sorted(range(len(lengths)), key=lambda axis: lengths[axis] == 1)
        if len(lengths) < 2 or any(lengths[axis] != 1 for axis in longest_first[2:]):
            raise ValueError(
                f"{self.where} has shape {tuple(reversed(lengths))}, not that of one 2-D image; "
                "save the plane that you want, or pass it to Stamp"
            )
        x, y = sorted(longest_first[:2])
        return x + 1, y + 1

    def pixels(self) -> Array:
        """The physical values, with NaN for BLANK."""
        x, y = self.image_axes()
        lengths = self._image_lengths()
        shape = lengths[y - 1], lengths[x - 1]
        blank = self.value("BLANK")
        if self._tiled:
            with self._in_astropy(do_not_scale_image_data=True) as hdu:
                stored, blank = hdu.data.reshape(shape), hdu.header.get("BLANK", blank)
        else:
            stored = np.frombuffer(self.data(), _DTYPES[self._bitpix], math.prod(shape))
            stored = stored.reshape(shape)
        scale, zero = self.real("BSCALE", 1), self.real("BZERO", 0)
        with np.errstate(invalid="ignore", over="ignore"):  # Stamp reports bad pixels.
            if (stored.dtype.kind, scale, zero) == ("i", 1, 2.0**63):  # Too large to add exactly.
                pixels = (stored.astype(np.uint64) ^ np.uint64(2**63)).astype(np.float64)
            else:  # astropy would scale 16-bit integers in single precision.
                pixels = stored.astype(np.float64)
                pixels *= scale
                pixels += zero
        if blank is not None and stored.dtype.kind != "f":
            pixels[stored == blank] = np.nan
        return np.asarray(pixels)

    def columns(self) -> dict[str, NDArray[Any]]:
        """By upper-case name, in native byte order, and with text unpadded."""
        if not self.is_table:
            found = "an image" if self.is_image else "no data"
            raise ValueError(f"{self.where} holds {found}, not a table")
        columns = {}
        with self._in_astropy(character_as_bytes=True) as hdu:
            for number, name in enumerate(hdu.columns.names):
                values = np.asarray(hdu.data.field(number))
                if values.dtype.kind == "S":
                    values = np.char.decode(np.char.strip(values), "utf-8", "surrogateescape")
                columns[name.strip().upper()] = values.astype(values.dtype.newbyteorder("="))
        return columns

    def _axis_lengths(self, prefix: str) -> list[int]:
        return [self.count(f"{prefix}{axis + 1}") for axis in range(self.count(prefix))]

    def _image_lengths(self) -> list[int]:
        return self._axis_lengths("ZNAXIS") if self._tiled else self._lengths

    @contextlib.contextmanager
    def _in_astropy(self, **options: bool) -> Iterator[Any]:
        """This extension alone, as astropy reads it."""
        primary = _fits().PrimaryHDU().header.tostring().encode()
        whole = b"".join([primary, self._header, self.data(), bytes(-self.size % BLOCK)])
        try:
            with _fits().open(io.BytesIO(whole), **options) as hdus:
                yield hdus[1]
        except MemoryError:
            raise
        except Exception as error:  # Damaged data raise every kind of exception there.
            cause = " ".join(str(error).split())
            raise ValueError(f"{self.where} is damaged, and cannot be read: {cause}") from error
