"""FITS files through `astropy.io.fits`, with errors that name the file, the HDU and the cause."""

from __future__ import annotations

import contextlib
import errno
import functools
import io
import itertools
import operator
import os
import re
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .fits_header import Header
from .libraries import astropy, reason, silence_astropy

PathLike: TypeAlias = str | os.PathLike[str]
HduKey: TypeAlias = int | str | tuple[str, int]


def as_path(path: PathLike, name: str = "path") -> Path:
    """A Path with "~" expanded. `name` is the argument's name, for the error."""
    try:
        return Path(os.path.expanduser(os.fsdecode(path)))
    except TypeError:
        raise TypeError(f"{name} must be a str or a Path, not {type(path).__name__}") from None


def parse_hdu(text: str) -> HduKey:
    """The HDU that text such as "2", "SCI" or "[SCI,2]" stands for."""
    key, _, version = (part.strip(" '\"") for part in text.strip("[]() ").partition(","))
    if not version:
        return int(key) if re.fullmatch(r"[+-]?\d+", key) else key
    if not version.isdecimal():
        raise ValueError(f"expected an HDU such as 2, SCI or SCI,2, not {text!r}")
    return key, int(version)


def split_hdu(path: PathLike, hdu: HduKey | None = None) -> tuple[Path, HduKey | None]:
    """Split a name such as "image.fits[SCI,2]" into the file and the HDU.

    `hdu` is the HDU that was given separately, if any. If a file exists whose name includes the
    brackets, the name is not split.
    """
    whole = as_path(path)
    # The groups are the file, the text in the first brackets, and any further brackets.
    parts = re.fullmatch(r"(.+?)\[([^][]+)\]((?:\[[^][]*\])*)", whole.name)
    if parts is None or os.path.lexists(whole):
        return whole, hdu
    # A ":" or "*" marks a section of pixels, such as [1:10,*].
    if parts[3] or re.search(r"[:*]", parts[2]):
        raise ValueError(
            f"{whole}: brackets may name only an HDU; for a cutout, give a position and a size"
        )
    named = parse_hdu(parts[2])
    if hdu is not None and hdu != named:
        raise ValueError(f"{whole} names an HDU, and so does {hdu!r}; give only one")
    return whole.with_name(parts[1]), named


@contextlib.contextmanager
def reading(where: str, problem: str = "is damaged or truncated") -> Iterator[None]:
    """Turn astropy's failure within the block into a ValueError that starts with `where`."""
    with silence_astropy():
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:  # For damaged data, astropy raises exceptions of every kind.
            if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
                raise  # A fault of the system. EINVAL comes from seeking to an absurd offset.
            raise ValueError(f"{where} {problem} (astropy: {reason(error)})") from None


class FitsFile:
    """An open FITS file, for one thread. It is closed when the last reference to it goes.

    Index it by an HDU's 0-based number, name or (name, version). HDUs are read only as needed.
    """

    def __init__(self, path: PathLike) -> None:
        fits = astropy("io.fits")
        self.path = as_path(path)
        stream = self.path.open("rb")
        weakref.finalize(self, stream.close)
        with reading(str(self.path), "is not a FITS file, or is damaged or truncated"):
            self.hdu_list = fits.open(
                stream if stream.seekable() else io.BytesIO(stream.read()),  # For a pipe.
                decompress_in_memory=True,  # Only reading to the end verifies gzip's checksum.
                do_not_scale_image_data=True,
                character_as_bytes=True,
            )

    def __iter__(self) -> Iterator[Hdu]:
        hdus = iter(self.hdu_list)
        for number in itertools.count():
            with reading(f"{self.path}, HDU {number}"):
                hdu = next(hdus, None)
            if hdu is None:
                return
            if hdu.fileinfo()["datSpan"] < 0:  # astropy would seek backward, and loop for ever.
                raise ValueError(f"{self.path}, HDU {number} is damaged: its size is negative")
            yield Hdu(self, number, hdu)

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
        with reading(str(self.path)), contextlib.suppress(IndexError):
            return Hdu(self, number, self.hdu_list[number])
        raise ValueError(f"{self.path} has no HDU {number}; {self.contents()}")

    def contents(self) -> str:
        """A short list of the HDUs, for a message that says that one was not found."""
        found = [hdu.summary() for hdu in self]
        listed = ", ".join(found if len(found) < 7 else [*found[:4], "...", found[-1]])
        last = self.hdu_list[-1].fileinfo()
        last["file"].seek(0, os.SEEK_END)
        # An intact file ends where its last HDU's data end: at their offset + their padded size.
        is_whole = last["file"].tell() == last["datLoc"] + last["datSpan"]
        return f"it holds {listed}" + ("" if is_whole else ", and seems truncated or damaged")

    def _named(self, name: str, version: int | None = None) -> Hdu:
        """The first HDU with this EXTNAME, and with this EXTVER if one is given."""
        for hdu in self:
            if hdu.name == name.strip().upper() and version in (None, hdu.astropy_hdu.ver):
                return hdu
        wanted = repr(name) if version is None else f"{name!r} with version {version}"
        raise ValueError(f"{self.path} has no HDU named {wanted}; {self.contents()}")


class Hdu:
    """One HDU of a `FitsFile`. A tile-compressed image counts as an image, not as a table."""

    def __init__(self, file: FitsFile, number: int, astropy_hdu: Any) -> None:
        self._file = file  # Keeps the file open.
        self.number, self.astropy_hdu = number, astropy_hdu
        self.where = f"{file.path}, HDU {number}"
        """The file and the HDU, for messages."""

    @functools.cached_property
    def header(self) -> Header:
        with reading(self.where):
            return Header(self.where, list(self.astropy_hdu.header.cards))

    @property
    def name(self) -> str:
        return self.header.text("EXTNAME") or ("" if self.number else "PRIMARY")

    @property
    def is_table(self) -> bool:
        return self.header.text("XTENSION") in ("BINTABLE", "A3DTABLE", "TABLE")

    @property
    def is_image(self) -> bool:
        """Whether the HDU holds an image with at least one pixel."""
        is_array = self.header.text("XTENSION") in ("", "IMAGE")
        return is_array and min(self.axis_lengths(), default=0) > 0

    def axis_lengths(self) -> list[int]:
        """NAXIS1, NAXIS2 and so on, which is the reverse of NumPy's shape."""
        axes = range(1, self.header.count("NAXIS") + 1)
        return [self.header.count(f"NAXIS{axis}") for axis in axes]

    def summary(self) -> str:
        """Text such as "2 SCI,1 (5x7 image)"."""
        if self.is_image:
            kind = "x".join(map(str, reversed(self.axis_lengths()))) + " image"
        else:
            kind = "table" if self.is_table else "no image"
        version = self.header.value("EXTVER")
        name = self.name if version is None else f"{self.name},{version}"
        return f"{self.number} {name}".strip() + f" ({kind})"
