"""Metacalibration: an image, sheared a little each way under a slightly wider PSF."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _core
from ._arguments import Array, Matrix, Point, PointLike, number
from ._drawing.plan import issue_warnings
from ._galsim import from_galsim, is_galsim_object
from ._pickles import portable
from ._profile import Profile, core_profile, wrap_profile
from ._sources import Stamp


@dataclasses.dataclass(frozen=True, eq=False)
class MetacalResult:
    """What `metacal` returns."""

    images: dict[str, Array]
    """By type: noshear, 1p, 1m, 2p and 2m, or those asked for. Each is on the input's grid."""
    psf: Array
    """The PSF of those images: `target`, drawn on the grid of the input's PSF."""
    fade: float = 0.0
    """The `fade` that was given to `metacal`, or that it chose."""
    target: Profile | None = None
    """The target PSF, dilated, and filtered by `fade`. None only in a result from an old pickle."""
    psfs: dict[str, Array] = dataclasses.field(default_factory=dict)
    """Each type's PSF. They differ from `psf` only for the types that shear the target."""
    noises: dict[str, Array] = dataclasses.field(default_factory=dict)
    """The noise image that the correction added to each type. Empty without `noise`."""
    variance_factor: float = math.nan
    """The images' noise variance with the correction / their variance without it."""

    def __getstate__(self) -> dict[str, Any]:
        # `portable` lets any version of NumPy unpickle an array.
        return {name: _map_arrays(portable, value) for name, value in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The oldest pickles hold only `images` and `psf`.
        psfs = dict.fromkeys(state["images"], state["psf"])
        vars(self).update(_map_arrays(np.asarray, {"psfs": psfs, "noises": {}} | state))


def _map_arrays(change: Callable[[Array], Array], value: Any) -> Any:
    """Applies `change` to every array in `value`, which may be a nest of dicts."""
    if isinstance(value, dict):
        return {name: _map_arrays(change, item) for name, item in value.items()}
    return change(value) if isinstance(value, np.ndarray) else value


def _as_image(psf: Profile) -> tuple[Array, Array, tuple[float, float]]:
    """(pixels, Jacobian, centre) of a stamp, with its transformations and flux folded in."""
    # A factor starts with (source, 2x2 map, whether it is deconvolved).
    flux, _, shift, factors = core_profile(psf, "psf").state()
    if (
        len(factors) != 1
        or not isinstance(stamp := factors[0][0], _core.StampData)
        or factors[0][2]
    ):
        raise TypeError("psf must be an image or one Stamp; draw this profile first")
    jacobian = np.reshape(factors[0][1], (2, 2)) @ np.reshape(stamp.scale, (2, 2))
    x, y = np.subtract(stamp.center, np.linalg.solve(jacobian, shift))
    own_flux = _core.flux(_core.stamp(stamp))
    return stamp.array * (flux / own_flux if own_flux else 1), jacobian, (x, y)


def _as_target(target: Any, psf: Array, grid: Matrix, psf_center: Point | None) -> Profile:
    """A profile, a GalSim object or an image as a profile. An image lies on the PSF's `grid`."""
    if isinstance(target, Profile):
        return target
    if is_galsim_object(target):
        return from_galsim(target)
    pixels = arguments.pixels(target, "target")
    middle = psf_center if pixels.shape == psf.shape else None
    try:
        # The same kernel as for the image and its PSF.
        return Stamp(pixels, np.reshape(grid, (2, 2)), center=middle, x_kernel="lanczos15")
    except ValueError as error:
        raise ValueError(f"target: {error}") from None


def type_names(types: Any) -> list[str]:
    """The argument `types` as a list of names. A single name is a list of one."""
    names = list(types) if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"types must be names such as ['noshear', '1p', '1m'], not {types!r}")
    if not names:
        raise ValueError("types must hold at least one name; leave it out for all")
    return [str(name) for name in names]


def metacal(
    image: ArrayLike,
    psf: ArrayLike | Profile,
    scale: ArrayLike,
    *,
    target: Profile | ArrayLike | str | None = None,
    step: float = 0.01,
    noise: ArrayLike | None = None,
    psf_scale: ArrayLike | None = None,
    center: PointLike | None = None,
    floor: float | None = None,
    fade: float | None = None,
    types: Iterable[str] | None = None,
    correction: str = "turn",
    accuracy: float = 1e-5,
    threads: int | None = None,
) -> MetacalResult:
    """The images for metacalibration: a galaxy, sheared a little each way, under a wider PSF.

    The image's PSF is removed, the galaxy is sheared by +-`step` in g1 and in g2 on the sky, and
    each result is convolved with the target PSF.

    Args:
        image: The galaxy. Both it and the PSF are interpolated with Lanczos-15.
        psf: An image of the galaxy's PSF, pixel response included. A `Stamp`, transformed or not,
            brings its own scale and centre.
        scale: The image's pixel size or Jacobian.
        target: The new PSF, pixel response included. It is dilated by 1 + 2 `step`. "azgauss", the
            default, and "fitgauss" are round Gaussians a little wider than `psf`, and "dilate" is
            `psf` itself. Those three have the flux of `psf`. Or give a profile, a GalSim object, or
            an image with the PSF's pixel scale. An image of the PSF's shape also takes its centre.
        step: The size of the shear.
        noise: A realisation of the noise in `image`. With it, noise is added to the results to
            cancel the anisotropy that shearing gives their own noise.
        psf_scale: The pixel size or Jacobian of a `psf` array, if it is not `scale`.
        center: The pixel position (x, y) that the shears leave in place; by default the middle.
        floor: As for `Profile.deconvolve`; by default 1e-6. A high floor biases shear.
        fade: The target loses the frequencies at which |transform / flux| of `psf` is below about
            this value. The default is the noise level of that transform, kept within 1e-3 to 3e-3.
            If `floor` is given, the default is 0, for no fade.
        types: The images to make, out of noshear, 1p, 1m, 2p and 2m; by default all. 1p is g1 =
            +`step`, 2m is g2 = -`step`, and so on. The target "dilate" adds 1p_psf, 1m_psf, 2p_psf
            and 2m_psf, which shear the target and not the galaxy.
        correction: How `noise` is used. "turn" rotates it by 90 degrees, treats it like the image,
            rotates it back and adds it, which doubles the variance. "minimal" adds only the power
            that isotropy lacks, and needs white noise.
        accuracy: As for `Profile.draw`.
        threads: As for `Profile.draw`.

    >>> result = metacal(image, psf, 0.263)
    >>> response = (measure_e1(result.images["1p"]) - measure_e1(result.images["1m"])) / 0.02
    """
    psf_center = None
    if isinstance(psf, Profile):
        if psf_scale is not None:
            raise TypeError("psf_scale must be left out when psf is a Stamp, which has its own")
        psf, psf_scale, psf_center = _as_image(psf)
    psf_pixels = arguments.pixels(psf, "psf")
    grid = arguments.scale(scale)
    psf_grid = grid if psf_scale is None else arguments.scale(psf_scale, "psf_scale")
    core_target: _core.Profile | str
    if target is None or isinstance(target, str):
        core_target = "azgauss" if target is None else target
    else:
        core_target = core_profile(_as_target(target, psf_pixels, psf_grid, psf_center), "target")
    if not isinstance(correction, str):
        raise TypeError(f"correction must be 'turn' or 'minimal', not {correction!r}")
    images, new_psf, used_fade, dilated, psfs, noises, factor, messages = _core.metacal(
        arguments.pixels(image, "image"),
        psf_pixels,
        grid,
        core_target,
        number(step, "step"),
        None if noise is None else arguments.pixels(noise, "noise"),
        None if psf_scale is None else psf_grid,
        psf_center,
        arguments.point(center, "center"),
        None if floor is None else number(floor, "floor"),
        None if fade is None else number(fade, "fade"),
        [] if types is None else type_names(types),
        correction,
        number(accuracy, "accuracy"),
        arguments.threads(threads),
    )
    issue_warnings(messages)
    return MetacalResult(images, new_psf, used_fade, wrap_profile(dilated), psfs, noises, factor)
