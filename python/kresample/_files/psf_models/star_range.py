"""How far from its stars a PSF model may be used."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..._arguments import Array

# The margin, as a share of the stars' range, is max(_MIN_MARGIN, _SPACINGS / number of stars).
# The second term keeps a chip's edges within the margin when a few stars cover only its middle.
_MIN_MARGIN, _SPACINGS = 0.25, 10


class StarRange(NamedTuple):
    """The range of the stars along the axis "X" or "Y", in 1-based pixels."""

    axis: str
    low: float
    high: float
    stars: float
    """The number of stars, or infinity if it is unknown."""

    def check(self, where: str, positions: dict[str, Array]) -> None:
        """Raise a ValueError if `positions[axis]` is beyond the margin around the stars."""
        margin = (self.high - self.low) * max(_MIN_MARGIN, _SPACINGS / self.stars)
        margin = margin or math.inf  # Stars with a range of zero set no limit.
        first, last, values = self.low - margin, self.high + margin, positions[self.axis]
        if (outside := (values < first) | (values > last)).any():
            index, name = outside.argmax(), self.axis.lower()
            raise ValueError(
                f"{where} has stars from {name} = {self.low:.0f} to {self.high:.0f}, and can be "
                f"used from {first:.0f} to {last:.0f}, not at {name} = {values.flat[index]:g}"
                f"{f', index {index}' if values.ndim else ''}; check that the position is on the "
                "chip, or clip it to the chip's edge"
            )
