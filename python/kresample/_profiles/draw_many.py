"""Many images at once, on threads."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Point, ShapeLike
from .._plan import issue_warnings
from .._profile import Profile, core_profile, each_of, stack
from .cubes import draw_cube, progress_bar


class _Images:
    """Room for images whose number may not be known."""

    _BLOCK_PIXELS = 1 << 22

    def __init__(self, shape: arguments.Shape, kind: DTypeLike, first_block: Array | None) -> None:
        self._shape, self._kind = shape, kind
        self._blocks = [] if first_block is None else [first_block]
        self.count = 0

    def slots(self) -> Iterator[Array]:
        for block in self._blocks:
            yield from block
        while True:
            length = 1 + self._BLOCK_PIXELS // (self._shape[0] * self._shape[1])
            self._blocks.append(np.empty((length, *self._shape), self._kind))
            yield from self._blocks[-1]

    def joined(self) -> Array:
        if len(self._blocks) == 1 and len(self._blocks[0]) == self.count:
            return self._blocks[0]
        images, done = np.empty((self.count, *self._shape), self._kind), 0
        while self._blocks:  # Each is freed once it is copied, so the images are never held twice.
            block = self._blocks.pop(0)[: self.count - done]
            images[done : done + len(block)] = block
            done += len(block)
        return images


def _jobs(
    profiles: Iterable[Profile], images: _Images, centers: Array | None, room: int | None
) -> Iterator[tuple[_core.Profile, Array, Point | None]]:
    slots = images.slots()
    for i, profile in enumerate(profiles):
        if i == room:
            raise ValueError(f"out has room for {room} images, but there are more profiles")
        if centers is not None and i == len(centers):
            raise ValueError(f"center has {i} entries, but there are more profiles")
        center = None if centers is None else centers[i].tolist()
        yield core_profile(profile, f"profiles[{i}]"), next(slots), center
        images.count += 1


def draw_many(
    profiles: Iterable[Profile],
    shape: ShapeLike,
    scale: ArrayLike,
    *,
    threads: int | None = None,
    progress: bool = False,
    pixel: bool | None = None,
    center: ArrayLike | None = None,
    accuracy: float = 1e-5,
    fft_size: ShapeLike | None = None,
    out: NDArray[Any] | None = None,
    add: bool = False,
    dtype: DTypeLike = np.float64,
) -> Array:
    """Draw every profile into an (n, ny, nx) array, with the same bits as `draw` gives.

    `profiles` may be any iterable. It is read on the calling thread, a few profiles ahead of the
    drawing, so a generator keeps memory bounded; so does a `numpy.memmap` as `out`. `threads` is
    by default one for each core, and `progress` shows a bar. `center` may be N x 2, with one
    for each profile. The other options are `draw`'s.
    """
    size, (origin, centers) = arguments.shape(shape, "shape"), arguments.centers(center)
    settings = arguments.settings(pixel, origin, accuracy, fft_size, threads)
    add = arguments.adds(add, out)
    if isinstance(profiles, Profile | list | tuple):
        array, grids = stack(profiles)._array("draw_many"), arguments.scales(scale)
        cube, messages = draw_cube(array, size, grids, centers, settings, out, add, dtype, progress)
        issue_warnings(messages)
        return cube

    grid, source = arguments.scale(scale), each_of(profiles)
    _core.check_request(size, grid, settings)
    expected = len(profiles) if isinstance(profiles, Sized) else None
    room = None if out is None else len(arguments.output(out, size, 3))
    if expected is not None:
        _check_count(expected, centers, room)
    kind = arguments.pixel_type(dtype, out)
    if out is not None:
        images, expected = _Images(size, kind, np.asarray(out, kind)), room
    else:
        images = _Images(size, kind, np.empty((expected, *size), kind) if expected else None)
    with contextlib.ExitStack() as cleanup:
        if progress:
            source = cleanup.enter_context(progress_bar(source, expected))
        draw = _core.draw_many if kind.itemsize == 8 else _core.draw_many_floats
        messages = draw(_jobs(source, images, centers, room), grid, settings, add)
    _check_count(images.count, centers, room)
    if out is not None and not out.dtype.isnative:
        out[...] = images.joined()
    issue_warnings(messages)
    return images.joined() if out is None else out


def _check_count(count: int, centers: Array | None, room: int | None) -> None:
    if room not in (None, count):
        raise ValueError(f"out has room for {room} images, but there are {count} profiles")
    if centers is not None and len(centers) != count:
        raise ValueError(f"center has {len(centers)} entries, but there are {count} profiles")
