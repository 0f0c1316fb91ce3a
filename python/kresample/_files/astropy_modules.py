"""astropy, imported when a file is first read."""

from __future__ import annotations

import contextlib
import functools
import os
import threading
import warnings
from collections.abc import Iterator
from typing import Any

from .._extras import optional_import


@functools.cache
def astropy(module: str) -> Any:
    return optional_import(f"astropy.{module}", "cli")


@functools.cache
def _filters_lock(_process: int) -> threading.RLock:
    """One for each process, since a fork may copy a lock that is held."""
    return threading.RLock()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hides astropy's remarks on the cards that it mends."""
    with _filters_lock(os.getpid()), warnings.catch_warnings():
        warnings.simplefilter("ignore", astropy("utils.exceptions").AstropyWarning)
        yield


def last_line(error: Exception) -> str:
    """The cause, without the place in WCSLIB's source that comes before it."""
    return (str(error).strip().splitlines() or [type(error).__name__])[-1].strip().rstrip(".")
