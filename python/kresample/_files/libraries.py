"""astropy and fitsio, which are imported when a file is first read."""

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
    """A module of astropy, such as "io.fits"."""
    return optional_import(f"astropy.{module}", "cli")


@functools.cache
def fitsio() -> Any:
    return optional_import("fitsio", "cli")


@functools.cache
def _filters_lock(_process_id: int) -> threading.RLock:
    """Guards the warning filters. A forked process needs a new lock, as its copy may be held."""
    return threading.RLock()


@contextlib.contextmanager
def silence_astropy() -> Iterator[None]:
    """Within the block, hide all of astropy's warnings and log messages."""
    log = astropy("logger").log
    with _filters_lock(os.getpid()), warnings.catch_warnings():
        warnings.simplefilter("ignore", astropy("utils.exceptions").AstropyWarning)
        was_disabled, log.disabled = log.disabled, True
        try:
            yield
        finally:
            log.disabled = was_disabled


def reason(error: Exception) -> str:
    """A library's error message on one line, without WCSLIB's references to its source code."""
    if isinstance(error, KeyError):  # Its text may be only a keyword.
        return repr(error)
    lines = [line for line in str(error).splitlines() if not line.startswith("ERROR ")]
    return " ".join(" ".join(lines).split()).rstrip(".:") or type(error).__name__
