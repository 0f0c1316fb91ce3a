"""Many images at once, on threads."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arguments as arguments
from . import _core
from ._arguments import Array, PointLike, ShapeLike
from ._extras import optional_import
from ._plan import issue_warnings
from ._profile import Profile, core_profile


class _Stack:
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
    profiles: Iterable[Profile], stack: _Stack, room: int | None
) -> Iterator[tuple[_core.Profile, Array]]:
    slots = stack.slots()
    for profile in profiles:
        if stack.count == room:
            raise ValueError(f"out has room for {room} images, but there are more profiles")
        yield core_profile(profile, f"profiles[{stack.count}]"), next(slots)
        stack.count += 1


def draw_many(
    profiles: Iterable[Profile],
    shape: ShapeLike,
    scale: ArrayLike,
    *,
    threads: int | None = None,
    progress: bool = False,
    pixel: bool = False,
    center: PointLike | None = None,
    accuracy: float = 1e-5,
    fft_size: ShapeLike | None = None,
    out: NDArray[Any] | None = None,
    add: bool = False,
    dtype: DTypeLike = np.float64,
) -> Array:
    """Draw every profile into an (n, ny, nx) array, with the same bits as `draw` gives.

    `profiles` may be any iterable. It is read on the calling thread, a few profiles ahead of the
    drawing, so a generator keeps memory bounded; so does a `numpy.memmap` as `out`. `threads` is
    by default one for each core, and `progress` shows a bar. The other options are `draw`'s.
    """
    size, grid = arguments.shape(shape, "shape"), arguments.scale(scale)
    settings = arguments.settings(pixel, center, accuracy, fft_size, threads)
    add = arguments.adds(add, out)
    _core.check_request(size, grid, settings)
    try:
        source = iter(profiles)
    except TypeError:
        raise TypeError(f"profiles must be an iterable, not {type(profiles).__name__}") from None
    expected = len(profiles) if isinstance(profiles, Sized) else None
    if out is not None:
        room = len(arguments.output(out, size, 3))
        if expected not in (None, room):
            raise ValueError(f"out has room for {room} images, but there are {expected} profiles")
        kind = arguments.pixel_type(dtype, out)
        stack, expected = _Stack(size, kind, np.asarray(out, kind)), room
    else:
        kind = arguments.pixel_type(dtype, None)
        stack = _Stack(size, kind, np.empty((expected, *size), kind) if expected else None)
    with contextlib.ExitStack() as cleanup:
        if progress:
            bar = optional_import("tqdm", "cli").tqdm(source, total=expected, unit="image")
            source = cleanup.enter_context(bar)
        jobs = _jobs(source, stack, None if out is None else expected)
        draw = _core.draw_many if kind.itemsize == 8 else _core.draw_many_floats
        messages = draw(jobs, grid, settings, add)
    if out is not None and stack.count != expected:
        raise ValueError(
            f"out has room for {expected} images, but there are {stack.count} profiles"
        )
    if out is not None and not out.dtype.isnative:
        out[...] = stack.joined()
    issue_warnings(messages)
    return stack.joined() if out is None else out
