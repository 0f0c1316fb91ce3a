"""An image's WCS through `astropy.wcs`: positions on the sky, and the Jacobian at a pixel.

Pixel positions are 0-based (x, y). A Jacobian maps pixels to arcseconds west and north.
"""

from __future__ import annotations

import contextlib
import functools
import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point
from .fits_header import Header
from .images import CD, CDELT, PC, Image
from .libraries import astropy, reason, silence_astropy
from .wcs_checks import PV, SIP, WAT_LENGTH, check_wcs, conflicts, iraf_text, with_scamp_terms_named

_LONGITUDE = re.compile(r"(RA|.LON|..LN)(-|$)")
_LATITUDE = re.compile(r"(DEC|.LAT|..LT)(-|$)")
_LINEAR = rf"{CD}|{PC}|{CDELT}|CROTA\d"
_PLATE = r"PLT(RA[HMS]|DEC[DMS])|PPO\d|AMD[XY]\d+|CNPIX\d|[XY]PIXELSZ"
# The keywords of a WCS whose values are numbers, and those that hold text or records.
_NUMBERS = rf"{_LINEAR}|{_PLATE}|{PV}|{SIP}|CRVAL\d|CRPIX\d|LONPOLE|LATPOLE|PROJP\d"
_RECORDS = r"PLTDECSN|(C[PQ]|D2IM)(DIS|ERR)\d|AXISCORR|(D[PQ]|D2IM)\d\..*"
# Keywords such as CTYPE3 and CD1_3, which describe the third and later axes of a cube.
_OF_HIGHER_AXES = re.compile(r"(C[A-Z]{4}|PV)[3-9].*|(CD|PC).*[3-9].*")
_FRAMES = ("ICRS", "FK5", "FK4", "FK4-NO-E", "GAPPT")
_ARCSECONDS_PER_RADIAN = 3600 * 180 / math.pi
# A pixel and its four neighbours, for central differences.
_STENCIL = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


def has_plate_solution(header: Header) -> bool:
    """Whether the header has the Digitized Sky Survey's plate solution, which overrides any WCS."""
    return all(header.value(keyword) is not None for keyword in ("AMDX1", "AMDY1", "PLTRAH"))


def sky_axes(image: Image, header: Header | None = None) -> tuple[int, int] | None:
    """The 1-based axes of longitude and latitude, or None if the WCS is not celestial.

    `header` is searched in place of the image's own, if it is given.
    """
    header = header or image.header
    if has_plate_solution(header):
        return image.axes
    for first, second in (image.axes, image.axes[::-1]):
        types = header.text(f"CTYPE{first}"), header.text(f"CTYPE{second}")
        if _LONGITUDE.match(types[0]) and _LATITUDE.match(types[1]):
            return first, second
    return None


def linear_matrix(image: Image, header: Header, units: list[float]) -> Array:
    """The 2x2 CD matrix that is equivalent to the header's CD, PC, CDELT and CROTA.

    `units` holds the size of each axis's unit, in the unit that is wanted for the result. The
    result is zero if astropy finds the matrix singular.
    """
    # astropy applies CROTA only on celestial axes, so any other axes are labelled as celestial.
    longitude, latitude = sky_axes(image) or image.axes
    types = [(f"CTYPE{longitude}", "RA---TAN"), (f"CTYPE{latitude}", "DEC--TAN")]
    cards = types + _number_cards(header, _LINEAR)
    try:
        matrix = _astropy_wcs(image, cards, fix=False).pixel_scale_matrix
    except ValueError:
        return np.zeros((2, 2))
    # CDELTi scales row i of a PC matrix, but column i of a rotation by CROTA.
    return np.asarray(matrix * np.reshape(units, (2, 1) if header.keywords(f"{CD}|{PC}") else 2))


def wcs_conflicts(header: Header) -> list[str]:
    """A description of each keyword of the WCS that the header gives two different values."""
    return conflicts(header, rf"{_NUMBERS}|(CTYPE|CUNIT)\d|RADESYS|EQUINOX")


def jacobians_of(wcs: Any, x: Array, y: Array) -> Array:
    """The Jacobians of an astropy WCS at N pixel positions, with shape (N, 2, 2)."""
    if wcs.naxis != 2 or not wcs.has_celestial:
        raise ValueError(
            "a WCS as scale must have two axes, both on the sky; pass its .celestial part, or a "
            "pixel size or Jacobian"
        )
    sky = [wcs.wcs.lng, wcs.wcs.lat]
    found, batch = np.empty((len(x), 2, 2)), 1 << 14  # Positions at a time, to bound the memory.
    for part in (slice(first, first + batch) for first in range(0, len(x), batch)):
        pixels = np.column_stack([x[part], y[part]]) + _STENCIL[:, None]
        places = wcs.all_pix2world(pixels.reshape(-1, 2), 0)[:, sky]  # 0: the pixels are 0-based.
        # A WCS that was made with `preserve_units` answers in its header's units.
        degrees = [wcs.wcs.cunit[axis].to("deg") for axis in sky]
        with np.errstate(invalid="ignore"):
            found[part] = _jacobians(places.reshape(pixels.shape) * degrees)
    return found


def _tangent_offsets(places: Array) -> Array:
    """The gnomonic projection of places[1:] about places[0], in arcseconds west and north.

    The last axis of `places` holds longitude and latitude in degrees. The usual formulas are
    rewritten with 1 - cos(a) = 2 sin²(a/2), so that small offsets keep their precision.
    """
    longitude, latitude = np.radians(np.moveaxis(places, -1, 0))
    d_longitude, d_latitude = longitude[1:] - longitude[0], latitude[1:] - latitude[0]
    across = np.cos(latitude[1:]) * 2 * np.sin(d_longitude / 2) ** 2
    west = -np.cos(latitude[1:]) * np.sin(d_longitude)
    north = np.sin(d_latitude) + np.sin(latitude[0]) * across
    depth = np.cos(d_latitude) - np.cos(latitude[0]) * across
    return np.asarray(np.stack([west / depth, north / depth], -1) * _ARCSECONDS_PER_RADIAN)


def _jacobians(places: Array) -> Array:
    """Jacobians by central differences. `places[i]` is the sky position of pixel + _STENCIL[i]."""
    right, up, left, down = _tangent_offsets(places)
    return np.stack([(right - left) / 2, (up - down) / 2], -1)


class SkyWcs:
    """The celestial WCS of an image. `axes` are the 1-based axes of longitude and latitude.

    astropy reads the header at the first use, so any method may raise a ValueError for a bad WCS.
    """

    def __init__(self, image: Image, axes: tuple[int, int], header: Header) -> None:
        self._image, self._header, self._axes = image, header, axes
        # Where longitude and latitude come among astropy's two world coordinates.
        self._order = [image.axes.index(axis) for axis in axes]
        names = [header.text(f"CTYPE{axis}") for axis in axes]
        if has_plate_solution(header):
            names = ["RA", "DEC"]
        self.types = [name[:4].ljust(4, "-") for name in names]
        """The first four letters of CTYPE, for longitude and latitude."""

    def matrix(self) -> Array:
        """The linear part of the WCS, in arcseconds."""
        return np.asarray(self._wcs.pixel_scale_matrix * 3600)

    def position(self, pixel: ArrayLike) -> Array:
        """The longitude and latitude of pixel positions, in degrees, along the last axis."""
        found = self._wcs.all_pix2world(np.reshape(pixel, (-1, 2)), 0)[:, self._order]
        return np.reshape(found, np.shape(pixel))

    def offsets(self, origin: Point, steps: ArrayLike) -> Array:
        """Offsets from `origin` of the pixels `origin + steps`, in arcseconds west and north."""
        return _tangent_offsets(self.position(np.add(origin, np.vstack([(0, 0), steps]))))

    def jacobian(self, origin: Point) -> Array:
        """The Jacobian at a pixel position. It is NaN where the projection is undefined."""
        return _jacobians(self.position(np.add(origin, _STENCIL)))

    def pixel(self, sky: Any) -> Point:
        """The pixel position of a SkyCoord, or of (RA, Dec) in degrees; NaN if there is none."""
        if repeats := wcs_conflicts(self._header):
            raise ValueError(f"it {repeats[0]}; remove one, or give a pixel position")
        # A SkyCoord needs converting, and so do RA and Dec if the axes are not equatorial.
        if hasattr(sky, "transform_to") or self.types[0] != "RA--":
            sky = self._in_own_frame(sky)
        # Bring the longitude within 180 degrees of CRVAL, since linear axes do not wrap around.
        middle = self._wcs.wcs.crval[self._order[0]]
        longitude = sky[0] - 360 * np.round((sky[0] - middle) / 360)
        world = np.array([longitude, sky[1]])[np.argsort(self._order)]
        with silence_astropy(), np.errstate(all="ignore"):
            x, y = self._wcs.all_world2pix([world], 0, tolerance=1e-8, maxiter=50, quiet=True)[0]
            back = np.radians(self.position((x, y))) if np.isfinite([x, y]).all() else [np.nan] * 2
        # Far from the chip, inverting a distortion may not converge, so check the round trip.
        d_longitude, d_latitude = np.radians(sky) - back
        # The left side is about half the separation, in radians.
        found = math.hypot(math.sin(d_longitude / 2) * math.cos(back[1]), d_latitude / 2) < 1e-8
        return (float(x), float(y)) if found else (math.nan, math.nan)

    def frame(self) -> tuple[str | None, float | None]:
        """RADESYS and EQUINOX, with astropy's defaults. Each is None if it does not apply."""
        found = self._wcs.wcs
        return found.radesys or None, None if np.isnan(found.equinox) else found.equinox

    def _in_own_frame(self, sky: Any) -> Point:
        """A SkyCoord, or ICRS (RA, Dec), as longitude and latitude in this WCS's frame."""
        coordinates = astropy("coordinates")
        if not hasattr(sky, "transform_to"):
            sky = coordinates.SkyCoord(*sky, unit="deg")
        if not sky.isscalar:
            raise ValueError(f"sky must be one position, not {sky.size}")
        found = sky.transform_to(self._astropy_frame()).spherical
        return found.lon.deg, found.lat.deg

    def _astropy_frame(self) -> Any:
        """The astropy coordinate frame of this WCS.

        Ecliptic and supergalactic axes are handled here, because `wcs_to_celestial_frame` takes any
        axes that have a RADESYS for RA and Dec.
        """
        coordinates, kind, (system, equinox) = astropy("coordinates"), self.types[0], self.frame()
        if kind == "ELON" and system != "GAPPT":
            calendar = "B" if system in ("FK4", "FK4-NO-E") else "J"
            return coordinates.BarycentricMeanEcliptic(equinox=f"{calendar}{equinox or 2000}")
        if kind == "SLON":
            return coordinates.Supergalactic()
        if kind == "RA--" or not system:
            with contextlib.suppress(ValueError):
                return astropy("wcs.utils").wcs_to_celestial_frame(self._wcs)
        raise ValueError(
            f"its axes, {' and '.join(self.types)}{f' in {system}' if system else ''}, cannot be "
            "found from another frame; give a pixel position"
        )

    @functools.cached_property
    def _wcs(self) -> Any:
        """The astropy WCS of the image's two axes. It is a ValueError if there is none to trust."""
        image, header = self._image, with_scamp_terms_named(self._header, self._axes)
        cards = [
            *((keyword, header.text(keyword)) for keyword in header.keywords(r"CTYPE\d")),
            *((keyword, header.text(keyword).lower()) for keyword in header.keywords(r"CUNIT\d")),
            *_number_cards(header, _NUMBERS),
            *_frame_cards(header),
            *_iraf_cards(header),
            *map(header.card, header.keywords(_RECORDS)),
        ]
        try:
            wcs = _astropy_wcs(image, cards, fobj=image.file.hdu_list)
        except Exception as error:  # WCSLIB's errors come as many types, MemoryError among them.
            raise ValueError(f"astropy cannot use its WCS ({reason(error)})") from None
        check_wcs(wcs, header, image.axes)
        return wcs


def _number_cards(header: Header, pattern: str) -> list[Any]:
    """The matching cards, with their numbers in the standard format and with every digit.

    `astropy.wcs` parses the text of a header again, and would silently read 1.5D+02 as 1.5 and
    '150.0' as 0.
    """
    card = astropy("io.fits").Card.fromstring
    return [card(f"{name:8}= {header.real(name):.17G}") for name in header.keywords(pattern)]


def _frame_cards(header: Header) -> list[tuple[str, Any]]:
    """RADESYS and EQUINOX, also from RADECSYS, EPOCH or text such as 'B1950'."""
    cards: list[tuple[str, Any]] = []
    if (system := header.text("RADESYS") or header.text("RADECSYS")) in _FRAMES:
        cards.append(("RADESYS", system))
    if year := re.fullmatch(r"[JB]?(\d{4}\.?\d*)", header.text("EQUINOX") or header.text("EPOCH")):
        cards.append(("EQUINOX", float(year[1])))
    return cards


def _iraf_cards(header: Header) -> list[tuple[str, str]]:
    """The WAT cards of TNX and ZPX, split so that none ends in a blank, which astropy drops.

    TNX and ZPX are IRAF's distorted projections, whose terms are one text that is spread over cards
    of WAT_LENGTH characters.
    """
    cards = []
    for axis in 1, 2:
        text, number = iraf_text(header, axis).rstrip(), 1
        while text:
            piece, text = text[:WAT_LENGTH], text[WAT_LENGTH:]
            if text and (blanks := WAT_LENGTH - len(piece.rstrip())):
                # Widen the first blank to fill the card, and start the next card with a blank.
                piece, text = piece.rstrip().replace(" ", " " * (blanks + 1), 1), f" {text}"
            cards.append((f"WAT{axis}_{number:03}", piece))
            number += 1
    return cards


def _astropy_wcs(image: Image, cards: list[Any], **options: Any) -> Any:
    """The WCS that astropy reads from these cards, reduced to the image's two axes."""
    with silence_astropy():
        header = astropy("io.fits").Header(cards)
        if image.axes == (1, 2):
            # Given `naxis`, astropy would no longer choose between SIP and PV terms.
            for keyword in filter(_OF_HIGHER_AXES.fullmatch, list(header)):
                del header[keyword]
        else:
            options["naxis"] = list(image.axes)
        return astropy("wcs").WCS(header, **options)
