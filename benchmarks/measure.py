"""Times calls side by side, and prints tables."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Call = Callable[[int], Any]


def take_turns(
    calls: Sequence[Call], seconds: float, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The median seconds of each call. They take turns of 20 ms, to see the same machine."""
    times: list[list[float]] = [[] for _ in calls]
    for call in calls:
        call(0)
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for call, taken in zip(calls, times, strict=True):
            turn = 0.0
            while turn < 0.02:
                start = clock()
                call(len(taken) + 1)
                taken.append(clock() - start)
                turn += taken[-1]
    return [statistics.median(taken) for taken in times]


def error(call: Call, exact: Sequence[Any], unit: float | None = None) -> float:
    """The worst over the first calls, whose exact results are given."""
    worst = max(np.abs(np.subtract(call(i), truth)).max() for i, truth in enumerate(exact))
    return float(worst / (unit or np.abs(exact).max()))


def duration(seconds: float) -> str:
    if seconds < 0.9995e-3:
        return f"{seconds * 1e6:.0f} µs"
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)
