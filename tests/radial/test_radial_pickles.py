"""Analytic profiles keep their meaning in a pickle, whichever release wrote it."""

import pickle
from pathlib import Path

import kresample as kr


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
