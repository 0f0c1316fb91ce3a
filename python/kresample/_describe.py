"""The `repr` of profiles."""

from __future__ import annotations

import math

from . import _core
from ._arguments import Matrix

_ANALYTIC = (
    "Gaussian(sigma={0:g})",
    "Moffat(beta={1:g}, fwhm={0:g})",
    "Kolmogorov(fwhm={0:g})",
    "Airy(lam_over_diam={0:g}, obscuration={1:g})",
)


def _matrix(matrix: Matrix) -> str:
    xx, xy, yx, yy = matrix
    if xx == yy > 0 and xy == yx == 0:
        return f"{xx:g}"
    return f"[[{xx:g}, {xy:g}], [{yx:g}, {yy:g}]]"


def describe_source(source: _core.Source) -> str:
    if isinstance(source, tuple):
        return _ANALYTIC[source[0]].format(*source[1:])
    ny, nx = source.shape
    parts = [f"<{ny}x{nx} array>", f"scale={_matrix(source.scale)}"]
    if source.center != ((nx - 1) / 2, (ny - 1) / 2):
        parts.append("center=({:g}, {:g})".format(*source.center))
    if source.x_kernel.name != "quintic":
        parts.append(f"x_kernel={source.x_kernel.name!r}")
    if source.k_kernel is not None:
        parts.append(f"k_kernel={source.k_kernel.name!r}")
    if source.pad is not None:
        parts.append(f"pad={source.pad:g}")
    return f"Stamp({', '.join(parts)})"


def describe(profile: _core.Profile) -> str:
    flux, _, shift, factors = profile.state()
    text = ""
    for source, mapping, divides, _floor, _band_limit in factors:
        text += f" {'/' if divides else '*'} {describe_source(source)}"
        if not all(map(math.isclose, mapping, (1, 0, 0, 1))):
            text += f" mapped by {_matrix(mapping)}"
    moved = ", shift ({:g}, {:g})".format(*shift) if any(shift) else ""
    return f"<Profile of flux {flux:g}{moved}:{text.removeprefix(' *') or ' a point'}>"
