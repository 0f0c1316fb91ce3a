"""The pixel scale that a FITS header states, in arcseconds and with GalSim's axes."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from .._arguments import Array, Point, Shape
from .fits_header import Header
from .images import CD, PC, Image
from .remedies import Unsettled, warn
from .units import angle_in, angle_in_comment
from .wcs import Sky, has_plate_solution, linear_part, sky_axes, wcs_conflicts

# With no unit and no sky axes, a larger number is more likely pixels or arcseconds than degrees.
_LARGEST_IMPLIED_DEGREES = 1e-3
# A local Jacobian this close to the header's own matrix is taken to be that, so 0.2 stays 0.2.
_NEGLIGIBLE = 1e-6
_MOST_BENDING = 0.25  # Pixels by which a stamp's corners may leave the Jacobian's grid unremarked.
_SIZE_KEYWORDS = r"PIXELSCL|PIXSCALE?|PIXSCAL[12]|PIXSCL|PIX_SCAL|PXSCALE?|SECPIX[12]?"
_GALSIM_SQUARES = ("", "PIXELSCALE", "OFFSETWCS")
_GALSIM_FUNCTIONS = ("UVFUNCTION", "RADECFUNCTION")
_CORNERS = ((0, 0), (0, 1), (1, 0), (1, 1))


class MissingScaleError(Unsettled):
    def __init__(self, cause: str, option: str = "scale", how: str = "in arcseconds") -> None:
        super().__init__(cause, option, how)


class _TwoScalesError(MissingScaleError):
    pass


class Grid:
    """What a header says of an image's pixels. It is an error if it gives them no size."""

    def __init__(self, image: Image) -> None:
        self._image = image
        self.sky: Sky | None = None
        self.keyword: str | None = None
        """The keyword that gives a size alone, with no orientation, if that is all there is."""
        self.matrix: Array
        """The header's own Jacobian, which holds at its reference point."""
        header = image.header
        # GalSim leaves an old GS_SCALE in a header to which it gives another kind of WCS.
        if header.value("GS_SCALE") is None or header.text("GS_WCS") not in _GALSIM_SQUARES:
            try:
                self.matrix = self._from_wcs()
            except _TwoScalesError:
                raise
            except MissingScaleError as error:
                self.matrix = self._from_comment(error)
            return
        self.matrix = _checked(header, header.real("GS_SCALE") * np.eye(2))
        if sky_axes(image) and _states_matrix(image):
            _require_agreement(header, "GS_SCALE and its sky WCS", self.matrix, self._from_wcs())
        else:
            self.keyword = "GS_SCALE"

    def jacobian(self, origin: Point, corner: Point, shape: Shape) -> Array:
        """At `origin`, for a stamp of this shape whose first pixel is `corner`."""
        if self.sky is None:
            return self.matrix
        try:
            local = self.sky.jacobian(origin)
        except ValueError as error:
            where = self._image.where
            cause = str(error) if str(error).startswith(where) else f"{where}: {error}"
            raise Unsettled(cause, "scale", "in arcseconds") from None
        if not 0 < abs(np.linalg.det(np.nan_to_num(local))) < math.inf:
            self.sky = None
            warn(
                f"{self._image.where}: its WCS does not reach the stamp's origin, so distortion "
                "and the place on the sky are left out; give the pixel scale if the reference "
                "point's does not hold at the stamp"
            )
            return self.matrix
        steps = np.subtract(corner, origin) + np.multiply(_CORNERS, (shape[1] - 1, shape[0] - 1))
        bending = abs(np.linalg.solve(local, self.sky.offsets(origin, steps).T).T - steps).max()
        if not bending <= _MOST_BENDING:
            warn(
                f"{self._image.where} is read with the Jacobian at its origin, from which "
                f"distortion moves its corners by {bending:.2g} pixels; take a smaller cutout"
            )
        same = abs(local - self.matrix).max() <= _NEGLIGIBLE * abs(local).max()
        return self.matrix if same else local

    def _from_wcs(self) -> Array:
        image, header, sky = self._image, self._image.header, sky_axes(self._image)
        if has_plate_solution(header):
            return self._from_plate()
        if not _states_matrix(image):
            raise MissingScaleError(f"{image.where} has no pixel scale (CD, CDELT or GS_SCALE)")
        from_galsim = not sky and header.value("GS_WCS") is not None
        units = [1.0 if from_galsim else _arcseconds(header, axis) for axis in image.axes]
        if _has(image, CD) and _has(image, PC):
            # A header updated from astropy's WCS has a new PC beside the old CD.
            both = (linear_part(image, header.without(form), units) for form in (PC, CD))
            _require_agreement(header, "CD and PC with CDELT", *both)
        header = header.without(PC if _has(image, CD) else CD)
        matrix = _checked(header, linear_part(image, header, units))
        if not from_galsim:
            _refuse_placeholder(image, matrix, units, sky is not None)
        for conflict in wcs_conflicts(header):
            warn(f"{header.where} {conflict}; the first is used, though astropy may take the last")
        if sky:
            self.sky = Sky(image, sky, header)
            return (matrix if sky == image.axes else matrix[::-1]) * [[-1], [1]] + 0.0
        if header.text("GS_WCS") in _GALSIM_FUNCTIONS:
            warn(
                f"{image.where} has GalSim's {header.value('GS_WCS')} for a WCS, which is code and "
                "is never run; its Jacobian at the image's middle is used, so give the one at the "
                "stamp as the scale if they differ"
            )
        if header.keywords(r"A_ORDER|PV2_1|C[PQ]DIS1"):
            warn(f"{image.where} has distortion terms but no sky axes, so they are left out")
        unnamed = not from_galsim and not header.text(f"CTYPE{image.axes[0]}")
        if unnamed and header.value("INHERIT") is None and sky_axes(image, image.file[0].header):
            warn(
                f"{image.where} has no CTYPE, and no INHERIT = T to take the primary header's, so "
                "it may be read as a mirror image; add that card, or give the Jacobian as the scale"
            )
        # Unnamed axes with the sky's handedness: east is left.
        return matrix * [[-1], [1]] + 0.0 if unnamed and np.linalg.det(matrix) < 0 else matrix

    def _from_plate(self) -> Array:
        image = self._image
        sky = Sky(image, image.axes, image.header.without(f"{CD}|{PC}"))
        try:
            matrix = np.nan_to_num(sky.matrix())
        except ValueError as error:
            raise MissingScaleError(f"{image.where} has no pixel scale: {error}") from None
        self.sky = sky
        return _checked(image.header, matrix) * [[-1], [1]] + 0.0

    def _from_comment(self, error: MissingScaleError) -> Array:
        """Keywords such as PIXELSCL have no standard unit, so only a comment can give one."""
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
        return _checked(header, abs(size) * np.eye(2))


def _has(image: Image, form: str) -> bool:
    """Whether the header has an element of CD or PC on the image's axes."""
    axis = f"0*[{image.axes[0]}{image.axes[1]}]"
    return bool(image.header.keywords(f"{form[:2]}{axis}(_|00){axis}"))


def _states_matrix(image: Image) -> bool:
    steps = all(image.header.value(f"CDELT{axis}") is not None for axis in image.axes)
    return steps or _has(image, CD) or _has(image, PC)


def _arcseconds(header: Header, axis: int) -> float:
    unit = header.text(f"CUNIT{axis}")
    if size := angle_in(unit) if unit else 3600.0:
        return size
    raise MissingScaleError(
        f"{header.where} has no pixel scale: CUNIT{axis} = {unit!r} is not an angle"
    )


def _refuse_placeholder(image: Image, matrix: Array, units: list[float], celestial: bool) -> None:
    stored = matrix / np.reshape(units, (2, 1))
    unitless = [axis for axis in image.axes if not image.header.text(f"CUNIT{axis}")]
    if 3600 in units and math.isclose(abs(np.linalg.det(stored)), 1, rel_tol=1e-4):
        cause = "its WCS holds only the default of 1 per pixel"
    elif unitless and not celestial and abs(stored).max() > _LARGEST_IMPLIED_DEGREES:
        cause = f"its WCS has steps of {abs(stored).max():g} with no unit (CUNIT{unitless[0]})"
    else:
        return
    raise MissingScaleError(f"{image.where} has no pixel scale: {cause}")


def _require_agreement(header: Header, names: str, first: Array, second: Array) -> None:
    if abs(first - second).max() > 1e-4 * abs(first).max():
        raise _TwoScalesError(f"{header.where} has two pixel scales: {names} disagree")


def _checked(header: Header, matrix: Array) -> Array:
    if not 0 < abs(np.linalg.det(matrix)) < math.inf:
        raise MissingScaleError(f"{header.where} has no pixel scale: its WCS gives pixels no area")
    # A card holds 13 digits of a small number. Without the noise beyond, 0.2 comes back as 0.2.
    digits = 12 - math.floor(math.log10(abs(matrix).max()))
    return np.array([[round(value, digits) + 0.0 for value in row] for row in matrix.tolist()])
