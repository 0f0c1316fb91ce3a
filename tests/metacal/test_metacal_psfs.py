"""metacal on the PSFs that surveys have: its accuracy, its fade, and PSFs that it cannot remove."""

import pickle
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
    fades_of,
    noisy_star,
    psf_image,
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
            [image, np.rot90(noise)], psf, sigma, name, floor=floor, period=640, **fades_of(plain)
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
    [expected] = brute_force(
        [image], psf, sigma_of(result.target) / 0.141, "1p", **fades_of(result)
    )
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


def fade_biases(psf, scale, radius, **model):
    """What a fade or a floor adds to m and to c, for an exponential of this half-light radius."""

    def biases(**options):
        found = []
        for g1 in (0.02, -0.02):
            image = exponential_through(psf, scale, 96, g1, radius)
            with warnings.catch_warnings():
                # Without a fade the image's edges may ring, but the weight does not see that.
                warnings.simplefilter("ignore", kr.AccuracyWarning)
                images = kr.metacal(image, psf, scale, accuracy=1e-7, **options).images
            e = {
                k: ellipticity(each, scale * np.eye(2), 1.2 / 2.35482) for k, each in images.items()
            }
            g1 = e["noshear"].real / (e["1p"] - e["1m"]).real
            found.append(0.02 * complex(g1, e["noshear"].imag / (e["2p"] - e["2m"]).imag))
        return np.array([(found[0] - found[1]).real / 0.04, np.mean(found)])

    m, c = biases(**model) - biases(fade=0)
    return m.real, abs(c)


@pytest.mark.parametrize("name", PSFS)
def test_the_fade_hardly_biases_shear(name, request):
    """`pytest -s` prints the figures of docs/metacal.md."""
    psf, scale = psf_image(name, request)
    (faded, _), (floored, _) = (
        fade_biases(psf, scale, 0.5, **own) for own in ({}, {"floor": 1e-3})
    )
    small, additive = fade_biases(psf, scale, 0.16)
    print(f"\n{name}: m {faded:.0e}, {small:.0e}; c {additive:.0e}; with a floor {floored:.0e}")
    assert abs(faded) < min(1e-5, abs(floored))
    assert additive < 1e-5
    # The SDSS PSF is undersampled. The fade hides some of the aliasing, which biases m without it.
    assert abs(small) < 2e-5 or name == "sdss"


@pytest.mark.parametrize("at", [(1195.6, 1276.6), (300, 1100), (1700, 2300), (900, 3900)])
def test_the_zeros_of_a_psfex_model_do_not_bias_shear(data_dir, at):
    psf = kr.read_psfex(data_dir / "DECam_00154912_12_psfcat.psf").at(*at).draw(25, 1)
    m, c = fade_biases(psf / psf.sum(), 0.263, 0.16)
    assert abs(m) < 2e-5
    assert c < 1e-5


@pytest.mark.parametrize("fwhm", [1.0, 1.2, 1.5])
@pytest.mark.parametrize("kind", [galsim.Gaussian, galsim.Kolmogorov])
def test_seeing_that_is_wider_than_the_weight_does_not_bias_shear(kind, fwhm):
    psf = draw(kind(fwhm=fwhm).shear(g1=0.02, g2=0.01), (48, 48), 0.263)
    assert abs(fade_biases(psf / psf.sum(), 0.263, 0.16)[0]) < 2e-5


@pytest.mark.parametrize("target", ["azgauss", "dilate"])
@pytest.mark.parametrize("name", ["star-33", *REAL_PSFS])
def test_a_star_becomes_the_new_psf_in_every_type(name, target, request):
    psf, scale = psf_image(name, request)
    result = kr.metacal(psf, psf, scale, target=target)
    for kind, image in result.images.items():
        # The roll-off trims what the target has near the Nyquist frequency.
        assert_images(image, result.psfs[kind], 1e-5 if target == "azgauss" else 1e-4)
    again = pickle.loads(pickle.dumps(result.target))
    assert_images(again.draw(psf.shape, scale, pixel=False), result.psf, 2e-5)


def test_a_faded_target_has_derivatives():
    target = kr.metacal(np.ones((9, 9)), noisy_star(1e-4), 0.263).target
    assert "a fade where" in repr(target)
    u = np.linspace(0.8, 1.9, 50)
    plus, minus = (target.shear(g1).fourier(u, u / 3, accuracy=1e-10) for g1 in (1e-6, -1e-6))
    slope = target.derivative("g1").fourier(u, u / 3, accuracy=1e-10)
    assert_images(slope, (plus - minus) / 2e-6, 1e-5)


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
    [expected] = brute_force([image], psf, sigma, "1p", period=1024, **fades_of(result))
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
