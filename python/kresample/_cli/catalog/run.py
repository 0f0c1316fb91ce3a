"""A catalogue run from start to end: resume, draw, write, report.

The rows are split into chunks, and each chunk's images go into one FITS cube. The target is the PSF
that is applied, from --target.
"""

from __future__ import annotations

import argparse
import contextlib
import hashlib
import json
import math
import sys
from typing import Any

import numpy as np

from ... import _arguments as arguments
from ..._extras import optional_import
from ..._files.catalog import Catalog, read_catalog
from ..._pickles import RELEASED_KINDS
from ..._profile import Profile, core_profile
from ..._sources import Point
from .. import headers
from ..messages import report
from ..noise import NoiseOptions
from ..options import Observation, integrates_pixel
from ..output_wcs import Cards, wcs_cards
from ..sources import Psf, Source
from .cluster import check_cluster, draw_on_cluster
from .cubes import Note, read_notes, write_cube
from .folder import claim_folder, cube_path, stored_setting
from .job import Job
from .threads import draw_on_threads
from .trial import check_job, trial_rows

BAD_ROWS_STATUS = 3
"""The exit status if some galaxies could not be drawn."""
_CUBE_GALAXIES, _CUBE_PIXELS = 500, 1 << 23  # A cube's default limits; 2^23 doubles are 64 MiB.
_MAX_PRINTED_WARNINGS = 10
# Keys in the stored settings. Changing their text would stop old runs from resuming.
_NOISE_SEED = "--seed of the noise"
_TARGET_BAND = "the measured band of --target"


def run(args: argparse.Namespace) -> int:
    """Draw every chunk that has no cube yet, and return the exit status."""
    tqdm = optional_import("tqdm", "cli").tqdm
    if args.scheduler is not None:
        optional_import("distributed", "dask")
    job = _make_job(args)
    if args.scheduler is not None and args.overwrite:
        check_cluster(args.scheduler)  # Before the old cubes are deleted.
    count = len(job.catalog)
    # With --pairs, each galaxy has two images.
    galaxies_that_fit = _CUBE_PIXELS // (math.prod(job.shape) * (1 + job.pairs))
    size = args.chunk_size or max(1, min(_CUBE_GALAXIES, galaxies_that_fit))
    chunks = dict(enumerate(range(count)[at : at + size] for at in range(0, count, size)))
    settings = _settings(args, job, size)
    run_id = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
    cards = _cards(args, job, run_id)
    tally = _Tally()
    with claim_folder(args.output, settings, args.overwrite), contextlib.ExitStack() as stack:
        finished = [number for number in chunks if cube_path(args.output, number).exists()]
        todo = {number: chunks[number] for number in sorted(chunks.keys() - finished)}
        if finished:
            report(f"resuming: {len(finished)} of {len(chunks)} cubes are finished")
        for number in finished:
            tally.add(read_notes(cube_path(args.output, number), run_id))
        done = count - sum(map(len, todo.values()))
        hidden = args.quiet or not todo
        # A log file gets a line of progress now and then, rather than ten a second.
        pause = 0.1 if sys.stderr.isatty() else 30
        bar = stack.enter_context(
            tqdm(total=count, initial=done, unit="galaxy", disable=hidden, mininterval=pause)
        )
        if args.scheduler is None or not todo:
            drawn = draw_on_threads(job, todo, bar.update, args.threads)
        else:
            drawn = draw_on_cluster(job, todo, bar.update, args.scheduler)
        for number, planes in stack.enter_context(contextlib.closing(drawn)):
            path = cube_path(args.output, number)
            write_cube(path, job, planes, cards)
            if notes := read_notes(path, run_id):
                with tqdm.external_write_mode(file=sys.stderr):
                    tally.add(notes)
    if tally.warned > _MAX_PRINTED_WARNINGS:
        report(f"warning: {tally.warned} galaxies have warnings; see the MESSAGE column")
    if tally.failed:
        report(
            f"error: {tally.failed} of {count} galaxies failed, and their planes are NaN; "
            "to try them again, delete their cubes and repeat the command without --overwrite"
        )
    if not args.quiet:
        print(f"{count - tally.failed} of {count} galaxies are drawn in {args.output}")
    return BAD_ROWS_STATUS if tally.failed else 0


class _Tally:
    """Counts galaxies with errors and warnings, and prints every error and the first warnings."""

    def __init__(self) -> None:
        self.failed = self.warned = 0

    def add(self, notes: list[Note]) -> None:
        for note in notes:
            self.warned += note.ok
            self.failed += not note.ok
            if not note.ok or self.warned <= _MAX_PRINTED_WARNINGS:
                report(f"{'warning' if note.ok else 'error'}: {note.text}")


def _make_job(args: argparse.Namespace) -> Job:
    """Read the catalogue and the target, and check that a galaxy can be drawn."""
    if args.scheduler is not None and args.threads is not None:
        raise ValueError("--threads applies only without --scheduler; Dask's workers set their own")
    # --floor and --fade regularize the division by each galaxy's own PSF.
    catalog = read_catalog(args.catalog, folder=args.folder, floor=args.floor, fade=args.fade)
    psf = _read_target(args)
    target = psf and psf.profile
    observation = Observation(args.shear, args.magnify, args.shift, target, args.transforms)
    pixel = _choose_pixel(args, catalog, observation)
    job = Job(
        catalog,
        observation,
        None if args.no_rotation else args.seed or 0,
        args.pairs,
        arguments.shape(args.shape, "--shape"),
        arguments.scale(args.out_scale),
        arguments.settings(pixel, args.out_center, args.accuracy, fft_size=None, most_threads=1),
        NoiseOptions.from_args(args, target, _noise_seed(args)),
    )
    if not job.catalog:
        raise ValueError(f"{args.catalog} has no rows")
    check_job(job)
    return job


def _resumed_setting(args: argparse.Namespace, name: str) -> Any:
    """A setting of the run that is being resumed, or None for a new run."""
    return None if args.overwrite else stored_setting(args.output, name)


def _choose_pixel(args: argparse.Namespace, catalog: Catalog, observation: Observation) -> bool:
    """Whether the whole run integrates over output pixels.

    --pixel or --no-pixel decides, or else the run that is being resumed, or else the rule of
    `Profile.draw` for the first of `trial_rows`, a sample of the catalogue, that can be read. If
    none can, a point source stands in.
    """
    if args.pixel is None and (stored := _resumed_setting(args, "--pixel")) is not None:
        return bool(stored)
    for row in trial_rows(catalog):
        try:
            galaxy = catalog[row]
        except (OSError, ValueError):
            continue  # Only this row is bad, and the run will report it.
        return integrates_pixel(args, observation.apply(galaxy, degrees=0), args.out_scale)
    return integrates_pixel(args, observation.apply(Point(), degrees=0), args.out_scale)


def _limits_target_band(args: argparse.Namespace) -> bool:
    """Whether the transform of a target image is cut off at its measured band limit.

    It is, unless the run was begun by version 0.1.0, which kept the whole transform.
    """
    return (
        # A new run has no stored target, and only later versions store _TARGET_BAND.
        _resumed_setting(args, "--target") is None
        or _resumed_setting(args, _TARGET_BAND) is not None
    )


def _noise_seed(args: argparse.Namespace) -> int | None:
    """The seed that was given, or else the seed of the run that is resumed, or else None."""
    seeds = args.noise_seed, args.seed, _resumed_setting(args, _NOISE_SEED)
    return next((seed for seed in seeds if isinstance(seed, int)), None)


def _read_target(args: argparse.Namespace) -> Psf | None:
    """The target PSF. A resumed run gets the target with the Jacobian that it began with."""
    source = Source.for_psf(args, "target")
    # For `Stamp`, a cutoff of None is measured from the samples, and infinity means no cutoff.
    cutoff = None if _limits_target_band(args) else math.inf
    stored = _resumed_setting(args, "--target")
    try:
        target = source.psf(cutoff=cutoff)
    except ValueError:
        if stored and (original := _original_target(source, cutoff, stored)):
            return original
        raise
    # GalSim's default scale of 1 is plausible only if the output is in pixel units too.
    if target and target.has_default_scale and args.out_scale != 1:
        source.warn_of_default_scale()
    if target and stored and stored != _psf_digest(target.profile):
        return _original_target(source, cutoff, stored) or target
    return target


def _original_target(source: Source, cutoff: float | None, digest: str) -> Psf | None:
    """The target with the Jacobian at CRPIX, if that has the digest that a resumed run stored.

    A new run takes the Jacobian at the target stamp's centre. A run that an earlier release began
    may have taken it at CRPIX, and must keep it so that its cubes match.
    """
    target = source.at_reference_point().psf(cutoff=cutoff)
    if not target or digest != _psf_digest(target.profile):
        return None
    report(
        f"warning: this run began with the Jacobian at the reference point of {source.name}, and "
        "keeps it; a new run takes that at the stamp"
    )
    return target


def _settings(args: argparse.Namespace, job: Job, chunk_size: int) -> dict[str, Any]:
    """Every setting that affects the cubes, to be stored and compared when the run is resumed.

    The catalogue and the target are identified by digests of their contents, so their files may
    move.
    """
    # (name, value, default) for settings that old runs did not store. Each is stored only if it
    # differs from its default, so that the settings of those runs still match.
    optional = [
        ("--floor", args.floor, 1e-6),
        ("--fade", args.fade, 0),
        ("the unit of PIXEL_SCALE", job.catalog._table.scale_unit, 1),
        # The shape to pad to, or True for the default shape.
        ("--pad-noise", job.noise and (job.noise.pad or True), None),
        ("--whiten", args.whiten, False),
        ("--symmetrize", args.symmetrize, False),
        ("--total-variance", args.total_variance, None),
        (_NOISE_SEED, job.noise and job.noise.seed, None),
        (
            _TARGET_BAND,
            bool(Source.for_psf(args, "target").path) and _limits_target_band(args),
            False,
        ),
    ]
    return {
        "the catalogue": job.catalog._table.digest,
        "--target": job.observation.target and _psf_digest(job.observation.target),
        "--shear": args.shear,
        "--magnify": args.magnify,
        "--shift": args.shift,
        "--seed": job.seed,
        "--pairs": job.pairs,
        "--shape": job.shape,
        "--out-scale": args.out_scale,
        "--out-center": args.out_center,
        "--pixel": job.pixel,
        "--accuracy": args.accuracy,
        "--chunk-size": chunk_size,
        **{name: value for name, value, default in optional if value != default},
    }


def _psf_digest(psf: Profile) -> str:
    """The SHA-256 of a PSF's parameters, or of its samples and grid. Runs store this value."""
    # A target is one untransformed source of unit flux: a stamp, or (name, size, parameters).
    _, _, _, factors = core_profile(psf, "--target").state()  # (flux, amplitude, shift, factors)
    source: Any = factors[0][0]  # The only factor, whose first entry is its source.
    if not isinstance(source, tuple):
        samples = np.asarray(source.array, ">f8")
        geometry = repr((samples.shape, source.scale, source.center, source.x_kernel.name))
        return hashlib.sha256(geometry.encode() + samples.tobytes()).hexdigest()
    name, size, parameters = source
    if name in RELEASED_KINDS:  # Stored digests give these a number and one parameter.
        source = RELEASED_KINDS.index(name), size, parameters[0]
    return hashlib.sha256(repr(source).encode()).hexdigest()


def _cards(args: argparse.Namespace, job: Job, run_id: str) -> Cards:
    """The header of every cube of the run."""
    return [
        *wcs_cards(job.shape, args.out_scale, args.out_center),
        ("CD3_3", 1.0, "the third axis counts images"),
        *headers.shared_cards(args, Source.for_psf(args, "target"), bool(job.pixel)),
        *headers.deconvolution_cards(args),
        *(job.noise.cards() if job.noise else []),
        ("KRCAT", str(args.catalog), ""),
        ("KRSEED", job.seed, "seed of the rotations"),
        ("KRPAIRS", job.pairs, "each galaxy is also turned by 90 degrees"),
        ("KRRUN", run_id, "digest of the settings"),
    ]
