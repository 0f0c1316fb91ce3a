"""Galaxies that each have their own spectrum, under an atmosphere with refraction."""

from __future__ import annotations

from typing import Any

import galsim
import numpy as np
from measure import duration, print_table, take_turns

import kresample as kr

SIZE, SCALE, COUNT = 48, 0.2, 2000
FWHM, BASE_WAVE, ZENITH = 0.7, 500, 30  # Arcseconds, nm and degrees.


def compare(seconds: float) -> None:
    band = galsim.Bandpass("LSST_g.dat", "nm").truncate(relative_throughput=1e-3)
    old, young = (
        galsim.SED(f"CWW_{kind}_ext.sed", "A", "flambda").withFlux(1, band) for kind in ("E", "Im")
    )
    rng = np.random.default_rng(0)
    share, radius, g1, g2 = rng.uniform([0, 0.3, -0.3, -0.3], [1, 0.8, 0.3, 0.3], (COUNT, 4)).T
    # Both sides start from one table, with the throughput in it. GalSim's time grows with its
    # length, so it is as short as a user would make it: an entry for each 2 nm.
    wave = np.linspace(
        band.blue_limit, band.red_limit, round(band.red_limit - band.blue_limit) // 2
    )
    spectra = (np.outer(share, old(wave)) + np.outer(1 - share, young(wave))) * band(wave)
    band = galsim.Bandpass(galsim.LookupTable(wave[[0, -1]], [1, 1], "linear"), "nm")
    angles = {"zenith_angle": ZENITH * galsim.degrees, "parallactic_angle": 0 * galsim.degrees}
    air = galsim.ChromaticAtmosphere(galsim.Kolmogorov(fwhm=FWHM), BASE_WAVE, **angles)

    def array(_: int, count: int = 8, dtype: Any = np.float32, accuracy: float = 1e-5) -> Any:
        waves, weights = kr.chromatic.quadrature(wave, spectra, count)
        rise = kr.chromatic.refraction([*waves, BASE_WAVE], degrees=ZENITH)
        psfs = kr.Kolmogorov(fwhm=FWHM * (waves / BASE_WAVE) ** -0.2).shift(0, rise[:-1] - rise[-1])
        seen = kr.Exponential(half_light_radius=radius).shear(g1, g2).convolve(weights @ psfs)
        return seen.draw(SIZE, SCALE, pixel=True, dtype=dtype, accuracy=accuracy, threads=1)

    def scene(i: int) -> Any:
        i %= COUNT
        sed = galsim.SED(galsim.LookupTable(wave, spectra[i], "linear"), "nm", "fphotons")
        disc = galsim.Exponential(half_light_radius=radius[i]).shear(g1=g1[i], g2=g2[i])
        return galsim.Convolve(disc * sed, air)

    def converted(i: int) -> Any:
        profile = kr.from_galsim(scene(i), bandpass=band)
        return profile.draw(SIZE, SCALE, pixel=True, dtype=np.float32, threads=1)

    # GalSim keeps its last ten PSFs, so no spectrum may come twice.
    fresh = iter(range(10**9))

    def theirs(i: int) -> Any:
        return scene(i).drawImage(band, nx=SIZE, ny=SIZE, scale=SCALE).array

    times = take_turns([array, converted, lambda _: theirs(next(fresh))], seconds)
    times[0] /= COUNT
    exact = array(0, 20, np.float64, 1e-7)[0]
    errors = [np.abs(x - exact).max() / exact.max() for x in (array(0)[0], converted(0), theirs(0))]
    names = "an array, with `chromatic.quadrature`", "`from_galsim`, one at a time", "GalSim"
    rows = [
        [name, duration(time), f"{error:.0e}", f"{times[2] / time:.0f}×"]
        for name, time, error in zip(names, times, errors, strict=True)
    ]
    print_table("Colour", ["for each galaxy", "time", "error", "speed-up"], rows)


if __name__ == "__main__":
    galsim.set_omp_threads(1)
    compare(5)
