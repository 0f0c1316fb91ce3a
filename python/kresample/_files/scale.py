"""The pixel scale in a FITS header, as a Jacobian from pixels to arcseconds west and north.

docs/fits.md gives the rules, under "The pixel scale". In this module, `* [[-1], [1]]` turns east
into west, and `+ 0.0` turns -0.0 into 0.0.
"""

from __future__ import annotations

import contextlib
import math

import numpy as np

from .._arguments import Array, Point, Shape
from .fits_header import Header
from .images import CD, PC, Image
from .remedies import ArgumentNeededError, warn
from .units import angle_in, angle_in_comment
from .wcs import SkyWcs, has_plate_solution, linear_matrix, sky_axes, wcs_conflicts

# With no unit and no sky axes, a larger number is more likely pixels or arcseconds than degrees.
_LARGEST_IMPLIED_DEGREES = 1e-3
# If the local Jacobian is within this fraction of the header's matrix, that matrix is used, so that
# a pixel size of 0.2 is read as exactly 0.2.
_JACOBIAN_TOLERANCE = 1e-6
# A warning is given if the full WCS and the Jacobian differ by more pixels at a stamp's corner.
_MAX_CORNER_ERROR = 0.25
_SIZE_KEYWORDS = r"PIXELSCL|PIXSCALE?|PIXSCAL[12]|PIXSCL|PIX_SCAL|PXSCALE?|SECPIX[12]?"
_GALSIM_SQUARE_WCS = ("", "PIXELSCALE", "OFFSETWCS")  # Values of GS_WCS for which GS_SCALE holds.
_GALSIM_FUNCTIONS = ("UVFUNCTION", "RADECFUNCTION")
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


class MissingScaleError(ArgumentNeededError):
    """The header gives no usable pixel scale."""

    def __init__(self, cause: str, option: str = "scale", how: str = "in arcseconds") -> None:
        super().__init__(cause, option, how)


class _TwoScalesError(MissingScaleError):
    """The header gives two pixel scales that disagree."""


class HeaderScale:
    """The pixel scale that an image's header gives, or a `MissingScaleError` if it gives none.

    The sources are tried in this order: GalSim's GS_SCALE, the WCS, and a keyword such as PIXSCALE.
    """

    def __init__(self, image: Image) -> None:
        self._image = image
        self.sky: SkyWcs | None = None
        """The celestial WCS, if the header has one."""
        self.keyword: str | None = None
        """The keyword that gave the scale, if it gave only a size and no orientation."""
        self.matrix: Array
        """The Jacobian at the reference point, CRPIX, without any distortion."""
        header = image.header
        # GalSim leaves an old GS_SCALE in a header to which it gives another kind of WCS.
        if header.value("GS_SCALE") is None or header.text("GS_WCS") not in _GALSIM_SQUARE_WCS:
            try:
                self.matrix = self._from_wcs()
            except _TwoScalesError:
                raise
            except MissingScaleError as error:
                self.matrix = self._from_size_keyword(error)
            return
        self.matrix = _checked_and_rounded(header, header.real("GS_SCALE") * np.eye(2))
        if sky_axes(image) and _has_linear_wcs(image):
            _require_agreement(header, "GS_SCALE and its sky WCS", self.matrix, self._from_wcs())
        else:
            self.keyword = "GS_SCALE"

    def jacobian(self, origin: Point, corner: Point, shape: Shape) -> Array:
        """The Jacobian at the pixel position `origin`, with the projection and any distortion.

        It warns if one Jacobian is a poor fit across the stamp, which has this `shape` and has its
        first pixel at `corner`.
        """
        if self.sky is None:
            return self.matrix
        try:
            local = self.sky.jacobian(origin)
        except ValueError as error:
            where = self._image.where
            cause = str(error) if str(error).startswith(where) else f"{where}: {error}"
            raise ArgumentNeededError(cause, "scale", "in arcseconds") from None
        if not 0 < abs(np.linalg.det(np.nan_to_num(local))) < math.inf:
            self.sky = None
            warn(
                f"{self._image.where}: its WCS does not reach the stamp's origin, so distortion "
                "and the place on the sky are left out; give the pixel scale if the reference "
                "point's does not hold at the stamp"
            )
            return self.matrix
        steps = np.subtract(corner, origin) + np.multiply(_CORNERS, (shape[1] - 1, shape[0] - 1))
        corner_error = abs(
            np.linalg.solve(local, self.sky.offsets(origin, steps).T).T - steps
        ).max()
        if not corner_error <= _MAX_CORNER_ERROR:
            warn(
                f"{self._image.where} is read with the Jacobian at its origin, from which "
                f"distortion moves its corners by {corner_error:.2g} pixels; take a smaller cutout"
            )
        same = abs(local - self.matrix).max() <= _JACOBIAN_TOLERANCE * abs(local).max()
        return self.matrix if same else local

    def _from_wcs(self) -> Array:
        """The Jacobian from CD, PC or CDELT. This also sets `sky` if the axes are celestial."""
        image, header, sky = self._image, self._image.header, sky_axes(self._image)
        if has_plate_solution(header):
            return self._from_plate()
        if not _has_linear_wcs(image):
            raise MissingScaleError(f"{image.where} has no pixel scale (CD, CDELT or GS_SCALE)")
        # GalSim writes its non-celestial WCS in arcseconds.
        from_galsim = not sky and header.value("GS_WCS") is not None
        units = [1.0 if from_galsim else _unit_in_arcseconds(header, axis) for axis in image.axes]
        if _has_matrix(image, CD) and _has_matrix(image, PC):
            # Updating a header from an astropy WCS adds a new PC, and leaves the old CD.
            both = (linear_matrix(image, header.without(form), units) for form in (PC, CD))
            _require_agreement(header, "CD and PC with CDELT", *both)
        header = header.without(PC if _has_matrix(image, CD) else CD)
        matrix = _checked_and_rounded(header, linear_matrix(image, header, units))
        if not from_galsim:
            _refuse_placeholder(image, matrix, units, sky is not None)
        for conflict in wcs_conflicts(header):
            warn(f"{header.where} {conflict}; the first is used, though astropy may take the last")
        if sky:
            self.sky = SkyWcs(image, sky, header)
            # `sky` is the axes (longitude, latitude). If latitude comes first, swap the rows.
            return (matrix if sky == image.axes else matrix[::-1]) * [[-1], [1]] + 0.0
        if header.text("GS_WCS") in _GALSIM_FUNCTIONS:
            warn(
                f"{image.where} has GalSim's {header.value('GS_WCS')} for a WCS, which is code and "
                "is never run; its Jacobian at the image's middle is used, so give the one at the "
                "stamp as the scale if they differ"
            )
        # The keywords of SIP, of TPV and of distortion tables.
        if header.keywords(r"A_ORDER|PV2_1|C[PQ]DIS1"):
            warn(f"{image.where} has distortion terms but no sky axes, so they are left out")
        unnamed = not from_galsim and not header.text(f"CTYPE{image.axes[0]}")
        if unnamed and header.value("INHERIT") is None and sky_axes(image, image.file[0].header):
            warn(
                f"{image.where} has no CTYPE, and no INHERIT = T to take the primary header's, so "
                "it may be read as a mirror image; add that card, or give the Jacobian as the scale"
            )
        # Without CTYPE, a negative determinant is taken to mean that the first axis is RA.
        return matrix * [[-1], [1]] + 0.0 if unnamed and np.linalg.det(matrix) < 0 else matrix

    def _from_plate(self) -> Array:
        """The Jacobian from a Digitized Sky Survey plate solution. This also sets `sky`."""
        image = self._image
        sky = SkyWcs(image, image.axes, image.header.without(f"{CD}|{PC}"))
        try:
            matrix = np.nan_to_num(sky.matrix())
        except ValueError as error:
            raise MissingScaleError(f"{image.where} has no pixel scale: {error}") from None
        self.sky = sky
        return _checked_and_rounded(image.header, matrix) * [[-1], [1]] + 0.0

    def _from_size_keyword(self, error: MissingScaleError) -> Array:
        """The Jacobian from a keyword such as PIXELSCL. `error` is raised if there is none.

        Such keywords have no standard unit, so the card's comment must give the unit.
        """
        header = self._image.header
        keywords = header.keywords(_SIZE_KEYWORDS)
        sizes = {}
        for keyword in keywords:
            with contextlib.suppress(ValueError):  # Some hold text, such as N/A.
                if unit := angle_in_comment(header.card(keyword).comment):
                    sizes[keyword] = header.real(keyword) * unit
        if not keywords:
            raise error
        if not sizes:
            raise MissingScaleError(
                f"{error.cause}, and {keywords[0]} = {header.value(keywords[0])} has no unit in "
                "its comment"
            )
        self.keyword, size = next(iter(sizes.items()))
        for keyword, other in sizes.items():
            _require_agreement(
                header, f"{self.keyword} and {keyword}", *np.array([[size], [other]])
            )
        return _checked_and_rounded(header, abs(size) * np.eye(2))


def _has_matrix(image: Image, form: str) -> bool:
    """Whether the header has an element of the matrix `form` (CD or PC) for the image's axes."""
    axis = f"0*[{image.axes[0]}{image.axes[1]}]"
    return bool(image.header.keywords(f"{form[:2]}{axis}(_|00){axis}"))


def _has_linear_wcs(image: Image) -> bool:
    """Whether the header has CD, PC, or CDELT for both of the image's axes."""
    steps = all(image.header.value(f"CDELT{axis}") is not None for axis in image.axes)
    return steps or _has_matrix(image, CD) or _has_matrix(image, PC)


def _unit_in_arcseconds(header: Header, axis: int) -> float:
    """The size of an axis's CUNIT in arcseconds. Without CUNIT, the unit is the degree."""
    unit = header.text(f"CUNIT{axis}")
    if size := angle_in(unit) if unit else 3600.0:
        return size
    raise MissingScaleError(
        f"{header.where} has no pixel scale: CUNIT{axis} = {unit!r} is not an angle"
    )


def _refuse_placeholder(image: Image, matrix: Array, units: list[float], celestial: bool) -> None:
    """Raise a `MissingScaleError` if the WCS probably holds no real pixel scale.

    That is so for pixels of exactly 1 degree, which is the FITS default, and for large steps with
    neither a unit nor celestial axes. `matrix` is in arcseconds, and `units` are the axes' CUNITs
    in arcseconds.
    """
    stored = matrix / np.reshape(units, (2, 1))
    unitless = [axis for axis in image.axes if not image.header.text(f"CUNIT{axis}")]
    # 3600 arcseconds: the unit is the degree.
    if 3600 in units and math.isclose(abs(np.linalg.det(stored)), 1, rel_tol=1e-4):
        cause = "its WCS holds only the default of 1 per pixel"
    elif unitless and not celestial and abs(stored).max() > _LARGEST_IMPLIED_DEGREES:
        cause = f"its WCS has steps of {abs(stored).max():g} with no unit (CUNIT{unitless[0]})"
    else:
        return
    raise MissingScaleError(f"{image.where} has no pixel scale: {cause}")


def _require_agreement(header: Header, names: str, first: Array, second: Array) -> None:
    """Raise an error if two scales differ by over 1 part in 10^4. `names` describes the two."""
    if abs(first - second).max() > 1e-4 * abs(first).max():
        raise _TwoScalesError(f"{header.where} has two pixel scales: {names} disagree")


def _checked_and_rounded(header: Header, matrix: Array) -> Array:
    """The matrix rounded to 13 significant digits. It is an error if it is singular."""
    if not 0 < abs(np.linalg.det(matrix)) < math.inf:
        raise MissingScaleError(f"{header.where} has no pixel scale: its WCS gives pixels no area")
    # A card holds about 13 digits of a scale in degrees. Rounding makes 0.2 arcsec exactly 0.2.
    digits = 12 - math.floor(math.log10(abs(matrix).max()))
    return np.array([[round(value, digits) + 0.0 for value in row] for row in matrix.tolist()])
