"""Ghosts of the paper's kernels: where `plan` puts them, the warning, and the choice of period."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kernel_oracle as oracle
import kresample as kr

BLUR = kr.Gaussian(sigma=1.5)
BLOCK = np.ones((16, 16))  # Bright to its edges, so its ghosts are as bright as any.
FOLDED = "folds displaced ghosts"


def seen(image=BLOCK, matrix=((1, 0), (0, 1)), **options):
    return kr.Stamp(image, **options).distort(matrix).convolve(BLUR)


def shear(g1, g2=0.0):
    return np.array([[1 + g1, g2], [g2, 1 - g1]]) / np.sqrt(1 - g1**2 - g2**2)


def dimmed(image, name):
    """The stamp with the multiplicative error of a 4x padding, and no ghosts."""
    y, x = (oracle.fourier(name, (np.arange(n) - n // 2) / (4 * n)) for n in image.shape)
    return kr.Stamp(image * np.outer(y, x))


@pytest.mark.parametrize("name", ["linear", "cubic", "quintic", "lanczos3"])
def test_offsets_and_amplitudes_follow_the_theory(name):
    image = np.random.default_rng(1).normal(size=(12, 20))
    matrix, grid = shear(0.1, -0.2), np.array([[0.0, 0.4], [0.5, 0.1]])
    stamp = kr.Stamp(image, 0.3, k_kernel=name, pad=3)
    ghosts = stamp.distort(matrix).convolve(BLUR).plan(48, grid).ghosts
    assert len(ghosts) == 4
    for axis, order in [(0, -1), (0, 1), (1, -1), (1, 1)]:
        brightest = np.abs(image).max(axis=axis) / np.abs(image).max()
        size = 3 * len(brightest)
        offset = np.linalg.solve(grid, matrix[:, axis] * 0.3 * order * size)
        (ghost,) = (ghost for ghost in ghosts if np.allclose(ghost.offset, offset))
        nu = (np.arange(len(brightest)) - len(brightest) // 2) / size
        expected = np.abs(brightest * oracle.fourier(name, order + nu)).max()
        assert ghost.amplitude == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("fft_size", [(256, 256), (96, 100), (110, 170)])
def test_the_ghosts_of_a_pixel_are_drawn_where_the_plan_says(fft_size):
    image = np.zeros((16, 16))
    image[1, 14] = 1
    profile = seen(image, shear(0.05, 0.2), k_kernel="cubic").shift(3.2, -1.7)
    options = {"shape": fft_size, "fft_size": fft_size, "scale": 1.0, "accuracy": 1e-8}
    drawn = profile.draw(**options)
    y, x = np.indices(fft_size)

    def wrapped(distance, axis):
        period = fft_size[1 - axis]
        return (distance + period / 2) % period - period / 2

    for ghost in profile.plan(**options).ghosts:
        dx, dy = wrapped(x - ghost.position[0], 0), wrapped(y - ghost.position[1], 1)
        light = drawn * (np.hypot(dx, dy) < 7)
        assert ghost.on_window
        assert not ghost.on_source
        assert abs(light.sum()) == pytest.approx(ghost.amplitude, rel=0.01)
        assert_allclose([np.sum(light * dx), np.sum(light * dy)] / light.sum(), 0, atol=0.02)
        middle = (np.array(fft_size[::-1]) - 1) / 2
        source = middle + shear(0.05, 0.2) @ (6.5, -6.5) + (3.2, -1.7)
        assert ghost.folded == (not np.allclose(ghost.position, source + ghost.offset))


@pytest.mark.parametrize(
    ("fft_size", "on_window", "on_source"),
    [(256, False, False), (100, True, False), (72, True, True)],
)
def test_flags_say_where_the_error_is(fft_size, on_window, on_source, recwarn):
    options = {"shape": 64, "scale": 1.0, "fft_size": fft_size}
    profile = seen(k_kernel="cubic")
    ghosts = profile.plan(**options).ghosts
    assert {(ghost.on_window, ghost.on_source) for ghost in ghosts} == {(on_window, on_source)}
    light = np.abs(profile.draw(**options) - dimmed(BLOCK, "cubic").convolve(BLUR).draw(64, 1.0))
    assert (light.max() > 1e-3, light[24:40, 24:40].max() > 1e-3) == (on_window, on_source)
    assert [warning.category for warning in recwarn] == [kr.AccuracyWarning] * on_source


@pytest.mark.parametrize(
    "matrix", [shear(0.02), shear(0, 0.05), 1.03 * np.eye(2), [[1, -0.05], [0.05, 1]]]
)
@pytest.mark.parametrize("fft_size", [32, 64])
def test_displaced_ghosts_on_the_source_bring_a_warning(matrix, fft_size):
    profile = seen(matrix=matrix, k_kernel="quintic")
    with pytest.warns(kr.AccuracyWarning, match=f"{FOLDED}.*fft_size.*pad.*auto") as caught:
        profile.draw(32, 1.0, fft_size=fft_size)
    assert [warning.filename for warning in caught] == [__file__]
    plan = profile.plan(32, 1.0, fft_size=fft_size)
    assert plan.warnings == (str(caught[0].message),)
    assert all(ghost.folded and ghost.on_source for ghost in plan.ghosts)


@pytest.mark.parametrize(
    ("options", "fft_size"),
    [
        ({"k_kernel": "quintic"}, None),
        ({"k_kernel": "quintic"}, 96),
        ({"k_kernel": "quintic", "pad": 6}, 64),
        ({"k_kernel": "auto"}, 64),
        ({"k_kernel": "sinc"}, 64),
    ],
)
def test_each_remedy_in_the_warning_works(options, fft_size):
    plan = seen(matrix=shear(0.02), **options).plan(32, 1.0, fft_size=fft_size)
    assert plan.warnings == ()
    assert len(plan.ghosts) == (4 if options["k_kernel"] == "quintic" else 0)
    assert not any(ghost.on_source for ghost in plan.ghosts)


@pytest.mark.parametrize("matrix", [np.eye(2), [[0, -1], [1, 0]], [[-1, 0], [0, 1]]])
def test_ghosts_exactly_on_the_source_are_harmless(matrix):
    profile = seen(matrix=matrix, k_kernel="cubic")
    assert all(ghost.on_source for ghost in profile.plan(32, 1.0, fft_size=64).ghosts)
    truth = seen(matrix=matrix, k_kernel="sinc").draw(32, 1.0, accuracy=1e-8)
    assert_allclose(profile.draw(32, 1.0, fft_size=64), truth, rtol=0, atol=1e-5)


def test_a_pixel_at_the_origin_has_no_ghosts_to_warn_of():
    image = np.zeros((16, 16))
    image[8, 8] = 1
    plan = seen(image, shear(0.02), k_kernel="quintic").plan(32, 1.0, fft_size=64)
    assert max(ghost.amplitude for ghost in plan.ghosts) < 1e-14
    assert plan.warnings == ()


@pytest.mark.parametrize("seed", range(24))
def test_the_chosen_period_keeps_first_ghosts_off_the_window(seed):
    random = np.random.default_rng(seed)
    image = random.uniform(0.5, 1, random.choice([12, 16, 20], 2))
    g1, g2 = random.uniform(-0.15, 0.15, 2)
    degrees = random.choice([0, random.uniform(0, 360)])
    scale = random.choice([0.5, 1.0, 1.7])
    shape = (random.uniform(24, 40, 2) / scale).astype(int)

    def lensed(stamp):
        return stamp.rotate(degrees=degrees).shear(g1, g2).convolve(BLUR)

    profile = lensed(kr.Stamp(image, k_kernel="quintic"))
    ghosts = profile.plan(shape, scale).ghosts
    assert not any(ghost.on_window for ghost in ghosts)
    expected = lensed(dimmed(image, "quintic")).draw(shape, scale, accuracy=1e-7)
    # Only ghosts of higher order may be left, and the largest of those is 20 times fainter.
    limit = 0.1 * max(ghost.amplitude for ghost in ghosts) * expected.max()
    assert np.abs(profile.draw(shape, scale) - expected).max() < limit


@pytest.mark.parametrize("psf", [BLUR, kr.Moffat(beta=2.5, fwhm=3)])
def test_on_window_is_truthful_for_a_window_wider_than_the_padded_stamp(psf):
    """No period moves an unfolded ghost, but pixels that the source cannot reach may stay zero."""
    profile = kr.Stamp(BLOCK, k_kernel="cubic").shear(0.03).convolve(psf)
    expected = dimmed(BLOCK, "cubic").shear(0.03).convolve(psf).draw(200, 1.0)
    light = np.abs(profile.draw(200, 1.0) - expected)
    y, x = np.indices(light.shape)
    for ghost in profile.plan(200, 1.0).ghosts:
        near = np.hypot(x - ghost.position[0], y - ghost.position[1]) < 10
        assert (light[near].max(initial=0) > 0.2 * ghost.amplitude) == ghost.on_window
        assert not (ghost.folded and ghost.on_window)


def test_each_ghost_names_its_stamp():
    galaxy = kr.Stamp(BLOCK, k_kernel="auto")
    psf = kr.Stamp(kr.Gaussian(sigma=1.5).draw(9, 1.0), k_kernel="cubic")
    plan = galaxy.convolve(psf).plan(32, 1.0)
    assert [plan.stamps[ghost.stamp].k_kernel for ghost in plan.ghosts] == ["cubic"] * 4
    assert {np.hypot(*ghost.offset) for ghost in plan.ghosts} == {36}


def test_draw_many_warns_too():
    profiles = [seen(matrix=shear(g1), k_kernel="quintic") for g1 in (0.02, 0.03)]
    with pytest.warns(kr.AccuracyWarning, match=FOLDED):
        kr.draw_many(profiles, 32, 1.0, fft_size=64)
