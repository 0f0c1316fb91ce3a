"""A header's WCS, through astropy: where pixels lie on the sky, and their shape there."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point
from .astropy_modules import astropy, last_line, quietly
from .distortion import PV, SIP, has_plate_solution, read_distortion
from .fits_header import Header, number_card
from .images import CD, CDELT, PC, Image
from .units import angle_in

_LONGITUDE = re.compile(r"(RA|.LON|..LN)(-|$)")
_LATITUDE = re.compile(r"(DEC|.LAT|..LT)(-|$)")
_LINEAR = rf"{CD}|{PC}|{CDELT}|CROTA\d"
_PLACE = rf"CRVAL\d|CRPIX\d|LONPOLE|LATPOLE|PROJP\d|{PV}|{SIP}"
_FRAMES = ("ICRS", "FK5", "FK4", "FK4-NO-E", "GAPPT")
_ARCSECONDS_PER_RADIAN = 3600 * 180 / math.pi
_CROSS = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])


def sky_axes(image: Image, header: Header | None = None) -> tuple[int, int] | None:
    """The axes of longitude and latitude, if the WCS is celestial in its own or this header."""
    header = header or image.header
    if has_plate_solution(header):
        return image.axes
    for first, second in (image.axes, image.axes[::-1]):
        types = header.text(f"CTYPE{first}"), header.text(f"CTYPE{second}")
        if _LONGITUDE.match(types[0]) and _LATITUDE.match(types[1]):
            return first, second
    return None


def linear_part(image: Image, header: Header, units: list[float]) -> Array:
    """The CD matrix that some of the image's cards amount to, with `units` on each row's axis.

    It is zero if they give pixels no area.
    """
    # WCSLIB applies CROTA only on sky axes, so any others pose as those.
    longitude, latitude = sky_axes(image) or image.axes
    types = {longitude: "RA---TAN", latitude: "DEC--TAN"}
    cards = _number_cards(image, header, _LINEAR, units)
    try:
        return np.array(_make_wcs(image, types, cards, fix=False).pixel_scale_matrix)
    except ValueError:
        return np.zeros((2, 2))


def conflicts(header: Header) -> list[str]:
    """Describes each card of the WCS that a later one contradicts."""
    keywords, found = header.keywords(rf"{_LINEAR}|{_PLACE}|(CTYPE|CUNIT)\d|RADESYS|EQUINOX"), []
    for card in header.cards:
        keyword = card.keyword.upper()
        if keyword in keywords and card is not header.card(keyword):
            first, other = header.value(keyword), Header(header.where, [card]).value(keyword)
            if other != first:
                found.append(f"gives {keyword} as {first} and as {other}")
    if (new := header.text("RADESYS")) and (old := header.text("RADECSYS")) not in ("", new):
        found.append(f"gives RADESYS as {new} and RADECSYS as {old}")
    return found


def jacobians_of(wcs: Any, x: Array, y: Array) -> Array:
    """As `Sky.jacobian` gives them, for an astropy WCS and each of many pixels."""
    if wcs.naxis != 2 or not wcs.has_celestial:
        raise ValueError(
            "a WCS as scale must have two axes, both on the sky; pass its .celestial part, or a "
            "pixel size or Jacobian"
        )
    sky = [wcs.wcs.lng, wcs.wcs.lat]
    found, most = np.empty((len(x), 2, 2)), 1 << 14  # Positions at a time, to bound the memory.
    for part in (slice(first, first + most) for first in range(0, len(x), most)):
        pixels = np.column_stack([x[part], y[part]]) + _CROSS[:, None]
        places = wcs.all_pix2world(pixels.reshape(-1, 2), 0)[:, sky]
        # A WCS that was made with `preserve_units` answers in its header's units.
        degrees = [wcs.wcs.cunit[axis].to("deg") for axis in sky]
        with np.errstate(invalid="ignore"):
            found[part] = _jacobians(places.reshape(pixels.shape) * degrees)
    return found


def _offsets(places: Array) -> Array:
    """Arcseconds west and north from places[0], for longitudes and latitudes on the last axis."""
    longitude, latitude = np.radians(np.moveaxis(places, -1, 0))
    turn, rise = longitude[1:] - longitude[0], latitude[1:] - latitude[0]
    across = np.cos(latitude[1:]) * 2 * np.sin(turn / 2) ** 2
    west = -np.cos(latitude[1:]) * np.sin(turn)
    north = np.sin(rise) + np.sin(latitude[0]) * across
    depth = np.cos(rise) - np.cos(latitude[0]) * across
    return np.asarray(np.stack([west / depth, north / depth], -1) * _ARCSECONDS_PER_RADIAN)


def _jacobians(places: Array) -> Array:
    """From the places of the pixels of `_CROSS`."""
    right, up, left, down = _offsets(places)
    return np.stack([(right - left) / 2, (up - down) / 2], -1)


class Sky:
    """The celestial WCS of an image, whose pixel scale is known to be sound."""

    def __init__(self, image: Image, axes: tuple[int, int], header: Header) -> None:
        self._image, self._header, self._axes = image, header, axes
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
        """Longitude and latitude in degrees, along the last axis."""
        found = self._wcs.all_pix2world(np.reshape(pixel, (-1, 2)), 0)[:, self._order]
        return np.reshape(found, np.shape(pixel))

    def offsets(self, origin: Point, steps: ArrayLike) -> Array:
        """Of pixels near `origin`: arcseconds west and north, on the plane that touches it."""
        return _offsets(self.position(np.add(origin, np.vstack([(0, 0), steps]))))

    def jacobian(self, origin: Point) -> Array:
        """From pixels to arcseconds west and north. It is NaN off the projection."""
        return _jacobians(self.position(np.add(origin, _CROSS)))

    def pixel(self, sky: Any) -> Point:
        """Of a SkyCoord, or of RA and Dec in degrees. It is NaN off the projection."""
        if repeats := conflicts(self._header):
            raise ValueError(f"it {repeats[0]}; remove one, or give a pixel position")
        if hasattr(sky, "transform_to") or self.types[0] != "RA--":
            sky = self._in_own_frame(sky)
        # Axes without a projection do not wrap around.
        middle = self._wcs.wcs.crval[self._order[0]]
        longitude = sky[0] - 360 * np.round((sky[0] - middle) / 360)
        world = np.array([longitude, sky[1]])[np.argsort(self._order)]
        with quietly(), np.errstate(all="ignore"):
            x, y = self._wcs.all_world2pix([world], 0, tolerance=1e-8, maxiter=50, quiet=True)[0]
            back = np.radians(self.position((x, y))) if np.isfinite([x, y]).all() else [np.nan] * 2
        # Far from the chip, the inverse of a distortion may end anywhere.
        turn, rise = np.radians(sky) - back
        found = math.hypot(math.sin(turn / 2) * math.cos(back[1]), rise / 2) < 1e-8
        return (float(x), float(y)) if found else (math.nan, math.nan)

    def frame(self) -> tuple[str | None, float | None]:
        """RADESYS and EQUINOX."""
        found = self._wcs.wcs
        return found.radesys or None, None if np.isnan(found.equinox) else found.equinox

    def _in_own_frame(self, sky: Any) -> Point:
        coordinates = astropy("coordinates")
        if not hasattr(sky, "transform_to"):
            sky = coordinates.SkyCoord(*sky, unit="deg")
        if not sky.isscalar:
            raise ValueError(f"sky must be one position, not {sky.size}")
        found = sky.transform_to(self._astropy_frame()).spherical
        return found.lon.deg, found.lat.deg

    def _astropy_frame(self) -> Any:
        """astropy takes any axes that come with a RADESYS for RA and Dec."""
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
        image = self._image
        distortion = read_distortion(image, self._header, self._axes)
        header = self._header.without(distortion.unused)
        for keyword in (f"{name}{axis}" for name in ("CRVAL", "CRPIX") for axis in image.axes):
            if header.card(keyword) is not None and header.value(keyword) is None:
                raise ValueError(f"its {keyword} is blank")
        for keyword in header.keywords(r"(CD|PC)\d+_\d+"):
            row, column = map(int, keyword[2:].split("_"))
            if row in image.axes and column not in image.axes and header.real(keyword):
                raise ValueError(f"its {keyword} moves the sky from one plane to the next")
        degrees = [angle_in(header.text(f"CUNIT{axis}") or "deg", "deg") for axis in image.axes]
        units = [unit or 1.0 for unit in degrees]
        cards = _number_cards(image, header, f"{_LINEAR}|{_PLACE}", units)
        cards += _frame_cards(header) + distortion.cards
        names = ((kind + distortion.code).rstrip("-") for kind in self.types)
        types = dict(zip(self._axes, names, strict=True))
        try:
            return _make_wcs(image, types, cards, fobj=distortion.tables)
        except Exception as error:  # WCSLIB's errors come as many types, MemoryError among them.
            raise ValueError(f"astropy cannot use its WCS ({last_line(error)})") from None


def _number_cards(image: Image, header: Header, pattern: str, units: list[float]) -> list[Any]:
    """Cards written anew, as WCSLIB misreads 1.5D+02 and '150.0'. Lengths are times `units`."""
    unit_of = dict(zip(image.axes, units, strict=True))
    numbers = {}
    for keyword in header.keywords(pattern):
        name, unit, axes = keyword, 1.0, []
        if old := re.fullmatch(r"(CD|PC)(\d+)_(\d+)|(CD|PC)(\d{3})(\d{3})", keyword):
            kind, *axes = filter(None, old.groups())
            name = f"{kind}{int(axes[0])}_{int(axes[1])}"
        elif single := re.fullmatch(r"(?:CDELT|CROTA|CRVAL|CRPIX|PV)(\d+)(?:_\d+)?", keyword):
            axes = [single[1]]
        if all(int(axis) in unit_of for axis in axes):
            if name.startswith(("CD", "CRVAL")):
                unit = unit_of[int(axes[0])]
            if name not in numbers or name == keyword:
                numbers[name] = header.real(keyword) * unit
    if any(name.startswith("PC") for name in numbers):  # PC may be what holds the step.
        for axis, unit in unit_of.items():
            numbers.setdefault(f"CDELT{axis}", unit)
    return [number_card(name, value) for name, value in numbers.items()]


def _frame_cards(header: Header) -> list[Any]:
    cards = []
    if (system := header.text("RADESYS") or header.text("RADECSYS")) in _FRAMES:
        cards.append(astropy("io.fits").Card("RADESYS", system))
    year = header.text("EQUINOX") or header.text("EPOCH")
    if number := re.fullmatch(r"[JB]?(\d{4}\.?\d*)", year):
        cards.append(number_card("EQUINOX", float(number[1])))
    return cards


def _make_wcs(image: Image, types: dict[int, str], cards: list[Any], **options: Any) -> Any:
    fits, module = astropy("io.fits"), astropy("wcs")
    names = [fits.Card(f"CTYPE{axis}", kind) for axis, kind in types.items()]
    with quietly():
        return module.WCS(fits.Header(names + cards), naxis=list(image.axes), **options)
