"""The Kaiser-Bessel kernel behind k_kernel="auto", and the bound that the planner trusts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kresample as kr
from kresample import _core

WIDTHS = range(4, 17, 2)
PADS = [1.25, 1.3, 1.5, 1.75, 2, 2.12, 2.25, 2.5, 3, 3.11, 4, 6, 10, 24, 100, 1e4]
PI = 4 * np.arctan(np.longdouble(1))


def window(width, pad, x):
    """I0(beta sqrt(1 - (2x / width)^2)) by its series, in extended precision."""
    beta_squared = PI**2 * ((width * (1 - 0.5 / np.longdouble(pad))) ** 2 - 0.8)
    quarter_square = beta_squared * (1 - (2 * x / width) ** 2) / 4
    n = np.arange(1, 90)
    return 1 + np.cumprod(quarter_square[..., None] / n**2, axis=-1).sum(axis=-1)


def window_transform(width, pad, nu):
    """The analytic transform of that window."""
    excess = PI**2 * (width**2 * ((1 - 0.5 / np.longdouble(pad)) ** 2 - nu**2) - 0.8)
    return width * np.sinh(np.sqrt(excess)) / np.sqrt(excess)


@pytest.mark.parametrize("width", [4, 6, 8])
@pytest.mark.parametrize("pad", [1.25, 2, 4])
def test_ghosts_match_quadrature(width, pad):
    nodes, weights = np.polynomial.legendre.leggauss(96)
    x, nu = nodes * width / 2, np.linspace(-0.5, 0.5, 21) / pad

    def transform(u):
        return np.cos(2 * np.pi * np.outer(u, x)) @ (weights * window(width, pad, x)).astype(float)

    for order in (-2, -1, 1, 3):
        expected = transform(order + nu) / transform(nu)
        assert_allclose(_core.AutoKernel(width, pad).ghost(nu, order), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("pad", PADS)
def test_error_bounds_the_worst_sample_in_two_dimensions(width, pad):
    """Interpolates the transform of one compensated sample by hand, so every ghost is counted."""
    if np.finfo(np.longdouble).eps > 1e-18 and width > 10:
        pytest.skip("needs extended precision")
    nu = np.linspace(0, 0.5, 101, dtype=np.longdouble)[:, None, None] / pad
    # Both ends count: the window jumps there.
    x = np.linspace(0, 1, 41, dtype=np.longdouble)[:, None] + np.arange(-width // 2, width // 2)
    terms = window(width, pad, x) * np.exp(2j * PI * nu * x) / window_transform(width, pad, nu)
    one_axis = np.abs(terms.sum(axis=-1) - 1).max()
    both_axes = one_axis * (2 + one_axis)
    bound = _core.AutoKernel(width, pad).error()
    assert both_axes <= bound
    assert bound < 10 * both_axes + 1e-10, "a loose bound would make the planner waste time"


@pytest.mark.parametrize("pad", [1.25, 1.5, 2, 3, 4, 10])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10])
def test_error_bounds_real_drawings_of_a_corner_pixel(pad, accuracy):
    """This adds what the theory leaves out: the polynomial taps, and rounding."""
    corner = np.zeros((32, 32))
    corner[0, 0] = 1
    stamp = kr.Stamp(corner, pad=pad)
    options = {"fft_size": 77, "accuracy": accuracy}
    plan = stamp.plan(**options)
    if plan.warnings:
        assert (pad, accuracy < 1e-6) == (1.25, True), "only the least padding runs out of digits"
        with pytest.warns(kr.AccuracyWarning, match="leave pad out"):
            image = stamp.draw(**options)
    else:
        image = stamp.draw(**options)
    assert np.abs(image - corner).max() <= _core.AutoKernel(plan.stamps[0].width, pad).error()
