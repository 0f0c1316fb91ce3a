"""The paper's three figures, each with the auto kernel added.

The paper is Bernstein & Gruen (2014), and "auto" is kresample's own k-space kernel. A ghost is a
faint, displaced copy of the stamp, from interpolating its DFT. A `Trial` is a bullseye of SIZE
pixels drawn with one kernel, together with the true image.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ... import _core, kernel
from ..plot_style import png_figure, scientific, show_error, show_image
from .bullseye import SHEAR, SIZE, Trial

SLIDE = (12.8, 7.2)  # Inches.
ERROR_LIMIT = 0.003  # The paper's grey scale.

# Okabe and Ito's palette, which colour-blind readers can tell apart.
CURVES = {
    "linear": {"color": "0.6"},
    "cubic": {"color": "black", "linestyle": "--"},
    "quintic": {"color": "black"},
    "lanczos3": {"color": "#0072b2"},
    "lanczos4": {"color": "#56b4e9"},
    "lanczos5": {"color": "#009e73"},
}
AUTO_COLORS = {2: "#e69f00", 4: "#d55e00"}  # By padding.
AUTO_WIDTH = 6  # As many points as the quintic.


def plot_error_functions(path: Path) -> None:
    """Plot each kernel's multiplicative error and first ghost against position in the stamp."""
    with png_figure(path, SLIDE) as figure:
        figure.suptitle("Errors from interpolating a DFT of size $N$, for a sample at $x$")
        left, right = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
        nu = np.linspace(-0.3, 0.3, 2401)
        for name, style in CURVES.items():
            k = kernel(name)
            left.plot(nu, np.abs(k.multiplicative_error(nu)), **style)
            right.plot(nu, np.abs(k.ghost(nu)), label=f"{_name(name)} ({k.points})", **style)
        for pad, color in AUTO_COLORS.items():
            # The part of the padded array that holds the stamp.
            inside = nu[np.abs(nu) <= 0.5 / pad]
            # Order 1: the first ghost.
            ghost = np.abs(_core.AutoKernel(AUTO_WIDTH, pad).ghost(inside, 1))
            right.plot(inside, ghost, color=color, label=rf"auto ({AUTO_WIDTH}), {pad}$\times$ pad")
        left.text(0.132, 3e-8, "auto: none", color=AUTO_COLORS[4], weight="bold")
        left.text(0.132, 2e-7, "grey: under one\npart in 1000", color="0.35", size=12)
        left.set(title=r"Multiplicative error $|E_0(x/N)|$", xlim=(0, 0.3))
        left.set(yscale="log", ylim=(1e-8, 1), ylabel="Fraction of the sample")
        right.set(title=r"First ghost $|\tilde K(1 + x/N)|$", xlim=(-0.3, 0.3))
        for axes, signs in ((left, [1]), (right, [-1, 1])):
            axes.set_xlabel("$x/N$")
            axes.axhspan(1e-8, 1e-3, color="0.93", zorder=0)
            for pad in AUTO_COLORS:
                for edge in np.multiply(signs, 0.5 / pad):
                    axes.axvline(edge, color="0.4", linestyle=":", linewidth=1.2)
                    box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
                    axes.text(edge, 0.45, rf"{pad}$\times$ pad", ha="center", size=12, bbox=box)
        figure.legend(loc="outside lower center", ncols=4, title="Kernel (points per axis)")


def plot_ghosts(path: Path, trials: list[Trial]) -> None:
    """Show each trial's residuals over the whole field, at the source, and at one ghost."""
    half_width, offset = 0.65 * SIZE, 4 * SIZE  # With 4x padding, a ghost is 4 stamps away.
    with png_figure(path, SLIDE) as figure:
        figure.suptitle("Ghosts: a bullseye drawn through the Fourier domain, minus the truth")
        grid = figure.subplots(3, len(trials) + 1)
        for row in grid:
            _show_truth(row[0], trials[0])
            for axes, trial in zip(row[1:], trials, strict=True):
                shown = show_error(axes, trial.error, trial.scale, ERROR_LIMIT)
        grid[0, 0].set(title="Truth", ylabel="Whole field")
        for axes, trial in zip(grid[0, 1:], trials, strict=True):
            axes.set_title(f"{_name(trial.k_kernel)}\n{_width_and_pad(trial)}", size=14)
        for row, x, label in ((grid[1], 0, "Source"), (grid[2], offset, "Right-hand ghost")):
            row[0].set_ylabel(label)
            for axes in row:
                axes.set(xlim=(x - half_width, x + half_width), ylim=(-half_width, half_width))
        for axes, trial in zip(grid[2, 1:], trials, strict=True):
            axes.set_xlabel(f"max {scientific(np.abs(trial.error).max())}")
        _add_error_scale(figure, shown, grid)


def plot_folded_ghosts(path: Path, trials: list[Trial]) -> None:
    """Show each sheared trial's residuals, with its bias in ellipticity."""
    with png_figure(path, SLIDE) as figure:
        figure.suptitle(f"Folded ghosts: shear $g_1$ = {SHEAR}, in a period of {4 * SIZE} pixels")
        grid = figure.subplots(2, 3)
        first, *others = grid.flat
        _show_truth(first, trials[0])
        first.set_title("Truth")
        for axes, trial in zip(others, trials, strict=True):
            shown = show_error(axes, trial.error, trial.scale, ERROR_LIMIT)
            bias = f"$\\Delta e/e$ = {scientific(trial.shear_bias)}"
            axes.set_title(f"{_name(trial.k_kernel)}: {_width_and_pad(trial)}\n{bias}", size=14)
        for axes in grid.flat:
            axes.set_ylim(-0.85 * SIZE, 0.85 * SIZE)
        _add_error_scale(figure, shown, grid)


def _show_truth(axes: Any, trial: Trial) -> None:
    show_image(axes, trial.truth, trial.scale, cmap="gray_r", vmin=0, vmax=1.2)


def _add_error_scale(figure: Any, shown: Any, grid: Any) -> None:
    label = "Error, over the rings' brightness"
    figure.colorbar(shown, ax=grid, label=label, extend="both", aspect=30, pad=0.02)


def _name(k_kernel: str) -> str:
    return k_kernel.replace("lanczos", "Lanczos-")


def _width_and_pad(trial: Trial) -> str:
    return f"{trial.width} points, {trial.pad:g}$\\times$ pad"
