"""Draws the chunks of a catalogue on this machine's threads.

A chunk is a range of the catalogue's rows that goes into one FITS cube. A plane is one image of
that cube, with its row and any error.
"""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable, Generator

from ... import _core
from .job import CubePlane, Job

_SECONDS_BETWEEN_CHECKS = 0.1


def draw_on_threads(
    job: Job, chunks: dict[int, range], advance: Callable[[int], object], threads: int | None
) -> Generator[tuple[int, list[CubePlane]], None, None]:
    """Yield (chunk number, planes) for each chunk, in order.

    `chunks` maps a chunk's number to its rows, and `advance(1)` is called after each row. The
    threads write no files, so they can be daemons, and an interrupted run exits without waiting for
    them.
    """
    waiting: queue.SimpleQueue[int | None] = queue.SimpleQueue()
    finished: queue.SimpleQueue[tuple[int, list[CubePlane]] | BaseException] = queue.SimpleQueue()
    stop = threading.Event()

    def work() -> None:
        _core.stop_when(stop.is_set)  # Setting `stop` then interrupts this thread's drawing.
        while (row := waiting.get()) is not None and not stop.is_set():
            try:
                finished.put((row, job.draw(row)))
            except BaseException as error:
                finished.put(error)

    # One chunk is drawn at a time, so threads beyond its number of rows would be idle.
    count = min(threads or _cores(), max(map(len, chunks.values()), default=0))
    try:
        for _ in range(count):
            threading.Thread(target=work, daemon=True).start()
        for number, rows in chunks.items():
            for row in rows:
                waiting.put(row)
            drawn: dict[int, list[CubePlane]] = {}
            while len(drawn) < len(rows):
                # Without a timeout, a signal delivered to another thread would not end this wait.
                try:
                    result = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
                except queue.Empty:
                    continue
                if isinstance(result, BaseException):
                    raise result
                drawn[result[0]] = result[1]  # `result` is (row, its planes).
                advance(1)
            yield number, [plane for row in rows for plane in drawn[row]]
    finally:
        stop.set()
        for _ in range(count):
            waiting.put(None)  # Each None ends one thread.


def _cores() -> int:
    """The number of cores that this process may use, which a batch system may restrict."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
