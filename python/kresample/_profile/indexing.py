"""NumPy's indexing, for arrays of profiles."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core


def indexed(array: _core.Profiles, key: Any) -> _core.Profile | _core.Profiles:
    """`array[key]`: one profile for an integer, and an array for a slice, mask or list."""
    indices = _indices(key, len(array))
    if indices.ndim > 1:
        raise IndexError(f"an array of profiles has one axis, but this index gives {indices.ndim}")
    return _subset(array, indices, {}) if indices.ndim else array.at(int(indices))


def _indices(key: Any, count: int) -> NDArray[Any]:
    """`np.arange(count)[key]`. For the usual keys, the time does not grow with `count`."""
    np.broadcast_to(False, count)[key]  # Raises NumPy's IndexError, at no cost in memory.
    if isinstance(key, slice):
        return np.arange(*key.indices(count))
    if not isinstance(key, tuple) and np.asarray(key).dtype.kind in "iu":
        return np.asarray(np.asarray(key, np.intp) % max(count, 1))
    return np.asarray(np.arange(count)[key])


def _subset(
    array: _core.Profiles, indices: NDArray[Any], done: dict[int, _core.Profiles]
) -> _core.Profiles:
    """The array of the profiles at `indices`.

    An array is stored as a call: the name of a function in `_core`, and arguments with N rows. The
    subset repeats that call on the chosen rows, so it neither keeps nor pickles the other rows.
    `done` maps the id of each array already visited to its subset. An array that is used twice thus
    stays one object, which a PSF needs in order to cancel against itself.
    """

    def subset_of(argument: Any) -> Any:
        if isinstance(argument, _core.Profiles):
            return _subset(argument, indices, done)
        return argument[indices] if isinstance(argument, np.ndarray) else argument

    if id(array) not in done:
        done[id(array)] = getattr(_core, array.name)(*map(subset_of, array.arguments))
    return done[id(array)]
