"""The paper's tables as text, with the published values beside those computed here.

The paper is Bernstein & Gruen (2014), and "auto" is kresample's own k-space kernel. A ghost is a
faint, displaced copy of the stamp, from interpolating its DFT. u_max is the highest frequency at
which a kernel's transform exceeds 0.001.
"""

from __future__ import annotations

import numpy as np

from ... import _core, kernel
from .bullseye import SHEAR, SIZE, Trial

PADS = (2, 4, 6)  # Zero-padding factors.
AUTO_WIDTHS = (4, 6, 8)  # DFT samples that the kernel spans along each axis.

# u_max and the largest error at each of PADS, as the paper prints them.
PUBLISHED_TABLE = {
    "nearest": ("317.5", "large", "large", "large"),
    "linear": ("9.6", "0.18", "0.049", "0.022"),
    "cubic": ("2.74", "0.061", "0.0061", "0.0016"),
    "quintic": ("3.62", "0.037", "0.0012", "0.00015"),
    "lanczos3": ("1.49", "0.014", "0.0035", "0.0035"),
    "lanczos4": ("1.35", "0.005", "0.0030", "0.0019"),
    "lanczos5": ("1.08", "0.004", "0.0022", "0.0012"),
    "sinc": ("0.5", "0", "0", "0"),
}
# The relative error in ellipticity, by (k-space kernel, padding).
PUBLISHED_BIAS: dict[tuple[str, float], str] = {
    ("cubic", 4): "0.04",
    ("quintic", 4): "0.004",
    ("quintic", 6): "< 0.001",
}


def kernel_table() -> str:
    """The paper's Table 1: each kernel's band limit, and its largest error at each padding."""
    rows = [["kernel", "points", "u_max", *(f"error at {pad}x" for pad in PADS)]]
    for name, published in PUBLISHED_TABLE.items():
        k = kernel(name)
        ours = [f"{k.u_max():.4g}", *(f"{error:.3g}" for error in k.max_error(PADS))]
        pairs = (f"{here} ({there})" for here, there in zip(ours, published, strict=True))
        rows.append([name, str(k.points), *pairs])
    for width in AUTO_WIDTHS:
        rows.append(["auto", str(width), "-", *(f"{_auto_error(width, pad):.1e}" for pad in PADS)])
    return (
        "Table 1: the larger of the multiplicative error and the first ghost, at each padding.\n"
        f"The published values are in brackets.\n\n{_aligned(rows)}"
    )


def bias_table(trials: list[Trial]) -> str:
    """The largest residual and the bias in ellipticity of each sheared trial."""
    rows = [["k_kernel", "points", "pad", "largest error", "bias in e", "published |bias|"]]
    rows += [
        [
            trial.k_kernel,
            str(trial.width),
            f"{trial.pad:g}x",
            f"{np.abs(trial.error).max():.1e}",
            f"{trial.shear_bias:+.2g}",
            PUBLISHED_BIAS.get((trial.k_kernel, trial.pad), "-"),
        ]
        for trial in trials
    ]
    return (
        f"Shear bias: a {SIZE}-pixel bullseye under g1 = {SHEAR}, in a {4 * SIZE}-pixel period.\n"
        f"The bias is relative to the ellipticity e found in real space.\n\n{_aligned(rows)}"
    )


def _auto_error(width: int, pad: float) -> float:
    """The auto kernel's largest first ghost. This kernel has no multiplicative error."""
    nu = np.linspace(-0.5, 0.5, 2049) / pad  # Positions in the stamp / the padded size.
    return float(np.abs(_core.AutoKernel(width, pad).ghost(nu, 1)).max())


def _aligned(rows: list[list[str]]) -> str:
    """The rows as lines of text, with their columns aligned."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
