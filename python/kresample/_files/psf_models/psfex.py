"""PSF models from PSFEx."""

from __future__ import annotations

import itertools
import math
import re
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arguments import Array, integer
from ..._profile import Profile
from ..._sources import Stamp
from ..fits_file import FitsFile, Hdu, HduKey, PathLike, split_hdu
from ..fits_header import Keywords
from ..pickles import PSFEX_VERSION, check_version
from ..remedies import ArgumentNeededError
from ..tables import column_names, read_columns
from .polynomial import PolynomialPsf, Variable, checked_values, keyword_of
from .star_range import StarRange

# SExtractor's positions, such as X_IMAGE and YWIN_IMAGE, but not its moments, such as XY_IMAGE.
_POSITION = re.compile(
    r"([XY])(?!Y)([A-Z]*_IMAGE.*|WIN|PSF|PEAK|MODEL|POS|CCD|CHIP|PIX(EL)?|IM(AGE|G)?|C|CEN[A-Z]*)?"
)


class PSFExModel:
    """The PSF of one chip, as a polynomial in the position. `read_psfex` makes one."""

    def __init__(self) -> None:
        raise TypeError("make a PSFExModel with read_psfex")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # The state is (version, where, planes, sampling, variables, powers, number of stars). A
        # plane is the image that multiplies one term of the polynomial. Version 1 lacks the number
        # of stars.
        check_version(state[0], PSFEX_VERSION, "PSFEx model")
        self._psf = PolynomialPsf(*state[1:6])
        self._stars = state[6] if state[0] > 1 else math.inf
        # POLZERO is the middle of the stars' range, and POLSCAL is the width of that range.
        self._star_ranges = [
            StarRange(axis, zero - abs(scale) / 2, zero + abs(scale) / 2, self._stars)
            for axis, (_, zero, scale) in self._psf.varying().items()
            if axis in ("X", "Y")
        ]
        self._other_variables = set(self._psf.keywords) - {"X", "Y"}

    def __getstate__(self) -> tuple[Any, ...]:
        return PSFEX_VERSION, *self._psf.state()[:5], self._stars  # The kernel never varies.

    @overload
    def at(self, x: float, y: float, **others: float) -> Stamp: ...
    @overload
    def at(self, x: ArrayLike, y: ArrayLike, **others: ArrayLike) -> Profile: ...
    def at(self, x: ArrayLike, y: ArrayLike, **others: ArrayLike) -> Profile:
        """The unit-flux PSF at a 1-based image position, with lengths in image pixels.

        It is a `Stamp`, and holds the pixel already. Use `.dilate(pixel_size)` or
        `.distort(jacobian)` to put it on the sky. If the model depends on other columns or on
        header keywords, give them by name: `MAG_AUTO=21`. Arrays of one length give an array of
        profiles. A position far off the chip is an error.
        """
        given = {"x": x, "y": y, **others}
        values = checked_values(self._psf.where, given, {"X", "Y", *self._other_variables})
        for star_range in self._star_ranges:
            star_range.check(self._psf.where, values)
        return self._psf.at(values)

    def __repr__(self) -> str:
        return f"<PSFExModel from {self._psf.describe()}>"


def read_psfex(
    path: PathLike, hdu: HduKey | None = None, *, row: int | str | None = None
) -> PSFExModel:
    """Read one chip's model from a PSFEx file, or from the Legacy Surveys' forms of one.

    Args:
        path: The file. It may end in an HDU, as in `exposure.psf[2]`.
        hdu: By default the first with a model. PSFEx writes one for each chip, counted from 1.
        row: In a table with a row for each chip, the 0-based row or its `ccdname`.
    """
    name, key = split_hdu(path, hdu)
    return psfex_model(FitsFile(name), key, row)


def is_psfex(file: FitsFile) -> bool:
    """Whether any table in the file has the column PSF_MASK."""
    return any(map(_has_mask, file))


def psfex_model(file: FitsFile, key: HduKey | None, row: int | str | None) -> PSFExModel:
    """`read_psfex` for a file that is already open."""
    if (first := next(filter(_has_mask, file), None)) is None:
        raise ValueError(f"{file.path} is not a PSFEx model (no PSF_MASK table); {file.contents()}")
    hdu = first if key is None else file[key]
    if not _has_mask(hdu):
        raise ValueError(f"{hdu.where} has no PSF_MASK column; PSFEx chips are counted from HDU 1")
    chip = _Chip(hdu, row)
    sampling = chip.real("PSF_SAMP")
    if sampling <= 0 or chip.value("ACCEPTED") == 0:
        raise ValueError(
            f"{chip.where} holds no PSF: PSFEx accepted no stars (PSF_SAMP = {sampling:g}); "
            "fit this chip again"
        )
    # If POLNAXIS is absent, the number of variables is the number of POLZERO keywords.
    listed = next(n for n in itertools.count() if chip.value(f"POLZERO{n + 1}") is None)
    axes = range(1, chip.count("POLNAXIS", listed) + 1)
    variables = [_variable(chip, axis) for axis in axes]
    groups = [chip.count(f"POLGRP{axis}", 1) for axis in axes]
    degrees = {group: chip.count(f"POLDEG{group}") for group in groups}
    # A group of n variables with degree d has comb(d + n, d) terms, and the groups multiply.
    terms = math.prod(math.comb(d + groups.count(group), d) for group, d in degrees.items())
    planes = _planes(chip, terms)
    model = object.__new__(PSFExModel)
    powers = _powers(groups, degrees)
    stars = chip.count("ACCEPTED", 0) or math.inf  # Infinity means unknown.
    model.__setstate__((PSFEX_VERSION, chip.where, planes, sampling, variables, powers, stars))
    return model


class _Chip(Keywords):
    """One chip's row of a PSFEx table.

    PSFEx writes keywords such as PSF_SAMP in the header. The Legacy Surveys' merged tables, which
    have a row for each chip, hold them in columns. `value` looks in the columns first.
    """

    def __init__(self, hdu: Hdu, row: int | str | None) -> None:
        self._header = hdu.header
        self._columns = {column.name: column.values for column in read_columns(hdu)}
        self._row = self._choose(hdu.where, row)
        self.mask: NDArray[Any] = self._columns["PSF_MASK"][self._row]
        self.is_merged = "PSF_SAMP" in self._columns
        self.where = f"{hdu.where}, row {self._row}" if self.is_merged else hdu.where

    def value(self, keyword: str, default: Any = None) -> Any:
        if keyword in self._columns and self._columns[keyword][self._row].size == 1:
            return self._columns[keyword][self._row].item()
        return self._header.value(keyword, default)

    def _choose(self, where: str, row: int | str | None) -> int:
        """The 0-based row for a row number or a ccdname. None serves if there is only one row."""
        count = len(self._columns["PSF_MASK"])
        names = [str(name).upper() for name in self._columns.get("CCDNAME", [])]
        choices = f"from 0 to {count - 1}"
        if names:
            choices += f", or a ccdname ({', '.join(names[:4])}{', ...' if count > 4 else ''})"
        if count == 0:
            raise ValueError(f"{where} holds no PSF: its table has no rows")
        if row is None and count > 1:
            raise ArgumentNeededError(
                f"{where} holds {count} chips", "row", f"with a number {choices}"
            )
        if isinstance(row, str):
            found = [at for at, name in enumerate(names) if name == row.strip().upper()]
        else:
            found = [at for at in [integer(0 if row is None else row, "row")] if 0 <= at < count]
        if len(found) > 1:
            raise ValueError(f"{where} has ccdname {row} in the rows {found}; choose one by number")
        if not found:
            raise ValueError(f"{where} has no row {row!r}; give a number {choices}")
        return found[0]


def _has_mask(hdu: Hdu) -> bool:
    return "PSF_MASK" in column_names(hdu)


def _variable(chip: _Chip, axis: int) -> Variable:
    """The polynomial's variable with this 1-based number. Any position column becomes X or Y."""
    name = chip.text(f"POLNAME{axis}") or {1: "X", 2: "Y"}.get(axis, f"POLNAME{axis}")
    position = _POSITION.fullmatch(name)  # Never a header keyword, which starts with a colon.
    scale = chip.real(f"POLSCAL{axis}")
    if scale == 0:
        raise ValueError(f"{chip.where} has POLSCAL{axis} = 0, so its polynomial is undefined")
    return Variable(
        position[1] if position else keyword_of(name), chip.real(f"POLZERO{axis}"), scale
    )


def _planes(chip: _Chip, terms: int) -> Array:
    """PSF_MASK with shape (terms, ny, nx), checked against the keywords that give its shape."""
    mask = chip.mask
    side = math.isqrt(mask.size // terms)
    ny, nx = mask.shape[-2:] if mask.ndim > 1 else (side, side)
    ny, nx = chip.count("PSFAXIS2", ny), chip.count("PSFAXIS1", nx)
    if chip.is_merged and mask.ndim > 1:  # Each chip's mask is padded to the size of the largest.
        mask = mask.reshape(-1, *mask.shape[-2:])[:terms, :ny, :nx]
        shape = len(mask), ny, nx
    else:
        shape = chip.count("PSFAXIS3", mask.size // max(ny * nx, 1)), ny, nx
    if not 0 < mask.size == math.prod(shape) or (mask.ndim == 3 and mask.shape != shape):
        raise ValueError(
            f"{chip.where} is mislabelled: PSFAXIS3, 2 and 1 promise the shape {shape}, "
            f"but PSF_MASK has {chip.mask.shape}"
        )
    if terms != shape[0]:
        raise ValueError(
            f"{chip.where} is mislabelled: POLNAXIS and POLDEG describe {terms} polynomial terms, "
            f"but PSF_MASK has {shape[0]} planes"
        )
    if mask.dtype.kind not in "fiu" or not np.isfinite(mask).all():
        raise ValueError(f"{chip.where} has values in PSF_MASK that are not finite numbers")
    return mask.reshape(shape).astype(np.float64)


def _powers(groups: list[int], degrees: dict[int, int]) -> list[tuple[int, ...]]:
    """The exponents of the variables in each term, in PSFEx's order: the first is fastest.

    `groups[j]` is the group of variable j. The exponents within group g add up to at most
    `degrees[g]`.
    """
    powers: list[tuple[int, ...]] = [()]
    for group in groups:
        powers = [
            (*lower, power)
            for power in range(degrees[group] + 1)
            for lower in powers
            if power + sum(p for p, g in zip(lower, groups, strict=False) if g == group)
            <= degrees[group]
        ]
    return powers
