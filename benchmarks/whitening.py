"""A real galaxy, padded with noise and whitened, beside GalSim's RealGalaxy."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import galsim
import numpy as np
from astropy.io import fits
from jobs import seeing
from measure import Call, duration, print_table, take_turns

import kresample as kr

CATALOG = "AEGIS_F814w_catalog.fits"
SIZE, SCALE = 48, 0.2
# In pixels of the galaxy. The noise then covers the whole output, at any angle.
PADDED = math.ceil(SIZE * SCALE * math.sqrt(2) / 0.03)


def _ours(folder: Path, index: int) -> Call:
    """A call gives the image before and after whitening."""
    catalog = kr.read_catalog(folder / CATALOG)
    image, psf = catalog.stamp(index).array, catalog.psf(index).array
    scale, variance, name = (
        catalog.columns[column][index]
        for column in ("PIXEL_SCALE", "NOISE_VARIANCE", "NOISE_FILENAME")
    )
    correlation = fits.getdata(folder / name)
    rng = np.random.default_rng(index)

    def call(i: int) -> tuple[Any, Any]:
        stamp = kr.Stamp(image, scale, noise=kr.Noise(variance, correlation))
        galaxy = stamp.pad_with_noise(PADDED, rng).deconvolve(kr.Stamp(psf, scale))
        target = kr.Moffat(beta=2.5, fwhm=0.7).shear(g1=0.02, g2=-0.01)
        seen = galaxy.rotate(degrees=30 + i).shear(g1=0.03, g2=-0.02).convolve(target)
        drawn = seen.draw(SIZE, SCALE, pixel=True, threads=1)
        return drawn, seen.noise(SCALE, pixel=True).whiten(drawn, rng)[0]

    return call


def _galsim(folder: Path, index: int) -> Call:
    """Likewise. The catalogue keeps its files in memory, so neither side reads any."""
    catalog = galsim.RealGalaxyCatalog(CATALOG, dir=str(folder), preload=True)
    rng = galsim.BaseDeviate(1 + index)

    def call(i: int) -> tuple[Any, Any]:
        side = PADDED * catalog.pixel_scale[index]
        galaxy = galsim.RealGalaxy(catalog, index=index, rng=rng, noise_pad_size=side)
        lensed = galaxy.rotate((30 + i) * galsim.degrees).shear(g1=0.03, g2=-0.02)
        seen = galsim.Convolve(lensed, seeing(), galsim.Pixel(SCALE))
        image = seen.drawImage(nx=SIZE, ny=SIZE, scale=SCALE, method="no_pixel", dtype=float)
        drawn = image.array.copy()
        # `seen.noise` is for pixels of the galaxy's area. As it is, it would hardly whiten these.
        (seen.noise * (SCALE / catalog.pixel_scale[index]) ** 4).whitenImage(image)
        return drawn, image.array

    return call


def _variance_added(call: Call) -> float:
    """Measured in the pixels, to 0.5%."""
    return float(np.mean([np.square(np.subtract(*call(i))) for i in range(35)]))


def compare(folder: Path, seconds: float = 2) -> None:
    rows = []
    for index in range(len(kr.read_catalog(folder / CATALOG))):
        calls = _ours(folder, index), _galsim(folder, index)
        ours, theirs = take_turns(calls, seconds)
        rows.append(
            [
                f"real galaxy {index}, padded with noise and whitened",
                duration(ours),
                duration(theirs),
                f"{theirs / ours:.1f}×",
                *(f"{_variance_added(call):.3g}" for call in calls),
            ]
        )
    header = ["job", "kresample", "GalSim", "speed-up", "variance added", "by GalSim"]
    print_table(f"Noise: padded to {PADDED} pixels a side, drawn on {SIZE}", header, rows)
