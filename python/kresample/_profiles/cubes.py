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
        scale = np.reshape([_own_scale(array, i) for i in range(len(array))], (-1, 2, 2))
    if shape is None:
        shape = _own_shape(array, scale, centers is not None or settings[1] is not None)
    _core.check_request(shape, (1, 0, 0, 1) if isinstance(scale, np.ndarray) else scale, settings)
    if out is None:
        out = np.empty((count, *shape), kind)
    # An error in one image must not leave the others added. A file may be too large to copy.
    native = out.astype(kind, copy=add and not isinstance(out, np.memmap))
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


def _own_scale(array: _core.Profiles, index: int) -> Matrix:
    try:
        return array.at(index).default_scale("scale")
    except ValueError as error:
        raise ValueError(f"profile {index}: {error}") from None


def _own_shape(array: _core.Profiles, scale: Matrix | Array, has_center: bool) -> Shape:
    shapes = [array.at(i).stamp_shape() for i in range(len(array))]
    stamps = list(dict.fromkeys(filter(None, shapes)))
    if not stamps:
        refuse_center(has_center)
        return array.shape_for(scale)
    if None in shapes:
        raise ValueError(f"shape must be given: profile {shapes.index(None)} has no stamp")
    if len(stamps) > 1:
        raise ValueError(f"shape must be given: the stamps have shapes {stamps[0]} and {stamps[1]}")
    return stamps[0]
