"""Times get_all_metacal, ngmix's against ours, with all the Python around the images.

It needs ngmix, from conda-forge. Both run on one thread, with their defaults and `fixnoise`.
"""

from __future__ import annotations

import statistics
import time
from typing import Any

import galsim
import ngmix
import numpy as np

import kresample.ngmix

SCALE, NOISE = 0.263, 0.01
PSF = galsim.Moffat(beta=2.5, fwhm=0.9).shear(g1=0.02, g2=-0.01)
GALAXY = galsim.Convolve(galsim.Exponential(half_light_radius=0.5, flux=6), PSF)


def observation(profile: Any, side: int, noise: float, psf: Any = None) -> Any:
    image = profile.drawImage(nx=side, ny=side, scale=SCALE, dtype=float).array
    image += np.random.RandomState(0).normal(scale=noise, size=image.shape)
    jacobian = ngmix.DiagonalJacobian(row=(side - 1) / 2, col=(side - 1) / 2, scale=SCALE)
    return ngmix.Observation(image, np.full(image.shape, NOISE**-2), jacobian=jacobian, psf=psf)


def row(side: int, psf_side: int, target: str) -> str:
    obs = observation(GALAXY, side, NOISE, observation(PSF, psf_side, 0))
    calls = [
        lambda rng: ngmix.metacal.get_all_metacal(obs, target, rng=rng),
        lambda rng: kresample.ngmix.get_all_metacal(obs, target, rng=rng, threads=1),
    ]
    theirs, ours = (call(np.random.RandomState(1)) for call in calls)
    difference = max(np.std(ours[name].image - theirs[name].image) for name in theirs)
    noise = np.std(theirs["noshear"].image[:10])

    # They take turns, to see the same machine.
    rng, times = np.random.RandomState(2), ([], [])
    for _ in range(7):
        for call, taken in zip(calls, times, strict=True):
            end = time.perf_counter() + 0.1
            while (start := time.perf_counter()) < end:
                call(rng)
                taken.append(time.perf_counter() - start)
    slow, fast = (1e3 * statistics.median(taken) for taken in times)
    return (
        f"| {side}², PSF {psf_side}² | {target} | {slow:.3g} ms | {fast:.3g} ms "
        f"| {slow / fast:.0f} | {difference / noise:.2%} |"
    )


if __name__ == "__main__":
    print(
        f"| Image | Target | ngmix {ngmix.__version__} | kresample | Ratio | Difference / noise |"
    )
    print("|---|---|---|---|---|---|")
    targets = ["gauss", "fitgauss", "dilate"]
    if hasattr(ngmix.metacal, "MetacalAzGaussPSF"):
        targets.insert(1, "azgauss")
    for sides in (48, 25), (48, 48), (250, 33):
        for name in targets:
            print(row(*sides, name), flush=True)
