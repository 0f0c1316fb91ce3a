"""The two functions that draw many profiles: each in its own image, or all in one field."""

from __future__ import annotations

from collections.abc import Iterable, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _arguments as arguments
from . import _core
from ._arguments import Array, Matrix, ShapeLike
from ._drawing.cube import draw_cube
from ._drawing.field import draw_objects
from ._drawing.plan import issue_warnings
from ._drawing.stream import draw_stream
from ._files.wcs import jacobians_of
from ._profile.profile import Profile, any_core, iterate_cores, stack


def draw_many(
    profiles: Iterable[Profile],
    shape: ShapeLike,
    scale: ArrayLike,
    *,
    threads: int | None = None,
    progress: bool = False,
    pixel: bool | None = None,
    center: ArrayLike | None = None,
    accuracy: float = 1e-5,
    fft_size: ShapeLike | None = None,
    out: NDArray[Any] | None = None,
    add: bool = False,
    dtype: DTypeLike = np.float64,
) -> Array:
    """Draw N profiles on several threads, into an (N, ny, nx) array.

    Each image is bit for bit what `Profile.draw` gives. The arguments that are not listed here are
    those of `Profile.draw`.

    Args:
        profiles: Any iterable. It is read on the calling thread, a few profiles ahead of the
            drawing, so with a generator only those few profiles are in memory.
        threads: The most threads to use; by default one for each core.
        progress: Show a progress bar.
        center: One pixel position (x, y) of the origin, or N x 2 with a row for each profile.
        out: An (N, ny, nx) array to fill. A `numpy.memmap` keeps the images out of memory.

    >>> cube = draw_many((galaxy.convolve(psf) for galaxy in galaxies), 48, 0.2)
    """
    size, (origin, centers) = arguments.shape(shape, "shape"), arguments.centers(center)
    settings = arguments.settings(pixel, origin, accuracy, fft_size, threads)
    options = centers, settings, out, arguments.adds(add, out), dtype, progress
    # Profiles that are all in memory are drawn as one array, and any others as they arrive.
    if isinstance(profiles, Profile | list | tuple):
        array = stack(profiles)._array("draw_many")
        cube, messages = draw_cube(array, size, arguments.scales(scale), *options)
    else:
        grid, cores = arguments.scale(scale), iterate_cores(profiles)
        length = len(profiles) if isinstance(profiles, Sized) else None
        cube, messages = draw_stream(cores, length, size, grid, *options)
    issue_warnings(messages)
    return cube


def draw_field(
    profiles: Profile | Iterable[Profile],
    x: ArrayLike,
    y: ArrayLike,
    shape: ShapeLike,
    scale: Any,
    *,
    pixel: bool | None = None,
    accuracy: float = 1e-5,
    tolerance: float | None = None,
    dtype: DTypeLike = np.float64,
    out: NDArray[Any] | None = None,
    add: bool = False,
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[Any]:
    """Draw N objects into one image, with the origin of profile i at the pixel (x[i], y[i]).

    No pixel's error exceeds min(`accuracy` x the image's peak, `tolerance`), apart from the
    rounding of a float32 image. Each object, wings included, is also accurate to `accuracy` times
    its own peak.

    Args:
        profiles: An array or iterable of N profiles, or one profile to repeat at every position.
        x: With `y`, the 0-based pixel positions. They may lie outside the image.
        shape: (ny, nx), or one number for a square.
        scale: A pixel size, a 2x2 Jacobian, N of either, or an astropy `WCS`. With a `WCS` the
            profiles' coordinates are arcseconds west and north.
        pixel: As for `Profile.draw`.
        accuracy: The largest error, as a fraction of the peak.
        tolerance: The largest error in the image's units; by default 1% of the median object's
            peak.
        dtype: `np.float64` or `np.float32`.
        out: An array to fill and return. It may be a `numpy.memmap`.
        add: Add the field to `out`, which is changed only after every object has been drawn.
        threads: The most threads to use. The image is bit for bit the same for any number.
        progress: Show a progress bar.

    >>> image = draw_field(galaxies.convolve(psf), x, y, (4096, 4096), 0.2)
    """
    array, x, y = _objects_and_positions(profiles, x, y)
    size, add = arguments.shape(shape, "shape"), arguments.adds(add, out)
    # A field has no `center` and no `fft_size`.
    settings = arguments.settings(pixel, None, accuracy, None, threads)
    tolerance = None if tolerance is None else arguments.number(tolerance, "tolerance")
    image, messages = draw_objects(
        array, x, y, size, _jacobians(scale, x, y), settings, tolerance, out, add, dtype, progress
    )
    issue_warnings(messages)
    return image


def _objects_and_positions(
    profiles: Any, x: ArrayLike, y: ArrayLike
) -> tuple[_core.Profiles, Array, Array]:
    """Broadcasts the profiles, x and y against each other, to three arrays of one length."""
    x, y = arguments.broadcast(x, y, "xy")
    if x.ndim > 1:
        raise ValueError(f"x and y must have one entry for each object, not the shape {x.shape}")
    if isinstance(profiles, Iterable) and not isinstance(profiles, Profile | np.ndarray | str):
        profiles = stack(profiles)
    core = any_core(profiles, "profiles")
    if not isinstance(core, _core.Profiles):
        core = _core.stack(np.full(x.size, core))
    if x.ndim == 1 and len(x) != len(core):
        raise ValueError(f"x and y have {len(x)} entries, but there are {len(core)} profiles")
    return core, np.full(len(core), x), np.full(len(core), y)


def _jacobians(scale: Any, x: Array, y: Array) -> Matrix | Array:
    """The Jacobian from pixels to the sky: one for the whole image, or one at each (x, y)."""
    if not hasattr(scale, "all_pix2world"):  # Not an astropy WCS.
        return arguments.scales(scale)
    jacobians = jacobians_of(scale, x, y)
    # A position that is itself NaN or infinite is left for the core to report.
    off_sky = ~np.isfinite(jacobians).all((1, 2)) & np.isfinite(x) & np.isfinite(y)
    if off_sky.any():
        row = off_sky.argmax()
        raise ValueError(
            f"the position in row {row}, ({x[row]}, {y[row]}), is off the projection of the WCS"
        )
    return jacobians
