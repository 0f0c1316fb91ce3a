"""An image of each profile of an array."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Matrix, Settings, Shape
from .._extras import optional_import


def draw_cube(
    array: _core.Profiles,
    shape: Shape | None,
    scale: Matrix | Array | None,
    centers: Array | None,
    settings: Settings,
    out: Any,
    add: bool,
    dtype: Any,
    progress: bool,
) -> tuple[NDArray[Any], list[str]]:
    """The images and the warnings."""
    count = len(array)
    if out is not None:
        shape = arguments.output(out, shape, 3).shape[1:]
        if len(out) != count:
            raise ValueError(f"out has room for {len(out)} images, but there are {count} profiles")
    kind = arguments.pixel_type(dtype, out)
    if scale is None:
        scale = np.reshape([grid[1] for grid in _own_grids(array, "scale")], (-1, 2, 2))
    if shape is None:
        shape = _own_shape(array, scale, centers is not None or settings[1] is not None)
    _core.check_request(shape, (1, 0, 0, 1) if isinstance(scale, np.ndarray) else scale, settings)
    if out is None:
        out = np.empty((count, *shape), kind)
    native = out.astype(kind, copy=False)
    draw = array.draw if kind.itemsize == 8 else array.draw_floats
    with contextlib.ExitStack() as cleanup:
        bar = cleanup.enter_context(progress_bar(None, count)) if progress else None
        report = None if bar is None else lambda finished: bar.update(finished - bar.n)
        messages = draw(native, scale, settings, add, centers, report)
    if native is not out:
        out[...] = native
    return out, messages


def progress_bar(profiles: Any, count: int | None, unit: str = "image") -> Any:
    return optional_import("tqdm", "cli").tqdm(profiles, total=count, unit=unit)


def refuse_center(has_center: bool) -> None:
    if has_center:
        raise ValueError(
            "shape must be given with center, which is a position in the image; or use shift"
        )


def _own_grids(array: _core.Profiles, missing: str) -> list[tuple[Shape, Matrix]]:
    grids = []
    for i in range(len(array)):
        try:
            grids.append(array.at(i).first_grid(missing))
        except ValueError as error:
            raise ValueError(f"profile {i}: {error}") from None
    return grids


def _own_shape(array: _core.Profiles, scale: Matrix | Array, has_center: bool) -> Shape:
    if not any(array.at(i).has_stamp() for i in range(len(array))):
        refuse_center(has_center)
        return array.shape_for(scale)
    first, *others = dict.fromkeys(grid[0] for grid in _own_grids(array, "shape"))
    if others:
        raise ValueError(f"shape must be given: the stamps have shapes {first} and {others[0]}")
    return first
