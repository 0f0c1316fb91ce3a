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


def add_division_options(group: argparse._ArgumentGroup) -> None:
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


class Transforms(argparse.Action):
    """Stores the value of an option that transforms the galaxy, and notes that one was typed."""

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, __: str | None = None) -> None:
        setattr(args, self.dest, value)
        args.transforms = True


def add_lensing_options(group: argparse._ArgumentGroup) -> None:
    group.set_defaults(transforms=False)
    group.add_argument(
        "--shear",
        action=Transforms,
        type=values.pair,
        default=(0.0, 0.0),
        metavar="G1,G2",
        help="reduced shear",
    )
    group.add_argument(
        "--magnify",
        action=Transforms,
        type=values.real,
        default=1.0,
        metavar="MU",
        help="factor by which area and flux grow",
    )
    group.add_argument(
        "--shift", type=values.offset, default=(0.0, 0.0), metavar="DX,DY", help="in arcseconds"
    )


def add_grid_options(parser: argparse.ArgumentParser, required: bool) -> argparse._ArgumentGroup:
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
    """Whether the profile is integrated over pixels of this scale, as `draw` would decide it."""
    if args.pixel is not None:
        return bool(args.pixel)
    try:
        return core_profile(seen, "the galaxy").is_integrated(arguments.scale(scale))
    except TypeError:
        raise ValueError(
            "an image is finer than half an output pixel, so it may or may not include that pixel "
            "already; pass --pixel to integrate over each output pixel, or --no-pixel to sample"
        ) from None


@dataclasses.dataclass(frozen=True)
class Observation:
    """What happens to a galaxy on its way to the detector."""

    shear: tuple[float, float]
    magnification: float
    shift: tuple[float, float]
    target: Profile | None
    transforms: bool  # Whether an option asks for that, if only by nothing.

    def of(self, galaxy: Profile, degrees: float) -> Profile:
        # Any transformation before the target, even by nothing, rules out a discrete convolution.
        if degrees or self.transforms:
            galaxy = galaxy.rotate(degrees=degrees).shear(*self.shear).magnify(self.magnification)
        seen = galaxy if self.target is None else galaxy.convolve(self.target)
        return seen.shift(*self.shift)

    def lens(self, degrees: float) -> Array:
        """The matrix by which `of` moves points, before the shift."""
        g1, g2 = self.shear
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        stretch = math.sqrt(self.magnification / (1 - g1**2 - g2**2))
        shear = stretch * np.array([[1 + g1, g2], [g2, 1 - g1]])
        return np.asarray(shear @ [[cos, -sin], [sin, cos]])
