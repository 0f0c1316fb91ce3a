"""Converts what users pass into the plain values that the C++ core takes.

These functions check types and shapes, and the core checks the values. `name` is always the
argument's name, for error messages. A function with a plural name, such as `numbers`, also takes
one value for each profile of an array.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Point: TypeAlias = tuple[float, float]  # (x, y)
Shape: TypeAlias = tuple[int, int]  # (ny, nx)
Matrix: TypeAlias = tuple[float, float, float, float]  # (xx, xy, yx, yy)
# (pixel, center, accuracy, fft_size, threads), as in `Profile.draw`.
Settings: TypeAlias = tuple[bool | None, Point | None, float, Shape | None, int | None]
PointLike: TypeAlias = Sequence[float] | NDArray[Any]
ShapeLike: TypeAlias = int | Sequence[int]

_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)
_ROWS = (list, tuple, np.ndarray)


# Here and below, tests of an exact `type` are shortcuts past NumPy for the commonest arguments. The
# bound 1e308 keeps a number within the range of a double.
def number(value: Any, name: str) -> float:
    """One real number, as a float."""
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 1e308:
        return float(value)
    array = real_array(value, name)
    if array.ndim != 0:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def numbers(value: Any, name: str) -> float | Array:
    """One float, or a copy of a 1-D array with a number for each profile."""
    if type(value) is float:
        return value
    if type(value) is np.float64 or (type(value) is int and abs(value) < 1e308):
        return float(value)
    array = real_array(value, name)
    if array.ndim > 1:
        raise ValueError(
            f"{name} must be one number, or one for each profile, not of shape {array.shape}"
        )
    return own_copy(array) if array.ndim else float(array)


def own_copy(array: NDArray[Any]) -> Array:
    """A contiguous float64 copy. A profile must not change when the user's array does."""
    return np.array(array, np.float64, order="C")


def angles(degrees: Any, radians: Any, function: str) -> tuple[float | Array, bool]:
    """(angle or angles, whether in degrees), from whichever of the two keywords was given."""
    if (degrees is None) == (radians is None):
        raise TypeError(f"{function} takes exactly one of degrees and radians")
    if radians is None:
        return numbers(degrees, "degrees"), True
    return numbers(radians, "radians"), False


def integer(value: Any, name: str, largest: int = 2**31 - 1) -> int:
    """A whole number with |value| <= `largest`, so that it fits the C++ type."""
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if abs(whole) > largest:
        raise ValueError(f"{name} must be at most {largest} in size, not {whole}")
    return whole


# For GalSim's classes that get passed by mistake: the attribute that holds their numbers.
_GALSIM_NUMBERS = {
    "Image": ".array",
    "Shear": ".g1 and .g2",
    "Angle": ".rad or .deg",
    "Position": ".x and .y",
    "BaseWCS": ".jacobian(position).getMatrix()",
}


def real_array(value: ArrayLike, name: str, *, any_unit: bool = False) -> NDArray[Any]:
    """Any array of real numbers, without a copy.

    Masked entries are an error. So is an astropy unit, unless `any_unit`.
    """
    if type(value) is not np.ndarray:
        _refuse_masks_and_units(value, name, any_unit)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers with rows of equal length") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex; pass its .real part if that is meant")
    if array.dtype.kind not in "fiub":  # Float, signed or unsigned integer, or bool.
        found = f"an array of {array.dtype}" if array.ndim > 0 else type(value).__name__
        raise TypeError(f"{name} must hold real numbers, not {found}{_galsim_hint(value)}")
    return array


def _galsim_hint(value: object) -> str:
    """The end of an error message: how to get the numbers out of a GalSim object, if it is one."""
    for kind in type(value).__mro__:
        if kind.__module__.startswith("galsim") and kind.__name__ in _GALSIM_NUMBERS:
            return f"; pass its {_GALSIM_NUMBERS[kind.__name__]}"
    return ""


def _refuse_masks_and_units(value: Any, name: str, any_unit: bool) -> None:
    """Raises for masked entries and for units, both of which `np.asarray` would silently drop."""
    if isinstance(value, float | int):
        return
    if isinstance(value, list | tuple):
        for item in value:
            _refuse_masks_and_units(item, name, any_unit)
        return
    mask = getattr(value, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.any():
        bad = np.argwhere(np.atleast_1d(mask))
        raise ValueError(
            f"{name} has {len(bad)} masked {'pixel' if len(bad) == 1 else 'pixels'}, the first at "
            f"{'[y, x] = ' if mask.ndim == 2 else ''}{bad[0].tolist()}; "
            "replace or interpolate bad pixels first"
        )
    if not any_unit and hasattr(type(value), "unit") and str(value.unit) not in ("", "None"):
        plain = "plain numbers" if np.ndim(value) else "a plain number"
        convert = ".to_value(unit)" if hasattr(value, "to_value") else ".quantity.to_value(unit)"
        raise TypeError(f"{name} must be {plain}, not in {value.unit}; convert it with {convert}")


def doubles(value: ArrayLike, name: str) -> Array:
    """An array of any shape as float64, copied only if it has another type."""
    return real_array(value, name).astype(np.float64, copy=False)


def broadcast(first: ArrayLike, second: ArrayLike, names: str) -> tuple[Array, Array]:
    """Two contiguous float64 arrays of one shape. `names` has a letter for each, such as "xy"."""
    a, b = doubles(first, names[0]), doubles(second, names[1])
    if a.shape != b.shape:
        try:
            a, b = np.broadcast_arrays(a, b)
        except ValueError:
            raise ValueError(
                f"{names[0]} and {names[1]} must broadcast, but have shapes {a.shape} and {b.shape}"
            ) from None
    return _contiguous(a), _contiguous(b)


def _contiguous(array: Array) -> Array:
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def pixels(value: ArrayLike, name: str, *, single: bool = False) -> NDArray[Any]:
    """A 2-D array that the core can read: aligned float64, or with `single` also float32."""
    array = real_array(value, name, any_unit=True)  # A drawing keeps the samples' unit.
    if array.ndim != 2:
        raise ValueError(f"{name} must be a 2-D array indexed [y, x], not of shape {array.shape}")
    if (array.dtype == _DOUBLE or (single and array.dtype == _SINGLE)) and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # The core reports any infinite pixel, with its position.
        return array.astype(np.float64)


def output(out: Any, shape: tuple[int, ...] | None, ndim: int) -> Array:
    """Returns `out` if it can be drawn into, has `ndim` axes, and its shape ends in `shape`."""
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"out must be a plain NumPy array, not {type(out).__name__}")
    if out.dtype.char not in "fd":  # float32 or float64, in either byte order.
        raise TypeError(f"out must have the dtype float64 or float32, not {out.dtype}")
    if out.ndim != ndim or (shape is not None and out.shape[-len(shape) :] != shape):
        wanted = f"{ndim} axes" + ("" if shape is None else f", ending in shape {shape}")
        raise ValueError(f"out must have {wanted}, not shape {out.shape}")
    if not (out.flags.writeable and out.flags.aligned):
        raise ValueError("out must be writeable and aligned; pass a copy, or leave it out")
    if 0 in out.shape[-2:]:
        raise ValueError(f"out must have at least one pixel on each axis, not shape {out.shape}")
    return out


def pixel_type(dtype: Any, out: NDArray[Any] | None) -> np.dtype[Any]:
    """A drawing's dtype in native byte order: that of `out`, if given, and otherwise `dtype`.

    `out` must already have passed `output`.
    """
    asked: np.dtype[Any]
    if dtype is np.float64:
        asked = _DOUBLE
    elif dtype is np.float32:
        asked = _SINGLE
    else:
        try:
            asked = np.dtype(dtype)
        except (TypeError, ValueError):
            raise TypeError(f"dtype must be np.float64 or np.float32, not {dtype!r}") from None
        if asked not in (_DOUBLE, _SINGLE):
            raise TypeError(f"dtype must be np.float64 or np.float32, not {asked}")
    if out is None:
        return asked
    if out.itemsize > asked.itemsize:
        raise ValueError("dtype is float32, but out is float64; leave dtype out")
    return _DOUBLE if out.itemsize == 8 else _SINGLE


def point(value: Any, name: str) -> Point | None:
    """A pair (x, y) of floats. None stays None."""
    if value is None:
        return None
    try:
        x, y = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (x, y), not {value!r}") from None
    return number(x, name), number(y, name)


def points(value: Any, name: str) -> Point | Array | None:
    """One pair (x, y), or a copy of an N x 2 array."""
    rows = isinstance(value, list | tuple) and value and isinstance(value[0], _ROWS)
    if not rows and getattr(value, "ndim", 0) < 2:
        return point(value, name)
    array = real_array(value, name)
    if array.ndim == 1:
        return point(array, name)
    if array.shape[1:] != (2,):
        raise ValueError(
            f"{name} must be a pair (x, y), or one for each profile, not of shape {array.shape}"
        )
    return own_copy(array)


def centers(value: Any) -> tuple[Point | None, Array | None]:
    """(center, None) for one centre that all images share, or (None, N x 2 centres)."""
    found = points(value, "center")
    return (None, found) if isinstance(found, np.ndarray) else (found, None)


def shape(value: Any, name: str) -> Shape:
    """(ny, nx). One number stands for a square. The core checks that the sides are positive."""
    if type(value) is int and 0 < value < 2**31:
        return value, value
    try:
        ny, nx = value
    except TypeError:
        ny = nx = value
    except ValueError:
        raise TypeError(f"{name} must be (ny, nx), not {value!r}") from None
    return integer(ny, name, 2**62), integer(nx, name, 2**62)


def matrix(value: Any, name: str) -> Matrix:
    """A 2x2 matrix as (xx, xy, yx, yy)."""
    array = doubles(value, name)
    if array.shape != (2, 2):
        raise ValueError(f"{name} must be a 2x2 matrix, not of shape {array.shape}")
    (xx, xy), (yx, yy) = array.tolist()
    return xx, xy, yx, yy


def matrices(value: Any, name: str) -> Matrix | Array:
    """One matrix as a tuple, or a copy of an N x 2 x 2 array."""
    array = real_array(value, name)
    if array.ndim != 3:
        return matrix(array, name)
    if array.shape[1:] != (2, 2):
        raise ValueError(f"{name} must hold 2x2 matrices, but has shape {array.shape}")
    return own_copy(array)


def scales(value: Any, name: str = "scale") -> Matrix | Array:
    """One pixel size or Jacobian as a matrix; or N of either, as an N x 2 x 2 array."""
    if type(value) is float and 0 < value < 1e308:
        return value, 0.0, 0.0, value
    array = real_array(value, name)
    # A tuple of two could mean one oblong pixel or two pixel sizes, so it is refused.
    if type(value) is tuple and array.shape == (2,):
        raise ValueError(
            f"{name} must be a pixel size or a 2x2 Jacobian, not a pair: give [[x, 0], [0, y]] for "
            "oblong pixels, or a list for two profiles"
        )
    if array.ndim != 1:
        return matrices(array, name) if array.ndim == 3 else scale(array, name)
    bad = np.flatnonzero(~((array > 0) & (array < np.inf)))
    if len(bad):
        raise ValueError(
            f"profile {bad[0]}: {name} must be positive and finite, not {array[bad[0]]}"
        )
    return own_copy(array[:, None, None] * np.eye(2))


def scale(value: Any, name: str = "scale") -> Matrix:
    """A pixel size or a Jacobian, as the matrix from pixels to the sky."""
    if type(value) is not float:
        array = real_array(value, name)
        if array.ndim != 0:
            if array.shape != (2, 2):
                raise ValueError(
                    f"{name} must be a pixel size or a 2x2 Jacobian, not of shape {array.shape}"
                )
            return matrix(array, name)
        value = float(array)
    if not 0 < value < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return value, 0.0, 0.0, value


def threads(value: Any) -> int | None:
    """A number of threads, up to 4096. None, for one thread on each core, stays None."""
    return None if value is None else integer(value, "threads", 4096)


def flag(value: Any, name: str) -> bool:
    """A bool. Only True, False, 0 and 1 are taken, since a string such as "no" would be true."""
    if value is not True and value is not False and not (np.ndim(value) == 0 and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def optional_flag(value: Any, name: str) -> bool | None:
    return None if value is None else flag(value, name)


def adds(add: Any, out: Any) -> bool:
    """The flag `add`, which needs an `out` to add to."""
    if not flag(add, "add"):
        return False
    if out is None:
        raise ValueError("add=True needs an array to add to; pass it as out")
    return True


def settings(pixel: Any, center: Any, accuracy: Any, fft_size: Any, most_threads: Any) -> Settings:
    """The options that every kind of drawing takes, as the tuple `Settings`."""
    if (
        center is fft_size is None
        and (pixel is None or type(pixel) is bool)
        and type(accuracy) is float
        and (most_threads is None or (type(most_threads) is int and 0 < most_threads <= 4096))
    ):
        return pixel, None, accuracy, None, most_threads  # The common case needs no conversion.
    return (
        optional_flag(pixel, "pixel"),
        point(center, "center"),
        number(accuracy, "accuracy"),
        None if fft_size is None else shape(fft_size, "fft_size"),
        threads(most_threads),
    )
