"""The main job of space surveys: an HST galaxy under an optical PSF that is given as an image.

Both sides draw float32, which is GalSim's default.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import galsim
import numpy as np
from jobs import Job, Target, hst_job, image_of

import kresample as kr

LAM_OVER_DIAM = 0.125  # Arcseconds: Euclid's mirror at 725 nm.
PIXEL = 0.1
STEP = 0.02  # Between the PSF's samples.


def optics() -> Any:
    return galsim.OpticalPSF(
        lam_over_diam=LAM_OVER_DIAM,
        obscuration=0.33,
        nstruts=3,
        defocus=0.05,
        astig1=0.04,
        coma2=-0.04,
        trefoil1=0.03,
        spher=0.02,
    )


@functools.cache
def optical_image(size: int) -> Any:
    return image_of(optics(), size, STEP, "no_pixel")


def stamp_target(size: int, cutoff: float | None) -> Target:
    options = {} if cutoff is None else {"cutoff": cutoff}
    ours = functools.cache(lambda: kr.Stamp(optical_image(size), STEP, **options))
    theirs = functools.cache(lambda tuning: tuning.image(optical_image(size), STEP))
    return Target(lambda _: ours(), lambda tuning, _: theirs(tuning), 48, PIXEL, is_stamp=True)


def converted_target() -> Target:
    ours = functools.cache(lambda: kr.from_galsim(optics()))
    # With other GSParams than the scene's, GalSim would work the PSF out anew in each call.
    theirs = functools.cache(lambda tuning: optics().withGSParams(tuning.params))
    return Target(lambda _: ours(), lambda tuning, _: theirs(tuning), 48, PIXEL, is_stamp=True)


def all_jobs(folder: Path) -> Iterator[Job]:
    catalog = kr.read_catalog(folder / "AEGIS_F814w_catalog.fits")
    galaxies = [
        (catalog.stamp(i).array.copy(), catalog.psf(i).array.copy()) for i in range(len(catalog))
    ]
    for size in 256, 768:
        for note, cutoff in ("as it is", None), ("with cutoff", 1 / LAM_OVER_DIAM):
            target = stamp_target(size, cutoff)
            for i, galaxy in enumerate(galaxies):
                yield hst_job(
                    f"optical PSF {size}² {note}, galaxy {i}", *galaxy, target, dtype=np.float32
                )
    target = converted_target()
    for i, galaxy in enumerate(galaxies):
        yield hst_job(f"optical PSF from_galsim, galaxy {i}", *galaxy, target, dtype=np.float32)
