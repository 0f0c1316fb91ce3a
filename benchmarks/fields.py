"""Times `draw_field` beside GalSim's usual loop, and shows how it scales."""

from __future__ import annotations

import dataclasses
import functools
import multiprocessing
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import galsim
import galsim.des
import numpy as np
from measure import duration, print_table, take_turns

import kresample as kr

SCALE, GALAXIES_PER_PIXEL = 0.2, 2.7e-3
BETA, FWHM = 2.5, 0.8
FAINTEST = 100.0  # The flux of a galaxy.
SKY_NOISE = 2.0  # In which that has a signal-to-noise ratio of about 5.
PSFEX = "DECam_00154912_12_psfcat.psf"
PSFEX_SCALE = 0.263


class Scene:
    """Bulges and discs with log-normal sizes, and counts that go as 1 / flux."""

    def __init__(self, side: int, seed: int = 0) -> None:
        rng, count = np.random.default_rng(seed), round(GALAXIES_PER_PIXEL * side**2)
        self.side, self.rng = side, rng
        self.x, self.y = rng.uniform(-0.5, side - 0.5, (2, count))
        self.radius = 0.35 * np.exp(0.5 * rng.normal(size=count))
        self.flux = FAINTEST / rng.uniform(1e-4, 1, count)
        self.bulge = rng.uniform(0.1, 0.6, count)
        self.q, self.angle = rng.uniform(0.3, 1, count), rng.uniform(0, 180, count)
        self.fwhm = FWHM * np.exp(0.05 * rng.normal(size=count))
        self.g1, self.g2 = rng.normal(0, 0.02, (2, count))

    def galaxies(self) -> kr.Profile:
        disc = kr.Exponential(half_light_radius=self.radius, flux=self.flux * (1 - self.bulge))
        bulge = kr.DeVaucouleurs(half_light_radius=0.7 * self.radius, flux=self.flux * self.bulge)
        return (disc + bulge).shear(q=self.q, degrees=self.angle)

    def draw(self, psf: kr.Profile, scale: float = SCALE, **options: Any) -> Any:
        options = {"pixel": True, "dtype": np.float32, "threads": 1} | options
        seen = self.galaxies().convolve(psf)
        return kr.draw_field(seen, self.x, self.y, self.side, scale, **options)

    def loop(self, psf_of: Callable[[int], Any], scale: float = SCALE, method: str = "auto") -> Any:
        """With GalSim, each on a stamp of the size that it chooses."""
        image = galsim.ImageF(self.side, self.side, xmin=0, ymin=0, scale=scale)
        for i, (radius, flux, share) in enumerate(
            zip(self.radius, self.flux, self.bulge, strict=True)
        ):
            disc = galsim.Exponential(half_light_radius=radius, flux=flux * (1 - share))
            bulge = galsim.DeVaucouleurs(half_light_radius=0.7 * radius, flux=flux * share)
            galaxy = (disc + bulge).shear(q=self.q[i], beta=self.angle[i] * galsim.degrees)
            stamp = galsim.Convolve(galaxy, psf_of(i)).drawImage(
                center=galsim.PositionD(self.x[i], self.y[i]), scale=scale, method=method
            )
            overlap = stamp.bounds & image.bounds
            image[overlap] += stamp[overlap]
        return image.array


@dataclasses.dataclass
class Job:
    name: str
    ours: Callable[..., Any]
    theirs: Callable[[], Any]


def all_jobs(folder: Path) -> list[Job]:
    scene, one = Scene(1000), galsim.Moffat(beta=BETA, fwhm=FWHM)

    def own(i: int) -> Any:
        return galsim.Moffat(beta=BETA, fwhm=scene.fwhm[i]).shear(g1=scene.g1[i], g2=scene.g2[i])

    def each(**options: Any) -> Any:
        psfs = kr.Moffat(beta=BETA, fwhm=scene.fwhm).shear(scene.g1, scene.g2)
        return scene.draw(psfs, **options)

    model, wcs = kr.read_psfex(folder / PSFEX), galsim.PixelScale(PSFEX_SCALE)
    peer = galsim.des.DES_PSFEx(str(folder / PSFEX), wcs=wcs)

    def varying(**options: Any) -> Any:
        psfs = model.at(scene.x + 1, scene.y + 1).dilate(PSFEX_SCALE)
        return scene.draw(psfs, PSFEX_SCALE, pixel=False, **options)

    def psfex(i: int) -> Any:
        return peer.getPSF(galsim.PositionD(scene.x[i] + 1, scene.y[i] + 1)).withFlux(1)

    even, optics = Scene(1000), {"lam_over_diam": 0.3, "obscuration": 0.3}
    even.flux[:] = FAINTEST
    airy = galsim.Airy(**optics)

    return [
        Job(
            "field, one Moffat",
            lambda **options: scene.draw(kr.Moffat(beta=BETA, fwhm=FWHM), **options),
            lambda: scene.loop(lambda _: one),
        ),
        Job("field, a sheared Moffat each", each, lambda: scene.loop(own)),
        Job(
            "field, equal fluxes",
            lambda **options: even.draw(kr.Moffat(beta=BETA, fwhm=FWHM), **options),
            lambda: even.loop(lambda _: one),
        ),
        Job(
            "field, an obscured Airy",
            lambda **options: scene.draw(kr.Airy(**optics), **options),
            lambda: scene.loop(lambda _: airy),
        ),
        Job("field, PSFEx", varying, lambda: scene.loop(psfex, PSFEX_SCALE, "no_pixel")),
        Job(
            "field, PSFEx, to 1e-3",
            functools.partial(varying, accuracy=1e-3),
            lambda: scene.loop(psfex, PSFEX_SCALE, "no_pixel"),
        ),
    ]


def compare(folder: Path, only: str = "") -> None:
    rows = []
    for job in (job for job in all_jobs(folder) if only in job.name):
        calls = [lambda _, job=job: job.ours(), lambda _, job=job: job.theirs()]
        ours, theirs = take_turns(calls, 0, time.thread_time)
        exact, peer = job.ours(accuracy=1e-6, dtype=np.float64), job.theirs()
        errors = (
            f"{np.abs(image - exact).max() / exact.max():.0e}" for image in (job.ours(), peer)
        )
        lost = f"{1 - peer.sum(dtype=float) / exact.sum():.2%}"
        rows.append(
            [job.name, duration(ours), duration(theirs), f"{theirs / ours:.2g}", *errors, lost]
        )
    if rows:
        header = ["Job", "Ours", "GalSim", "Ratio", "Our error", "GalSim's", "Flux it loses"]
        print_table("2,700 galaxies on 1000² pixels; errors are from ours at 1e-6", header, rows)
    if only in "field, stars":
        stars()
    if only in "field, scaling":
        scaling()


def stars() -> None:
    scene, psf = Scene(1000), kr.Moffat(beta=BETA, fwhm=FWHM)
    galaxies = list(scene.galaxies())
    bright = kr.Point(flux=FAINTEST * 10 ** np.linspace(0, 6, 100))
    x, y = np.append([scene.x, scene.y], scene.rng.uniform(0, scene.side, (2, 100)), 1)
    options = {"pixel": True, "dtype": np.float32, "threads": 1, "tolerance": 0.01 * SKY_NOISE}

    def call(objects: list[kr.Profile]) -> Any:
        seen, count = kr.stack(objects).convolve(psf), len(objects)
        return lambda _: kr.draw_field(seen, x[:count], y[:count], scene.side, SCALE, **options)

    without, among = take_turns([call(galaxies), call([*galaxies, *bright])], 2, time.thread_time)
    print_table(
        "With 100 stars of up to a million times a galaxy's flux, to 1% of the noise",
        ["Without", "With", "Ratio"],
        [[duration(without), duration(among), f"{among / without:.2f}"]],
    )


def measure_one(side: int, threads: int) -> tuple[int, float, float]:
    """The galaxies, the seconds, and the memory beyond the image and the catalogue, in images."""
    psf, scene = kr.Moffat(beta=BETA, fwhm=FWHM), Scene(side)
    Scene(300).draw(psf)
    seen, out = scene.galaxies().convolve(psf), np.ones((side, side), np.float32)
    resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
    times = []
    for _ in range(max(1, round(5e6 / side**2))):
        start = time.perf_counter()
        kr.draw_field(seen, scene.x, scene.y, side, SCALE, pixel=True, out=out, threads=threads)
        times.append(time.perf_counter() - start)
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    most = 1024 * int(status["VmHWM"].split()[0])
    return len(seen), min(times), (most - resident) / out.nbytes


def scaling() -> None:
    rows = []
    for side, threads in [(1000, 1), (3162, 1), (3162, 2), (4096, 2), (16384, 2)]:
        # A process of its own, whose peak memory is then this field's.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            count, seconds, memory = pool.submit(measure_one, side, threads).result()
        times = duration(seconds), duration(seconds / count)
        rows.append([f"{side}²", f"{count:,}", threads, *times, f"{memory:.2f}"])
    header = ["Pixels", "Galaxies", "Threads", "Time", "For each", "Further memory, in images"]
    print_table("Larger fields", header, rows)
