"""The WCS of the images that the command line writes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Point, Shape
from .._files.cutout import Cutout
from .._files.remedies import warn
from .._files.scale import MissingScaleError
from .._files.wcs import sky_axes
from .geometry import as_matrix, nearest_rotation

Cards = list[tuple[str, Any, str]]  # FITS cards, as (keyword, value, comment).


class SkyOrigin(NamedTuple):
    """The position and the orientation on the sky of a drawing's origin."""

    axes: list[str]
    """The first four characters of CTYPE, for longitude and latitude."""
    degrees: Point
    """Longitude and latitude."""
    rotation: Array
    """The orthogonal matrix from the profile's x and y to west and north."""
    frame: Cards
    """LONPOLE, RADESYS and EQUINOX."""


_ARBITRARY_ORIGIN = SkyOrigin(["RA--", "DEC-"], (0.0, 0.0), np.eye(2), [])


def sky_origin(cutout: Cutout, scale: ArrayLike) -> SkyOrigin | None:
    """Where the input's origin is on the sky, or None if the input has no usable celestial WCS.

    `scale` is the scale with which the input was read. It differs from the header's if --scale was
    given, and the profile's axes may then be rotated from west and north.
    """
    if sky_axes(cutout.image) is None:
        return None
    try:
        if (sky := cutout.header_scale.sky) is None:
            return None
        local = sky.jacobian(cutout.origin)
        if not np.isfinite(local).all():
            raise ValueError("its WCS does not reach the origin")
    except ValueError as error:
        cause = error.cause if isinstance(error, MissingScaleError) else error
        warn(f"the output does not keep the input's place on the sky: {cause}")
        return None
    rotation = nearest_rotation(local @ np.linalg.inv(as_matrix(scale)))
    # Make a rotation that is very nearly a flip or a multiple of 90 degrees exactly that.
    if abs(rotation - rotation.round()).max() < 2e-6:
        rotation = rotation.round()
    system, equinox = sky.frame()
    # LONPOLE = 180 is the FITS default except at the pole, and GalSim supports no other value.
    frame: Cards = [("LONPOLE", 180.0, ""), ("RADESYS", system, ""), ("EQUINOX", equinox, "")]
    longitude, latitude = sky.position(cutout.origin)
    return SkyOrigin(sky.types, (longitude, latitude), rotation, frame)


def wcs_cards(
    shape: Shape, scale: ArrayLike, center: Point | None, sky: SkyOrigin | None = None
) -> Cards:
    """The cards of a TAN projection whose reference point is the drawing's origin.

    `center` is the 0-based pixel position of the origin, or None for the middle. Without `sky`, the
    origin is put at RA = Dec = 0.
    """
    place = sky or _ARBITRARY_ORIGIN
    jacobian = place.rotation @ as_matrix(scale)
    origin = center or ((shape[1] - 1) / 2, (shape[0] - 1) / 2)
    # CRPIX is 1-based, CD is in degrees, and adding 0.0 turns -0.0 into 0.0.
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
