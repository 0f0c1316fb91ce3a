"""The accuracy promise, against the brute-force oracle."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import families
import kresample as kr
import oracle
import scenes
import sweep
from scenes import error_over_accuracy

ACCURACIES = [10.0**-n for n in range(2, 11)]
SKEWED, FLIPPED = [[1.4, 0.4], [-0.1, 1.7]], [[0.2, 1.5], [1.5, 0.0]]


def noisy_under_gaussian(lib):
    galaxy = lib.Stamp(scenes.galaxy((21, 18))).deconvolve(lib.Stamp(scenes.star()))
    return galaxy.rotate(degrees=25).shear(0.1, -0.05).convolve(lib.Gaussian(sigma=2.6))


def edges_under_moffat(lib):
    return lib.Stamp(scenes.flat((9, 14))).shear(0.6, 0.3).convolve(lib.Moffat(beta=3.5, fwhm=4))


def noise_under_stamp(lib):
    galaxy = lib.Stamp(scenes.noise((12, 15))).rotate(degrees=70).convolve(lib.Gaussian(sigma=0.6))
    return galaxy.shift(2.3, -1).convolve(lib.Stamp(scenes.star(), 1.5))


def matched_to_stamp(lib):
    galaxy = lib.Stamp(scenes.cut_by_edge((16, 16)), 0.4).deconvolve(lib.Stamp(scenes.star(), 0.4))
    return galaxy.shear(g2=0.2).convolve(lib.Stamp(scenes.star(15, 1.4), 1.5))


def stretched_along_axes(lib):
    galaxy = lib.Stamp(scenes.galaxy((17, 24)), x_kernel="lanczos4").distort([[-1.3, 0], [0, 0.8]])
    return galaxy.convolve(lib.Gaussian(sigma=1.1).shear(g1=0.2))


def skirted_and_deconvolved(lib):
    galaxy = lib.Stamp(scenes.galaxy((30, 24)), 0.5).deconvolve(lib.Stamp(scenes.star(), 0.5))
    return galaxy.rotate(degrees=10).convolve(lib.Moffat(beta=3, fwhm=5))


SWEEP = [
    (noisy_under_gaussian, SKEWED, {"pixel": True}),
    (edges_under_moffat, FLIPPED, {"pixel": True, "center": (-3.5, 11.2)}),
    (noise_under_stamp, 1.5, {}),
    (matched_to_stamp, FLIPPED, {"center": (2, 3)}),
    (stretched_along_axes, 1.0, {"center": (8.3, 30)}),
    (skirted_and_deconvolved, 1.5, {"pixel": True}),
]


@pytest.mark.parametrize(
    ("scene", "scale", "options"), SWEEP, ids=[row[0].__name__ for row in SWEEP]
)
def test_every_accuracy_is_kept(scene, scale, options, vector_path):
    exact, peak = scenes.cached_oracle(scene, (20, 23), scale, accuracy=1e-10, **options)
    for accuracy in ACCURACIES:
        image = scene(kr).draw((20, 23), scale, accuracy=accuracy, **options)
        assert np.abs(image - exact).max() <= accuracy * peak, accuracy


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize(
    "psf",
    [
        lambda lib: lib.Kolmogorov(fwhm=3),
        lambda lib: lib.Moffat(beta=1.8, fwhm=2.5).shear(0.2, 0.1),
        lambda lib: lib.Moffat(beta=30, fwhm=2),
        lambda lib: lib.Airy(lam_over_diam=2, obscuration=0.3),
        lambda lib: lib.Kolmogorov(fwhm=2.5).convolve(lib.Airy(lam_over_diam=0.4)),
    ],
)
def test_analytic_psfs(psf, accuracy):
    def scene(lib):
        return lib.Stamp(scenes.galaxy((10, 13)), 0.7).convolve(psf(lib))

    assert error_over_accuracy(scene, (16, 19), 1.0, accuracy, pixel=True) <= 1


@pytest.mark.parametrize("accuracy", [1e-4, 1e-5, 1e-6, 1e-9])
@pytest.mark.parametrize("pad", [None, 1.25, 1.5, 2, 4])
@pytest.mark.parametrize("angle", [0, 33])
def test_a_corner_pixel_which_the_compensation_boosts_most(accuracy, pad, angle):
    array = np.zeros((32, 32))
    array[0, 0] = 1

    def scene(lib, **options):
        return lib.Stamp(array, **options).rotate(degrees=angle).convolve(lib.Gaussian(sigma=1.5))

    exact, peak = scenes.cached_oracle(scene, (48, 48), 1.0, accuracy=1e-10, key=angle)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        image = scene(kr, pad=pad).draw(48, 1.0, accuracy=accuracy)
    if caught:
        assert (pad, accuracy) == (1.25, 1e-9)
        assert "leave pad out" in str(caught[0].message)
    else:
        assert np.abs(image - exact).max() <= accuracy * peak


@pytest.mark.parametrize("seed", range(len(families.ALL)))
def test_a_slice_of_the_random_sweep(seed):
    drawings = list(sweep.drawings(seed, views=2, budget=5e4, max_points=3e5))
    if all(drawing.error is None for drawing in drawings):
        pytest.skip("the oracle or the drawing would take too long")
    assert [str(drawing) for drawing in drawings if drawing.misses] == []


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    image=st.sampled_from(scenes.IMAGES),
    shape=st.tuples(st.integers(1, 24), st.integers(2, 24)),
    psf_scale=st.sampled_from([1.0, 0.5, 0.7]),
    angle=st.floats(0, 360),
    g=st.floats(-0.3, 0.3),
    distance=st.floats(0, 40),
    unit=st.sampled_from([1e-8, 0.2, 1e6]),
    flux=st.sampled_from([1e-30, -1, 1e30]),
)
def test_a_wider_target_never_warns(image, shape, psf_scale, angle, g, distance, unit, flux):
    def scene(lib):
        psf = lib.Stamp(scenes.star(21, 0.9 / psf_scale), unit * psf_scale)
        galaxy = lib.Stamp(flux * image(shape), unit).deconvolve(psf).shift(distance * unit, 0)
        return galaxy.shear(g).rotate(degrees=angle).convolve(lib.Gaussian(sigma=3 * unit))

    assert error_over_accuracy(scene, (14, 17), 2 * unit, 1e-5, pixel=True) <= 1


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5])
@pytest.mark.parametrize("brightness", [2.5e-5, 0.02, 0.1, -0.3])
@pytest.mark.parametrize("offset", [(31, 0), (-3, -24), (17, 36)])
def test_the_echoes_of_a_psfs_neighbour_stay_off_the_image(offset, brightness, accuracy):
    def scene(lib, psf=None):
        removed = lib.Stamp(scenes.gaussian(9, 0.7) if psf is None else psf)
        source = lib.Stamp(scenes.gaussian(9, 1.3)).deconvolve(removed)
        return source.convolve(lib.Gaussian(sigma=2))

    # 1 / (1 + b z) is the sum of (-b z)^n, so the image is a row of shifted copies.
    one, peak = scenes.cached_oracle(scene, (65, 65), 1.0, accuracy=1e-7)
    shifts = [np.multiply(n, offset[::-1]) for n in range(4)]
    exact = sum((-brightness) ** n * ndimage.shift(one, by, order=0) for n, by in enumerate(shifts))
    psf = scenes.gaussian(81, 0.7) + brightness * scenes.gaussian(81, 0.7, offset)
    image = scene(kr, psf).draw(65, 1, accuracy=accuracy, pixel=False)
    assert np.abs(image - exact).max() <= accuracy * peak


@pytest.mark.parametrize(
    ("flux", "offset", "accuracy"), [(0.04, (0, 30), 1e-2), (-0.09, (5, 32), 1e-3)]
)
def test_the_echoes_of_a_broad_faint_neighbour(flux, offset, accuracy):
    def scene(lib):
        psf = scenes.gaussian(101, 0.7) + flux * scenes.gaussian(101, 3, offset)
        source = lib.Stamp(scenes.gaussian(9, 1.3)).deconvolve(lib.Stamp(psf))
        return source.convolve(lib.Gaussian(sigma=2.5))

    assert error_over_accuracy(scene, (17, 17), 1.0, accuracy) <= 1


@pytest.mark.parametrize(
    ("profile", "options", "cause"),
    [
        (
            kr.Stamp(scenes.galaxy((24, 24)))
            .deconvolve(kr.Stamp(scenes.star() + 1e-2 * scenes.noise((13, 13))))
            .rotate(degrees=9)
            .convolve(kr.Gaussian(sigma=0.2)),
            {},
            "sharper",
        ),
        (
            kr.Stamp(scenes.noise((8, 8)), x_kernel="nearest", k_kernel="auto").rotate(degrees=20),
            {"fft_size": 32},
            "decays too slowly",
        ),
        (
            kr.Stamp(scenes.noise((8, 8)), x_kernel="sinc").convolve(kr.Gaussian(sigma=0.2)),
            {"accuracy": 1e-7},
            "sinc x_kernel",
        ),
    ],
)
def test_a_promise_that_cannot_be_kept_names_its_cause(profile, options, cause):
    with pytest.warns(kr.AccuracyWarning, match=cause) as caught:
        assert np.isfinite(profile.draw(**options)).all()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("accuracy", ACCURACIES)
@pytest.mark.parametrize("shape", [(1, 9), (8, 1), (16, 16), (13, 20)])
def test_fourier_of_a_stamp(shape, accuracy, vector_path):
    array, (u, v) = scenes.separate_sources(shape), 1.5 * scenes.noise((2, 501))

    def scene(lib):
        return lib.Stamp(array, [[0.5, 0.1], [0, -0.4]], center=(1.5, -2)).shift(0.3, 2)

    error = scene(kr).fourier(u, v, accuracy=accuracy) - scene(oracle).fourier(u, v)
    assert np.abs(error).max() <= accuracy * np.abs(array).sum()


def test_fourier_of_a_deconvolution():
    u, v = 0.2 * scenes.noise((2, 300))
    exact = noisy_under_gaussian(oracle).fourier(u, v)
    assert (
        np.abs(noisy_under_gaussian(kr).fourier(u, v) - exact).max() <= 1e-5 * np.abs(exact).max()
    )


def test_the_plan_bounds_the_error_that_is_made():
    exact, peak = scenes.cached_oracle(edges_under_moffat, (20, 23), 1.0, accuracy=1e-7)
    plan = edges_under_moffat(kr).plan((20, 23), 1.0, accuracy=1e-4)
    error = np.abs(edges_under_moffat(kr).draw((20, 23), 1.0, accuracy=1e-4) - exact).max() / peak
    assert error <= plan.interpolation_error + plan.band_error + plan.folding_error <= 1e-4
    assert 0.5 * peak < plan.peak < 1.3 * peak  # An estimate: a plan draws nothing.
    assert (plan.method, plan.stamps[0].k_kernel, plan.warnings) == ("fourier", "auto", ())


def test_a_tighter_accuracy_plans_more_work():
    loose, tight = (noisy_under_gaussian(kr).plan(accuracy=a) for a in (1e-2, 1e-10))
    assert tight.points > loose.points
    assert tight.band > loose.band
    assert tight.stamps[0].width > loose.stamps[0].width


@pytest.mark.parametrize("side", [48, 300])
def test_the_peak_of_noise_is_not_overrated(side):
    """If it were, the image would be drawn twice."""
    for seed in range(4):
        source = kr.Stamp(scenes.noise((side, side), seed)).shear(0.03, 0.02)
        profile = source.convolve(kr.Gaussian(sigma=2))
        assert 0.4 < profile.plan().peak / np.abs(profile.draw()).max() < 1.05
