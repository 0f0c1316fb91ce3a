"""One image of one profile.

`settings` is (pixel, center, accuracy, fft_size, threads), as in `Profile.draw`. A `Matrix` is (xx,
xy, yx, yy). With `add`, the drawing is added to `out`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Matrix, Settings, Shape


def draw_image(
    profile: _core.Profile,
    shape: Shape | None,
    scale: Matrix | None,
    settings: Settings,
    out: Any,
    add: bool,
    dtype: Any,
) -> tuple[NDArray[Any], list[str]]:
    """Returns the image, which is `out` if that is given, and the accuracy warnings."""
    if shape is None or scale is None or out is not None:
        shape, scale = complete_grid(profile, shape, scale, settings, out)
    kind = arguments.pixel_type(dtype, out)
    # The core needs native byte order. If `out` is byte-swapped, `native` is a copy.
    native = _allocate(shape, kind) if out is None else out.astype(kind, copy=False)
    messages = profile.draw(native, scale, settings, add)
    if out is not None and native is not out:
        out[...] = native
    return native if out is None else out, messages


def complete_grid(
    profile: _core.Profile, shape: Shape | None, scale: Matrix | None, settings: Settings, out: Any
) -> tuple[Shape, Matrix]:
    """Fills in a missing `shape` or `scale`.

    The shape is that of `out`, or else of the first stamp, or else a square that holds nearly all
    the flux. The scale is the first stamp's.
    """
    if out is not None:
        shape = arguments.shape(arguments.output(out, shape, 2).shape, "out")
    if scale is None:
        # If there is no stamp, the error asks for the argument that is named here.
        scale = profile.default_scale("shape" if shape is None else "scale")
    if shape is None and (shape := profile.stamp_shape()) is None:
        refuse_center_without_shape(settings, None)  # None: there is no array of centres.
        shape = profile.shape_for(scale)
    return shape, scale


def refuse_center_without_shape(settings: Settings, centers: object) -> None:
    """A pixel position has no meaning in an image whose size the library is about to choose."""
    _, center, *_ = settings
    if center is not None or centers is not None:
        raise ValueError(
            "shape must be given with center, which is a position in the image; or use shift"
        )


def _allocate(shape: Shape, kind: np.dtype[Any]) -> NDArray[Any]:
    # A huge or negative shape must raise our error before NumPy tries to allocate it. A small shape
    # is safe to allocate, and the drawing checks it anyway, so one call to the core is saved.
    if not (0 < shape[0] <= 1024 and 0 < shape[1] <= 1024):
        _core.check_shape(shape)
    return np.empty(shape, kind)
