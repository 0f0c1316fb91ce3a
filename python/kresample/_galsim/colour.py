"""Converts a chromatic object, as seen through a bandpass.

The object is split into terms. At the wavelength w, with * for convolution, a term is

    curves(w) x (fixed * varying_1(w) * varying_2(w) * ...)

The curves are numbers, such as a spectrum, and may be rough. The varying profiles, such as a PSF,
are smooth in w. So they are evaluated at only a few wavelengths, the nodes of a quadrature rule,
and the curves go into that rule's weights. A profile at one node is called a plane. The nodes
depend on the bandpass alone, so one PSF's planes serve galaxies of every spectrum.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arguments import Array
from .._profile import Profile, stack
from .._sources import Point
from ..chromatic import quadrature
from .memo import cached, state_of
from .noise import chromatic_noise_term
from .objects import Translator, transformed
from .probes import FrequencyGrid, lattices_for
from .spectra import Curve, photons

_COUNTS = (4, 6, 9, 13, 19, 28, 42, 64)  # The numbers of nodes to try, in turn.
# The most that the images for one count and the next may differ, over their peak. If the next count
# at least halves the error, the first count's error is then within 1e-5.
_TOLERANCE = 5e-6


class _CacheOwner:
    """Owns the cached planes of one term of a chromatic object.

    Editing or freeing the object frees its owner, and so the planes.
    """

    @classmethod
    # The owner for term number `term` of `obj`. `state_of` is a snapshot that changes on any edit.
    def of(cls, obj: Any, term: int = 0) -> _CacheOwner:
        return cached(obj, term, cls, state_of(obj))


@dataclasses.dataclass(frozen=True)
class _Varying:
    """A profile that varies with wavelength. `make(waves, warnings)` gives a plane for each.

    Results are cached with `owner`, or else only for the life of this instance.
    """

    make: Callable[[Array, list[str]], list[Profile]]
    owner: _CacheOwner | None = None

    def planes(self, waves: Array, warnings: list[str]) -> list[Profile]:
        """The profile at each wavelength. Only the first warning of the planes is passed on."""

        def made() -> tuple[list[Profile], list[str]]:
            new_warnings: list[str] = []
            return self.make(waves, new_warnings), new_warnings[:1]

        planes, new_warnings = cached(self.owner or self, waves.tobytes(), made)
        warnings.extend(new_warnings)
        return planes

    def transforms(self, waves: Array, grid: FrequencyGrid) -> NDArray[Any]:
        """The transform of each plane, with a row for each wavelength."""
        return cached(
            self.owner or self,
            (waves.tobytes(), grid),
            lambda: np.array([grid.transform_of(plane) for plane in self.planes(waves, [])]),
        )


@dataclasses.dataclass(frozen=True)
class _Term:
    """One term of a chromatic object: see the formula at the top of this module."""

    fixed: Profile
    curves: tuple[Curve, ...] = ()
    varying: tuple[_Varying, ...] = ()

    def convolve(self, other: _Term) -> _Term:
        fixed = self.fixed.convolve(other.fixed)
        return _Term(fixed, self.curves + other.curves, self.varying + other.varying)

    def planes(self, waves: Array, warnings: list[str]) -> list[Profile]:
        """The convolution of all the varying profiles, at each wavelength."""
        planes: list[Profile] = [Point()] * len(waves)
        for varying in self.varying:
            planes = list(map(Profile.convolve, planes, varying.planes(waves, warnings)))
        return planes


def through_bandpass(obj: Any, bandpass: Any, translate: Translator) -> Profile:
    """The integral of the chromatic object `obj` times `bandpass` over wavelength."""
    terms = _terms(obj, translate)
    if not any(curve.is_spectrum for term in terms for curve in term.curves):
        raise ValueError(
            f"this {type(obj).__name__} has no spectrum; multiply it by a galsim.SED, such as a "
            "star's, or convolve it with an object that has one"
        )
    parts = [_sum_over_wavelength(term, bandpass, translate.warnings) for term in terms]
    if (noise := chromatic_noise_term(obj, bandpass)) is not None:
        parts.append(noise)
    return functools.reduce(Profile.__add__, parts)


def _terms(obj: Any, translate: Translator) -> list[_Term]:
    """Splits `obj` into terms by its structure.

    An object of an unknown class is one term: its spectrum, times a varying profile that is the
    object divided by that spectrum.
    """
    galsim = sys.modules["galsim"]
    if isinstance(obj, galsim.GSObject):
        return [_Term(translate(obj))]
    if type(obj) is galsim.ChromaticObject:
        return _terms(obj._obj, translate)
    if _evaluates_as(obj, galsim.ChromaticSum):
        return [term for part in obj.obj_list for term in _terms(part, translate)]
    if _evaluates_as(obj, galsim.ChromaticConvolution):
        choices = itertools.product(*(_terms(part, translate) for part in obj.obj_list))
        return [functools.reduce(_Term.convolve, choice) for choice in choices]
    if _evaluates_as(obj, galsim.ChromaticTransformation):
        return [_transformed(term, obj) for term in _terms(obj.original, translate)]
    if _evaluates_as(obj, galsim.ChromaticAtmosphere):
        seen = obj.build_obj()  # A transformation of `base_obj`, which may have spectra of its own.
        terms = _terms(seen.original, translate)
        return [_refracted(term, seen, _CacheOwner.of(obj, i)) for i, term in enumerate(terms)]
    if _evaluates_as(obj, galsim.InterpolatedChromaticObject):
        return [
            _Term(translate(plane), _interpolation_weight(obj, i))
            for i, plane in enumerate(obj.objs)
        ]
    spectrum = obj.sed

    def shapes(waves: Array, new_warnings: list[str]) -> list[Profile]:
        planes = []
        for wave in waves.tolist():
            once = Translator()  # A shared one would keep every large GalSim object alive.
            planes.append(once(obj.evaluateAtWavelength(wave)) / (float(spectrum(wave)) or 1))
            new_warnings += once.warnings
        return planes

    curve = dataclasses.replace(Curve.of(spectrum), shape_needs_light=True)
    return [_Term(Point(), (curve,), (_Varying(shapes, _CacheOwner.of(obj)),))]


def _evaluates_as(obj: Any, kind: Any) -> bool:
    """Whether `obj` is a `kind`, and its class has not overridden `evaluateAtWavelength`."""
    return isinstance(obj, kind) and type(obj).evaluateAtWavelength is kind.evaluateAtWavelength


def _refracted(term: _Term, seen: Any, owner: _CacheOwner) -> _Term:
    """A term under a `ChromaticAtmosphere`, which dilates and shifts it but keeps its flux.

    `seen` is the `ChromaticTransformation` that GalSim builds for the atmosphere.
    """

    def reshaped(waves: Array, new_warnings: list[str]) -> list[Profile]:
        return [
            transformed(term.fixed.convolve(plane), *seen._getTransformations(wave))
            for plane, wave in zip(term.planes(waves, new_warnings), waves.tolist(), strict=True)
        ]

    return _Term(Point(), term.curves, (_Varying(reshaped, owner),))


def _transformed(term: _Term, obj: Any) -> _Term:
    """A term under the `ChromaticTransformation` `obj`.

    If the Jacobian or the offset depends on wavelength, the whole term becomes varying. Otherwise
    its fixed profile stays fixed.
    """
    # Each of these may be a function of wavelength. `ratio` multiplies the flux.
    jacobian, offset, ratio = obj._jac, obj._offset, obj._flux_ratio
    stretch = 1 + (obj._redshift or 0)  # Redshifts the original, not this transformation.
    curves = term.curves if stretch == 1 else tuple(c.stretched(stretch) for c in term.curves)
    if callable(ratio):
        curves, ratio = (*curves, Curve.of(ratio)), 1.0

    def reshaped(waves: Array, new_warnings: list[str]) -> list[Profile]:
        planes = term.planes(waves / stretch, new_warnings)
        return [
            transformed(term.fixed.convolve(plane), _at(jacobian, wave), _at(offset, wave), ratio)
            for plane, wave in zip(planes, waves.tolist(), strict=True)
        ]

    def distorted(waves: Array, new_warnings: list[str]) -> list[Profile]:
        planes = term.planes(waves / stretch, new_warnings)
        return planes if jacobian is None else [plane.distort(jacobian) for plane in planes]

    if obj.chromatic:
        return _Term(Point(), curves, (_Varying(reshaped),))
    changes = term.varying and (jacobian is not None or stretch != 1)
    varying = (_Varying(distorted),) if changes else term.varying
    return _Term(transformed(term.fixed, jacobian, offset, ratio), curves, varying)


def _at(value: Any, wave: float) -> Any:
    """A value that may be a constant or a function of wavelength, at `wave`."""
    return value(wave) if callable(value) else value


def _interpolation_weight(obj: Any, index: int) -> tuple[Curve, ...]:
    """The curves that weight plane `index` of an `InterpolatedChromaticObject`.

    GalSim interpolates linearly between planes, so the weight is a triangle in wavelength.
    """
    waves = np.asarray(obj.waves, float)

    def share(wave: Array) -> Any:
        hat = np.interp(wave, waves, np.arange(len(waves)) == index)
        return hat / np.interp(wave, waves, obj.fluxes) if obj.use_exact_sed else hat

    # (function, wavelengths of its kinks, range, whether it has the units of a spectrum)
    curve = Curve(share, waves, (waves[0], waves[-1]), obj.spectral)
    return (curve, Curve.of(obj.sed)) if obj.use_exact_sed else (curve,)


def _sum_over_wavelength(term: _Term, bandpass: Any, warnings: list[str]) -> Profile:
    """Integrates a term over the bandpass, with the fewest nodes that agree with the next count."""
    # A fine quadrature rule: sum(mass f(wave)) is the integral of bandpass x curves x f.
    wave, mass = photons(bandpass, term.curves, warnings)
    if not term.varying or mass.size == 0:
        return term.fixed * float(mass.sum())
    fixed = functools.cache(lambda grid: grid.transform_of(term.fixed))
    span = bandpass.red_limit - bandpass.blue_limit  # In this unit, powers of w cannot overflow.

    @functools.cache
    def rule(count: int) -> tuple[Array, Array]:
        """(nodes, weights) for at most `count` nodes."""
        waves = cached(bandpass, count, lambda: _waves_for(bandpass, count))
        # A profile that was divided by its spectrum is unknown where that spectrum is zero.
        if not all(curve(waves).all() for curve in term.curves if curve.shape_needs_light):
            waves = _waves_with_photons(wave, mass, count)
        return waves, _core.weights_at(waves / span, wave / span, mass)

    def transform(count: int, grid: FrequencyGrid) -> Any:
        waves, weights = rule(count)
        planes = math.prod(varying.transforms(waves, grid) for varying in term.varying)
        return fixed(grid) * (weights @ planes)

    # Frequency grids of test images at several resolutions. `grid.peak` is such an image's peak.
    lattices = lattices_for(functools.partial(transform, _COUNTS[0]))
    peaks = [grid.peak(transform(_COUNTS[1], grid)) or 1 for grid in lattices]
    for count, more in itertools.pairwise(_COUNTS):
        error = max(
            grid.peak(transform(more, grid) - transform(count, grid)) / peak
            for grid, peak in zip(lattices, peaks, strict=True)
        )
        if error <= _TOLERANCE:
            break
    else:
        count = _COUNTS[-1]
        warnings.append(
            f"{count} wavelengths are too few for this object, whose images may be off by "
            f"{error:.0e} of their peak: something sharp in it moves, or changes abruptly, with "
            "wavelength. Convert it together with its PSF or a galsim.Pixel, or split the bandpass"
        )
    waves, weights = rule(count)
    return term.fixed.convolve(weights @ stack(term.planes(waves, warnings)))


def _waves_for(bandpass: Any, count: int) -> Array:
    """The nodes of Gauss's rule for the bandpass alone."""
    wave = photons(bandpass, (), [])[0]  # No other curves, and the warnings are dropped.
    return np.unique(quadrature(wave, np.abs(Curve.of(bandpass)(wave)), count)[0])


def _waves_with_photons(wave: Array, mass: Array, count: int) -> Array:
    """The nodes of Gauss's rule for (wave, mass), each moved to the nearest entry of `wave`.

    Every entry has photons, so no node falls where the spectrum is zero.
    """
    nodes = quadrature(wave, np.abs(mass), count)[0]
    return np.unique(wave[np.abs(wave - nodes[:, None]).argmin(axis=1)])
