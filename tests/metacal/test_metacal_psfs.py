"""metacal on the PSFs that surveys have: its accuracy, its fade, and PSFs that it cannot remove."""

import warnings

import galsim
import numpy as np
import pytest

import kresample as kr
from metacal_cases import (
    REAL_PSFS,
    SIMULATED_PSFS,
    assert_images,
    brute_force,
    draw,
    ellipticity,
    exponential_through,
    noisy_star,
    psf_image,
    recovered_g1,
    seeing,
    sigma_of,
)

PSFS = SIMULATED_PSFS + REAL_PSFS


def scene(psf, scale, side):
    """A galaxy whose peak is 20 times the noise, and a second image of that noise."""
    galaxy = exponential_through(psf, scale, side, g1=0.1)
    sky, noise = np.random.default_rng(side).normal(scale=galaxy.max() / 20, size=(2, side, side))
    return galaxy + sky, noise


def assert_follows_its_model(image, noise, psf, scale, names, **options):
    plain = kr.metacal(image, psf, scale, **options)
    corrected = kr.metacal(image, psf, scale, noise=noise, **options)
    sigma, floor = sigma_of(plain.target) / scale, options.get("floor", 1e-6)
    for name in names:
        own, turned = brute_force(
            [image, np.rot90(noise)], psf, sigma, name, fade=plain.fade, floor=floor, period=640
        )
        assert_images(plain.images[name], own, 1e-5)
        assert_images(corrected.images[name], own + np.rot90(turned, -1), 1e-5)


@pytest.mark.parametrize("side", [48, 250])
@pytest.mark.parametrize("name", PSFS)
def test_the_accuracy_is_kept_without_a_warning(name, side, request):
    psf, scale = psf_image(name, request)
    names = ["noshear", "1m"] + ["2p"] * (side == 48 and name in ("kolmogorov-25", "decam"))
    assert_follows_its_model(*scene(psf, scale, side), psf, scale, names)


@pytest.mark.parametrize("side", [38, 39])
def test_a_zero_at_the_nyquist_frequency_does_no_harm(side):
    psf = draw(galsim.Moffat(beta=2.5, fwhm=0.9), (side, side), 0.263)
    assert_follows_its_model(*scene(psf, 0.263, 48), psf, 0.263, ["1p"])


def test_a_psf_whose_transform_ends():
    psf = draw(galsim.Airy(lam_over_diam=0.3, obscuration=0.38), (64, 64), 0.141)
    image = exponential_through(psf, 0.141, 64, g1=0.1)
    result = kr.metacal(image, psf, 0.141)
    [expected] = brute_force([image], psf, sigma_of(result.target) / 0.141, "1p", fade=result.fade)
    assert_images(result.images["1p"], expected, 1e-5)


@pytest.mark.parametrize(
    ("options", "fade"),
    [({"floor": 1e-3}, 0), ({"fade": 5e-3}, 5e-3), ({"floor": 1e-3, "fade": 2e-3}, 2e-3)],
)
def test_a_floor_and_a_fade_of_the_users(options, fade):
    psf = draw(seeing("kolmogorov"), (25, 25), 0.263)
    assert kr.metacal(psf, psf, 0.263, **options).fade == fade
    assert_follows_its_model(*scene(psf, 0.263, 47), psf, 0.263, ["1p"], **options)


@pytest.mark.parametrize("options", [{"floor": 1e-6}, {"fade": 0}])
def test_the_model_without_a_fade(options):
    psf = draw(seeing("moffat"), (39, 39), 0.263)
    assert kr.metacal(psf, psf, 0.263, **options).fade == 0
    assert_follows_its_model(*scene(psf, 0.263, 48), psf, 0.263, ["1p"], **options)


@pytest.mark.parametrize("side", [25, 33, 64])
@pytest.mark.parametrize("noise", [0, 3e-4, 2e-3, 6e-3])
def test_the_fade_is_the_psfs_noise(side, noise):
    fades = [
        kr.metacal(np.zeros((4, 4)), 7 * noisy_star(noise / side, side, seed), 0.263).fade
        for seed in range(8)
    ]
    assert np.mean(fades) == pytest.approx(np.clip(noise, 1e-3, 3e-3), rel=0.1)


@pytest.mark.parametrize(("sigma", "side"), [(0.5, 21), (0.6, 7), (1.5, 11), (1.5, 9)])
def test_sharp_or_cropped_psfs_are_not_taken_for_noisy(sigma, side):
    psf = draw(galsim.Gaussian(sigma=sigma), (side, side), 1)
    assert kr.metacal(psf, psf, 1).fade == 1e-3


@pytest.mark.parametrize("name", PSFS)
def test_the_fade_hardly_biases_shear(name, request):
    """`pytest -s` prints the figures of docs/metacal.md."""
    psf, scale = psf_image(name, request)
    options = {"types": ["noshear", "1p", "1m"], "accuracy": 1e-7}

    def bias(radius, **model):
        recovered = []
        for g1 in (0.02, -0.02):
            image = exponential_through(psf, scale, 96, g1, radius)
            with warnings.catch_warnings():
                # Without a fade the image's edges may ring, but the weight does not see that.
                warnings.simplefilter("ignore", kr.AccuracyWarning)
                images = kr.metacal(image, psf, scale, **options, **model).images
            recovered.append(recovered_g1(images, scale * np.eye(2), 1.2 / 2.35482))
        return (recovered[0] - recovered[1]) / 0.04 - 1

    exact = bias(0.5, fade=0)
    faded, floored = bias(0.5) - exact, bias(0.5, floor=1e-3) - exact
    small = bias(0.16) - bias(0.16, fade=0)
    fade = kr.metacal(psf, psf, scale).fade
    print(f"\n{name}: fade {fade:.1e}, m {faded:.1e}, {small:.1e}; with a floor {floored:.1e}")
    assert abs(faded) < min(5e-5, abs(floored))


@pytest.mark.parametrize("side", [48, 250])
@pytest.mark.parametrize("name", PSFS)
def test_the_errors_cancel_in_a_response(name, side, request):
    """m is as good as the response, to either component of shear."""
    psf, scale = psf_image(name, request)
    image = exponential_through(psf, scale, side, g1=0.02)

    def responses(accuracy):
        images = kr.metacal(image, psf, scale, accuracy=accuracy).images
        e = {key: ellipticity(each, scale * np.eye(2)) for key, each in images.items()}
        return np.array([(e["1p"] - e["1m"]).real, (e["2p"] - e["2m"]).imag])

    change = responses(1e-5) / responses(1e-8) - 1
    assert np.abs(change).max() < 2e-5


def test_a_noisy_psf_gets_one_warning_that_names_it():
    psf = noisy_star(1e-3)
    image, noise = scene(noisy_star(0), 0.263, 48)
    with pytest.warns(
        kr.AccuracyWarning, match=r"PSF's noise is 0\.0[23].* stack of stars"
    ) as caught:
        result = kr.metacal(image, psf, 0.263, noise=noise)
    assert len(caught) == 1
    sigma = sigma_of(result.target) / 0.263
    [expected] = brute_force([image], psf, sigma, "1p", fade=result.fade, period=1024)
    assert_images(result.images["1p"] - result.noises["1p"], expected, 1e-2)
    stack = np.mean([noisy_star(1e-3, seed=seed) for seed in range(30)], axis=0)
    assert kr.metacal(image, stack, 0.263, noise=noise).fade == 3e-3


@pytest.mark.parametrize(
    ("psf", "cause"),
    [
        (np.zeros((9, 9)), "zero flux"),
        (np.array([[1.0, -1.0]]), "zero flux"),
        (noisy_star(2e-2), "mostly noise"),
        (np.random.default_rng(0).normal(size=(25, 25)), "mostly noise"),
        (np.random.default_rng(0).normal(size=(8, 8)), "mostly noise"),
    ],
)
def test_a_psf_that_cannot_be_removed(psf, cause):
    with pytest.raises(ValueError, match=cause):
        kr.metacal(np.ones((20, 20)), psf, 0.263)
