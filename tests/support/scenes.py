"""Images for the tests to resample, and the check that the accuracy promise holds."""

import warnings

import numpy as np

import kresample as kr
import oracle


def gaussian(shape, sigma, offset=(0, 0), g1=0):
    """A unit-flux Gaussian, sampled on pixels."""
    y, x = np.indices(np.broadcast_to(shape, 2), dtype=float)
    x, y = x - x.mean() - offset[0], y - y.mean() - offset[1]
    stretch = (1 + g1) / (1 - g1)
    return np.exp(-(x * x / stretch + y * y * stretch) / (2 * sigma**2)) / (2 * np.pi * sigma**2)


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


def error_over_accuracy(scene, shape, scale, accuracy, budget=3e6, **options):
    """Draws `scene(library)` with kresample and with the oracle. The promise is at most 1."""
    image = scene(kr).draw(shape, scale, accuracy=accuracy, **options)
    exact, peak = scene(oracle).draw(shape, scale, accuracy=accuracy, budget=budget, **options)
    return np.abs(image - exact).max() / (accuracy * peak)


_ORACLE_IMAGES = {}


def cached_oracle(scene, *grid, key=None, **options):
    name = repr((scene.__qualname__, key, grid, options))
    if name not in _ORACLE_IMAGES:
        _ORACLE_IMAGES[name] = scene(oracle).draw(*grid, **options)
    return _ORACLE_IMAGES[name]


def random_case(seed):
    """A hard scene, and the arguments with which to draw it."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    unit, flux = pick(1, 1, 0.03, 1e-9, 1e7), pick(1, 1, -1, 1e-30, 1e30)
    shape = (pick(1, 2, 7, 12, 16, 21, 30), pick(3, 9, 14, 20, 25))
    array = pick(*IMAGES)(shape, seed) * flux
    kernel = pick(
        "quintic",
        "quintic",
        "quintic",
        "lanczos5",
        "lanczos3-raw",
        "cubic",
        "linear",
        "nearest",
        "sinc",
    )
    center = pick(None, None, rng.uniform(-5, 25, 2))
    removed, removed_scale, removed_size = (
        pick("", "", "stamp", "stamp", "gaussian"),
        pick(1, 1, 0.5, 0.8),
        between(0.6, 1.3),
    )
    band_limit = pick(1.0, 1.0, 1.0, None, 0.5)
    angle, g, mu = (
        pick(0, 90, rng.uniform(0, 360), rng.uniform(0, 360)),
        pick(0, 0.01, 0.2, 0.6),
        pick(1, 1, between(0.3, 3)),
    )
    g1, g2 = g * np.cos(seed), g * np.sin(seed)
    shift = unit * rng.normal(size=2) * pick(0, 0.5, 5, 30)
    target, width = (
        pick("gaussian", "gaussian", "moffat", "moffat", "kolmogorov", "airy", "stamp", "stamp"),
        between(1, 4),
    )
    beta, obscuration, target_g = pick(2, 2.5, 3.7, 8), pick(0, 0.3), pick(0, 0, 0.3)
    target_pixels = star(11, between(0.8, 1.5)) + pick(0, 1e-4) * noise((11, 11), seed)

    def scene(lib):
        profile = lib.Stamp(array, unit, center=center, x_kernel=kernel)
        if removed == "stamp":
            psf = lib.Stamp(
                star(15, removed_size / removed_scale), unit * removed_scale, x_kernel=kernel
            )
            profile = profile.deconvolve(psf, band_limit=band_limit)
        elif removed:
            profile = profile.deconvolve(
                lib.Gaussian(sigma=0.7 * removed_size * unit), band_limit=band_limit
            )
        psf = {
            "gaussian": lambda: lib.Gaussian(sigma=0.8),
            "moffat": lambda: lib.Moffat(beta=beta, fwhm=2),
            "kolmogorov": lambda: lib.Kolmogorov(fwhm=2),
            "airy": lambda: lib.Airy(lam_over_diam=2, obscuration=obscuration),
            "stamp": lambda: lib.Stamp(target_pixels, 0.8),
        }[target]()
        lensed = profile.rotate(degrees=angle).shear(g1, g2).magnify(mu).shift(*shift)
        return lensed.convolve(psf.shear(g2=target_g).dilate(width * unit))

    jacobian = pick(
        np.eye(2), np.eye(2), np.array([[0.9, 0.3], [-0.1, 1.2]]), np.array([[0.1, 1], [1, 0]])
    )
    options = {
        "shape": (pick(1, 8, 17, 32), pick(5, 16, 31)),
        "scale": jacobian * unit * pick(1, between(0.7, 5)),
        "pixel": pick(False, True),
        "center": pick(None, None, rng.uniform(-10, 30, 2)),
        "accuracy": pick(1e-2, 1e-3, 1e-4, 1e-5, 1e-5, 1e-5, 1e-6, 1e-8, 1e-10),
    }
    return scene, options


def error_unless_warned(seed):
    """The error over the accuracy; None if kresample declines, or the case would take too long."""
    scene, options = random_case(seed)
    limits = kr.get_limits()
    kr.set_limits(max_fft_size=1024, max_points=3e6)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", kr.AccuracyWarning)
            return error_over_accuracy(scene, **options, budget=2e5)
    except (kr.AccuracyWarning, kr.LimitError, oracle.NotConverged):
        return None
    finally:
        kr.set_limits(**limits)
