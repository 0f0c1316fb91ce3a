"""Carries the unit, the zero point and the like from the input's header to the output's."""

from __future__ import annotations

import contextlib
import re

from .._files.fits_header import Header
from .._files.images import Image
from .._files.remedies import warn
from .._files.units import is_surface_brightness
from .output_wcs import Cards

_OBSERVATION = r"TELESCOP|INSTRUME|OBJECT|DATE-OBS|MJD-OBS|FILTER\d?|FILTNAM\d|FILTNAME|BAND|PUPIL"
_OBSERVATION += r"|WAVELEN|WAVELNTH|EXPTIME|EXPOSURE|XPOSURE|TEXPTIME|EFFEXPTM"
_ZERO_POINT = (
    r"MAG_?Z(P|PT|ERO)|ZP|ZPT|ZEROPT|ZEROPNT|ZP_?(AB|MAG)|ABMAGZP|PHOT_?(ZP|ZPT|C)|FLUXMAG0"
)
_ZERO_POINT += r"|PHOT(FLAM|FNU|PLAM|BW|MJSR)"
_BEAM = r"BMAJ|BMIN|BPA"
_PIXEL_AREA = r"PIXAR_(SR|A2)"  # A pixel's area, in steradians or square arcseconds.


class Photometry:
    """The factor and the header cards that keep the output in the input's unit.

    `area` is the area of an output pixel divided by that of an input pixel. `same_psf` is True if
    no PSF is removed or applied, so that a radio beam's keywords still hold.
    """

    def __init__(self, image: Image, area: float, same_psf: bool) -> None:
        header, unit = image.header, ""
        with contextlib.suppress(ValueError):
            unit = str(header.value("BUNIT", "")).strip()
        # A surface brightness, unlike a flux per pixel, must not grow with the pixel's area.
        self.factor = 1 / area if is_surface_brightness(unit) else 1.0
        """Multiplies a drawing, which holds flux per pixel, to give the input's unit."""
        if re.match(r"(ab|st|vega)?[ _]?mag(s|nitudes?)?\b", unit.lower()):
            warn(f"{image.where} is in {unit}, which do not add up as fluxes do; convert it first")
        if "beam" in unit.lower() and not same_psf:
            warn(f"the output is in {unit} of the input's beam, though its PSF is another")
        primary = image.file[0]
        # A primary header with no image describes the whole file, with or without INHERIT.
        if not primary.is_image:
            header = header.filled_from(primary.header.without(_PIXEL_AREA))
        kept = f"{_OBSERVATION}|{_ZERO_POINT}" + (f"|{_BEAM}" if same_psf else "")
        self.cards: Cards = [("BUNIT", unit or None, ""), *_readable_cards(header, kept)]
        for keyword, value, comment in _readable_cards(header, _PIXEL_AREA):
            if isinstance(value, float):
                self.cards.append((keyword, value * area, comment))


def _readable_cards(header: Header, pattern: str) -> Cards:
    """The cards whose keywords match `pattern`, without any whose value is damaged or infinite."""
    cards: Cards = []
    for keyword in dict.fromkeys(card.keyword.upper() for card in header.cards):
        if re.fullmatch(pattern, keyword):
            with contextlib.suppress(ValueError):
                value = header.value(keyword)
                value = header.real(keyword) if isinstance(value, float) else value  # If finite.
                cards.append((keyword, value, header.card(keyword).comment))
    return cards
