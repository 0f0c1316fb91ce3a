"""`kresample draw`: one FITS image in, one out.

--psf is the PSF that is removed, and the target (--target) is the PSF that is applied. A `Source`
is a file or formula with its options. `Cards` are FITS cards, as (keyword, value, comment).
"""

from __future__ import annotations

import argparse
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import Array
from .._drawing.plan import AccuracyWarning
from .._files.libraries import astropy
from .._files.remedies import warn
from .._kernel import core_k_kernel, core_kernel
from .._noise import Noise, noise_in_file
from .._profile import Profile
from .._sources import Stamp
from . import headers, sanity_checks, values
from .geometry import as_matrix, is_same_grid, output_corners, pixel_area
from .messages import report
from .noise import NoiseOptions, add_noise_options
from .options import (
    Observation,
    TransformAction,
    add_deconvolution_options,
    add_grid_options,
    add_lensing_options,
    integrates_pixel,
)
from .output import atomic_output, check_output, write_fits
from .output_wcs import Cards, sky_origin, wcs_cards
from .photometry import Photometry
from .plot_style import require_matplotlib
from .preview import save_preview
from .sources import PSF_HELP, Source, add_file_options, add_psf_options, size_keyword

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

  A cutout of a survey image, turned so that north is up:
    kresample draw 'survey.fits[SCI]' cutout.fits --sky 150.001,2.002 --size 64 \\
      --fill interpolate --out-scale 0.2

  A rotation by the paper's recipe:
    kresample draw galaxy.fits turned.fits --scale 0.03 --rotate 30 \\
      --k-kernel quintic --pad 6"""


def add_parser(subparsers: argparse._SubParsersAction[Any]) -> None:
    """Add the `draw` command and its options."""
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
    add_file_options(parser.add_argument_group("input"), "")  # No prefix: --hdu, --scale, ...
    group = _add_psf_options(parser, "psf", "PSF to remove; --scale serves if it has no scale")
    add_deconvolution_options(group)
    group.add_argument(
        "--band-limit",
        type=values.real_or_none,
        default=1.0,
        metavar="CYCLES",
        help="per pixel, or 'none' (default: 1)",
    )
    group = parser.add_argument_group("transformations, in this order")
    group.add_argument(
        "--rotate",
        action=TransformAction,
        type=values.angle,
        default=0.0,
        metavar="DEGREES",
        help="from +x toward +y",
    )
    add_lensing_options(group)
    _add_psf_options(parser, "target", "PSF to apply")
    group = parser.add_argument_group("noise")
    group.add_argument(
        "--noise-variance",
        type=values.real,
        metavar="V",
        help="that the input's pixels hold; the output's goes into KRVAR",
    )
    group.add_argument(
        "--noise-correlation",
        type=values.path,
        metavar="FILE",
        help="FITS image of its correlation, with zero lag in the middle (default: white)",
    )
    add_noise_options(group)
    group.add_argument(
        "--seed",
        type=values.whole(0),
        help="of new noise (default: a new seed for each run, which goes into KRNSEED)",
    )
    group = add_grid_options(parser, required=False)
    group.add_argument(
        "--png", type=values.png_output, metavar="FILE", help="also picture input and output"
    )
    group.add_argument("--overwrite", action="store_true", help="replace existing files")
    group = parser.add_argument_group("kernels: nearest, linear, cubic, quintic, lanczosN or sinc")
    group.add_argument(
        "--x-kernel",
        type=str.strip,
        default="quintic",
        metavar="NAME",
        help="between pixels (default: quintic)",
    )
    group.add_argument(
        "--k-kernel",
        type=str.strip,
        default="auto",
        metavar="NAME",
        help="between DFT samples (default: auto, which meets --accuracy)",
    )
    group.add_argument("--pad", type=values.real, help="zero padding (default: 4 with a kernel)")
    group.add_argument(
        "--fft-size", type=values.shape, metavar="NY,NX", help="or N; fixes the output's period"
    )


def _add_psf_options(
    parser: argparse.ArgumentParser, name: str, purpose: str
) -> argparse._ArgumentGroup:
    """Add the options of --psf or --target, with --NAME-on-input-grid, which only `draw` has."""
    group = add_psf_options(parser, name, purpose)
    group.add_argument(
        f"--{name}-on-input-grid",
        action="store_true",
        help=f"its pixels lie as the input's do, and are as large unless --{name}-scale is given",
    )
    return group


def run(args: argparse.Namespace) -> int:
    """Draw the image and write it. Warnings are printed, and also kept in HISTORY cards."""
    paths = [
        Source.for_input(args).path,
        *(Source.for_psf(args, n).path for n in ("psf", "target")),
    ]
    _check_outputs(args, [*paths, args.noise_correlation])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        drawing = _Drawing(args)
        result, cards = drawing.draw()
    notes = list(dict.fromkeys(f"warning: {warning.message}" for warning in caught))
    for note in notes:
        report(note)
    header = headers.make_header([*cards, *(("HISTORY", note, "") for note in notes)])
    with atomic_output(args.output, args.overwrite) as draft:
        write_fits(astropy("io.fits").PrimaryHDU(result, header), draft)
        if args.png:
            with atomic_output(args.png, args.overwrite) as picture:
                save_preview(picture, drawing.stamp.array, result)
    return 0


class _Drawing:
    """One run of `kresample draw`. The constructor reads the input and both PSFs."""

    def __init__(self, args: argparse.Namespace) -> None:
        self._args = args
        kernels = {"x_kernel": args.x_kernel, "k_kernel": args.k_kernel, "pad": args.pad}
        core_kernel(args.x_kernel, "--x-kernel")  # Checked now, so that no file gets the blame.
        core_k_kernel(args.k_kernel, "--k-kernel")
        self._noise = _noise(args)
        self.stamp, self._cutout = Source.for_input(args).image(noise=self._noise, **kernels)
        self._psf_source = Source.for_psf(args, "psf").on_grid(self.stamp.scale)
        self._target_source = Source.for_psf(args, "target").on_grid(self.stamp.scale)
        # --scale is the fallback for a PSF that has no scale of its own.
        self._psf = self._psf_source.psf(args.scale, **kernels)
        self._target = self._target_source.psf(**kernels)
        target = self._target and self._target.profile
        self._observation = Observation(
            args.shear, args.magnify, args.shift, target, args.transforms
        )
        self._shape = args.shape or self.stamp.array.shape
        self._scale = self.stamp.scale if args.out_scale is None else args.out_scale

        self._pixel = integrates_pixel(args, self._observed(self.stamp), self._scale)
        self._window = output_corners(self._shape, self._scale, args.out_center)
        self._noise_options = NoiseOptions.from_args(args, target, args.seed)
        if args.noise_variance is None and (self._noise_options or args.noise_correlation):
            raise ValueError("the options on noise need the input's; pass --noise-variance")

    def draw(self) -> tuple[Array, Cards]:
        """The output image in the input's unit, and the cards of its header."""
        args = self._args
        profile = self._observed(self._padded_stamp())
        image = profile.draw(
            self._shape,
            self._scale,
            pixel=self._pixel,
            center=args.out_center,
            accuracy=args.accuracy,
            fft_size=args.fft_size,
            threads=args.threads,
        )
        self._warn_of_scales()
        self._warn_of_window()
        area = pixel_area(self._scale) / pixel_area(self.stamp.scale)
        # The last argument says that the PSF is unchanged.
        photometry = Photometry(self._cutout.image, area, not (self._psf or self._target))
        image *= photometry.factor
        noise_cards: Cards = []
        if args.noise_variance is not None:
            image, noise_cards = self._with_noise(image, profile, photometry.factor)
        sky = sky_origin(self._cutout, self.stamp.scale)
        if (
            sky
            and sanity_checks.is_rotated(sky.rotation)
            and self._target
            and self._target.oriented_by_wcs
        ):
            warn(
                f"{args.target} is oriented by its WCS, and the input by --scale, which points "
                "another way; leave --scale out, or pass --target-on-input-grid"
            )
        return image, [
            *wcs_cards(self._shape, self._scale, args.out_center, sky),
            *photometry.cards,
            *headers.shared_cards(args, self._target_source, self._pixel),
            *headers.draw_cards(args, self._psf_source),
            *noise_cards,
        ]

    def _padded_stamp(self) -> Stamp:
        """The input stamp, padded with noise if an option on noise asks for that."""
        if not (options := self._noise_options):
            return self.stamp
        needed = options.needed_shape(
            self.stamp, self._observation, [self._args.rotate], self._window
        )
        options.warn_if_pad_is_small(self.stamp, needed)
        return options.padded(self.stamp, needed)

    def _with_noise(self, image: Array, profile: Profile, factor: float) -> tuple[Array, Cards]:
        """The image with any requested noise added, and the cards that describe its noise.

        `image` is the drawing of `profile`, multiplied by `factor` to put it in the input's unit.
        """
        args, scale = self._args, as_matrix(self._scale)
        # If the two grids have the same Jacobian, `Profile.noise` assumes that the samples of an
        # unshifted stamp fall on the output's pixels. So shift by their true offset.
        # `sample` is the Jacobian of the lensed input pixels, and _window[0] is the outer corner of
        # the output's pixel (0, 0).
        sample = self._observation.lens_matrix(args.rotate) @ as_matrix(self.stamp.scale)
        first_pixel = self._window[0] + scale @ (0.5, 0.5)
        offset = -sample @ self.stamp.center - first_pixel
        noise = (profile * factor).shift(*offset).noise(self._scale, pixel=self._pixel)
        variance, cards = noise.variance, []
        if variance and not (self._target or is_same_grid(sample, scale)):
            warn(
                "without --target the noise varies from pixel to pixel, with the place of each "
                "between the input's; its variance is given as the mean over all such places"
            )
        if self._noise_options:
            image, variance = self._noise_options.add_noise(image, noise)
            cards = self._noise_options.cards()
        return image, [*cards, ("KRVAR", variance, "variance of the noise in a pixel")]

    def _observed(self, stamp: Stamp) -> Profile:
        """The stamp with --psf removed, then rotated, lensed, convolved and shifted."""
        args = self._args
        galaxy: Profile = stamp
        if self._psf:
            galaxy = stamp.deconvolve(
                self._psf.profile, floor=args.floor, band_limit=args.band_limit, fade=args.fade
            )
        return self._observation.apply(galaxy, args.rotate)

    def _warn_of_scales(self) -> None:
        """Warn of a pixel scale that is only GalSim's default, or a PSF that may be misaligned."""
        args, grid = self._args, self.stamp.scale
        # Both grids have a scale of 1.
        in_pixels = np.array_equal(grid, 1) and args.out_scale in (None, 1)
        for source, psf in (self._psf_source, self._psf), (self._target_source, self._target):
            if psf and psf.has_default_scale and not in_pixels:
                source.warn_of_default_scale()
            # With --out-scale, the target belongs to the output's grid and not to the input's.
            shares_input_grid = source is self._psf_source or args.out_scale is None
            if (
                psf
                and psf.assumed_north_up
                and shares_input_grid
                and sanity_checks.is_rotated(grid)
            ):
                warn(
                    f"{source.name} is taken to have north up and east left, which the input has "
                    f"not; pass {source.prefix}on-input-grid if its pixels lie as the input's do"
                )
        has_default_scale = (
            args.scale is None and size_keyword(self._cutout) == "GS_SCALE" and grid == 1
        )
        formulas = [s for s in (self._psf_source, self._target_source) if s.name and not s.path]
        if has_default_scale and (formulas or not in_pixels):
            Source.for_input(args).warn_of_default_scale()

    def _warn_of_window(self) -> None:
        """Warn if the output grid is implausibly small, misses the input, or undersamples it."""
        args = self._args
        if message := sanity_checks.diagnose_scale_in_degrees(
            self._shape, self._scale, self.stamp, "input's"
        ):
            warn(message)
        elif sanity_checks.output_misses_stamp(
            self.stamp, self._observation.lens_matrix(args.rotate), args.shift, self._window
        ):
            advice = "check --shift and --out-center"
            if args.center is not None:
                advice = "--center is in pixels, and --sky takes a position on the sky"
            warn(f"the output misses the input; {advice}")
        elif not self._pixel:
            sanity_checks.warn_if_undersampled(self.stamp, self._observed, self._scale)


def _noise(args: argparse.Namespace) -> Noise | None:
    """The input's noise, from --noise-variance and --noise-correlation, or None if unknown."""
    if args.noise_variance is None:
        return None
    if args.noise_correlation is None:
        return Noise(args.noise_variance)
    return noise_in_file(args.noise_variance, args.noise_correlation)


def _check_outputs(args: argparse.Namespace, inputs: list[Path | None]) -> None:
    """Fail before any work is done if an output cannot be written, or would replace an input."""
    if args.png:
        require_matplotlib()
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, [args.output, args.png]):
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is named twice; give each output a file of its own")
        taken.add(os.path.realpath(path))
        check_output(path, args.overwrite)
