"""Draws the chunks of a catalogue on a Dask cluster.

A chunk is a range of the catalogue's rows that goes into one FITS cube. A plane is one image of
that cube, with its row and any error.
"""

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
from .job import CubePlane, Job

_SECONDS_TO_CONNECT = 10
_SECONDS_BETWEEN_CHECKS = 2


def check_cluster(address: str) -> None:
    """Raise a ConnectionError unless a Dask scheduler answers at this address."""
    with _connected(optional_import("distributed", "dask"), address):
        pass


def draw_on_cluster(
    job: Job, chunks: dict[int, range], advance: Callable[[int], object], address: str
) -> Generator[tuple[int, list[CubePlane]], None, None]:
    """Yield (chunk number, planes) for each chunk, in the order in which they finish.

    `chunks` maps a chunk's number to its rows, and `advance(n)` is called when n more rows are
    done. To bound the memory, only about two chunks for each worker thread are submitted at a time.
    If a worker is lost, Dask draws its chunks again.
    """
    distributed = optional_import("distributed", "dask")
    # The job is sent as bytes. Otherwise the scheduler would unpickle it, and so would need access
    # to the catalogue's file.
    pickled_job, draw = pickle.dumps(job), _worker_task()
    waiting, had_no_workers = iter(chunks), False
    running: dict[Any, int] = {}
    with _connected(distributed, address) as client:
        while True:
            threads = sum(client.nthreads().values())
            if threads == 0 and not had_no_workers:
                report(f"waiting for workers to join {address}")
            had_no_workers = threads == 0
            for number in itertools.islice(waiting, max(0, 2 * threads + 1 - len(running))):
                # With pure=False, Dask never reuses the result of an earlier, equal task.
                task = client.submit(
                    draw, __name__, __version__, pickled_job, chunks[number], pure=False
                )
                running[task] = number
            if not running:
                return
            with contextlib.suppress(asyncio.TimeoutError, TimeoutError):
                distributed.wait(list(running), _SECONDS_BETWEEN_CHECKS, "FIRST_COMPLETED")
            for task in [task for task in running if task.done()]:
                number = running.pop(task)
                planes = task.result()
                task.release()
                _require_same_failures(job, planes)
                advance(len(chunks[number]))
                yield number, planes


@contextlib.contextmanager
def _connected(distributed: Any, address: str) -> Iterator[Any]:
    """Yield a Dask client. Any failure within the block becomes a one-line ConnectionError."""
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


def _require_same_failures(job: Job, planes: list[CubePlane]) -> None:
    """Stop the run if a row failed on a worker but can be drawn on this machine.

    The worker is then at fault, usually because it cannot see a file. Writing the cube would record
    the row as failed, and a resumed run would not try it again.
    """
    for row, cause in {plane.row: plane.message for plane in planes if not plane.ok}.items():
        if job.draw(row)[0].ok:  # The two planes of a pair fail together.
            raise OSError(
                f"a worker cannot draw row {row}, which this machine can ({cause}); workers must "
                "see the same files at the same paths"
            )


def _worker_task() -> Callable[[str, str, bytes, range], Any]:
    """The function that a worker runs to draw one chunk.

    It is nested so that Dask sends its code. Dask would send a top-level function by name, and a
    worker without kresample could then crash while unpickling the task, with no useful message.
    """

    def draw_chunk(module: str, version: str, pickled_job: bytes, rows: range) -> Any:
        import importlib

        needed = f"install kresample[cli,dask] {version} on every worker"
        try:
            found = importlib.import_module("kresample").__version__
            if found != version:
                raise ValueError(f"a worker has kresample {found}; {needed}")
            draw = importlib.import_module(module).draw_pickled_job
        except (ImportError, AttributeError) as error:
            raise ValueError(f"a worker cannot load kresample ({error}); {needed}") from None
        return draw(pickled_job, rows)

    return draw_chunk


def draw_pickled_job(pickled_job: bytes, rows: range) -> list[CubePlane]:
    """Draw some rows on a worker, from a pickled `Job`."""
    try:
        job: Job = pickle.loads(pickled_job)
    except OSError as error:
        raise OSError(f"a worker cannot read {describe_error(error)}") from None
    return job.draw_rows(rows)
