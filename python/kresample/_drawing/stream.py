"""A cube of images from profiles that arrive one at a time, perhaps in unknown number.

`settings` is (pixel, center, accuracy, fft_size, threads), as in `Profile.draw`. A `Matrix` is (xx,
xy, yx, yy). With `add`, the drawing is added to `out`. `centers` is N x 2, or None if all the
images share the centre in `settings`.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, Matrix, Point, Settings, Shape
from .progress import progress_bar


def draw_stream(
    profiles: Iterable[_core.Profile],
    length: int | None,
    shape: Shape,
    scale: Matrix,
    centers: Array | None,
    settings: Settings,
    out: Any,
    add: bool,
    dtype: Any,
    progress: bool,
) -> tuple[NDArray[Any], list[str]]:
    """Returns the (N, ny, nx) cube and the accuracy warnings. `length` is N, if that is known."""
    _core.check_request(shape, scale, settings)
    # `out` must have 3 axes.
    capacity = None if out is None else len(arguments.output(out, shape, 3))
    if length is not None:
        _check_count(length, centers, capacity)
    kind = arguments.pixel_type(dtype, out)
    if out is not None:
        cube, length = _GrowingCube(shape, kind, np.asarray(out, kind)), capacity
    else:
        cube = _GrowingCube(shape, kind, np.empty((length, *shape), kind) if length else None)
    with contextlib.ExitStack() as cleanup:
        if progress:
            profiles = cleanup.enter_context(progress_bar(profiles, length))
        messages = _core.draw_many(_jobs(profiles, cube, centers, capacity), scale, settings, add)
    _check_count(cube.count, centers, capacity)
    if out is not None and not out.dtype.isnative:  # The core drew into a byte-swapped copy.
        out[...] = cube.joined()
    return cube.joined() if out is None else out, messages


class _GrowingCube:
    """Storage for an unknown number of images. It grows by blocks, so no image moves meanwhile."""

    _BLOCK_PIXELS = 1 << 22  # 32 MiB of doubles.

    def __init__(self, shape: Shape, kind: DTypeLike, first_block: Array | None) -> None:
        self._shape, self._kind = shape, kind
        self._blocks = [] if first_block is None else [first_block]
        self.count = 0  # How many images are in use.

    def blank_images(self) -> Iterator[Array]:
        """Yields a view of each image in turn, without end."""
        for block in self._blocks:
            yield from block
        while True:
            length = 1 + self._BLOCK_PIXELS // (self._shape[0] * self._shape[1])
            self._blocks.append(np.empty((length, *self._shape), self._kind))
            yield from self._blocks[-1]

    def joined(self) -> Array:
        """The images in use, as one array. Call this once: it gives up the blocks."""
        if len(self._blocks) == 1 and len(self._blocks[0]) == self.count:
            return self._blocks[0]
        images, done = np.empty((self.count, *self._shape), self._kind), 0
        while self._blocks:  # A block is freed once it is copied, to keep the peak memory low.
            block = self._blocks.pop(0)[: self.count - done]
            images[done : done + len(block)] = block
            done += len(block)
        return images


def _jobs(
    profiles: Iterable[_core.Profile],
    cube: _GrowingCube,
    centers: Array | None,
    capacity: int | None,
) -> Iterator[tuple[_core.Profile, Array, Point | None]]:
    """Yields what the core needs for each drawing: (profile, image to fill, centre)."""
    images = cube.blank_images()
    for i, profile in enumerate(profiles):
        if i == capacity:
            raise ValueError(f"out has room for {capacity} images, but there are more profiles")
        if centers is not None and i == len(centers):
            raise ValueError(f"center has {i} entries, but there are more profiles")
        yield profile, next(images), None if centers is None else centers[i].tolist()
        cube.count += 1


def _check_count(count: int, centers: Array | None, capacity: int | None) -> None:
    """Raises unless `centers`, and the `capacity` of `out`, match the number of profiles."""
    if capacity not in (None, count):
        raise ValueError(f"out has room for {capacity} images, but there are {count} profiles")
    if centers is not None and len(centers) != count:
        raise ValueError(f"center has {len(centers)} entries, but there are {count} profiles")
