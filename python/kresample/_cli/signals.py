"""Makes SIGTERM and SIGHUP end a command as Ctrl-C does, so that temporary files are removed."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import NoReturn


class StopSignal(KeyboardInterrupt):
    """The interrupt that is raised for the signal with this number."""

    def __init__(self, number: int) -> None:
        self.number = number


def _raise_stop(number: int, _frame: object) -> NoReturn:
    raise StopSignal(number)


@contextlib.contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Within the block, SIGTERM and SIGHUP raise `StopSignal`.

    A signal that is already handled or ignored, as under nohup, is left alone.
    """
    wanted = [signal.SIGTERM, signal.SIGHUP]
    if threading.current_thread() is not threading.main_thread():
        wanted = []
    replaced = [number for number in wanted if signal.getsignal(number) == signal.SIG_DFL]
    for number in replaced:
        signal.signal(number, _raise_stop)
    try:
        yield
    finally:
        for number in replaced:
            signal.signal(number, signal.SIG_DFL)
