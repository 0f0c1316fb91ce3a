"""Does the work on a file once for each process, however many threads ask for it at once."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Generic, TypeVar

Result = TypeVar("Result")


class PerFile(Generic[Result]):
    """Keeps the latest results of `read(path, *details)`, each until its file changes."""

    def __init__(self, read: Callable[..., Result], most: int) -> None:
        self._read = functools.lru_cache(most)(lambda _identity, *arguments: read(*arguments))
        self._locks: dict[tuple[int, Path], threading.Lock] = {}

    def __call__(self, path: Path, *details: Hashable) -> Result:
        # By process too, since a fork may copy a lock that is held.
        with self._locks.setdefault((os.getpid(), path), threading.Lock()):
            status = path.stat()
            identity = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
            return self._read(identity, path, *details)
