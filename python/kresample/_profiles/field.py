"""Many objects in one image."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Matrix, ShapeLike
from .._files.wcs import jacobians_of
from .._plan import issue_warnings
from .._profile import Profile, any_core, stack
from .cubes import progress_bar


def draw_field(
    profiles: Profile | Iterable[Profile],
    x: ArrayLike,
    y: ArrayLike,
    shape: ShapeLike,
    scale: Any,
    *,
    pixel: bool | None = None,
    accuracy: float = 1e-5,
    tolerance: float | None = None,
    dtype: DTypeLike = np.float64,
    out: NDArray[Any] | None = None,
    add: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[Any]:
    """Draw an array of profiles into one image, each with its origin at the pixel (x, y).

    Positions count from 0, and may lie outside the image. One profile serves for all of them.
    `scale` is a pixel size, a 2x2 Jacobian, one of those for each object, or an astropy `WCS`,
    for profiles in arcseconds west and north.

    No pixel is off by more than `accuracy` times the image's peak, nor by more than `tolerance`,
    in the image's units, but for the rounding of a float32 image. Each object is also drawn to
    `accuracy` of its own peak, wings and all. `tolerance` is by default 1% of the peak of the
    median object. The bits do not depend on `threads`. `pixel` is as in `Profile.draw`.

    `out` may be a `numpy.memmap`. With `add`, the field is added to it once it is all drawn.
    `progress` shows a bar.
    """
    array, x, y = _catalogue(profiles, x, y)
    size, add = arguments.shape(shape, "shape"), arguments.adds(add, out)
    settings = arguments.settings(pixel, None, accuracy, None, threads)
    limit = None if tolerance is None else arguments.number(tolerance, "tolerance")
    scales = _scales(scale, x, y)
    if out is None:
        _core.check_shape(size)
    else:
        arguments.output(out, size, 2)
    kind = arguments.pixel_type(dtype, out)
    image = np.empty(size, kind) if out is None else out.astype(kind, copy=False)
    draw = _core.draw_field if kind.itemsize == 8 else _core.draw_field_floats
    with contextlib.ExitStack() as cleanup:
        bar = None
        if arguments.flag(progress, "progress"):
            bar = cleanup.enter_context(progress_bar(None, len(x), "object"))
        report = None if bar is None else lambda finished: bar.update(finished - bar.n)
        messages = draw(array, x, y, image, scales, settings, limit, add, report)
    if out is not None and image is not out:
        out[...] = image
    issue_warnings(messages)
    return image if out is None else out


def _catalogue(profiles: Any, x: ArrayLike, y: ArrayLike) -> tuple[_core.Profiles, Array, Array]:
    """Three arrays of one length."""
    x, y = arguments.broadcast(x, y, "xy")
    if x.ndim > 1:
        raise ValueError(f"x and y must have one entry for each object, not the shape {x.shape}")
    if isinstance(profiles, Iterable) and not isinstance(profiles, Profile | np.ndarray | str):
        profiles = stack(profiles)
    core = any_core(profiles, "profiles")
    if not isinstance(core, _core.Profiles):
        core = _core.stack(np.full(x.size, core))
    if x.ndim == 1 and len(x) != len(core):
        raise ValueError(f"x and y have {len(x)} entries, but there are {len(core)} profiles")
    return core, np.full(len(core), x), np.full(len(core), y)


def _scales(scale: Any, x: Array, y: Array) -> Matrix | Array:
    if not hasattr(scale, "all_pix2world"):
        return arguments.scales(scale)
    jacobians = jacobians_of(scale, x, y)
    # The core reports a position that is not finite.
    lost = np.flatnonzero(~np.isfinite(jacobians).all((1, 2)) & np.isfinite(x) & np.isfinite(y))
    if len(lost):
        row = lost[0]
        raise ValueError(
            f"the position in row {row}, ({x[row]}, {y[row]}), is off the projection of the WCS"
        )
    return jacobians
