"""The options that `draw` and `catalog` share."""

from __future__ import annotations

import argparse
import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .._arguments import Array
from .._profile import Profile, core_profile
from . import values


def add_deconvolution_options(group: argparse._ArgumentGroup) -> None:
    """Add --fade and --floor, which regularize the removal of a PSF."""
    group.add_argument(
        "--fade",
        type=values.real,
        default=0.0,
        help="ends the division where the PSF's transform falls to this part of its flux; "
        "1e-3 calms a noisy PSF (default: 0)",
    )
    group.add_argument(
        "--floor",
        type=values.real,
        default=1e-6,
        help="keeps the division finite; a high one biases shear, so use --fade (default: 1e-6)",
    )


class TransformAction(argparse.Action):
    """Stores the value of --rotate, --shear or --magnify, and sets `args.transforms` to True."""

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, __: str | None = None) -> None:
        setattr(args, self.dest, value)
        args.transforms = True


def add_lensing_options(group: argparse._ArgumentGroup) -> None:
    """Add --shear, --magnify and --shift."""
    group.set_defaults(transforms=False)
    group.add_argument(
        "--shear",
        action=TransformAction,
        type=values.pair,
        default=(0.0, 0.0),
        metavar="G1,G2",
        help="reduced shear",
    )
    group.add_argument(
        "--magnify",
        action=TransformAction,
        type=values.real,
        default=1.0,
        metavar="MU",
        help="factor by which area and flux grow",
    )
    group.add_argument(
        "--shift", type=values.offset, default=(0.0, 0.0), metavar="DX,DY", help="in arcseconds"
    )


def add_grid_options(parser: argparse.ArgumentParser, required: bool) -> argparse._ArgumentGroup:
    """Add the group of options on the output grid. `required` applies to its shape and scale."""
    default = "" if required else " (default: the input's)"
    group = parser.add_argument_group("output")
    group.add_argument(
        "--shape", type=values.shape, required=required, metavar="NY,NX", help=f"or N{default}"
    )
    group.add_argument(
        "--out-scale",
        type=values.scale,
        required=required,
        metavar="SCALE",
        help=f"pixel size in arcseconds, or Jacobian XX,XY,YX,YY{default}",
    )
    group.add_argument(
        "--out-center",
        type=values.pair,
        metavar="X,Y",
        help="0-based pixel position of the origin (default: the middle)",
    )
    group.add_argument(
        "--pixel",
        action=argparse.BooleanOptionalAction,
        help="integrate over each pixel; by default only if there is a formula, and no image that "
        "holds the pixel already",
    )
    group.add_argument(
        "--accuracy",
        type=values.real,
        default=1e-5,
        help="largest error over the peak pixel, from 1e-10 to 1e-2 (default: 1e-5)",
    )
    group.add_argument(
        "--threads", type=values.whole(1), metavar="N", help="(default: one for each core)"
    )
    return group


def integrates_pixel(args: argparse.Namespace, seen: Profile, scale: ArrayLike) -> bool:
    """Whether to integrate the profile `seen` over each output pixel, or only to sample it.

    --pixel or --no-pixel decides. Without either, the rule is that of `Profile.draw`: integrate if
    there is an analytic factor, and no image that already includes the pixel response.
    """
    if args.pixel is not None:
        return bool(args.pixel)
    try:
        return core_profile(seen, "the galaxy").is_integrated(arguments.scale(scale))
    except TypeError:  # The core's error for a case that the rule cannot decide.
        raise ValueError(
            "an image is finer than half an output pixel, so it may or may not include that pixel "
            "already; pass --pixel to integrate over each output pixel, or --no-pixel to sample"
        ) from None


@dataclasses.dataclass(frozen=True)
class Observation:
    """The lensing, the target PSF and the shift that are applied to a galaxy."""

    shear: tuple[float, float]
    magnification: float
    shift: tuple[float, float]
    target: Profile | None
    transforms: bool
    """Whether --rotate, --shear or --magnify was given, even with a value that changes nothing."""

    def apply(self, galaxy: Profile, degrees: float) -> Profile:
        """The galaxy rotated by `degrees`, sheared, magnified, convolved and then shifted."""
        # Untransformed stamps may be convolved pixel by pixel, which gives a slightly different
        # image. Even a zero shear rules that out, so the image is continuous in shear.
        if degrees or self.transforms:
            galaxy = galaxy.rotate(degrees=degrees).shear(*self.shear).magnify(self.magnification)
        seen = galaxy if self.target is None else galaxy.convolve(self.target)
        return seen.shift(*self.shift)

    def lens_matrix(self, degrees: float) -> Array:
        """The 2x2 matrix of the rotation, shear and magnification that `apply` performs."""
        g1, g2 = self.shear
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        stretch = math.sqrt(self.magnification / (1 - g1**2 - g2**2))
        shear = stretch * np.array([[1 + g1, g2], [g2, 1 - g1]])
        return np.asarray(shear @ [[cos, -sin], [sin, cos]])
