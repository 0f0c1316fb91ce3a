"""The error theory on `Kernel`, against interpolation done by hand and against quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kernel_oracle as oracle
import kresample as kr

SOME = ["nearest", *oracle.PIECES, "lanczos2", "lanczos3", "lanczos3-raw", "lanczos8-raw"]
PLACES = np.array([0, 0.1, 0.5, 0.77, 1, -0.3, -2.5, 5.25])


def interpolate_wave(name, nu, t):
    nodes = np.arange(-40, 41)
    return oracle.value(name, t[:, None] - nodes) @ np.exp(2j * np.pi * nu * nodes)


@pytest.mark.parametrize("name", oracle.COMPACT)
def test_error_is_that_of_an_interpolated_wave(name):
    for nu in (0.125, -0.31, 1.7):
        expected = interpolate_wave(name, nu, PLACES) / np.exp(2j * np.pi * nu * PLACES) - 1
        assert_allclose(kr.kernel(name).error(nu, PLACES), expected, rtol=0, atol=1e-12)


def test_sinc_is_exact_inside_the_band_and_aliases_beyond_it():
    sinc = kr.kernel("sinc")
    assert np.all(sinc.error([[0], [0.3], [-0.49]], PLACES) == 0)
    for nu, alias in ((0.7, -0.3), (-0.7, 0.3), (2.2, 0.2)):
        expected = np.exp(2j * np.pi * (alias - nu) * PLACES) - 1
        assert_allclose(sinc.error(nu, PLACES), expected, rtol=0, atol=1e-13)
    # The samples of a wave at the Nyquist frequency hold only its cosine.
    expected = np.cos(np.pi * PLACES) / np.exp(1j * np.pi * PLACES) - 1
    assert_allclose(sinc.error(0.5, PLACES), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", [*oracle.COMPACT, "sinc"])
def test_only_raw_lanczos_changes_a_background(name):
    found = kr.kernel(name).background_error(PLACES)
    if name.endswith("-raw"):
        assert_allclose(found, interpolate_wave(name, 0, PLACES).real - 1, rtol=0, atol=1e-14)
        assert np.abs(found).max() > 1e-6
    else:
        assert np.abs(found).max() < 1e-14


def test_background_error_is_what_a_shifted_field_of_ones_shows():
    image = kr.Stamp(np.ones((16, 16)), x_kernel="lanczos3-raw").shift(0.5, 0.5).draw()
    error = kr.kernel("lanczos3-raw").background_error(0.5)
    assert_allclose([image[8, 8], (1 + error) ** 2], 0.988630, rtol=0, atol=5e-7)


@pytest.mark.parametrize("name", SOME)
@pytest.mark.parametrize("order", [-3, -1, 1, 2])
def test_ghosts_are_the_harmonics_of_an_interpolated_wave(name, order):
    nodes, weights = np.polynomial.legendre.leggauss(24)
    t = np.concatenate([nodes + 1, nodes + 3]) / 4  # Two panels, because nearest jumps at 1/2.
    k = kr.kernel(name)
    for nu in (-0.25, 0.03, 0.125):
        ratio = interpolate_wave(name, nu, t) / np.exp(2j * np.pi * nu * t)
        weighted = ratio * np.tile(weights, 2) / 4
        harmonic = weighted @ np.exp(-2j * np.pi * order * t)
        assert k.ghost(nu, order) == pytest.approx(harmonic, abs=1e-13)
        assert k.multiplicative_error(nu) == pytest.approx(1 - weighted.sum(), abs=1e-13)


def test_the_default_ghost_is_the_first():
    assert kr.kernel("linear").ghost(0.1) == pytest.approx(np.sinc(1.1) ** 2, rel=1e-14)


@pytest.mark.parametrize("name", ["cubic", "quintic", "lanczos2-raw", "lanczos5", "lanczos32"])
def test_the_light_that_the_source_loses_is_in_its_ghosts(name):
    k, nu = kr.kernel(name), np.array([0.02, 0.125, -0.4])
    ghosts = sum(k.ghost(nu, order) + k.ghost(nu, -order) for order in range(1, 1000))
    assert_allclose(k.multiplicative_error(nu), ghosts, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", [*SOME, "lanczos15"])
@pytest.mark.parametrize("pad", [1, 2.5, 6])
def test_max_error_is_the_worst_over_the_stamp(name, pad):
    nu = np.linspace(0, 0.5 / pad, 601)
    errors = [1 - oracle.fourier(name, nu), *oracle.fourier(name, [1 + nu, 1 - nu])]
    assert kr.kernel(name).max_error(pad) == pytest.approx(np.abs(errors).max(), rel=1e-4)


@pytest.mark.parametrize("name", [*SOME[1:], "lanczos5"])
def test_u_max_is_the_last_crossing_of_the_threshold(name):
    step = 0.004
    u = np.arange(0, 19.9, step)
    size = np.abs(oracle.fourier(name, u))
    for threshold in (0.9, 0.1, 1e-2, 1e-3, 3e-4):
        found = kr.kernel(name).u_max(threshold)
        assert 0 <= found - u[size > threshold].max() <= step
        assert abs(oracle.fourier(name, found)) == pytest.approx(threshold, rel=1e-8)


@pytest.mark.parametrize("name", ["lanczos15", "lanczos32", "lanczos32-raw"])
def test_u_max_finds_the_narrow_lobes_of_high_orders(name):
    k, u = kr.kernel(name), np.arange(0, 12, 5e-4)
    size = np.abs(k.fourier(u))
    for threshold in (1e-2, 1e-3, 1e-5, 1e-7):
        found = k.u_max(threshold)
        assert abs(oracle.fourier(name, found)) == pytest.approx(threshold, rel=1e-6)
        assert size[u > found].max() <= threshold


@pytest.mark.parametrize("threshold", [1e-6, 1e-12])
def test_u_max_follows_the_envelope_of_slow_kernels(threshold):
    assert kr.kernel("nearest").u_max(threshold) == pytest.approx(1 / np.pi / threshold, abs=1)
    assert kr.kernel("linear").u_max(threshold) == pytest.approx(threshold**-0.5 / np.pi, abs=1)
    assert kr.kernel("sinc").u_max(threshold) == 0.5
