"""A header's WCS, through astropy: where pixels lie on the sky, and their shape there."""

from __future__ import annotations

import functools
import math
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point
from .astropy_modules import astropy, last_line, quietly
from .fits_header import Header, number_card
from .images import CD, CDELT, PC, Image
from .remedies import warn
from .units import angle_in

_LONGITUDE = re.compile(r"(RA|.LON|..LN)(-|$)")
_LATITUDE = re.compile(r"(DEC|.LAT|..LT)(-|$)")
_LINEAR = rf"{CD}|{PC}|{CDELT}|CROTA\d"
_PV, _SIP = r"PV\d+_\d+", r"[AB]_(ORDER|\d+_\d+)"
_PLACE = rf"CRVAL\d|CRPIX\d|LONPOLE|LATPOLE|PROJP\d|{_PV}|{_SIP}"
_PLATE = r"PLT(RA[HMS]|DEC[DMS])|PPO\d|AMD[XY]\d+|CNPIX\d|[XY]PIXELSZ"  # Digitized Sky Survey.
_TABLES = r"(CPDIS|CPERR|D2IMDIS|D2IMERR)\d|AXISCORR|(DP|D2IM)\d\..*"
_FRAMES = ("ICRS", "FK5", "FK4", "FK4-NO-E", "GAPPT")
_ARCSECONDS_PER_RADIAN = 3600 * 180 / math.pi


def sky_axes(image: Image, header: Header | None = None) -> tuple[int, int] | None:
    """The axes of longitude and latitude, if the WCS is celestial in its own or this header."""
    header = header or image.header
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


class Sky:
    """The celestial WCS of an image, whose pixel scale is known to be sound."""

    def __init__(self, image: Image, axes: tuple[int, int], header: Header) -> None:
        self._image, self._header, self._axes = image, header, axes
        self._order = [image.axes.index(axis) for axis in axes]
        self.types = [header.text(f"CTYPE{axis}")[:4].ljust(4, "-") for axis in axes]
        """The first four letters of CTYPE, for longitude and latitude."""

    def position(self, pixel: ArrayLike) -> Array:
        """Longitude and latitude in degrees, along the last axis."""
        found = self._wcs.all_pix2world(np.reshape(pixel, (-1, 2)), 0)[:, self._order]
        return np.reshape(found, np.shape(pixel))

    def offsets(self, origin: Point, steps: ArrayLike) -> Array:
        """Of pixels near `origin`: arcseconds west and north, on the plane that touches it."""
        pixels = np.add(origin, np.vstack([(0, 0), steps]))
        longitude, latitude = np.radians(self.position(pixels)).T
        turn, rise = longitude[1:] - longitude[0], latitude[1:] - latitude[0]
        across = np.cos(latitude[1:]) * 2 * np.sin(turn / 2) ** 2
        west = -np.cos(latitude[1:]) * np.sin(turn)
        north = np.sin(rise) + np.sin(latitude[0]) * across
        depth = np.cos(rise) - np.cos(latitude[0]) * across
        return np.asarray(np.transpose([west, north] / depth) * _ARCSECONDS_PER_RADIAN)

    def jacobian(self, origin: Point) -> Array:
        """From pixels to arcseconds west and north. It is NaN off the projection."""
        right, up, left, down = self.offsets(origin, [(1, 0), (0, 1), (-1, 0), (0, -1)])
        return np.column_stack([(right - left) / 2, (up - down) / 2])

    def pixel(self, sky: Any) -> Point:
        """Of a SkyCoord, or of RA and Dec in degrees. It is NaN off the projection."""
        if hasattr(sky, "transform_to") or self.types[0] != "RA--":
            sky = self._in_own_frame(sky)
        world = np.array(sky)[np.argsort(self._order)]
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
        try:
            frame = astropy("wcs.utils").wcs_to_celestial_frame(self._wcs)
        except ValueError:
            raise ValueError(
                f"its axes, {' and '.join(self.types)}, cannot be "
                "found from RA and Dec; give a pixel position"
            ) from None
        found = sky.transform_to(frame).spherical
        return found.lon.deg, found.lat.deg

    @functools.cached_property
    def _wcs(self) -> Any:
        image, header, code = self._image, self._header, self._projection()
        # A converter between the two polynomials leaves both. As in astropy, CTYPE names the one.
        if unused := {"-TPV": _SIP, "-TAN-SIP": _PV}.get(code):
            header = header.without(unused)
        for keyword in (f"{name}{axis}" for name in ("CRVAL", "CRPIX") for axis in image.axes):
            if header.card(keyword) is not None and header.value(keyword) is None:
                raise ValueError(f"its {keyword} is blank")
        degrees = [angle_in(header.text(f"CUNIT{axis}") or "deg", "deg") for axis in image.axes]
        units = [unit or 1.0 for unit in degrees]
        cards = _number_cards(image, header, f"{_LINEAR}|{_PLACE}|{_PLATE}", units)
        cards += _frame_cards(header)
        if sign := header.text("PLTDECSN"):
            cards.append(astropy("io.fits").Card("PLTDECSN", sign))
        tables = self._lookup_tables()
        if tables is not None:
            cards += [header.card(keyword) for keyword in header.keywords(_TABLES)]
        types = {axis: kind + code for axis, kind in zip(self._axes, self.types, strict=True)}
        try:
            return _make_wcs(image, types, cards, fobj=tables)
        except Exception as error:  # WCSLIB's errors come as many types, MemoryError among them.
            raise ValueError(f"astropy cannot use its WCS ({last_line(error)})") from None

    def _projection(self) -> str:
        header = self._header
        code = header.text(f"CTYPE{self._axes[0]}")[4:].rstrip("-") or "-TAN"
        if code in ("-TNX", "-ZPX") or header.keywords(r"CQDIS\d"):
            warn(
                f"{header.where} has a kind of distortion that astropy does not apply, so it is "
                "left out; give the local Jacobian as the scale if it matters"
            )
            return {"-TNX": "-TAN", "-ZPX": "-ARC"}.get(code, code)
        if header.real("A_ORDER", 0) > 1 and not code.endswith(("-SIP", "-TPV")):
            warn(
                f"{header.where} has SIP distortion terms but no -SIP in CTYPE; they are applied, "
                "so give the pixel scale if the image is already free of distortion"
            )
            return f"{code}-SIP"
        # SCAMP wrote its polynomial under a plain TAN, which has no such terms.
        terms = header.keywords(rf"PV{self._axes[1]}_\d+")
        is_plain = code == "-TAN" or (code == "-TAN-SIP" and header.real("A_ORDER", 0) <= 1)
        return "-TPV" if is_plain and any(map(header.real, terms)) else code

    def _lookup_tables(self) -> Any:
        """Hubble's tables of distortion, which are in other HDUs."""
        wanted = {"WCSDVARR": r"CPDIS\d", "D2IMARR": r"D2IMDIS\d|AXISCORR"}
        names = {name for name, pattern in wanted.items() if self._header.keywords(pattern)}
        if not names:
            return None
        file, fits = self._image.file, astropy("io.fits")
        found = [hdu for hdu in file if hdu.name in names]
        if missing := names - {hdu.name for hdu in found}:
            warn(
                f"{self._header.where} refers to tables of distortion ({', '.join(sorted(missing))}"
                ") that the file lacks; they are left out, so give the pixel scale if they matter"
            )
            return None
        tables = fits.HDUList([fits.PrimaryHDU()])
        for hdu in found:
            keywords = hdu.header.keywords(r"(CRPIX|CRVAL|CDELT)\d|EXTVER")
            header = fits.Header([number_card(key, hdu.header.real(key)) for key in keywords])
            stored = np.frombuffer(hdu.data(), f">f{abs(int(hdu.header.real('BITPIX'))) // 8}")
            values = stored.reshape(hdu.image_lengths()[::-1]).astype(np.float32)
            tables.append(fits.ImageHDU(values, header, name=hdu.name))
        return tables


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
