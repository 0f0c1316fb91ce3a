"""Progress bars, by tqdm."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from .._extras import optional_import


def progress_bar(items: Any, count: int | None, unit: str = "image") -> Any:
    """A bar that advances as `items` is read, or by its `update` method if `items` is None."""
    return optional_import("tqdm", "cli").tqdm(items, total=count, unit=unit)


@contextlib.contextmanager
def progress_callback(show: bool, count: int, unit: str) -> Iterator[Callable[[int], Any] | None]:
    """Yields the function that the core calls with the number finished so far, if `show`."""
    if not show:
        yield None
        return
    with progress_bar(None, count, unit) as bar:
        yield lambda finished: bar.update(finished - bar.n)
