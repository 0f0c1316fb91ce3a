"""The picture that `kresample draw --png` writes."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from .._arguments import Array
from .._extras import optional_import

_MAX_SIDE = 1024  # Larger images are binned first, since the picture cannot show more pixels.


def save_preview(path: Path, before: Array, after: Array) -> None:
    """Write a PNG with the input and the output side by side, each with an asinh stretch."""
    # A bare Figure needs no display, which pyplot may look for.
    figure = optional_import("matplotlib.figure", "cli").Figure((10, 4.4), layout="constrained")
    colors = optional_import("matplotlib.colors", "cli")
    panels = {"Input": before, "Output": after}
    for axes, (title, image) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        peak = abs(image).max() or 1.0
        stretch = colors.AsinhNorm(
            0.1 * peak, vmin=min(image.min(), 0), vmax=max(image.max(), 0) or peak
        )
        extent = -0.5, image.shape[1] - 0.5, -0.5, image.shape[0] - 0.5
        shown = axes.imshow(
            _binned(image), origin="lower", extent=extent, cmap="magma", norm=stretch
        )
        axes.set(title=f"{title}: flux {image.sum():.5g}", xlabel="x (pixels)", ylabel="y (pixels)")
        ticks = optional_import("matplotlib.ticker", "cli").MaxNLocator(4)
        figure.colorbar(shown, label="flux per pixel", ticks=ticks, format="%g", shrink=0.85)
    figure.savefig(path, format="png", dpi=120)


def _binned(image: Array) -> Array:
    """The image averaged in blocks, so that neither side has more than _MAX_SIDE pixels."""
    for _ in range(2):  # Each pass bins the rows and transposes. -(-a // b) is a / b rounded up.
        starts = np.arange(0, len(image), -(-len(image) // _MAX_SIDE))
        image = np.add.reduceat(image, starts).T / np.diff(starts, append=len(image))
    return image
