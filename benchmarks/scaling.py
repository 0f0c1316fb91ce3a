"""How time and memory grow with threads, image size and the number of renders."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from jobs import star
from measure import duration, print_table, take_turns

import kresample as kr


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _in_new_process(function: Any, *arguments: Any) -> Any:
    """The peak of memory is the process's, and never falls."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def _large(image: Any, psf: Any, i: int, threads: int, accuracy: float = 1e-5) -> Any:
    galaxy = kr.Stamp(image, 0.2).deconvolve(kr.Stamp(psf, 0.2)).shear(0.03, -0.02 + 1e-5 * i)
    return galaxy.convolve(kr.Gaussian(fwhm=0.92)).draw(
        pixel=False, threads=threads, accuracy=accuracy
    )


def _growth_row(size: int, psf: Any) -> list[str]:
    image = np.random.default_rng(0).normal(size=(size, size))
    _large(image[:16, :16], psf, 0, 1)
    before = _peak_bytes() - image.nbytes
    drawn = _large(image, psf, 0, 1)
    memory = (_peak_bytes() - before) / (2 * image.nbytes)
    careful = _large(image, psf, 0, 2, accuracy=1e-8)
    one, two = take_turns([lambda i, n=n: _large(image, psf, i, n) for n in (1, 2)], 1)
    return [
        f"{size}x{size}",
        duration(one),
        f"{one / size**2 * 1e9:.1f} ns",
        f"{one / two:.2f}x",
        f"{memory:.1f}x",
        f"{np.abs(drawn - careful).max() / np.abs(careful).max():.0e}",
    ]


def growth(sizes: list[int]) -> None:
    header = [
        "size",
        "one thread",
        "per pixel",
        "gain from two threads",
        "peak memory over input + output",
        "error",
    ]
    print_table(
        "One large image", header, [_in_new_process(_growth_row, size, star(33)) for size in sizes]
    )


def threads(image: Any, psf: Any) -> None:
    blur = kr.Moffat(beta=2.5, fwhm=0.7)

    def galaxy() -> kr.Profile:
        return kr.Stamp(image, 0.03).deconvolve(kr.Stamp(psf, 0.03).with_flux(1))

    rows, kept = [], galaxy()
    for name, source in (("warm", lambda: kept), ("cold", galaxy)):

        def batch(count: int, source: Any = source) -> Any:
            profiles = (
                source().rotate(degrees=0.37 * j).shear(0.03).convolve(blur) for j in range(1000)
            )
            return kr.draw_many(profiles, 48, 0.2, pixel=True, threads=count)

        one, two = take_turns([lambda _, n=n, batch=batch: batch(n) for n in (1, 2)], 4)
        rows.append([name, duration(one), f"{one / two:.2f}x", np.array_equal(batch(1), batch(2))])
    print_table(
        "draw_many, 1,000 images",
        ["galaxy", "one thread", "gain from two threads", "same bits"],
        rows,
    )


def _endurance_rows(count: int) -> list[list[str]]:
    rng, rows, start = np.random.default_rng(0), [], time.perf_counter()
    image = rng.normal(size=(24, 24))
    for i in range(1, count + 1):
        stamp = kr.Stamp(image[: 12 + i % 13, : 12 + i % 11]).rotate(degrees=0.37 * i)
        stamp.convolve(kr.Gaussian(sigma=rng.uniform(1.5, 3))).draw(16, 1.5, pixel=False)
        if i in (count // 100, count // 10, count):
            rows.append(
                [
                    f"{i:,}",
                    f"{_peak_bytes() / 2**20:.1f} MiB",
                    f"{time.perf_counter() - start:.0f} s",
                ]
            )
    return rows


def endurance(count: int) -> None:
    print_table(
        "Many renders, each of a new stamp",
        ["renders", "peak memory", "time"],
        _in_new_process(_endurance_rows, count),
    )
