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

# The C++ object inside a `Profile`: one profile, or an array of profiles.
Core: TypeAlias = _core.Profile | _core.Profiles
_ArrayCore: TypeAlias = _core.Profiles  # Within `Profile`, the name `_core` is the attribute.
_Kind = TypeVar("_Kind", bound="Profile")


class Profile:
    """A surface brightness I(x, y) on the sky: a galaxy, a PSF, or any combination of them.

    Start from a `Stamp`, or from a formula such as `Sersic` or `Moffat`. A profile is immutable.
    Each method only records its operation and returns a new profile; the computing happens in
    `draw`, `fourier` and `sample`. Profiles can be pickled, and shared between threads.

    Wherever a method takes a number, N numbers give an array of N profiles (for a matrix, pass N x
    2 x 2). Such an array is also a `Profile`, with `len`, iteration and NumPy's indexing. A single
    profile combines with each element of an array. Two arrays combine element by element, and must
    have the same length.

    >>> galaxy = Sersic(n=2, half_light_radius=0.5).shear(g1=0.03)
    >>> image = galaxy.convolve(Moffat(beta=2.5, fwhm=0.7)).draw(48, 0.2)
    """

    __slots__ = ("_core",)
    _core: Core
    __array_ufunc__ = None  # Makes `np.float64(2) * profile` call our `__rmul__`.

    def __init__(self) -> None:
        raise TypeError("start a profile from Stamp, Gaussian, Moffat, Kolmogorov, Airy or Pixel")

    @property
    def flux(self) -> Any:
        """The total flux; N fluxes for an array. A stamp's is the sum of its unpadded samples."""
        return _core.flux(self._core)

    @property
    def centroid(self) -> Any:
        """The flux-weighted mean position (x, y); N x 2 for an array."""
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
        """Apply an area-preserving shear, given in one of three ways.

        A point x moves to [[1 + g1, g2], [g2, 1 - g1]] x / sqrt(1 - |g|^2).

        Args:
            g1: With `g2`, the reduced shear. A positive `g1` stretches along x.
            e1: With `e2`, the distortion e = 2g / (1 + |g|^2).
            q: The axis ratio, minor / major, of the ellipse that a circle becomes. `degrees` or
                `radians` is the angle of the major axis, from +x toward +y.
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
        """Rotate about the origin. A positive angle turns +x toward +y."""
        angle, in_degrees = arguments.angles(degrees, radians, "rotate")
        return wrap_profile(_core.rotate(self._core, angle, in_degrees))

    def shift(self, dx: ArrayLike, dy: ArrayLike) -> Profile:
        """Move by (dx, dy), in sky units: those in which `scale` and the sizes are given."""
        return wrap_profile(_core.shift(self._core, numbers(dx, "dx"), numbers(dy, "dy")))

    def dilate(self, factor: ArrayLike) -> Profile:
        """Multiply all lengths by `factor`, keeping the flux."""
        return wrap_profile(_core.dilate(self._core, numbers(factor, "factor")))

    def distort(self, matrix: ArrayLike) -> Profile:
        """Move each point x to `matrix` @ x, for any invertible 2x2 matrix, keeping the flux."""
        return wrap_profile(_core.distort(self._core, arguments.matrices(matrix, "matrix")))

    def magnify(self, mu: ArrayLike) -> Profile:
        """Multiply the area and the flux by `mu`, keeping the surface brightness."""
        return wrap_profile(_core.magnify(self._core, numbers(mu, "mu")))

    def derivative(self, of: str | ArrayLike) -> Profile:
        """The exact derivative with respect to a transformation, as a profile of zero flux.

        The derivative is d/de at e = 0. Whatever you convolve or transform afterwards is held
        fixed.

        Args:
            of: "x" or "y" for `shift`, "g1" or "g2" for `shear`, "dilation" for `dilate(1 + e)`,
                "rotation" for `rotate(radians=e)`, or a 2x2 matrix G for `distort(I + e G)`. A
                `Sersic` also has "n", its index at a fixed half-light radius.

        >>> d_image_d_g1 = galaxy.derivative("g1").convolve(psf).draw(48, 0.2)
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
        """Remove a PSF, by a regularised division of the Fourier transforms.

        With P the PSF's transform and F its flux, this profile's transform is multiplied by

            conj(P) / (|P|^2 + (floor F)^2) x (1 - exp(-|P|^2 / (fade F)^2))

        Args:
            psf: The profile to remove. The result's flux is divided by F.
            floor: Keeps the quotient finite where P is zero. A high `floor` dims every frequency,
                which biases shear.
            fade: Smoothly drops the frequencies where |P| / F is below about `fade`, and leaves the
                others alone. With 0, the last factor above is left out.
            band_limit: Every stamp in the result is cut off at this many cycles per pixel of that
                stamp, which keeps amplified noise out. Pass None for no cut, to match PSFs on one
                pixel grid.
        """
        limit = None if band_limit is None else numbers(band_limit, "band_limit")
        divisor = any_core(psf, "psf")
        return wrap_profile(
            _core.deconvolve(
                self._core, divisor, numbers(floor, "floor"), limit, numbers(fade, "fade")
            )
        )

    def sum(self) -> Profile:
        """Add up an array of profiles, into one profile.

        Stamps that carry no noise, and differ only in their samples, are merged into one stamp.
        """
        return wrap_profile(self._array("sum").sum())

    def __rmatmul__(self, weights: ArrayLike) -> Profile:
        """`weights @ array`: N weights give one weighted sum, and M x N weights an array of M."""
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
        return (self._same_class(array.at(i)) for i in range(len(array)))

    def __getitem__(self: _Kind, key: Any) -> _Kind:
        return self._same_class(indexed(self._array("indexing"), key))

    def _array(self, use: str) -> _ArrayCore:
        """The C++ array. For a single profile, raises a TypeError about the operation `use`."""
        if isinstance(self._core, _core.Profiles):
            return self._core
        raise TypeError(f"{use} needs an array of profiles, and this is a single one")

    def _same_class(self: _Kind, core: Core) -> _Kind:
        """Wraps `core` in the class of `self`, so an element of a `Gaussian` is a `Gaussian`."""
        profile = object.__new__(type(self))
        profile._core = core
        return profile

    def _leading_shape(self) -> tuple[int, ...]:
        """(N,) for an array of N profiles, and () for a single profile."""
        return (len(self),) if is_array(self) else ()

    def fourier(self, u: ArrayLike, v: ArrayLike, *, accuracy: float = 1e-5) -> Any:
        """The Fourier transform: the integral of I(x, y) exp(-2 pi i (u x + v y)) over the sky.

        `u` and `v` are in cycles per unit length, and broadcast against each other. An array of
        profiles adds a first axis to the complex result.

        For a stamp, the error is at most `accuracy` x sum(|samples|). For a sum of profiles, the
        bounds of the terms add up.
        """
        us, vs = arguments.broadcast(u, v, "uv")
        out = np.empty(self._leading_shape() + us.shape, np.complex128)
        issue_warnings(self._core.fourier(us, vs, out, number(accuracy, "accuracy")))
        return out[()]  # A 0-d array becomes a scalar.

    def sample(self, x: ArrayLike, y: ArrayLike) -> Any:
        """The surface brightness I(x, y), in flux per unit area. `x` and `y` broadcast.

        This works for a stamp or a round profile, transformed or not, and for sums of those. For a
        convolution, or a stamp with a `cutoff`, use `draw` with `pixel=False`.
        """
        xs, ys = arguments.broadcast(x, y, "xy")
        out = np.empty(self._leading_shape() + xs.shape)
        self._core.sample(xs, ys, out)
        return out[()]  # A 0-d array becomes a scalar.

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
        """Draw an image, in flux per pixel, indexed [y, x].

        An array of N profiles gives (N, ny, nx). Each image is bit for bit what its profile gives
        alone. `center` may then be N x 2, and `scale` N sizes or N x 2 x 2.

        Args:
            shape: (ny, nx), or one number for a square. The default is the shape of `out`, or else
                of the profile's first stamp. With neither, it is the smallest even square that
                holds 99.5% of the flux, found to within a quarter of its side.
            scale: A pixel size, or a Jacobian J with sky = J (pixel - center); by default that of
                the profile's first stamp.
            pixel: True integrates over each pixel, and False samples at the pixel's centre. By
                default a term is integrated if it has an analytic factor and does not already
                include the pixel response, as an image of a PSF does. See `Stamp`'s `holds_pixel`.
            center: The 0-based pixel position (x, y) of the origin; by default the image's middle.
            accuracy: The largest error in any pixel, as a fraction of the profile's peak pixel,
                from 1e-10 to 1e-2. If it may be missed, an `AccuracyWarning` says why.
            fft_size: Fixes the period of the FFT, in pixels. Light that then folds into the image
                from beyond the period is not covered by `accuracy`.
            out: A float64 or float32 array to fill and return.
            threads: The most threads for an array or a large image; by default one for each core.
            add: Add to the pixels of `out`, in place of overwriting them.
            dtype: A float64 image is computed in double precision. With `np.float32`, or a float32
                `out`, the quicker single precision is used wherever it meets `accuracy`.
            progress: Show a progress bar while an array is drawn.
        """
        core = self._core
        size = None if shape is None else arguments.shape(shape, "shape")
        grid = None if scale is None else arguments.scales(scale)
        origin, centers = (None, None) if center is None else arguments.centers(center)
        settings = arguments.settings(pixel, origin, accuracy, fft_size, threads)
        add = add is not False and arguments.adds(add, out)  # Skips the check for the default.
        # An array of profiles, of scales or of centres gives a cube.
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
        """The method, FFT size and error estimates that `draw` would use for one image.

        Planning usually draws nothing. A sum or a derivative is drawn to see how far its terms
        cancel, and a deconvolution if its ringing has to be measured. `out` is never changed.
        Warnings are listed in the plan, not issued.
        """
        core = core_profile(self, "what is planned")
        size = None if shape is None else arguments.shape(shape, "shape")
        grid = None if scale is None else arguments.scale(scale)
        settings = arguments.settings(pixel, center, accuracy, fft_size, threads)
        size, grid = complete_grid(core, size, grid, settings, out)
        arguments.adds(add, out)
        # Whether the image is float32.
        floats = np.dtype(arguments.pixel_type(dtype, out)).itemsize == 4
        return plan_from(core.plan(size, grid, settings, floats))

    def noise(self, scale: ArrayLike, *, pixel: bool | None = None) -> Noise:
        """The noise that a drawing inherits from the profile's stamps, taken as infinitely large.

        `scale` and `pixel` are as in `draw`. If no stamp carries noise, the variance is zero.

        Unless a PSF smooths over a stamp's pixels, the noise depends on the sub-pixel offset
        between the stamp's grid and the output's. If their pixels have the same size and axes, the
        offset is taken to be the stamp's shift. Otherwise the result is the mean over all offsets.

        >>> white_image, variance = profile.noise(0.2).whiten(profile.draw(48, 0.2), rng)
        """
        grid, integrates = arguments.scale(scale), arguments.optional_flag(pixel, "pixel")
        core = core_profile(self, "what has a noise")
        # The core calls `loaded` to read a correlation function that is still in its file.
        noise, messages = _core.inherited_noise(core, grid, integrates, loaded)
        issue_warnings(messages)
        return wrap_noise(noise)

    def __repr__(self) -> str:
        return describe(self._core)

    def _repr_html_(self) -> str | None:
        return notebook_html(self._core, repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_profile(self)

    def __deepcopy__(self, memo: object) -> Profile:  # A profile is immutable.
        return self


def stack(profiles: Iterable[Profile]) -> Profile:
    """Make an array of profiles from any single ones, such as stamps of different sizes."""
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
    """Whether `profile` is an array of profiles, and not a single one."""
    return type(profile._core) is _core.Profiles


def _as_array(core: Core, scale: Any, centers: Array | None) -> _core.Profiles:
    """Repeats a single profile once for each of the N scales or centres. An array is kept."""
    if isinstance(core, _core.Profiles):
        return core
    return _core.stack(np.full(len(scale if centers is None else centers), core))


def wrap_profile(core: Core) -> Profile:
    """The `Profile` that holds this C++ object."""
    profile = object.__new__(Profile)
    profile._core = core
    return profile


def core_profile(value: object, name: str) -> _core.Profile:
    """The C++ object of a single profile. Otherwise a TypeError about the argument `name`."""
    core = any_core(value, name)
    if isinstance(core, _core.Profiles):
        raise TypeError(
            f"{name} must be one profile, not an array of {len(core)}; index it, or sum it. "
            "To join arrays, use stack([*a, *b])"
        )
    return core


def any_core(value: object, name: str) -> Core:
    """As `core_profile`, but an array of profiles is accepted too."""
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
