"""`kresample draw`: one FITS image in, one out."""

from __future__ import annotations

import argparse
import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, ShapeLike
from .._extras import optional_import
from .._files.fits_file import FitsFile
from .._files.stamps import find_image
from .._plan import AccuracyWarning
from .._profile import Profile
from . import headers, values
from .messages import report
from .options import Observation, add_grid_options, add_lensing_options, integrates_pixel
from .output import atomic_output, check_output
from .plot_style import require_matplotlib
from .preview import save_preview
from .sources import PSF_HELP, Source, add_file_options, add_psf_options

EXAMPLES = """\
examples:
  A Hubble galaxy, sheared and seen from the ground:
    kresample draw galaxy.fits ground.fits --scale 0.03 --psf hst_psf.fits \\
      --rotate 30 --shear 0.03,-0.02 --target moffat:beta=2.5,fwhm=0.7 \\
      --shape 48 --out-scale 0.2 --png ground.png

  The same galaxy under a PSFEx model:
    kresample draw galaxy.fits decam.fits --scale 0.03 --psf hst_psf.fits \\
      --target chip.psf --target-at 1195.6,1276.6 --target-scale 0.263 \\
      --shape 48 --out-scale 0.263

  A rotation by the paper's recipe:
    kresample draw galaxy.fits turned.fits --scale 0.03 --rotate 30 \\
      --k-kernel quintic --pad 6"""


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    parser = subparsers.add_parser(
        "draw",
        help="resample one FITS image",
        usage="%(prog)s INPUT OUTPUT [options]",
        description="Remove an image's PSF, rotate and lens it, apply another PSF and redraw it.\n"
        "Every step is optional.",
        epilog=f"{PSF_HELP}\n\n{EXAMPLES}",
    )
    parser.set_defaults(run=run)
    parser.add_argument("input", metavar="INPUT", type=values.name, help="FITS image")
    parser.add_argument(
        "output", metavar="OUTPUT", type=values.fits_output, help="FITS image to write"
    )
    group = parser.add_argument_group("input")
    add_file_options(group, "")
    group.add_argument(
        "--center",
        type=values.pair,
        metavar="X,Y",
        help="0-based pixel position of the origin (default: the middle)",
    )
    group = add_psf_options(parser, "psf", "PSF to remove; --scale serves if it has no scale")
    group.add_argument(
        "--psf-on-input-grid",
        action="store_true",
        help="the PSF has the input's pixel scale and orientation, whatever its header says",
    )
    group.add_argument(
        "--floor", type=values.real, default=1e-6, help="softens the division (default: 1e-6)"
    )
    group.add_argument(
        "--band-limit",
        type=values.real_or_none,
        default=1.0,
        metavar="CYCLES",
        help="per pixel; 'none' to match PSFs on one grid (default: 1)",
    )
    group = parser.add_argument_group("transformations, in this order")
    group.add_argument(
        "--rotate", type=values.real, default=0.0, metavar="DEGREES", help="from +x toward +y"
    )
    add_lensing_options(group)
    add_psf_options(parser, "target", "PSF to apply")
    group = add_grid_options(parser, required=False)
    group.add_argument(
        "--png", type=values.png_output, metavar="FILE", help="also picture input and output"
    )
    group.add_argument("--overwrite", action="store_true", help="replace existing files")
    group = parser.add_argument_group("kernels: nearest, linear, cubic, quintic, lanczosN or sinc")
    group.add_argument(
        "--x-kernel", default="quintic", metavar="NAME", help="between pixels (default: quintic)"
    )
    group.add_argument(
        "--k-kernel",
        default="auto",
        metavar="NAME",
        help="between DFT samples (default: auto, which meets --accuracy)",
    )
    group.add_argument("--pad", type=values.real, help="zero padding (default: 4 with a kernel)")
    group.add_argument(
        "--fft-size", type=values.shape, metavar="NY,NX", help="or N; fixes the output's period"
    )


def run(args: argparse.Namespace) -> int:
    image = Source.of_image(args)
    psf, target = Source.of_psf(args, "psf"), Source.of_psf(args, "target")
    _check_outputs(args, [image.path, psf.path, target.path])
    kernels = {"x_kernel": args.x_kernel, "k_kernel": args.k_kernel, "pad": args.pad}
    file = FitsFile(args.input)
    hdu = find_image(file, args.hdu)
    stamp = image.stamp(file, hdu, center=args.center, **kernels)
    if args.psf_on_input_grid:
        if psf.path is None or psf.scale is not None:
            raise ValueError("--psf-on-input-grid needs --psf FILE, and no --psf-scale")
        psf = dataclasses.replace(psf, scale=np.asarray(stamp.scale).tolist())
    galaxy: Profile = stamp
    if (removed := psf.psf(args.scale, **kernels)) is not None:
        galaxy = stamp.deconvolve(removed, floor=args.floor, band_limit=args.band_limit)
    observation = Observation(args.shear, args.magnify, args.shift, target.psf(**kernels))
    scale = stamp.scale if args.out_scale is None else args.out_scale
    result, notes = _draw(
        observation.of(galaxy, args.rotate), args.shape or stamp.array.shape, scale, args
    )
    # With --scale, x and y are no longer west and north.
    sky = headers.sky_position(file, hdu, stamp) if args.scale is None else None
    header = headers.make_header(
        [
            *headers.wcs_cards(result.shape, scale, args.out_center, sky),
            *headers.shared_cards(args),
            *headers.draw_cards(args, psf),
            *(("HISTORY", note, "") for note in notes),
        ]
    )
    with atomic_output(args.output, args.overwrite) as draft:
        optional_import("astropy.io.fits", "cli").PrimaryHDU(result, header).writeto(draft)
        if args.png:
            with atomic_output(args.png, args.overwrite) as picture:
                save_preview(picture, stamp.array, result)
    return 0


def _draw(
    profile: Profile, shape: ShapeLike, scale: ArrayLike, args: argparse.Namespace
) -> tuple[Array, list[str]]:
    """The image, and the warnings that were printed about it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        image = profile.draw(
            shape,
            scale,
            pixel=integrates_pixel(args),
            center=args.out_center,
            accuracy=args.accuracy,
            fft_size=args.fft_size,
            threads=args.threads,
        )
    notes = [f"warning: {warning.message}" for warning in caught]
    for note in notes:
        report(note)
    return image, notes


def _check_outputs(args: argparse.Namespace, inputs: list[Path | None]) -> None:
    if args.png:
        require_matplotlib()
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, [args.output, args.png]):
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is named twice; give each output a file of its own")
        taken.add(os.path.realpath(path))
        check_output(path, args.overwrite)
