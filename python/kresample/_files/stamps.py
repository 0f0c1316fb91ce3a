"""Stamps from FITS images."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._arguments import Array, PointLike, ShapeLike
from .._kernel import Kernel
from .._noise import Noise, set_correlation_reader
from .._sources import Stamp
from .bad_pixels import Fill, checked_fill
from .cutout import Cutout
from .file_cache import FileCache
from .fits_file import FitsFile, HduKey, PathLike, split_hdu
from .images import Image, Plane


def read_stamp(
    path: PathLike,
    hdu: HduKey | None = None,
    scale: ArrayLike | None = None,
    *,
    sky: PointLike | None = None,
    at: PointLike | None = None,
    size: ShapeLike | None = None,
    plane: Plane | None = None,
    fill: Fill | None = None,
    center: PointLike | None = None,
    x_kernel: str | Kernel | None = None,
    k_kernel: str | Kernel = "auto",
    pad: float | None = None,
    cutoff: float | None = None,
    holds_pixel: bool | None = None,
) -> Stamp:
    """Read a FITS image, which may be compressed, or a cutout of one, as a `Stamp`.

    Args:
        path: The file. It may end in an HDU, as in `image.fits[SCI,2]`.
        hdu: A 0-based number, a name or (name, version); by default the first HDU with an image.
        scale: A pixel size or a Jacobian. By default the header's at the origin, in arcseconds west
            and north; it is an error if there is none.
        sky: The origin, as (RA, Dec) in degrees or a `SkyCoord`.
        at: The origin, as a 0-based pixel position (x, y). With neither this nor `sky`, it is the
            middle of the image, whatever CRPIX says.
        size: N or (ny, nx). Only so many pixels about the origin are read.
        plane: The 0-based plane of a cube.
        fill: A number for bad pixels and those beyond the image's edge, or "interpolate".
            Without it they are an error.

    The other arguments are `Stamp`'s.
    """
    fill = checked_fill(fill)
    name, key = split_hdu(path, hdu)
    image = Image(FitsFile(name), key, plane)
    cutout = Cutout(image, sky=sky, at=at, center=center, size=size)
    return make_stamp(
        image.where,
        cutout.pixels(fill),
        cutout.jacobian if scale is None else scale,
        center=cutout.center,
        x_kernel=x_kernel,
        k_kernel=k_kernel,
        pad=pad,
        cutoff=cutoff,
        holds_pixel=holds_pixel,
    )


def make_stamp(where: str, pixels: Array, scale: ArrayLike, **options: Any) -> Stamp:
    """`Stamp(pixels, scale, **options)`, with `where` put in front of a ValueError's message."""
    try:
        return Stamp(pixels, scale, **options)
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def _read_correlation(path: Path) -> Noise:
    """Noise of unit variance, whose correlation function is the file's first image."""
    lags = Image(FitsFile(path), None).pixels()
    try:
        return Noise(1.0, lags)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


# The noise of a catalogue's stamp names a file, which is read only when the noise is used.
set_correlation_reader(FileCache(_read_correlation, size=16))
