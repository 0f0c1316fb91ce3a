"""PSF models from PSFEx."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Array, number
from .._sources import Stamp
from .fits_file import FitsFile, HduKey, PathLike
from .fits_hdu import Hdu
from .pickles import READER_VERSION, check_version

# SExtractor's positions, such as X_IMAGE and YWIN_IMAGE, but not its moments, such as XY_IMAGE.
_POSITION = re.compile(r"([XY])(?!Y)[A-Z]*(_IMAGE.*)?")


class _Variable(NamedTuple):
    name: str
    """X, Y, or the name of another column of the star catalogue."""
    zero: float
    scale: float


class PSFExModel:
    """The PSF of one chip, as a polynomial in the position. `read_psfex` makes one."""

    def __init__(self) -> None:
        raise TypeError("make a PSFExModel with read_psfex")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        check_version(state[0], "PSFEx model")
        self._where: str = state[1]
        self._planes: Array = state[2]
        self._sampling: float = state[3]
        self._variables = [_Variable(*variable) for variable in state[4]]
        self._powers: list[tuple[int, ...]] = state[5]

    def __getstate__(self) -> tuple[Any, ...]:
        variables = [tuple(variable) for variable in self._variables]
        return READER_VERSION, self._where, self._planes, self._sampling, variables, self._powers

    def at(self, x: float, y: float, **others: float) -> Stamp:
        """The unit-flux PSF at a 1-based image position, with lengths in image pixels.

        It holds the pixel already. Use `.dilate(pixel_size)` or `.distort(jacobian)` to put it on
        the sky. If the model depends on other columns too, give them by name: `MAG_AUTO=21`.
        """
        given = {name.upper(): value for name, value in {**others, "x": x, "y": y}.items()}
        values = {name: number(value, name.lower()) for name, value in given.items()}
        needed = {"X", "Y", *(variable.name for variable in self._variables)}
        if set(values) != needed:
            raise ValueError(
                f"{self._where} needs values of {', '.join(sorted(needed))}, "
                f"but was given {', '.join(sorted(values))}"
            )
        if not all(map(math.isfinite, values.values())):
            raise ValueError(f"the position must be finite, not {values}")
        scaled = np.array([(values[name] - zero) / scale for name, zero, scale in self._variables])
        with np.errstate(all="ignore"):
            weights = np.prod(scaled ** np.array(self._powers), axis=1)
            samples = (weights[:, None, None] * self._planes).sum(axis=0)
            flux = samples.sum()
        if not 0 < flux < math.inf:
            raise ValueError(
                f"{self._where} gives a flux of {flux:g} at ({x}, {y}); "
                "check that the position is on the chip"
            )
        ny, nx = samples.shape
        return Stamp(samples / flux, self._sampling, center=(nx // 2, ny // 2), x_kernel="lanczos3")

    def __repr__(self) -> str:
        terms, ny, nx = self._planes.shape
        return f"<PSFExModel from {self._where}: {terms} planes of {ny}x{nx}>"


def read_psfex(path: PathLike, hdu: HduKey = 1) -> PSFExModel:
    """Read a PSFEx `.psf` file. It has one HDU for each chip, counted from 1."""
    file = FitsFile(path)
    if not is_psfex(file):
        raise ValueError(f"{file.path} is not a PSFEx model (no PSF_MASK table); {file.contents()}")
    return psfex_model(file[hdu])


def is_psfex(file: FitsFile) -> bool:
    return any(map(_has_mask, file))


def psfex_model(hdu: Hdu) -> PSFExModel:
    if not _has_mask(hdu):
        raise ValueError(f"{hdu.where} has no PSF_MASK column; PSFEx chips are counted from HDU 1")
    sampling = hdu.real("PSF_SAMP")
    if sampling <= 0 or hdu.value("ACCEPTED") == 0:
        raise ValueError(
            f"{hdu.where} holds no PSF: PSFEx accepted no stars (PSF_SAMP = {sampling:g}); "
            "fit this chip again"
        )
    axes = range(1, hdu.count("POLNAXIS") + 1)
    variables = [_variable(hdu, axis) for axis in axes]
    planes = _planes(hdu)
    powers = _powers(hdu, [hdu.count(f"POLGRP{axis}", 1) for axis in axes], len(planes))
    model = object.__new__(PSFExModel)
    model.__setstate__((READER_VERSION, hdu.where, planes, sampling, variables, powers))
    return model


def _has_mask(hdu: Hdu) -> bool:
    return hdu.is_table and any(
        hdu.text(f"TTYPE{field + 1}") == "PSF_MASK" for field in range(hdu.count("TFIELDS"))
    )


def _variable(hdu: Hdu, axis: int) -> _Variable:
    name = hdu.text(f"POLNAME{axis}").lstrip(":") or {1: "X", 2: "Y"}.get(axis, f"POLNAME{axis}")
    position = _POSITION.fullmatch(name)
    scale = hdu.real(f"POLSCAL{axis}")
    if scale == 0:
        raise ValueError(f"{hdu.where} has POLSCAL{axis} = 0, so its polynomial is undefined")
    return _Variable(position[1] if position else name, hdu.real(f"POLZERO{axis}"), scale)


def _planes(hdu: Hdu) -> Array:
    shape = hdu.count("PSFAXIS3", 1), hdu.count("PSFAXIS2"), hdu.count("PSFAXIS1")
    mask = hdu.columns()["PSF_MASK"]
    if (
        len(mask) != 1
        or not 0 < mask.size == math.prod(shape)
        or (mask.ndim == 4 and mask.shape[1:] != shape)
    ):
        raise ValueError(
            f"{hdu.where} is mislabelled: PSFAXIS3, 2 and 1 promise one row of shape {shape}, "
            f"but PSF_MASK has {len(mask)} of shape {mask.shape[1:]}"
        )
    if mask.dtype.kind not in "fiu" or not np.isfinite(mask).all():
        raise ValueError(f"{hdu.where} has values in PSF_MASK that are not finite numbers")
    return mask.reshape(shape).astype(np.float64)


def _powers(hdu: Hdu, groups: list[int], planes: int) -> list[tuple[int, ...]]:
    """Each plane's power of each variable. The first runs fastest, up to its group's degree."""
    degrees = {group: hdu.count(f"POLDEG{group}") for group in groups}
    terms = math.prod(
        math.comb(degree + groups.count(group), degree) for group, degree in degrees.items()
    )
    if terms != planes:
        raise ValueError(
            f"{hdu.where} is mislabelled: POLNAXIS and POLDEG describe {terms} polynomial terms, "
            f"but PSF_MASK has {planes} planes"
        )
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
