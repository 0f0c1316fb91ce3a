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
from .geometry import as_matrix, nearest_turn

Cards = list[tuple[str, Any, str]]


class SkyPlace(NamedTuple):
    """Where the origin lies on the sky."""

    axes: list[str]
    degrees: Point
    turn: Array
    """From x and y to west and north."""
    frame: Cards


_NOWHERE = SkyPlace(["RA--", "DEC-"], (0.0, 0.0), np.eye(2), [])


def sky_place(cutout: Cutout, scale: ArrayLike) -> SkyPlace | None:
    """Of a stamp that was read with this scale, which need not be the header's."""
    if sky_axes(cutout.image) is None:
        return None
    try:
        if (sky := cutout.grid.sky) is None:
            return None
        local = sky.jacobian(cutout.origin)
        if not np.isfinite(local).all():
            raise ValueError("its WCS does not reach the origin")
    except ValueError as error:
        cause = error.cause if isinstance(error, MissingScaleError) else error
        warn(f"the output does not keep the input's place on the sky: {cause}")
        return None
    turn = nearest_turn(local @ np.linalg.inv(as_matrix(scale)))
    if abs(turn - turn.round()).max() < 2e-6:
        turn = turn.round()
    system, equinox = sky.frame()
    # The default everywhere but at the pole, and the only value that GalSim knows.
    frame: Cards = [("LONPOLE", 180.0, ""), ("RADESYS", system, ""), ("EQUINOX", equinox, "")]
    longitude, latitude = sky.position(cutout.origin)
    return SkyPlace(sky.types, (longitude, latitude), turn, frame)


def wcs_cards(
    shape: Shape, scale: ArrayLike, center: Point | None, sky: SkyPlace | None = None
) -> Cards:
    """A tangent plane, whose reference point is the origin."""
    place = sky or _NOWHERE
    jacobian = place.turn @ as_matrix(scale)
    origin = center or ((shape[1] - 1) / 2, (shape[0] - 1) / 2)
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
