"""The results of Bernstein & Gruen (2014), PASP 126, 287, from the library's own code."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kernel_oracle as oracle
import kresample as kr
from paper import TABLE_1


@pytest.mark.parametrize("name", TABLE_1)
def test_table_1(name):
    points, u_max, errors = TABLE_1[name]
    k = kr.kernel(name)
    assert k.points == points
    assert k.u_max() == pytest.approx(u_max, rel=0.01)
    if errors is None:  # The table says only that they are large.
        assert np.all(k.max_error([2, 4, 6]) > 0.05)
    else:
        assert_allclose(k.max_error([2, 4, 6]), errors, rtol=0.07)


def test_the_corrected_lanczos_transform():
    expected = [0.99705535, 1.00944466, 0.50018808, 0.00141628]
    assert_allclose(kr.kernel("lanczos3-raw").fourier([0, 0.2, 0.5, 1]), expected, atol=5e-9)


@pytest.mark.parametrize("shape", [(8, 8), (7, 10), (12, 9), (1, 5), (33, 32)])
@pytest.mark.parametrize("x_kernel", ["quintic", "lanczos3"])
def test_the_wrapped_sinc_equals_the_direct_sum(shape, x_kernel):
    random = np.random.default_rng(1)
    image = random.normal(size=shape)
    u, v = random.uniform(-1.6, 1.6, (2, 200))
    # On the DFT's own frequencies, and next to them, the wrapped sinc is 0/0.
    nudge = np.repeat([0, 1e-14, 1e-11, 1e-9, 1e-7], 20)
    u[:100] = random.integers(-shape[1], shape[1] + 1, 100) / shape[1] + nudge
    v[50:150] = random.integers(-shape[0], shape[0] + 1, 100) / shape[0] - nudge
    y, x = (np.arange(n) - (n - 1) / 2 for n in shape)
    waves_x, waves_y = np.exp(-2j * np.pi * np.outer(u, x)), np.exp(-2j * np.pi * np.outer(v, y))
    expected = np.einsum("py,yx,px->p", waves_y, image, waves_x)
    expected *= oracle.fourier(x_kernel, u) * oracle.fourier(x_kernel, v)
    found = kr.Stamp(image, x_kernel=x_kernel, k_kernel="sinc").fourier(u, v, accuracy=1e-10)
    assert np.abs(found - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize(("name", "degree"), [("linear", 1), ("cubic", 2), ("quintic", 4)])
def test_polynomial_kernels_are_exact_up_to_their_degree(name, degree):
    x, y = np.random.default_rng(2).uniform(-2, 2, (2, 200))
    rows, columns = np.indices((11, 11)) - 5.0

    def miss(p, q):
        stamp = kr.Stamp(columns**p * rows**q, x_kernel=name)
        return np.abs(stamp.sample(x, y) - x**p * y**q).max() / 2 ** (p + q)

    assert max(miss(p, q) for p, q in itertools.product(range(degree + 1), repeat=2)) < 1e-12
    assert miss(degree + 1, 0) > 1e-3


@pytest.mark.parametrize("name", ["linear", "cubic", "quintic", "lanczos3", "lanczos4-raw"])
@pytest.mark.parametrize(
    ("shape", "pad", "row", "column"),
    [((16, 16), 4, 0, 0), ((16, 16), 2, 13, 2), ((15, 9), 4, 3, 8), ((8, 12), 6, 4, 11)],
)
def test_a_bright_pixel_is_dimmed_and_has_ghosts(name, shape, pad, row, column):
    """The whole image: the factor 1 - E0, each ghost in its place, and nothing elsewhere."""
    image = np.zeros(shape)
    image[row, column] = 1
    stamp = kr.Stamp(image, center=(shape[1] // 2, shape[0] // 2), k_kernel=name, pad=pad)
    period = 331  # A prime, so that only ghosts of order 331 fold onto one another.
    drawn = stamp.draw(period, 1.0, fft_size=period, accuracy=1e-10)

    def along(place, size):
        x, dft_size = place - size // 2, pad * size
        nu, orders = x / dft_size, np.arange(-2, 3)
        # By hand, for every order at once: the kernel's weights on the wave that is the DFT.
        t = np.fft.fftfreq(period)[:, None] * dft_size
        nodes = np.floor(t) + np.arange(-4, 6)
        wave = (oracle.value(name, t - nodes) * np.exp(-2j * np.pi * nu * nodes)).sum(axis=1)
        theory = [kr.kernel(name).ghost(nu, order) for order in orders]
        theory[2] = 1 - kr.kernel(name).multiplicative_error(nu)
        return np.fft.fftshift(np.fft.ifft(wave)).real, x + orders * dft_size + period // 2, theory

    line_y, rows, theory_y = along(row, shape[0])
    line_x, columns, theory_x = along(column, shape[1])
    assert_allclose(drawn, np.outer(line_y, line_x), rtol=0, atol=1e-10)
    folded_high_orders = 3e-6 if name == "linear" else 1e-8
    assert_allclose(
        drawn[np.ix_(rows, columns)], np.outer(theory_y, theory_x), rtol=0, atol=folded_high_orders
    )


@pytest.mark.parametrize("name", ["nearest", "linear", "cubic", "quintic", "lanczos3"])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_ghosts_cancel_the_error_when_the_period_divides_the_padded_size(name, n):
    image = np.random.default_rng(3).normal(size=(16, 20))
    stamp = kr.Stamp(image, k_kernel=name, pad=4)
    assert_allclose(stamp.draw(fft_size=(64 // n, 80 // n), accuracy=1e-10), image, atol=1e-12)
    assert np.abs(stamp.draw(fft_size=(150, 200), accuracy=1e-10) - image).max() > 1e-4


def test_ghosts_cancel_between_the_samples_too():
    image = np.random.default_rng(4).normal(size=(16, 16))
    weights = oracle.value("quintic", (np.arange(48) - 23.5)[:, None] / 2 - (np.arange(16) - 7.5))
    expected = weights @ image @ weights.T / 4
    drawn = kr.Stamp(image, k_kernel="cubic", pad=4).draw(48, 0.5, fft_size=64)
    assert np.abs(drawn - expected).max() < 1e-5 * np.abs(expected).max()
