"""Recovers a shear with metadetect, first with ngmix's metacalibration and then with kresample's.

    conda install -c conda-forge metadetect
    python examples/metadetect_shear.py

Each field is drawn twice, with opposite shears and the same noise, which cancels most of the
noise in the multiplicative bias m. The additive bias c is that of g1.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import ngmix
import numpy as np
from metadetect.metadetect import do_metadetect

import kresample as kr
import kresample.ngmix

SHEAR, STEP = 0.02, 0.01
SIDE, PSF_SIDE, SCALE = 250, 33, 0.263
ACCURACY = 1e-7  # Of the fields: far below the faintest noise that is added to them.
PSF = kr.Moffat(beta=2.5, fwhm=0.9).shear(g1=0.02)
GALAXY = kr.Exponential(half_light_radius=0.5)
CONFIG = {
    "model": "wmom",
    "weight": {"fwhm": 1.2},
    "meds": {
        "min_box_size": 32,
        "max_box_size": 32,
        "box_type": "iso_radius",
        "rad_min": 4,
        "rad_fac": 2,
        "box_padding": 2,
    },
}


def observation(image: Any, sigma: float, **planes: Any) -> Any:
    middle = (len(image) - 1) / 2
    jacobian = ngmix.DiagonalJacobian(row=middle, col=middle, scale=SCALE)
    return ngmix.Observation(image, np.full(image.shape, sigma**-2), jacobian=jacobian, **planes)


def field(seed: int, g1: float, signal_to_noise: float) -> Any:
    """Five by five galaxies, each a little off its place on the grid."""
    rng = np.random.RandomState(seed)
    places = 11 * (np.indices((5, 5)).reshape(2, -1).T - 2) + rng.uniform(-1, 1, (25, 2))
    seen = GALAXY.shift(*places.T).shear(g1=g1).convolve(PSF)  # The shear moves them too.
    middle = (SIDE - 1) / 2
    image = kr.draw_field(seen, middle, middle, SIDE, SCALE, pixel=True, accuracy=ACCURACY)
    one = GALAXY.convolve(PSF).draw(scale=SCALE, pixel=True)
    sigma = float(np.linalg.norm(one)) / signal_to_noise
    sky, noise = rng.normal(scale=sigma, size=(2, SIDE, SIDE))
    star = PSF.draw(PSF_SIDE, SCALE, pixel=True, accuracy=ACCURACY)
    flags = np.zeros((SIDE, SIDE), np.int32)
    planes = {"noise": noise, "bmask": flags, "ormask": flags, "psf": observation(star, 1e-6)}
    return ngmix.observation.get_mb_obs(observation(image + sky, sigma, **planes))


def shape_and_response(catalogs: dict[str, Any]) -> tuple[float, float]:
    def mean_e1(name: str) -> float:
        found = catalogs[name]
        good = (found["wmom_flags"] == 0) & (found["wmom_s2n"] > 10) & (found["wmom_T_ratio"] > 1.2)
        return float(found["wmom_g"][good, 0].mean())

    return mean_e1("noshear"), (mean_e1("1p") - mean_e1("1m")) / (2 * STEP)


def biases(pairs: Any) -> Any:
    """m and c, from an array indexed [pair, sign of the shear, shape or response]."""
    (plus, minus), response = pairs[..., 0].mean(0), pairs[..., 1].mean()
    return np.array([(plus - minus) / (2 * response * SHEAR) - 1, (plus + minus) / (2 * response)])


def measure(fields: list[Any], **metacal: Any) -> tuple[Any, Any, float]:
    """m and c, their errors, and the seconds that a field takes."""
    config = CONFIG | {"metacal": {"step": STEP, "use_noise_image": True, **metacal}}
    do_metadetect(config, fields[0].copy(), np.random.RandomState(0))  # Lets Numba compile.
    copies, start = [each.copy() for each in fields], time.perf_counter()
    catalogs = [
        do_metadetect(config, each, np.random.RandomState(i // 2)) for i, each in enumerate(copies)
    ]
    seconds = (time.perf_counter() - start) / len(fields)
    pairs = np.reshape([shape_and_response(each) for each in catalogs], (-1, 2, 2))
    jackknife = [biases(np.delete(pairs, i, 0)) for i in range(len(pairs))]
    errors = np.std(jackknife, axis=0) * np.sqrt(len(pairs) - 1)
    return biases(pairs), errors, seconds


def run(label: str, fields: list[Any], **metacal: Any) -> None:
    values, errors, seconds = measure(fields, **metacal)
    m, c = (f"{1e4 * x:.2f} ± {1e4 * e:.2f}" for x, e in zip(values, errors, strict=True))
    print(f"| {label:18} | {m:>13} | {c:>13} | {seconds:13.3f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pairs", type=int, default=20, help="of fields, at least 2 (default: 20)")
    parser.add_argument("--snr", type=float, default=1e5, help="of one galaxy (default: 1e5)")
    parser.add_argument("--psf", default="fitgauss", help="the target (default: fitgauss)")
    arguments = parser.parse_args()
    if arguments.pairs < 2:
        parser.error("the errors need at least 2 pairs")
    fields = [
        field(seed, g1, arguments.snr) for seed in range(arguments.pairs) for g1 in (SHEAR, -SHEAR)
    ]
    print("| Metacalibration    |      m / 1e-4 |      c / 1e-4 | Time of a field |")
    print("|---|---|---|---|")
    run("ngmix", fields, psf=arguments.psf)

    ngmix.metacal.get_all_metacal = kresample.ngmix.get_all_metacal  # The one line.

    run("kresample, turn", fields, psf=arguments.psf)
    run("kresample, minimal", fields, psf=arguments.psf, correction="minimal")


if __name__ == "__main__":
    main()
