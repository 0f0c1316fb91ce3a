"""`kresample catalog`: every galaxy of a catalogue, into FITS cubes."""

from __future__ import annotations

import argparse
from typing import Any

from .. import values
from ..noise import add_noise_options
from ..options import add_deconvolution_options, add_grid_options, add_lensing_options
from ..sources import PSF_HELP, add_psf_options
from . import run

EXAMPLES = """\
examples:
  Sheared pairs of galaxies, seen from the ground:
    kresample catalog catalog.fits sheared --shear 0.02,0 --seed 7 --pairs \\
      --target moffat:beta=2.5,fwhm=0.7 --shape 48 --out-scale 0.2

  With white noise of a given variance, the galaxies' own included:
    kresample catalog catalog.fits noisy --whiten --total-variance 1e-3 \\
      --target moffat:beta=2.5,fwhm=0.7 --shape 48 --out-scale 0.2

To resume a run that was stopped, repeat its command without --overwrite.
To run on a Dask cluster, add --scheduler tcp://HOST:8786.

exit status: 0 if all is drawn, 3 if some galaxies failed, 1 or 2 for an error."""


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    """Add the `catalog` command and its options."""
    parser = subparsers.add_parser(
        "catalog",
        help="draw every galaxy of a real-galaxy catalogue",
        usage="%(prog)s CATALOG OUTPUT --target PSF --shape NY,NX --out-scale SCALE [options]",
        description="Remove each galaxy's PSF, rotate it at random, lens it, apply another PSF\n"
        "and draw it. The images go into FITS cubes, each with a table of what was applied.",
        epilog=f"{PSF_HELP}\n\n{EXAMPLES}",
    )
    parser.set_defaults(run=run.run)
    parser.add_argument(
        "catalog", metavar="CATALOG", type=values.name, help="in GalSim's COSMOS format"
    )
    parser.add_argument("output", metavar="OUTPUT", type=values.path, help="folder for the cubes")
    parser.add_argument(
        "--folder", type=values.path, help="where the catalogue's images are (default: beside it)"
    )
    add_deconvolution_options(parser.add_argument_group("removing each galaxy's PSF"))
    group = parser.add_argument_group("rotation")
    group.add_argument(
        "--seed",
        type=values.whole(0),
        help="of the angles and the noise (default: 0 for the angles, a new seed for the noise)",
    )
    group.add_argument("--no-rotation", action="store_true", help="keep each galaxy's own angle")
    group.add_argument(
        "--pairs",
        action="store_true",
        help="also draw each galaxy turned by 90 degrees, which cancels shape noise",
    )
    add_lensing_options(parser.add_argument_group("lensing, after the rotation and in this order"))
    add_psf_options(parser, "target", "PSF to apply", required=True)
    group = parser.add_argument_group("noise, from NOISE_VARIANCE and NOISE_FILENAME")
    add_noise_options(group)
    group.add_argument(
        "--noise-seed",
        type=values.whole(0),
        metavar="SEED",
        help="of the noise alone, in place of --seed; a cube's KRNSEED repeats that run's noise",
    )
    group = add_grid_options(parser, required=True)
    group.add_argument(
        "--scheduler", type=values.name, metavar="ADDRESS", help="draw on this Dask cluster"
    )
    group.add_argument(
        "--chunk-size",
        type=values.whole(1),
        metavar="N",
        help="galaxies in a cube (default: 500, or as many as fit in 64 MiB)",
    )
    group.add_argument(
        "--overwrite", action="store_true", help="delete the folder's cubes instead of resuming"
    )
    group.add_argument("--quiet", action="store_true", help="print only warnings and errors")
