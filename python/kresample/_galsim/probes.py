"""Small images of a profile at every scale that matters, to tell whether two sums agree."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._profile import Profile

_SIZE = 64
_FAINT = 1e-4  # Of the transform's peak. The finest image reaches the frequency where it is this.
_MOST_OCTAVES = 9  # Past where it has halved. The transform of a cusp would go on for ever.
_LAST_OCTAVE = 40  # Lengths from 1e-12 to 1e12 cover any unit.


class Probe(NamedTuple):
    """A ring of frequencies of radius 2^octave, or a lattice that reaches as far."""

    octave: int
    is_ring: bool = False

    def of(self, profile: Profile) -> NDArray[Any]:
        u, v = _frequencies(self.is_ring)
        band = 2.0**self.octave
        return np.asarray(profile.fourier(band * u, band * v, accuracy=1e-6)).ravel()

    def peak(self, transform: NDArray[Any]) -> float:
        """Of the image whose transform is on this lattice."""
        return float(np.abs(np.fft.irfft2(transform.reshape(_SIZE, -1))).max())


@functools.cache
def _frequencies(is_ring: bool) -> tuple[NDArray[Any], ...]:
    if is_ring:
        # Unequal radii, so that they cannot all fall on a dark fringe.
        ring = np.geomspace(0.8, 1, 8) * np.exp(1j * np.pi / 8 * np.arange(0, 24, 3))
        return ring.real, ring.imag
    return tuple(np.meshgrid(2 * np.fft.rfftfreq(_SIZE), 2 * np.fft.fftfreq(_SIZE)))


def lattices_for(transform: Callable[[Probe], NDArray[Any]]) -> list[Probe]:
    """From one that holds the profile's detail, to one whose period holds the profile."""

    def height(octave: int) -> float:
        return float(np.abs(transform(Probe(octave, is_ring=True))).max())

    octave, highest = 0, height(-_LAST_OCTAVE)
    while octave > -_LAST_OCTAVE and height(octave) < highest / 2:
        octave -= 1
    while octave < _LAST_OCTAVE and (here := height(octave)) >= highest / 2:
        octave, highest = octave + 1, max(highest, here)
    halved = octave
    while octave < halved + _MOST_OCTAVES and height(octave) > _FAINT * highest:
        octave += 1
    return [Probe(finer) for finer in range(octave, min(octave, halved + 2) - 1, -2)]
