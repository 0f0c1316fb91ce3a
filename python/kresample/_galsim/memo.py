"""Keeps what was costly to make from one of GalSim's objects, for as long as that object lives."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

Value = TypeVar("Value")

_MOST_FOR_ONE_OBJECT = 1024  # Several times what a PSF needs for the six bands of a survey.
# By identity, since GalSim calls some different objects equal.
_memos: dict[int, tuple[weakref.ref[Any], dict[Hashable, Any]]] = {}


def kept(owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
    """The result of `make` must not refer to `owner`, or neither would ever be freed."""
    address, forget = id(owner), _memos.pop
    if (entry := _memos.get(address)) is None:
        entry = _memos[address] = weakref.ref(owner, lambda _: forget(address, None)), {}
    memo = entry[1]
    if (value := memo.get(key)) is None:
        if len(memo) >= _MOST_FOR_ONE_OBJECT:
            memo.clear()
        value = memo[key] = make()
    return cast(Value, value)
