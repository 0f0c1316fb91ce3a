"""What a catalogue run draws. It depends on the row alone, not on who draws it or when."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import _arguments as arguments
from ... import _core
from ..._arguments import Array
from ..._files.catalog import Catalog
from ..messages import describe_error
from ..options import Observation


class Entry(NamedTuple):
    """One plane of a cube, which is NaN unless `ok`."""

    row: int
    degrees: float
    image: Array
    ok: bool
    message: str
    """The error, or else any warnings."""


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

    def angles(self, row: int) -> list[float]:
        first = 0.0
        if self.seed is not None:  # From a hash, as NumPy's streams may change between versions.
            digest = hashlib.sha256(f"{self.seed} {row}".encode()).digest()
            first = int.from_bytes(digest[:6], "big") / 2**48 * 360
        return [first, first + 90] if self.pairs else [first]

    def draw(self, row: int) -> list[Entry]:
        """The row's planes. A pair fails as a whole, since half of one cancels no shape noise."""
        try:
            galaxy = self.catalog[row]
            entries = []
            for degrees in self.angles(row):
                image = np.empty(self.shape)
                # The core returns its warnings; Python's cannot be told apart between threads.
                profile = self.observation.of(galaxy, degrees)._core
                warnings = profile.draw(image, self.scale, self.settings)
                entries.append(Entry(row, degrees, image, True, " ".join(warnings)))
        except (OSError, ValueError, _core.LimitError) as error:
            # The catalogue starts with the IDENT, which has a column of its own here.
            cause = describe_error(error).split(f"(row {row}): ", 1)[-1]
            blank = np.full(self.shape, np.nan)
            return [Entry(row, degrees, blank, False, cause) for degrees in self.angles(row)]
        return entries

    def draw_rows(self, rows: Iterable[int]) -> list[Entry]:
        return [entry for row in rows for entry in self.draw(row)]
