"""What each round shape tells the planner, beside quadrature of its definition."""

import numpy as np
import pytest
from scipy import special

import kresample as kr
import oracle
import radial_oracle as exact
from kresample import _core

COARSE, MEDIUM, FINE = 1, 3, 5


class IndexDerivative:
    """Of a Sersic profile, by differences of the oracle."""

    def __init__(self, n):
        stencil = {-2: 1, -1: -8, 1: 8, 2: -1}
        self.terms = [
            (w / (12e-3 * n), exact.Sersic(n * (1 + i / 1e3))) for i, w in stencil.items()
        ]

    def transform(self, k):
        return sum(weight * term.transform(k) for weight, term in self.terms)

    def brightness(self, r):
        return sum(weight * term.brightness(r) for weight, term in self.terms)


class Cutoff:
    def transform(self, k):
        return special.erfc((k / (2 * np.pi) - 1.1) / 0.025) / 2


def source(profile):
    return profile._core.state()[3][0][0]


def sersic(n, trunc=np.inf):
    return source(kr.Sersic(n=n, half_light_radius=1, trunc=trunc)), exact.Sersic(n, 1, trunc)


def moffat(beta, trunc=np.inf):
    return source(kr.Moffat(beta=beta, fwhm=1, trunc=trunc)), exact.Moffat(beta, 1, trunc)


def von_karman(outer_scale):
    ours = kr.VonKarman(lam=700, r0=0.15, L0=outer_scale)
    return source(ours), exact.VonKarman(700, 0.15, outer_scale)


SHAPES = [
    *(sersic(n) for n in (0.3, 0.45, 0.5, 0.55, 0.8, 1, 1.3, 2.2, 4.2, 6, 8)),
    *(sersic(n, trunc) for n in (0.3, 1, 4, 8) for trunc in (1.45, 5, 40)),
    *(moffat(beta) for beta in (1.05, 1.5, 2.5, 5)),
    *(moffat(beta, trunc) for beta in (0.05, 1, 3.5, 1e9) for trunc in (0.1, 3, 100)),
    *(
        (source(kr.Spergel(nu=nu, half_light_radius=1)), exact.Spergel(nu))
        for nu in (-0.85, 0, 0.5, 2, 4)
    ),
    (source(kr.Exponential(half_light_radius=1)), exact.Sersic(1)),
    *(von_karman(outer_scale) for outer_scale in (0.01, 0.15, 1, 25, 1e4)),
    *((("SersicDerivative", 1, [n, 0, 0]), IndexDerivative(n)) for n in (0.3, 0.5, 2, 8)),
]
CUTOFF = (("Cutoff", 1, [0, 0, 0]), Cutoff())
OTHERS = [
    source(profile)
    for profile in (
        kr.Gaussian(sigma=1),
        kr.Kolmogorov(fwhm=1),
        *(kr.Moffat(beta=beta, fwhm=1) for beta in (1 + 1e-9, 1.3, 80, 1e9)),
        *(kr.Airy(lam_over_diam=1, obscuration=hole) for hole in (0, 0.3, 0.7)),
    )
]
SOURCES = [ours for ours, _ in [*SHAPES, CUTOFF]] + OTHERS


def name(value):
    return f"{value[0]}({value[2][0]:g},{value[2][1]:.3g})" if isinstance(value, tuple) else ""


def transform(ours, k, grade=FINE, *, single=False, slope=False):
    s = (k * ours[1] / (2 * np.pi)) ** 2
    return np.array(_core.RadialProbe(ours).transform(s, grade, single, slope))


@pytest.mark.parametrize(("ours", "theirs"), [*SHAPES, CUTOFF], ids=name)
def test_transforms_at_each_grade(ours, theirs):
    highest = min(1000, 3000 / getattr(theirs, "edge", np.inf)) or 1000
    k = np.array([0, 1e-11, 1e-5, 1e-2, 6.8, 7, *np.geomspace(0.1, highest, 19)])
    truth = theirs.transform(k)
    assert abs(transform(ours, k, COARSE, single=True) - truth).max() < 1e-6
    assert abs(transform(ours, k, COARSE) - truth).max() < 2e-8
    assert abs(transform(ours, k, MEDIUM) - truth).max() < 2e-11
    assert abs(transform(ours, k, FINE) - truth).max() < 2e-11


@pytest.mark.parametrize("ours", SOURCES, ids=name)
def test_slopes_are_the_derivatives_of_the_values(ours):
    k, step = np.array([0, *np.geomspace(1e-4, 50, 60)]), 1e-6
    difference = (transform(ours, k * (1 + step)) - transform(ours, k * (1 - step))) / (4 * step)
    assert abs(transform(ours, k, MEDIUM, slope=True) - difference).max() < 3e-7
    assert abs(transform(ours, k, COARSE, single=True, slope=True) - difference).max() < 2e-5


@pytest.mark.parametrize("ours", SOURCES, ids=name)
def test_bounds_hold_and_fall(ours):
    probe, k = _core.RadialProbe(ours), np.geomspace(1e-3, 1e4, 3000)
    values = abs(transform(ours, k, MEDIUM))
    bound = np.array(probe.bound((k * ours[1] / (2 * np.pi)) ** 2))
    assert np.all(values <= bound * (1 + 1e-4) + 1e-11)
    assert np.all(np.diff(bound) <= 1e-6 * bound[1:])
    assert np.all(values >= probe.least_share_of_bound() * bound * (1 - 1e-4) - 1e-11)
    # Where most of the power lies, a loose bound would cost time.
    envelope = np.maximum.accumulate(values[::-1])[::-1]
    bright = envelope > 0.1 * envelope[0]
    assert np.all(bound[bright] < 12 * envelope[bright])


@pytest.mark.parametrize(("ours", "theirs"), SHAPES, ids=name)
def test_wings_hold_and_fall(ours, theirs):
    r = np.geomspace(1e-2, 30, 8)
    wing, truth = _core.RadialProbe(ours).wing(r / ours[1]) / ours[1] ** 2, theirs.brightness(r)
    assert np.all(abs(truth) <= wing * (1 + 1e-9) + 1e-13)
    assert np.all(np.diff(wing) <= 0)
    if not isinstance(theirs, IndexDerivative):
        assert np.all(wing[r > 3] <= 2 * truth[r > 3])


@pytest.mark.parametrize(("ours", "theirs"), SHAPES, ids=name)
def test_the_peak_is_the_largest_brightness(ours, theirs):
    """The planner divides by it, and a field leaves out what has none."""
    peak = _core.RadialProbe(ours).peak() / ours[1] ** 2
    assert peak * (1 + 1e-9) >= abs(theirs.brightness(np.geomspace(1e-3, 3, 12))).max() > 0


def test_a_table_does_not_depend_on_what_was_asked_before():
    k = np.geomspace(1e-3, 300, 50)
    for ours, _ in (sersic(1.234), sersic(1.234, 5)):
        piecemeal = [transform(ours, k[i : i + 1], COARSE)[0] for i in np.roll(range(50), 20)]
        for n in np.linspace(1, 1.1, 40):  # These push it out of the cache.
            transform(sersic(n, ours[2][1] or np.inf)[0], k[:1], COARSE)
        assert np.array_equal(np.roll(transform(ours, k, COARSE), 20), piecemeal)


@pytest.mark.parametrize(
    ("galaxy", "twin"),
    [
        (kr.Sersic(n=0.5, half_light_radius=2), oracle.Gaussian(fwhm=4)),
        (kr.VonKarman(lam=500, r0=0.1, L0=np.inf), oracle.Kolmogorov(fwhm=1.0063994)),
    ],
)
def test_limits_are_simpler_profiles(galaxy, twin):
    u = np.linspace(0, 2, 30)
    assert abs(galaxy.fourier(u, 0) - twin.fourier(u, 0 * u)).max() < 1e-4
