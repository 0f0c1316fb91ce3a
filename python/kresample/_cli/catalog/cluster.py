"""Draws the chunks of a catalogue on a Dask cluster."""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import itertools
import logging
import pickle
from collections.abc import Callable, Generator, Iterator
from typing import Any

from ..._about import __version__
from ..._extras import optional_import
from ..messages import describe_error, report
from .job import Entry, Job

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CHECKS = 2


def check_cluster(address: str) -> None:
    with _connected(optional_import("distributed", "dask"), address):
        pass


def draw_on_cluster(
    job: Job, chunks: dict[int, range], advance: Callable[[int], object], address: str
) -> Generator[tuple[int, list[Entry]], None, None]:
    """Dask redraws what a lost worker held. Few chunks are out at once, which bounds memory."""
    distributed = optional_import("distributed", "dask")
    # As bytes, or the scheduler would unpickle it too, and need to see the catalogue.
    packed, draw = pickle.dumps(job), _portable_task()
    waiting, starved = iter(chunks), False
    running: dict[Any, int] = {}
    with _connected(distributed, address) as client:
        while True:
            threads = sum(client.nthreads().values())
            if threads == 0 and not starved:
                report(f"waiting for workers to join {address}")
            starved = threads == 0
            for number in itertools.islice(waiting, max(0, 2 * threads + 1 - len(running))):
                task = client.submit(
                    draw, __name__, __version__, packed, chunks[number], pure=False
                )
                running[task] = number
            if not running:
                return
            with contextlib.suppress(asyncio.TimeoutError, TimeoutError):
                distributed.wait(list(running), _SECONDS_BETWEEN_CHECKS, "FIRST_COMPLETED")
            for task in [task for task in running if task.done()]:
                number = running.pop(task)
                entries = task.result()
                task.release()
                _require_same_failures(job, entries)
                advance(len(chunks[number]))
                yield number, entries


@contextlib.contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    """A client whose failures are one line."""
    logging.disable()  # Dask logs a traceback for each error that it also raises.
    try:
        try:
            client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address} ({error}); "
                "give the address that 'dask scheduler' prints"
            ) from None
        with client:
            try:
                yield client
            except (Exception, asyncio.CancelledError) as error:
                lost = isinstance(error, concurrent.futures.CancelledError | asyncio.CancelledError)
                cause = "the scheduler dropped the work" if lost else describe_error(error)
                raise ConnectionError(
                    f"the cluster at {address} failed: {cause}; "
                    "to resume, repeat the command without --overwrite"
                ) from None
    finally:
        logging.disable(logging.NOTSET)


def _require_same_failures(job: Job, entries: list[Entry]) -> None:
    """A row that fails only on a worker is the worker's fault, and must not count as finished."""
    for row, cause in {entry.row: entry.message for entry in entries if not entry.ok}.items():
        if job.draw(row)[0].ok:
            raise OSError(
                f"a worker cannot draw row {row}, which this machine can ({cause}); workers must "
                "see the same files at the same paths"
            )


def _portable_task() -> Callable[[str, str, bytes, range], Any]:
    """Dask sends a nested function whole. One that it had to import could end a worker."""

    def draw_chunk(module: str, version: str, packed: bytes, rows: range) -> Any:
        import importlib

        needed = f"install kresample[cli,dask] {version} on every worker"
        try:
            found = importlib.import_module("kresample").__version__
            if found != version:
                raise ValueError(f"a worker has kresample {found}; {needed}")
            draw = importlib.import_module(module).draw_packed
        except (ImportError, AttributeError) as error:
            raise ValueError(f"a worker cannot load kresample ({error}); {needed}") from None
        return draw(packed, rows)

    return draw_chunk


def draw_packed(packed: bytes, rows: range) -> list[Entry]:
    try:
        job: Job = pickle.loads(packed)
    except OSError as error:
        raise OSError(f"a worker cannot read {describe_error(error)}") from None
    return job.draw_rows(rows)
