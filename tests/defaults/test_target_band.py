"""An image of a PSF, as the target of a deconvolved galaxy, ends where its true band does."""

import functools

import galsim
import numpy as np
import pytest
from scipy import signal

import kresample as kr
import oracle
import scenes

STAR = scenes.ground_star(24, 3.3, 2.5, rms=1e-4)
OPTICS = {"lam_over_diam": 0.125, "defocus": 0.1, "coma1": 0.1, "astig2": 0.1, "obscuration": 0.3}


def galaxy(lib, side=80):
    return lib.Stamp(scenes.galaxy((side, side)), 0.03).deconvolve(lib.Stamp(STAR, 0.03))


def cutoff_of(target):
    return galaxy(kr, 9).convolve(target).plan(8, 0.2, pixel=False).stamps[-1].cutoff


def error(image, exact):
    return np.abs(image - exact).max() / np.abs(exact).max()


@functools.cache
def optics():
    return galsim.OpticalPSF(**OPTICS)


@pytest.mark.parametrize("side", [256, 301])
@pytest.mark.parametrize("index", range(5))
def test_hst_galaxies_under_an_image_of_an_optical_psf(data_dir, index, side):
    real = galsim.RealGalaxy(
        galsim.RealGalaxyCatalog("AEGIS_F814w_catalog.fits", dir=str(data_dir)), index=index
    ).rotate(20 * galsim.degrees)
    expected = galsim.Convolve(real, optics()).drawImage(nx=48, ny=48, scale=0.1).array
    image = optics().drawImage(nx=side, ny=side, scale=0.02, method="no_pixel").array
    seen = kr.from_galsim(real).convolve(kr.Stamp(image, 0.02))
    # The edge of the image cuts off the PSF's wings, for GalSim too.
    under_image = galsim.Convolve(real, galsim.InterpolatedImage(galsim.Image(image, scale=0.02)))
    theirs = error(under_image.drawImage(nx=48, ny=48, scale=0.1).array, expected)
    assert error(seen.draw(48, 0.1, pixel=True), expected) < (
        2e-4 if side == 256 else theirs + 5e-5
    )


@pytest.mark.parametrize(
    ("psf", "step", "side"),
    [
        (kr.Airy(lam_over_diam=0.125, obscuration=0.3), 0.02, 400),
        (kr.Airy(lam_over_diam=0.2).shear(0.1, 0.1), [[0.02, 0.004], [0, -0.025]], 401),
        (kr.Moffat(beta=3.5, fwhm=0.6), 0.05, 161),
        (kr.Kolmogorov(fwhm=0.6).shift(0.3, -0.2), 0.05, 256),
        (kr.Gaussian(fwhm=0.4).shear(0.3), 0.03, 96),
    ],
    ids=["airy", "skewed airy", "moffat", "off-centre seeing", "flat gaussian"],
)
def test_it_gives_the_image_under_the_true_psf(psf, step, side):
    target = kr.Stamp(psf.draw(side, step, pixel=False, accuracy=1e-9), step, holds_pixel=False)
    turned = galaxy(kr).rotate(degrees=20)
    exact = turned.convolve(psf).draw(32, 0.1, accuracy=1e-7)
    assert error(turned.convolve(target).draw(32, 0.1), exact) < 1e-4


@pytest.mark.parametrize("accuracy", [1e-4, 1e-6])
def test_the_drawing_keeps_its_accuracy_for_the_cutoff_that_the_plan_gives(accuracy):
    array = scenes.airy(40, 4)
    cutoff = cutoff_of(kr.Stamp(array, 0.04))
    assert 1 / 0.16 * 0.95 < cutoff < 1 / 0.16 * 1.3
    disc = oracle.round_profile(
        lambda u: oracle.special.erfc((u - 1.1) / 0.025) / 2, 1 / cutoff, 40
    )
    model = galaxy(oracle, 20).shear(0.1).convolve(oracle.Stamp(array, 0.04)).convolve(disc)
    exact, peak = model.draw((16, 16), 0.1, pixel=True, accuracy=accuracy)
    ours = galaxy(kr, 20).shear(0.1).convolve(kr.Stamp(array, 0.04))
    assert np.abs(ours.draw(16, 0.1, pixel=True, accuracy=accuracy) - exact).max() < accuracy * peak


def test_the_cutoff_is_continuous_in_the_samples():
    """From a clean PSF to one whose noise fills the whole period, and has no end."""
    array, noise = scenes.airy(64, 4), scenes.noise((64, 64)) / 64
    levels = np.linspace(0, 2e-3, 801)
    cutoffs = [cutoff_of(kr.Stamp(array + level * noise, 0.04)) or np.inf for level in levels]
    lengths = 1 / np.array(cutoffs)
    assert lengths[0] > 0.12
    assert lengths[-1] == 0
    assert np.abs(np.diff(lengths)).max() < 0.1 * lengths[0]


def test_no_other_stamp_is_cut():
    array = scenes.airy(41, 4)
    target = kr.Stamp(array, 0.03)
    assert cutoff_of(kr.Stamp(array, 0.03, cutoff=np.inf)) is None
    assert cutoff_of(kr.Stamp(scenes.airy(41, 1.2), 0.03)) is None  # It is undersampled.
    for profile in target, kr.Gaussian(sigma=0.1).convolve(target), kr.Stamp(STAR).convolve(target):
        assert {own.cutoff for own in profile.plan(8, 0.2, pixel=False, fft_size=64).stamps} == {
            None
        }
    image = scenes.noise((20, 20))
    discrete = kr.Stamp(image, 0.03).deconvolve(kr.Stamp([[1]], 0.03), band_limit=None)
    assert error(discrete.convolve(target).draw(), signal.convolve2d(image, array, "same")) < 1e-9


@pytest.mark.parametrize(
    ("removed", "target"),
    [
        (kr.Moffat(beta=2.5, fwhm=0.9), kr.Moffat(beta=2.5, fwhm=0.5)),
        (kr.Stamp(scenes.ground_star(31, 4.5, 2.5), 0.2), kr.Gaussian(fwhm=0.5)),
        (kr.Kolmogorov(fwhm=0.7), kr.Stamp(scenes.ground_star(21, 2, 3), 0.2)),
    ],
)
def test_a_target_that_amplifies_noise_warns(removed, target):
    noisy = kr.Stamp(scenes.noisy(scenes.gaussian(48, 4), 0.01), 0.2)
    sharpened = noisy.deconvolve(removed, fade=1e-3).convolve(target)
    with pytest.warns(kr.AccuracyWarning, match="noise grows many times.*wider target"):
        assert sharpened.draw()[:10].std() > 2 * noisy.array[:10].std()
    with pytest.warns(kr.AccuracyWarning, match="noise grows many times"):
        kr.draw_field(sharpened, 30, 30, 64, 0.2)
    noisy.deconvolve(removed, fade=1e-3).convolve(kr.Gaussian(fwhm=1.3)).draw()


def test_an_image_without_noise_may_be_sharpened():
    clean = kr.Stamp(scenes.gaussian(61, 4), 0.2, x_kernel="lanczos15")
    image = clean.deconvolve(kr.Gaussian(sigma=0.3)).convolve(kr.Gaussian(sigma=0.15)).draw()
    assert error(image, scenes.gaussian(61, np.sqrt(16 - 2.25 + 0.5625))) < 1e-4
