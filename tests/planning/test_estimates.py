"""Each of the planner's estimates, beside the error that is made on a scene that provokes it.

An estimate fails if the error ever exceeds it, or never comes within a factor of ten.
"""

import functools

import numpy as np
import pytest

import kresample as kr
import oracle
import scenes

ACCURACIES = np.geomspace(3e-3, 1e-6, 12)


def estimate(plan, name):
    """In the image's units. A plan lists each error's square over their total."""
    total = plan.band_error + plan.folding_error + plan.interpolation_error
    return plan.peak * np.sqrt(getattr(plan, f"{name}_error") * total)


def assert_is_close_bound(ratios):
    print(f"error over estimate: at most {max(ratios):.2f}, median {np.median(ratios):.2f}")
    assert 0.1 <= max(ratios) <= 1


def blurred(array, sigma, **options):
    return lambda lib: lib.Stamp(array, **options).convolve(lib.Gaussian(sigma=sigma))


def divided(psf, target, **options):
    def scene(lib):
        quotient = lib.Stamp(scenes.noise((12, 12))).deconvolve(psf(lib), **options)
        return quotient.convolve(lib.Gaussian(sigma=target))

    return scene


def echoed(lib):
    return lib.Stamp([[1]]).deconvolve(lib.Stamp([[1, 0, 0.1]])).convolve(lib.Gaussian(sigma=1.5))


def under_optics(*stars):
    """A stamp with faint corners, and stars of unit flux at these pixels."""
    array = np.zeros((25, 25))
    array[::24, ::24] = 1e-9
    for star in stars:
        array[star] = 1
    return lambda lib: lib.Stamp(array).convolve(lib.Airy(lam_over_diam=3, obscuration=0.3))


def doubled_psf(lib):
    return lib.Gaussian(sigma=0.5) + 0.5 * lib.Gaussian(sigma=0.5).shift(2, 0)


# With the period that is given nothing folds, and the exact method does not interpolate.
BANDS = {
    "disc": (lambda lib: lib.Gaussian(sigma=1.5).convolve(lib.Gaussian(sigma=1)), 32),
    "disc, on a coarse lattice": (
        lambda lib: lib.Gaussian(sigma=1.2).convolve(lib.Gaussian(sigma=1)),
        25,
    ),
    "squares": (lambda lib: lib.Gaussian(sigma=0.8).shear(0.3, 0.4).convolve(lib.Pixel(2)), 400),
    "noise": (blurred(scenes.noise((20, 20)), 2), 48),
    "smooth stamp": (blurred(scenes.gaussian(45, 3.5), 0.5), 64),
    "kernel's tail": (blurred([[1]], 0.3, x_kernel="linear"), 32),
}


@pytest.mark.parametrize("name", BANDS)
def test_the_band(name):
    scene, period = BANDS[name]
    exact, _ = scene(oracle).draw((25, 25), 1, accuracy=1e-8, pixel=False)

    class Exact:
        Gaussian, Pixel = kr.Gaussian, kr.Pixel
        Stamp = functools.partial(kr.Stamp, k_kernel="sinc")

    ratios = []
    for accuracy in ACCURACIES:
        options = {"accuracy": accuracy, "fft_size": period, "pixel": False}
        error = np.abs(scene(Exact).draw(25, 1, **options) - exact).max()
        ratios.append(error / estimate(scene(Exact).plan(25, 1, **options), "band"))
    assert_is_close_bound(ratios)


FOLDINGS = {
    "wings, on even nodes": (lambda lib: lib.Gaussian(sigma=3).convolve(lib.Pixel(2)), 17),
    "wings, on crowded nodes": (lambda lib: lib.Moffat(beta=2, fwhm=3).convolve(lib.Pixel(2)), 25),
    "slanted wings": (
        lambda lib: lib.Moffat(beta=1.5, fwhm=5).shear(0, 0.3).convolve(lib.Gaussian(sigma=1)),
        25,
    ),
    "rings": (lambda lib: lib.Airy(lam_over_diam=3).convolve(lib.Gaussian(sigma=0.1)), 25),
    "rings, from a stamp's middle": (under_optics((12, 12)), 33),
    "rings, from its edge": (under_optics((12, 24)), 33),
    "rings, from both": (under_optics((12, 12), (12, 0)), 33),
    "a cut edge": (
        lambda lib: lib.Moffat(beta=1.1, fwhm=1.5, trunc=3).convolve(lib.Gaussian(sigma=3)),
        25,
    ),
    "poles": (echoed, 9),
    "a cut": (divided(lambda lib: lib.Stamp([[1]]), 1.5, band_limit=0.5), 25),
    "the roll-off": (
        lambda lib: lib.Stamp(scenes.stripes((6, 6))).deconvolve(lib.Stamp([[1]])).dilate(3),
        17,
    ),
    "a probe": (divided(doubled_psf, 1.5), 25),  # A sum has no maps.
}


@pytest.mark.parametrize("name", FOLDINGS)
def test_the_folding(name):
    """Copies show on the image's rim, and the band's error on the source."""
    scene, side = FOLDINGS[name]
    exact, _ = scene(oracle).draw((side, side), 1, pixel=False)
    ratios = []
    for accuracy in ACCURACIES[ACCURACIES > 1e-5]:
        error = scene(kr).draw(side, 1, accuracy=accuracy, pixel=False) - exact
        error[1:-1, 1:-1] = 0
        plan = scene(kr).plan(side, 1, accuracy=accuracy, pixel=False)
        ratios.append(np.abs(error).max() / estimate(plan, "folding"))
    assert_is_close_bound(ratios)


@pytest.mark.parametrize("degrees", [0, 33])
@pytest.mark.parametrize("image", [scenes.separate_sources, scenes.noise])
def test_the_ghosts_of_interpolation(image, degrees):
    """The exact method has the same band and folding, and no ghosts."""

    def scene(**options):
        stamp = kr.Stamp(image((24, 24)), 1.01, **options).rotate(degrees=degrees)
        return stamp.convolve(kr.Gaussian(sigma=1.5))

    ratios = []
    for accuracy in ACCURACIES:
        options = {"accuracy": accuracy, "fft_size": 64}
        error = scene(pad=2).draw(64, **options) - scene(k_kernel="sinc").draw(64, **options)
        plan = scene(pad=2).plan(64, **options)
        ratios.append(np.abs(error).max() / estimate(plan, "interpolation"))
    assert_is_close_bound(ratios)


def test_the_rounding_of_floats():
    """The two precisions have the same band and folding."""
    ratios = []
    for sigma in np.linspace(1, 3, 9):
        star = kr.Gaussian(sigma=sigma).shear(0.1, 0.2).convolve(kr.Pixel(2))
        single, double = (
            star.draw(48, 1, fft_size=64, dtype=t, pixel=False) for t in (np.float32, np.float64)
        )
        plan = star.plan(48, 1, fft_size=64, dtype=np.float32, pixel=False)
        ratios.append(np.abs(single - double).max() / estimate(plan, "interpolation"))
    assert_is_close_bound(ratios)


@pytest.mark.parametrize("sigma", [0.5, 3])
@pytest.mark.parametrize(
    "image", [scenes.galaxy, scenes.flat, scenes.noise, scenes.separate_sources]
)
def test_the_guess_at_the_peak(image, sigma):
    """Too low a guess wastes work, and one too high makes a second drawing."""
    scene = blurred(image((24, 24)), sigma)
    _, peak = scene(oracle).draw((24, 24), 1, accuracy=1e-2)
    assert 0.3 < scene(kr).plan(24, 1).peak / peak < 1.5
