"""GalSim's settings."""

from __future__ import annotations

import dataclasses
from typing import Any

import galsim


@dataclasses.dataclass(frozen=True, eq=False)
class Tuning:
    params: galsim.GSParams
    stamp: dict[str, Any] = dataclasses.field(default_factory=dict)

    def image(self, array: Any, scale: float, **options: Any) -> Any:
        pixels = galsim.Image(array, scale=scale)
        return galsim.InterpolatedImage(pixels, gsparams=self.params, **self.stamp, **options)

    def draw(
        self, parts: list[Any], size: int, scale: float, pixel: bool, dtype: Any = float
    ) -> Any:
        both = galsim.Convolve(parts, gsparams=self.params)
        method = "auto" if pixel else "no_pixel"
        return both.drawImage(nx=size, ny=size, scale=scale, method=method, dtype=dtype).array


def _careful(folding: float, maxk: float, pad: int, k_kernel: str) -> Tuning:
    params = galsim.GSParams(
        minimum_fft_size=32,
        folding_threshold=folding,
        maxk_threshold=maxk,
        kvalue_accuracy=maxk / 10,
    )
    stamp = {"pad_factor": pad, "k_interpolant": k_kernel}
    return Tuning(params, stamp | {"calculate_maxk": False, "calculate_stepk": False})


DEFAULT = Tuning(galsim.GSParams())
FAST = Tuning(galsim.GSParams(minimum_fft_size=32))
# From cheap to careful.
LADDER = (
    _careful(5e-3, 1e-4, 4, "quintic"),
    _careful(1e-3, 1e-5, 4, "quintic"),
    _careful(1e-3, 1e-5, 6, "quintic"),
    _careful(3e-4, 1e-6, 8, "quintic"),
    _careful(1e-4, 1e-6, 12, "quintic"),
)
