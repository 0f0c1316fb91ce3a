"""Objects that a field once drew wrongly, without a word."""

import numpy as np
import pytest
from scipy import special

import crowds
import kresample as kr
import oracle
import scenes
import sweep


def test_no_term_of_a_sum_is_dropped():
    stamp = kr.Stamp(np.ones((5, 5)) / 25, 0.2, x_kernel="lanczos3")
    scale = [[0.2, 0.001], [-0.001, 0.2]]
    image = kr.draw_field(stamp + kr.Gaussian(sigma=0.4), 16, 16, 32, scale, pixel=True)
    assert image.sum() == pytest.approx(2, abs=1e-4)


def turned_pixel_mean(array, kernel, degrees, x, y):
    """By Gauss's rule, on the pieces into which the kernel's knots cut the pixel around (x, y)."""
    cos, sin = special.cosdg(degrees), special.sindg(degrees)
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2 + [x, y]
    corners = square @ [[cos, -sin], [sin, cos]] + oracle.middle(array.shape)
    starts, steps = corners[:-1], np.diff(corners, axis=0)
    knots = np.arange(np.floor(corners.min()), corners.max())
    crossings = [
        a[1] + (k - a[0]) * d[1] / d[0] for a, d in zip(starts, steps, strict=True) for k in knots
    ]
    edges = np.unique(
        np.clip([*corners[:, 1], *knots, *crossings], corners[:, 1].min(), corners[:, 1].max())
    )
    total = 0
    for height, weight in zip(*oracle.gauss_legendre(edges, 14), strict=True):
        t = (height - starts[:, 1]) / steps[:, 1]
        ends = (starts[:, 0] + t * steps[:, 0])[(t >= 0) & (t <= 1)]
        across, shares = oracle.gauss_legendre(
            np.unique(np.clip([*ends, *knots], *np.sort(ends))), 14
        )
        total += (
            weight * shares @ oracle.sample(array, kernel, across, np.full_like(across, height))
        )
    return total


@pytest.mark.parametrize("kernel", ["lanczos3", "lanczos2", "lanczos7-raw", "quintic"])
def test_a_turned_stamp_keeps_the_tolerance(kernel):
    array = scenes.noise((9, 9))
    array *= 1e9 / array.sum()
    stamp = kr.Stamp(array, 0.2, x_kernel=kernel).rotate(degrees=30)
    image = kr.draw_field(stamp, 16, 16, 32, 0.2, pixel=True, tolerance=1e-3)
    for x, y in (0, 0), (3, -2), (-5, 4), (1, 6):
        exact = turned_pixel_mean(array, kernel, 30, x, y)
        assert abs(image[16 + y, 16 + x] - exact) < 1e-3


REMOVED = {
    "airy": lambda lib: lib.Airy(lam_over_diam=0.05),
    "kolmogorov": lambda lib: lib.Kolmogorov(fwhm=0.1),
    "moffat": lambda lib: lib.Moffat(beta=2, fwhm=0.1),
    "sum": lambda lib: 0.5 * lib.Moffat(beta=2, fwhm=0.1) + 0.5 * lib.Gaussian(fwhm=0.1),
}


@pytest.mark.parametrize("name", REMOVED)
def test_a_psf_that_is_removed_has_wings(name):
    y, x = np.indices((16, 16)) - 7.5

    def scene(lib):
        stamp = lib.Stamp(np.exp(-(x * x + y * y) / 13), 0.2).with_flux(1e6)
        return stamp.deconvolve(REMOVED[name](lib)).convolve(lib.Gaussian(fwhm=0.7))

    options = {"pixel": True, "center": (32, 30), "accuracy": 1e-8}
    exact, peak = scene(oracle).draw((64, 64), 0.2, **options)
    image = kr.draw_field(scene(kr), 32, 30, 64, 0.2, pixel=True, tolerance=1e-3)
    assert np.abs(image - exact).max() < 1e-3
    assert name != "airy" or image[2, 32] == pytest.approx(-0.387, abs=1e-3)
    apart = scene(kr) + kr.Gaussian(sigma=0.3).shift(500, 0)
    assert np.abs(apart.draw(64, 0.2, **options) - exact).max() < 1e-8 * peak


@pytest.mark.parametrize("accuracy", [1e-3, 1e-4, 1e-5])
@pytest.mark.parametrize("of", ["g1", "dilation", "x"])
@pytest.mark.parametrize("lam_over_diam", [0.25, 0.5])
def test_the_derivative_of_an_airy_pattern(lam_over_diam, of, accuracy):
    """Its rings fall as 1 / r^2 under a shear or a dilation."""
    y, x = 0.2 * (np.indices((32, 32)) - np.reshape([15.7, 15.4], (2, 1, 1)))
    r, rate = np.hypot(x, y), np.pi / lam_over_diam
    amplitude, unit = 2 * special.j1(rate * r) / (rate * r), 0.04 * np.pi / 4 / lam_over_diam**2
    slope = -4 * unit * amplitude * special.jv(2, rate * r) / r**2  # dI/dr, over r.
    speeds = {"g1": x * x - y * y, "dilation": r * r, "x": x}
    exact = -slope * speeds[of] - (of == "dilation") * 2 * unit * amplitude**2
    profile = kr.Airy(lam_over_diam=lam_over_diam).derivative(of)
    options = {"pixel": False, "accuracy": accuracy}
    for image in (
        profile.draw(32, 0.2, center=(15.4, 15.7), **options),
        kr.draw_field(profile, 15.4, 15.7, 32, 0.2, **options),
    ):
        assert np.abs(image - exact).max() < accuracy * np.abs(exact).max()


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5, 1e-7])
def test_the_derivative_of_a_stamp_with_a_cutoff(accuracy):
    array = scenes.noisy(scenes.airy(21, 3), 0.01)
    disc = oracle.round_profile(lambda u: special.erfc((u - 1.1) / 0.025) / 2, 3, 60)
    model = oracle.Stamp(array, x_kernel="sinc").convolve(disc).derivative("g1")
    exact, peak = model.draw((32, 32), 1.0, center=(15.4, 15.7), accuracy=1e-7)
    profile = kr.Stamp(array, cutoff=1 / 3).derivative("g1")
    for image in (
        profile.draw(32, 1, center=(15.4, 15.7), accuracy=accuracy),
        kr.draw_field(profile, 15.4, 15.7, 32, 1, accuracy=accuracy),
    ):
        assert np.abs(image - exact).max() < accuracy * peak


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("fluxes", [[1e9, 300, 300, 300], [1e9, 300], [1e9, 0, 0, 0, -300]])
def test_a_bright_star_has_no_box_by_default(fluxes, dtype):
    x, y = np.random.default_rng(1).uniform(0, 400, (2, len(fluxes)))
    stars = kr.Moffat(beta=2.5, fwhm=4, flux=fluxes)
    image = kr.draw_field(stars, x, y, 400, 1, pixel=False, dtype=dtype)
    exact = crowds.moffats((400, 400), fluxes, x, y)
    faint = crowds.moffats((1, 1), 300, 0, 0).max()
    assert sweep.error_of(image, exact, faint) < 0.01
    loose = kr.draw_field(stars, x, y, 400, 1, pixel=False, tolerance=np.inf)
    assert 0.01 * faint < np.abs(loose - exact).max() < 1e-5 * exact.max()


@pytest.mark.parametrize("seed", [27, 59, 62, *range(1160, 1172), 1559, 2080, 2148])
def test_random_compositions(seed):
    assert [str(own) for own in sweep.composed_drawings(seed) if own.misses] == []


def test_a_turn_does_not_vary_a_round_sum_that_is_removed():
    psf = kr.Gaussian(sigma=0.5) + kr.Gaussian(sigma=0.7)
    galaxy = kr.Gaussian(sigma=3).shear(0.3)
    slope = galaxy.convolve(psf).deconvolve(1 * psf.dilate(1.0)).derivative("rotation")
    expected = galaxy.derivative("rotation").draw(24, 1, pixel=False)
    assert np.abs(slope.draw(24, 1, pixel=False) - expected).max() < 2e-5 * expected.max()
