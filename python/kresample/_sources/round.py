"""The round analytic profiles: galaxies and PSFs."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from .. import _core
from .._arguments import Array, numbers
from .._display.describe import ROUND_CLASSES, describe_source
from .._profile import Profile, core_profile, is_array


class _Analytic(Profile):
    __slots__ = ()

    def __repr__(self) -> str:
        if is_array(self):
            return super().__repr__()
        return describe_source(core_profile(self, "the source"))


class Point(_Analytic):
    """All the flux at the origin. Draw it under a PSF, or with `pixel=True`."""

    __slots__ = ()

    def __init__(self, *, flux: ArrayLike = 1.0) -> None:
        self._core = _core.point(numbers(flux, "flux"))


class _Round(_Analytic):
    __slots__ = ()
    _shown: ClassVar[tuple[str, ...]]  # The attributes that `repr` gives as its arguments.

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "_shown" in vars(cls):
            ROUND_CLASSES[cls.__name__] = cls

    def _size(self, **sizes: Any) -> tuple[str, float | Array]:
        """The name and the value of the one size that is given."""
        given = [name for name, size in sizes.items() if size is not None]
        if len(given) != 1:
            *first, last = sizes
            names = f"{', '.join(first)} and {last}"
            raise TypeError(f"{type(self).__name__} takes exactly one of {names}")
        return given[0], numbers(sizes[given[0]], given[0])

    def _radius(self, half_light: Any, scale: Any) -> tuple[float | Array, bool]:
        """The radius that is given, and whether it holds half the light."""
        if scale is None and half_light is not None:
            return numbers(half_light, "half_light_radius"), True
        return self._size(half_light_radius=half_light, scale_radius=scale)[1], False

    def _trunc(self) -> float | Array | None:
        edge = _core.trunc(self._core)
        return None if isinstance(edge, float) and edge == math.inf else edge

    @property
    def half_light_radius(self) -> float | Array:
        """The radius that holds half of the flux."""
        return _core.half_light_radius(self._core)


def _cut(trunc: ArrayLike | None) -> float | Array | None:
    return None if trunc is None else numbers(trunc, "trunc")


class _Galaxy(_Round):
    __slots__ = ()

    @property
    def scale_radius(self) -> float | Array:
        """The r0 of its formula."""
        return _core.scale_radius(self._core)


class Sersic(_Galaxy):
    """exp(-(r / r0)^(1/n)), with `n` from 0.3 to 8.

    Give `half_light_radius`, or `scale_radius`, which is r0. With `trunc` it ends at that radius,
    and the flux and the half-light radius are those of what is left.
    """

    __slots__ = ()
    _shown = ("n", "half_light_radius", "trunc")

    def __init__(
        self,
        *,
        n: ArrayLike,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        trunc: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._radius(half_light_radius, scale_radius)
        self._core = _core.sersic(numbers(n, "n"), *radius, _cut(trunc), numbers(flux, "flux"))

    @property
    def n(self) -> float | Array:
        """The Sersic index."""
        return _core.parameter(self._core, 0)

    @property
    def trunc(self) -> float | Array | None:
        """The radius at which it ends. If it does not, None, or infinity in an array."""
        return self._trunc()


class DeVaucouleurs(Sersic):
    """The `Sersic` profile of n = 4."""

    __slots__ = ()

    def __init__(
        self,
        *,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        trunc: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._radius(half_light_radius, scale_radius)
        self._core = _core.sersic(4.0, *radius, _cut(trunc), numbers(flux, "flux"))


class Exponential(_Galaxy):
    """exp(-r / r0). Give `half_light_radius`, or `scale_radius`, which is r0."""

    __slots__ = ()
    _shown = ("half_light_radius",)

    def __init__(
        self,
        *,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._radius(half_light_radius, scale_radius)
        self._core = _core.exponential(*radius, numbers(flux, "flux"))


class Spergel(_Galaxy):
    """The profile whose transform is (1 + k^2 r0^2)^-(1 + nu), with `nu` from -0.85 to 4.

    Give `half_light_radius`, or `scale_radius`, which is r0. Its centre is infinite for `nu` <= 0.
    """

    __slots__ = ()
    _shown = ("nu", "half_light_radius")

    def __init__(
        self,
        *,
        nu: ArrayLike,
        half_light_radius: ArrayLike | None = None,
        scale_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        radius = self._radius(half_light_radius, scale_radius)
        self._core = _core.spergel(numbers(nu, "nu"), *radius, numbers(flux, "flux"))

    @property
    def nu(self) -> float | Array:
        """The Spergel index."""
        return _core.parameter(self._core, 0)


class _Psf(_Round):
    __slots__ = ()

    @property
    def fwhm(self) -> float | Array:
        """The full width at half of the peak."""
        return _core.fwhm(self._core)


class Gaussian(_Psf):
    """A round Gaussian. Give one of its three sizes."""

    __slots__ = ()
    _shown = ("sigma",)

    def __init__(
        self,
        *,
        sigma: ArrayLike | None = None,
        fwhm: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._size(sigma=sigma, fwhm=fwhm, half_light_radius=half_light_radius)
        make = {"sigma": _core.gaussian, "fwhm": _core.gaussian_fwhm}
        self._core = make.get(name, _core.gaussian_half_light)(size, numbers(flux, "flux"))

    @property
    def sigma(self) -> float | Array:
        """The standard deviation along any axis."""
        return _core.scale_radius(self._core)


class Moffat(_Psf):
    """(1 + r^2 / r0^2)^-beta, with `beta` above 1.

    Give `fwhm`, `half_light_radius`, or `scale_radius`, which is r0. With `trunc` it ends at that
    radius, and `beta` need only be above 0. The flux and the half-light radius are then those of
    what is left, and `fwhm` is that of the whole formula.
    """

    __slots__ = ()
    _shown = ("beta", "fwhm", "trunc")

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
        name, size = self._size(
            fwhm=fwhm, half_light_radius=half_light_radius, scale_radius=scale_radius
        )
        first, rest = (numbers(beta, "beta"), size), (_cut(trunc), numbers(flux, "flux"))
        if name == "fwhm":
            self._core = _core.moffat(*first, *rest)
        else:
            self._core = _core.moffat_radius(*first, name == "half_light_radius", *rest)

    @property
    def beta(self) -> float | Array:
        """The power in its formula."""
        return _core.parameter(self._core, 0)

    @property
    def scale_radius(self) -> float | Array:
        """The r0 of its formula."""
        return _core.scale_radius(self._core)

    @property
    def trunc(self) -> float | Array | None:
        """The radius at which it ends. If it does not, None, or infinity in an array."""
        return self._trunc()


class Kolmogorov(_Psf):
    """A long exposure through Kolmogorov turbulence. Give one of its two sizes."""

    __slots__ = ()
    _shown = ("fwhm",)

    def __init__(
        self,
        *,
        fwhm: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._size(fwhm=fwhm, half_light_radius=half_light_radius)
        make = _core.kolmogorov if name == "fwhm" else _core.kolmogorov_half_light
        self._core = make(size, numbers(flux, "flux"))


class VonKarman(_Psf):
    """A long exposure through turbulence with an outer scale, in arcseconds.

    The light that it leaves unscattered is left out, and the rest has the whole flux.

    Args:
        lam: The wavelength, in nanometres.
        r0: Fried's parameter at that wavelength, in metres.
        L0: The outer scale, in metres.
    """

    __slots__ = ()
    _shown = ("lam", "r0", "L0")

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
    """The PSF of a round pupil, whose central obstruction is `obscuration` as wide.

    Give one of its two sizes.
    """

    __slots__ = ()
    _shown = ("lam_over_diam", "obscuration")

    def __init__(
        self,
        *,
        lam_over_diam: ArrayLike | None = None,
        half_light_radius: ArrayLike | None = None,
        obscuration: ArrayLike = 0.0,
        flux: ArrayLike = 1.0,
    ) -> None:
        name, size = self._size(lam_over_diam=lam_over_diam, half_light_radius=half_light_radius)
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
