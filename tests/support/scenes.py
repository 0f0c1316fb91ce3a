"""Images for the tests to resample, and the check that the accuracy promise holds."""

import numpy as np
from scipy import special

import kresample as kr
import oracle


def gaussian(shape, sigma, offset=(0, 0), g1=0):
    """A unit-flux Gaussian, sampled on pixels."""
    y, x = np.indices(np.broadcast_to(shape, 2), dtype=float)
    x, y = x - x.mean() - offset[0], y - y.mean() - offset[1]
    stretch = (1 + g1) / (1 - g1)
    return np.exp(-(x * x / stretch + y * y * stretch) / (2 * sigma**2)) / (2 * np.pi * sigma**2)


def airy(size, lam_over_diam):
    """A unit-flux Airy pattern, sampled on pixels."""
    x = np.pi * np.hypot(*np.indices((size, size)) - (size - 1) / 2) / lam_over_diam + 1e-12
    return np.pi / 4 * (2 * special.j1(x) / x / lam_over_diam) ** 2


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def star(size=13, sigma=1.0):
    """A lopsided PSF with a core and a halo, whose transform stays well above zero."""
    return 0.7 * gaussian(size, 0.7 * sigma, g1=0.05) + 0.3 * gaussian(
        size, 1.5 * sigma, (0.2, -0.1)
    )


def galaxy(shape, seed=0):
    size = min(shape)
    light = gaussian(shape, size / 9, (0.4, -0.7), 0.2) + 0.2 * gaussian(
        shape, size / 20 + 0.6, (size / 5, 1)
    )
    return light + 0.05 * light.max() * noise(shape, seed)


def cut_by_edge(shape, seed=0):
    return gaussian(shape, min(shape) / 4, (shape[1] / 2, -shape[0] / 3))


def flat(shape, seed=0):
    return np.ones(shape)


def zero_sum(shape, seed=0):
    return noise(shape, seed) - noise(shape, seed).mean()


def separate_sources(shape, seed=0):
    rng, image = np.random.default_rng(seed), np.zeros(shape)
    image[0, 0], image[-1, -1] = 1, rng.choice([-1, 1e-3, 1])
    image[rng.integers(shape[0]), rng.integers(shape[1])] += rng.uniform(0.1, 0.9)
    return image


def isolated_frequency(shape, seed=0):
    rng, (y, x) = np.random.default_rng(seed), np.indices(shape)
    ripple = np.cos(2 * np.pi * (rng.uniform(0.25, 0.5) * x + rng.uniform(-0.5, 0.5) * y))
    return gaussian(shape, max(shape) / 8) * (rng.choice([0, 1, 1000]) + ripple)


IMAGES = (galaxy, cut_by_edge, flat, noise, zero_sum, separate_sources, isolated_frequency)


def shear_difference(shape, seed=0):
    """What a shear of 0.04 along a diagonal does to a Gaussian."""
    y, x = np.indices(shape) - (np.reshape(shape, (2, 1, 1)) - 1) / 2
    plus, minus = (np.exp(-(x * x + y * y - 2 * g * x * y) / 8) for g in (0.02, -0.02))
    return plus - minus


def centred_noise(shape, seed=0):
    image = noise(shape, seed)
    image -= image.mean(axis=0)
    return image - image.mean(axis=1, keepdims=True)


def checkerboard(shape, seed=0):
    return (-1.0) ** np.indices(shape).sum(axis=0)


def chequered_blob(shape, seed=0):
    return checkerboard(shape) * gaussian(shape, min(shape) / 6)


def stripes(shape, seed=0):
    return (-1.0) ** np.indices(shape)[seed % 2]


def differenced(shape, seed=0):
    """Noise whose transform has a zero of up to the fourth order along each axis."""
    down, across = np.random.default_rng(seed).integers(1, 5, 2)
    return np.diff(np.diff(np.pad(noise(shape, seed), [[down], [across]]), down, 0), across, 1)


def ring_less_core(shape, seed=0):
    wide, narrow = (gaussian(shape, min(shape) / n) for n in (7, 9))
    return wide / wide.sum() - narrow / narrow.sum()


# Their transforms vanish at the origin, and most of them along both axes too.
HOLLOW_IMAGES = (
    shear_difference,
    centred_noise,
    checkerboard,
    chequered_blob,
    stripes,
    differenced,
    ring_less_core,
)


def ground_star(size, fwhm, beta, offset=0, rms=0, seed=0):
    """An image of a PSF, as a telescope takes it."""
    y, x = np.indices((size, size)) - (size - 1) / 2 - offset
    squares = (x * x * 1.05 + y * y / 1.05 + 0.04 * x * y) / fwhm**2
    image = (1 + 4 * (2 ** (1 / beta) - 1) * squares) ** -beta
    return image / image.sum() + rms * noise(image.shape, seed)


def outer(column, row):
    return np.outer(column, row)


def noisy(image, level, seed=0):
    return image + level * image.max() * noise(image.shape, seed)


def error_over_accuracy(scene, shape, scale, accuracy, budget=3e6, **options):
    """Draws `scene(library)` with kresample and with the oracle. The promise is at most 1."""
    options = {"pixel": False} | options
    image = scene(kr).draw(shape, scale, accuracy=accuracy, **options)
    exact, peak = scene(oracle).draw(shape, scale, accuracy=accuracy, budget=budget, **options)
    return np.abs(image - exact).max() / (accuracy * peak)


_ORACLE_IMAGES = {}


def cached_oracle(scene, *grid, key=None, **options):
    name = repr((scene.__qualname__, key, grid, options))
    if name not in _ORACLE_IMAGES:
        _ORACLE_IMAGES[name] = scene(oracle).draw(*grid, **options)
    return _ORACLE_IMAGES[name]
