"""Caches what is costly to make from a GalSim object, while that object lives unchanged."""

from __future__ import annotations

import functools
import sys
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np

Value = TypeVar("Value")

_MOST_FOR_ONE_OBJECT = 1024  # Several times what a PSF needs for the six bands of a survey.
# id(owner) -> (weak reference to the owner, {key: (state, result)}). Owners are told apart by id,
# since GalSim's == holds between some objects that differ.
_memos: dict[int, tuple[weakref.ref[Any], dict[Hashable, tuple[object, Any]]]] = {}
# The private attributes that a user can still change, through a property or an array's view.
_REACHABLE = {"_obj", "_obj_list", "_orig_obj", "_original", "_image", "_kimage", "_bvec"}


def cached(owner: object, key: Hashable, make: Callable[[], Value], state: object = None) -> Value:
    """`make()`, cached under `key` for as long as `owner` lives and `state` stays equal.

    Neither the result nor `state` may refer to `owner`, or the owner would never be freed.
    """
    # The weak reference's callback drops the owner's results when the owner is freed.
    address, forget = id(owner), _memos.pop
    if (entry := _memos.get(address)) is None:
        entry = _memos[address] = weakref.ref(owner, lambda _: forget(address, None)), {}
    memo = entry[1]
    if (found := memo.get(key)) is None or found[0] != state:
        if len(memo) >= _MOST_FOR_ONE_OBJECT:
            memo.clear()
        found = memo[key] = state, make()
    return cast(Value, found[1])


class ByIdentity:
    """Wraps a part of a state, so that it is compared with `is` and not with `==`."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByIdentity) and other.value is self.value


def state_of(obj: Any) -> object:
    """A snapshot of a GalSim object's attributes, pixels and parts. It differs after any edit."""
    galsim = sys.modules["galsim"]
    profiles, seen = (galsim.GSObject, galsim.ChromaticObject), {id(obj)}

    def attributes(owner: Any) -> object:
        kind: type = type(owner)
        own = [(name, snapshot(it)) for name, it in vars(owner).items() if _is_input(kind, name)]
        return own, ByIdentity(vars(owner).get("_noise"))

    def snapshot(value: Any) -> object:
        if value is None or isinstance(value, float | int | str):
            return value
        if isinstance(value, np.ndarray):
            return value.shape, value.tobytes()
        if isinstance(value, galsim.Image):
            return snapshot(value.array)
        if isinstance(value, list | tuple):
            return list(map(snapshot, value))
        if isinstance(value, dict):
            return [(name, snapshot(item)) for name, item in value.items()]
        if value is obj:  # A chromatic object is its own `deinterpolated`.
            return None
        if isinstance(value, profiles) and id(value) not in seen:
            seen.add(id(value))
            return ByIdentity(value), attributes(value)
        return ByIdentity(value)

    return attributes(obj)


@functools.lru_cache(maxsize=1024)
def _is_input(kind: type, name: str) -> bool:
    """Whether an attribute defines the object. The others are results that GalSim has cached."""
    if isinstance(getattr(kind, name, None), sys.modules["galsim"].utilities.lazy_property):
        return False
    is_galsims = kind.__module__.partition(".")[0] == "galsim"
    return not (is_galsims and name.startswith("_")) or name in _REACHABLE
