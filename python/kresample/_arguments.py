"""Turns what users pass into the plain values that the core takes. The core checks the values."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Point: TypeAlias = tuple[float, float]
Shape: TypeAlias = tuple[int, int]
Matrix: TypeAlias = tuple[float, float, float, float]
Settings: TypeAlias = tuple[bool | None, Point | None, float, Shape | None, int | None]
PointLike: TypeAlias = Sequence[float] | NDArray[Any]
ShapeLike: TypeAlias = int | Sequence[int]

_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)
_ROWS = (list, tuple, np.ndarray)


def number(value: Any, name: str) -> float:
    if type(value) is float:
        return value
    if type(value) is int and abs(value) < 1e308:
        return float(value)
    array = real_array(value, name)
    if array.ndim != 0:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def numbers(value: Any, name: str) -> float | Array:
    """One number, or a copy of one for each profile of an array."""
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
    """Profiles are immutable, and the caller's array is not."""
    return np.array(array, np.float64, order="C")


def angles(degrees: Any, radians: Any, function: str) -> tuple[float | Array, bool]:
    """The values, and whether they are in degrees."""
    if (degrees is None) == (radians is None):
        raise TypeError(f"{function} takes exactly one of degrees and radians")
    if radians is None:
        return numbers(degrees, "degrees"), True
    return numbers(radians, "radians"), False


def integer(value: Any, name: str, largest: int = 2**31 - 1) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if abs(whole) > largest:
        raise ValueError(f"{name} must be at most {largest} in size, not {whole}")
    return whole


_GALSIM_NUMBERS = {
    "Image": ".array",
    "Shear": ".g1 and .g2",
    "Angle": ".rad or .deg",
    "Position": ".x and .y",
    "BaseWCS": ".jacobian(position).getMatrix()",
}


def real_array(value: ArrayLike, name: str, *, any_unit: bool = False) -> NDArray[Any]:
    """Any array of real numbers, without a copy."""
    if type(value) is not np.ndarray:
        _refuse_hidden_meaning(value, name, any_unit)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers with rows of equal length") from None
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex; pass its .real part if that is meant")
    if array.dtype.kind not in "fiub":
        found = f"an array of {array.dtype}" if array.ndim > 0 else type(value).__name__
        raise TypeError(f"{name} must hold real numbers, not {found}{_numbers_in(value)}")
    return array


def _numbers_in(value: object) -> str:
    """How to take the numbers out of one of GalSim's objects, as the end of a message."""
    for kind in type(value).__mro__:
        if kind.__module__.startswith("galsim") and kind.__name__ in _GALSIM_NUMBERS:
            return f"; pass its {_GALSIM_NUMBERS[kind.__name__]}"
    return ""


def _refuse_hidden_meaning(value: Any, name: str, any_unit: bool) -> None:
    """NumPy would silently drop a mask or a unit."""
    if isinstance(value, float | int):
        return
    if isinstance(value, list | tuple):
        for item in value:
            _refuse_hidden_meaning(item, name, any_unit)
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
    return real_array(value, name).astype(np.float64, copy=False)


def broadcast(first: ArrayLike, second: ArrayLike, names: str) -> tuple[Array, Array]:
    """Two contiguous arrays of one shape; `names` has a letter for each."""
    a, b = doubles(first, names[0]), doubles(second, names[1])
    if a.shape != b.shape:
        try:
            a, b = np.broadcast_arrays(a, b)
        except ValueError:
            raise ValueError(
                f"{names[0]} and {names[1]} must broadcast, but have shapes {a.shape} and {b.shape}"
            ) from None
    return _packed(a), _packed(b)


def _packed(array: Array) -> Array:
    return array if array.flags.c_contiguous and array.flags.aligned else array.copy()


def pixels(value: ArrayLike, name: str, *, single: bool = False) -> NDArray[Any]:
    """An image that the core can view: aligned float64, or with `single` also float32."""
    array = real_array(value, name, any_unit=True)  # A drawing is in the unit of its samples.
    if array.ndim != 2:
        raise ValueError(f"{name} must be a 2-D array indexed [y, x], not of shape {array.shape}")
    if (array.dtype == _DOUBLE or (single and array.dtype == _SINGLE)) and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # The core reports an infinity, and where it is.
        return array.astype(np.float64)


def output(out: Any, shape: tuple[int, ...] | None, ndim: int) -> Array:
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"out must be a plain NumPy array, not {type(out).__name__}")
    if out.dtype.char not in "fd":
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
    """That of a drawing, in native byte order. `out` has been checked."""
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
    if value is None:
        return None
    try:
        x, y = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (x, y), not {value!r}") from None
    return number(x, name), number(y, name)


def points(value: Any, name: str) -> Point | Array | None:
    """One point, or N x 2."""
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
    """The one for all images, or else one for each."""
    found = points(value, "center")
    return (None, found) if isinstance(found, np.ndarray) else (found, None)


def shape(value: Any, name: str) -> Shape:
    """One number stands for a square."""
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
    array = doubles(value, name)
    if array.shape != (2, 2):
        raise ValueError(f"{name} must be a 2x2 matrix, not of shape {array.shape}")
    (xx, xy), (yx, yy) = array.tolist()
    return xx, xy, yx, yy


def matrices(value: Any, name: str) -> Matrix | Array:
    """One matrix, or N x 2 x 2."""
    array = real_array(value, name)
    if array.ndim != 3:
        return matrix(array, name)
    if array.shape[1:] != (2, 2):
        raise ValueError(f"{name} must hold 2x2 matrices, but has shape {array.shape}")
    return own_copy(array)


def scales(value: Any, name: str = "scale") -> Matrix | Array:
    """One pixel size or Jacobian, or N of either as N x 2 x 2."""
    if type(value) is float and 0 < value < 1e308:
        return value, 0.0, 0.0, value
    array = real_array(value, name)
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
    """A pixel size or a Jacobian."""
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
    return None if value is None else integer(value, "threads", 4096)


def flag(value: Any, name: str) -> bool:
    if value is not True and value is not False and not (np.ndim(value) == 0 and value in (0, 1)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def optional_flag(value: Any, name: str) -> bool | None:
    return None if value is None else flag(value, name)


def adds(add: Any, out: Any) -> bool:
    if not flag(add, "add"):
        return False
    if out is None:
        raise ValueError("add=True needs an array to add to; pass it as out")
    return True


def settings(pixel: Any, center: Any, accuracy: Any, fft_size: Any, most_threads: Any) -> Settings:
    if (
        center is fft_size is None
        and (pixel is None or type(pixel) is bool)
        and type(accuracy) is float
        and (most_threads is None or (type(most_threads) is int and 0 < most_threads <= 4096))
    ):
        return pixel, None, accuracy, None, most_threads  # The usual call, without five more.
    return (
        optional_flag(pixel, "pixel"),
        point(center, "center"),
        number(accuracy, "accuracy"),
        None if fft_size is None else shape(fft_size, "fft_size"),
        threads(most_threads),
    )
