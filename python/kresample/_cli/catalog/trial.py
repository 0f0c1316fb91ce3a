"""Checks before a run starts, so that a mistake gives one error and not one for every row."""

from __future__ import annotations

import os
from collections.abc import Sized

import numpy as np

from ... import _core
from ..._files.remedies import warn
from ..._profile import Profile
from ..._sources import Gaussian, Stamp
from ..sanity_checks import diagnose_scale_in_degrees, output_misses_stamp, warn_if_undersampled
from .job import Job

_TRIAL_ROWS = 12


def trial_rows(catalog: Sized) -> list[int]:
    """Up to 12 rows that are spread evenly over the catalogue."""
    return sorted(
        {
            row * (len(catalog) - 1) // (_TRIAL_ROWS - 1)
            for row in range(_TRIAL_ROWS)
            if len(catalog)
        }
    )


def check_job(job: Job) -> None:
    """Check the options, then draw trial rows until one succeeds.

    It is an error if some can be read, but none of those can be drawn.
    """
    _core.check_request(job.shape, job.scale, job.settings)
    # Lens any galaxy, with a rotation of 0 degrees.
    job.observation.apply(Gaussian(sigma=1), 0)  # Raises if the shear or magnification is invalid.
    for column in "GAL_FILENAME", "PSF_FILENAME":
        _require_a_file(job, column)
    if job.noise and "NOISE_VARIANCE" not in job.catalog._table.columns:
        raise ValueError("the options on noise need the column NOISE_VARIANCE in the catalogue")
    failure = None
    for row in trial_rows(job.catalog):
        try:
            stamp, psf = job.catalog.stamp(row), job.catalog.psf(row)
        except (OSError, ValueError):
            continue  # Only this row is bad, and the run will report it.
        if message := diagnose_scale_in_degrees(
            job.shape, np.reshape(job.scale, (2, 2)), stamp, "catalogue's"
        ):
            raise ValueError(message)
        plane = job.draw(row)[0]  # The row's first image; with --pairs there are two.
        if plane.ok:
            _warn_of_output_grid(job, stamp, psf, plane.degrees)
            if job.noise:
                job.noise.warn_if_pad_is_small(stamp, job.padded_shape(stamp, row, job.noise))
            return
        failure = failure or plane.message
    if failure:
        raise ValueError(f"no galaxy that was tried can be drawn with these options: {failure}")


def _require_a_file(job: Job, column: str) -> None:
    """Raise an error if none of the files that this column names exists."""
    names = job.catalog.columns[column]
    if not any(os.path.isfile(job.catalog._file(name)) for name in set(names)):
        raise FileNotFoundError(
            f"none of the files in {column} is there, such as "
            f"{job.catalog._file(names[0])}; pass --folder with the folder that holds them"
        )


def _warn_of_output_grid(job: Job, stamp: Stamp, psf: Stamp, degrees: float) -> None:
    """Warn if the output misses this galaxy, or undersamples it."""
    scale, observation = np.reshape(job.scale, (2, 2)), job.observation

    def observe(galaxy: Stamp) -> Profile:
        return observation.apply(job.catalog._deconvolved(galaxy, psf), degrees)

    if output_misses_stamp(
        stamp, observation.lens_matrix(degrees), observation.shift, job.window()
    ):
        warn("the output misses the first galaxy; check --shift and --out-center")
    elif not job.settings[0]:  # settings[0] is `pixel`: False samples at the pixels' centres.
        warn_if_undersampled(stamp, observe, scale)
