"""Finds at the start what would otherwise be an error in every row of a run."""

from __future__ import annotations

import os
from collections.abc import Sized

import numpy as np

from ... import _core
from ..._files.remedies import warn
from ..._profile import Profile
from ..._sources import Gaussian, Stamp
from ..doubts import check_sampling, misses, scale_in_degrees
from .job import Job

_ROWS = 12  # Spread over the catalogue. The first that can be drawn ends the trial.


def trial_rows(catalog: Sized) -> list[int]:
    return sorted({row * (len(catalog) - 1) // (_ROWS - 1) for row in range(_ROWS) if len(catalog)})


def try_out(job: Job) -> None:
    _core.check_request(job.shape, job.scale, job.settings)
    job.observation.of(Gaussian(sigma=1), 0)
    for column in "GAL_FILENAME", "PSF_FILENAME":
        _require_a_file(job, column)
    if job.noise and "NOISE_VARIANCE" not in job.catalog._table.columns:
        raise ValueError("the options on noise need the column NOISE_VARIANCE in the catalogue")
    failure = None
    for row in trial_rows(job.catalog):
        try:
            stamp, psf = job.catalog.stamp(row), job.catalog.psf(row)
        except (OSError, ValueError):
            continue  # A fault of this row, which the run reports.
        if doubt := scale_in_degrees(
            job.shape, np.reshape(job.scale, (2, 2)), stamp, "catalogue's"
        ):
            raise ValueError(doubt)
        entry = job.draw(row)[0]
        if entry.ok:
            _warn_of_doubts(job, stamp, psf, entry.degrees)
            if job.noise:
                job.noise.check_pad(stamp, job.needed(stamp, row, job.noise))
            return
        failure = failure or entry.message
    if failure:
        raise ValueError(f"no galaxy that was tried can be drawn with these options: {failure}")


def _require_a_file(job: Job, column: str) -> None:
    names = job.catalog.columns[column]
    if not any(os.path.isfile(job.catalog._file(name)) for name in set(names)):
        raise FileNotFoundError(
            f"none of the files in {column} is there, such as "
            f"{job.catalog._file(names[0])}; pass --folder with the folder that holds them"
        )


def _warn_of_doubts(job: Job, stamp: Stamp, psf: Stamp, degrees: float) -> None:
    scale, observation = np.reshape(job.scale, (2, 2)), job.observation

    def seen(galaxy: Stamp) -> Profile:
        return observation.of(job.catalog._deconvolved(galaxy, psf), degrees)

    if misses(stamp, observation.lens(degrees), observation.shift, job.window()):
        warn("the output misses the first galaxy; check --shift and --out-center")
    elif not job.settings[0]:
        check_sampling(stamp, seen, scale)
