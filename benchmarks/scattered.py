"""A stamp's transform at scattered points, beside the non-uniform FFTs."""

from __future__ import annotations

from typing import Any

import ducc0
import finufft
import numpy as np
from measure import Call, duration, error, print_table, take_turns

import kresample as kr


def compare(seconds: float) -> None:
    rng = np.random.default_rng(0)
    image = rng.normal(size=(64, 64))
    point_sets = rng.uniform(-0.5, 0.5, (8, 2, 8192))
    # Each peer gets its inputs in the form that it wants, for free.
    grid, pairs = image.T.astype(complex, order="C"), point_sets.transpose(0, 2, 1).copy()
    angles = 2 * np.pi * point_sets

    def ours(k_kernel: str = "auto", accuracy: float = 1e-6) -> Call:
        def call(i: int) -> Any:
            stamp = kr.Stamp(image, center=(32, 32), x_kernel="sinc", k_kernel=k_kernel)
            return stamp.fourier(*point_sets[i % 8], accuracy=accuracy)

        return call

    def with_ducc(i: int) -> Any:
        return ducc0.nufft.u2nu(
            grid=grid, coord=pairs[i % 8], forward=True, epsilon=1e-6, nthreads=1, periodicity=1.0
        )

    def with_finufft(i: int) -> Any:
        return finufft.nufft2d2(*angles[i % 8], grid, eps=1e-6, nthreads=1)

    calls = {"kresample": ours(), "ducc0": with_ducc, "FINUFFT": with_finufft}
    exact, times = [ours("sinc", 1e-9)(0)], take_turns(list(calls.values()), seconds)
    rows = [
        [name, duration(time), f"{error(call, exact, np.abs(image).sum()):.0e}"]
        for (name, call), time in zip(calls.items(), times, strict=True)
    ]
    print_table("fourier at 8,192 points", ["library", "time", "error"], rows)
