"""A rule for each of GalSim's achromatic classes."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._profile import Profile
from .._sources import (
    Airy,
    Exponential,
    Gaussian,
    Kolmogorov,
    Moffat,
    Pixel,
    Point,
    Sersic,
    Spergel,
    Stamp,
    VonKarman,
)
from . import images
from .noise import assigned_noise, noise_term
from .sampling import draws_itself, sampled


class Translator:
    """Gives one profile for each object, so that a PSF cancels against itself."""

    def __init__(self, with_noise: bool = True) -> None:
        self.with_noise = with_noise
        self.doubts: list[str] = []  # Whatever may miss its accuracy.
        self._seen: dict[int, tuple[Profile, object]] = {}  # An object that is held keeps its id.

    def __call__(self, obj: Any) -> Profile:
        if (seen := self._seen.get(id(obj))) is None:
            seen = self._seen[id(obj)] = self._translated(obj), obj
        return seen[0]

    def _translated(self, obj: Any) -> Profile:
        rule = _rule(obj.__class__)
        if not self.with_noise or rule is _interpolated_image:  # Its own stamp takes the noise.
            return rule(obj, self)
        # Sampling loses an object's parts, so GalSim has to say what noise they hold.
        noise = obj.noise if rule is _sampled else assigned_noise(obj)
        if noise is None:
            return rule(obj, self)
        return rule(obj, self._noiseless) + noise_term(obj, noise)

    @functools.cached_property
    def _noiseless(self) -> Translator:
        """For the parts of an object whose own noise takes the place of theirs."""
        translate = Translator(with_noise=False)
        translate.doubts = self.doubts
        return translate


Rule = Callable[[Any, Translator], Profile]


@functools.lru_cache(maxsize=256)
def _rule(kind: type) -> Rule:
    if draws_itself(kind):
        return _sampled
    galsim = sys.modules["galsim"]
    for base in kind.__mro__:
        name = base.__name__
        if getattr(galsim, name, None) is base:
            if name in _RULES:
                return _RULES[name]
            if name in _SOURCES:
                source = _SOURCES[name]
                return lambda obj, _: source(obj)
    return _sampled


def _sampled(obj: Any, translate: Translator) -> Profile:
    return sampled(obj, translate.doubts)


def _interpolated_image(obj: Any, translate: Translator) -> Profile:
    return images.interpolated_image(obj, translate.with_noise)


def transformed(profile: Profile, jacobian: Any, offset: Any, ratio: float) -> Profile:
    """As GalSim's `Transformation`, which keeps surface brightness."""
    if jacobian is not None:
        matrix = np.asarray(jacobian, float).reshape(2, 2)
        (xx, xy), (yx, yy) = matrix.tolist()
        profile, ratio = profile.distort(matrix), ratio * abs(xx * yy - xy * yx)
    dx, dy = offset
    if dx or dy:
        profile = profile.shift(float(dx), float(dy))
    return profile if ratio == 1 else profile * float(ratio)


def _transformation(obj: Any, translate: Translator) -> Profile:
    offset = obj.offset.x, obj.offset.y
    return transformed(translate(obj.original), obj.jac, offset, obj.flux_ratio)


def _joined(join: Callable[[Profile, Profile], Profile]) -> Rule:
    return lambda obj, translate: functools.reduce(join, map(translate, obj.obj_list))


def _with_itself(degrees: float) -> Rule:
    def rule(obj: Any, translate: Translator) -> Profile:
        once = translate(obj.orig_obj)
        return once.convolve(once.rotate(degrees=degrees))

    return rule


def _sersic(obj: Any) -> Profile:
    # GalSim has already applied `flux_untruncated` to this radius and this flux.
    return Sersic(n=obj.n, scale_radius=obj.scale_radius, trunc=obj.trunc or None, flux=obj.flux)


def _exponential(obj: Any) -> Profile:
    return Exponential(scale_radius=obj.scale_radius, flux=obj.flux)


def _top_hat(obj: Any) -> Profile:
    """A uniform disc, as the truncated core of a Moffat so wide that the core is flat to 1e-12."""
    return Moffat(beta=2, fwhm=2e6 * obj.radius, trunc=obj.radius, flux=obj.flux)


def _von_karman(obj: Any) -> Profile:
    arcsecond = sys.modules["galsim"].arcsec / obj.scale_unit
    unscattered = obj.delta_amplitude if obj.do_delta else 0
    halo = VonKarman(lam=obj.lam, r0=obj.r0, L0=obj.L0, flux=obj.flux - unscattered)
    scattered = halo.dilate(arcsecond)
    return scattered + Point(flux=unscattered) if unscattered else scattered


def _knots(obj: Any) -> Profile:
    return Point(flux=obj.flux / obj.npoints).shift(*obj.points.T).sum()


def _inclined(face_on: Profile, obj: Any) -> Profile:
    """A thick disc is a thin one, foreshortened, and smeared along y by its sech^2 layer."""
    sine, cosine = (max(abs(value), _THINNEST) for value in obj.inclination.sincos())
    layer = _layer().dilate(obj.scale_height * sine)
    return face_on.distort(np.diag((1, cosine))).convolve(layer)


_THINNEST = 1e-6  # A width that stands for none. It changes a transform by its square.


@functools.cache
def _layer() -> Profile:
    """sech^2 y along a line, cut where it is 1e-10, and sampled finely enough for that."""
    step = 0.15
    column = np.cosh(np.arange(-12, 12 + step / 2, step))[:, None] ** -2
    grid = [[_THINNEST, 0], [0, step]]
    return Stamp(column / math.fsum(column.flat), grid, x_kernel="sinc", holds_pixel=False)


_RULES: dict[str, Rule] = {
    "Transformation": _transformation,
    "Sum": _joined(Profile.__add__),
    "Convolution": _joined(Profile.convolve),
    "AutoConvolution": _with_itself(0),
    "AutoCorrelation": _with_itself(180),
    "Deconvolution": lambda obj, translate: Point().deconvolve(translate(obj.orig_obj)),
    "InterpolatedImage": _interpolated_image,
    "RealGalaxy": lambda obj, translate: images.real_galaxy(obj, translate.with_noise),
}
_SOURCES: dict[str, Callable[[Any], Profile]] = {
    "Airy": lambda obj: Airy(
        lam_over_diam=obj.lam_over_diam, obscuration=obj.obscuration, flux=obj.flux
    ),
    "Box": lambda obj: Pixel(np.diag((obj.width, obj.height))) * obj.flux,
    "DeltaFunction": lambda obj: Point(flux=obj.flux),
    "Exponential": _exponential,
    "Gaussian": lambda obj: Gaussian(sigma=obj.sigma, flux=obj.flux),
    "InclinedExponential": lambda obj: _inclined(_exponential(obj), obj),
    "InclinedSersic": lambda obj: _inclined(_sersic(obj), obj),
    "Kolmogorov": lambda obj: Kolmogorov(fwhm=obj.fwhm, flux=obj.flux),
    "Moffat": lambda obj: Moffat(
        beta=obj.beta, fwhm=obj.fwhm, trunc=obj.trunc or None, flux=obj.flux
    ),
    "OpticalPSF": lambda obj: images.pupil_psf(obj._psf),
    "PhaseScreenPSF": images.pupil_psf,
    "RandomKnots": _knots,
    "Sersic": _sersic,
    "Spergel": lambda obj: Spergel(nu=obj.nu, scale_radius=obj.scale_radius, flux=obj.flux),
    "TopHat": _top_hat,
    "VonKarman": _von_karman,
}
