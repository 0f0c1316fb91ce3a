"""The style of the figures of `demo` and `paper`, with type that is large enough for a slide."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._arguments import Array
from .._extras import optional_import

_STYLE = {
    "font.size": 14,
    "axes.titlesize": 15,
    "figure.titlesize": 19,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "legend.frameon": False,
    "lines.linewidth": 2.2,
    "image.origin": "lower",
    "savefig.dpi": 150,
}


def require_matplotlib() -> None:
    """Raise the error for a missing matplotlib now, before a long computation."""
    optional_import("matplotlib", "cli")


@contextlib.contextmanager
def png_figure(path: Path, inches: tuple[float, float]) -> Iterator[Any]:
    """Yield a matplotlib figure, and then save it as a PNG.

    This needs no display, and does not change matplotlib's global settings.
    """
    with optional_import("matplotlib.style", "cli").context(["default", _STYLE]):
        figure = optional_import("matplotlib.figure", "cli").Figure(inches, layout="constrained")
        yield figure
        figure.savefig(path, format="png")


def show_image(axes: Any, image: Array, scale: float, **options: Any) -> Any:
    """Show an image around the origin, with no ticks."""
    ny, nx = image.shape
    axes.set(xticks=[], yticks=[])
    extent = [side * scale / 2 for side in (-nx, nx, -ny, ny)]
    return axes.imshow(image, extent=extent, **options)


def show_error(axes: Any, error: Array, scale: float, limit: float) -> Any:
    """Show residuals from -limit to limit: white is zero, red too bright and blue too faint."""
    return show_image(axes, error, scale, cmap="RdBu_r", vmin=-limit, vmax=limit)


def scientific(value: float) -> str:
    """A number in LaTeX's scientific notation, with two significant digits."""
    digits, power = f"{value:.1e}".split("e")
    return rf"${digits}{{\times}}10^{{{int(power)}}}$"
