"""The headers of the images that the command line writes. docs/command-line.md lists the cards.

`Cards` is a list of (keyword, value, comment). A value of None leaves its card out.
"""

from __future__ import annotations

import argparse
import re
from typing import Any

import numpy as np

from .._about import __version__
from .._files.libraries import astropy, silence_astropy
from .output_wcs import Cards
from .sources import Source

FORMAT_VERSION = 1


def source_cards(stem: str, source: Source) -> Cards:
    """The cards that record the options of one input file. Their keywords start with `stem`."""
    values = ",".join(f"{name.upper()}={value}" for name, value in (source.values or {}).items())
    return [
        (stem, source.name, ""),
        (f"{stem}HDU", source.hdu, "HDU"),
        (f"{stem}PLN", source.plane, "0-based plane"),
        (f"{stem}SCL", source.scale, "pixel scale given, arcsec"),
        (f"{stem}CEN", source.center, "0-based origin in the file"),
        (f"{stem}SKY", source.sky, "origin, degrees"),
        (f"{stem}SIZ", source.size, "rows and columns of the cutout"),
        (f"{stem}BKG", source.background, "background subtracted"),
        (f"{stem}FIL", source.fill, "for bad pixels"),
        (f"{stem}AT", source.at, "position in the PSF model"),
        (f"{stem}ROW", source.row, "chip of the PSF model"),
        (f"{stem}VAL", values or None, "other variables of the PSF model"),
    ]


def deconvolution_cards(args: argparse.Namespace) -> Cards:
    """The cards that record --floor and --fade."""
    return [
        ("KRFLOOR", args.floor, "floor of the deconvolution"),
        ("KRFADE", args.fade or None, "fade of the deconvolution"),
    ]


def shared_cards(args: argparse.Namespace, target: Source, pixel: bool) -> Cards:
    """The cards that both `draw` and `catalog` write. `pixel` is True for integration."""
    return [
        ("KRFORMAT", FORMAT_VERSION, "version of this file format"),
        ("KRVERS", __version__, "version of kresample"),
        ("KRG1", args.shear[0], "reduced shear"),
        ("KRG2", args.shear[1], "reduced shear"),
        ("KRMU", args.magnify, "magnification"),
        ("KRDX", args.shift[0], "shift, arcsec"),
        ("KRDY", args.shift[1], "shift, arcsec"),
        *source_cards("KRTGT", target),
        ("KRPIXEL", pixel, "integrated over each pixel"),
        ("KRACCUR", args.accuracy, "largest error over the peak pixel"),
    ]


def draw_cards(args: argparse.Namespace, psf: Source) -> Cards:
    """The cards that only `draw` writes: its input, --psf, the rotation and the kernels."""
    deconvolution: Cards = [
        *source_cards("KRPSF", psf),
        *deconvolution_cards(args),
        ("KRBAND", args.band_limit or "none", "band limit, cycles per pixel"),
    ]
    return [
        *source_cards("KRIN", Source.for_input(args)),
        *(deconvolution if psf.name else []),
        ("KRINVAR", args.noise_variance, "variance of the input's noise"),
        ("KRINCORR", args.noise_correlation and str(args.noise_correlation), ""),
        ("KRROTATE", args.rotate, "rotation, degrees"),
        ("KRXKERN", args.x_kernel, "real-space kernel"),
        ("KRKKERN", args.k_kernel, "Fourier-space kernel"),
        ("KRPAD", args.pad, "zero padding"),
        ("KRFFT", args.fft_size, "size of the output's FFT"),
    ]


def make_header(cards: Cards) -> Any:
    """An astropy header from (keyword, value, comment) triples.

    A card whose value is None is left out, a sequence is joined by commas, and a comment that does
    not fit in the card is dropped.
    """
    header = astropy("io.fits").Header()
    for keyword, value, comment in cards:
        if isinstance(value, tuple | list):
            value = ",".join(map(str, np.ravel(value)))
        if isinstance(value, str):
            value = printable(value) if keyword == "HISTORY" else _escaped_if_needed(keyword, value)
        # A card has 80 columns, of which the keyword, "= " and " / " take 13. The 2 is for quotes,
        # and short values are padded.
        if max(len(str(value)) + 2, 24) + len(comment) > 66:
            comment = ""
        if value is not None:
            header.append((keyword, value, comment))
    return header


def _escaped_if_needed(keyword: str, text: str) -> str:
    """The text, escaped if astropy would read it back as something else.

    For example, astropy takes "a: 1" for a record-valued card, and returns the number 1.
    """
    card, text = astropy("io.fits").Card, printable(text)
    with silence_astropy():
        if card.fromstring(card(keyword, text).image).value == text:
            return text
    return re.sub(r"[:&']| $", lambda match: f"\\x{ord(match[0]):02x}", text)


def printable(text: str) -> str:
    """The text with Python's escapes for all but printable ASCII, which is all that FITS allows."""
    return "".join(letter if " " <= letter <= "~" else ascii(letter)[1:-1] for letter in text)
