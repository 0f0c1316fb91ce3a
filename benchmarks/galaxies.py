"""Analytic galaxies that are cut off, or drawn with only the pixel, beside GalSim's defaults."""

from __future__ import annotations

import functools
from typing import Any

import galsim
import numpy as np
from arrays import spread
from measure import duration, print_table, take_turns

import kresample as kr


def sersic(lib: Any, i: int, n: float, radii: float | None = None) -> Any:
    cut = {} if radii is None else {"trunc": radii}
    galaxy = lib.Sersic(n=n, half_light_radius=1.0, **cut)
    return galaxy.dilate(spread(i, 0.3, 1, 2**0.5))


GALAXIES = {
    "an exponential": lambda lib, i: lib.Exponential(half_light_radius=spread(i, 0.3, 1, 2**0.5)),
    "a Spergel": lambda lib, i: lib.Spergel(nu=0.5, half_light_radius=spread(i, 0.3, 1, 2**0.5)),
    "a Sersic of n = 2": functools.partial(sersic, n=2.0),
    "the same, cut at 5 radii": functools.partial(sersic, n=2.0, radii=5.0),
    "the same, with its own n": lambda lib, i: sersic(lib, i, spread(i, 0.5, 3, 5**0.5), 5.0),
}


def times(make: Any, cut_psf: bool) -> list[float]:
    psf, their_psf = (lib.Moffat(beta=3.5, fwhm=0.8, trunc=2.4) for lib in (kr, galsim))

    def ours(i: int) -> Any:
        galaxy = make(kr, i).shear(g1=0.2, g2=0.1)
        seen = galaxy.convolve(psf) if cut_psf else galaxy
        return seen.draw(48, 0.2, pixel=True, dtype=np.float32, threads=1)

    def theirs(i: int) -> Any:
        galaxy = make(galsim, i).shear(g1=0.2, g2=0.1)
        seen = galsim.Convolve(galaxy, their_psf) if cut_psf else galaxy
        return seen.drawImage(nx=48, ny=48, scale=0.2)

    return take_turns([ours, theirs], 0.5)


def compare(only: str = "") -> None:
    rows = []
    for cut_psf, under in (False, "only the pixel"), (True, "a cut Moffat"):
        for name, make in GALAXIES.items():
            if only in (title := f"{under}: {name}"):
                ours, theirs = times(make, cut_psf)
                rows.append([title, duration(ours), duration(theirs), f"{theirs / ours:.0f}"])
    if rows:
        print_table("Cusps and edges, one call each", ["job", "ours", "GalSim", "ratio"], rows)


if __name__ == "__main__":
    galsim.set_omp_threads(1)
    compare()
