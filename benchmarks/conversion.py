"""`from_galsim(scene).draw(...)` in place of `scene.drawImage(...)`.

Each call has a new scene. The time that GalSim takes to build it is taken off both sides.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import galsim
import numpy as np
from jobs import seeing
from measure import duration, print_table, take_turns

import kresample as kr

SIZE, SCALE = 48, 0.2
Scene = Callable[[int], Any]


def scenes(folder: Path) -> dict[str, Scene]:
    def radius(i: int) -> float:
        return 0.3 + 0.5 * (0.618 * i % 1)

    def under(psf: Any, galaxy: Scene) -> Scene:
        return lambda i: galsim.Convolve(galaxy(i).shear(g1=0.2, g2=0.01 * (i % 20)), psf)

    def disc(i: int) -> Any:
        return galsim.Exponential(half_light_radius=radius(i))

    def both(i: int) -> Any:
        return disc(i) + galsim.DeVaucouleurs(half_light_radius=radius(i) / 2, flux=0.4)

    def knotty(i: int) -> Any:
        return both(i) + galsim.RandomKnots(10, radius(i), flux=0.2, rng=galsim.BaseDeviate(1 + i))

    def inclined(i: int) -> Any:
        return galsim.InclinedExponential(i * galsim.radians, half_light_radius=radius(i))

    catalog = galsim.RealGalaxyCatalog("AEGIS_F814w_catalog.fits", dir=str(folder), preload=True)
    real = functools.cache(lambda i: galsim.RealGalaxy(catalog, index=i))
    optics = galsim.OpticalPSF(lam=700, diam=4, obscuration=0.38, defocus=0.3, coma1=0.2)
    moffat, kolmogorov = seeing(), galsim.Kolmogorov(fwhm=0.7)
    return {
        "a star": under(moffat, lambda _: galsim.Gaussian(fwhm=1e-4)),
        "a disc": under(moffat, disc),
        "a Sersic of n = 2.5": under(moffat, lambda i: galsim.Sersic(2.5, radius(i))),
        "a cut Sersic, under a cut Moffat": under(
            galsim.Moffat(3.5, fwhm=0.7, trunc=2.4),
            lambda i: galsim.Sersic(2, 1, trunc=5).dilate(radius(i)),
        ),
        "bulge and disc": under(moffat, both),
        "bulge, disc and ten knots": under(moffat, knotty),
        "an inclined disc": under(moffat, inclined),
        "a disc, under von Kármán": under(galsim.VonKarman(700, r0=0.15), disc),
        "a disc, under seeing and optics": under(galsim.Convolve(kolmogorov, optics), disc),
        "a `RealGalaxy` that is kept": under(moffat, lambda i: real(i % 5)),
        "a new `RealGalaxy`": under(moffat, lambda i: real.__wrapped__(i % 5)),
    }


def compare(folder: Path, seconds: float) -> None:
    def ours(scene: Any) -> Any:
        return kr.from_galsim(scene).draw(SIZE, SCALE, pixel=True, dtype=np.float32, threads=1)

    def theirs(scene: Any) -> Any:
        return scene.drawImage(nx=SIZE, ny=SIZE, scale=SCALE).array

    rows = []
    for name, scene in scenes(folder).items():
        calls = [lambda i, f=f, scene=scene: f(scene(i)) for f in (ours, theirs)]
        mine, other, built = take_turns([*calls, scene], seconds)
        mine, other = mine - built, other - built
        gap = np.abs(calls[0](1) - calls[1](1)).max() / calls[1](1).max()
        times = [duration(time) for time in (built, mine, other)]
        rows.append([name, *times, f"{other / mine:.1f}×", f"{gap:.0e}"])
    header = ["scene", "building it", "kresample", "GalSim", "speed-up", "difference"]
    print_table("Converted scenes", header, rows)


if __name__ == "__main__":
    galsim.set_omp_threads(1)
    compare(Path(os.environ["KRESAMPLE_DATA"]), 1)
