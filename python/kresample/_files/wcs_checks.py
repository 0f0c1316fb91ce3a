"""Faults in a WCS that astropy accepts in silence, and that would give a wrong Jacobian."""

from __future__ import annotations

import re
from typing import Any

from .fits_header import Header
from .libraries import astropy
from .remedies import warn

# Patterns for the keywords of two kinds of distortion polynomial.
PV, SIP = r"PV\d+_\d+", r"[AB]_(ORDER|\d+_\d+)"
WAT_LENGTH = 68  # The characters of text in each of IRAF's WAT cards.


def iraf_text(header: Header, axis: int) -> str:
    """The text of an axis's TNX or ZPX terms, which IRAF splits over the WAT cards."""
    keywords = sorted(header.keywords(rf"WAT{axis}_\d+"))
    return "".join(str(header.value(keyword)).ljust(WAT_LENGTH) for keyword in keywords)


def conflicts(header: Header, pattern: str) -> list[str]:
    """A description of each keyword that matches `pattern` and has two different values."""
    keywords, found = header.keywords(pattern), []
    for card in header.cards:
        keyword = card.keyword.upper()
        if keyword in keywords and card is not header.card(keyword):
            first, other = header.value(keyword), Header(header.where, [card]).value(keyword)
            if other != first:
                found.append(f"gives {keyword} as {first} and as {other}")
    if (new := header.text("RADESYS")) and (old := header.text("RADECSYS")) not in ("", new):
        found.append(f"gives RADESYS as {new} and RADECSYS as {old}")
    return found


def with_scamp_terms_named(header: Header, sky_axes: tuple[int, int]) -> Header:
    """The header, with TPV for TAN in CTYPE if it holds a first-order solution from SCAMP.

    astropy recognizes SCAMP's polynomial only by a term PVi_j with j > 4. It would take the lower
    terms for parameters of the TAN projection, which has none on the latitude axis. `sky_axes`
    are the 1-based axes of longitude and latitude.
    """
    if not (
        header.text(f"CTYPE{sky_axes[0]}")[4:8] == "-TAN"
        and any(map(header.real, header.keywords(rf"PV{sky_axes[1]}_\d+")))
        and all(int(keyword.partition("_")[2]) <= 4 for keyword in header.keywords(PV))
    ):
        return header
    has_sip = header.real("A_ORDER", 0) > 1
    warn(
        f"{header.where} has PV terms under TAN that can only be SCAMP's, though astropy would not "
        f"read them so; they are {'left out in favour of SIP' if has_sip else 'read as TPV'}"
    )
    if has_sip:
        return header.without(PV)
    card, keywords = astropy("io.fits").Card, [f"CTYPE{axis}" for axis in sky_axes]
    types = [card(keyword, f"{header.text(keyword)[:4]}-TPV") for keyword in keywords]
    return Header(header.where, types).filled_from(header)


def check_wcs(wcs: Any, header: Header, axes: tuple[int, int]) -> None:
    """Raise a ValueError if astropy's `wcs` misses part of `header`, and warn if it may.

    `axes` are the image's two 1-based axes.
    """
    ctype = wcs.wcs.ctype[0]
    if not wcs.has_celestial:
        raise ValueError(f"astropy does not recognize {ctype} and {wcs.wcs.ctype[1]} as sky axes")
    for keyword in (f"{name}{axis}" for name in ("CRVAL", "CRPIX") for axis in axes):
        if header.card(keyword) is not None and header.value(keyword) is None:
            raise ValueError(f"its {keyword} is blank")
    for keyword in header.keywords(r"(CD|PC)\d+_\d+"):
        row, column = map(int, keyword[2:].split("_"))
        if row in axes and column not in axes and header.real(keyword):
            raise ValueError(f"its {keyword} moves the sky from one plane to the next")
    for keyword in header.keywords(r"(CPDIS|D2IMDIS)\d"):
        if header.text(keyword) != "LOOKUP":
            raise ValueError(f"astropy does not apply its {keyword} = {header.value(keyword)!r}")
    if wcs.sip is not None and not ctype.endswith("-SIP"):
        warn(
            f"{header.where} has SIP distortion terms but no -SIP in CTYPE; they are applied, "
            "so give the pixel scale if the image is already free of distortion"
        )
    # [5:8] is the projection, as in "RA---TNX".
    _warn_of_iraf_terms(header, header.text(f"CTYPE{axes[0]}")[5:8])


def _warn_of_iraf_terms(header: Header, projection: str) -> None:
    """Warn if the polynomial of IRAF's TNX or ZPX projection is absent, or has a zero term."""
    if projection in ("TNX", "ZPX") and not header.keywords(r"WAT[12]_\d+"):
        warn(f"{header.where} has CTYPE {projection}, but no terms of distortion in WAT cards")
    for axis in 1, 2:
        # The polynomial's first 8 numbers are not coefficients.
        if polynomial := re.search(r'cor\s*=\s*"([^"]*)"', iraf_text(header, axis)):
            terms = [float(word) for word in polynomial[1].split()[8:]]
            if 0 in terms and any(terms[terms.index(0) :]):
                warn(
                    f"{header.where} has a zero among the terms of WAT{axis}, after which astropy "
                    "may leave out the rest; write a tiny number in its place"
                )
