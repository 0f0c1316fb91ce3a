"""The correction "minimal", judged by the noise's exact covariance.

metacal is linear in the image and in `noise`. So for white noise, the covariance of its result is
the autocorrelation of its response to one pixel, and no random numbers are needed.
"""

import galsim
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import kresample as kr
from metacal_cases import SHEARED, SQUARE, draw, psf_image

ROUNDISH = galsim.Moffat(beta=2.5, fwhm=0.9).shear(g1=0.02)
SKEWED = 0.2 * galsim.Shear(g1=0.01, g2=0.02).getMatrix()


def spectra(psf, grid, shape=(96, 96), **options):
    """The result, the power of each type without and with the correction, and the frequencies."""
    point = np.zeros(shape)
    point[shape[0] // 2, shape[1] // 2] = 1
    result = kr.metacal(point, psf, grid, noise=point, correction="minimal", **options)
    before, after = {}, {}
    for name, added in result.noises.items():
        before[name] = abs(np.fft.fft2(result.images[name] - added)) ** 2
        after[name] = before[name] + abs(np.fft.fft2(added)) ** 2
    cycles = np.meshgrid(np.fft.fftfreq(shape[1]), np.fft.fftfreq(shape[0]))
    u, v = np.tensordot(np.linalg.inv(grid).T, cycles, 1)
    return result, before, after, u + 1j * v


def ellipticity(power, sky):
    return np.sum(power * sky**2) / np.sum(power * abs(sky) ** 2)


@pytest.mark.parametrize("shape", [(96, 96), (75, 131)])
@pytest.mark.parametrize("grid", [SQUARE, SKEWED, SHEARED], ids=["square", "skewed", "sheared"])
def test_the_noise_has_no_ellipticity_and_no_response(grid, shape):
    _, before, after, sky = spectra(draw(ROUNDISH, (41, 41), grid), grid, shape)
    for plus, minus in ("1p", "1m"), ("2p", "2m"):
        assert abs(ellipticity(before[plus], sky) - ellipticity(before[minus], sky)) > 2e-2
        assert abs(ellipticity(after[plus], sky) - ellipticity(after[minus], sky)) < 3e-4
    assert max(abs(ellipticity(power, sky)) for power in after.values()) < 1e-3


@pytest.mark.parametrize("name", ["kolmogorov-25", "gaussian-48", "star-33", "decam", "sdss"])
def test_it_holds_for_rougher_psfs(name, request):
    psf, scale = psf_image(name, request)
    result, before, after, sky = spectra(psf, scale * np.eye(2))
    assert abs(ellipticity(after["1p"], sky) - ellipticity(after["1m"], sky)) < 2e-3
    cost = after["noshear"].sum() / before["noshear"].sum()
    assert result.variance_factor == pytest.approx(cost, rel=0.01)


@pytest.mark.parametrize(
    ("g", "grid", "expected"), [(0, SQUARE, 1.04), (0.02, SQUARE, 1.10), (0.02, SKEWED, 1.10)]
)
def test_it_costs_little_variance(g, grid, expected):
    psf = draw(galsim.Moffat(beta=2.5, fwhm=0.9).shear(g1=g), (41, 41), grid)
    result, before, after, _ = spectra(5 * psf, grid)
    assert result.variance_factor == pytest.approx(expected, abs=0.01)
    for power in after.values():
        cost = power.sum() / before["noshear"].sum()
        assert result.variance_factor == pytest.approx(cost, rel=2e-3)


@pytest.mark.parametrize("target", ["dilate", kr.Gaussian(fwhm=1.2).shear(g2=0.03) * 3])
def test_other_targets(target):
    _, _, after, sky = spectra(draw(ROUNDISH, (41, 41), SQUARE), SQUARE, target=target)
    assert max(abs(ellipticity(power, sky)) for power in after.values()) < 2e-3


def test_correlated_noise_brings_a_warning():
    psf = draw(ROUNDISH, (41, 41), SQUARE)
    white = np.random.default_rng(0).normal(size=(64, 64))
    kr.metacal(white, psf, 0.2, noise=white, correction="minimal")
    with pytest.warns(kr.AccuracyWarning, match="needs white noise.*'turn'"):
        kr.metacal(white, psf, 0.2, noise=gaussian_filter(white, 0.6), correction="minimal")
