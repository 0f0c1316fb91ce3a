"""An immutable surface-brightness distribution."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array, ShapeLike, number, numbers
from .._display.describe import describe
from .._display.picture import notebook_html
from .._drawing.cube import draw_cube
from .._drawing.image import complete_grid, draw_image
from .._drawing.plan import Plan, issue_warnings, plan_from
from .._noise import Noise, loaded, wrap_noise
from .._pickles import reduce_profile
from .indexing import indexed

Core: TypeAlias = _core.Profile | _core.Profiles
_ArrayCore: TypeAlias = _core.Profiles
_Kind = TypeVar("_Kind", bound="Profile")


class Profile:
    """A surface-brightness distribution, made from a `Stamp` or an analytic PSF.

    Each method returns a new profile at once; the work is done in `draw`, `fourier` and `sample`.
    Profiles pickle, and any number of threads may use one.

    Wherever one profile takes a number, N numbers give an array of N profiles (N x 2 x 2 for a
    matrix). That is a `Profile` with `len`, iteration and NumPy's indexing. One profile combines
    with each of an array, and two arrays must be of one length.
    """

    __slots__ = ("_core",)
    _core: Core
    __array_ufunc__ = None  # NumPy's numbers then leave `number * profile` to the profile.

    def __init__(self) -> None:
        raise TypeError("start a profile from Stamp, Gaussian, Moffat, Kolmogorov, Airy or Pixel")

    @property
    def flux(self) -> Any:
        """The total flux, or an array of them. A stamp's is the sum of its unpadded samples."""
        return _core.flux(self._core)

    @property
    def centroid(self) -> Any:
        """The mean position (x, y) of the flux; N x 2 for an array."""
        return _core.centroid(self._core)

    def with_flux(self, flux: ArrayLike) -> Profile:
        """Rescale to this total flux."""
        return wrap_profile(_core.with_flux(self._core, numbers(flux, "flux")))

    def shear(
        self,
        g1: ArrayLike = 0.0,
        g2: ArrayLike = 0.0,
        *,
        e1: ArrayLike | None = None,
        e2: ArrayLike | None = None,
        q: ArrayLike | None = None,
        degrees: ArrayLike | None = None,
        radians: ArrayLike | None = None,
    ) -> Profile:
        """Apply a shear, which keeps areas. Give it in one of three ways.

        Args:
            g1: With `g2`, the reduced shear. A positive one stretches along x.
            e1: With `e2`, the distortion e = 2g / (1 + |g|^2).
            q: The minor axis over the major one, of what was a circle. `degrees` or `radians` is
                the angle of the major axis, from +x toward +y.
        """
        g1, g2 = numbers(g1, "g1"), numbers(g2, "g2")
        by_e = e1 is not None or e2 is not None
        by_q = q is not None or degrees is not None or radians is not None
        if not (by_e or by_q):
            return wrap_profile(_core.shear(self._core, g1, g2))
        by_g = type(g1) is not float or type(g2) is not float or g1 != 0 or g2 != 0
        if by_g or (by_e and by_q) or (by_q and q is None):
            raise TypeError("shear takes g1 and g2, or e1 and e2, or q with degrees or radians")
        if by_e:
            e1, e2 = (0.0 if e is None else e for e in (e1, e2))
            return wrap_profile(_core.shear_e(self._core, numbers(e1, "e1"), numbers(e2, "e2")))
        angle, in_degrees = arguments.angles(degrees, radians, "shear with q")
        return wrap_profile(_core.shear_q(self._core, numbers(q, "q"), angle, in_degrees))

    def lens(self, g1: ArrayLike, g2: ArrayLike, mu: ArrayLike) -> Profile:
        """Apply a reduced shear and a magnification, as `shear` and `magnify` do."""
        return wrap_profile(
            _core.lens(self._core, numbers(g1, "g1"), numbers(g2, "g2"), numbers(mu, "mu"))
        )

    def rotate(
        self, *, degrees: ArrayLike | None = None, radians: ArrayLike | None = None
    ) -> Profile:
        """Turn about the origin, from +x toward +y."""
        angle, in_degrees = arguments.angles(degrees, radians, "rotate")
        return wrap_profile(_core.rotate(self._core, angle, in_degrees))

    def shift(self, dx: ArrayLike, dy: ArrayLike) -> Profile:
        """Move by (dx, dy), in the units of `scale`."""
        return wrap_profile(_core.shift(self._core, numbers(dx, "dx"), numbers(dy, "dy")))

    def dilate(self, factor: ArrayLike) -> Profile:
        """Scale lengths, keeping the flux."""
        return wrap_profile(_core.dilate(self._core, numbers(factor, "factor")))

    def distort(self, matrix: ArrayLike) -> Profile:
        """Map x to `matrix` x, keeping the flux. Any invertible 2x2 matrix will do, flips too."""
        return wrap_profile(_core.distort(self._core, arguments.matrices(matrix, "matrix")))

    def magnify(self, mu: ArrayLike) -> Profile:
        """Scale area and flux by `mu`, keeping the surface brightness."""
        return wrap_profile(_core.magnify(self._core, numbers(mu, "mu")))

    def derivative(self, of: str | ArrayLike) -> Profile:
        """The exact derivative, as a profile of zero flux.

        `of` is "x" or "y" for `shift`, "g1" or "g2" for `shear`, "dilation" for `dilate(1 + e)`,
        "rotation" for `rotate(radians=e)`, or a 2x2 matrix G for `distort(I + e G)`, each at zero.
        A `Sersic` also has "n", at a fixed half-light radius. What is convolved or transformed
        afterwards stays fixed.
        """
        if isinstance(of, str):
            return wrap_profile(_core.named_derivative(self._core, of))
        return wrap_profile(_core.derivative(self._core, arguments.matrices(of, "of")))

    def convolve(self, other: Profile) -> Profile:
        """Convolve with another profile. The fluxes multiply."""
        return wrap_profile(_core.convolve(self._core, any_core(other, "other")))

    def deconvolve(
        self,
        psf: Profile,
        *,
        floor: ArrayLike = 1e-6,
        band_limit: ArrayLike | None = 1.0,
        fade: ArrayLike = 0.0,
    ) -> Profile:
        """Remove a PSF, by multiplying the transform with conj(P) / (|P|^2 + (floor x flux)^2).

        A `fade` multiplies that by 1 - exp(-|P / (fade x flux)|^2). It ends the division smoothly
        where the PSF is faint, and unlike a high `floor` leaves the other frequencies alone.

        Every stamp of the resulting profile is cut to `band_limit` cycles per its own pixel, which
        keeps amplified noise out. Pass None for no cut, to match PSFs on one pixel grid.
        """
        limit = None if band_limit is None else numbers(band_limit, "band_limit")
        divisor = any_core(psf, "psf")
        return wrap_profile(
            _core.deconvolve(
                self._core, divisor, numbers(floor, "floor"), limit, numbers(fade, "fade")
            )
        )

    def sum(self) -> Profile:
        """Add up an array, into one profile.

        Stamps without noise that differ only in their samples become one stamp.
        """
        return wrap_profile(self._array("sum").sum())

    def __rmatmul__(self, weights: ArrayLike) -> Profile:
        array, rows = self._array("@"), arguments.real_array(weights, "weights")
        if rows.ndim not in (1, 2) or rows.shape[-1] != len(array):
            raise ValueError(
                f"weights must have shape ({len(array)},) or (M, {len(array)}), not {rows.shape}"
            )
        if not np.isfinite(rows).all():
            place = np.argwhere(~np.isfinite(rows))[0].tolist()
            raise ValueError(f"weights must be finite, but weights{place} is {rows[tuple(place)]}")
        sums = _core.weigh(arguments.own_copy(np.atleast_2d(rows)), array.listed())
        return wrap_profile(sums if rows.ndim == 2 else sums.at(0))

    def __add__(self, other: Profile) -> Profile:
        if not isinstance(other, Profile):
            return NotImplemented
        return wrap_profile(_core.plus(self._core, other._core))

    def __radd__(self, other: int) -> Profile:
        # The built-in `sum` starts from 0.
        if not isinstance(other, int | float | np.number) or other != 0:
            return NotImplemented
        return self

    def __sub__(self, other: Profile) -> Profile:
        return self + -other if isinstance(other, Profile) else NotImplemented

    def __neg__(self) -> Profile:
        return self * -1.0

    def __mul__(self, factor: ArrayLike) -> Profile:
        if isinstance(factor, Profile):
            raise TypeError("a profile can be multiplied only by a number; did you mean convolve?")
        return wrap_profile(_core.times(self._core, numbers(factor, "a profile's factor")))

    __rmul__ = __mul__

    def __truediv__(self, divisor: ArrayLike) -> Profile:
        if isinstance(divisor, Profile):
            raise TypeError("a profile can be divided only by a number; did you mean deconvolve?")
        return wrap_profile(_core.over(self._core, numbers(divisor, "a profile's divisor")))

    def __len__(self) -> int:
        return len(self._array("len"))

    def __bool__(self) -> bool:
        return not is_array(self) or len(self) > 0

    def __iter__(self: _Kind) -> Iterator[_Kind]:
        array = self._array("iteration")
        return (self._like(array.at(i)) for i in range(len(array)))

    def __getitem__(self: _Kind, key: Any) -> _Kind:
        return self._like(indexed(self._array("indexing"), key))

    def _array(self, use: str) -> _ArrayCore:
        if isinstance(self._core, _core.Profiles):
            return self._core
        raise TypeError(f"{use} needs an array of profiles, and this is a single one")

    def _like(self: _Kind, core: Core) -> _Kind:
        profile = object.__new__(type(self))
        profile._core = core
        return profile

    def _axes(self) -> tuple[int, ...]:
        return (len(self),) if is_array(self) else ()

    def fourier(self, u: ArrayLike, v: ArrayLike, *, accuracy: float = 1e-5) -> Any:
        """The complex transform at frequencies in cycles per unit length. Arrays broadcast.

        For a stamp, the error is at most `accuracy` times the sum of |samples|. For a sum, those
        bounds add up. An array of profiles adds a first axis to the result.
        """
        us, vs = arguments.broadcast(u, v, "uv")
        out = np.empty(self._axes() + us.shape, np.complex128)
        issue_warnings(self._core.fourier(us, vs, out, number(accuracy, "accuracy")))
        return out[()]

    def sample(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The surface brightness of a (transformed) stamp or round profile, or a sum of them."""
        xs, ys = arguments.broadcast(x, y, "xy")
        out = np.empty(self._axes() + xs.shape)
        self._core.sample(xs, ys, out)
        return out[()]

    def draw(
        self,
        shape: ShapeLike | None = None,
        scale: ArrayLike | None = None,
        *,
        pixel: bool | None = None,
        center: ArrayLike | None = None,
        accuracy: float = 1e-5,
        fft_size: ShapeLike | None = None,
        out: NDArray[Any] | None = None,
        threads: int | None = None,
        add: bool = False,
        dtype: DTypeLike = np.float64,
        progress: bool = False,
    ) -> Array:
        """Draw an image, in flux per pixel.

        An array of N profiles gives (N, ny, nx), each image with the bits that its profile gives
        alone. `center` may then be N x 2, and `scale` N sizes or N x 2 x 2.

        Args:
            shape: (ny, nx); by default that of `out`, or else the first stamp's, or else the
                smallest even square that holds 99.5% of the flux, to within a quarter of its side.
            scale: A pixel size, or a Jacobian J with sky = J (pixel - center); by default the
                first stamp's.
            pixel: True integrates over each pixel, and False samples at its centre. By default a
                term is integrated if it has a formula among its factors, and does not already
                hold the pixel, as an image of a PSF does. See `Stamp`'s `holds_pixel`.
            center: The 0-based pixel position (x, y) of the origin; by default the middle.
            accuracy: The largest error in any pixel, as a fraction of the profile's peak pixel,
                from 1e-10 to 1e-2. If it may be missed, an `AccuracyWarning` says why.
            fft_size: Fixes the period of the FFT, and takes folding out of that promise.
            out: A float64 or float32 array to write to and return.
            threads: The most threads for an array or a large image; by default one for each core.
            add: Add to the pixels of `out`, in place of overwriting them.
            dtype: A float64 image is computed in double precision. `np.float32`, or a float32
                `out`, allows single precision where `accuracy` does, which is quicker.
            progress: Show a bar while an array is drawn.
        """
        core = self._core
        size = None if shape is None else arguments.shape(shape, "shape")
        grid = None if scale is None else arguments.scales(scale)
        origin, centers = (None, None) if center is None else arguments.centers(center)
        settings = arguments.settings(pixel, origin, accuracy, fft_size, threads)
        add = add is not False and arguments.adds(add, out)
        if type(core) is not _core.Profile or isinstance(grid, np.ndarray) or centers is not None:
            array = _as_array(core, grid, centers)
            image, messages = draw_cube(
                array, size, grid, centers, settings, out, add, dtype, progress
            )
        else:
            image, messages = draw_image(core, size, grid, settings, out, add, dtype)
        if messages:
            issue_warnings(messages)
        return image

    def plan(
        self,
        shape: ShapeLike | None = None,
        scale: ArrayLike | None = None,
        *,
        pixel: bool | None = None,
        center: ArrayLike | None = None,
        accuracy: float = 1e-5,
        fft_size: ShapeLike | None = None,
        out: NDArray[Any] | None = None,
        threads: int | None = None,
        add: bool = False,
        dtype: DTypeLike = np.float64,
        progress: bool = False,
    ) -> Plan:
        """What `draw` would choose with these arguments. `out` is left as it is.

        It draws a sum or a derivative, to see how far it cancels, and a deconvolution whose
        ringing has to be measured. Warnings are listed in the plan, not issued.
        """
        core = core_profile(self, "what is planned")
        size = None if shape is None else arguments.shape(shape, "shape")
        grid = None if scale is None else arguments.scale(scale)
        settings = arguments.settings(pixel, center, accuracy, fft_size, threads)
        size, grid = complete_grid(core, size, grid, settings, out)
        arguments.adds(add, out)
        floats = np.dtype(arguments.pixel_type(dtype, out)).itemsize == 4
        return plan_from(core.plan(size, grid, settings, floats))

    def noise(self, scale: ArrayLike, *, pixel: bool | None = None) -> Noise:
        """The noise that a drawing on such pixels inherits from the stamps, were they unbounded.

        `scale` and `pixel` are as in `draw`. With no noisy stamp, its variance is zero.

        Where no PSF hides a stamp's pixels, the noise depends on where the output's fall between
        them. A stamp on its own grid is taken to lie on the pixels, but for its shift. For any
        other, this is the mean over all offsets.
        """
        grid, integrates = arguments.scale(scale), arguments.optional_flag(pixel, "pixel")
        core = core_profile(self, "what has a noise")
        noise, messages = _core.inherited_noise(core, grid, integrates, loaded)
        issue_warnings(messages)
        return wrap_noise(noise)

    def __repr__(self) -> str:
        return describe(self._core)

    def _repr_html_(self) -> str | None:
        return notebook_html(self._core, repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_profile(self)

    def __deepcopy__(self, memo: object) -> Profile:
        return self


def stack(profiles: Iterable[Profile]) -> Profile:
    """An array of any profiles, such as stamps of different sizes."""
    if isinstance(profiles, Profile) and is_array(profiles):
        return profiles
    return wrap_profile(_core.stack(np.fromiter(iterate_cores(profiles), object)))


def iterate_cores(profiles: Iterable[Profile]) -> Iterator[_core.Profile]:
    """Yields the C++ object of each profile. If `profiles` is not iterable, raises at once."""
    try:
        items = iter(profiles)
    except TypeError:
        found = "one profile" if isinstance(profiles, Profile) else type(profiles).__name__
        raise TypeError(f"profiles must be an iterable, not {found}") from None
    return (core_profile(item, f"profiles[{i}]") for i, item in enumerate(items))


def is_array(profile: Profile) -> bool:
    return type(profile._core) is _core.Profiles


def _as_array(core: Core, scale: Any, centers: Array | None) -> _core.Profiles:
    """One profile serves for each of many grids."""
    if isinstance(core, _core.Profiles):
        return core
    return _core.stack(np.full(len(scale if centers is None else centers), core))


def wrap_profile(core: Core) -> Profile:
    profile = object.__new__(Profile)
    profile._core = core
    return profile


def core_profile(value: object, name: str) -> _core.Profile:
    """That of a single profile."""
    core = any_core(value, name)
    if isinstance(core, _core.Profiles):
        raise TypeError(
            f"{name} must be one profile, not an array of {len(core)}; index it, or sum it. "
            "To join arrays, use stack([*a, *b])"
        )
    return core


def any_core(value: object, name: str) -> Core:
    if isinstance(value, Profile):
        return value._core
    found = type(value).__name__
    if isinstance(value, np.ndarray):
        found += "; wrap an image in Stamp(array, scale)"
    elif isinstance(value, list | tuple):
        found += "; make an array of profiles with stack"
    elif _is_from_galsim(value):
        found = f"GalSim's {found}; convert it with from_galsim"
    raise TypeError(f"{name} must be a Profile, not {found}")


def _is_from_galsim(value: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "galsim" for kind in type(value).__mro__)
