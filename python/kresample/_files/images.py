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
from .remedies import ArgumentNeededError

Plane: TypeAlias = int | Sequence[int]

# Patterns of WCS keywords, with the old form CD001002 of CD1_2. GS_ starts GalSim's keywords.
CD, PC, CDELT = r"CD\d+_\d+|CD\d{6}", r"PC\d+_\d+|PC\d{6}", r"CDELT\d"
# The first key here that matches an extension's keywords says which keywords it does not inherit.
# Otherwise its own pixel scale could be overridden by another form of the primary header's.
_NOT_INHERITED = {
    CD: f"{PC}|GS_.*",
    f"{PC}|{CDELT}": f"{CD}|GS_.*",
    "GS_SCALE": f"{CD}|{PC}|{CDELT}|GS_.*",
}
_WHOLE = slice(None)


class Image:
    """A 2-D image: a whole HDU, or one plane of a cube.

    If `key` is None, the file's first image is taken. Axes of length 1 need no index in `plane`.
    """

    def __init__(self, file: FitsFile, key: HduKey | None, plane: Plane | None = None) -> None:
        self.file, self.hdu = file, _find_image(file, key)
        self.where = self.hdu.where
        lengths = self.hdu.axis_lengths()
        x, y, self._index = choose_plane(self.where, lengths, plane)
        self.axes = x + 1, y + 1
        """The 1-based numbers of the FITS axes that are x and y."""
        self.shape = lengths[y], lengths[x]

    @functools.cached_property
    def header(self) -> Header:
        """The HDU's header, with the primary header's keywords added if it has INHERIT = T."""
        own = self.hdu.header
        if own.value("INHERIT") is not True:
            return own
        primary = self.file[0].header
        for form, excluded in _NOT_INHERITED.items():
            if own.keywords(form):
                primary = primary.without(excluded)
                break
        return own.filled_from(primary)

    def pixels(self, rows: slice = _WHOLE, columns: slice = _WHOLE) -> Array:
        """Read a section, with BSCALE and BZERO applied, and with NaN for BLANK pixels."""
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


def _find_image(file: FitsFile, key: HduKey | None) -> Hdu:
    """The HDU `key`, which must hold an image, or the first image if `key` is None."""
    for hdu in file if key is None else [file[key]]:
        if hdu.is_image:
            return hdu
    place = "" if key is None else f" in HDU {key!r}"
    raise ValueError(f"{file.path} has no image{place}; {file.contents()}")


def choose_plane(where: str, lengths: list[int], plane: Plane | None) -> tuple[int, int, list[int]]:
    """Decide which axes of an array are x and y, and where the plane lies on the others.

    `lengths` are in FITS order (NAXIS1 first). `plane` is in NumPy's order, with an index either
    for every axis after the first two, or only for those longer than 1. Returns the 0-based numbers
    of the x and y axes, and an index for every axis in FITS order.
    """
    shape = tuple(reversed(lengths))
    # The axes in their own order, but with those of length 1 moved to the end.
    axis_order = sorted(range(len(lengths)), key=lambda axis: lengths[axis] == 1)
    plane_axes = [axis for axis in axis_order[2:] if lengths[axis] > 1]
    if len(lengths) < 2 or (plane_axes and plane is None):
        cause = f"{where} has shape {shape}, not that of one 2-D image"
        raise (
            ArgumentNeededError(cause, "plane", "to choose one")
            if plane_axes
            else ValueError(cause)
        )
    index = [0] * len(lengths)
    if plane is not None:
        listed: Any = plane if np.ndim(plane) else [plane]
        given = [integer(i, "plane") for i in listed]
        if len(given) == len(lengths) - 2:
            axis_order, plane_axes = [0, 1], list(range(2, len(lengths)))
        counts = [lengths[axis] for axis in reversed(plane_axes)] or [1]
        if len(given) != len(counts) or not all(
            0 <= i < count for i, count in zip(given, counts, strict=True)
        ):
            last = ",".join(str(count - 1) for count in counts)
            raise ValueError(
                f"{where} has shape {shape}, and no plane {','.join(map(str, given))}; "
                f"they are counted from 0, and the last is {last}"
            )
        for axis, i in zip(reversed(plane_axes), given, strict=False):
            index[axis] = i
    x, y = sorted(axis_order[:2])
    return x, y, index


def physical_values(stored: NDArray[Any], scale: float, zero: float, blank: Any) -> Array:
    """BZERO + BSCALE × stored, as float64, with NaN where an integer pixel equals BLANK.

    astropy and fitsio would scale 16-bit integers in single precision.
    """
    with np.errstate(invalid="ignore", over="ignore"):  # Bad pixels are reported later.
        if (stored.dtype.kind, scale, zero) == ("i", 1, 2.0**63):
            # Unsigned 64-bit integers. Adding 2^63 in floating point would lose the low bits.
            pixels = (stored.astype(np.uint64) ^ np.uint64(2**63)).astype(np.float64)
        else:
            pixels = stored.astype(np.float64)
            if (scale, zero) != (1, 0):
                pixels *= scale
                pixels += zero
    if blank is not None and stored.dtype.kind != "f":
        pixels[stored == blank] = np.nan
    return np.asarray(pixels)
