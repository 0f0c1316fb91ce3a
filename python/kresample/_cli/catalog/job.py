"""What a catalogue run draws. It depends on the row alone, not on who draws it or when."""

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
from ..geometry import corners_of
from ..messages import describe_error
from ..noise import Treatment, inherited
from ..options import Observation

_FINEST_IN_FLOATS = 1e-6  # An accuracy that is well above a float's rounding.


class Entry(NamedTuple):
    """One plane of a cube, which is NaN unless `ok`."""

    row: int
    degrees: float
    image: Array
    ok: bool
    message: str
    """The error, or else any warnings."""
    variance: float = math.nan
    """Of its noise, if that is treated."""


@dataclasses.dataclass(frozen=True)
class Job:
    catalog: Catalog
    observation: Observation
    seed: int | None
    """None for no random rotation."""
    pairs: bool
    shape: arguments.Shape
    scale: arguments.Matrix
    settings: arguments.Settings
    noise: Treatment | None

    def window(self) -> Array:
        return corners_of(self.shape, np.reshape(self.scale, (2, 2)), self.settings[1])

    def needed(self, stamp: Stamp, row: int, noise: Treatment) -> arguments.Shape:
        return noise.needed(stamp, self.observation, self.angles(row), self.window())

    def angles(self, row: int) -> list[float]:
        first = 0.0
        if self.seed is not None:  # From a hash, as NumPy's streams may change between versions.
            digest = hashlib.sha256(f"{self.seed} {row}".encode()).digest()
            first = int.from_bytes(digest[:6], "big") / 2**48 * 360
        return [first, first + 90] if self.pairs else [first]

    def draw(self, row: int) -> list[Entry]:
        """The row's planes. A pair fails as a whole, since half of one cancels no shape noise."""
        try:
            stamp = self.catalog.stamp(row)
            if self.noise:  # Once, so that both of a pair are the same galaxy.
                stamp = self.noise.padded(stamp, self.needed(stamp, row, self.noise), row)
            galaxy = self.catalog._deconvolved(stamp, self.catalog.psf(row))
            return [self._entry(galaxy, row, *plane) for plane in enumerate(self.angles(row))]
        except (OSError, ValueError, _core.LimitError) as error:
            # The catalogue starts with the IDENT, which has a column of its own here.
            cause = describe_error(error).split(f"(row {row}): ", 1)[-1]
            blank = np.full(self.shape, np.nan)
            return [Entry(row, degrees, blank, False, cause) for degrees in self.angles(row)]

    def _entry(self, galaxy: Profile, row: int, plane: int, degrees: float) -> Entry:
        profile, variance = self.observation.of(galaxy, degrees), math.nan
        image, warnings = self._image(profile)
        if self.noise:
            noise, more = inherited(profile, self.scale, self.settings[0])
            image, variance = self.noise.finished(image, noise, row, plane)
            warnings = list(dict.fromkeys(warnings + more))
        return Entry(row, degrees, image, True, " ".join(warnings), variance)

    def _image(self, profile: Profile) -> tuple[Array, list[str]]:
        """The core returns its warnings; Python's cannot be told apart between threads."""
        # Floats allow the quicker single precision. In units of the flux they stay in range.
        unit = math.ldexp(0.5, math.frexp(profile.flux)[1])
        single = profile.flux != 0 and self.settings[2] >= _FINEST_IN_FLOATS
        image = np.empty(self.shape, np.float32 if single else np.float64)
        core = core_profile(profile / unit, "a galaxy")
        draw = core.draw_floats if single else core.draw
        warnings = draw(image, self.scale, self.settings, False)
        return image.astype(np.float64) * unit, warnings

    def draw_rows(self, rows: Iterable[int]) -> list[Entry]:
        return [entry for row in rows for entry in self.draw(row)]
