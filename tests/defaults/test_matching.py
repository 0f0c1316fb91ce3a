"""`match_psf` and `matching_kernel`, beside discrete convolutions by SciPy."""

import numpy as np
import pytest
from scipy import signal

import kresample as kr
import scenes

# The tolerances are set by the light that the edges of the arrays cut off.
PAIRS = {
    "undersampled optics": (scenes.airy(41, 1.2), scenes.airy(41, 2.5), 2e-5),
    "optics whose band ends": (scenes.airy(41, 2.4), scenes.airy(41, 3.5), 4e-4),
    "gaussians": (scenes.gaussian(31, 2), scenes.gaussian(31, 2.5), 1e-5),
    "nearly equal gaussians": (scenes.gaussian(41, 2), scenes.gaussian(41, 2.1), 1e-4),
    "seeing": (scenes.ground_star(33, 3, 3), scenes.ground_star(33, 4.2, 3.5), 4e-4),
    "even sides": (scenes.ground_star(32, 3, 3), scenes.gaussian(32, 2.2), 1e-4),
    "other sides": (scenes.star(15), scenes.gaussian((25, 31), 2, (0.6, -0.3)), 1e-5),
    "a noisy star": (scenes.ground_star(25, 3, 3, rms=2e-5), scenes.gaussian(25, 2.2), 1e-3),
}


def error(image, exact):
    return np.abs(image - exact).max() / np.abs(exact).max()


def in_middle(array, shape):
    return np.pad(
        array, [[(side - own) // 2] for side, own in zip(shape, array.shape, strict=True)]
    )


@pytest.mark.parametrize("name", PAIRS)
def test_the_kernel_turns_one_psf_into_the_other(name):
    old, new, tolerance = PAIRS[name]
    kernel = kr.matching_kernel(3 * old, 7 * new)
    assert kernel.shape == tuple(side | 1 for side in new.shape)
    assert kernel.sum() == pytest.approx(1, abs=1e-12)
    matched = signal.fftconvolve(in_middle(old / old.sum(), new.shape), kernel, "same")
    assert error(matched, new / new.sum()) < tolerance
    assert np.linalg.norm(kernel) < 1  # It smooths noise.


@pytest.mark.parametrize("name", PAIRS)
def test_an_image_gets_the_new_psf(name):
    old, new, tolerance = PAIRS[name]
    sky = np.pad(scenes.separate_sources((20, 27), 1) + scenes.gaussian((20, 27), 3), 40)
    before, after = (signal.fftconvolve(sky, psf / psf.sum(), "same") for psf in (old, new))
    matched = kr.match_psf(before, 3 * old, 7 * new)
    assert error(matched, after) < tolerance
    assert matched.sum() == pytest.approx(before.sum(), rel=2 * tolerance + 1e-4)


def test_psfs_of_odd_and_even_size_share_a_centre():
    matched = kr.match_psf(
        scenes.gaussian(41, 3), scenes.gaussian(20, 1.5), scenes.gaussian(31, 2.5)
    )
    assert error(matched, scenes.gaussian(41, np.sqrt(9 - 2.25 + 6.25))) < 1e-4


def test_matching_a_psf_to_itself_changes_nothing():
    image, psf = scenes.galaxy((30, 31)).astype(np.float32), scenes.star()
    assert error(kr.match_psf(image, psf, psf), image) < 1e-8


def test_a_sharper_psf_warns():
    with pytest.warns(kr.AccuracyWarning, match="wider"):
        kr.matching_kernel(scenes.ground_star(31, 5, 3), scenes.ground_star(31, 2.5, 3))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"old": np.zeros((5, 5))}, "old has zero flux"),
        ({"new": np.full((5, 5), np.nan)}, "new has 25 pixels that are NaN"),
        ({"image": np.full((5, 5), np.inf)}, "image has 25 pixels"),
        ({"new": np.ones(5)}, "new must be a 2-D array"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"image": np.ones((9, 9)), "old": scenes.star(), "new": scenes.gaussian(21, 2)}
    with pytest.raises(ValueError, match=message):
        kr.match_psf(**arguments | changes)
