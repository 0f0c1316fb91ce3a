"""One 2-D image in a FITS file: its keywords, and any section of its pixels."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, integer
from .fits_file import FitsFile, Hdu, HduKey, reading
from .fits_header import Header
from .remedies import Unsettled

Plane: TypeAlias = int | Sequence[int]

CD, PC, CDELT = r"CD\d+_\d+|CD\d{6}", r"PC\d+_\d+|PC\d{6}", r"CDELT\d"
# An extension that states its scale in one form does not inherit another form of it.
_RIVALS = {
    CD: f"{PC}|GS_.*",
    f"{PC}|{CDELT}": f"{CD}|GS_.*",
    "GS_SCALE": f"{CD}|{PC}|{CDELT}|GS_.*",
}
_WHOLE = slice(None)


class Image:
    """By default the first image of the file. A cube needs a plane."""

    def __init__(self, file: FitsFile, key: HduKey | None, plane: Plane | None = None) -> None:
        self.file, self.hdu = file, _find(file, key)
        self.where = self.hdu.where
        lengths = self.hdu.axis_lengths()
        x, y, self._index = choose_plane(self.where, lengths, plane)
        self.axes = x + 1, y + 1
        """The 1-based axes that are x and y."""
        self.shape = lengths[y], lengths[x]

    @functools.cached_property
    def header(self) -> Header:
        """With the primary header's keywords, if it inherits them."""
        own = self.hdu.header
        if own.value("INHERIT") is not True:
            return own
        primary = self.file[0].header
        for form, rivals in _RIVALS.items():
            if own.keywords(form):
                primary = primary.without(rivals)
                break
        return own.filled_from(primary)

    def pixels(self, rows: slice = _WHOLE, columns: slice = _WHOLE) -> Array:
        """The physical values, with NaN for BLANK. No more of the file is read than they need."""
        shape = len(range(self.shape[0])[rows]), len(range(self.shape[1])[columns])
        index: list[int | slice] = list(self._index)
        index[self.axes[0] - 1], index[self.axes[1] - 1] = columns, rows
        header = self.hdu.header
        if (bitpix := header.value("BITPIX")) not in (8, 16, 32, 64, -32, -64):
            raise ValueError(f"{self.where} has a damaged header: BITPIX is {bitpix!r}")
        with reading(self.where):
            stored = self.hdu.astropy_hdu.section[tuple(reversed(index))].reshape(shape)
        return physical_values(
            stored, header.real("BSCALE", 1), header.real("BZERO", 0), header.value("BLANK")
        )


def _find(file: FitsFile, key: HduKey | None) -> Hdu:
    for hdu in file if key is None else [file[key]]:
        if hdu.is_image:
            return hdu
    place = "" if key is None else f" in HDU {key!r}"
    raise ValueError(f"{file.path} has no image{place}; {file.contents()}")


def choose_plane(where: str, lengths: list[int], plane: Plane | None) -> tuple[int, int, list[int]]:
    """The 0-based axes x and y, and an index on every other axis."""
    shape = tuple(reversed(lengths))
    longest_first = sorted(range(len(lengths)), key=lambda axis: lengths[axis] == 1)
    stacked = [axis for axis in longest_first[2:] if lengths[axis] > 1]
    if len(lengths) < 2 or (stacked and plane is None):
        cause = f"{where} has shape {shape}, not that of one 2-D image"
        raise Unsettled(cause, "plane", "to choose one") if stacked else ValueError(cause)
    index = [0] * len(lengths)
    if plane is not None:
        listed: Any = plane if np.ndim(plane) else [plane]
        given = [integer(i, "plane") for i in listed]
        if len(given) == len(lengths) - 2:
            longest_first, stacked = [0, 1], list(range(2, len(lengths)))
        counts = [lengths[axis] for axis in reversed(stacked)] or [1]
        if len(given) != len(counts) or not all(
            0 <= i < count for i, count in zip(given, counts, strict=True)
        ):
            last = ",".join(str(count - 1) for count in counts)
            raise ValueError(
                f"{where} has shape {shape}, and no plane {','.join(map(str, given))}; "
                f"they are counted from 0, and the last is {last}"
            )
        for axis, i in zip(reversed(stacked), given, strict=False):
            index[axis] = i
    x, y = sorted(longest_first[:2])
    return x, y, index


def physical_values(stored: NDArray[Any], scale: float, zero: float, blank: Any) -> Array:
    """In double precision. astropy would scale 16-bit integers in single."""
    with np.errstate(invalid="ignore", over="ignore"):  # Bad pixels are reported later.
        if (stored.dtype.kind, scale, zero) == ("i", 1, 2.0**63):  # Too large to add exactly.
            pixels = (stored.astype(np.uint64) ^ np.uint64(2**63)).astype(np.float64)
        else:
            pixels = stored.astype(np.float64)
            if (scale, zero) != (1, 0):
                pixels *= scale
                pixels += zero
    if blank is not None and stored.dtype.kind != "f":
        pixels[stored == blank] = np.nan
    return np.asarray(pixels)
