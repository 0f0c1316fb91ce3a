"""The round analytic profiles: galaxies and PSFs.

Any argument may be N numbers, which give an array of N profiles. `_core.parameter(core, i)` is
entry i of the parameters that the C++ shape stores beside its size.
"""

from __future__ import annotations

import math
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, numbers
from .._display.describe import ROUND_CLASSES, describe_source
from .._profile import Profile, core_profile, is_array


class _Analytic(Profile):
    """A profile whose `repr` is the call that makes it."""

    __slots__ = ()

    def __repr__(self) -> str:
        if is_array(self):
            return super().__repr__()
        return describe_source(core_profile(self, "the source"))


class Point(_Analytic):
    """A delta function at the origin. Draw it under a PSF, or with `pixel=True`."""

    __slots__ = ()

    def __init__(self, *, flux: ArrayLike = 1.0) -> None:
        self._core = _core.point(numbers(flux, "flux"))


class _Round(_Analytic):
    """A circularly symmetric formula."""

    __slots__ = ()
    _repr_arguments: ClassVar[tuple[str, ...]]  # The attributes that `repr` lists.

    def __init_subclass__(cls, **options: Any) -> None:
        """Registers the class, so that `repr` can find it by the name of its C++ shape."""
        super().__init_subclass__(**options)
        if "_repr_arguments" in vars(cls):
            ROUND_CLASSES[cls.__name__] = cls

    def _given_size(self, **sizes: Any) -> tuple[str, float | Array]:
        """The name and the value of the one keyword that is not None. Otherwise a TypeError."""
        given = [name for name, size in sizes.items() if size is not None]
        if len(given) != 1:
            *first, last = sizes
            names = f"{', '.join(first)} and {last}"
            raise TypeError(f"{type(self).__name__} takes exactly one of {names}")
        return given[0], numbers(sizes[given[0]], given[0])

    def _given_radius(self, half_light: Any, scale: Any) -> tuple[float | Array, bool]:
        """The radius that is not None, and whether it is the half-light radius."""
        if scale is None and half_light is not None:
            return numbers(half_light, "half_light_radius"), True
        return self._given_size(half_light_radius=half_light, scale_radius=scale)[1], False

    def _trunc(self) -> float | Array | None:
        """The truncation radius. The core gives infinity for none, which becomes None if alone."""
        edge = _core.trunc(self._core)
        return None if isinstance(edge, float) and edge == math.inf else edge

    @property
    def half_light_radius(self) -> float | Array:
        """The radius that holds half of the flux."""
        return _core.half_light_radius(self._core)


def _optional_trunc(trunc: ArrayLike | None) -> float | Array | None:
    return None if trunc is None else numbers(trunc, "trunc")


class _Galaxy(_Round):
    """A round profile that is sized by its half-light radius or its scale radius."""

    __slots__ = ()

    @property
    def scale_radius(self) -> float | Array:
        """The length r0 in the class's formula."""
        return _core.scale_radius(self._core)


class Sersic(_Galaxy):
    """A galaxy with I(r) proportional to exp(-(r / r0)^(1/n)). Give one of the two radii.

    Args:
        n: The Sersic index, from 0.3 to 8.
        half_light_radius: The radius that holds half of the flux.
        scale_radius: r0.
        trunc: The radius beyond which I(r) is zero. `flux` and `half_light_radius` then refer to
            the truncated profile.
        flux: The total flux.

    >>> bulge = Sersic(n=3, half_light_radius=0.4, flux=100)
    """

    __slots__ = ()
    _repr_arguments = ("n", "half_light_radius", "trunc")

    def __init__(
        self,
        *,
        n: ArrayLike,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        trunc: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._given_radius(half_light_radius, scale_radius)
        self._core = _core.sersic(
            numbers(n, "n"), *radius, _optional_trunc(trunc), numbers(flux, "flux")
        )

    @property
    def n(self) -> float | Array:
        """The Sersic index."""
        return _core.parameter(self._core, 0)

    @property
    def trunc(self) -> float | Array | None:
        """The truncation radius. If there is none, None, or infinity within an array."""
        return self._trunc()


class DeVaucouleurs(Sersic):
    """An elliptical galaxy or a bulge: the `Sersic` profile of n = 4."""

    __slots__ = ()

    def __init__(
        self,
        *,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        trunc: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._given_radius(half_light_radius, scale_radius)
        self._core = _core.sersic(4.0, *radius, _optional_trunc(trunc), numbers(flux, "flux"))


class Exponential(_Galaxy):
    """A disc with I(r) proportional to exp(-r / r0).

    Give `half_light_radius`, or `scale_radius`, which is r0.
    """

    __slots__ = ()
    _repr_arguments = ("half_light_radius",)

    def __init__(
        self,
        *,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._given_radius(half_light_radius, scale_radius)
        self._core = _core.exponential(*radius, numbers(flux, "flux"))


class Spergel(_Galaxy):
    """A galaxy much like a `Sersic`, whose transform is (1 + k^2 r0^2)^-(1 + nu).

    k is in radians per unit length. `nu` runs from -0.85 to 4, and 0.5 is an exponential disc. For
    `nu` <= 0 the central surface brightness is infinite. Give `half_light_radius`, or
    `scale_radius`, which is r0.
    """

    __slots__ = ()
    _repr_arguments = ("nu", "half_light_radius")

    def __init__(
        self,
        *,
        nu: ArrayLike,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._given_radius(half_light_radius, scale_radius)
        self._core = _core.spergel(numbers(nu, "nu"), *radius, numbers(flux, "flux"))

    @property
    def nu(self) -> float | Array:
        """The Spergel index."""
        return _core.parameter(self._core, 0)


class _Psf(_Round):
    """A round profile whose centre is smooth, so that it has a FWHM."""

    __slots__ = ()

    @property
    def fwhm(self) -> float | Array:
        """The full width at half of the peak."""
        return _core.fwhm(self._core)


class Gaussian(_Psf):
    """I(r) proportional to exp(-r^2 / (2 sigma^2)). Give one of the three sizes."""

    __slots__ = ()
    _repr_arguments = ("sigma",)

    def __init__(
        self,
        *,
        sigma: ArrayLike | None = None,
        fwhm: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._given_size(sigma=sigma, fwhm=fwhm, half_light_radius=half_light_radius)
        make = {"sigma": _core.gaussian, "fwhm": _core.gaussian_fwhm}
        self._core = make.get(name, _core.gaussian_half_light)(size, numbers(flux, "flux"))

    @property
    def sigma(self) -> float | Array:
        """The standard deviation along any axis."""
        return _core.scale_radius(self._core)


class Moffat(_Psf):
    """A PSF with I(r) proportional to (1 + r^2 / r0^2)^-beta. Give one of the three sizes.

    Args:
        beta: Above 1; or, with `trunc`, above 0.
        fwhm: The full width at half maximum of the formula, whatever `trunc` is.
        half_light_radius: The radius that holds half of the flux.
        scale_radius: r0.
        trunc: The radius beyond which I(r) is zero. `flux` and `half_light_radius` then refer to
            the truncated profile.
        flux: The total flux.

    >>> psf = Moffat(beta=2.5, fwhm=0.7)
    """

    __slots__ = ()
    _repr_arguments = ("beta", "fwhm", "trunc")

    def __init__(
        self,
        *,
        beta: ArrayLike,
        fwhm: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        trunc: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._given_size(
            fwhm=fwhm, half_light_radius=half_light_radius, scale_radius=scale_radius
        )
        first, rest = (numbers(beta, "beta"), size), (_optional_trunc(trunc), numbers(flux, "flux"))
        if name == "fwhm":
            self._core = _core.moffat(*first, *rest)
        else:
            self._core = _core.moffat_radius(*first, name == "half_light_radius", *rest)

    @property
    def beta(self) -> float | Array:
        """The exponent: far out, I(r) falls as r^(-2 beta)."""
        return _core.parameter(self._core, 0)

    @property
    def scale_radius(self) -> float | Array:
        """The length r0 in the class's formula."""
        return _core.scale_radius(self._core)

    @property
    def trunc(self) -> float | Array | None:
        """The truncation radius. If there is none, None, or infinity within an array."""
        return self._trunc()


class Kolmogorov(_Psf):
    """The PSF of a long exposure through Kolmogorov turbulence. Give one of the two sizes."""

    __slots__ = ()
    _repr_arguments = ("fwhm",)

    def __init__(
        self,
        *,
        fwhm: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._given_size(fwhm=fwhm, half_light_radius=half_light_radius)
        make = _core.kolmogorov if name == "fwhm" else _core.kolmogorov_half_light
        self._core = make(size, numbers(flux, "flux"))


class VonKarman(_Psf):
    """The PSF of a long exposure through turbulence with an outer scale, in arcseconds.

    Such turbulence leaves some light unscattered, in a delta function. That light is left out, and
    the scattered light has all of `flux`.

    Args:
        lam: The wavelength, in nanometres.
        r0: Fried's parameter at that wavelength, in metres.
        L0: The outer scale, in metres.
        flux: The total flux.
    """

    __slots__ = ()
    _repr_arguments = ("lam", "r0", "L0")

    def __init__(
        self,
        *,
        lam: ArrayLike,
        r0: ArrayLike,
        L0: ArrayLike = 25.0,
        flux: ArrayLike = 1.0,
    ) -> None:
        self._core = _core.von_karman(
            numbers(lam, "lam"), numbers(r0, "r0"), numbers(L0, "L0"), numbers(flux, "flux")
        )

    @property
    def lam(self) -> float | Array:
        """The wavelength, in nanometres."""
        return _core.wavelength(self._core)

    @property
    def r0(self) -> float | Array:
        """Fried's parameter, in metres."""
        return _core.parameter(self._core, 0)

    @property
    def L0(self) -> float | Array:
        """The outer scale, in metres."""
        return _core.parameter(self._core, 1)


class Airy(_Psf):
    """The diffraction pattern of a circular pupil. Give one of the two sizes.

    Args:
        lam_over_diam: The wavelength / the pupil's diameter, as an angle in your sky units.
        half_light_radius: The radius that holds half of the flux.
        obscuration: The diameter of the central obstruction / the pupil's diameter.
        flux: The total flux.
    """

    __slots__ = ()
    _repr_arguments = ("lam_over_diam", "obscuration")

    def __init__(
        self,
        *,
        lam_over_diam: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        obscuration: ArrayLike = 0.0,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._given_size(
            lam_over_diam=lam_over_diam, half_light_radius=half_light_radius
        )
        make = _core.airy if name == "lam_over_diam" else _core.airy_half_light
        self._core = make(size, numbers(obscuration, "obscuration"), numbers(flux, "flux"))

    @property
    def lam_over_diam(self) -> float | Array:
        """The wavelength over the pupil's diameter, as an angle."""
        return _core.scale_radius(self._core)

    @property
    def obscuration(self) -> float | Array:
        """The obstruction's diameter over the pupil's."""
        return _core.parameter(self._core, 0)
