"""The options on noise that `draw` and `catalog` share: padding, whitening and adding noise."""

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
from .geometry import sky_to_stamp
from .options import Observation
from .output_wcs import Cards

_KERNEL_MARGIN = 8  # Input pixels over which interpolation and deconvolution spread the noise.
_SEED_BITS = 53  # So that a program that reads KRNSEED as a double gets every digit.


def add_noise_options(group: argparse._ArgumentGroup) -> None:
    """Add --pad-noise, --whiten, --symmetrize and --total-variance."""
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
class NoiseOptions:
    """How the input is padded with noise, and what noise is added to the output.

    The random numbers depend only on `seed` and on a `key`, which is the row in a catalogue. They
    do not depend on the order in which images are drawn.
    """

    seed: int
    pad: Shape | None
    """The shape to which the input is padded, or None for enough to fill the output."""
    whiten: bool
    symmetrize: bool
    total_variance: float | None
    psf_radius: float
    """The distance in arcseconds over which convolution with the target spreads the noise."""

    @classmethod
    def from_args(
        cls, args: argparse.Namespace, target: Profile | None, seed: int | None
    ) -> NoiseOptions | None:
        """The options on the command line, or None if none of them was given.

        If `seed` is None a random seed is chosen, so that two runs have independent noise.
        """
        if not (args.pad_noise or args.whiten or args.symmetrize or args.total_variance):
            return None
        pad = args.pad_noise if isinstance(args.pad_noise, tuple) else None
        psf_radius = 0.0 if target is None else _psf_radius(target)
        seed = secrets.randbits(_SEED_BITS) if seed is None else seed
        return cls(seed, pad, args.whiten, args.symmetrize, args.total_variance, psf_radius)

    def needed_shape(
        self, stamp: Stamp, observation: Observation, angles: Iterable[float], window: Array
    ) -> Shape:
        """The shape to which a stamp must be padded for its noise to fill the output.

        The shape serves for each rotation in `angles`, in degrees. `window` holds the output's four
        corners on the sky.
        """
        shape = np.array(stamp.array.shape)
        middle, half_size = (shape[::-1, None] - 1) / 2, np.zeros(2)
        # The origin, and a step of one PSF radius along each axis of the sky.
        steps = self.psf_radius * np.array([(0, 0), (1, 0), (0, 1)])
        for lens in map(observation.lens_matrix, angles):
            corners = sky_to_stamp(stamp, lens, observation.shift, window)
            origin, *axes = sky_to_stamp(stamp, lens, (0, 0), steps).T
            # The PSF's reach, mapped back to the stamp's pixels along x and y, plus the kernel's.
            margin = np.hypot(*(axes - origin)) + _KERNEL_MARGIN
            half_size = np.maximum(half_size, abs(corners - middle).max(axis=1) + margin)
        ny, nx = shape + 2 * np.ceil(np.maximum(half_size[::-1] - shape / 2, 0))
        return int(ny), int(nx)

    def warn_if_pad_is_small(self, stamp: Stamp, needed: Shape) -> None:
        """Warn if the shape given to --pad-noise is smaller than the `needed` shape."""
        if self.pad and (np.maximum(self.pad, stamp.array.shape) < needed).any():
            warn(
                "with this --pad-noise, the output's edges have less noise than its variance says; "
                f"give it no size, or {needed[0]},{needed[1]}"
            )

    def padded(self, stamp: Stamp, needed: Shape, key: int = 0) -> Stamp:
        """The stamp padded with noise, to the shape of --pad-noise or else to `needed`."""
        shape = np.maximum(self.pad or needed, stamp.array.shape).tolist()
        return stamp.pad_with_noise(shape, self._rng(key, 0))

    def add_noise(
        self, image: Array, noise: Noise, key: int = 0, plane: int = 0
    ) -> tuple[Array, float]:
        """Whiten or symmetrize an image, then add white noise up to --total-variance.

        `noise` is the noise that the image already holds, and `plane` tells the two images of a
        pair apart. Returns the new image and the variance of a pixel.
        """
        variance = noise.variance
        if self.whiten or self.symmetrize:
            treat = noise.whiten if self.whiten else noise.symmetrize
            image, variance = treat(image, self._rng(key, 1, plane))
        if self.total_variance is None:
            return image, variance
        if variance > self.total_variance:
            raise ValueError(
                f"the variance is {variance:.4g} already, which is above --total-variance "
                f"{self.total_variance:g}; ask for more"
            )
        rest = Noise(self.total_variance - variance).draw(image.shape, self._rng(key, 2, plane))
        return image + rest, self.total_variance

    def cards(self) -> Cards:
        """The header cards that record these options."""
        return [
            ("KRNSEED", self.seed, "seed of the noise"),
            ("KRNPAD", self.pad or "auto", "padded with noise to this shape"),
            ("KRWHITEN", self.whiten or None, "the noise was made white"),
            ("KRSYMM", self.symmetrize or None, "the noise was made symmetric"),
            ("KRTOTVAR", self.total_variance, "variance asked for"),
        ]

    def _rng(self, *key: int) -> np.random.Generator:
        """An independent generator for each (key, step, plane).

        The step is 0 for padding, 1 for whitening or symmetrizing, and 2 for the final white noise.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def noise_and_warnings(
    profile: Profile, scale: Matrix, pixel: bool | None
) -> tuple[Noise, list[str]]:
    """The result of `Profile.noise`, and the text of its warnings.

    The warnings are returned because Python's warning filters are shared by all threads, so a
    caught warning could not be traced to its galaxy.
    """
    # The core calls `loaded` to read a correlation function that is still in its file.
    noise, messages = _core.inherited_noise(core_profile(profile, "a galaxy"), scale, pixel, loaded)
    return wrap_noise(noise), messages


def _psf_radius(target: Profile) -> float:
    """1.5 times the FWHM of a unit-flux PSF, in arcseconds.

    The FWHM is that of a Gaussian, 2 ln(2) / (π f), where f is the lowest frequency at which the
    PSF's transform falls below 1/2 in any of four directions.
    """
    for frequency in 2.0 ** np.arange(-16, 16, 0.25):  # Cycles per arcsecond, in quarter octaves.
        u, v = frequency * np.array([[1, 0, 0.5**0.5, 0.5**0.5], [0, 1, 0.5**0.5, -(0.5**0.5)]])
        if abs(target.fourier(u, v, accuracy=1e-2)).min() < 0.5:
            break
    return float(1.5 * (2 * math.log(2) / math.pi) / frequency)
