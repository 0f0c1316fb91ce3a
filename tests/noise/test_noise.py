"""A Noise by itself: its covariance, its realisations, whitening and padding."""

import copy
import pickle

import numpy as np
import pytest
from astropy.io import fits
from scipy import optimize, stats

import kresample as kr
from kresample._noise import noise_in_file
from noises import ALONG_X, LOPSIDED, central, measured_covariance, spectrum
from scenes import galaxy


def test_the_covariance_is_the_correlation_rescaled():
    assert np.array_equal(kr.Noise(3).covariance(1), [[0, 0, 0], [0, 3, 0], [0, 0, 0]])
    noise = kr.Noise(2, 7 * LOPSIDED)
    assert noise.variance == 2
    for lags in (0, 1, 2, 5):
        assert np.allclose(noise.covariance(lags), 2 * central(LOPSIDED, lags), rtol=0, atol=1e-14)
    assert repr(noise) == "Noise(2, <5x5 array>)"


def test_an_even_side_has_zero_lag_just_past_its_middle():
    noise = kr.Noise(1, [[0.2, 1]])
    assert np.allclose(noise.covariance(1), central([[0.2, 1, 0.2]], 1))


def test_the_real_correlation_function_is_taken_as_it_is(data_dir):
    measured = fits.getdata(data_dir / "acs_I_unrot_sci_cf.fits")
    found = kr.Noise(measured.max(), measured).covariance(24)
    assert np.abs(found - measured[1:, 1:]).max() < 1e-12 * measured.max()


def test_mending_makes_the_least_change():
    given = np.array([[0.55, 1, 0.55]])
    found = kr.Noise(1, given).covariance(40)[40]
    # The same by a general solver: the nearest power that is not negative and has a mean of 1.
    waves = np.cos(2 * np.pi * np.outer(np.arange(-40, 41), np.arange(151) / 300))
    weights = np.where(np.arange(81) == 40, 1e4, 1)
    power, _ = optimize.nnls(
        weights[:, None] * waves, weights * central(given, 40)[40], maxiter=10**5
    )
    assert found[40] == 1
    assert 0.01 < 0.55 - found[41] < 0.05
    assert np.abs(found - waves @ power).max() < 1e-3


def test_a_noisy_measurement_is_mended():
    steps = np.arange(-7, 8)
    true = np.exp(-np.add.outer(steps**2, steps**2) / 4)
    measured = true + 0.005 * np.random.default_rng(0).normal(size=true.shape)
    assert spectrum(measured).min() < -0.05
    noise = kr.Noise(1, measured)
    assert np.linalg.norm(noise.covariance(7) - true) < np.linalg.norm(measured - true)
    y, x = np.indices((12, 12)).reshape(2, -1)
    matrix = noise.covariance(11)[11 + y[:, None] - y, 11 + x[:, None] - x]
    assert np.linalg.eigvalsh(matrix).min() > -1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1,), "not negative"),
        ((np.nan,), "finite"),
        ((1, [1, 2, 1]), "2-D"),
        ((1, np.zeros((0, 3))), "at least one pixel"),
        ((1, [[0, np.nan, 0]]), "NaN"),
        ((1, np.fft.ifftshift(np.pad(LOPSIDED, 3))), "shift it to the middle"),
        ((1, [[2, 1, 2]]), "largest at zero lag"),
        ((1, [[0, 1, 0.5]]), "same at opposite lags"),
        ((1, np.ones((5, 5))), "far from positive definite"),
        ((1, [[-0.9, 1, -0.9]]), "far from positive definite"),
    ],
)
def test_what_no_noise_can_have_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        kr.Noise(*arguments)


def test_bad_arguments():
    noise = kr.Noise(1, ALONG_X)
    for call, error, message in [
        (lambda: noise.covariance(-1), ValueError, "lags"),
        (lambda: noise.covariance(10**9), kr.LimitError, "fewer lags"),
        (lambda: noise.draw((0, 3), 1), ValueError, "at least one pixel"),
        (lambda: noise.draw(10**6, 1), kr.LimitError, "max_fft_size"),
        (lambda: noise.draw(3, "seed"), TypeError, "rng must be"),
        (lambda: noise.draw(3, -1), ValueError, "rng must be"),
        (lambda: noise.whiten(np.ones(3), 1), ValueError, "2-D"),
        (lambda: kr.Stamp([[1]], noise=np.ones((3, 3))), TypeError, "one variance"),
        (lambda: kr.Stamp([[1]]).pad_with_noise(5, 1), ValueError, "no noise"),
        (lambda: kr.Stamp([[1, 2]], noise=1).pad_with_noise((5, 1), 1), ValueError, "at least"),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_deviates_are_normal_and_independent():
    values = kr.Noise(4).draw((500, 1001), 1) / 2
    assert stats.kstest(values.ravel(), "norm").pvalue > 0.01
    assert abs(np.mean(values**4) - 3) < 0.05
    assert 15 < np.count_nonzero(np.abs(values) > 4) < 55
    assert np.abs(measured_covariance(values, 3) - central([[1]], 3)).max() < 0.006
    assert np.abs(measured_covariance(values**2 - 1, 1) - central([[2]], 1)).max() < 0.04


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState, int])
def test_a_seed_fixes_the_noise_and_a_generator_moves_on(make):
    noise, rng = kr.Noise(1, LOPSIDED), make(5)
    first = noise.draw((4, 7), rng)
    assert np.array_equal(first, noise.draw((4, 7), make(5)))
    assert not np.array_equal(first, noise.draw((4, 7), make(6) if make is int else rng))


@pytest.mark.parametrize("correlation", [LOPSIDED, ALONG_X, ALONG_X.T])
def test_what_is_drawn_has_the_covariance(correlation):
    image = kr.Noise(3, correlation).draw((701, 800), 2)
    assert np.abs(measured_covariance(image, 4) / 3 - central(correlation, 4)).max() < 0.01


@pytest.mark.parametrize("shape", [(4, 4), (1, 2), (3, 1)])
def test_a_small_image_is_not_periodic(shape):
    noise, rng = kr.Noise(1, LOPSIDED), np.random.default_rng(3)
    pixels = np.array([noise.draw(shape, rng).ravel() for _ in range(10_000)])
    y, x = np.indices(shape).reshape(2, -1)
    expected = central(LOPSIDED, 3)[3 + y[:, None] - y, 3 + x[:, None] - x]
    assert np.abs(pixels.T @ pixels / len(pixels) - expected).max() < 0.05


@pytest.mark.parametrize("correlation", [LOPSIDED, [[-0.3, 1, -0.3]]])
def test_whitening_adds_the_least_that_makes_it_white(correlation):
    noise = kr.Noise(2, correlation)
    image = noise.draw((700, 801), 4)
    before = image.copy()
    white, variance = noise.whiten(image, 5)
    assert np.array_equal(image, before)
    assert variance == pytest.approx(2 * spectrum(np.array(correlation)).max(), rel=1e-3)
    assert np.abs(measured_covariance(white, 4) / variance - central([[1]], 4)).max() < 0.01


def test_symmetrizing_adds_the_least_that_survives_a_quarter_turn():
    noise = kr.Noise(2, LOPSIDED)
    image, variance = noise.symmetrize(noise.draw((801, 700), 6), 7)
    power = 2 * np.maximum(spectrum(LOPSIDED), spectrum(np.rot90(LOPSIDED)))
    expected = central(np.fft.fftshift(np.fft.ifft2(power).real), 4)
    assert variance == pytest.approx(power.mean(), rel=1e-3)
    assert np.abs(measured_covariance(image, 4) - expected).max() < 0.01 * variance


def test_nothing_is_added_where_nothing_is_needed():
    image = galaxy((9, 12))
    for result, variance in (kr.Noise(2).whiten(image, 1), kr.Noise(2).symmetrize(image, 1)):
        assert np.array_equal(result, image)
        assert variance == 2
    result, variance = kr.Noise(2, ALONG_X * ALONG_X.T).symmetrize(image, 1)
    assert np.abs(result - image).max() < 1e-6
    assert variance == pytest.approx(2)


@pytest.mark.parametrize("shape", [(9, 12), (14, 15), (21, 12)])
def test_padding_leaves_the_old_pixels_where_they_were(shape):
    pixels, scale = galaxy((9, 12)), [[0.1, 0.02], [0, 0.1]]
    stamp = kr.Stamp(pixels, scale, center=(4.2, 3), x_kernel="cubic", noise=kr.Noise(1, LOPSIDED))
    padded = stamp.pad_with_noise(shape, 1)
    assert padded.array.shape == shape
    assert np.allclose(padded.draw((9, 12), scale, center=(4.2, 3)), pixels, rtol=0, atol=1e-12)
    assert np.array_equal(padded.noise(0.1).covariance(3), stamp.noise(0.1).covariance(3))


@pytest.mark.parametrize("correlation", [[[1]], LOPSIDED])
def test_padding_is_noise_of_the_stamps_kind(correlation):
    padded = kr.Stamp(np.zeros((5, 5)), noise=kr.Noise(3, correlation)).pad_with_noise(700, 8)
    assert np.abs(measured_covariance(padded.array, 3) / 3 - central(correlation, 3)).max() < 0.01


def test_noise_changes_no_drawing():
    plain, noisy = kr.Stamp(galaxy((9, 9))), kr.Stamp(galaxy((9, 9)), noise=5)
    psf = kr.Gaussian(sigma=1)
    assert np.array_equal(plain.convolve(psf).draw(), noisy.convolve(psf).draw())


@pytest.mark.parametrize("correlation", [None, LOPSIDED, [[0.55, 1, 0.55]]])
def test_pickles_keep_the_bits(correlation):
    noise = kr.Noise(2, correlation)
    profile = kr.Stamp(galaxy((9, 9)), noise=noise).convolve(kr.Gaussian(sigma=1))
    restored, restored_profile = pickle.loads(pickle.dumps((noise, profile + profile)))
    assert np.array_equal(restored.draw(9, 1), copy.deepcopy(noise).draw(9, 1))
    assert np.array_equal(restored.draw(9, 1), noise.draw(9, 1))
    assert restored_profile.noise(1).variance == pytest.approx(4 * profile.noise(1).variance)


def test_a_file_is_read_only_when_its_noise_is_asked_for(tmp_path):
    stamp = kr.Stamp(galaxy((9, 9)), noise=noise_in_file(2, tmp_path / "late.fits"))
    stamp = pickle.loads(pickle.dumps(stamp))
    assert np.array_equal(stamp.draw(), galaxy((9, 9)))
    for ask in (lambda: stamp.shear(0.1).noise(1), lambda: stamp.pad_with_noise(12, 1)):
        with pytest.raises(FileNotFoundError, match=r"correlation function.*late\.fits"):
            ask()
    fits.writeto(tmp_path / "late.fits", LOPSIDED)
    known = kr.Stamp(galaxy((9, 9)), noise=kr.Noise(2, LOPSIDED))
    assert np.array_equal(stamp.noise(1).covariance(3), known.noise(1).covariance(3))
    assert np.array_equal(stamp.pad_with_noise(12, 1).array, known.pad_with_noise(12, 1).array)


@pytest.mark.parametrize("seed", [0, np.int64(7), np.random.SeedSequence(3), [1, 2]], ids=repr)
def test_one_seed_gives_each_use_its_own_deviates(seed):
    noise, blank = kr.Noise(1.0, [[0.3, 1, 0.3]]), np.zeros((96, 96))

    def fields():
        return [
            kr.Stamp([[0.0]], noise=noise).pad_with_noise(96, seed).array,
            noise.draw(96, seed),
            noise.whiten(blank, seed)[0],
            noise.symmetrize(blank, seed)[0],
        ]

    assert np.array_equal(fields(), fields())
    # The same deviates may land on other pixels, so every lag is searched.
    spectra = [np.fft.rfft2(field / field.std()) for field in fields()]
    for i, one in enumerate(spectra):
        for other in spectra[:i]:
            assert abs(np.fft.irfft2(one * other.conj())).max() / blank.size < 0.08
