"""`kresample demo`: a galaxy goes from a space telescope to a sheared view from the ground."""

from __future__ import annotations

import argparse
import timeit
from pathlib import Path
from typing import Any

import numpy as np

from ... import Airy, Moffat, Stamp
from ..._arguments import Array
from .. import values
from ..output import atomic_output
from ..plot_style import png_figure, require_matplotlib, scientific, show_error, show_image
from ..unused_name import unused_name
from .spiral import spiral_galaxy

DEFAULT_FILE = Path("kresample-demo.png")
SPACE_SIZE, SPACE_SCALE = 320, 0.03  # Pixels, and arcseconds per pixel.
GROUND_SIZE, GROUND_SCALE = 48, 0.2
SEEING = 0.6
G1, G2 = 0.2, 0.1  # Far above cosmic shear, so that it can be seen.
ACCURACY, EXACT_ACCURACY = 1e-5, 1e-8
REPEATS = 10


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "demo",
        help="lens a made-up galaxy, and write a picture; needs no files",
        description="Make a spiral galaxy as a space telescope sees it, remove that PSF, shear\n"
        "it, and draw it as seen from the ground. Print the time and the error, and\n"
        "write a picture.",
        epilog="examples:\n  kresample demo\n  kresample demo --out galaxy.png --overwrite",
    )
    parser.add_argument(
        "--out",
        type=values.png_output,
        metavar="PNG",
        help=f"the picture to write (default: {DEFAULT_FILE}, numbered if that is taken)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the picture if it exists")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Time the resampling, compare it with the exact method, and write the picture."""
    require_matplotlib()
    path = args.out or (DEFAULT_FILE if args.overwrite else unused_name(DEFAULT_FILE))
    with atomic_output(path, args.overwrite) as draft:
        image, psf = observe_from_space()
        ground = observe_from_ground(image, psf)
        times = timeit.repeat(lambda: observe_from_ground(image, psf), number=1, repeat=REPEATS)
        # sinc interpolates a DFT exactly.
        exact = observe_from_ground(image, psf, "sinc", EXACT_ACCURACY)
        error = (ground - exact) / exact.max()
        _plot(draft, image, ground, error)
    print(
        f'Input:  a spiral galaxy from space, {SPACE_SIZE}x{SPACE_SIZE} pixels of {SPACE_SCALE}"\n'
        f'Output: deconvolved, sheared by ({G1}, {G2}), in {SEEING}" seeing, '
        f'{GROUND_SIZE}x{GROUND_SIZE} pixels of {GROUND_SCALE}"\n'
        f"Time:   {1e3 * min(times):.2f} ms from the arrays to the image (best of {REPEATS})\n"
        f"Error:  {np.abs(error).max():.1e} of the peak, against the exact method "
        f"({ACCURACY:.0e} was asked)\n"
        f"Wrote {path}"
    )
    return 0


def observe_from_space() -> tuple[Array, Array]:
    """A noisy image and its PSF, from a 2.4 m mirror at 800 nm."""
    optics = Airy(lam_over_diam=0.069, obscuration=0.33)  # 800 nm / 2.4 m, in arcseconds.
    psf = optics.draw(41, SPACE_SCALE, pixel=True, accuracy=1e-3)
    psf /= psf.sum()
    random = np.random.default_rng(2014)
    sky = Stamp(spiral_galaxy(SPACE_SIZE, random))
    image = sky.convolve(Stamp(psf)).draw(accuracy=1e-3)
    return image + random.normal(0, 1e-3 * image.max(), image.shape), psf


def observe_from_ground(
    image: Array, psf: Array, k_kernel: str = "auto", accuracy: float = ACCURACY
) -> Array:
    """Remove the space PSF, shear the galaxy, and draw it in ground-based seeing."""
    galaxy = Stamp(image, SPACE_SCALE, k_kernel=k_kernel)
    lensed = galaxy.deconvolve(Stamp(psf, SPACE_SCALE, k_kernel=k_kernel)).shear(G1, G2)
    seen = lensed.convolve(Moffat(beta=3.5, fwhm=SEEING))
    return seen.draw(GROUND_SIZE, GROUND_SCALE, pixel=True, accuracy=accuracy)


def _plot(path: Path, image: Array, ground: Array, error: Array) -> None:
    """Write three panels: the input, the output, and the output's error relative to its peak."""
    with png_figure(path, (12.8, 4.6)) as figure:
        left, middle, right = figure.subplots(1, 3)
        # Both images share one stretch in surface brightness, so that they can be compared.
        knee = 0.03 * image.max() / SPACE_SCALE**2  # The stretch is linear below this brightness.
        for axes, flux, scale in ((left, image, SPACE_SCALE), (middle, ground, GROUND_SCALE)):
            stretched = np.arcsinh(flux / scale**2 / knee)
            show_image(axes, stretched, scale, cmap="magma", vmin=0, vmax=3.8)
        left.set(title="Input: from space", xlabel=f'{SPACE_SCALE}" pixels')
        middle.set(
            title="Output: sheared, from the ground",
            xlabel=f'{GROUND_SCALE}" pixels, {SEEING}" seeing',
        )
        worst = np.abs(error).max()
        shown = show_error(right, 1e6 * error, GROUND_SCALE, 1e6 * worst)
        right.set(title="Error against the exact method")
        right.set(xlabel=f"at most {scientific(worst)} of the peak")
        figure.colorbar(shown, right.inset_axes((1.04, 0, 0.05, 1)), label="millionths of the peak")
