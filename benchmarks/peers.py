"""kresample beside GalSim and the non-uniform FFTs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from jobs import FAST, LADDER, Call, Job
from measure import error, milliseconds, print_table, take_turns

from kresample import _core


def stage_shares(call: Call, count: int) -> list[str]:
    _core.start_stopwatch()
    for i in range(count):
        call(i)
    python, planning, fft, interpolation = seconds = _core.stop_stopwatch()
    return [f"{part / sum(seconds):.0%}" for part in (fft, interpolation, planning, python)]


def compare(jobs: Sequence[Job], seconds: float) -> None:
    speed, tuned, stages = [], [], []
    for job in jobs:
        ours, truth = job.ours(), job.exact()
        exact = [truth(i) for i in range(1 if "256" in job.name else 3)]
        time, *times = take_turns([ours, *job.peers.values()], seconds)
        peer_time, peer = min(zip(times, job.peers, strict=True))
        errors = [f"{error(call, exact, job.unit):.0e}" for call in (ours, job.peers[peer])]
        ratio = peer_time / time
        speed.append(
            [
                job.name,
                milliseconds(time),
                errors[0],
                peer,
                milliseconds(peer_time),
                errors[1],
                f"{ratio:.{0 if ratio > 10 else 1}f}x",
                f"{job.target}x",
            ]
        )
        stages.append([job.name, *stage_shares(ours, 1 + int(0.2 / time))])
        if job.galsim is not None:
            fast, tried = job.galsim(FAST), []
            for tuning in LADDER:
                tried.append((error(job.galsim(tuning), exact), tuning))
                if tried[-1][0] <= 1e-5 or (len(tried) > 2 and tried[-1][0] > tried[-3][0] / 2):
                    break
            best, tuning = min(tried, key=lambda pair: pair[0])
            time, fast_time, careful_time = take_turns(
                [ours, fast, job.galsim(tuning)], seconds / 2
            )
            tuned.append(
                [
                    job.name,
                    f"{fast_time / time:.0f}x",
                    f"{error(fast, exact):.0e}",
                    f"{careful_time / time:.0f}x",
                    f"{best:.0e}",
                ]
            )
    print_table(
        "Speed",
        ["job", "kresample", "error", "peer", "its time", "its error", "speed-up", "target"],
        speed,
    )
    print_table(
        "GalSim, tuned",
        ["job", "speed-up over the fast one", "its error", "over the accurate one", "its error"],
        tuned,
    )
    print_table(
        "Where the time goes", ["job", "FFT", "interpolation", "planning", "Python"], stages
    )


def plot_error_against_time(jobs: Sequence[Job], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(jobs), 4), layout="constrained")
    panels = figure.subplots(1, len(jobs), sharey=True, squeeze=False)[0]
    for axes, job in zip(panels, jobs, strict=True):
        assert job.galsim is not None
        exact = [job.ours(k_kernel="sinc", accuracy=1e-10)(0)]
        sweep = [job.ours(accuracy=10.0**-n) for n in range(2, 9)]
        series = (
            ("kresample, accuracy 1e-2 to 1e-8", "o-", sweep),
            ("kresample, default", "k*", sweep[3:4]),
            ("GalSim, tightened", "s-", [job.galsim(tuning) for tuning in LADDER]),
            ("GalSim, defaults", "D", [job.peers["GalSim"]]),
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
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=90)
