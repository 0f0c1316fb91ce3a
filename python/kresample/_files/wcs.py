"""The pixel scale that a FITS header states, in arcseconds and with GalSim's axes."""

from __future__ import annotations

import math
import re
import warnings

import numpy as np

from .._arguments import Array
from .fits_hdu import Hdu

_LONGITUDE = re.compile(r"(RA|.LON|..LN)(-|$)")
_LATITUDE = re.compile(r"(DEC|.LAT|..LT)(-|$)")
_ARCSECONDS = {
    **dict.fromkeys(["DEG", "DEGREE"], 3600.0),
    **dict.fromkeys(["ARCMIN", "ARCMINUTE"], 60.0),
    **dict.fromkeys(["ARCSEC", "ARCSECOND"], 1.0),
    **dict.fromkeys(["RAD", "RADIAN"], 3600 * 180 / math.pi),
    "MA": 1e-3,  # mas, without the s that plurals lose.
}
# With no unit and no sky axes, a larger number is more likely pixels or arcseconds than degrees.
_LARGEST_IMPLIED_DEGREES = 1e-3
# SIP, SCAMP's polynomial and Hubble's look-up tables often come with a plain TAN in CTYPE.
_DISTORTIONS = ("A_ORDER", "PV2_1", "CPDIS1")


class MissingScaleError(ValueError):
    """Its message has the cause. The remedy depends on who asked."""


def sky_axes(hdu: Hdu, axes: tuple[int, int]) -> tuple[int, int] | None:
    """The axes of longitude and latitude, if the WCS is celestial."""
    for first, second in (axes, axes[::-1]):
        if _LONGITUDE.match(hdu.text(f"CTYPE{first}")) and _LATITUDE.match(
            hdu.text(f"CTYPE{second}")
        ):
            return first, second
    return None


def states_scale(hdu: Hdu, axes: tuple[int, int]) -> bool:
    return hdu.value("GS_SCALE") is not None or _linear_part(hdu, axes) is not None


def header_scale(hdu: Hdu, axes: tuple[int, int]) -> Array:
    """The Jacobian from pixels to arcseconds west and north, at the WCS's reference point."""
    sky = sky_axes(hdu, axes)
    # GalSim leaves an old GS_SCALE in a header to which it gives another kind of WCS.
    if hdu.value("GS_SCALE") is None or hdu.text("GS_WCS") not in ("", "PIXELSCALE", "OFFSETWCS"):
        return _wcs_scale(hdu, axes, sky)
    square = _checked(hdu, hdu.real("GS_SCALE") * np.eye(2))
    if sky and _linear_part(hdu, axes) is not None:
        _require_agreement(hdu, "GS_SCALE and its sky WCS", square, _wcs_scale(hdu, axes, sky))
    return square


def _wcs_scale(hdu: Hdu, axes: tuple[int, int], sky: tuple[int, int] | None) -> Array:
    if (matrix := _linear_part(hdu, axes)) is None:
        raise MissingScaleError(f"{hdu.where} has no pixel scale (CD, CDELT or GS_SCALE)")
    from_galsim = not sky and hdu.value("GS_WCS") is not None
    if not from_galsim:
        matrix = matrix * [[_arcseconds(hdu, axis, matrix, sky is not None)] for axis in axes]
    if sky:
        matrix = (matrix if sky == axes else matrix[::-1]) * [[-1], [1]]
    elif not from_galsim and not hdu.text(f"CTYPE{axes[0]}") and np.linalg.det(matrix) < 0:
        matrix = matrix * [[-1], [1]]  # Unnamed axes with the sky's handedness: east is left.
    curved = hdu.text(f"CTYPE{axes[0]}").endswith(("-SIP", "-TPV", "-TNX", "-ZPX"))
    if curved or any(map(hdu.value, _DISTORTIONS)):
        warnings.warn(
            f"{hdu.where} has distortion terms, which are ignored; "
            "give the local Jacobian as the scale if they matter",
            stacklevel=5,
        )
    return _checked(hdu, matrix)


def _linear_part(hdu: Hdu, axes: tuple[int, int]) -> Array | None:
    def matrix(pattern: str, diagonal: float) -> Array | None:
        if all(hdu.value(pattern.format(i, j)) is None for i in axes for j in axes):
            return None
        return np.array(
            [[hdu.real(pattern.format(i, j), diagonal * (i == j)) for j in axes] for i in axes]
        )

    cd = matrix("CD{}_{}", 0)
    if (pc := matrix("PC{}_{}", 1)) is None:
        pc = matrix("PC00{}00{}", 1)
    if pc is None and (cd is not None or any(hdu.value(f"CDELT{axis}") is None for axis in axes)):
        return cd
    steps = np.diag([hdu.real(f"CDELT{axis}", 1) for axis in axes])
    if pc is not None:
        if cd is None:
            return steps @ pc
        # A header updated from astropy's WCS has a new PC beside the old CD.
        _require_agreement(hdu, "CD and PC with CDELT", cd, steps @ pc)
        return cd
    angle = math.radians(hdu.real(f"CROTA{axes[1]}", 0))
    cos, sin = math.cos(angle), math.sin(angle)
    return np.asarray(np.array([[cos, -sin], [sin, cos]]) @ steps)


def _arcseconds(hdu: Hdu, axis: int, matrix: Array, celestial: bool) -> float:
    """One unit of the axis."""
    unit = hdu.text(f"CUNIT{axis}")
    size = _ARCSECONDS.get(unit.removesuffix("S") or "DEG")
    if size is None:
        cause = f"CUNIT{axis} = {unit!r} is not an angle"
    elif size == 3600 and math.isclose(abs(np.linalg.det(matrix)), 1, rel_tol=1e-4):
        cause = "its WCS holds only the default of 1 per pixel"
    elif not (unit or celestial) and abs(matrix).max() > _LARGEST_IMPLIED_DEGREES:
        cause = f"its WCS has steps of {abs(matrix).max():g} with no unit (CUNIT{axis})"
    else:
        return size
    raise MissingScaleError(f"{hdu.where} has no pixel scale: {cause}")


def _require_agreement(hdu: Hdu, names: str, first: Array, second: Array) -> None:
    if abs(first - second).max() > 1e-4 * abs(first).max():
        raise MissingScaleError(f"{hdu.where} has two pixel scales: {names} disagree")


def _checked(hdu: Hdu, matrix: Array) -> Array:
    if not 0 < abs(np.linalg.det(matrix)) < math.inf:
        raise MissingScaleError(f"{hdu.where} has no pixel scale: its WCS gives pixels no area")
    # A card holds 13 digits of a small number. Without the noise beyond, 0.2 comes back as 0.2.
    digits = 12 - math.floor(math.log10(abs(matrix).max()))
    return np.array([[round(value, digits) + 0.0 for value in row] for row in matrix.tolist()])
