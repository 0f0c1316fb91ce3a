"""The `repr` of profiles.

These functions read a profile's state, (flux, amplitude, shift, factors), which stands for a
convolution of factors. A factor is (source, map, divides, floor, band_limit, fade, noise, ...): a
stamp, a sum or a formula under a 2x2 linear map, which is deconvolved if `divides`. So
`factors[0][0]` is the first factor's source. A matrix is (xx, xy, yx, yy).
"""

from __future__ import annotations

import math
import textwrap
from typing import Any

from .. import _core
from .._arguments import Matrix

# The Python class for each name of a C++ shape. Each class in `_sources.round` registers itself.
ROUND_CLASSES: dict[str, Any] = {}
_MOST_TERMS = 4  # A longer sum is shown only as a count.
_WIDTH = 120  # The most characters that an array's `repr` spends on its first profile.


def _matrix(matrix: Matrix) -> str:
    """A multiple of the identity as one number, and any other matrix in full."""
    xx, xy, yx, yy = matrix
    if xx == yy > 0 and xy == yx == 0:
        return f"{xx:g}"
    return f"[[{xx:g}, {xy:g}], [{yx:g}, {yy:g}]]"


def _stamp(source: _core.StampData, noise: _core.Noise | None) -> str:
    """The call to `Stamp`, without the arguments that have their default values."""
    ny, nx = source.shape
    parts = [f"<{ny}x{nx} array>", f"scale={_matrix(source.scale)}"]
    if source.center != ((nx - 1) / 2, (ny - 1) / 2):
        parts.append("center=({:g}, {:g})".format(*source.center))
    is_cut = source.cutoff is not None and math.isfinite(source.cutoff)
    if source.x_kernel.name != ("sinc" if is_cut else "quintic"):
        parts.append(f"x_kernel={source.x_kernel.name!r}")
    if source.k_kernel is not None:
        parts.append(f"k_kernel={source.k_kernel.name!r}")
    if source.pad is not None:
        parts.append(f"pad={source.pad:g}")
    if noise is not None:
        parts.append(f"noise={noise.variance():g}")
    if source.cutoff is not None:
        parts.append(f"cutoff={source.cutoff:g}")
    if source.holds_pixel is not None:
        parts.append(f"holds_pixel={source.holds_pixel}")
    return f"Stamp({', '.join(parts)})"


def _radial(source: tuple[str, float, list[float]], *more: str) -> str:
    """The call that makes a round profile, with the arguments `more` at its end.

    `source` is (shape's name, size, parameters). An instance of the class is built around it, whose
    properties convert those numbers to the ones that a user gives.
    """
    name, size, (first, *_) = source
    if name == "SersicDerivative":
        return f"SersicDerivative(n={first:g}, half_light_radius={size:g})"
    kind = ROUND_CLASSES[name.removeprefix("Cut")]  # "CutMoffat" is a truncated Moffat.
    instance = object.__new__(kind)
    instance._core = _core.radial(source)
    values = {argument: getattr(instance, argument) for argument in kind._repr_arguments}
    listed = [f"{argument}={value:g}" for argument, value in values.items() if value is not None]
    return f"{kind.__name__}({', '.join([*listed, *more])})"


def describe_source(profile: _core.Profile) -> str:
    """A round analytic profile or a point, as the call that makes it."""
    flux, _, _, factors = profile.state()
    more = [] if flux == 1 else [f"flux={flux:g}"]
    source: Any = factors[0][0] if factors else None
    return _radial(source, *more) if source else f"Point({''.join(more)})"


def _term(state: _core.State) -> str:
    """One term of a sum. A term that is only another sum is flattened."""
    flux, _, shift, factors = state
    if len(factors) == 1 and isinstance(factors[0][0], _core.Sum) and _is_plain(state):
        return " + ".join(map(_term, factors[0][0].terms()))
    moved = ", shift ({:g}, {:g})".format(*shift) if any(shift) else ""
    return f"[flux {flux:g}{moved}:{_product(factors)}]"


def _is_plain(state: _core.State) -> bool:
    """Whether a profile is its first factor's source, with nothing done to it."""
    _, amplitude, shift, (factor, *_) = state
    return amplitude == 1 and not any(shift) and factor[1:3] == ((1, 0, 0, 1), False)


def describe_factor(factor: _core.Factor) -> str:
    """One factor of a convolution: its source, and the linear map applied to the source."""
    source, mapping = factor[:2]
    if isinstance(source, _core.StampData):
        text = _stamp(source, factor[6])  # factor[6] is the stamp's noise.
    elif isinstance(source, _core.Sum):
        if source.products > _MOST_TERMS:
            text = f"(a sum of {source.products:g} terms)"
        else:
            text = f"({' + '.join(map(_term, source.terms()))})"
    elif len(source) == 2:  # (stamp, level): drops frequencies where that stamp is faint.
        text = f"a fade where {_stamp(source[0], None)} is below {source[1]:g}"
    elif len(source) == 4:  # A derivative: (name, generator, velocity, count of varied factors).
        _, generator, (dx, dy), count = source
        moved = f"{_matrix(generator)} x + ({dx:g}, {dy:g})"
        text = (
            f"the derivative of {count} before it along {moved}" if count else f"d/({dx:g}, {dy:g})"
        )
    elif source[0] == "Pixel":
        return f"Pixel({_matrix(mapping)})"
    else:
        text = _radial(source)
    if all(map(math.isclose, mapping, (1, 0, 0, 1))):
        return text
    return f"{text} mapped by {_matrix(mapping)}"


def _product(factors: list[_core.Factor]) -> str:
    """The factors, joined by * for a convolution and / for a deconvolution."""
    text = "".join(f" {'/' if factor[2] else '*'} {describe_factor(factor)}" for factor in factors)
    return text.removeprefix(" *") or " a point"


def describe(profile: _core.Profile | _core.Profiles) -> str:
    """The `repr` of any profile, or of an array of profiles."""
    if isinstance(profile, _core.Profiles):
        # [1:-1] drops the angle brackets.
        first = textwrap.shorten(describe(profile.at(0))[1:-1], _WIDTH) if len(profile) else "none"
        return f"<array of {len(profile)} profiles; the first: {first}>"
    flux, _, shift, factors = profile.state()
    moved = ", shift ({:g}, {:g})".format(*shift) if any(shift) else ""
    return f"<Profile of flux {flux:g}{moved}:{_product(factors)}>"
