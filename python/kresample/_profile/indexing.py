"""NumPy's indexing, for arrays of profiles."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core


def indexed(array: _core.Profiles, key: Any) -> _core.Profile | _core.Profiles:
    places = _places(key, len(array))
    if places.ndim > 1:
        raise IndexError(f"an array of profiles has one axis, but this index gives {places.ndim}")
    return _part(array, places, {}) if places.ndim else array.at(int(places))


def _places(key: Any, count: int) -> NDArray[Any]:
    """`np.arange(count)[key]`. For the usual keys, the time does not grow with `count`."""
    np.broadcast_to(False, count)[key]  # NumPy's errors, from an array that takes no memory.
    if isinstance(key, slice):
        return np.arange(*key.indices(count))
    if not isinstance(key, tuple) and np.asarray(key).dtype.kind in "iu":
        return np.asarray(np.asarray(key, np.intp) % max(count, 1))
    return np.asarray(np.arange(count)[key])


def _part(
    array: _core.Profiles, places: NDArray[Any], parts: dict[int, _core.Profiles]
) -> _core.Profiles:
    """The same calls on a part of each argument, so that it holds and pickles nothing else."""

    def part_of(argument: Any) -> Any:
        if isinstance(argument, _core.Profiles):
            return _part(argument, places, parts)
        return argument[places] if isinstance(argument, np.ndarray) else argument

    if id(array) not in parts:
        parts[id(array)] = getattr(_core, array.name)(*map(part_of, array.arguments))
    return parts[id(array)]
