"""Kernels and their transforms, against their definitions and quadrature."""

import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import kernel_oracle as oracle
import kresample as kr

NAMES = [*oracle.COMPACT, "sinc"]
RANDOM = np.random.default_rng(3)
# Zero and its neighbours, where closed forms cancel; whole and half cycles; anywhere.
FREQUENCIES = np.concatenate(
    [[0, 1e-300, 1e-12, 1e-8, 1e-4, 1 - 1e-9], np.arange(1, 12) / 2, RANDOM.uniform(-9, 9, 40)]
)


@pytest.mark.parametrize("name", oracle.COMPACT)
def test_values_follow_the_definition(name):
    x = np.linspace(-1, 1, 401) * (oracle.radius(name) + 1.5)
    assert_allclose(kr.kernel(name)(x), oracle.value(name, x), rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", NAMES)
def test_kernel_is_one_at_zero_and_zero_at_other_integers(name):
    x = np.arange(-40, 41)
    assert np.array_equal(kr.kernel(name)(x), x == 0)


@pytest.mark.parametrize("name", oracle.COMPACT)
def test_points_is_the_width_of_the_support(name):
    points = kr.kernel(name).points
    assert type(points) is int
    assert points == 2 * oracle.radius(name)


@pytest.mark.parametrize("name", oracle.COMPACT)
def test_transform_matches_quadrature(name):
    # Where the arguments of the sine integrals in a Lanczos transform change sign.
    edges = 0.5 + np.array([-0.5, 0.5]) / oracle.radius(name)
    u = np.concatenate([FREQUENCIES, edges, edges + 1e-10, np.linspace(0.3, 0.9, 31)])
    assert_allclose(kr.kernel(name).fourier(u), oracle.fourier(name, u), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "name", ["nearest", *oracle.PIECES, *oracle.LANCZOS[:6], *oracle.LANCZOS[26::17]]
)
def test_transform_matches_quadrature_at_high_frequency(name):
    u = np.array([19.37, 47.9, 95.6, 96.02, 97.25, 130.4, 301.1])
    assert_allclose(kr.kernel(name).fourier(u), oracle.fourier(name, u), rtol=0, atol=1e-14)


@pytest.mark.parametrize("order", range(2, 33))
def test_raw_lanczos_transform_matches_forty_digit_sine_integrals(order):
    def exact(u):
        t, m = 2 * order * mpmath.mpf(u), order
        terms = ((1, t - m - 1), (-1, t - m + 1), (-1, t + m - 1), (1, t + m + 1))
        return sum(sign * at * mpmath.si(mpmath.pi * at) for sign, at in terms) / (2 * mpmath.pi)

    u = [0.0, 0.21, 0.5, 0.63, 1.7, 33.3, 1234.567, 1e6 + 0.3, 1e12 + 0.3]
    with mpmath.workdps(40):
        expected = [float(exact(at)) for at in u]
    assert_allclose(kr.kernel(f"lanczos{order}-raw").fourier(u), expected, rtol=0, atol=2e-15)


@pytest.mark.parametrize("name", oracle.COMPACT)
def test_transform_dies_away_at_enormous_frequencies(name):
    u = np.array([1e6 + 0.3, 1e12 + 0.3, 2.0**51 + 0.5, 1e30, -1e308])
    assert np.all(np.abs(kr.kernel(name).fourier(u)) <= 1 / np.abs(u) + 2e-15)


def test_sinc_is_the_conjugate_of_nearest():
    sinc = kr.kernel("sinc")
    x = np.array([1e-10, 0.25, -0.5, 3.3, 1000.5])
    assert_allclose(sinc(x), np.sinc(x), rtol=0, atol=1e-15)
    assert sinc.fourier([0, -0.499, 0.5, -0.5, 0.501, 7]).tolist() == [1, 1, 0.5, 0.5, 0, 0]
    assert kr.kernel("nearest")([0.499, 0.5, -0.5, 0.501]).tolist() == [1, 0.5, 0.5, 0]
    assert sinc.points == np.inf


def test_methods_keep_the_shape_of_their_argument():
    k = kr.kernel("lanczos4")
    grid = np.linspace(1, 2, 12).reshape(3, 4)
    for method in (k, k.fourier, k.background_error, k.multiplicative_error, k.ghost, k.max_error):
        assert isinstance(method(2), float)
        assert method([]).shape == (0,)
        assert method(grid.T[::-1]).tolist() == [[method(x) for x in row] for row in grid.T[::-1]]
    assert isinstance(k.error(0.1, 0.5), complex)
    assert k.error(grid[:, :1], grid[0])[2, 1] == k.error(grid[2, 0], grid[0, 1])


@pytest.mark.parametrize("name", NAMES)
def test_names_are_read_in_any_case(name):
    assert kr.kernel(name.upper()).name == kr.kernel(name.title()).name == name


def test_kernels_are_values():
    k = kr.kernel("Lanczos3-RAW")
    assert k == kr.Kernel(k) == pickle.loads(pickle.dumps(k))
    assert k not in (kr.kernel("lanczos3"), "lanczos3-raw")
    assert len({k, kr.kernel(k), kr.kernel("cubic")}) == 2
    assert repr(k) == "Kernel('lanczos3-raw')"


def test_a_kernel_serves_as_a_name():
    stamp = kr.Stamp([[1.0]], x_kernel=kr.kernel("cubic"), k_kernel=kr.kernel("linear"))
    assert stamp.sample(0.5, 0) == pytest.approx(9 / 16)
    assert stamp.plan().stamps[0].k_kernel == "linear"


@pytest.mark.parametrize(
    "name",
    [
        *("", "auto", "gaussian", " cubic", "cubic-raw", "cubic\0", "cubic\n", "kubi\u010d"),
        *("lanczos", "lanczos1", "lanczos33", "lanczos03", "lanczos-3", "lanczos3.5", "\ud800"),
    ],
    ids=ascii,
)
def test_an_unknown_name_gets_one_line_with_the_choices(name):
    with pytest.raises(ValueError, match=r"\Aname: unknown kernel .*quintic.* 2 to 32\Z"):
        kr.kernel(name)


@pytest.mark.parametrize("name", [None, 3, b"cubic", ["cubic"]])
def test_a_name_must_be_text(name):
    with pytest.raises(TypeError, match="name must be a kernel's name"):
        kr.kernel(name)


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("__call__", [np.nan], ValueError, "x must be finite"),
        ("__call__", ["1"], TypeError, "x must hold real numbers"),
        ("fourier", [[0, np.inf]], ValueError, "u must be finite"),
        ("fourier", [1j], TypeError, "u must be real"),
        ("error", [np.nan, 0], ValueError, "nu must be finite"),
        ("error", [0, np.inf], ValueError, "t must be finite"),
        ("error", [[0, 1], [0, 1, 2]], ValueError, "nu and t must broadcast"),
        ("background_error", [np.nan], ValueError, "t must be finite"),
        ("multiplicative_error", [np.inf], ValueError, "nu must be finite"),
        ("ghost", [np.nan], ValueError, "nu must be finite"),
        ("ghost", [0.1, 1.5], TypeError, "order must be a whole number"),
        ("ghost", [0.1, 2**40], ValueError, "order must be at most"),
        ("max_error", [0.9], ValueError, "pad must be finite and at least 1"),
        ("max_error", [np.inf], ValueError, "pad must be finite and at least 1"),
        ("max_error", [None], TypeError, "pad must hold real numbers"),
        ("u_max", [0], ValueError, "threshold must be from"),
        ("u_max", [1], ValueError, "threshold must be from"),
        ("u_max", [np.nan], ValueError, "threshold must be from"),
        ("u_max", [[1e-3, 1e-4]], TypeError, "threshold must be one number"),
    ],
)
def test_bad_arguments_are_named(method, arguments, error, message):
    with pytest.raises(error, match=f"^{message}"):
        getattr(kr.kernel("quintic"), method)(*arguments)


def test_a_name_may_come_from_an_array():
    name = np.array(["lanczos3-raw"])[0]
    assert kr.Stamp([[1.0]], x_kernel=name).sample(0.5, 0) == pytest.approx(6 / np.pi**2)
