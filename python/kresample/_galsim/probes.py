"""Small test images of a profile at several resolutions, to compare two sums over wavelength."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._profile import Profile

_SIZE = 64  # The side of a test image.
# The finest image reaches the frequency where the transform is this fraction of its peak,
_FAINT = 1e-4
# but at most this many octaves past where the transform has halved, since a cusp's falls slowly.
_MOST_OCTAVES = 9
_LAST_OCTAVE = 40  # The search covers lengths from 1e-12 to 1e12, which suits any unit.


class FrequencyGrid(NamedTuple):
    """Frequencies at which to evaluate a transform, in cycles per unit length.

    Either 8 points on a ring of radius about 2^octave, or the lattice of a real FFT of side _SIZE
    whose Nyquist frequency is 2^octave.
    """

    octave: int
    is_ring: bool = False

    def transform_of(self, profile: Profile) -> NDArray[Any]:
        """The profile's transform at these frequencies, as a flat array."""
        u, v = _frequencies(self.is_ring)
        band = 2.0**self.octave
        return np.asarray(profile.fourier(band * u, band * v, accuracy=1e-6)).ravel()

    def peak(self, transform: NDArray[Any]) -> float:
        """The largest |pixel| of the image that has this transform. The grid must be a lattice."""
        return float(np.abs(np.fft.irfft2(transform.reshape(_SIZE, -1))).max())


@functools.cache
def _frequencies(is_ring: bool) -> tuple[NDArray[Any], ...]:
    """(u, v) for the octave 0."""
    if is_ring:
        # The radii differ, so that the points cannot all fall on a zero of a round transform.
        # Steps of 3π/8 give 8 directions that are evenly spaced modulo π.
        ring = np.geomspace(0.8, 1, 8) * np.exp(1j * np.pi / 8 * np.arange(0, 24, 3))
        return ring.real, ring.imag
    return tuple(np.meshgrid(2 * np.fft.rfftfreq(_SIZE), 2 * np.fft.fftfreq(_SIZE)))


def lattices_for(transform: Callable[[FrequencyGrid], NDArray[Any]]) -> list[FrequencyGrid]:
    """Lattices two octaves apart that together test the profile with this `transform`.

    The first resolves the profile's finest detail. The last has a period of many times the
    width of its core. Both ends are found from the height of |transform| on rings.
    """

    def height(octave: int) -> float:
        return float(np.abs(transform(FrequencyGrid(octave, is_ring=True))).max())

    # Find the octave at which |transform| has halved, and then the one at which it is faint.
    octave, highest = 0, height(-_LAST_OCTAVE)
    while octave > -_LAST_OCTAVE and height(octave) < highest / 2:
        octave -= 1
    while octave < _LAST_OCTAVE and (here := height(octave)) >= highest / 2:
        octave, highest = octave + 1, max(highest, here)
    halved = octave
    while octave < halved + _MOST_OCTAVES and height(octave) > _FAINT * highest:
        octave += 1
    return [FrequencyGrid(finer) for finer in range(octave, min(octave, halved + 2) - 1, -2)]
