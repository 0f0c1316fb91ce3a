"""Draws one row of a catalogue. The result does not depend on the thread, worker or order."""

from __future__ import annotations

import dataclasses
import hashlib
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import _arguments as arguments
from ... import _core
from ..._arguments import Array
from ..._files.catalog import Catalog
from ..._profile import Profile, core_profile
from ..._sources import Stamp
from ..geometry import output_corners
from ..messages import describe_error
from ..noise import NoiseOptions, noise_and_warnings
from ..options import Observation

_BEST_FLOAT32_ACCURACY = 1e-6  # Any better accuracy is drawn in double precision.


class CubePlane(NamedTuple):
    """One image of a cube, and what is recorded about it. The image is NaN unless `ok`."""

    row: int
    degrees: float
    """The rotation that was applied before lensing."""
    image: Array
    ok: bool
    message: str
    """The error if the galaxy failed, or else any warnings."""
    variance: float = math.nan
    """The variance of the noise in a pixel, or NaN if no option on noise was given."""


@dataclasses.dataclass(frozen=True)
class Job:
    """Everything that is needed to draw any row. It is pickled for the workers of a cluster."""

    catalog: Catalog
    observation: Observation
    """The shear, magnification, new PSF and shift that every galaxy gets."""
    seed: int | None
    """The seed of the random rotations, or None for no rotation."""
    pairs: bool
    """Whether each galaxy is drawn a second time, turned by 90 degrees."""
    shape: arguments.Shape
    scale: arguments.Matrix
    settings: arguments.Settings
    """The core's options for drawing: (pixel, center, accuracy, fft_size, threads)."""
    noise: NoiseOptions | None

    @property
    def pixel(self) -> bool | None:
        """Whether each image is integrated over its pixels."""
        return self.settings[0]

    def window(self) -> Array:
        """The four corners of the output image, in arcseconds."""
        # settings[1] is `center`.
        return output_corners(self.shape, np.reshape(self.scale, (2, 2)), self.settings[1])

    def padded_shape(self, stamp: Stamp, row: int, noise: NoiseOptions) -> arguments.Shape:
        """The shape to which this row's stamp must be padded for its noise to fill the output."""
        return noise.needed_shape(stamp, self.observation, self.angles(row), self.window())

    def angles(self, row: int) -> list[float]:
        """The row's random rotation in degrees, followed with --pairs by that angle plus 90."""
        first = 0.0
        if self.seed is not None:
            # A hash is used because NumPy's random streams may change between its versions.
            digest = hashlib.sha256(f"{self.seed} {row}".encode()).digest()
            # 48 bits give a fraction of a turn.
            first = int.from_bytes(digest[:6], "big") / 2**48 * 360
        return [first, first + 90] if self.pairs else [first]

    def draw(self, row: int) -> list[CubePlane]:
        """The row's one or two planes. A failure gives planes of NaN, and is not raised.

        If either image of a pair fails then both do, since one alone cancels no shape noise.
        """
        try:
            stamp = self.catalog.stamp(row)
            if self.noise:  # Pad only once, so that the two images of a pair share the padding.
                stamp = self.noise.padded(stamp, self.padded_shape(stamp, row, self.noise), row)
            galaxy = self.catalog._deconvolved(stamp, self.catalog.psf(row))
            return [self._draw_plane(galaxy, row, *plane) for plane in enumerate(self.angles(row))]
        except (OSError, ValueError, _core.LimitError) as error:
            # Drop the prefix "IDENT ... (row N): ", since the table has columns for both.
            cause = describe_error(error).split(f"(row {row}): ", 1)[-1]
            blank = np.full(self.shape, np.nan)
            return [CubePlane(row, degrees, blank, False, cause) for degrees in self.angles(row)]

    def _draw_plane(self, galaxy: Profile, row: int, plane: int, degrees: float) -> CubePlane:
        """Lens and draw a deconvolved galaxy, and add noise. `plane` is its index in a pair."""
        profile, variance = self.observation.apply(galaxy, degrees), math.nan
        image, warnings = self._image(profile)
        if self.noise:
            # settings[0] is `pixel`.
            noise, more = noise_and_warnings(profile, self.scale, self.settings[0])
            image, variance = self.noise.add_noise(image, noise, row, plane)
            warnings = list(dict.fromkeys(warnings + more))
        return CubePlane(row, degrees, image, True, " ".join(warnings), variance)

    def _image(self, profile: Profile) -> tuple[Array, list[str]]:
        """The drawn image, and the text of its warnings.

        This calls the core directly, which returns its warnings. Python's warning filters are
        shared by all threads, so a caught warning could not be traced to its galaxy.
        """
        # A float32 image lets the core use single precision, which is faster. Dividing by a power
        # of two near the flux is exact, and keeps the pixels within the range of float32.
        unit = math.ldexp(0.5, math.frexp(profile.flux)[1])
        # settings[2] is `accuracy`.
        single = profile.flux != 0 and self.settings[2] >= _BEST_FLOAT32_ACCURACY
        image = np.empty(self.shape, np.float32 if single else np.float64)
        core = core_profile(profile / unit, "a galaxy")  # The text names the profile in errors.
        warnings = core.draw(image, self.scale, self.settings, False)  # add=False: overwrite.
        return image.astype(np.float64) * unit, warnings

    def draw_rows(self, rows: Iterable[int]) -> list[CubePlane]:
        """The planes of all these rows, in order."""
        return [plane for row in rows for plane in self.draw(row)]
