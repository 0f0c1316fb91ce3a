"""Converts GalSim's achromatic classes, with a rule for each class that has a translation.

A rule is a function (object, translator) -> profile. Any other object is "sampled": GalSim draws
it, and the image becomes a stamp.
"""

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
    """Converts achromatic GalSim objects: call it with an object to get a profile.

    The same object always gives the very same profile, because a PSF that is deconvolved and then
    convolved cancels exactly only against itself.
    """

    def __init__(self, with_noise: bool = True) -> None:
        self.with_noise = with_noise
        self.warnings: list[str] = []
        # id(obj) -> (profile, obj). Holding `obj` stops Python from reusing its id.
        self._seen: dict[int, tuple[Profile, object]] = {}

    def __call__(self, obj: Any) -> Profile:
        if (seen := self._seen.get(id(obj))) is None:
            seen = self._seen[id(obj)] = self._translated(obj), obj
        return seen[0]

    def _translated(self, obj: Any) -> Profile:
        """Applies the rule for the object's class, and attaches any noise that was set on it."""
        rule = _rule(obj.__class__)
        # An InterpolatedImage becomes a stamp, which carries the noise itself.
        if not self.with_noise or rule is _interpolated_image:
            return rule(obj, self)
        # A sampled object's parts are not converted, so ask GalSim for the noise of the whole.
        noise = obj.noise if rule is _sampled else assigned_noise(obj)
        if noise is None:
            return rule(obj, self)
        # `noise_term` is a stamp of zeros that only carries the noise.
        return rule(obj, self._noiseless) + noise_term(obj, noise)

    @functools.cached_property
    def _noiseless(self) -> Translator:
        """A translator that drops noise, for the parts of an object that has its own noise."""
        translate = Translator(with_noise=False)
        translate.warnings = self.warnings
        return translate


Rule = Callable[[Any, Translator], Profile]


@functools.lru_cache(maxsize=256)
def _rule(kind: type) -> Rule:
    """The rule for the nearest GalSim class among the bases of `kind`; failing that, sampling."""
    if draws_itself(kind):  # A user's subclass that overrides GalSim's drawing.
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
    return sampled(obj, translate.warnings)


def _interpolated_image(obj: Any, translate: Translator) -> Profile:
    return images.interpolated_image(obj, translate.with_noise)


def transformed(profile: Profile, jacobian: Any, offset: Any, ratio: float) -> Profile:
    """Applies a `galsim.Transformation`: a Jacobian, then an offset, then the flux `ratio`.

    GalSim's Jacobian keeps the surface brightness, while `distort` keeps the flux. So the flux is
    also multiplied by |det(jacobian)|.
    """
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
    """The rule that combines the parts in `obj_list` with `join`."""
    return lambda obj, translate: functools.reduce(join, map(translate, obj.obj_list))


def _convolved_with_itself(degrees: float) -> Rule:
    """The rule that convolves an object with a copy of itself that is rotated by `degrees`."""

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
    """The scattered light in the object's units, plus the unscattered point if GalSim has it."""
    arcsecond = sys.modules["galsim"].arcsec / obj.scale_unit  # In the object's unit.
    unscattered = obj.delta_amplitude if obj.do_delta else 0
    halo = VonKarman(lam=obj.lam, r0=obj.r0, L0=obj.L0, flux=obj.flux - unscattered)
    scattered = halo.dilate(arcsecond)
    return scattered + Point(flux=unscattered) if unscattered else scattered


def _knots(obj: Any) -> Profile:
    """A sum of equal point sources."""
    return Point(flux=obj.flux / obj.npoints).shift(*obj.points.T).sum()


def _inclined(face_on: Profile, obj: Any) -> Profile:
    """An inclined disc whose density falls with height z as sech^2(z / h).

    At inclination i, the face-on profile is squeezed along y by cos(i), and convolved along y with
    sech^2(y / (h sin(i))).
    """
    sine, cosine = (max(abs(value), _THINNEST) for value in obj.inclination.sincos())
    layer = _vertical_profile().dilate(obj.scale_height * sine)
    return face_on.distort(np.diag((1, cosine))).convolve(layer)


# Replaces a width of zero, which would make a map singular. The error goes as its square.
_THINNEST = 1e-6


@functools.cache
def _vertical_profile() -> Profile:
    """sech^2(y) of unit flux, as a stamp of one thin column. It is accurate to about 1e-10."""
    step = 0.15
    column = np.cosh(np.arange(-12, 12 + step / 2, step))[:, None] ** -2
    grid = [[_THINNEST, 0], [0, step]]
    return Stamp(column / math.fsum(column.flat), grid, x_kernel="sinc", holds_pixel=False)


# By the name of GalSim's class. `_RULES` need the translator, and `_SOURCES` do not.
_RULES: dict[str, Rule] = {
    "Transformation": _transformation,
    "Sum": _joined(Profile.__add__),
    "Convolution": _joined(Profile.convolve),
    "AutoConvolution": _convolved_with_itself(0),
    "AutoCorrelation": _convolved_with_itself(180),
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
