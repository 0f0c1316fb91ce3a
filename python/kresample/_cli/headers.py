"""The headers of the images that the command line writes. docs/command-line.md lists the cards."""

from __future__ import annotations

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._about import __version__
from .._extras import optional_import
from .._files.fits_file import FitsFile
from .._files.fits_hdu import Hdu
from .._files.stamps import wcs_header
from .._files.wcs import sky_axes
from .._sources import Stamp
from .options import integrates_pixel
from .sources import Source

FORMAT = 1
Cards = list[tuple[str, Any, str]]


class SkyPosition(NamedTuple):
    axes: tuple[str, str]
    degrees: tuple[float, float]
    frame: Cards


def sky_position(file: FitsFile, image: Hdu, stamp: Stamp) -> SkyPosition | None:
    """Where the stamp's origin lies on the sky, and where its +y points, if the header says."""
    header, axes = wcs_header(file, image), image.image_axes()
    if (sky := sky_axes(header, axes)) is None:
        return None
    up = np.linalg.solve(np.dot(stamp.scale, np.eye(2)), [0, 1])
    points = np.add(stamp.center, [0 * up, up / np.hypot(*up)])
    astropy_wcs = optional_import("astropy.wcs", "cli")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About dates and other cards that it mends.
            wcs = astropy_wcs.WCS(header.astropy_header(), naxis=list(axes))
            origin, above = wcs.all_pix2world(points, 0)[:, [axes.index(axis) for axis in sky]]
    except Exception as error:  # WCSLIB's errors come as many types, MemoryError among them.
        warnings.warn(f"{image.where}: its sky position is not kept: {error}", stacklevel=2)
        return None
    # +y is north at the input's reference point. Meridians converge, so here it need not be.
    position_angle = optional_import("astropy.coordinates", "cli").position_angle
    tilt = position_angle(*np.radians([*origin, *above])).deg
    frame: Cards = [
        ("LONPOLE", round((180 + tilt) % 360, 4), "180 + position angle of +y"),
        ("RADESYS", wcs.wcs.radesys or None, ""),
        ("EQUINOX", None if np.isnan(wcs.wcs.equinox) else wcs.wcs.equinox, ""),
    ]
    first, second = (header.text(f"CTYPE{axis}")[:4].ljust(4, "-") for axis in sky)
    return SkyPosition((first, second), (origin[0], origin[1]), frame)


def wcs_cards(
    shape: tuple[int, int],
    scale: ArrayLike,
    center: tuple[float, float] | None,
    sky: SkyPosition | None = None,
) -> Cards:
    """A tangent plane, whose reference point is the origin."""
    jacobian = np.dot(scale, np.eye(2))
    origin = center or ((shape[1] - 1) / 2, (shape[0] - 1) / 2)
    place = sky or SkyPosition(("RA--", "DEC-"), (0.0, 0.0), [])
    cards: Cards = []
    for axis, sign in enumerate((-1, 1)):  # x runs west, and longitude east.
        cards += [
            (f"CTYPE{axis + 1}", f"{place.axes[axis]}-TAN", ""),
            (f"CUNIT{axis + 1}", "deg", ""),
            (f"CRPIX{axis + 1}", origin[axis] + 1, "the origin"),
            (f"CRVAL{axis + 1}", place.degrees[axis], "" if sky else "arbitrary"),
            *((f"CD{axis + 1}_{j + 1}", sign * jacobian[axis, j] / 3600 + 0.0, "") for j in (0, 1)),
        ]
    size = jacobian[0, 0]
    if sky is None and size > 0 and np.array_equal(jacobian, size * np.eye(2)):
        cards += [("GS_WCS", "PixelScale", "for GalSim"), ("GS_SCALE", size, "arcsec per pixel")]
    return cards + place.frame


def source_cards(stem: str, source: Source) -> Cards:
    return [
        (stem, source.name, ""),
        (f"{stem}HDU", source.hdu, "HDU"),
        (f"{stem}SCL", source.scale, "pixel scale given, arcsec"),
        (f"{stem}BKG", source.background, "background subtracted"),
        (f"{stem}AT", source.at, "position in the PSFEx model"),
    ]


def shared_cards(args: argparse.Namespace) -> Cards:
    return [
        ("KRFORMAT", FORMAT, "version of this file format"),
        ("KRVERS", __version__, "version of kresample"),
        ("KRG1", args.shear[0], "reduced shear"),
        ("KRG2", args.shear[1], "reduced shear"),
        ("KRMU", args.magnify, "magnification"),
        ("KRDX", args.shift[0], "shift, arcsec"),
        ("KRDY", args.shift[1], "shift, arcsec"),
        *source_cards("KRTGT", Source.of_psf(args, "target")),
        ("KRPIXEL", integrates_pixel(args), "integrated over each pixel"),
        ("KRACCUR", args.accuracy, "largest error over the peak pixel"),
    ]


def draw_cards(args: argparse.Namespace, psf: Source) -> Cards:
    deconvolution: Cards = [
        *source_cards("KRPSF", psf),
        ("KRFLOOR", args.floor, "floor of the deconvolution"),
        ("KRBAND", args.band_limit or "none", "band limit, cycles per pixel"),
    ]
    return [
        *source_cards("KRIN", Source.of_image(args)),
        ("KRINCEN", args.center, "0-based origin in the input"),
        *(deconvolution if psf.name else []),
        ("KRROTATE", args.rotate, "rotation, degrees"),
        ("KRXKERN", args.x_kernel, "real-space kernel"),
        ("KRKKERN", args.k_kernel, "Fourier-space kernel"),
        ("KRPAD", args.pad, "zero padding"),
        ("KRFFT", args.fft_size, "size of the output's FFT"),
    ]


def make_header(cards: Cards) -> Any:
    """Cards without a value are left out."""
    header = optional_import("astropy.io.fits", "cli").Header()
    for keyword, value, comment in cards:
        if isinstance(value, tuple | list):
            value = ",".join(map(str, np.ravel(value)))
        if isinstance(value, str):
            value = printable(value)
            comment = comment if len(value) + len(comment) < 60 else ""
        if value is not None:
            header.append((keyword, value, comment))
    return header


def printable(text: str) -> str:
    """FITS holds only printable ASCII."""
    return "".join(letter if " " <= letter <= "~" else ascii(letter)[1:-1] for letter in text)
