"""The pickle format of profiles and noises.

Stored pickles name this module and its `restore` functions, so those stay. A change in their
arguments needs a new VERSION, and a migration here from each older version.

Version 1:
- A stamp is (array, scale, center, x_kernel, k_kernel or None, pad or None).
- A profile is (flux, amplitude, shift, factors). `amplitude` multiplies the factors' transforms,
  with each stamp divided by the largest power of two that is not above its largest |sample|.
- A factor is (source, map, divides, floor, band_limit). Its source is a stamp, or (kind, size,
  parameter) with kind 0 to 3 for Gaussian, Moffat, Kolmogorov and Airy.
- Matrices are (xx, xy, yx, yy).

Version 2 adds to that:
- A factor ends in (fade, noise).
- Kind 4 is a unit box. A source may also be a sum, which is a list of profiles.
- Before a profile's state come all the sums within it, inner ones first. Pickle then knows each sum
  by the time another refers to it, and does not recurse however deep they lie.
- A noise is None or (variance, correlation). The correlation is the name of a FITS file that holds
  it, as bytes, or an array with odd sides and 1 in the middle that is already a valid correlation.

Version 3 changes that:
- An analytic source is (name, size, [three parameters]). Its shape's header gives their meanings.
- A source may be ("Derivative", generator, velocity, how many of the factors before it vary).
- A stamp ends in its cutoff, or None. The cutoff is also a factor, after the stamp's.
- A factor ends in (lineage, was_moved), where `lineage` identifies its history of transformations,
  and `was_moved` says that a deconvolved profile was sheared, rotated or scaled before it got a new
  PSF. Older versions get 0 and False.
- An array of profiles is a list of them, or the name of the function in `_core` that made it and
  its arguments. Those are plain values, arrays of doubles, profiles, and arrays or lists of them.

Version 4 adds to that:
- A factor ends in its default scale, which is 0 for none.

Version 5 changes that:
- A factor no longer ends in a default scale.
- A stamp's cutoff is no longer a factor too.
- A source may be the fade of a PSF, as (stamp, level).
- A stamp ends in (holds_pixel, unpadded), each of which may be None. `unpadded` is the part that
  holds the image, as (left, bottom, shape).
- A noise with a correlation array ends in a list of the stamps that it is inherited from, each as
  (the map from its pixels to the noise's, its shape, its share of the variance).
"""

from __future__ import annotations

import copyreg
import importlib
import pickle
import sys
from typing import Any, Protocol, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _arguments as arguments
from . import _core
from ._kernel import core_kernel

VERSION = 5
# Versions 1 and 2 stored the kind of a source as an index into these names.
RELEASED_KINDS = ("Gaussian", "Moffat", "Kolmogorov", "Airy", "Pixel")


# Pickles of versions 1 and 2 name private modules of NumPy 2, which NumPy 1 has only from 1.26.1.
if np.lib.NumpyVersion(np.__version__) < "1.26.1":
    for _name in ("multiarray", "numeric"):
        sys.modules.setdefault(
            f"numpy._core.{_name}", importlib.import_module(f"numpy.core.{_name}")
        )


class _Portable(np.ndarray[Any, Any]):
    """An array that pickles as a call to `np.ndarray`."""

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return np.ndarray, (self.shape, self.dtype.str, bytearray(self.data))


def portable(array: NDArray[Any]) -> NDArray[Any]:
    """A view of `array` whose pickle names no private module, and so opens under any NumPy."""
    return array.view(_Portable)


class _Wrapper(Protocol):
    """`Profile` or a subclass. Those import this module, so it cannot import them."""

    _core: _core.Profile | _core.Profiles


class _NoiseWrapper(Protocol):
    _core: _core.Noise


def _check_version(version: int) -> None:
    if not 1 <= version <= VERSION:
        raise pickle.UnpicklingError(
            f"this profile was pickled in format {version}, and this kresample reads up to format "
            f"{VERSION}; upgrade kresample"
        )


def reduce_profile(profile: _Wrapper) -> tuple[Any, ...]:
    """`Profile.__reduce__`. The attributes that a user's subclass adds are kept too."""
    stored = (VERSION, type(profile), profile._core)
    return restore_wrapper, stored, getattr(profile, "__dict__", None) or None


def restore_wrapper(version: int, kind: type[_Wrapper], core: Any) -> _Wrapper:
    """Makes the Python class `kind` around an unpickled C++ object. Since version 3."""
    _check_version(version)
    profile = object.__new__(kind)
    profile._core = core
    return profile


def _reduce_single(profile: _core.Profile) -> tuple[Any, ...]:
    return restore_single, (VERSION, _core.sums_within(profile), profile.state())


def restore_single(version: int, _sums: object, state: _core.State) -> _core.Profile:
    """One C++ profile. `_sums` is stored only so that pickle meets the inner sums first."""
    _check_version(version)
    return _core.Profile(_migrated(version, state))


def _reduce_array(array: _core.Profiles) -> tuple[Any, ...]:
    if array.name == "stack":
        # Its only argument: the profiles.
        return restore_stack, (VERSION, array.arguments[0].tolist())
    given = (portable(value) if type(value) is np.ndarray else value for value in array.arguments)
    return restore_array, (VERSION, array.name, *given)


def restore_stack(version: int, profiles: list[_core.Profile]) -> _core.Profiles:
    """An array that was made from a list of profiles."""
    _check_version(version)
    return _core.stack(np.fromiter(profiles, object))


def restore_array(version: int, name: str, *given: Any) -> Any:
    """An array that was made by the call `_core.<name>(*given)`, which is repeated here."""
    _check_version(version)

    def own(value: Any) -> Any:
        return arguments.own_copy(value) if isinstance(value, np.ndarray) else value

    return getattr(_core, name)(*map(own, given))


def _from_version_1(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Returns (sums, state) as version 2 stored them: each factor gains no fade and no noise."""
    flux, amplitude, shift, factors = state
    return [], (flux, amplitude, shift, [(*factor, 0.0, None) for factor in factors])


def _from_version_2(state: tuple[Any, ...]) -> Any:
    """Returns a state of version 3: sources get names, and factors get (lineage, was_moved)."""

    def named(source: Any) -> Any:
        if not isinstance(source, tuple):
            return source
        kind, size, parameter = source
        return RELEASED_KINDS[kind], size, [parameter, 0.0, 0.0]

    *whole, factors = state
    return (*whole, [(named(source), *rest, 0, False) for source, *rest in factors])


def _without_default_scales(state: tuple[Any, ...]) -> Any:
    """Drops the last entry of each factor, which version 4 alone had."""
    *whole, factors = state
    return (*whole, [factor[:-1] for factor in factors])


def _without_cutoff_factors(state: tuple[Any, ...]) -> Any:
    """Drops the "Cutoff" factors of versions 3 and 4. Each stamp also stored its own cutoff."""
    *whole, factors = state
    names = [source[0] if isinstance(source, tuple) else "" for source, *_ in factors]
    kept = []
    for i, (source, *rest) in enumerate(factors):
        if names[i] == "Derivative":
            # A derivative counts the factors before it that vary, and some may be dropped.
            *motion, varied = source
            source = (*motion, varied - names[max(i - varied, 0) : i].count("Cutoff"))
        if names[i] != "Cutoff":
            kept.append((source, *rest))
    return (*whole, kept)


def _migrated(version: int, state: Any) -> Any:
    """Converts a state of version 2 or later to the current version."""
    state = _from_version_2(state) if version < 3 else state
    state = _without_default_scales(state) if version == 4 else state
    return _without_cutoff_factors(state) if version < 5 else state


def restore_profile(version: int, kind: type[_Wrapper], stored: tuple[Any, ...]) -> _Wrapper:
    """A whole profile of version 1 or 2, which stored the class and the state together."""
    _check_version(version)
    _sums, state = _from_version_1(stored) if version == 1 else stored
    profile = object.__new__(kind)
    profile._core = _core.Profile(_migrated(version, state))
    return profile


def _reduce_stamp(stamp: _core.StampData) -> tuple[Any, ...]:
    k_kernel = None if stamp.k_kernel is None else stamp.k_kernel.name
    state = (
        portable(stamp.array),
        stamp.scale,
        stamp.center,
        stamp.x_kernel.name,
        k_kernel,
        stamp.pad,
        stamp.cutoff,
        stamp.holds_pixel,
        stamp.unpadded,
    )
    return restore_stamp, (VERSION, state)


def restore_stamp(version: int, state: tuple[Any, ...]) -> _core.StampData:
    _check_version(version)
    # Later versions appended entries. For an older pickle, each missing entry means None.
    # `rest` is (pad, cutoff, holds_pixel, unpadded), which makes 9 entries in all.
    array, scale, center, x_kernel, k_kernel, *rest = state + (None,) * (9 - len(state))
    return _core.StampData(
        arguments.pixels(array, "array"),
        scale,
        center,
        core_kernel(x_kernel, "x_kernel"),
        None if k_kernel is None else core_kernel(k_kernel, "k_kernel"),
        *rest,
    )


def _reduce_sum(total: _core.Sum) -> tuple[Any, ...]:
    return restore_sum, (VERSION, total.terms())


def restore_sum(version: int, terms: list[_core.State]) -> _core.Sum:
    _check_version(version)
    return _core.Sum([_migrated(version, term) for term in terms])


def reduce_noise(noise: _NoiseWrapper) -> tuple[Any, ...]:
    stored = (VERSION, type(noise), noise._core)
    return restore_noise, stored, getattr(noise, "__dict__", None) or None


def restore_noise(version: int, kind: type[_NoiseWrapper], core: _core.Noise) -> _NoiseWrapper:
    _check_version(version)
    noise = object.__new__(kind)
    noise._core = core
    return noise


def _reduce_core_noise(noise: _core.Noise) -> tuple[Any, ...]:
    correlation = noise.file() or portable(noise.correlation())
    return restore_core_noise, (VERSION, (noise.variance(), correlation, noise.sources()))


def restore_core_noise(version: int, state: tuple[Any, ...]) -> _core.Noise:
    _check_version(version)
    variance, correlation = state[:2]
    if isinstance(correlation, bytes):
        return _core.Noise.in_file(variance, correlation)
    sources = state[2] if version >= 5 else []
    return _core.Noise.restored(variance, arguments.pixels(correlation, "correlation"), sources)


# Each C++ object is pickled on its own, so profiles that share a stamp or a sum still share it when
# they are unpickled together. A PSF cancels exactly only against the very same object.
copyreg.pickle(_core.Noise, _reduce_core_noise)
copyreg.pickle(_core.Profile, _reduce_single)
copyreg.pickle(_core.Profiles, _reduce_array)
copyreg.pickle(_core.Sum, _reduce_sum)
copyreg.pickle(_core.StampData, _reduce_stamp)
