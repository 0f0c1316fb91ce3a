"""Dividing one stamp by another, or by a pixel, where no wide target hides the replicas."""

import numpy as np
import pytest
from scipy import signal, special

import kresample as kr
import oracle
import scenes
from scenes import gaussian

KERNELS = ["nearest", "linear", "quintic", "lanczos3", "lanczos15", "sinc"]


def quotient(kernel="quintic", size=31, **options):
    wide, narrow = (kr.Stamp(gaussian(size, sigma), x_kernel=kernel) for sigma in (2, 1))
    return wide.deconvolve(narrow, **options)


def gaussian_in_pixels(size, sigma):
    edges = special.ndtr((np.arange(size + 1) - size / 2) / sigma)
    return np.outer(np.diff(edges), np.diff(edges))


def assert_close(image, expected, tolerance=2e-5):
    assert np.abs(image - expected).max() <= tolerance * np.abs(expected).max()


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("band_limit", [1.0, None])
@pytest.mark.parametrize(("size", "scale"), [(31, 1), (32, 1), (62, 0.5)])
def test_a_quotient_is_drawn_as_it_is(kernel, band_limit, size, scale):
    profile, sigma = quotient(kernel, band_limit=band_limit), 3**0.5 / scale
    assert_close(profile.draw(size, scale), gaussian(size, sigma))
    assert_close(profile.draw(size, scale, pixel=True), gaussian_in_pixels(size, sigma))


@pytest.mark.parametrize("size", [31, 32])
@pytest.mark.parametrize("sigma", [0.3, 0.5, 0.7, 0.9, 1.0, 1.5])
def test_a_quotient_under_a_narrow_target(sigma, size):
    image = (
        quotient(size=size).rotate(degrees=20).convolve(kr.Gaussian(sigma=sigma)).draw(pixel=False)
    )
    assert_close(image, gaussian(size, np.sqrt(3 + sigma**2)))


@pytest.mark.parametrize("sigma", [0.9, 0.92, 1.0, 1.2, 1.3])
@pytest.mark.parametrize(
    "second",
    [
        kr.Gaussian(sigma=1.1),
        0.5 * kr.Gaussian(sigma=1.1) + 0.5 * kr.Gaussian(sigma=1.1),
        kr.Stamp(gaussian(41, 1.1), x_kernel="lanczos15"),
    ],
    ids=["analytic", "sum", "stamp"],
)
def test_a_second_divisor_does_not_lift_a_replica(second, sigma):
    wide, narrow = (kr.Stamp(gaussian(41, size)) for size in (3, 1))
    image = (
        wide.deconvolve(narrow)
        .deconvolve(second)
        .convolve(kr.Gaussian(sigma=sigma))
        .draw(pixel=False)
    )
    # A stamp's kernel does not cancel here, and has a ripple.
    tolerance = 1e-4 if isinstance(second, kr.Stamp) else 2e-5
    assert_close(image, gaussian(41, np.sqrt(9 - 1 - 1.1**2 + sigma**2)), tolerance)


def blob(sigma, kernel="quintic", step=1):
    return kr.Stamp(gaussian(round(61 / step), sigma / step), step, x_kernel=kernel)


# The tolerances are the kernels' own errors on these Gaussians.
@pytest.mark.parametrize(("kernel", "tolerance"), [("quintic", 2e-5), ("lanczos3", 3e-4)])
@pytest.mark.parametrize(
    "psf",
    [
        kr.Gaussian(sigma=1),
        kr.Gaussian(sigma=0.6).convolve(kr.Gaussian(sigma=0.8)),
        0.5 * kr.Gaussian(sigma=1) + 0.5 * kr.Gaussian(sigma=1),
        blob(1, step=0.25),
    ],
    ids=["analytic", "product", "sum", "finer stamp"],
)
def test_a_target_on_the_grid_does_not_hide_what_a_divisor_lifts(psf, kernel, tolerance):
    image = blob(4.5, kernel).deconvolve(psf).convolve(blob(3, kernel)).draw()
    assert_close(image, gaussian(61, np.sqrt(4.5**2 - 1 + 9)), tolerance)


def test_a_product_of_quotients():
    first, second = (blob(sigma).deconvolve(kr.Gaussian(sigma=1)) for sigma in (4.5, 5))
    assert_close(first.convolve(second).draw(), gaussian(61, np.sqrt(4.5**2 + 25 - 2)))


def test_two_divisors_on_the_grid_use_up_a_targets_kernel():
    twice = blob(4.5).deconvolve(blob(1)).deconvolve(blob(1.1))
    assert_close(twice.convolve(blob(3)).draw(), gaussian(61, np.sqrt(4.5**2 - 2.21 + 9)))


def test_the_transform_is_rolled_off_too():
    u = np.linspace(0, 2, 41)
    expected = np.exp(-6 * (np.pi * u) ** 2)
    assert np.abs(quotient().fourier(u, 0) - expected).max() < 1e-5


@pytest.mark.parametrize("obscuration", [0, 0.3])
def test_the_kernel_between_two_airy_psfs(obscuration):
    old, new = (
        kr.Airy(lam_over_diam=size, obscuration=obscuration).draw(41, 1.0) for size in (1.2, 2.5)
    )
    old, new = old / old.sum(), new / new.sum()
    kernel = kr.Stamp(new).deconvolve(kr.Stamp(old)).draw(121)
    assert kernel.sum() == pytest.approx(1, abs=1e-4)
    assert_close(signal.fftconvolve(old, kernel, "same"), new)


@pytest.mark.parametrize(("sizes", "blurring"), [((1.2, 2.5), 0.02), ((0.9, 1.3), 0.05)])
def test_a_matching_kernel_is_applied_exactly(sizes, blurring):
    old, new = (kr.Airy(lam_over_diam=size).draw(41, 1.0, pixel=True) for size in sizes)
    kernel = kr.Stamp(new).deconvolve(kr.Stamp(old)).draw()
    for image in old, scenes.noise((30, 45)):
        twice = kr.Stamp(image).convolve(kr.Stamp(kernel))
        once = twice.deconvolve(kr.Stamp([[1]]), band_limit=None)
        exact = signal.fftconvolve(image, kernel, "same")
        assert_close(once.draw(), exact)
        assert np.abs(twice.draw() - exact).max() > blurring / 2 * np.abs(exact).max()


@pytest.mark.parametrize(("kernel", "tolerance"), [("quintic", 8e-4), ("lanczos7", 5e-4)])
def test_the_pixel_is_removed(kernel, tolerance):
    profile = kr.Stamp(gaussian_in_pixels(31, 2), x_kernel=kernel).deconvolve(kr.Pixel(1))
    assert_close(profile.draw(), gaussian(31, 2), tolerance)


@pytest.mark.parametrize("jacobian", [0.7, [[0.9, 0.3], [-0.1, 1.2]]])
def test_convolving_with_the_pixel_is_drawing_with_it(jacobian):
    def scene(lib):
        return lib.Stamp(scenes.galaxy((12, 15))).convolve(lib.Gaussian(sigma=0.8))

    exact, _ = scene(oracle).draw((17, 18), jacobian, pixel=True)
    assert_close(scene(kr).convolve(kr.Pixel(jacobian)).draw((17, 18), jacobian), exact, 1e-5)


def test_a_pixel_alone_is_a_box():
    row = np.array([0, 0.75, 1, 0.75, 0]) / 2.5
    assert_close(kr.Pixel(2.5).draw(5, 1.0, pixel=True), np.outer(row, row), 1e-12)
    row = np.array([0, 1, 1, 1, 0]) / 2.5
    assert_close(kr.Pixel(2.5).draw(5, 1.0, pixel=False), np.outer(row, row), 1e-12)


@pytest.mark.parametrize("factor", [1.01, 1.02, 1.1])
def test_a_dilated_target_stamp_lets_no_replica_through(factor):
    image = quotient("lanczos15").convolve(kr.Stamp(gaussian(31, 2)).dilate(factor)).draw(41)
    truth = oracle.Stamp(gaussian(31, 2)).dilate(factor).convolve(oracle.Gaussian(sigma=3**0.5))
    assert_close(image, truth.draw((41, 41), 1.0)[0])


def test_the_roll_off_keeps_a_redraw_of_noise_exact():
    noise, psf = scenes.noise((20, 23)), np.outer([0.1, 0.8, 0.1], [0.15, 0.7, 0.15])
    blurred = kr.Stamp(signal.convolve2d(noise, psf)).deconvolve(kr.Stamp(psf))
    assert_close(blurred.draw(noise.shape), noise, 1e-5)


@pytest.mark.parametrize("fade", [1e-3, 3e-2])
def test_the_fade_is_the_stated_formula(fade, vector_path):
    image, psf = scenes.noise((9, 9)), 3 * gaussian(15, 1.6)
    u, v = np.linspace(0, 0.25, 40), np.linspace(0.05, 0.45, 40)
    profile = kr.Stamp(image).deconvolve(kr.Stamp(psf), fade=fade).convolve(kr.Gaussian(sigma=1))
    p = oracle.direct_sum(psf, (7, 7), u, v)
    inverse = p.conj() * (1 - np.exp(-(np.abs(p / 3 / fade) ** 2))) / (np.abs(p) ** 2 + 9e-12)
    expected = oracle.direct_sum(image, (4, 4), u, v) * inverse
    expected *= np.exp(-2 * np.pi**2 * (u * u + v * v))
    assert_close(profile.fourier(u, v), expected, 1e-5)


@pytest.mark.parametrize("fade", [0, 3e-3])
def test_a_psf_that_is_mostly_noise_is_named_once(fade):
    psf = gaussian(25, 1.5) + 0.02 * scenes.noise((25, 25))

    def draw(psf):
        profile = kr.Stamp(gaussian(31, 2)).deconvolve(kr.Stamp(psf), fade=fade)
        return profile.convolve(kr.Gaussian(sigma=3)).draw(accuracy=1e-3, pixel=False)

    with pytest.warns(kr.AccuracyWarning, match="mostly noise.*brighter star") as caught:
        draw(psf)
    assert len(caught) == 1
    assert_close(draw(gaussian(25, 1.5)), gaussian(31, (4 - 2.25 + 9) ** 0.5), 1e-3)


def test_the_discrete_convolution_takes_psfs_that_were_turned_or_scaled():
    image, new = np.random.default_rng(5).uniform(size=(2, 9, 9))
    point = kr.Stamp([[1]]).dilate(0.2)
    target = kr.Stamp(new).rotate(degrees=180).dilate(0.2)
    matched = kr.Stamp(image, 0.2).deconvolve(point, band_limit=None).convolve(target)
    exact = signal.convolve2d(image, new[::-1, ::-1], "same")
    assert_close(matched.draw(), exact, 1e-9)
    assert_close(matched.rotate(degrees=180).draw(9, 0.2, pixel=False), exact[::-1, ::-1], 1e-9)
