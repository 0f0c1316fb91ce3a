"""kresample beside GalSim."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from jobs import Job
from measure import Call, duration, error, print_table, take_turns
from tunings import DEFAULT, FAST, LADDER

from kresample import _core


def stage_shares(call: Call, count: int) -> list[str]:
    _core.start_stopwatch()
    for i in range(count):
        call(i)
    python, planning, fft, interpolation = seconds = _core.stop_stopwatch()
    return [f"{part / sum(seconds):.0%}" for part in (fft, interpolation, planning, python)]


def ratio(value: float) -> str:
    return f"{value:.0f}×" if value >= 9.5 else f"{value:.2g}×"


def compare(jobs: Iterable[Job], seconds: float, title: str) -> None:
    speed, stages = [], []
    for job in jobs:
        calls = [job.ours(), job.galsim(DEFAULT), job.galsim(FAST)]
        exact = [job.exact()(i) for i in range(2)]
        ours, default, fast = take_turns(calls, seconds)
        errors = [f"{error(call, exact):.0e}" for call in calls]
        times = [duration(ours), errors[0], duration(default), errors[1]]
        speed.append([job.name, *times, *(ratio(peer / ours) for peer in (default, fast))])
        stages.append([job.name, *stage_shares(calls[0], 1 + int(0.1 / ours))])
    header = ["job", "kresample", "error", "GalSim", "its error", "speed-up", "over FFTs from 32"]
    print_table(title, header, speed)
    print_table(
        "Where the time goes", ["job", "FFT", "interpolation", "planning", "Python"], stages
    )


def plot_error_against_time(jobs: Sequence[Job], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7 * len(jobs), 4.5), layout="constrained")
    panels = figure.subplots(1, len(jobs), sharey=True, squeeze=False)[0]
    for axes, job in zip(panels, jobs, strict=True):
        exact = [job.ours(k_kernel="sinc", accuracy=1e-10)(0)]
        sweep = [job.ours(accuracy=10.0**-n) for n in range(2, 9)]
        series = (
            ("kresample, accuracy 1e-2 to 1e-8", "o-", sweep),
            ("kresample, default", "k*", sweep[3:4]),
            ("GalSim, tightened", "s-", [job.galsim(tuning) for tuning in LADDER]),
            ("GalSim, defaults", "D", [job.galsim(DEFAULT)]),
            ("GalSim, minimum_fft_size=32", "^", [job.galsim(FAST)]),
        )
        every = [call for *_, calls in series for call in calls]
        times = dict(zip(every, take_turns(every, 5), strict=True))
        for label, style, calls in series:
            errors = [error(call, exact) for call in calls]
            axes.loglog([1e3 * times[call] for call in calls], errors, style, label=label)
        axes.set(title=job.name, xlabel="milliseconds")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("largest error / peak pixel")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=90)
