"""Profiles on which an estimate of the error is easily fooled. None of them may warn."""

import functools

import numpy as np
import pytest
from scipy import integrate, signal, special

import kresample as kr
import oracle
import scenes

DTYPES = {np.float64: (1e-3, 1e-4, 1e-5, 1e-7), np.float32: (1e-3, 1e-5)}


def assert_kept(profile, exact, peak, scale, pixel=False, **options):
    options["pixel"] = pixel
    for dtype, accuracies in DTYPES.items():
        for accuracy in accuracies:
            image = profile.draw(exact.shape, scale, accuracy=accuracy, dtype=dtype, **options)
            assert np.abs(image - exact).max() <= accuracy * peak, (dtype, accuracy)


def assert_as_oracle(scene, shape, scale, **options):
    exact, peak = scene(oracle).draw(shape, scale, accuracy=1e-7, **options)
    assert_kept(scene(kr), exact, peak, scale, **options)


@pytest.mark.parametrize(("sigmas", "side"), [((2.54, 2.51), 6), ((1.9, 2.3), 7), ((2, 2, 2), 3)])
def test_gaussians_of_like_size_in_a_small_window(sigmas, side):
    """Each alone has died away within the period, but not their convolution."""
    seen = functools.reduce(kr.Profile.convolve, (kr.Gaussian(sigma=sigma) for sigma in sigmas))
    variance, squares = np.square(sigmas).sum(), (np.arange(side) - (side - 1) / 2) ** 2
    exact = np.exp(-np.add.outer(squares, squares) / (2 * variance)) / (2 * np.pi * variance)
    for accuracy in np.geomspace(1e-2, 1e-4, 40):
        assert (
            np.abs(seen.draw(side, 1, accuracy=accuracy, pixel=False) - exact).max()
            < accuracy * exact.max()
        )


@pytest.mark.parametrize("sigma", [2, 2.8, 3.2])
def test_a_slow_wing_on_nodes_that_are_hardly_crowded(sigma):
    """The rings set the period, which leaves so little of the wing that its far copies matter."""

    def transform(u):
        pupils = 2 / np.pi * (np.arccos(4.55 * u) - 4.55 * u * np.sqrt(1 - (4.55 * u) ** 2))
        return pupils * np.exp(-2 * (np.pi * sigma * u) ** 2)

    exact, _ = integrate.quad(lambda u: 2 * np.pi * u * transform(u), 0, 1 / 4.55)
    seen = kr.Airy(lam_over_diam=4.55).convolve(kr.Gaussian(sigma=sigma))
    for accuracy in np.geomspace(1e-2, 1e-4, 200):
        assert (
            abs(seen.draw(1, 1, accuracy=accuracy, pixel=False)[0, 0] / exact - 1) < 0.7 * accuracy
        )


@pytest.mark.parametrize("other", [2.1, 2.09, 2])
def test_two_airy_patterns_of_nearly_one_size(other):
    """Each passes next to nothing at the frequency of the other's rings, but does just below it."""

    def pupils(u):
        return 2 / np.pi * (np.arccos(u) - u * np.sqrt(1 - u * u))

    exact, _ = integrate.quad(
        lambda u: 2 * np.pi * u * pupils(2.1 * u) * pupils(other * u), 0, 1 / 2.1
    )
    seen = kr.Airy(lam_over_diam=2.1).convolve(kr.Airy(lam_over_diam=other))
    for accuracy in np.geomspace(1e-2, 1e-5, 60):
        assert abs(seen.draw(1, 1, accuracy=accuracy, pixel=False)[0, 0] / exact - 1) < accuracy


@pytest.mark.parametrize("degrees", [19, 25, 68])
def test_turned_stripes_at_the_frequency_of_airy_rings(degrees):
    """They ring along the stamp's own axis, where the copies of a skewed lattice lie."""
    offsets, size = 0.6 * (np.arange(100) - 49.5), 2.65
    stripes = np.cos(2 * np.pi * 0.97 / size * offsets) * np.ones((100, 1))
    turned = kr.Stamp(stripes, 0.6, x_kernel="sinc").rotate(degrees=degrees)
    seen = turned.convolve(kr.Airy(lam_over_diam=size))
    y, x = np.mgrid[-1:2, -8:9]
    places = (x + 1j * y)[..., None, None] * np.exp(-1j * np.radians(degrees))
    z = np.pi / size * np.abs(places - offsets - 1j * offsets[:, None])
    exact = (np.pi / 4 / size**2 * (2 * special.j1(z) / z) ** 2 * stripes).sum((2, 3))
    peak = np.abs(seen.draw(90, 1, accuracy=1e-3)).max()
    for accuracy in (3e-5, 1e-5, 7e-6, 5e-6, 3e-6):
        assert np.abs(seen.draw((3, 17), 1, accuracy=accuracy) - exact).max() < accuracy * peak


@pytest.mark.parametrize("degrees", [18.4, 26.6, 63.4, 123.7])
@pytest.mark.parametrize("sigma", [1.5, 3])
def test_a_thin_airy_pattern_rings_toward_farther_copies(degrees, sigma):
    """A smooth stamp passes only the rings along the long axis, which misses the nearest copies."""
    from_middle = np.arange(-12, 13)
    blob = np.exp(-np.add.outer(from_middle**2, from_middle**2) / (2 * sigma**2))
    airy = kr.Airy(lam_over_diam=8).shear(q=0.1, degrees=degrees)
    seen = kr.Stamp(blob, x_kernel="sinc").convolve(airy)
    # The Airy pattern is so well sampled that the convolution is a sum over the stamp's samples.
    turn = np.radians(degrees)
    y, x = np.mgrid[-20:21, -20:21]
    along, across = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    z = np.pi / 8 * np.hypot(along * 0.1**0.5, across / 0.1**0.5) + 1e-20
    exact = signal.convolve2d(np.pi / 256 * (2 * special.j1(z) / z) ** 2, blob, "valid")
    for accuracy in (1e-4, 3e-5, 1e-5, 3e-6):
        assert np.abs(seen.draw(17, 1, accuracy=accuracy) - exact).max() < accuracy * exact.max()


def moffat(beta, fwhm, squares):
    radius_squared = fwhm**2 / 4 / np.expm1(np.log(2) / beta)
    return (beta - 1) / (np.pi * radius_squared) * (1 + squares / radius_squared) ** -beta


def test_the_difference_of_two_sheared_images():
    profile = kr.Stamp(scenes.shear_difference((25, 25)), 0.03).convolve(kr.Gaussian(fwhm=0.7))
    assert profile.draw(48, 0.2, pixel=True).max() == pytest.approx(9.3157e-4, rel=2e-5)


@pytest.mark.parametrize("shape", [(4, 6), (16, 16), (25, 26), (40, 33)])
@pytest.mark.parametrize("image", scenes.HOLLOW_IMAGES)
def test_a_stamp_whose_rows_and_columns_sum_to_zero(image, shape):
    def scene(lib):
        return lib.Stamp(image(shape), 0.1).convolve(lib.Gaussian(fwhm=0.5))

    assert_as_oracle(scene, (20, 21), 0.2, pixel=True)


@pytest.mark.parametrize(("beta", "fwhm"), [(2, 10), (3.5, 25), (1.5, 4)])
@pytest.mark.parametrize("array", [[[1, -1], [-1, 1]], [[1, -1]], [[1, -2, 1], [-1, 2, -1]]])
def test_a_multipole_under_a_moffat_is_as_in_real_space(array, beta, fwhm):
    array = np.array(array, float)
    (y, dy), (x, dx) = (oracle.gauss_legendre(np.arange(-3.0, n + 3), 8) for n in array.shape)
    light = oracle.sample(array, "quintic", *np.meshgrid(x, y)) * np.outer(dy, dx)
    scale, middle = fwhm / 5, oracle.middle(array.shape)
    across, up = (
        (scale * np.arange(-7, 8)[:, None] - (nodes - origin)) ** 2
        for nodes, origin in zip((x, y), middle, strict=True)
    )
    spread = moffat(beta, fwhm, up[:, None, :, None] + across[:, None])
    exact = scale**2 * np.tensordot(spread, light)
    profile = kr.Stamp(array).convolve(kr.Moffat(beta=beta, fwhm=fwhm))
    assert_kept(profile, exact, np.abs(exact).max(), scale)


@pytest.mark.parametrize("pixel", [False, True])
@pytest.mark.parametrize(("side", "step"), [(8, 0.0674), (8, 0.3), (7, 0.0674), (14, 0.2)])
def test_a_checkerboard_far_finer_than_the_pixels(side, step, pixel):
    def scene(lib):
        board = lib.Stamp(scenes.checkerboard((side, side))).dilate(step)
        return board.convolve(lib.Gaussian(fwhm=3.41))

    assert_as_oracle(scene, (8, 8), 6.32, pixel=pixel)


@pytest.mark.parametrize("side", [24, 33])
@pytest.mark.parametrize("image", [scenes.chequered_blob, scenes.shear_difference])
def test_metacal_of_an_image_without_flux(image, side):
    array, psf = image((side, side)), scenes.ground_star(21, 3, 3)
    result = kr.metacal(array, psf, 1.0, target=kr.Gaussian(sigma=1.6))
    galaxy, star = (oracle.Stamp(a, x_kernel="lanczos15") for a in (array, psf))
    source = galaxy.deconvolve(star, fade=result.fade)
    for name, shear in {"noshear": (0, 0), "2m": (0, -0.01)}.items():
        model = source.shear(*shear).convolve(oracle.Gaussian(sigma=1.6 * 1.02))
        exact, peak = model.draw(array.shape, 1.0, pixel=False)
        assert np.abs(result.images[name] - exact).max() <= 1e-5 * peak


def test_a_steep_moffat_under_seeing():
    profile = kr.Moffat(beta=80, fwhm=0.5).convolve(kr.Kolmogorov(fwhm=0.7))
    assert profile.draw(48, 0.2, pixel=True).max() == pytest.approx(0.03659, abs=5e-6)


@pytest.mark.parametrize("beta", [40, 70, 172, 1e3, 1e9])
@pytest.mark.parametrize(
    "other",
    [
        lambda lib: lib.Kolmogorov(fwhm=0.7),
        lambda lib: lib.Airy(lam_over_diam=0.5, obscuration=0.3),
        lambda lib: lib.Moffat(beta=2.5, fwhm=0.7),
    ],
    ids=["kolmogorov", "airy", "moffat"],
)
def test_a_steep_moffat_under_any_wings(other, beta):
    def scene(lib):
        return other(lib).convolve(lib.Moffat(beta=beta, fwhm=0.5))

    assert_as_oracle(scene, (24, 24), 0.2, pixel=True)


@pytest.mark.parametrize("center", [(-28, 16), (15.5, 15.5), (50, -40), (-9, 3)])
@pytest.mark.parametrize(
    "difference",
    [
        lambda g: g.shear(g1=1e-4) - g.shear(g1=-1e-4),
        lambda g: g - g.rotate(degrees=0.5),
        lambda g: g.shift(1e-3, 0) - g,
        lambda g: g.dilate(1.001) + g.dilate(0.999) - 2 * g,
    ],
    ids=["shear", "rotation", "shift", "second difference"],
)
def test_a_sum_that_cancels(difference, center):
    def scene(lib):
        galaxy = lib.Stamp(scenes.gaussian(33, 3.3))
        return difference(galaxy).convolve(lib.Gaussian(fwhm=2.28))

    exact, peak = scene(oracle).draw((32, 32), 1.0, center=center)
    for dtype in DTYPES:
        image = scene(kr).draw(32, 1.0, center=center, dtype=dtype)
        assert np.abs(image - exact).max() <= 1e-5 * peak


@functools.cache
def kolmogorov(fwhm, square):
    """Hankel's integral, with k in units in which the transform is exp(-k^(5/3))."""
    unit = fwhm / oracle.kolmogorov_fwhm()
    value, _ = integrate.quad(
        lambda k: k * special.j0(k * square**0.5 / unit) * np.exp(-(k ** (5 / 3))),
        0,
        10,
        epsabs=1e-12,
        limit=200,
    )
    return value / (2 * np.pi * unit**2)


@pytest.mark.parametrize("degrees", [0, 45, 71])
@pytest.mark.parametrize("g", [0.7, 0.9, 0.95])
@pytest.mark.parametrize("beta", [1.1, 2.5, None], ids=["slow wings", "moffat", "kolmogorov"])
def test_a_strongly_sheared_psf(beta, g, degrees):
    y, x = np.indices((5, 5)) - 2
    own = (x + 1j * y) * np.exp(-1j * np.radians(degrees))
    squares = own.real**2 * (1 - g) / (1 + g) + own.imag**2 * (1 + g) / (1 - g)
    if beta:
        psf, exact = kr.Moffat(beta=beta, fwhm=8.51), moffat(beta, 8.51, squares)
    else:
        psf, exact = kr.Kolmogorov(fwhm=8.51), np.vectorize(kolmogorov)(8.51, squares)
    assert_kept(psf.shear(g1=g).rotate(degrees=degrees), exact, exact.max(), 1.0)


def test_a_psf_carries_light_beyond_a_cut_edge():
    def scene(lib):
        return lib.Moffat(beta=2, fwhm=4, trunc=16).convolve(lib.Gaussian(sigma=1.5))

    assert_as_oracle(scene, (25, 25), 1.0)


@pytest.mark.parametrize(("side", "sigmas"), [(61, (4.5, 5)), (45, (3, 3.5)), (90, (4, 7))])
def test_two_smooth_stamps_end_the_band_themselves(side, sigmas):
    def scene(lib):
        first, second = (lib.Stamp(scenes.gaussian(side, sigma), cutoff=np.inf) for sigma in sigmas)
        return first.deconvolve(lib.Gaussian(sigma=1)).convolve(second)

    assert_as_oracle(scene, (21, 21), 1.0)


@pytest.mark.parametrize("center", [(2.6, 2.4), (15.8, -10.6)])
def test_a_cusp_between_the_samples_is_not_their_peak(center):
    def scene(lib):
        return lib.Sersic(n=8, half_light_radius=0.5) + lib.Sersic(n=0.5, half_light_radius=0.2)

    exact, peak = scene(oracle).draw((1, 6), 1.0, center=center, pixel=False)
    assert_kept(scene(kr), exact, peak, 1.0, center=center)


@pytest.mark.parametrize("count", [100, 1000])
def test_a_product_of_many_moffats(count):
    fwhm = 4 / count**0.5
    one = oracle.Moffat(beta=3.5, fwhm=fwhm).factors[0].transform
    whole = oracle.round_profile(lambda k: one(k, 0) ** count, fwhm, 2 * count**0.5, (0,))
    exact, peak = whole.draw((25, 25), 1.0, pixel=False)
    product = functools.reduce(kr.Profile.convolve, [kr.Moffat(beta=3.5, fwhm=fwhm)] * count)
    assert np.abs(product.draw(25, 1.0, pixel=False) - exact).max() <= 1e-5 * peak


def test_a_near_zero_of_the_psf_at_the_finest_accuracy():
    def scene(lib):
        psf = lib.Stamp(np.outer([1, 2.1, 1], [1, 4, 1]))
        return lib.Stamp(scenes.noise((12, 12))).deconvolve(psf).convolve(lib.Gaussian(sigma=0.6))

    exact, peak = scene(oracle).draw((25, 25), 1, accuracy=1e-9, pixel=False)
    assert np.abs(scene(kr).draw(25, 1, accuracy=1e-9, pixel=False) - exact).max() <= 1e-9 * peak


def test_a_stamp_that_nearly_cancels_in_float32():
    def scene(lib):
        stamp = lib.Stamp(scenes.differenced((4, 26), 918)).rotate(degrees=326.2)
        return stamp.convolve(lib.Moffat(beta=2.5, fwhm=25.28))

    options = {"center": [-1.5, -0.5], "pixel": True, "accuracy": 7e-3}
    exact, peak = scene(oracle).draw((8, 1), 15.92, **options)
    image = scene(kr).draw((8, 1), 15.92, dtype=np.float32, **options)
    assert np.abs(image - exact).max() <= 7e-3 * peak


def test_the_derivative_of_a_box():
    """Under a Gaussian, a box of sides a and 1 / a is a difference of error functions."""
    x = np.arange(8) - 3.5
    box = special.ndtr(x + 0.5) - special.ndtr(x - 0.5)
    edges = np.exp(-((x + 0.5) ** 2) / 2) + np.exp(-((x - 0.5) ** 2) / 2)
    wider = edges / np.sqrt(8 * np.pi) - box
    exact = np.outer(box, wider) - np.outer(wider, box)
    image = kr.Pixel(1).derivative("g1").convolve(kr.Gaussian(sigma=1)).draw(8, 1)
    assert np.abs(image - exact).max() <= 1e-5 * np.abs(exact).max()
