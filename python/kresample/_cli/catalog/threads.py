"""Draws the chunks of a catalogue on this machine's threads."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor

from .job import Entry, Job


def draw_on_threads(
    job: Job, chunks: dict[int, range], advance: Callable[[int], object], threads: int | None
) -> Generator[tuple[int, list[Entry]], None, None]:
    pool = ThreadPoolExecutor(threads or _cores())
    try:
        for number, rows in chunks.items():
            entries = []
            for drawn in pool.map(job.draw, rows):
                entries += drawn
                advance(1)
            yield number, entries
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """A batch system may grant only some of the machine's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
