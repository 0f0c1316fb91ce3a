"""A field: many objects in one image."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Matrix, Settings, Shape
from .progress import progress_callback


def draw_objects(
    profiles: _core.Profiles,
    x: Array,
    y: Array,
    shape: Shape,
    scale: Matrix | Array,
    settings: Settings,
    tolerance: float | None,
    out: Any,
    add: bool,
    dtype: Any,
    progress: bool,
) -> tuple[NDArray[Any], list[str]]:
    """Returns the image with profile i at the pixel (x[i], y[i]), and the accuracy warnings.

    `settings` is (pixel, center, accuracy, fft_size, threads), as in `Profile.draw`. A `Matrix` is
    (xx, xy, yx, yy). With `add`, the drawing is added to `out`. `tolerance` is the largest error in
    the image's units, or None for the default.
    """
    if out is None:
        _core.check_shape(shape)
    else:
        arguments.output(out, shape, 2)
    kind = arguments.pixel_type(dtype, out)
    # The core needs native byte order. If `out` is byte-swapped, `native` is a copy.
    native = np.empty(shape, kind) if out is None else out.astype(kind, copy=False)
    with progress_callback(arguments.flag(progress, "progress"), len(x), "object") as report:
        messages = _core.draw_field(profiles, x, y, native, scale, settings, tolerance, add, report)
    if out is not None and native is not out:
        out[...] = native
    return native if out is None else out, messages
