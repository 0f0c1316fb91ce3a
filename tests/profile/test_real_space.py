"""Direct interpolation, and the Fourier path against it."""

import itertools

import numpy as np
import pytest

import kresample as kr
import oracle
from scenes import galaxy, noise

KERNELS = ["nearest", "linear", "cubic", "quintic", "lanczos3", "lanczos7-raw", "sinc"]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", [(1, 7), (6, 1), (8, 11)])
def test_sample_is_the_kernel_sum(kernel, shape):
    array, matrix = noise(shape), np.array([[0.5, 0.2], [0.1, -0.7]])
    x, y = 3 * noise((2, 200), 1)
    at = np.linalg.solve(matrix, [x - 1, y + 2]) + np.array([[2], [0.5]])
    expected = oracle.sample(array, kernel, *at) / abs(np.linalg.det(matrix))
    stamp = kr.Stamp(array, matrix, center=(2, 0.5), x_kernel=kernel).shift(1, -2)
    assert stamp.sample(x, y) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("angle", [0, 90, 31])
def test_a_lone_stamp_is_drawn_directly(kernel, angle):
    array, phase = noise((9, 12)), np.exp(-1j * np.radians(angle))
    y, x = np.indices((10, 13))
    at = 0.83 * (x - 6.1 + 1j * (y - 4.3)) * phase
    expected = 0.83**2 * oracle.sample(array, kernel, at.real + 5.5, at.imag + 4)
    profile = kr.Stamp(array, x_kernel=kernel).rotate(degrees=angle)
    assert profile.plan((10, 13), 0.83).method == "direct"
    assert profile.draw((10, 13), 0.83, center=(6.1, 4.3)) == pytest.approx(expected, abs=1e-12)


def integrated(array, kernel, shape, matrix, pieces):
    """Each pixel's integral of the interpolated stamp, by quadrature."""
    nodes, weights = oracle.gauss_legendre(np.linspace(-0.5, 0.5, pieces + 1), 6)
    y, x = (np.add.outer(np.arange(n) - (n - 1) / 2, nodes).ravel() for n in shape)
    at = np.tensordot(matrix, np.meshgrid(x, y), 1) + oracle.middle(array.shape)[:, None, None]
    values = oracle.sample(array, kernel, *at).reshape(shape[0], len(nodes), shape[1], -1)
    return np.einsum("yjxi,j,i->yx", values, weights, weights) * abs(np.linalg.det(matrix))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("scale", [0.5, 1.0, 3.0])
def test_the_pixel_along_the_axes(kernel, scale):
    array = noise((7, 8))
    expected = integrated(array, kernel, (5, 6), np.eye(2) * scale, 12)
    assert kr.Stamp(array, x_kernel=kernel).draw((5, 6), scale, pixel=True) == pytest.approx(
        expected, abs=1e-11
    )


def clipped(polygon, axis, low, high):
    for side, edge in ((1, low), (-1, high)):
        corners, polygon = polygon, []
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True):
            depth_a, depth_b = side * (a[axis] - edge), side * (b[axis] - edge)
            if depth_a >= 0:
                polygon.append(a)
            if depth_a * depth_b < 0:
                polygon.append(a + (b - a) * depth_a / (depth_a - depth_b))
    return polygon


def integrated_in_triangles(array, kernel, middle, matrix):
    """One pixel, cut along every knot of the kernel so that quadrature is exact."""
    corners = [middle + matrix @ c for c in np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / 2]
    nodes, weights = oracle.gauss_legendre(np.array([0.0, 1.0]), 7)
    s, t = nodes[:, None], nodes
    start, total = -5.5 if kernel == "nearest" else -5, 0
    for x in start + np.arange(array.shape[1] + 10):
        strip = clipped(corners, 0, x, x + 1)
        for y in start + np.arange(array.shape[0] + 10 if strip else 0):
            piece = clipped(strip, 1, y, y + 1)
            for b, c in itertools.pairwise(piece[1:]):
                at = [piece[0][i] + s * (b - piece[0])[i] + s * t * (c - b)[i] for i in (0, 1)]
                jacobian = s * abs(np.linalg.det([b - piece[0], c - b]))
                total += weights @ (oracle.sample(array, kernel, *at) * jacobian) @ weights
    return total


@pytest.mark.parametrize("kernel", ["nearest", "linear", "cubic", "quintic"])
@pytest.mark.parametrize(
    "matrix",
    [
        [[1.1, 0.4], [-0.3, 0.9]],
        [[0.2, 3.1], [2.7, -0.6]],  # Flipped, and past the stamp's edges.
        [[1, 1], [0, 1]],  # Corners on knots, and level edges.
        [[1, 0], [1e-13, 1]],
        [[2e-3, 1e-3], [-1e-3, 2e-3]],
        [[30, 30.1], [-20, -19.9]],
        [[1e4, 3e3], [-3e3, 1e4]],
    ],
)
def test_the_pixel_at_an_angle_is_exact(kernel, matrix, vector_path):
    array, matrix = noise((5, 6)), np.array(matrix, float)
    expected = np.zeros((3, 4))
    for y, x in np.ndindex(3, 4):
        middle = oracle.middle(array.shape) + matrix @ (x - 1.5, y - 1)
        expected[y, x] = integrated_in_triangles(array, kernel, middle, matrix)
    image = kr.Stamp(array, x_kernel=kernel).draw((3, 4), matrix, pixel=True, accuracy=1e-10)
    assert np.abs(image - expected).max() <= 1e-11 * np.abs(expected).max()


def turn(degrees, scale=1.0):
    cosine, sine = scale * np.cos(np.radians(degrees)), scale * np.sin(np.radians(degrees))
    return np.array([[cosine, -sine], [sine, cosine]])


@pytest.mark.parametrize(
    ("kernel", "matrix", "accuracy"),
    [
        ("quintic", [[1, 0.01], [0.01, 1]], 1e-7),
        ("quintic", [[1, 0.01], [0.01, 1]], 1e-10),
        ("quintic", turn(3.8), 1e-5),
        ("quintic", turn(93, 2), 1e-5),
        ("quintic", turn(30), 1e-2),
        ("quintic", turn(30), 1e-5),
        ("lanczos2", turn(130, 4), 1e-5),
        ("lanczos3", turn(45, 2**0.5), 1e-5),
        ("lanczos3-raw", [[0.2, 1.3], [0.9, -0.4]], 1e-5),
        ("lanczos5", turn(1, 2), 1e-5),
    ],
)
def test_the_pixel_at_an_angle_keeps_the_accuracy_on_a_checkerboard(kernel, matrix, accuracy):
    array, matrix = (-1.0) ** np.indices((6, 7)).sum(axis=0), np.array(matrix, float)
    expected = np.zeros((3, 4))
    for y, x in np.ndindex(3, 4):
        middle = oracle.middle(array.shape) + matrix @ (x - 1.3, y - 0.9)
        expected[y, x] = integrated_in_triangles(array, kernel, middle, matrix)
    stamp = kr.Stamp(array, x_kernel=kernel)
    options = {"center": (1.3, 0.9), "pixel": True, "accuracy": accuracy}
    assert stamp.plan((3, 4), matrix, **options).method == "direct"
    image = stamp.draw((3, 4), matrix, **options)
    assert np.abs(image - expected).max() <= accuracy * np.abs(expected).max()


@pytest.mark.parametrize(("kernel", "accuracy"), [("quintic", 1e-10), ("lanczos3", 1e-5)])
def test_turned_pixels_agree_across_tiles_and_bands(kernel, accuracy, vector_path):
    array, matrix = 5 + noise((170, 150)), turn(-70, 2.2)
    stamp = kr.Stamp(array, x_kernel=kernel)
    image = stamp.draw((70, 130), matrix, pixel=True, accuracy=accuracy)
    assert image[0, 0] == image[0, -1] == image[-1, 0] == image[-1, -1] == 0
    for y, x in itertools.product((20, 62, 63), (28, 62, 63)):
        middle = oracle.middle(array.shape) + matrix @ (x - 64.5, y - 34.5)
        expected = integrated_in_triangles(array, kernel, middle, matrix)
        assert abs(image[y, x] - expected) <= accuracy * image.max()
    whole = stamp.draw(110, matrix, pixel=True, accuracy=accuracy)
    assert whole.sum() == pytest.approx(array.sum(), rel=accuracy)


def test_turned_pixels_keep_the_flux_of_a_large_image():
    array = galaxy((300, 200))
    image = kr.Stamp(array).rotate(degrees=17).shear(0.1).draw(400, 1.3, pixel=True, accuracy=1e-10)
    assert image.sum() == pytest.approx(array.sum(), rel=1e-12)


@pytest.mark.parametrize("k_kernel", ["auto", "sinc"])
@pytest.mark.parametrize("kernel", ["quintic", "lanczos3"])
def test_the_pixel_at_an_angle_on_either_path(kernel, k_kernel):
    array, matrix = galaxy((10, 10)), np.array([[1.1, 0.4], [-0.3, 0.9]])
    expected = integrated(array, kernel, (8, 8), matrix, 8)
    image = kr.Stamp(array, x_kernel=kernel, k_kernel=k_kernel).draw((8, 8), matrix, pixel=True)
    assert np.abs(image - expected).max() <= 1e-5 * expected.max()


@pytest.mark.parametrize("kernel", ["quintic", "lanczos5"])
@pytest.mark.parametrize("angle", [0, 40])
@pytest.mark.parametrize("k_kernel", ["auto", "sinc"])
def test_the_fourier_path_sums_the_aliases(kernel, angle, k_kernel):
    array = noise((6, 7))
    direct, fourier = (
        kr.Stamp(array, x_kernel=kernel, k_kernel=k).rotate(degrees=angle).shift(0.2, 0.4)
        for k in ("auto", k_kernel)
    )
    expected = direct.draw(12)
    assert fourier.plan(12, fft_size=32, accuracy=1e-3).method == "fourier"
    assert (
        np.abs(fourier.draw(12, fft_size=32, accuracy=1e-3) - expected).max()
        <= 1e-3 * np.abs(expected).max()
    )


def test_a_short_period_folds_the_image():
    array = noise((12, 12))
    folded = np.roll(np.pad(array, 6), -8, (0, 1)).reshape(3, 8, 3, 8).sum(axis=(0, 2))
    assert kr.Stamp(array).draw(8, fft_size=8, accuracy=1e-9) == pytest.approx(folded, abs=1e-8)


def test_points_broadcast():
    stamp = kr.Stamp(galaxy((9, 9)))
    assert stamp.sample([0, 1, 2], [[0], [1]]) == pytest.approx(galaxy((9, 9))[4:6, 4:7])
    assert stamp.fourier(np.zeros((2, 1)), np.zeros(3)) == pytest.approx(
        np.full((2, 3), stamp.flux), rel=1e-4
    )
    assert isinstance(stamp.fourier(0, 0), complex)
    assert isinstance(stamp.sample(0, 0), float)
    assert stamp.fourier([], []).shape == (0,)
    assert stamp.fourier(1e300, -1e18) == 0
