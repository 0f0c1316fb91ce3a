"""Arrays of profiles and single calls, for each image, beside GalSim with the same dtype.

KRESAMPLE_DATA names the folder of real galaxies. Every image has numbers of its own, and making the
profiles is timed along with drawing them.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import galsim
import jobs
import numpy as np
from galsim.des import DES_PSFEx
from measure import Call, duration, print_table, take_turns
from tunings import DEFAULT, FAST, Tuning

import kresample as kr

COUNT = 200  # Images in each of our batches.


@dataclasses.dataclass(frozen=True)
class Scene:
    """`ours` takes the number of an image or an array of them, and `galsim` one number."""

    ours: Callable[[Any], kr.Profile]
    galsim: Callable[[Tuning, int], list[Any]]  # What is convolved.
    size: int = 48
    scale: float = 0.2
    pixel: bool = True


@dataclasses.dataclass(frozen=True)
class Row:
    name: str
    scene: Scene
    form: str  # "array", "stream" (a generator to `draw_many`) or "call".
    dtype: Any

    @property
    def title(self) -> str:
        return f"{self.form}, {np.dtype(self.dtype)}: {self.name}"

    @property
    def count(self) -> int:
        return 1 if self.form == "call" else COUNT

    def ours(self) -> Call:
        make, size, scale = self.scene.ours, self.scene.size, self.scene.scale
        pixel, dtype = self.scene.pixel, self.dtype
        if self.form == "call":
            return lambda i: make(i).draw(size, scale, pixel=pixel, dtype=dtype, threads=1)

        def batch(turn: int) -> Any:
            numbers = np.arange(turn * COUNT, (turn + 1) * COUNT)
            profiles = make(numbers) if self.form == "array" else map(make, numbers.tolist())
            return kr.draw_many(profiles, size, scale, pixel=pixel, dtype=dtype, threads=1)

        return batch

    def theirs(self, tuning: Tuning) -> Call:
        scene = self.scene
        return lambda i: tuning.draw(
            scene.galsim(tuning, i), scene.size, scene.scale, scene.pixel, self.dtype
        )

    def error(self, images: Any) -> float:
        """Of the first two, against a finer drawing."""
        scene, worst = self.scene, 0.0
        for i, image in enumerate(images[:2]):
            exact = scene.ours(i).draw(scene.size, scene.scale, pixel=scene.pixel, accuracy=1e-7)
            worst = max(worst, np.abs(image - exact).max() / np.abs(exact).max())
        return worst


def spread(i: Any, low: float, high: float, step: float) -> Any:
    """Evenly over a range, and never the same twice. Each quantity has an irrational `step`."""
    return low + (high - low) * ((i + 1) * step % 1)


def hst_scene(
    images: Any, psf: Callable[..., Any], their_psf: Callable[..., list[Any]], *, new: bool = False
) -> Scene:
    """A galaxy less its PSF, turned and sheared. With `new`, each image has stamps of its own."""

    def galaxy() -> kr.Profile:
        return kr.Stamp(images[0], 0.03).deconvolve(kr.Stamp(images[1], 0.03).with_flux(1))

    def their_galaxy(tuning: Tuning) -> Any:
        removed = galsim.Deconvolve(tuning.image(images[1], 0.03, flux=1))
        return galsim.Convolve(tuning.image(images[0], 0.03), removed)

    mine, other = (make if new else functools.cache(make) for make in (galaxy, their_galaxy))

    def ours(i: Any) -> kr.Profile:
        source = kr.stack(mine() for _ in i) if new and type(i) is not int else mine()
        return source.rotate(degrees=30 + 7.3 * i).shear(g1=0.03, g2=-0.02).convolve(psf(i))

    def theirs(tuning: Tuning, i: int) -> list[Any]:
        turned = other(tuning).rotate((30 + 7.3 * i) * galsim.degrees)
        return [turned.shear(g1=0.03, g2=-0.02), *their_psf(i)]

    return Scene(ours, theirs)


def kept(build: Callable[[Any], list[Any]]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    ours, theirs = functools.reduce(kr.Profile.convolve, build(kr)), build(galsim)
    return lambda _: ours, lambda _: theirs


def psfex_scene(images: Any, path: Path) -> Scene:
    """Each galaxy is at its own place on the chip."""
    model, their_model = kr.read_psfex(path), DES_PSFEx(str(path))

    def place(i: Any) -> tuple[Any, Any]:
        return spread(i, 1, 2048, 2**0.5), spread(i, 1, 4096, 3**0.5)

    scene = hst_scene(
        images,
        lambda i: model.at(*place(i)).dilate(jobs.DECAM),
        lambda i: [their_model.getPSF(galsim.PositionD(*place(i))).dilate(jobs.DECAM)],
    )
    return dataclasses.replace(scene, scale=jobs.DECAM, pixel=False)


def analytic_scene(galaxy: Callable[[Any, Any, Any], Any]) -> Scene:
    """`galaxy(library, i, radius)` gives a round one, which then gets a shape and a Moffat."""
    psf, their_psf = (lib.Moffat(beta=2.5, fwhm=0.7) for lib in (kr, galsim))

    def numbers(i: Any) -> tuple[Any, Any, Any]:
        return spread(i, 0.2, 1, 2**0.5), spread(i, 0.3, 1, 3**0.5), 7.3 * i

    def ours(i: Any) -> kr.Profile:
        radius, q, angle = numbers(i)
        return galaxy(kr, i, radius).shear(q=q, degrees=angle).convolve(psf)

    def theirs(_: Tuning, i: int) -> list[Any]:
        radius, q, angle = numbers(i)
        return [galaxy(galsim, i, radius).shear(q=q, beta=angle * galsim.degrees), their_psf]

    return Scene(ours, theirs)


def bare_scene(size: int) -> Scene:
    image = jobs.noisy_galaxy(jobs.seeing(0.9), size)
    stamp, their_stamp = kr.Stamp(image), functools.cache(lambda tuning: tuning.image(image, 1))
    return Scene(
        lambda i: stamp.shear(g2=0.01 + 1e-7 * (i % 1000)),
        lambda tuning, i: [their_stamp(tuning).shear(g2=0.01 + 1e-7 * (i % 1000))],
        size,
        1.0,
    )


def all_rows(folder: Path) -> Iterator[Row]:
    hst, single, double = jobs.hst_galaxy(folder), np.float32, np.float64
    moffat = kept(lambda lib: [lib.Moffat(beta=2.5, fwhm=0.7)])
    layers = kept(
        lambda lib: [
            lib.Kolmogorov(fwhm=0.7),
            lib.Airy(lam_over_diam=0.02, obscuration=0.4),
            lib.Gaussian(fwhm=0.3),
        ]
    )

    def seeing(lib: Any, i: Any) -> Any:
        return lib.Moffat(beta=2.5, fwhm=spread(i, 0.6, 0.9, 2**0.5))

    real = {
        "HST under a Moffat": hst_scene(hst, *moffat),
        "HST under Kolmogorov × Airy × Gaussian": hst_scene(hst, *layers),
        "HST, new stamps for each": hst_scene(hst, *moffat, new=True),
        "HST, its own seeing for each": hst_scene(
            hst, lambda i: seeing(kr, i), lambda i: [seeing(galsim, i)]
        ),
    }
    for form, dtype in ("array", single), ("array", double), ("call", double):
        yield from (Row(name, scene, form, dtype) for name, scene in real.items())
    for name in "HST under a Moffat", "HST, new stamps for each":
        yield Row(name, real[name], "stream", single)
    psfex = psfex_scene(hst, folder / "DECam_00154912_12_psfcat.psf")
    for form in "array", "call":
        yield Row("HST, a PSFEx stamp for each", psfex, form, single)
    yield Row("a noisy 256² stamp, sheared, with no PSF", bare_scene(256), "call", double)

    def bulge_and_disc(lib: Any, i: Any, radius: Any) -> Any:
        share = spread(i, 0.1, 0.6, 5**0.5)
        bulge = lib.DeVaucouleurs(half_light_radius=0.6 * radius, flux=share)
        return bulge + lib.Exponential(half_light_radius=radius, flux=1 - share)

    analytic = {
        "Sersic of n = 1.5": lambda lib, _, radius: lib.Sersic(n=1.5, half_light_radius=radius),
        "Sersic of n = 4": lambda lib, _, radius: lib.Sersic(n=4.0, half_light_radius=radius),
        "bulge plus disc": bulge_and_disc,
        "Sersic, its own n for each": lambda lib, i, radius: lib.Sersic(
            n=spread(i, 0.5, 4.5, 5**0.5), half_light_radius=radius
        ),
    }
    for form in "array", "call":
        yield from (
            Row(name, analytic_scene(make), form, single) for name, make in analytic.items()
        )


def counted(call: Call, start: int) -> Call:
    """GalSim keeps a table for each Sersic index, which another tuning must not have made."""
    return lambda i: call(i + start)


def compare(folder: Path, only: str = "", quick: bool = False) -> None:
    """`only` holds words, all of which a row's title must have."""
    lines = []
    for number, row in enumerate(all_rows(folder)):
        if not all(word in row.title for word in only.split()):
            continue
        ours, default = row.ours(), row.theirs(DEFAULT)
        calls = [ours, counted(default, 10**5 * number)]
        if quick:
            mine, theirs = take_turns(calls, 0.3, time.thread_time)
            more = []
        else:
            mine, theirs, fast = take_turns([*calls, counted(row.theirs(FAST), 10**7)], 2)
            images = [ours(0), ours(1)] if row.form == "call" else ours(0)
            errors = row.error(images), row.error([default(0), default(1)])
            more = [f"{fast / mine * row.count:.3g}×", *(f"{error:.0e}" for error in errors)]
        mine /= row.count
        lines.append([row.title, duration(mine), duration(theirs), f"{theirs / mine:.3g}×", *more])
    header = ["job", "kresample", "GalSim", "speed-up", "over FFTs from 32", "error", "its error"]
    print_table("For each image", header[: 4 if quick else None], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="just the rows that have all of these")
    parser.add_argument("--quick", action="store_true", help="briefly, in CPU time, without errors")
    args = parser.parse_args()
    galsim.set_omp_threads(1)
    compare(Path(os.environ.get("KRESAMPLE_DATA", "")), " ".join(args.words), args.quick)
