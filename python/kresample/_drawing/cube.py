"""A cube of images: one for each profile of an array.

`settings` is (pixel, center, accuracy, fft_size, threads), as in `Profile.draw`. A `Matrix` is (xx,
xy, yx, yy). With `add`, the drawing is added to `out`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Matrix, Settings, Shape
from .image import refuse_center_without_shape
from .progress import progress_callback


def draw_cube(
    profiles: _core.Profiles,
    shape: Shape | None,
    scale: Matrix | Array | None,
    centers: Array | None,
    settings: Settings,
    out: Any,
    add: bool,
    dtype: Any,
    progress: bool,
) -> tuple[NDArray[Any], list[str]]:
    """Returns the (N, ny, nx) cube for N profiles, and the accuracy warnings.

    `scale` is one Jacobian for all the images, or N x 2 x 2. `centers` is N x 2, or None if all the
    images share the centre in `settings`.
    """
    count = len(profiles)
    if out is not None:
        shape = arguments.output(out, shape, 3).shape[1:]
        if len(out) != count:
            raise ValueError(f"out has room for {len(out)} images, but there are {count} profiles")
    kind = arguments.pixel_type(dtype, out)
    if scale is None:
        scale = np.reshape([_default_scale(profiles, i) for i in range(count)], (-1, 2, 2))
    if shape is None and (shape := _common_stamp_shape(profiles)) is None:
        refuse_center_without_shape(settings, centers)
        shape = profiles.shape_for(scale)
    # The check takes one Jacobian, so the identity stands in for an array of them.
    _core.check_request(shape, (1, 0, 0, 1) if isinstance(scale, np.ndarray) else scale, settings)
    if out is None:
        out = np.empty((count, *shape), kind)
    # With `add` the core works on a copy, so that an error in one image leaves `out` unchanged.
    # A memory-mapped file may be too large to copy, and is changed in place.
    native = out.astype(kind, copy=add and not isinstance(out, np.memmap))
    with progress_callback(progress, count, "image") as report:
        messages = profiles.draw(native, scale, settings, add, centers, report)
    if native is not out:
        out[...] = native
    return out, messages


def _default_scale(profiles: _core.Profiles, index: int) -> Matrix:
    """The Jacobian of one profile's first stamp. With no stamp, the error asks for `scale`."""
    try:
        return profiles.at(index).default_scale("scale")
    except ValueError as error:
        raise ValueError(f"profile {index}: {error}") from None


def _common_stamp_shape(profiles: _core.Profiles) -> Shape | None:
    """The shape that the first stamps of all the profiles share. None if no profile has a stamp."""
    shapes = [profiles.at(i).stamp_shape() for i in range(len(profiles))]
    distinct = list(dict.fromkeys(filter(None, shapes)))
    if not distinct:
        return None
    if None in shapes:
        raise ValueError(f"shape must be given: profile {shapes.index(None)} has no stamp")
    if len(distinct) > 1:
        raise ValueError(
            f"shape must be given: the stamps have shapes {distinct[0]} and {distinct[1]}"
        )
    return distinct[0]
