"""A stamp's `cutoff` ends its transform, whatever is done with the stamp."""

import pickle

import numpy as np
import pytest
from scipy import special

import kresample as kr
import oracle
import scenes

CUTOFF = 8.0
PIXELS = kr.Airy(lam_over_diam=1 / CUTOFF, obscuration=0.3).draw(33, 0.04, pixel=False)
PLAIN, PSF = kr.Stamp(PIXELS, 0.04), kr.Stamp(PIXELS, 0.04, cutoff=CUTOFF)
U = np.linspace(0, 12, 50)


def disc(u):
    return special.erfc((u / CUTOFF - 1.1) / 0.025) / 2


def test_the_transform_is_ended():
    truth = oracle.Stamp(PIXELS, 0.04, x_kernel="sinc").fourier(0.6 * U, 0.8 * U) * disc(U)
    for psf in (PSF, pickle.loads(pickle.dumps(PSF))):
        assert psf.cutoff == CUTOFF
        assert abs(psf.fourier(0.6 * U, 0.8 * U, accuracy=1e-10) - truth).max() < 1e-10
    assert abs(PSF.dilate(2).fourier(0.3 * U, 0.4 * U, accuracy=1e-10) - truth).max() < 1e-10


@pytest.mark.filterwarnings("ignore:a stamp's cutoff removes much")
@pytest.mark.parametrize(("cutoff", "kernel"), [(CUTOFF, None), (3.0, None), (CUTOFF, "quintic")])
@pytest.mark.parametrize("accuracy", [1e-4, 1e-7])
def test_a_drawing(cutoff, kernel, accuracy):
    ending = oracle.round_profile(lambda u: disc(u * CUTOFF), 1 / cutoff, 50)
    scene = oracle.Stamp(PIXELS, 0.04, x_kernel=kernel or "sinc").convolve(ending).shear(0.1, 0.05)
    truth, peak = scene.draw((24, 24), 0.11, pixel=True, accuracy=accuracy)
    ours = kr.Stamp(PIXELS, 0.04, x_kernel=kernel, cutoff=cutoff).shear(g1=0.1, g2=0.05)
    assert abs(ours.draw(24, 0.11, pixel=True, accuracy=accuracy) - truth).max() < accuracy * peak


@pytest.mark.parametrize("cutoff", [None, CUTOFF])
def test_a_quotient_ends_there_too(cutoff):
    noisy = PIXELS + np.random.default_rng(1).normal(0, 1e-4, PIXELS.shape)
    quotient = kr.Stamp(noisy, 0.04, cutoff=cutoff).deconvolve(PSF)
    whole = oracle.Stamp(noisy, 0.04).deconvolve(oracle.Stamp(PIXELS, 0.04)).fourier(U, 0 * U)
    truth = whole * disc(U) ** (1 if cutoff is None else 2)
    assert abs(quotient.fourier(U, 0, accuracy=1e-8) - truth).max() < 1e-6 * abs(truth).max()


def test_a_psf_that_was_applied_cancels_whole():
    galaxy = kr.Exponential(half_light_radius=0.1)
    assert (galaxy.convolve(PSF).deconvolve(PSF).fourier(U, 0) == galaxy.fourier(U, 0)).all()


def test_noise_is_ended_and_padding_keeps_the_cutoff():
    stamp = kr.Stamp(PIXELS, 0.04, cutoff=3.0, noise=2.0)
    # White noise keeps the share of the zone that the squared filter covers.
    u = np.linspace(0, 5, 2001)
    share = 2 * np.pi * np.sum(disc(u * CUTOFF / 3) ** 2 * u) * u[1] * 0.04**2
    assert stamp.noise(0.04).variance == pytest.approx(2 * share, rel=0.01)
    padded = stamp.pad_with_noise(48, 1)
    assert padded.cutoff == 3
    assert abs(padded.fourier(5, 0)) < 1e-12


def test_metacal_takes_such_a_psf():
    image = kr.Gaussian(sigma=0.2).convolve(PLAIN).draw(32, 0.04)
    ended, plain = (kr.metacal(image, psf, 0.04) for psf in (PSF, PLAIN))
    assert np.array_equal(ended.images["1p"], plain.images["1p"])


def test_point_values_come_from_draw_and_not_from_sample():
    x, y = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 20))
    seen = kr.Gaussian(sigma=0.1).draw(41, 0.04, pixel=False)
    stamp = kr.Stamp(seen, 0.04, x_kernel="sinc", cutoff=10).shear(0.2, 0).shift(0.1, 0)
    stretch = np.sqrt(1.2 / 0.8)
    exact = np.exp(-(((x - 0.1) / stretch) ** 2 + (y * stretch) ** 2) / 0.02) / (0.02 * np.pi)
    points = np.column_stack([[*x, 1e4], [*y, 0]])
    *near, far = stamp.draw(1, 0.04, center=-points / 0.04, pixel=False).ravel() / 0.04**2
    assert np.abs(near - exact).max() < 1e-5 / (0.02 * np.pi)
    assert abs(far) < 1e-5
    with pytest.raises(ValueError, match=r"cutoff.*use draw"):
        stamp.sample(x, y)


@pytest.mark.parametrize("side", [200, 201])
@pytest.mark.parametrize("lam_over_diam", [2, 2.05, 2.3, 3])
def test_a_psf_at_the_nyquist_limit_is_interpolated_exactly(lam_over_diam, side):
    """The quintic takes 3% off the peak of the first."""
    stamp = kr.Stamp(scenes.airy(side, lam_over_diam), cutoff=1 / lam_over_diam)
    options = {"center": (15.3, 16.6), "pixel": True}
    exact, peak = oracle.Airy(lam_over_diam=lam_over_diam).draw((33, 33), 1.37, **options)
    assert np.abs(stamp.draw(33, 1.37, **options) - exact).max() < 2e-5 * peak


@pytest.mark.parametrize("slip", [1 / CUTOFF, CUTOFF / 2.5])
def test_a_cutoff_that_is_far_too_low_warns(slip):
    with pytest.warns(kr.AccuracyWarning, match="cutoff removes much.*not lambda / D"):
        kr.Stamp(PIXELS, 0.04, cutoff=slip).draw()
    noisy = PIXELS + np.random.default_rng(0).normal(0, 1e-2 * PIXELS.max(), PIXELS.shape)
    assert kr.Stamp(noisy, 0.04, cutoff=CUTOFF).plan().warnings == ()
