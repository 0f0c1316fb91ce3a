"""The benchmark's jobs, each written once for kresample and once for its peers.

A call takes its number, and turns or shears by a different amount for each, so that no cache of
results could help.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ducc0
import finufft
import galsim
import numpy as np
from astropy.io import fits

import kresample as kr

Call = Callable[[int], Any]


@dataclasses.dataclass(frozen=True)
class Job:
    name: str
    target: int
    ours: Callable[..., Call]  # From k_kernel and accuracy.
    peers: dict[str, Call]  # The speed-up is over the fastest of these.
    galsim: Callable[[Tuning], Call] | None = None
    unit: float | None = None  # Of errors; by default the peak pixel.

    def exact(self) -> Call:
        return self.ours(k_kernel="sinc", accuracy=1e-9)


@dataclasses.dataclass(frozen=True)
class Tuning:
    """GalSim's settings."""

    params: galsim.GSParams
    stamp: dict[str, Any] = dataclasses.field(default_factory=dict)

    def image(self, array: Any, scale: float, **options: Any) -> Any:
        pixels = galsim.Image(array, scale=scale)
        return galsim.InterpolatedImage(pixels, gsparams=self.params, **self.stamp, **options)

    def draw(self, parts: list[Any], size: int, method: str) -> Any:
        both = galsim.Convolve(parts, gsparams=self.params)
        return both.drawImage(nx=size, ny=size, scale=0.2, method=method, dtype=float).array


def _careful(folding: float, maxk: float, pad: int, k_kernel: str) -> Tuning:
    params = galsim.GSParams(
        minimum_fft_size=32,
        folding_threshold=folding,
        maxk_threshold=maxk,
        kvalue_accuracy=maxk / 10,
    )
    stamp = {"pad_factor": pad, "k_interpolant": k_kernel}
    return Tuning(params, stamp | {"calculate_maxk": False, "calculate_stepk": False})


DEFAULT = Tuning(galsim.GSParams())
FAST = Tuning(galsim.GSParams(minimum_fft_size=32))
# From cheap to careful. The first that meets 1e-5 is "GalSim tuned to our accuracy".
LADDER = (
    _careful(5e-3, 1e-4, 4, "quintic"),
    _careful(1e-3, 1e-5, 4, "quintic"),
    _careful(1e-3, 1e-5, 6, "quintic"),
    _careful(3e-4, 1e-6, 8, "quintic"),
    _careful(1e-4, 1e-6, 12, "quintic"),
)


def _galsim_job(name: str, target: int, ours: Any, theirs: Callable[[Tuning], Call]) -> Job:
    return Job(name, target, ours, {"GalSim": theirs(DEFAULT)}, theirs)


def seeing() -> Any:
    return galsim.Moffat(beta=2.5, fwhm=0.7).shear(g1=0.02, g2=-0.01)


def star(size: int) -> Any:
    return seeing().drawImage(nx=size, ny=size, scale=0.2, dtype=float).array


def noisy_galaxy(size: int) -> Any:
    """Its peak pixel is 20 times the noise."""
    galaxy = galsim.Convolve(galsim.Exponential(half_light_radius=0.5).shear(g1=0.2), seeing())
    image = galaxy.drawImage(nx=size, ny=size, scale=0.2, dtype=float).array
    return image + image.max() / 20 * np.random.default_rng(size).normal(size=image.shape)


def hst_job(
    name: str,
    target: int,
    image: Any,
    psf: Any,
    *,
    cold: bool,
    new_psf: Any = None,
    recipe: str = "auto",
) -> Job:
    def ours(k_kernel: str = recipe, accuracy: float = 1e-5) -> Call:
        def galaxy() -> kr.Profile:
            removed = kr.Stamp(psf, 0.03, k_kernel=k_kernel).with_flux(1)
            return kr.Stamp(image, 0.03, k_kernel=k_kernel).deconvolve(removed)

        source = galaxy if cold else functools.cache(galaxy)
        stamp = None if new_psf is None else kr.Stamp(new_psf, 0.2, k_kernel=k_kernel)

        def call(i: int) -> Any:
            lensed = source().rotate(degrees=30 + 7.3 * i).shear(g1=0.03, g2=-0.02)
            blurred = lensed.convolve(stamp or kr.Moffat(beta=2.5, fwhm=0.7))
            return blurred.draw((48, 48), 0.2, pixel=stamp is None, accuracy=accuracy, threads=1)

        return call

    def theirs(tuning: Tuning) -> Call:
        def galaxy() -> Any:
            removed = galsim.Deconvolve(tuning.image(psf, 0.03, flux=1))
            return galsim.Convolve(tuning.image(image, 0.03), removed)

        source = galaxy if cold else functools.cache(galaxy)
        # Tightened, GalSim would sum this stamp's replicas, and let amplified noise through them.
        cut = {"_force_maxk": 2 * np.pi / 0.2} if tuning.stamp else {}
        stamp = None if new_psf is None else tuning.image(new_psf, 0.2, **cut)

        def call(i: int) -> Any:
            lensed = source().rotate((30 + 7.3 * i) * galsim.degrees).shear(g1=0.03, g2=-0.02)
            blur = stamp or galsim.Moffat(beta=2.5, fwhm=0.7, gsparams=tuning.params)
            return tuning.draw([lensed, blur], 48, "auto" if stamp is None else "no_pixel")

        return call

    return _galsim_job("{}, {}x{}".format(name, *image.shape), target, ours, theirs)


def five_shears_job(size: int, target: int) -> Job:
    image, psf = noisy_galaxy(size), star(33)

    def shears(i: int) -> list[dict[str, float]]:
        g = 0.01 + 1e-6 * i
        return [{"g1": g1, "g2": g2} for g1, g2 in ((0, 0), (g, 0), (-g, 0), (0, g), (0, -g))]

    def ours(k_kernel: str = "auto", accuracy: float = 1e-5) -> Call:
        def call(i: int) -> Any:
            stamps = [
                kr.Stamp(a, 0.2, x_kernel="lanczos15", k_kernel=k_kernel) for a in (image, psf)
            ]
            galaxy, blur = stamps[0].deconvolve(stamps[1]), kr.Gaussian(fwhm=0.92)
            return [
                galaxy.shear(**g).convolve(blur).draw(accuracy=accuracy, threads=1)
                for g in shears(i)
            ]

        return call

    def theirs(tuning: Tuning) -> Call:
        def call(i: int) -> Any:
            stamps = [tuning.image(a, 0.2, x_interpolant="lanczos15") for a in (image, psf)]
            galaxy = galsim.Convolve(stamps[0], galsim.Deconvolve(stamps[1]))
            blur = galsim.Gaussian(fwhm=0.92, gsparams=tuning.params)
            return [tuning.draw([galaxy.shear(**g), blur], size, "no_pixel") for g in shears(i)]

        return call

    return _galsim_job(f"five shears, {size}x{size}", target, ours, theirs)


def scattered_job() -> Job:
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

    peers = {"ducc0": with_ducc, "FINUFFT": with_finufft}
    return Job("fourier at 8,192 points", 2, ours, peers, unit=np.abs(image).sum())


def hst_galaxies(folder: Path) -> list[tuple[Any, Any]]:
    def read(kind: str, file: int, hdu: int) -> Any:
        return fits.getdata(folder / f"AEGIS_F814w_{kind}_0{file}.fits", hdu).astype(float)

    return [(read("images", *at), read("PSF_images", *at)) for at in ((1, 0), (2, 1), (1, 1))]


def all_jobs(galaxies: list[tuple[Any, Any]]) -> Iterator[Job]:
    yield from (hst_job("cold", 20, *pair, cold=True) for pair in galaxies)
    yield from (hst_job("warm", 20, *pair, cold=False) for pair in galaxies)
    yield five_shears_job(48, 20)
    yield five_shears_job(256, 10)
    yield from (
        hst_job("PSF stamp as target", 10, *pair, cold=False, new_psf=star(25)) for pair in galaxies
    )
    yield from (
        hst_job("paper's recipe", 8, *pair, cold=True, recipe="quintic") for pair in galaxies
    )
    yield scattered_job()
