"""Arrays of profiles: making, combining, indexing and storing them."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

import kresample as kr
from scenes import galaxy, star

STAMP, PSF = kr.Stamp(galaxy((12, 13))), kr.Gaussian(sigma=1.3)
VALUES = np.array([0.2, 0.45, 0.3])


def skew(x):
    return np.multiply.outer(x, [[1, 0.4], [-0.3, 0.5]]) + np.eye(2)


def centers(x):
    return np.multiply.outer(x, [9, 14])


# Each takes one number or an array.
RECIPES = {
    "Gaussian": lambda x: kr.Gaussian(sigma=1 + x),
    "Gaussian by FWHM": lambda x: kr.Gaussian(fwhm=3 + x),
    "Moffat": lambda x: kr.Moffat(beta=3 + x, fwhm=3 - x),
    "Moffat of one size": lambda x: kr.Moffat(beta=3 + x, fwhm=3),
    "Kolmogorov": lambda x: kr.Kolmogorov(fwhm=3 + x),
    "Airy": lambda x: kr.Airy(lam_over_diam=2 + x, obscuration=x),
    "Sersic": lambda x: kr.Sersic(n=5 * x, half_light_radius=1 + x, flux=x),
    "cut Sersic": lambda x: kr.Sersic(n=2, scale_radius=x, trunc=4 + x),
    "Point": lambda x: kr.Point(flux=x),
    "Pixel": lambda x: kr.Pixel(1 + x),
    "skewed Pixel": lambda x: kr.Pixel(skew(x)),
    "Stamp": lambda x: kr.Stamp(star(), 1 + x, center=centers(x), pad=2 + x, noise=x),
    "cutoff": lambda x: kr.Stamp(star(), cutoff=1 + x),
    "skewed Stamp": lambda x: kr.Stamp(star(), skew(x)),
    "with_flux": lambda x: STAMP.with_flux(x),
    "shear": lambda x: STAMP.shear(x, -x / 2),
    "shear by e": lambda x: STAMP.shear(e1=0.1, e2=x),
    "shear by q": lambda x: STAMP.shear(q=x, radians=3 * x),
    "lens": lambda x: STAMP.lens(x, 0, 1 + x),
    "rotate": lambda x: STAMP.rotate(degrees=200 * x).rotate(radians=x),
    "shift": lambda x: STAMP.shift(1, x),
    "dilate": lambda x: STAMP.dilate(1 + x),
    "distort": lambda x: STAMP.distort(skew(x)),
    "magnify": lambda x: STAMP.magnify(x),
    "convolve": lambda x: STAMP.shear(x).convolve(kr.Gaussian(sigma=x)),
    "deconvolve": lambda x: STAMP.deconvolve(kr.Gaussian(sigma=x), floor=x / 1e4, band_limit=2 * x),
    "arithmetic": lambda x: x * STAMP - PSF / x + (PSF * x).shift(x, 0),
    "built-in sum": lambda x: sum(PSF.shift(k * x, 0) for k in range(3)),
}


@pytest.mark.parametrize("name", RECIPES)
def test_each_profile_is_what_its_numbers_give_alone(name):
    array = RECIPES[name](VALUES)
    singles = [RECIPES[name](x) for x in VALUES]
    expected = [single.convolve(PSF).draw(14, 1, pixel=False) for single in singles]
    assert len(array) == 3
    assert np.array_equal(array.flux, [single.flux for single in singles])
    assert np.array_equal(array.convolve(PSF).draw(14, 1, pixel=False), expected)
    assert np.array_equal(
        pickle.loads(pickle.dumps(array))[::-1].convolve(PSF).draw(14, 1, pixel=False),
        expected[::-1],
    )
    assert [type(item) for item in array] == [type(single) for single in singles]


@pytest.mark.parametrize(
    "key",
    [
        *(3, -1, np.int8(-2), np.array(4), (2,), (..., 5)),
        *(slice(None), slice(5, 1, -2), slice(9, 20), ..., (slice(1, 3),)),
        *([], [0, 0, -6], np.array([5, 1], np.uint8), range(2), np.arange(6) % 2 == 0),
    ],
    ids=repr,
)
def test_indexing_is_numpys(key):
    fluxes = np.arange(1.0, 7)
    array = (
        kr.stack([PSF * flux for flux in fluxes])
        + PSF * fluxes
        + np.diag(fluxes) @ (PSF * ([1] * 6))
    )
    assert np.shape(array[key].flux) == fluxes[key].shape
    assert np.array_equal(array[key].flux, 3 * fluxes[key])


@pytest.mark.parametrize("key", [3, -4, [0, 3], [True, False], 1.0, "a", (0, 0), None, [[0]], True])
def test_a_bad_index(key):
    with pytest.raises(IndexError):
        (PSF * VALUES)[key]


def test_a_single_profile_is_no_array():
    for use in len, iter, kr.Profile.sum, lambda p: p[0], lambda p: [1] @ p:
        with pytest.raises(TypeError, match="this is a single one"):
            use(PSF)
    assert PSF
    assert PSF * 0
    assert not np.iterable(PSF)
    assert np.array([PSF, STAMP]).shape == (2,)
    assert np.asarray(PSF * VALUES)[1].flux == VALUES[1]


def test_an_empty_array():
    nothing = kr.Gaussian(sigma=[]).shear([], 0)
    assert not nothing
    assert list(nothing) == list(kr.stack([])) == []
    assert nothing.flux.shape == (0,)
    assert nothing.draw((3, 4), 1).shape == (0, 3, 4)
    assert not nothing.sum().draw(4, 1).any()
    assert "0 profiles" in repr(nothing)


def test_an_array_keeps_its_own_numbers():
    fluxes = np.ones(3)
    arrays = PSF * fluxes, fluxes[:, None] @ kr.stack([PSF])
    fluxes[:] = 2
    for array in arrays:
        array.flux[:] = 3
        assert array.flux.tolist() == [1, 1, 1]


def test_numbers_of_any_layout_and_type():
    table = np.array([(1, 2.0), (3, 4.0)], [("a", ">i2"), ("b", ">f4")])
    assert (PSF * table["a"] * table["b"][::-1]).flux.tolist() == [4, 6]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: kr.Gaussian(sigma=[1, 2, -1, 0]), "profile 2: sigma must be positive"),
        (lambda: (PSF * VALUES).shear([0, 1, 0]), r"profile 1: the shear must have \|g\| < 1"),
        (lambda: PSF.rotate(degrees=[0, np.nan]), "profile 1: degrees must be finite"),
        (lambda: PSF.distort([np.eye(2), np.ones((2, 2))]), "profile 1: matrix must be invertible"),
        (lambda: (PSF * [1, 0]).with_flux(1), "profile 1: with_flux cannot"),
        (lambda: STAMP.deconvolve(PSF * [1, 1, 0]), "profile 2: psf has zero flux"),
        (lambda: kr.Stamp(star(), pad=[2, 0]), "profile 1: pad must be"),
        (lambda: kr.Pixel([1, -1]), "profile 1: scale must be positive"),
        (lambda: PSF.shift([1, 2], [1, 2, 3]), "one length, not 2 and 3"),
        (lambda: (PSF * [1]).convolve(PSF * VALUES), "one length, not 1 and 3"),
        (lambda: kr.Stamp(star(), [1, 2], noise=VALUES), "one length, not 2 and 3"),
        (lambda: PSF.dilate(np.ones((2, 2))), "factor must be one number, or one for each"),
        (lambda: PSF.distort(np.ones((2, 2, 3))), "matrix must hold 2x2 matrices"),
        (lambda: np.ones((3, 2)) @ (PSF * VALUES), r"weights must have shape \(3,\) or \(M, 3\)"),
        (lambda: [[1, 1, 1], [1, 1, np.inf]] @ (PSF * VALUES), r"weights\[1, 2\] is inf"),
        (lambda: kr.stack([PSF, star()]), r"profiles\[1\] must be a Profile"),
        (lambda: kr.stack([PSF * VALUES]), r"profiles\[0\] must be one profile"),
        (lambda: PSF.convolve([PSF, PSF]), "with stack"),
        (lambda: (PSF * VALUES).plan(8, 1), "not an array of 3; index it"),
        (lambda: (PSF * VALUES).noise(1), "not an array of 3; index it"),
        (lambda: kr.metacal(star(), STAMP * VALUES, 1), "psf must be one profile"),
        (lambda: kr.metacal(star(), star(), 1, target=PSF * VALUES), "target must be one profile"),
    ],
)
def test_a_mistake_is_found_at_once(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


def test_the_transforms_of_an_array():
    u, v = np.linspace(-0.4, 0.4, 5), np.array([[0.1], [0.2]])
    shifts = VALUES[:, None, None]
    exact = np.exp(-2 * np.pi**2 * 1.3**2 * (u**2 + v**2) - 2j * np.pi * shifts * u)
    assert np.abs(PSF.shift(VALUES, 0).fourier(u, v) - exact).max() < 1e-5
    assert PSF.shift(VALUES, 0).fourier(0, 0).shape == (3,)


def test_the_samples_of_an_array():
    ramp = kr.Stamp([[0, 1, 2, 3, 4]], x_kernel="linear").shift(VALUES, 0)
    assert np.allclose(ramp.sample([0, 1], 0), [2, 3] - VALUES[:, None])
    with pytest.raises(ValueError, match="profile 1: sample needs"):
        kr.stack([STAMP, STAMP.convolve(PSF)]).sample(0, 0)


def test_stamps_read_back_as_arrays():
    stamps = kr.Stamp(star(), VALUES, center=centers(VALUES))
    assert np.array_equal(stamps.scale, VALUES)
    assert np.array_equal(stamps.center, centers(VALUES))
    assert np.array_equal(stamps.array, [star()] * 3)
    assert np.array_equal(kr.Stamp(star(), skew([0, 1])).scale, skew([0, 1]))


@pytest.mark.parametrize("cutoff", [None, 0.6])
@pytest.mark.parametrize("scales", [(1, 1, 1), (1, 1, 1.1)], ids=["one grid", "two grids"])
def test_weighted_sums_of_stamps(scales, cutoff):
    planes = [galaxy((12, 13), seed) * 10.0**-seed for seed in range(3)]
    stamps = [
        kr.Stamp(*both, center=(5, 7), cutoff=cutoff) for both in zip(planes, scales, strict=True)
    ]
    array = (kr.stack(stamps) * VALUES).shear(0.1).shift(0.3, 0).convolve(kr.Stamp([[1, 2]]))
    weights = np.array([[1, 1, 1], [2, -30, 500]])
    exact = np.tensordot(weights, array.convolve(PSF).draw(14, 1, accuracy=1e-8, pixel=False), 1)
    sums = (weights @ array).convolve(PSF)
    for profile, image in (sums, exact), (array.sum().convolve(PSF), exact[0]):
        assert np.abs(profile.draw(14, 1, pixel=False) - image).max() < 1e-5 * exact[0].max()
    assert np.array_equal(
        (weights[1] @ array).convolve(PSF).draw(14, 1, pixel=False),
        sums[1].draw(14, 1, pixel=False),
    )
    assert sums.flux == pytest.approx(3 * weights @ (VALUES * np.sum(planes, axis=(1, 2))))
    assert repr(array.sum()).count("12x13") == (1 if scales[2] == 1 else 3)


@pytest.mark.parametrize(
    "other",
    [
        kr.Stamp(star(), center=(5, 6)),
        kr.Stamp(star(), x_kernel="linear"),
        kr.Stamp(star(11)),
        kr.Stamp(star(), cutoff=0.2),
        kr.Stamp(star()).shift(0, 1),
        kr.Stamp(star()).rotate(degrees=90),
    ],
)
def test_stamps_that_differ_stay_apart(other):
    u, v = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 9))
    exact = kr.Stamp(star()).fourier(u, v) + other.fourier(u, v)
    assert np.abs(kr.stack([kr.Stamp(star()), other]).sum().fourier(u, v) - exact).max() < 2e-5


def test_a_sum_keeps_the_noise_of_its_stamps():
    assert kr.Stamp(star(), noise=[1, 2]).sum().noise(1).variance == pytest.approx(
        3 * kr.Stamp(star(), noise=1).noise(1).variance
    )


def test_an_array_of_psfs_cancels_itself():
    planes = kr.stack([kr.Stamp(star()), kr.Stamp(star(sigma=1.2))])
    for psfs in kr.Moffat(beta=3, fwhm=[2, 3]).shear(0.1), [[1, 2], [3, 1]] @ planes:
        restored = STAMP.deconvolve(psfs).convolve(psfs)
        for array in restored, restored[::-1], pickle.loads(pickle.dumps(restored)):
            assert np.allclose(array.draw(), STAMP.array, rtol=1e-14, atol=0)


def test_a_long_history():
    array = PSF * VALUES
    for _ in range(3000):
        array = array.shift(1, 0)
    for _ in range(60):
        array = array + array
    assert np.array_equal(pickle.loads(pickle.dumps(array))[1:].flux, 2.0**60 * VALUES[1:])


def test_a_pickle_holds_the_numbers_and_each_stamp_once():
    count, samples = 10_000, STAMP.array.nbytes
    array = kr.stack([STAMP, PSF])[np.arange(count) % 2].shear(np.zeros(count)).convolve(STAMP)
    assert len(pickle.dumps(array)) < 16 * count + samples + 2000
    assert len(pickle.dumps(array[:10])) < samples + 2000
    assert copy.deepcopy(array) is array


def test_the_repr_is_short():
    text = repr(kr.stack([STAMP.convolve(STAMP.shear(0.1)).convolve(STAMP + PSF)] * 1000))
    assert "1000 profiles" in text
    assert len(text) < 200


MILLION = """
import resource, numpy as np, kresample as kr
x = np.linspace(0.1, 0.3, 10**6)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
array = kr.Gaussian(sigma=x).shear(x, x).shift(x, x).convolve(kr.Gaussian(sigma=1)) * x
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 / len(array))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts memory in Linux's unit")
def test_a_million_profiles_take_little_memory():
    assert float(subprocess.check_output([sys.executable, "-c", MILLION], timeout=120)) < 100
