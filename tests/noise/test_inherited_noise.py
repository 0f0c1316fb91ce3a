"""The noise that a drawing inherits, against formulas, real-space sums and noise that is drawn."""

import numpy as np
import pytest
from scipy import signal, special, stats

import kresample as kr
from noises import ALONG_X, FILTER, LOPSIDED, central, measured_covariance, spectrum
from scenes import gaussian

LAGS = np.arange(-4, 5)
SKEWED = np.array([[1.3, 0.3], [-0.1, -1.1]])
SEEING = kr.Moffat(beta=3, fwhm=3.5)
OLD_PSF = kr.Stamp(gaussian(11, 0.9, g1=0.1))


def blank(noise=1.0, **options):
    return kr.Stamp(np.zeros((30, 31)), noise=noise, **options)


@pytest.mark.parametrize(("sigma", "scale"), [(2, 1), (2, 0.3), (3, 7), (40, 1), (500, 300)])
def test_white_noise_through_a_gaussian(sigma, scale):
    noise = blank(x_kernel="sinc").convolve(kr.Gaussian(sigma=sigma)).noise(scale, pixel=False)
    variance = scale**4 / (4 * np.pi * sigma**2)
    expected = variance * np.exp(-np.add.outer(LAGS**2, LAGS**2) * (scale / 2 / sigma) ** 2)
    assert np.abs(noise.covariance(4) - expected).max() < 1e-4 * variance


def test_flux_scales_the_variance_by_its_square():
    stamp = kr.Stamp(300 * gaussian(9, 1), noise=2).convolve(SEEING)
    variance = blank(2).convolve(SEEING).noise(1).variance
    for scaled in (3 * stamp, stamp / -(1 / 3), stamp.with_flux(3 * stamp.flux)):
        assert scaled.noise(1).variance == pytest.approx(9 * variance)


def test_a_quarter_turn_takes_x_to_y():
    turned = blank(kr.Noise(1, ALONG_X), x_kernel="sinc").rotate(degrees=90)
    assert np.abs(turned.noise(1).covariance(2) - central(ALONG_X.T, 2)).max() < 1e-4


@pytest.mark.parametrize("scale", [1, 0.4, 2.5])
def test_a_box_kernel_has_a_triangle(scale):
    triangle = np.maximum(1 - np.abs(LAGS) * scale, 0)
    found = blank(x_kernel="nearest").noise(scale, pixel=False).covariance(4) / scale**4
    assert np.abs(found - np.outer(triangle, triangle)).max() < 0.01


@pytest.mark.parametrize("scale", [0.5, 0.77])
def test_a_spectrum_with_a_step_does_not_ring(scale):
    noise = blank(x_kernel="sinc").noise(scale)
    expected = np.outer(np.sinc(LAGS * scale), np.sinc(LAGS * scale))
    assert np.abs(noise.covariance(4) / scale**4 - expected).max() < 0.01
    assert noise.whiten(np.zeros((20, 20)), 1)[1] == pytest.approx(scale**2, rel=0.01)


SCENES = {
    "lone": lambda s: s,
    "turned": lambda s: s.rotate(degrees=25).shear(0.2, -0.1).magnify(1.3),
    "barely hidden": lambda s: s.convolve(kr.Gaussian(sigma=0.4)),
    "reconvolved": lambda s: s.deconvolve(OLD_PSF).shear(0.1, 0.2).convolve(SEEING),
    "faded": lambda s: s.deconvolve(OLD_PSF, fade=0.2).convolve(kr.Gaussian(sigma=1)),
    "onto a stamp": lambda s: (
        s.deconvolve(OLD_PSF).dilate(0.6).convolve(kr.Stamp(gaussian(15, 1.5)))
    ),
    "used twice": lambda s: s - 0.7 * s.shift(1.5, -1).convolve(kr.Gaussian(sigma=0.8)),
    "rolled off": lambda s: s.deconvolve(kr.Gaussian(sigma=0.4)).convolve(kr.Gaussian(sigma=0.5)),
    "sum removed": lambda s: s.deconvolve(kr.Gaussian(sigma=0.4) + kr.Pixel(0.5)).convolve(SEEING),
    "summed psf": lambda s: s.convolve(kr.Gaussian(sigma=0.7) + SEEING.shift(2, 0)),
}
PIXEL_AREAS = {"turned": 1.3, "onto a stamp": 0.6**2}


@pytest.mark.parametrize("pixel", [False, True])
@pytest.mark.parametrize("scene", SCENES)
def test_against_a_sum_in_real_space(scene, pixel):
    """The noise is white noise through FILTER, so the image of FILTER is each deviate's trace."""
    trace, offsets = SCENES[scene](kr.Stamp(FILTER)), 20 + np.arange(6) / 6
    images = [
        trace.draw(41, SKEWED, pixel=pixel, center=(x, y), accuracy=1e-4)
        for x in offsets
        for y in offsets
    ]
    expected = np.mean([central(signal.correlate(image, image), 4) for image in images], 0)
    expected *= abs(np.linalg.det(SKEWED)) / PIXEL_AREAS.get(scene, 1)  # Deviates to a pixel.
    found = SCENES[scene](blank(kr.Noise(1, LOPSIDED))).noise(SKEWED, pixel=pixel).covariance(4)
    assert np.abs(found - expected).max() < 1e-3 * expected.max()


def test_noise_that_is_really_drawn_is_as_predicted_and_whitens():
    def observed(stamp):
        lensed = stamp.deconvolve(OLD_PSF).rotate(degrees=20).shear(0.15)
        return lensed.convolve(kr.Gaussian(sigma=1.3).shear(0, 0.1))

    start = blank(kr.Noise(2, LOPSIDED))
    noise = observed(start).noise(2.0, pixel=True)
    images = [
        observed(start.pad_with_noise(1000, seed)).draw(330, 2.0, pixel=True, accuracy=1e-3)
        for seed in range(6)
    ]
    error = measured_covariance(images, 4) - noise.covariance(4)
    assert np.abs(error).max() < 0.01 * noise.variance
    rng = np.random.default_rng(9)
    whitened, variances = zip(*(noise.whiten(image, rng) for image in images), strict=True)
    assert np.abs(measured_covariance(whitened, 4) / variances[0] - central([[1]], 4)).max() < 0.01


@pytest.mark.parametrize("psf", [kr.Airy(lam_over_diam=2.5), kr.Kolmogorov(fwhm=3), SEEING])
def test_whitening_reaches_the_power_at_zero_whatever_the_wings(psf):
    noise = blank(kr.Noise(1, LOPSIDED)).convolve(psf).noise(1)
    assert noise.whiten(np.zeros((48, 48)), 1)[1] == pytest.approx(LOPSIDED.sum(), rel=0.01)
    assert spectrum(noise.covariance(120)).min() > -1e-3 * LOPSIDED.sum()


def test_one_stamp_twice_is_the_same_noise_twice():
    one, other = blank().convolve(SEEING), blank().convolve(SEEING)
    variance = one.noise(1).variance
    assert (one + one).noise(1).variance == pytest.approx(4 * variance)
    assert (one + other).noise(1).variance == pytest.approx(2 * variance)
    assert (one - one).noise(1).variance == 0
    assert (one + one.shift(1e5, 0)).noise(1).variance == pytest.approx(2 * variance)
    assert (one + one.rotate(degrees=90)).noise(1).variance == pytest.approx(2 * variance)


@pytest.mark.parametrize("apart", [15, 35, 63])
def test_a_shifted_copy_is_correlated_at_its_shift(apart):
    one = blank(x_kernel="sinc")
    expected = np.zeros((141, 141))
    expected[70, [70 - apart, 70, 70 + apart]] = 1, 2, 1
    assert np.abs((one + one.shift(apart, 0)).noise(1).covariance(70) - expected).max() < 1e-3


def test_noise_that_is_not_stationary_is_reported():
    stamp = blank()
    with pytest.warns(kr.AccuracyWarning, match="nearly agree"):
        (stamp - stamp.shear(0.01)).noise(1)
    psf = kr.Stamp(gaussian(11, 0.9), noise=1e-8)
    for removed in (psf, psf + kr.Gaussian(sigma=1)):
        with pytest.warns(kr.AccuracyWarning, match="PSF that is removed"):
            stamp.deconvolve(removed).convolve(SEEING).noise(1)


def test_noise_that_rings_without_end_is_reported():
    ringing = blank().deconvolve(kr.Stamp([[1, 1]])).convolve(kr.Gaussian(sigma=0.9))
    with pytest.warns(kr.AccuracyWarning, match="correlated too far"):
        ringing.noise(1.1, pixel=False)


def test_a_profile_without_noise_has_none():
    for profile in (SEEING, OLD_PSF, blank(0), 0 * blank()):
        noise = profile.noise(1)
        assert noise.variance == 0
        assert not noise.draw(3, 1).any()


def test_a_slip_in_units_fails_at_once():
    with pytest.raises(kr.LimitError, match="units of scale"):
        blank().noise(1e-6)


@pytest.mark.parametrize("scale", [15, 17, 100.5, 1e3, 1e6])
@pytest.mark.parametrize("sigma", [2.5, 6])
def test_pixels_far_larger_than_the_stamps(sigma, scale):
    """The noise is correlated as a Gaussian, whose overlap with two pixels is known."""
    blurred, width = blank().convolve(kr.Gaussian(sigma=sigma)), 2**0.5 * sigma

    def twice_integrated(x):
        return x * special.ndtr(x / width) + width**2 * stats.norm.pdf(x, scale=width)

    lags = scale * np.arange(-2.0, 3)
    overlap = sum(w * twice_integrated(lags + n * scale) for n, w in ((-1, 1), (0, -2), (1, 1)))
    for pixel, row in (True, overlap), (False, scale**2 * stats.norm.pdf(lags, scale=width)):
        found = blurred.noise(scale, pixel=pixel).covariance(2)
        assert np.abs(found - np.outer(row, row)).max() <= 1e-3 * row[2] ** 2


@pytest.mark.parametrize("kernel", ["nearest", "quintic", "lanczos5", "sinc"])
def test_a_large_pixel_adds_up_the_variances_within_it(kernel):
    stamp = kr.Stamp(np.zeros((4, 4)), x_kernel=kernel, noise=3).rotate(degrees=20)
    assert stamp.noise(1000, pixel=True).variance == pytest.approx(3e6, rel=5e-3)
