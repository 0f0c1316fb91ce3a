"""Derivatives of an image and a whole fit, beside GalSim's finite differences.

KRESAMPLE_DATA names the folder of real galaxies.
"""

from __future__ import annotations

import argparse
import os
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import galsim
import jobs
import numpy as np
from measure import duration, error, print_table, take_turns
from scipy.optimize import least_squares
from tunings import DEFAULT

import kresample as kr

SIZE, SCALE = 48, 0.2
STEP = 0.01  # Of central differences, as in metacalibration.
STEPS: dict[str, Callable[[Any, float], Any]] = {
    "x": lambda galaxy, step: galaxy.shift(step, 0),
    "y": lambda galaxy, step: galaxy.shift(0, step),
    "g1": lambda galaxy, step: galaxy.shear(g1=step, g2=0),
    "g2": lambda galaxy, step: galaxy.shear(g1=0, g2=step),
    "dilation": lambda galaxy, step: galaxy.dilate(1 + step),
}
Clock = Callable[[], float]


def five_derivatives(name: str, ours: Any, theirs: Any, seconds: float, clock: Clock) -> list[str]:
    psf, their_psf = (library.Moffat(beta=2.5, fwhm=0.7) for library in (kr, galsim))

    def alone(i: int) -> Any:
        return ours.rotate(degrees=7.3 * i).convolve(psf).draw(SIZE, SCALE, pixel=True, threads=1)

    def stacked(i: int, accuracy: float = 1e-5) -> Any:
        galaxy = ours.rotate(degrees=7.3 * i)
        six = kr.stack([galaxy, *map(galaxy.derivative, STEPS)]).convolve(psf)
        return six.draw(SIZE, SCALE, pixel=True, accuracy=accuracy, threads=1)

    def differences(i: int) -> Any:
        def draw(galaxy: Any) -> Any:
            return DEFAULT.draw([galaxy, their_psf], SIZE, SCALE, True)

        galaxy = theirs.rotate(7.3 * i * galsim.degrees)
        changes = (draw(move(galaxy, STEP)) - draw(move(galaxy, -STEP)) for move in STEPS.values())
        return np.array([draw(galaxy), *(change / (2 * STEP) for change in changes)])

    exact = stacked(0, 1e-8)
    peaks = np.abs(exact).max((1, 2), keepdims=True)
    mine, other = (np.abs((call(0) - exact) / peaks).max() for call in (stacked, differences))
    one, six, eleven = take_turns([alone, stacked, differences], seconds, clock)
    ours_cells = [duration(one), duration(six), f"{six / one:.1f}×", f"{mine:.0e}"]
    return [name, *ours_cells, duration(eleven), f"{other:.0e}", f"{eleven / six:.0f}×"]


def whole_fit(seconds: float, clock: Clock) -> list[str]:
    """That of the example. On GalSim, SciPy takes forward differences."""
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "fit_galaxy.py"))
    images, psf = example["noisy_images"](100), galsim.Moffat(beta=2.5, fwhm=0.7)

    def their_model(parameters: Any) -> Any:
        flux, x, y, radius, g1, g2, n = parameters
        galaxy = galsim.Sersic(n, half_light_radius=radius, flux=flux).shear(g1=g1, g2=g2)
        return DEFAULT.draw([galaxy.shift(x, y), psf], SIZE, SCALE, True)

    def theirs(i: int) -> Any:
        return least_squares(
            lambda parameters: (their_model(parameters) - images[i % 100]).ravel(),
            example["START"],
            bounds=(example["LOWEST"], example["HIGHEST"]),
            x_scale="jac",
        ).x

    mine, other = take_turns([lambda i: example["fit"](images[i % 100]), theirs], seconds, clock)
    best, errors = example["fit"](images[0])
    apart = error(lambda i: theirs(i) / errors, [best / errors], 1)
    return [duration(mine), duration(other), f"{other / mine:.0f}×", f"{apart:.1g} σ"]


def compare(folder: Path, seconds: float, clock: Clock = time.perf_counter) -> None:
    image, hst_psf = jobs.hst_galaxy(folder)
    removed = galsim.Deconvolve(DEFAULT.image(hst_psf, 0.03, flux=1))
    galaxies = {
        "HST galaxy": (
            kr.Stamp(image, 0.03).deconvolve(kr.Stamp(hst_psf, 0.03).with_flux(1)),
            galsim.Convolve(DEFAULT.image(image, 0.03), removed),
        ),
        "Sersic of n = 1.5": tuple(
            library.Sersic(n=1.5, half_light_radius=0.6).shear(g1=0.2, g2=-0.1)
            for library in (kr, galsim)
        ),
    }
    header = ["galaxy", "image", "with five derivatives", "over the image", "error"]
    print_table(
        "Derivatives",
        [*header, "GalSim's central differences", "their error", "speed-up"],
        [five_derivatives(name, *pair, seconds, clock) for name, pair in galaxies.items()],
    )
    header = ["kresample", "GalSim", "speed-up", "the results differ by"]
    print_table("A fit of seven parameters", header, [whole_fit(seconds, clock)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="briefly, in CPU time")
    timing = (0.3, time.thread_time) if parser.parse_args().quick else (2, time.perf_counter)
    galsim.set_omp_threads(1)
    compare(Path(os.environ.get("KRESAMPLE_DATA", "")), *timing)
