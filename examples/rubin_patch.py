"""Draws a patch of sky like one of Rubin's, beside GalSim's usual loop and their difference.

    pip install galsim matplotlib
    python examples/rubin_patch.py patch.png

GalSim cuts each object off at a box, so the difference shows the wings that it leaves out.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Any

import galsim
import numpy as np
from matplotlib.colors import AsinhNorm
from matplotlib.figure import Figure

import kresample as kr

SIDE, SCALE, SKY_NOISE = 600, 0.2, 2.0
BETA, FWHM = 2.5, 0.8
MARGIN = 100  # Objects this far outside are drawn too.

rng = np.random.default_rng(3)
GALAXIES, STARS = 1700, 12
x, y = rng.uniform(-MARGIN, SIDE + MARGIN, (2, GALAXIES + STARS))
flux, star_flux = 100 / rng.uniform(1e-3, 1, GALAXIES), np.geomspace(1e3, 1e8, STARS)
radius = rng.lognormal(np.log(0.35), 0.5, GALAXIES) * (flux / 200) ** 0.2
share = rng.uniform(0.1, 0.6, GALAXIES)  # Of the light that is in the bulge.
q, angle = rng.uniform(0.3, 1, GALAXIES), rng.uniform(0, 180, GALAXIES)


def with_kresample() -> Any:
    discs = kr.Exponential(half_light_radius=radius, flux=flux * (1 - share))
    bulges = kr.DeVaucouleurs(half_light_radius=0.7 * radius, flux=flux * share)
    galaxies = (discs + bulges).shear(q=q, degrees=angle)
    seen = kr.stack([*galaxies, *kr.Point(flux=star_flux)]).convolve(
        kr.Moffat(beta=BETA, fwhm=FWHM)
    )
    options = {"pixel": True, "dtype": np.float32, "tolerance": 0.01 * SKY_NOISE}
    return kr.draw_field(seen, x, y, SIDE, SCALE, threads=1, **options)


def with_galsim() -> Any:
    objects = [
        (
            galsim.Exponential(half_light_radius=radius[i], flux=flux[i] * (1 - share[i]))
            + galsim.DeVaucouleurs(half_light_radius=0.7 * radius[i], flux=flux[i] * share[i])
        ).shear(q=q[i], beta=angle[i] * galsim.degrees)
        for i in range(GALAXIES)
    ] + [galsim.DeltaFunction(flux=each) for each in star_flux]
    psf, image = galsim.Moffat(beta=BETA, fwhm=FWHM), galsim.ImageF(SIDE, SIDE, xmin=0, ymin=0)
    for each, *at in zip(objects, x, y, strict=True):
        stamp = galsim.Convolve(each, psf).drawImage(center=galsim.PositionD(*at), scale=SCALE)
        overlap = stamp.bounds & image.bounds
        if overlap.isDefined():
            image[overlap] += stamp[overlap]
    return image.array


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, help="the PNG file to write")
    path = parser.parse_args().picture
    if path.exists():
        parser.error(f"{path} exists; remove it or name another file")
    images = {}
    for name, draw in ("kresample", with_kresample), ("GalSim", with_galsim):
        start = time.perf_counter()
        images[name] = draw()
        print(f"{name}: {time.perf_counter() - start:.2f} s, {images[name].sum():.6g} counts")
    images["kresample less GalSim"] = images["kresample"] - images["GalSim"]

    figure = Figure((13, 4.3), layout="constrained")
    panels, stretch = figure.subplots(1, 3), AsinhNorm(0.05, vmin=0, vmax=300)
    for axes, (name, image) in zip(panels, images.items(), strict=True):
        shown = axes.imshow(image / SKY_NOISE, origin="lower", cmap="magma", norm=stretch)
        axes.set(title=name, xticks=[], yticks=[])
    ticks = [0, 0.1, 1, 10, 100]
    figure.colorbar(shown, ax=panels, label="in units of the sky's noise", ticks=ticks, format="%g")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main()
