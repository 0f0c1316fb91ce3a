"""An immutable surface-brightness distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arguments as arguments
from . import _core
from ._arguments import Array, PointLike, ShapeLike, number
from ._describe import describe
from ._noise import Noise, loaded, wrap_noise
from ._pickles import reduce_profile
from ._plan import Plan, issue_warnings, plan_from


class Profile:
    """A surface-brightness distribution, made from a `Stamp` or an analytic PSF.

    Each method returns a new profile at once; the work is done in `draw`, `fourier` and `sample`.
    Profiles pickle, and any number of threads may use one.
    """

    __slots__ = ("_core",)
    _core: _core.Profile
    __array_ufunc__ = None  # NumPy's numbers then leave `number * profile` to the profile.

    def __init__(self) -> None:
        raise TypeError("start a profile from Stamp, Gaussian, Moffat, Kolmogorov, Airy or Pixel")

    @property
    def flux(self) -> float:
        """The total flux. A stamp's is the sum of its samples."""
        return self._core.flux()

    def with_flux(self, flux: float) -> Profile:
        """Rescale to this total flux."""
        return _wrap(self._core.with_flux(number(flux, "flux")))

    def shear(self, g1: float = 0.0, g2: float = 0.0) -> Profile:
        """Apply a reduced shear, which keeps areas. Positive `g1` stretches along x."""
        return _wrap(self._core.shear(number(g1, "g1"), number(g2, "g2")))

    def rotate(self, *, degrees: float | None = None, radians: float | None = None) -> Profile:
        """Turn about the origin, from +x toward +y."""
        if (degrees is None) == (radians is None):
            raise TypeError("rotate takes exactly one of degrees and radians")
        if radians is None:
            return _wrap(self._core.rotate_degrees(number(degrees, "degrees")))
        return _wrap(self._core.rotate_radians(number(radians, "radians")))

    def shift(self, dx: float, dy: float) -> Profile:
        """Move by (dx, dy), in the units of `scale`."""
        return _wrap(self._core.shift(number(dx, "dx"), number(dy, "dy")))

    def dilate(self, factor: float) -> Profile:
        """Scale lengths, keeping the flux."""
        return _wrap(self._core.dilate(number(factor, "factor")))

    def distort(self, matrix: ArrayLike) -> Profile:
        """Map x to `matrix` x, keeping the flux. Any invertible 2x2 matrix will do, flips too."""
        return _wrap(self._core.distort(arguments.matrix(matrix, "matrix")))

    def magnify(self, mu: float) -> Profile:
        """Scale area and flux by `mu`, keeping the surface brightness."""
        return _wrap(self._core.magnify(number(mu, "mu")))

    def convolve(self, other: Profile) -> Profile:
        """Convolve with another profile. The fluxes multiply."""
        return _wrap(self._core.convolve(core_profile(other, "other")))

    def deconvolve(
        self,
        psf: Profile,
        *,
        floor: float = 1e-6,
        band_limit: float | None = 1.0,
        fade: float = 0.0,
    ) -> Profile:
        """Remove a PSF, by multiplying the transform with conj(P) / (|P|^2 + (floor x flux)^2).

        A `fade` multiplies that by 1 - exp(-|P / (fade x flux)|^2). It ends the division smoothly
        where the PSF is faint, and unlike a high `floor` leaves the other frequencies alone.

        Every stamp of the resulting profile is cut to `band_limit` cycles per its own pixel, which
        keeps amplified noise out. Pass None for no cut, to match PSFs on one pixel grid.
        """
        limit = None if band_limit is None else number(band_limit, "band_limit")
        divisor = core_profile(psf, "psf")
        return _wrap(
            self._core.deconvolve(divisor, number(floor, "floor"), limit, number(fade, "fade"))
        )

    def __add__(self, other: Profile) -> Profile:
        if not isinstance(other, Profile):
            return NotImplemented
        return _wrap(self._core.plus(other._core))

    def __radd__(self, other: int) -> Profile:
        # The built-in `sum` starts from 0.
        if not isinstance(other, int | float | np.number) or other != 0:
            return NotImplemented
        return self

    def __sub__(self, other: Profile) -> Profile:
        return self + -other if isinstance(other, Profile) else NotImplemented

    def __neg__(self) -> Profile:
        return self * -1.0

    def __mul__(self, factor: float) -> Profile:
        if isinstance(factor, Profile):
            raise TypeError("a profile can be multiplied only by a number; did you mean convolve?")
        return _wrap(self._core.times(number(factor, "a profile's factor")))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Profile:
        if isinstance(divisor, Profile):
            raise TypeError("a profile can be divided only by a number; did you mean deconvolve?")
        return _wrap(self._core.over(number(divisor, "a profile's divisor")))

    def fourier(self, u: ArrayLike, v: ArrayLike, *, accuracy: float = 1e-5) -> Any:
        """The complex transform at frequencies in cycles per unit length. Arrays broadcast.

        For a stamp, the error is at most `accuracy` times the sum of |samples|. For a sum, those
        bounds add up.
        """
        us, vs = arguments.broadcast(u, v, "uv")
        out = np.empty(us.shape, np.complex128)
        issue_warnings(self._core.fourier(us, vs, out, number(accuracy, "accuracy")))
        return out[()]

    def sample(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The surface brightness of a (transformed) stamp or a sum of them, found in real space."""
        xs, ys = arguments.broadcast(x, y, "xy")
        out = np.empty(xs.shape)
        self._core.sample(xs, ys, out)
        return out[()]

    def draw(
        self,
        shape: ShapeLike | None = None,
        scale: ArrayLike | None = None,
        *,
        pixel: bool = False,
        center: PointLike | None = None,
        accuracy: float = 1e-5,
        fft_size: ShapeLike | None = None,
        out: NDArray[Any] | None = None,
        threads: int | None = None,
        add: bool = False,
        dtype: DTypeLike = np.float64,
    ) -> Array:
        """Draw an image, in flux per pixel.

        Args:
            shape: (ny, nx); by default that of `out`, or else the first stamp's.
            scale: A pixel size, or a Jacobian J with sky = J (pixel - center); by default the
                first stamp's.
            pixel: Integrate over each pixel. Leave it off if the PSF is an image, which already
                holds the pixel.
            center: The 0-based pixel position (x, y) of the origin; by default the middle.
            accuracy: The largest error in any pixel, as a fraction of the profile's peak pixel,
                from 1e-10 to 1e-2. If it may be missed, an `AccuracyWarning` says why.
            fft_size: Fixes the period of the FFT, and takes folding out of that promise.
            out: A float64 or float32 array to write to and return.
            threads: The most threads for a large image; by default one for each core.
            add: Add to the pixels of `out`, in place of overwriting them.
            dtype: A float64 image is computed in double precision. `np.float32`, or a float32
                `out`, allows single precision where `accuracy` does, which is quicker.
        """
        size, grid = self._grid(shape, scale, out)
        settings = arguments.settings(pixel, center, accuracy, fft_size, threads)
        add = add is not False and arguments.adds(add, out)
        kind = arguments.pixel_type(dtype, out)
        if out is None:
            _core.check_shape(size)
            out = np.empty(size, kind)
        native = out.astype(kind, copy=False)
        draw = self._core.draw if out.itemsize == 8 else self._core.draw_floats
        messages = draw(native, grid, settings, add)
        if native is not out:
            out[...] = native
        issue_warnings(messages)
        return out

    def plan(
        self,
        shape: ShapeLike | None = None,
        scale: ArrayLike | None = None,
        *,
        pixel: bool = False,
        center: PointLike | None = None,
        accuracy: float = 1e-5,
        fft_size: ShapeLike | None = None,
        out: NDArray[Any] | None = None,
        threads: int | None = None,
        add: bool = False,
        dtype: DTypeLike = np.float64,
    ) -> Plan:
        """What `draw` would choose with these arguments. `out` is left as it is.

        It draws nothing, unless a deconvolution's ringing has to be measured. Warnings are listed
        in the plan, not issued.
        """
        size, grid = self._grid(shape, scale, out)
        settings = arguments.settings(pixel, center, accuracy, fft_size, threads)
        arguments.adds(add, out)
        arguments.pixel_type(dtype, out)
        return plan_from(self._core.plan(size, grid, settings))

    def noise(self, scale: ArrayLike, *, pixel: bool = False) -> Noise:
        """The noise that a drawing on such pixels inherits from the stamps, were they unbounded.

        It is the mean over sub-pixel offsets, which matter only where no PSF hides a stamp's
        pixels. `scale` and `pixel` are as in `draw`. With no noisy stamp, its variance is zero.
        """
        grid, integrates = arguments.scale(scale), arguments.flag(pixel, "pixel")
        noise, messages = _core.inherited_noise(self._core, grid, integrates, loaded)
        issue_warnings(messages)
        return wrap_noise(noise)

    def _grid(self, shape: Any, scale: Any, out: Any) -> tuple[arguments.Shape, arguments.Matrix]:
        size = None if shape is None else arguments.shape(shape, "shape")
        if out is not None:
            size = arguments.shape(arguments.output(out, size, 2).shape, "out")
        return (
            self._core.first_grid("shape")[0] if size is None else size,
            self._core.first_grid("scale")[1] if scale is None else arguments.scale(scale),
        )

    def __repr__(self) -> str:
        return describe(self._core)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_profile(self)

    def __deepcopy__(self, memo: object) -> Profile:
        return self


def _wrap(core: _core.Profile) -> Profile:
    profile = object.__new__(Profile)
    profile._core = core
    return profile


def core_profile(value: object, name: str) -> _core.Profile:
    if isinstance(value, Profile):
        return value._core
    found = type(value).__name__
    if isinstance(value, np.ndarray):
        found += "; wrap an image in Stamp(array, scale)"
    elif _is_from_galsim(value):
        found = f"GalSim's {found}; convert it with from_galsim"
    raise TypeError(f"{name} must be a Profile, not {found}")


def _is_from_galsim(value: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "galsim" for kind in type(value).__mro__)
