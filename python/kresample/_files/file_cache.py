"""A cache of what was read from files, which notices when a file changes."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Generic, TypeVar

Result = TypeVar("Result")


def file_version(status: os.stat_result) -> tuple[int, ...]:
    """A key that identifies a file, and that changes when the file is modified or replaced."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class FileCache(Generic[Result]):
    """Wraps `read(path, *arguments)`, and keeps its last `size` results until their files change.

    If several threads ask for the same file at once, one reads it and the others wait.
    """

    def __init__(self, read: Callable[..., Result], size: int) -> None:
        self._read = functools.lru_cache(size)(lambda _version, *arguments: read(*arguments))
        self._locks: dict[tuple[int, Path], threading.Lock] = {}

    def __call__(self, path: Path, *arguments: Hashable) -> Result:
        # Each process has its own locks, since a fork may copy a lock that is held.
        with self._locks.setdefault((os.getpid(), path), threading.Lock()):
            return self._read(file_version(path.stat()), path, *arguments)
