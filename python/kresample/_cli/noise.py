"""The options on noise that `draw` and `catalog` share, and what they do to an image."""

from __future__ import annotations

import argparse
import dataclasses
import math
import secrets
from collections.abc import Iterable

import numpy as np

from .. import _core
from .._arguments import Array, Matrix, Shape
from .._files.remedies import warn
from .._noise import Noise, loaded, wrap_noise
from .._profile import Profile, core_profile
from .._sources import Stamp
from . import values
from .geometry import in_stamp
from .options import Observation
from .sky_place import Cards

_KERNEL_REACH = 8  # Input pixels, for the real-space kernel and for removing the PSF.
_SEED_BITS = 53  # A program that reads the header's seed as a double still gets every digit.


def add_noise_options(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--pad-noise",
        nargs="?",
        const="auto",
        type=lambda text: text if text == "auto" else values.shape(text),
        metavar="NY,NX",
        help="surround the input with noise of its own kind, up to this size (default: enough to "
        "fill the output); the next three options imply it",
    )
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--whiten", action="store_true", help="add the least noise that makes the output's white"
    )
    choice.add_argument(
        "--symmetrize",
        action="store_true",
        help="add the least that makes it alike under a quarter turn",
    )
    group.add_argument(
        "--total-variance",
        type=values.positive,
        metavar="V",
        help="then add white noise, up to this variance in an output pixel",
    )


@dataclasses.dataclass(frozen=True)
class Treatment:
    """What is done about the noise. The seed and a key, such as a row, fix every deviate."""

    seed: int
    pad: Shape | None
    """None for enough to fill the output."""
    whiten: bool
    symmetrize: bool
    total: float | None
    reach: float
    """The distance on the sky from which the target brings noise in."""

    @classmethod
    def asked(
        cls, args: argparse.Namespace, target: Profile | None, seed: int | None
    ) -> Treatment | None:
        """With no `seed`, the system's entropy gives one, so that two runs are independent."""
        if not (args.pad_noise or args.whiten or args.symmetrize or args.total_variance):
            return None
        pad = args.pad_noise if isinstance(args.pad_noise, tuple) else None
        reach = 0.0 if target is None else _reach(target)
        seed = secrets.randbits(_SEED_BITS) if seed is None else seed
        return cls(seed, pad, args.whiten, args.symmetrize, args.total_variance, reach)

    def needed(
        self, stamp: Stamp, observation: Observation, angles: Iterable[float], window: Array
    ) -> Shape:
        """The shape of a stamp whose noise fills a window with these corners, at every angle."""
        shape = np.array(stamp.array.shape)
        middle, half = (shape[::-1, None] - 1) / 2, np.zeros(2)
        steps = self.reach * np.array([(0, 0), (1, 0), (0, 1)])
        for lens in map(observation.lens, angles):
            corners = in_stamp(stamp, lens, observation.shift, window)
            origin, *axes = in_stamp(stamp, lens, (0, 0), steps).T
            margin = np.hypot(*(axes - origin)) + _KERNEL_REACH
            half = np.maximum(half, abs(corners - middle).max(axis=1) + margin)
        ny, nx = shape + 2 * np.ceil(np.maximum(half[::-1] - shape / 2, 0))
        return int(ny), int(nx)

    def check_pad(self, stamp: Stamp, needed: Shape) -> None:
        if self.pad and (np.maximum(self.pad, stamp.array.shape) < needed).any():
            warn(
                "with this --pad-noise, the output's edges have less noise than its variance says; "
                f"give it no size, or {needed[0]},{needed[1]}"
            )

    def padded(self, stamp: Stamp, needed: Shape, key: int = 0) -> Stamp:
        shape = np.maximum(self.pad or needed, stamp.array.shape).tolist()
        return stamp.pad_with_noise(shape, self._rng(key, 0))

    def finished(
        self, image: Array, noise: Noise, key: int = 0, plane: int = 0
    ) -> tuple[Array, float]:
        """The image that holds this noise with more added, and the variance of all of it."""
        variance = noise.variance
        if self.whiten or self.symmetrize:
            treat = noise.whiten if self.whiten else noise.symmetrize
            image, variance = treat(image, self._rng(key, 1, plane))
        if self.total is None:
            return image, variance
        if variance > self.total:
            raise ValueError(
                f"the variance is {variance:.4g} already, which is above --total-variance "
                f"{self.total:g}; ask for more"
            )
        rest = Noise(self.total - variance).draw(image.shape, self._rng(key, 2, plane))
        return image + rest, self.total

    def cards(self) -> Cards:
        return [
            ("KRNSEED", self.seed, "seed of the noise"),
            ("KRNPAD", self.pad or "auto", "padded with noise to this shape"),
            ("KRWHITEN", self.whiten or None, "the noise was made white"),
            ("KRSYMM", self.symmetrize or None, "the noise was made symmetric"),
            ("KRTOTVAR", self.total, "variance asked for"),
        ]

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def inherited(profile: Profile, scale: Matrix, pixel: bool | None) -> tuple[Noise, list[str]]:
    """`Profile.noise`, but it returns its warnings, which threads could not tell apart."""
    noise, messages = _core.inherited_noise(core_profile(profile, "a galaxy"), scale, pixel, loaded)
    return wrap_noise(noise), messages


def _reach(target: Profile) -> float:
    """One and a half times its FWHM, from where its transform falls to a half."""
    for frequency in 2.0 ** np.arange(-16, 16, 0.25):
        u, v = frequency * np.array([[1, 0, 0.5**0.5, 0.5**0.5], [0, 1, 0.5**0.5, -(0.5**0.5)]])
        if abs(target.fourier(u, v, accuracy=1e-2)).min() < 0.5:
            break
    return float(1.5 * (2 * math.log(2) / math.pi) / frequency)
