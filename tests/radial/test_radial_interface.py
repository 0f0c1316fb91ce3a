"""Sizes, attributes and errors of the round profiles."""

import numpy as np
import pytest

import kresample as kr
from kresample._cli.formulas import parse_formula

ARGUMENTS = [
    ("Sersic", {"n": 2.5, "half_light_radius": 0.7}),
    ("Sersic", {"n": 0.4, "scale_radius": 0.7, "flux": 3}),
    ("Sersic", {"n": 4, "half_light_radius": 1, "trunc": 1.45}),
    ("Sersic", {"n": 2, "scale_radius": 0.1, "trunc": 1}),
    ("DeVaucouleurs", {"half_light_radius": 0.7, "trunc": 4}),
    ("Exponential", {"scale_radius": 0.7}),
    ("Spergel", {"nu": -0.6, "half_light_radius": 0.7}),
    ("Spergel", {"nu": 2, "scale_radius": 0.7}),
    ("Gaussian", {"half_light_radius": 0.7, "flux": -2}),
    ("Moffat", {"beta": 2.5, "half_light_radius": 0.7}),
    ("Moffat", {"beta": 2.5, "scale_radius": 0.7}),
    ("Moffat", {"beta": 3.5, "fwhm": 0.8, "trunc": 2.4}),
    ("Moffat", {"beta": 2, "half_light_radius": 0.5, "trunc": 1}),
    ("Kolmogorov", {"half_light_radius": 0.7}),
    ("Airy", {"lam_over_diam": 0.7}),
    ("VonKarman", {"lam": 700, "r0": 0.146068884, "L0": 25}),
]


@pytest.mark.parametrize(("kind", "given"), ARGUMENTS)
def test_arguments_read_back_alone_and_in_arrays(kind, given):
    one = getattr(kr, kind)(**given)
    many = getattr(kr, kind)(**{name: [value, value] for name, value in given.items()})
    for name, value in given.items():
        assert getattr(one, name) == pytest.approx(value, rel=1e-13)
        assert getattr(many, name).tolist() == [getattr(one, name)] * 2
    again = eval(repr(one), vars(kr))
    assert again.fourier(0.3, 0.1) == pytest.approx(one.fourier(0.3, 0.1), rel=1e-4)


@pytest.mark.parametrize(("kind", "given"), ARGUMENTS)
def test_sizes_mean_what_galsims_do(kind, given):
    galsim = pytest.importorskip("galsim")
    ours, theirs = getattr(kr, kind)(**given), getattr(galsim, kind)(**given)
    for name in ("half_light_radius", "scale_radius", "fwhm", "sigma"):
        # GalSim finds a von Karman's half-light radius only to the step of a coarse table.
        if hasattr(ours, name) and hasattr(theirs, name) and kind != "VonKarman":
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name), rel=1e-3)
    assert ours.fourier(0.3, 0.1) == pytest.approx(
        theirs.kValue(0.6 * np.pi, 0.2 * np.pi), abs=1e-4
    )


@pytest.mark.parametrize(
    "psf",
    [
        kr.Airy(half_light_radius=1, obscuration=0.4),
        kr.VonKarman(lam=700, r0=0.15, L0=1),
        kr.Kolmogorov(fwhm=1),
        kr.Moffat(beta=1.2, half_light_radius=3),
        kr.Moffat(beta=1, half_light_radius=1, trunc=5),
        kr.Moffat(beta=0.5, half_light_radius=1, trunc=1.9),
    ],
    ids=repr,
)
def test_sizes_halve_the_light_and_the_peak(psf):
    nodes, weights = np.polynomial.legendre.leggauss(100)
    r = psf.half_light_radius * (1 + nodes) / 2
    assert np.pi * psf.half_light_radius * (psf.sample(r, 0) * r) @ weights == pytest.approx(
        0.5, 1e-9
    )
    assert psf.sample(psf.fwhm / 2, 0) == pytest.approx(psf.sample(0, 0) / 2, rel=1e-9)


def test_an_array_may_hold_cut_and_whole_profiles():
    both = kr.Sersic(n=2, half_light_radius=1, trunc=[4, np.inf])
    assert both.trunc.tolist() == [4, np.inf]
    assert both[1].trunc is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kr.Sersic(n=0.29, half_light_radius=1), "n must be from 0.3 to 8"),
        (lambda: kr.Sersic(n=np.nan, half_light_radius=1, trunc=5), "n must be from"),
        (lambda: kr.Sersic(n=[1, 9], half_light_radius=1), "profile 1: n must"),
        (lambda: kr.Sersic(n=1), "exactly one of half_light_radius and scale_radius"),
        (lambda: kr.Exponential(half_light_radius=1, scale_radius=1), "exactly one"),
        (lambda: kr.Exponential(half_light_radius=0), "half_light_radius must be positive"),
        (lambda: kr.Sersic(n=1, half_light_radius=1, trunc=1.4), r"sqrt\(2\)"),
        (lambda: kr.Sersic(n=1, half_light_radius=1, trunc=0), "leave it out"),
        (lambda: kr.Sersic(n=1, half_light_radius=1, trunc=1e300), "leave it out"),
        (lambda: kr.Spergel(nu=-0.9, scale_radius=1), "nu must be from -0.85 to 4"),
        (lambda: kr.Moffat(beta=0, fwhm=1, trunc=2), "beta must be above 0"),
        (lambda: kr.Moffat(beta=0.5, half_light_radius=1, trunc=3), "lower trunc"),
        (lambda: kr.Moffat(beta=1 + 1e-9, half_light_radius=1), "size"),
        (lambda: kr.VonKarman(lam=700, r0=0.1, L0=0), "L0"),
        (lambda: kr.VonKarman(lam=-1, r0=0.1), "lam"),
        (lambda: kr.Point(flux=np.inf), "flux"),
        (lambda: kr.Stamp([[1]], cutoff=0), "cutoff"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("text", "profile"),
    [
        ("vonkarman:lam=700,r0=0.15,L0=20", kr.VonKarman(lam=700, r0=0.15, L0=20)),
        ("Von-Karman(lam=700, r0=0.15)", kr.VonKarman(lam=700, r0=0.15)),
        ("moffat:beta=3.5,fwhm=0.8,trunc=2.4", kr.Moffat(beta=3.5, fwhm=0.8, trunc=2.4)),
        ("kolmogorov:half-light-radius=0.4", kr.Kolmogorov(half_light_radius=0.4)),
    ],
)
def test_the_command_lines_formulas(text, profile):
    assert repr(parse_formula(text, "--target")) == repr(profile)
