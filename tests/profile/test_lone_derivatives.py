"""Derivatives with only the pixel, which are drawn in real space."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special

import kresample as kr
import oracle
import scenes


def across_a_side(brightness, x, y):
    """The light along the upright side of a pixel at x, from y - 1/2 to y + 1/2."""
    return integrate.quad(
        lambda t: brightness(np.hypot(x, t)), y - 0.5, y + 0.5, epsabs=1e-14, limit=200
    )[0]


@pytest.mark.parametrize("side", [4, 5])
@pytest.mark.parametrize(("n", "radius"), [(0.4, 0.7), (1, 2), (4, 3), (2, 0.01)])
def test_a_shift_of_a_sersic(n, radius, side):
    r0 = radius / special.gammaincinv(2 * n, 0.5) ** n

    def brightness(r):
        return np.exp(-((r / r0) ** (1 / n))) / (2 * np.pi * n * special.gamma(2 * n) * r0**2)

    places = np.arange(side) - (side - 1) / 2
    flows = [
        [across_a_side(brightness, x, y) for x in np.r_[places - 0.5, side / 2]] for y in places
    ]
    exact = -np.diff(flows)
    slope = kr.Sersic(n=n, half_light_radius=radius).derivative("x")
    image = slope.draw(side, 1, pixel=True, accuracy=1e-7)
    assert np.abs(image - exact).max() <= 1e-7 * np.abs(exact).max()


@pytest.mark.parametrize("kernel", ["linear", "quintic", "lanczos3"])
def test_a_dilation_of_a_stamp(kernel):
    array, center = scenes.noise((6, 7)), np.array([3.2, 2.9])

    def pixels(factor):
        def weights(count, at):
            offsets = np.arange(count) - (count - 1) / 2
            edges = (np.arange(9) - 0.5 - at) / factor
            fine, mass = oracle.gauss_legendre(
                np.unique(np.r_[edges, offsets[0] + np.arange(-9, 16)]), 12
            )
            values = oracle.kernel_values(kernel, fine[:, None] - offsets) * mass[:, None]
            return np.array(
                [values[(fine > a) & (fine < b)].sum(0) for a, b in itertools.pairwise(edges)]
            )

        return weights(6, center[1]) @ array @ weights(7, center[0]).T

    exact = (pixels(1 + 1e-6) - pixels(1 - 1e-6)) / 2e-6
    image = (
        kr.Stamp(array, x_kernel=kernel).derivative("dilation").draw(8, pixel=True, center=center)
    )
    assert np.abs(image - exact).max() <= 1e-5 * np.abs(exact).max()
