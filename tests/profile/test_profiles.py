"""Profiles as values: their text, copies and pickles."""

import copy
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import kresample as kr
import oracle
from kresample import _pickles
from scenes import galaxy, gaussian, star


def stored_scene(lib, **options):
    """What data/profile-v1.pickle holds."""
    source = lib.Stamp(
        300 * gaussian((6, 7), 1.1),
        [[0.1, 0.01], [0, 0.12]],
        center=(2, 3),
        x_kernel="lanczos3",
        **options,
    )
    source = (
        source.deconvolve(lib.Stamp(gaussian(5, 0.6), 0.1), floor=1e-3, band_limit=0.8)
        .shift(0.1, 0.2)
        .shear(0.1, 0.2)
    )
    for psf in (
        lib.Gaussian(sigma=0.2),
        lib.Moffat(beta=4, fwhm=0.2),
        lib.Kolmogorov(fwhm=0.1),
        lib.Airy(lam_over_diam=0.1, obscuration=0.2),
    ):
        source = source.convolve(psf)
    return source.with_flux(7)


def stored_sum():
    """What data/profile-v2.pickle holds, beside its stamp's noise."""
    stamp = kr.Stamp(gaussian(5, 1), 0.1, noise=kr.Noise(2, [[0.3, 1, 0.3]]))
    psf = kr.Gaussian(sigma=0.05) + 0.5 * kr.Gaussian(sigma=0.1)
    blend = (stamp - 0.5 * stamp.shift(0.2, 0)).deconvolve(psf, fade=0.2).shear(0.1)
    return blend.convolve(kr.Gaussian(sigma=0.3)).convolve(kr.Pixel([[0.2, 0.01], [0, 0.2]]))


def test_a_pickle_of_format_1_still_opens():
    profile = pickle.loads((Path(__file__).parents[1] / "data" / "profile-v1.pickle").read_bytes())
    exact, peak = stored_scene(oracle).draw((12, 12), 0.2, pixel=False)
    assert np.abs(profile.draw((12, 12), 0.2, pixel=False) - exact).max() < 1e-5 * peak
    assert profile.plan().stamps[0].pad == 3
    assert profile.flux == 7
    assert np.array_equal(
        profile.draw(12, 0.2, pixel=False), stored_scene(kr, pad=3).draw(12, 0.2, pixel=False)
    )


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
@pytest.mark.parametrize(
    "profile",
    [
        stored_scene(kr),
        kr.Stamp(galaxy((9, 8)), k_kernel="cubic", pad=6).convolve(kr.Gaussian(fwhm=2)),
        kr.Stamp(star()),
        kr.Stamp(star()).deconvolve(kr.Gaussian(sigma=1), fade=0.1).convolve(kr.Gaussian(sigma=2)),
        kr.Moffat(beta=3, fwhm=2),
    ],
)
def test_pickles_draw_the_same_bits(profile, protocol):
    restored = pickle.loads(pickle.dumps(profile, protocol))
    assert type(restored) is type(profile)
    assert repr(restored) == repr(profile)
    assert np.array_equal(restored.draw(12, 0.5), profile.draw(12, 0.5))


def test_a_psf_pickled_beside_its_galaxy_still_cancels():
    psf = kr.Stamp(star())
    source, psf = pickle.loads(pickle.dumps((kr.Stamp(galaxy((9, 9))).deconvolve(psf), psf)))
    assert np.array_equal(source.convolve(psf).draw(), galaxy((9, 9)))


def test_a_newer_pickle_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_pickles, "VERSION", _pickles.VERSION + 1)
        stored = pickle.dumps(kr.Gaussian(sigma=1))
    with pytest.raises(pickle.UnpicklingError, match="upgrade kresample"):
        pickle.loads(stored)


def test_profiles_are_immutable():
    stamp = kr.Stamp(galaxy((9, 9)))
    stamp.shear(0.3).with_flux(9).draw()
    assert np.array_equal(copy.deepcopy(copy.copy(stamp)).draw(), galaxy((9, 9)))
    for name in ("flux", "scale", "colour"):
        with pytest.raises(AttributeError):
            setattr(stamp, name, 1)


def test_flux():
    stamp = kr.Stamp([[1, 2], [3, 4]], 0.3)
    assert stamp.flux == stamp.shear(0.5).dilate(3).distort([[0, 2], [1, 0]]).flux == 10
    assert stamp.magnify(1.5).flux == 15
    assert stamp.convolve(stamp).deconvolve(kr.Gaussian(sigma=1).with_flux(4)).flux == 25


def test_a_fade_follows_its_formula():
    u = np.linspace(0, 0.45, 10)
    blur = np.exp(-2 * (np.pi * 1.5 * u) ** 2)
    expected = np.exp(-2 * (np.pi * u) ** 2) * -np.expm1(-((blur / 0.01) ** 2)) / blur / 3
    psf = 3 * kr.Gaussian(sigma=1.5)
    found = kr.Gaussian(sigma=1).deconvolve(psf, floor=0, fade=0.01).fourier(u, 0)
    assert np.abs(found - expected).max() < 1e-5
    with pytest.raises(ValueError, match="fade must be from 0 to 1"):
        psf.deconvolve(psf, fade=-1)


def test_repr():
    stamp = kr.Stamp(np.ones((2, 3)), 0.2, x_kernel="Lanczos5")
    assert repr(stamp) == "Stamp(<2x3 array>, scale=0.2, x_kernel='lanczos5')"
    assert repr(kr.Pixel(0.2)) == "Pixel(0.2)"
    assert repr(kr.Moffat(beta=2.5, fwhm=0.7)) == "Moffat(beta=2.5, fwhm=0.7)"
    assert repr(stamp.deconvolve(kr.Gaussian(sigma=2).dilate(3)).shift(1, 0)) == (
        f"<Profile of flux 6, shift (1, 0): {stamp} / Gaussian(sigma=2) mapped by 3>"
    )


def test_importing_needs_numpy_alone():
    extras = {"astropy", "dask", "matplotlib", "scipy", "tqdm"}
    code = f"import sys, kresample; print({extras} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_pickle_of_format_2_still_opens():
    stored = (Path(__file__).parents[1] / "data" / "profile-v2.pickle").read_bytes()
    profile, noise = pickle.loads(stored)
    expected = stored_sum()
    assert repr(profile) == repr(expected)
    assert np.allclose(profile.fourier(0.3, [0.1, 0.5]), expected.fourier(0.3, [0.1, 0.5]))
    assert np.allclose(profile.noise(0.2).covariance(2), expected.noise(0.2).covariance(2))
    assert np.allclose(noise.covariance(1), [[0, 0, 0], [0.6, 2, 0.6], [0, 0, 0]])
