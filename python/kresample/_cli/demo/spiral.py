"""A made-up galaxy, with detail down to single pixels.

Radii are in units of half the image's side. The constants only shape the picture.
"""

from __future__ import annotations

import numpy as np

from ..._arguments import Array

WINDING = 2.9  # Radians that an arm turns as its radius grows by a factor e.


def spiral_galaxy(size: int, random: np.random.Generator) -> Array:
    """A face-on bulge and disc, and two arms with dust lanes and star clusters."""
    y, x = (np.indices((size, size)) - (size - 1) / 2) / (size / 2)
    radius = np.hypot(x, y)
    phase = 2 * (np.arctan2(y, x) - _arm_angle(radius))  # A multiple of 2π along either arm.
    outside_bulge = 1 - np.exp(-((radius / 0.16) ** 2))
    arms = outside_bulge * np.exp(2.2 * (np.cos(phase) - 1))
    dust = outside_bulge * np.exp(14 * (np.cos(phase - 0.75) - 1))
    mottling = np.exp(0.3 * _clouds(size, random))
    disc = np.exp(-radius / 0.3) * (0.22 + 1.1 * arms * mottling) * np.exp(-dust * mottling)
    bulge = 4 * np.exp(-((radius / 0.035) ** 0.9))
    edge = np.exp(-((radius / 0.76) ** 8))
    return np.asarray((bulge + disc + _clusters(size, random)) * edge)


def _arm_angle(radius: Array) -> Array:
    """The position angle of one arm of a logarithmic spiral, in radians."""
    return WINDING * np.log(radius + 0.05)


def _clouds(size: int, random: np.random.Generator) -> Array:
    """A Gaussian random field of unit variance, with a power-law spectrum."""
    frequency = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    white = np.fft.rfft2(random.normal(size=(size, size)))
    clouds = np.fft.irfft2(white / (frequency + 0.03) ** 1.4, (size, size))
    return np.asarray(clouds / clouds.std())


def _clusters(size: int, random: np.random.Generator, count: int = 500) -> Array:
    """Points of light, scattered along both arms."""
    radius = random.uniform(0.14, 0.8, count)
    angle = _arm_angle(radius) + np.pi * random.integers(2, size=count)
    y, x = radius * [np.sin(angle), np.cos(angle)] + random.normal(0, 0.03, (2, count))
    light = 0.7 * random.lognormal(0, 0.9, count)
    return np.histogram2d(y, x, size, [[-1, 1], [-1, 1]], weights=light)[0]
