"""The part of a FITS image that becomes a stamp."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Point, PointLike, ShapeLike
from .bad_pixels import Fill, fill_bad_pixels
from .images import Image
from .remedies import ArgumentNeededError
from .scale import HeaderScale, MissingScaleError


class Cutout:
    """A rectangle of `size` pixels about an origin, or the whole image if `size` is None.

    At most one argument gives the origin: `sky` (RA and Dec, or a SkyCoord), or `at` or `center`
    (0-based pixels). By default it is the middle of the image. It must lie on the image, except for
    a `center` without a `size`.

    `shape` is the cutout's (ny, nx), and `corner` is the position (x, y) of its first pixel in the
    file's image.
    """

    def __init__(
        self,
        image: Image,
        *,
        sky: Any = None,
        at: PointLike | None = None,
        center: PointLike | None = None,
        size: ShapeLike | None = None,
    ) -> None:
        self.image = image
        ny, nx = image.shape
        if sum(place is not None for place in (sky, at, center)) > 1:
            raise ValueError("sky, at and center each give the origin; pass only one")
        given = arguments.point(at, "at") or arguments.point(center, "center")
        if given and not all(map(math.isfinite, given)):
            raise ValueError(f"{'center' if at is None else 'at'} must be finite, not {given}")
        x, y = self._pixel_of_sky(sky) if sky is not None else given or ((nx - 1) / 2, (ny - 1) / 2)
        inside = -0.5 <= x <= nx - 0.5 and -0.5 <= y <= ny - 0.5
        if not inside and (center is None or size is not None):
            place = "far from them" if math.isnan(x) else f"at (x, y) = ({x:.6g}, {y:.6g})"
            raise ValueError(
                f"{image.where} has {ny} rows of {nx} pixels, and the origin is outside, {place}"
            )
        self.origin = x, y
        """The origin (x, y), 0-based in the file's image."""
        self.shape, self.corner = image.shape, (0, 0)
        if size is not None:
            self.shape = arguments.shape(size, "size")
            if min(self.shape) < 1:
                raise ValueError(f"size must be at least 1, not {size}")
            _core.check_shape(self.shape)
            # Rounded, so that round-off in a sky position cannot move the cutout by a pixel.
            left, bottom = (round(edge, 5) for edge in np.subtract((x, y), np.flip(self.shape) / 2))
            self.corner = math.ceil(left), math.ceil(bottom)
        self.center = x - self.corner[0], y - self.corner[1]
        """The origin, 0-based in the cutout."""

    @functools.cached_property
    def header_scale(self) -> HeaderScale:
        """The header's pixel scale. It is read only if needed, as the caller may give a scale."""
        return HeaderScale(self.image)

    @functools.cached_property
    def jacobian(self) -> Array:
        """The header's Jacobian at the origin, or at the nearest point if that is off the image."""
        x, y = np.clip(self.origin, -0.5, np.flip(self.image.shape) - 0.5)
        return self.header_scale.jacobian((x, y), self.corner, self.shape)

    def pixels(self, fill: Fill | None, background: float = 0.0) -> Array:
        """Read the pixels and subtract `background`. `fill` replaces bad and missing pixels.

        Pixels beyond the image's edge are zero if `fill` is "interpolate".
        """
        (left, bottom), (ny, nx), image = self.corner, self.shape, self.image
        rows = slice(max(bottom, 0), min(bottom + ny, image.shape[0]))
        columns = slice(max(left, 0), min(left + nx, image.shape[1]))
        margins = (
            (rows.start - bottom, bottom + ny - rows.stop),
            (columns.start - left, left + nx - columns.stop),
        )
        overhang = max(*margins[0], *margins[1])
        if overhang and fill is None:
            raise ArgumentNeededError(
                f"{image.where}: the cutout passes the image's edge by {overhang} "
                f"{'pixel' if overhang == 1 else 'pixels'}",
                "fill",
                "with a number for those, or take a smaller one",
            )
        pixels = np.ascontiguousarray(image.pixels(rows, columns))
        pixels -= background
        fill_bad_pixels(pixels, fill, image.where, (columns.start, rows.start))
        if not overhang:
            return pixels
        return np.pad(pixels, margins, constant_values=fill if isinstance(fill, float) else 0.0)

    def _pixel_of_sky(self, sky: Any) -> Point:
        """The 0-based pixel position of a place on the sky. It is NaN off the projection."""
        if not hasattr(sky, "transform_to"):  # Not a SkyCoord.
            sky = arguments.point(sky, "sky")
            if not (math.isfinite(sky[0]) and abs(sky[1]) <= 90):
                raise ValueError(f"sky must be (RA, Dec) in degrees, not {sky}")
        try:
            if self.header_scale.sky is None:
                raise MissingScaleError(f"{self.image.where} has no WCS with sky axes")
        except MissingScaleError as error:
            raise ValueError(f"{error.cause}; give a pixel position, not one on the sky") from None
        try:
            return self.header_scale.sky.pixel(sky)
        except ValueError as error:
            raise ValueError(f"{self.image.where}: {error}") from None
