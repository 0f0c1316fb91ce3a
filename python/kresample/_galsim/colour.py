"""A chromatic object, seen through a bandpass.

Every such object is a sum of terms. Each is a spectrum, which may be rough, times the convolution
of a fixed profile with some that vary smoothly with wavelength. Only those are evaluated at a few
wavelengths. These depend on the bandpass alone, so that one PSF's planes serve every spectrum.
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
from .memo import kept, state_of
from .noise import chromatic_noise_term
from .objects import Translator, transformed
from .probes import Probe, lattices_for
from .spectra import Curve, photons

_COUNTS = (4, 6, 9, 13, 19, 28, 42, 64)
_TOLERANCE = 5e-6  # Between one count and the next. If that halves the error, it is within 1e-5.


class _Version:
    """Owns what is made of a chromatic object, until that object is changed or freed."""

    @classmethod
    def of(cls, obj: Any, term: int = 0) -> _Version:
        return kept(obj, term, cls, state_of(obj))


@dataclasses.dataclass(frozen=True)
class _Varying:
    """A profile for each wavelength. What is made of it is kept with `owner`, if there is one."""

    make: Callable[[Array, list[str]], list[Profile]]
    owner: _Version | None = None

    def planes(self, waves: Array, doubts: list[str]) -> list[Profile]:
        def made() -> tuple[list[Profile], list[str]]:
            own: list[str] = []
            return self.make(waves, own), own[:1]

        planes, own = kept(self.owner or self, waves.tobytes(), made)
        doubts.extend(own)
        return planes

    def transforms(self, waves: Array, probe: Probe) -> NDArray[Any]:
        return kept(
            self.owner or self,
            (waves.tobytes(), probe),
            lambda: np.array([probe.of(plane) for plane in self.planes(waves, [])]),
        )


@dataclasses.dataclass(frozen=True)
class _Term:
    fixed: Profile
    curves: tuple[Curve, ...] = ()
    varying: tuple[_Varying, ...] = ()

    def convolve(self, other: _Term) -> _Term:
        fixed = self.fixed.convolve(other.fixed)
        return _Term(fixed, self.curves + other.curves, self.varying + other.varying)

    def planes(self, waves: Array, doubts: list[str]) -> list[Profile]:
        """The convolution of all that varies, at each wavelength."""
        planes: list[Profile] = [Point()] * len(waves)
        for varying in self.varying:
            planes = list(map(Profile.convolve, planes, varying.planes(waves, doubts)))
        return planes


def through_bandpass(obj: Any, bandpass: Any, translate: Translator) -> Profile:
    terms = _terms(obj, translate)
    if not any(curve.is_spectrum for term in terms for curve in term.curves):
        raise ValueError(
            f"this {type(obj).__name__} has no spectrum; multiply it by a galsim.SED, such as a "
            "star's, or convolve it with an object that has one"
        )
    parts = [_summed(term, bandpass, translate.doubts) for term in terms]
    if (noise := chromatic_noise_term(obj, bandpass)) is not None:
        parts.append(noise)
    return functools.reduce(Profile.__add__, parts)


def _terms(obj: Any, translate: Translator) -> list[_Term]:
    galsim = sys.modules["galsim"]
    if isinstance(obj, galsim.GSObject):
        return [_Term(translate(obj))]
    if type(obj) is galsim.ChromaticObject:
        return _terms(obj._obj, translate)
    if _is_plain(obj, galsim.ChromaticSum):
        return [term for part in obj.obj_list for term in _terms(part, translate)]
    if _is_plain(obj, galsim.ChromaticConvolution):
        choices = itertools.product(*(_terms(part, translate) for part in obj.obj_list))
        return [functools.reduce(_Term.convolve, choice) for choice in choices]
    if _is_plain(obj, galsim.ChromaticTransformation):
        return [_transformed(term, obj) for term in _terms(obj.original, translate)]
    if _is_plain(obj, galsim.ChromaticAtmosphere):
        seen = obj.build_obj()  # A transformation of `base_obj`, which may have spectra of its own.
        terms = _terms(seen.original, translate)
        return [_refracted(term, seen, _Version.of(obj, i)) for i, term in enumerate(terms)]
    if _is_plain(obj, galsim.InterpolatedChromaticObject):
        return [_Term(translate(plane), _share(obj, i)) for i, plane in enumerate(obj.objs)]
    spectrum = obj.sed

    def shapes(waves: Array, own: list[str]) -> list[Profile]:
        planes = []
        for wave in waves.tolist():
            once = Translator()  # Each of these objects is let go at once: it may be large.
            planes.append(once(obj.evaluateAtWavelength(wave)) / (float(spectrum(wave)) or 1))
            own += once.doubts
        return planes

    curve = dataclasses.replace(Curve.of(spectrum), hides_shape=True)
    return [_Term(Point(), (curve,), (_Varying(shapes, _Version.of(obj)),))]


def _is_plain(obj: Any, kind: Any) -> bool:
    """Whether it is of that class, or of a subclass that is the same at every wavelength."""
    return isinstance(obj, kind) and type(obj).evaluateAtWavelength is kind.evaluateAtWavelength


def _refracted(term: _Term, seen: Any, version: _Version) -> _Term:
    """A term under an atmosphere, which dilates and shifts the term but keeps its flux."""

    def reshaped(waves: Array, own: list[str]) -> list[Profile]:
        return [
            transformed(term.fixed.convolve(plane), *seen._getTransformations(wave))
            for plane, wave in zip(term.planes(waves, own), waves.tolist(), strict=True)
        ]

    return _Term(Point(), term.curves, (_Varying(reshaped, version),))


def _transformed(term: _Term, obj: Any) -> _Term:
    jacobian, offset, ratio = obj._jac, obj._offset, obj._flux_ratio
    stretch = 1 + (obj._redshift or 0)  # It applies to the original alone.
    curves = term.curves if stretch == 1 else tuple(c.stretched(stretch) for c in term.curves)
    if callable(ratio):
        curves, ratio = (*curves, Curve.of(ratio)), 1.0

    def reshaped(waves: Array, own: list[str]) -> list[Profile]:
        planes = term.planes(waves / stretch, own)
        return [
            transformed(term.fixed.convolve(plane), _at(jacobian, wave), _at(offset, wave), ratio)
            for plane, wave in zip(planes, waves.tolist(), strict=True)
        ]

    def distorted(waves: Array, own: list[str]) -> list[Profile]:
        planes = term.planes(waves / stretch, own)
        return planes if jacobian is None else [plane.distort(jacobian) for plane in planes]

    if obj.chromatic:
        return _Term(Point(), curves, (_Varying(reshaped),))
    changes = term.varying and (jacobian is not None or stretch != 1)
    varying = (_Varying(distorted),) if changes else term.varying
    return _Term(transformed(term.fixed, jacobian, offset, ratio), curves, varying)


def _at(value: Any, wave: float) -> Any:
    return value(wave) if callable(value) else value


def _share(obj: Any, index: int) -> tuple[Curve, ...]:
    """Of one of the profiles between which GalSim interpolates linearly."""
    waves = np.asarray(obj.waves, float)

    def share(wave: Array) -> Any:
        hat = np.interp(wave, waves, np.arange(len(waves)) == index)
        return hat / np.interp(wave, waves, obj.fluxes) if obj.use_exact_sed else hat

    curve = Curve(share, waves, (waves[0], waves[-1]), obj.spectral)
    return (curve, Curve.of(obj.sed)) if obj.use_exact_sed else (curve,)


def _summed(term: _Term, bandpass: Any, doubts: list[str]) -> Profile:
    """Over the fewest wavelengths whose images agree with those of the next count."""
    wave, mass = photons(bandpass, term.curves, doubts)
    if not term.varying or mass.size == 0:
        return term.fixed * float(mass.sum())
    fixed = functools.cache(lambda probe: probe.of(term.fixed))
    span = bandpass.red_limit - bandpass.blue_limit  # As a unit, it keeps powers in range.

    @functools.cache
    def rule(count: int) -> tuple[Array, Array]:
        waves = kept(bandpass, count, lambda: _waves_for(bandpass, count))
        if not all(curve(waves).all() for curve in term.curves if curve.hides_shape):
            waves = _lit_waves(wave, mass, count)
        return waves, _core.weights_at(waves / span, wave / span, mass)

    def transform(count: int, probe: Probe) -> Any:
        waves, weights = rule(count)
        planes = math.prod(varying.transforms(waves, probe) for varying in term.varying)
        return fixed(probe) * (weights @ planes)

    lattices = lattices_for(functools.partial(transform, _COUNTS[0]))
    peaks = [probe.peak(transform(_COUNTS[1], probe)) or 1 for probe in lattices]
    for count, more in itertools.pairwise(_COUNTS):
        error = max(
            probe.peak(transform(more, probe) - transform(count, probe)) / peak
            for probe, peak in zip(lattices, peaks, strict=True)
        )
        if error <= _TOLERANCE:
            break
    else:
        count = _COUNTS[-1]
        doubts.append(
            f"{count} wavelengths are too few for this object, whose images may be off by "
            f"{error:.0e} of their peak: something sharp in it moves, or changes abruptly, with "
            "wavelength. Convert it together with its PSF or a galsim.Pixel, or split the bandpass"
        )
    waves, weights = rule(count)
    return term.fixed.convolve(weights @ stack(term.planes(waves, doubts)))


def _waves_for(bandpass: Any, count: int) -> Array:
    wave = photons(bandpass, (), [])[0]
    return np.unique(quadrature(wave, np.abs(Curve.of(bandpass)(wave)), count)[0])


def _lit_waves(wave: Array, mass: Array, count: int) -> Array:
    """Gauss's nodes for these photons, each moved to the nearest wavelength that has photons."""
    nodes = quadrature(wave, np.abs(mass), count)[0]
    return np.unique(wave[np.abs(wave - nodes[:, None]).argmin(axis=1)])
