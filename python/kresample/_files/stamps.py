"""Stamps from FITS images."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._arguments import Array, PointLike
from .._kernel import Kernel
from .._sources import Stamp
from .fits_file import FitsFile, HduKey, PathLike
from .fits_hdu import Hdu
from .wcs import MissingScaleError, header_scale, states_scale


def read_stamp(
    path: PathLike,
    hdu: HduKey | None = None,
    scale: ArrayLike | None = None,
    *,
    center: PointLike | None = None,
    x_kernel: str | Kernel = "quintic",
    k_kernel: str | Kernel = "auto",
    pad: float | None = None,
) -> Stamp:
    """Read a FITS image, which may be compressed, as a `Stamp`.

    Args:
        path: The file.
        hdu: A 0-based number, a name or (name, version); by default the first HDU with an image.
        scale: A pixel size or a Jacobian. By default the header's, in arcseconds west and north;
            it is an error if there is none.

    The other arguments are `Stamp`'s. The origin is the middle of the image, whatever CRPIX says.
    """
    file = FitsFile(path)
    image = find_image(file, hdu)
    pixels = image.pixels()
    if scale is None:
        try:
            scale = stated_scale(file, image)
        except MissingScaleError as error:
            raise ValueError(f"{error}; pass scale=, in arcseconds per pixel") from None
    return make_stamp(
        image, pixels, scale, center=center, x_kernel=x_kernel, k_kernel=k_kernel, pad=pad
    )


def find_image(file: FitsFile, key: HduKey | None) -> Hdu:
    for hdu in file if key is None else [file[key]]:
        if hdu.is_image:
            return hdu
    place = "" if key is None else f" in HDU {key!r}"
    raise ValueError(f"{file.path} has no image{place}; {file.contents()}")


def wcs_header(file: FitsFile, image: Hdu) -> Hdu:
    """The HDU whose header has the image's WCS: its own, or the primary one if it inherits."""
    if image.value("INHERIT") is True:
        for hdu in image, file[0]:
            if states_scale(hdu, image.image_axes()):
                return hdu
    return image


def stated_scale(file: FitsFile, image: Hdu) -> Array:
    return header_scale(wcs_header(file, image), image.image_axes())


def make_stamp(image: Hdu, pixels: Array, scale: ArrayLike, **options: Any) -> Stamp:
    """A stamp whose errors name its file."""
    try:
        return Stamp(pixels, scale, **options)
    except ValueError as error:
        raise ValueError(f"{image.where}: {error}") from None
