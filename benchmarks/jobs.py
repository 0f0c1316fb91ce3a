"""The benchmark's jobs, each written once for kresample and once for GalSim.

A call takes its number, and turns or shears by a different amount for each, so that no cache of
results could help.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import galsim
import numpy as np
from astropy.io import fits
from measure import Call
from tunings import Tuning

import kresample as kr

DECAM = 0.263  # Arcseconds a pixel.


@dataclasses.dataclass(frozen=True)
class Job:
    name: str
    ours: Callable[..., Call]  # From k_kernel and accuracy.
    galsim: Callable[[Tuning], Call]
    exact_method: str = "sinc"  # The k_kernel of the reference.

    def exact(self) -> Call:
        return self.ours(k_kernel=self.exact_method, accuracy=1e-7)


@dataclasses.dataclass(frozen=True)
class Target:
    """A PSF and the grid that it is drawn on. Each side makes it from the call's number."""

    ours: Callable[[int], kr.Profile]
    galsim: Callable[[Tuning, int], Any]
    size: int = 48
    scale: float = 0.2
    pixel: bool = True
    is_stamp: bool = False


def analytic(build: Callable[..., list[Any]], size: int = 48, scale: float = 0.2) -> Target:
    """`build(library, i)` gives the factors, whose names and arguments both libraries share."""
    return Target(
        lambda i: functools.reduce(kr.Profile.convolve, build(kr, i)),
        lambda _, i: parts[0] if len(parts := build(galsim, i)) == 1 else galsim.Convolve(parts),
        size,
        scale,
    )


def sampled(
    array: Any,
    step: float,
    kernel: str,
    size: int,
    scale: float,
    *,
    kept: bool,
    pixel: bool = False,
    cutoff: float | None = None,
) -> Target:
    def ours() -> kr.Profile:
        return kr.Stamp(array, step, x_kernel=None if cutoff else kernel, cutoff=cutoff)

    def theirs(tuning: Tuning) -> Any:
        return tuning.image(array, step, x_interpolant=kernel)

    mine, other = (functools.cache(make) if kept else make for make in (ours, theirs))
    return Target(lambda _: mine(), lambda tuning, _: other(tuning), size, scale, pixel, True)


MOFFAT = analytic(lambda lib, _: [lib.Moffat(beta=2.5, fwhm=0.7)])


def seeing(fwhm: float = 0.7) -> Any:
    return galsim.Moffat(beta=2.5, fwhm=fwhm).shear(g1=0.02, g2=-0.01)


def image_of(profile: Any, size: int, scale: float, method: str = "auto") -> Any:
    return profile.drawImage(nx=size, ny=size, scale=scale, method=method, dtype=float).array


def star(size: int) -> Any:
    return image_of(seeing(), size, 0.2)


def noisy_galaxy(psf: Any, size: int, method: str = "auto") -> Any:
    """Its peak pixel is 20 times the noise."""
    galaxy = galsim.Convolve(galsim.Exponential(half_light_radius=0.5).shear(g1=0.2), psf)
    image = image_of(galaxy, size, DECAM, method)
    return image + image.max() / 20 * np.random.default_rng(size).normal(size=image.shape)


def hst_job(
    name: str,
    image: Any,
    psf: Any,
    target: Target,
    *,
    cold: bool = False,
    recipe: str = "auto",
    dtype: Any = np.float64,
) -> Job:
    """Removes the PSF, turns, shears and draws. With `cold`, the stamps are built in every call."""

    def ours(k_kernel: str = recipe, accuracy: float = 1e-5) -> Call:
        def galaxy() -> kr.Profile:
            removed = kr.Stamp(psf, 0.03, k_kernel=k_kernel).with_flux(1)
            return kr.Stamp(image, 0.03, k_kernel=k_kernel).deconvolve(removed)

        source = galaxy if cold else functools.cache(galaxy)

        def call(i: int) -> Any:
            lensed = source().rotate(degrees=30 + 7.3 * i).shear(g1=0.03, g2=-0.02)
            options = {"pixel": target.pixel, "accuracy": accuracy, "dtype": dtype, "threads": 1}
            return lensed.convolve(target.ours(i)).draw(target.size, target.scale, **options)

        return call

    def theirs(tuning: Tuning) -> Call:
        def galaxy() -> Any:
            removed = galsim.Deconvolve(tuning.image(psf, 0.03, flux=1))
            return galsim.Convolve(tuning.image(image, 0.03), removed)

        source = galaxy if cold else functools.cache(galaxy)

        def call(i: int) -> Any:
            lensed = source().rotate((30 + 7.3 * i) * galsim.degrees).shear(g1=0.03, g2=-0.02)
            parts = [lensed, target.galsim(tuning, i)]
            return tuning.draw(parts, target.size, target.scale, target.pixel, dtype)

        return call

    # Under a target stamp, the exact method would take minutes.
    return Job(name, ours, theirs, "auto" if target.is_stamp else "sinc")


def stamp_job(name: str, image: Any, kernel: str, sigma: float, binning: int) -> Job:
    """With a blur the stamp is sheared, and without one it is turned."""
    size = 32 if binning > 1 else len(image)

    def ours(k_kernel: str = "auto", accuracy: float = 1e-5) -> Call:
        stamp = kr.Stamp(image, x_kernel=kernel, k_kernel=k_kernel)

        def call(i: int) -> Any:
            if sigma:
                seen = stamp.shear(0.03 + 1e-5 * i, -0.02).convolve(kr.Gaussian(sigma=sigma))
            else:
                seen = stamp.rotate(degrees=30 + 7.3 * i)
            return seen.draw(size, binning, pixel=True, accuracy=accuracy, threads=1)

        return call

    def theirs(tuning: Tuning) -> Call:
        stamp = tuning.image(image, 1, x_interpolant=kernel)

        def call(i: int) -> Any:
            if sigma:
                parts = [stamp.shear(g1=0.03 + 1e-5 * i, g2=-0.02), galsim.Gaussian(sigma=sigma)]
            else:
                parts = [stamp.rotate((30 + 7.3 * i) * galsim.degrees)]
            return tuning.draw(parts, size, binning, True)

        return call

    return Job(name, ours, theirs, "auto")


def metacal_job(name: str, image: Any, psf: Any) -> Job:
    """Five shears and the new PSF's image. GalSim is told the target, which we have to find."""
    size = len(image)
    target = kr.metacal(image, psf, DECAM).target  # A Gaussian, but for its fade far out.
    sigma = np.sqrt(-2 * np.log(target.fourier(0.3, 0).real / psf.sum())) / (2 * np.pi * 0.3)

    def ours(k_kernel: str = "auto", accuracy: float = 1e-5) -> Call:
        def call(i: int) -> Any:
            step = 0.01 + 1e-8 * i
            result = kr.metacal(image, psf, DECAM, step=step, accuracy=accuracy, threads=1)
            return list(result.images.values())

        return call

    def theirs(tuning: Tuning) -> Call:
        def call(i: int) -> Any:
            stamps = [tuning.image(a, DECAM, x_interpolant="lanczos15") for a in (image, psf)]
            galaxy, g = galsim.Convolve(stamps[0], galsim.Deconvolve(stamps[1])), 0.01 + 1e-8 * i
            target = galsim.Gaussian(sigma=sigma, flux=psf.sum())
            tuning.draw([target], len(psf), DECAM, False)
            return [
                tuning.draw([galaxy.shear(g1=g1, g2=g2), target], size, DECAM, False)
                for g1, g2 in ((0, 0), (g, 0), (-g, 0), (0, g), (0, -g))
            ]

        return call

    return Job(f"metacal {size}², {name}", ours, theirs, "auto")


def hst_galaxy(folder: Path, file: int = 2, hdu: int = 1) -> tuple[Any, Any]:
    image, psf = (
        fits.getdata(folder / f"AEGIS_F814w_{kind}_0{file}.fits", hdu).astype(float)
        for kind in ("images", "PSF_images")
    )
    return image, psf


def ground_psfs() -> dict[str, Any]:
    optics = galsim.OpticalPSF(
        lam=700, diam=4, obscuration=0.38, defocus=0.3, astig1=0.2, coma1=0.2
    )
    return {
        "Moffat": seeing(0.9),
        "Gaussian": galsim.Gaussian(fwhm=0.9).shear(g2=0.02),
        "Kolmogorov": galsim.Kolmogorov(fwhm=0.9).shear(g1=0.02),
        "optics with seeing": galsim.Convolve(galsim.Kolmogorov(fwhm=0.8), optics),
    }


def all_jobs(folder: Path) -> Iterator[Job]:
    hst = hst_galaxy(folder)
    psfex = kr.read_psfex(folder / "DECam_00154912_12_psfcat.psf").at(1000, 2000)
    space = analytic(lambda lib, _: [lib.Airy(lam_over_diam=0.125, obscuration=0.3)], 64, 0.1)
    airy = galsim.Airy(0.125, obscuration=0.3)
    bare, with_pixel = (
        image_of(psf, 256, 0.02, "no_pixel")
        for psf in (airy, galsim.Convolve(airy, galsim.Pixel(0.1)))
    )
    yield hst_job("Moffat, stamps built in every call", *hst, MOFFAT, cold=True)
    yield hst_job("Moffat, stamps kept", *hst, MOFFAT)
    targets = {
        "new seeing and β in every call": analytic(
            lambda lib, i: [lib.Moffat(beta=2.5 + 0.618034 * i % 1, fwhm=0.6 + 0.1414 * i % 0.3)]
        ),
        "Kolmogorov × Airy × Gaussian": analytic(
            lambda lib, i: [
                lib.Kolmogorov(fwhm=0.7),
                lib.Airy(lam_over_diam=0.02, obscuration=0.4),
                lib.Gaussian(fwhm=0.3),
            ]
        ),
        "obscured Airy, 64² of 0.1″": space,
        "that Airy as a 256² stamp": sampled(bare, 0.02, "quintic", 64, 0.1, kept=True, pixel=True),
        "that stamp with its cutoff": sampled(
            bare, 0.02, "quintic", 64, 0.1, kept=True, pixel=True, cutoff=8
        ),
        "that stamp with the pixel in it": sampled(with_pixel, 0.02, "quintic", 64, 0.1, kept=True),
        "PSFEx stamp, built in every call": sampled(
            psfex.array.copy(), psfex.scale * DECAM, "lanczos3", 48, DECAM, kept=False
        ),
    }
    yield from (hst_job(name, *hst, target) for name, target in targets.items())
    yield hst_job("the paper's recipe, stamps built", *hst, MOFFAT, cold=True, recipe="quintic")
    yield stamp_job(
        "sheared, blurred by 0.3 pixels", noisy_galaxy(seeing(0.9), 48), "quintic", 0.3, 1
    )
    yield stamp_job("turned Lanczos-3, binned 5×", hst[0], "lanczos3", 0, 5)

    model, moffat = psfex.draw(25, 1.0), image_of(seeing(0.9), 33, DECAM)
    under_model = galsim.InterpolatedImage(galsim.Image(model, scale=DECAM))
    for name, psf in ground_psfs().items():
        for side in (33, 48):
            yield metacal_job(
                f"{name} on {side}²", noisy_galaxy(psf, 48), image_of(psf, side, DECAM)
            )
    noise = 1e-4 * np.random.default_rng(0).normal(size=moffat.shape)
    yield metacal_job("noisy star", noisy_galaxy(seeing(0.9), 48), moffat + noise)
    yield metacal_job("PSFEx", noisy_galaxy(under_model, 48, "no_pixel"), model)
    for name in ("Moffat", "Kolmogorov"):
        psf = ground_psfs()[name]
        yield metacal_job(name, noisy_galaxy(psf, 250), image_of(psf, 33, DECAM))
    yield metacal_job("PSFEx", noisy_galaxy(under_model, 250, "no_pixel"), model)


def random_job(folder: Path, seed: int) -> Job:
    """An ordinary job that nobody chose, to find where the speed falls off a cliff."""
    rng = np.random.default_rng(seed)
    scale, size = rng.uniform(0.1, 0.3), int(rng.integers(24, 97))
    fwhm, beta, hole = scale * rng.uniform(2, 5), rng.uniform(2, 5), rng.uniform(0, 0.4)
    kind = rng.choice(["Gaussian", "Moffat", "Kolmogorov", "Airy", "stamp", "metacal"])
    psf = galsim.Moffat(beta=beta, fwhm=fwhm).shear(g1=0.05 * rng.normal())
    side = int(rng.integers(21, 52))
    if kind == "metacal":
        psf = psf.dilate(DECAM / scale)
        name = f"β {beta:.1f}, FWHM {fwhm / scale:.1f} pixels on {side}²"
        return metacal_job(name, noisy_galaxy(psf, size), image_of(psf, side, DECAM))
    if kind == "stamp":
        target = sampled(image_of(psf, side, scale), scale, "quintic", size, scale, kept=False)
    else:
        options = {
            "Moffat": {"beta": beta, "fwhm": fwhm},
            "Airy": {"lam_over_diam": fwhm, "obscuration": hole},
        }.get(kind, {"fwhm": fwhm})
        target = analytic(lambda lib, _: [getattr(lib, kind)(**options)], size, scale)
    hst = hst_galaxy(folder, *[(1, 0), (1, 1), (1, 2), (2, 0), (2, 1)][rng.integers(5)])
    name = "{}×{}, ".format(*hst[0].shape) + f"{kind} of {fwhm:.2f}″, {size}² of {scale:.2f}″"
    return hst_job(name, *hst, target, cold=bool(rng.integers(2)))
