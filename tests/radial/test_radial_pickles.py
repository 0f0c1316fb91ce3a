"""Analytic profiles keep their meaning in a pickle, whichever release wrote it."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import kresample as kr
import oracle


def test_version_2_opens():
    made = [
        kr.Gaussian(sigma=0.4),
        kr.Moffat(beta=2.5, fwhm=0.7),
        kr.Kolmogorov(fwhm=0.6),
        kr.Airy(lam_over_diam=0.3, obscuration=0.2),
        kr.Pixel(0.2),
    ]
    made.append((made[0] + 2 * made[1].shift(0.1, 0)).convolve(made[4]))
    stored = pickle.loads(Path(__file__).with_name("version-2.pickle").read_bytes())
    for old, new in zip(stored, made, strict=True):
        assert (type(old), repr(old)) == (type(new), repr(new))
        assert old.fourier(0.3, 0.4) == new.fourier(0.3, 0.4)


def test_version_3_opens():
    array, single = pickle.loads(Path(__file__).with_name("version-3.pickle").read_bytes())

    def gaussian(variance):
        return np.exp(-2 * np.pi**2 * variance * 0.1**2)

    expected = gaussian(np.array([1, 4])) * (gaussian(1) + 2 * gaussian(4))
    assert array.fourier(0.1, 0) == pytest.approx(expected)
    assert single.fourier(0.1, 0) == pytest.approx(gaussian(9) * np.exp(-0.2j * np.pi))


@pytest.mark.parametrize(
    "profile",
    [
        kr.Sersic(n=2.5, scale_radius=0.1, flux=2),
        kr.DeVaucouleurs(half_light_radius=1, trunc=5),
        kr.Exponential(half_light_radius=1),
        kr.Spergel(nu=-0.6, half_light_radius=1),
        kr.Moffat(beta=0.7, fwhm=1, trunc=3),
        kr.VonKarman(lam=700, r0=0.15),
        kr.Point(flux=3),
    ],
    ids=repr,
)
def test_a_pickle_is_small_and_exact(profile):
    stored = pickle.dumps(profile)
    again = pickle.loads(stored)
    assert len(stored) < 400
    assert (type(again), repr(again)) == (type(profile), repr(profile))
    assert (again.draw(8, 0.2, pixel=True) == profile.draw(8, 0.2, pixel=True)).all()


def test_version_4_opens():
    """A cutoff was a factor of its own then, and went with the quintic."""
    stored = pickle.loads(Path(__file__).with_name("version-4.pickle").read_bytes())
    y, x = np.indices((9, 9)) - 4
    stamp = oracle.Stamp(np.exp(-(x * x + y * y) / 3), 0.5)
    disc = oracle.round_profile(lambda u: special.erfc((u - 1.1) / 0.025) / 2, 1 / 0.7, 50)
    psf = stamp.convolve(disc)
    expected = {
        "psf": psf,
        "derivative": oracle.Gaussian(sigma=0.5).convolve(psf).derivative("g1"),
        "quotient": oracle.Gaussian(sigma=2).deconvolve(stamp).convolve(disc),
        "sum": psf + oracle.Gaussian(sigma=1),
        "noisy": stamp,
    }
    u = np.linspace(0, 0.9, 19)
    for name, profile in expected.items():
        found = stored[name].fourier(u, u / 3, accuracy=1e-9)
        assert np.abs(found - profile.fourier(u, u / 3)).max() < 1e-7, name
    assert stored["array"][1].fourier(u / 2, 0) == pytest.approx(psf.fourier(u, 0 * u), abs=1e-4)
    assert stored["noise"].whiten(np.zeros((30, 30)), 0)[1] >= stored["noise"].variance > 0
