"""Other ways to give a shear, the centroid, and drawings that choose their own shape."""

import numpy as np
import pytest
from scipy import optimize, special

import kresample as kr
from scenes import galaxy, star

IMAGE = galaxy((12, 13))
STAMP, BLOB = kr.Stamp(IMAGE), kr.Gaussian(sigma=2)


def moments(image):
    """The mean (x, y) from the middle, and the covariance."""
    places = (
        np.reshape(np.indices(image.shape)[::-1], (2, -1)).T - (np.array(image.shape[::-1]) - 1) / 2
    )
    weights = image.ravel() / image.sum()
    mean = weights @ places
    return mean, (weights * (places - mean).T) @ (places - mean)


def test_a_distortion_is_that_of_the_second_moments():
    (xx, xy), (_, yy) = moments(
        BLOB.shear(e1=0.3, e2=-0.5).draw(50, 1, accuracy=1e-10, pixel=False)
    )[1]
    assert np.array([xx - yy, 2 * xy]) / (xx + yy) == pytest.approx([0.3, -0.5], abs=1e-6)


@pytest.mark.parametrize("angle", [{"degrees": 30}, {"radians": np.pi / 6}])
def test_an_axis_ratio_and_the_angle_of_the_major_axis(angle):
    image = BLOB.shear(q=0.4, **angle).draw(50, 1, accuracy=1e-10, pixel=False)
    variances, axes = np.linalg.eigh(moments(image)[1])
    assert variances == pytest.approx([4 * 0.4, 4 / 0.4], rel=1e-6)
    assert axes[1, 1] / axes[0, 1] == pytest.approx(np.tan(np.pi / 6), rel=1e-6)


def test_the_spellings_are_galsims():
    galsim = pytest.importorskip("galsim")

    def scene(lib, **angle):
        moved = lib.Gaussian(sigma=1.5).shift(0.5, -1).shear(e2=0.4).shear(q=0.6, **angle)
        return moved.lens(0.1, -0.05, 1.3)

    ours, theirs = scene(kr, degrees=110), scene(galsim, beta=110 * galsim.degrees)
    image = theirs.drawImage(nx=20, ny=20, scale=1, method="no_pixel", dtype=float).array
    assert np.abs(ours.draw(20, 1, pixel=False) - image).max() < 1e-5 * image.max()
    assert ours.flux == pytest.approx(theirs.flux)
    assert ours.centroid == pytest.approx((theirs.centroid.x, theirs.centroid.y))


@pytest.mark.parametrize(
    ("shear", "message"),
    [
        ({"g1": 0.1, "e1": 0.1}, "shear takes g1 and g2, or"),
        ({"e2": 0.1, "q": 0.5, "degrees": 0}, "shear takes g1 and g2, or"),
        ({"degrees": 3}, "shear takes g1 and g2, or"),
        ({"q": 0.5}, "exactly one of degrees and radians"),
        ({"e1": 0.8, "e2": 0.6}, r"\|e\| < 1"),
        ({"e2": np.nan}, "e2 must be finite"),
        *(({"q": q, "degrees": 0}, "q is the minor axis") for q in (0, 1.1, np.nan)),
    ],
)
def test_a_bad_shear(shear, message):
    with pytest.raises((TypeError, ValueError), match=message):
        BLOB.shear(**shear)


OFF_CENTER = kr.Stamp(IMAGE, [[0.9, 0.2], [-0.1, 1.1]], center=(4, 7.5))
LOPSIDED = {
    "a stamp": OFF_CENTER.shift(1, 0).rotate(degrees=40) * -3,
    "a quotient": OFF_CENTER.deconvolve(kr.Stamp(star(), 0.3, center=(5, 8)) * 2),
    "a sum": (STAMP.shift(2, 1) - 0.3 * BLOB.shift(-1, 3)).shear(0.1),
    "a term of no flux": STAMP + kr.Stamp([[1, -1], [2, -2]]).rotate(degrees=20),
    "a sum removed": STAMP.deconvolve(BLOB.dilate(0.1) + 2 * BLOB.dilate(0.1).shift(0.1, 0.05)),
}


@pytest.mark.parametrize("name", LOPSIDED)
def test_the_centroid_is_that_of_an_image(name):
    profile = LOPSIDED[name].convolve(BLOB)
    mean = moments(profile.draw(60, 1, accuracy=1e-8, pixel=False))[0]
    assert profile.centroid == pytest.approx(mean, abs=1e-4)
    assert profile.shift([0, 1], 0).centroid == pytest.approx(
        mean + np.tril([[0, 0], [1, 0]]), abs=1e-4
    )


def test_no_flux_has_no_centroid():
    with pytest.raises(ValueError, match="profile 1: a profile of zero flux has no centroid"):
        _ = (BLOB * [1, 0]).centroid


def gaussian_inside(half, sigma, shift=0):
    return special.ndtr((half - shift) / sigma) - special.ndtr((-half - shift) / sigma)


TO_EDGES = 1 / np.cos((np.arange(200) + 0.5) / 200 * np.pi / 4)  # Of a square, at even angles.


def sersic_inside(half, n):
    scaled = special.gammaincinv(2 * n, 0.5) * (half * TO_EDGES) ** (1 / n)
    return np.mean(special.gammainc(2 * n, scaled))


def moffat_inside(half, beta, fwhm):
    edges = (half * TO_EDGES) ** 2 * 4 * (2 ** (1 / beta) - 1) / fwhm**2
    return 1 - np.mean((1 + edges) ** (1 - beta))


# The share of the flux within a square, from half its side.
ENCLOSED = {
    "round": (BLOB, lambda h: gaussian_inside(h, 2) ** 2),
    "tiny": (kr.Gaussian(sigma=0.01), lambda h: gaussian_inside(h, 0.01) ** 2),
    "large and negative": (-kr.Gaussian(sigma=30), lambda h: gaussian_inside(h, 30) ** 2),
    "long": (
        BLOB.shear(q=0.25, degrees=90),
        lambda h: gaussian_inside(h, 1) * gaussian_inside(h, 4),
    ),
    "far": (BLOB.shift(-50, 0), lambda h: gaussian_inside(h, 2, 50) * gaussian_inside(h, 2)),
    "a faint neighbour": (
        BLOB + 0.004 * BLOB.shift(0, 100),
        lambda h: gaussian_inside(h, 2) ** 2 / 1.004,
    ),
    "a box": (kr.Pixel(21), lambda h: min(h / 10.5, 1) ** 2),
    "a cusp": (kr.DeVaucouleurs(half_light_radius=1), lambda h: sersic_inside(h, 4)),
    "a point": (kr.Point().shift(3.2, 0), lambda h: float(h > 3.2)),
    "wings": (kr.Moffat(beta=2.5, fwhm=2), lambda h: moffat_inside(h, 2.5, 2)),
    "heavy wings": (kr.Moffat(beta=1.7, fwhm=2), lambda h: moffat_inside(h, 1.7, 2)),
}


@pytest.mark.parametrize("name", ENCLOSED)
def test_a_drawing_chooses_its_shape(name):
    profile, inside = ENCLOSED[name]
    half = optimize.brentq(lambda h: inside(h) - 0.995, 1e-3, 1e4)
    least = 2 * np.ceil(half / 0.5)
    ny, nx = profile.draw(scale=0.5, pixel=True, accuracy=1e-3).shape
    assert ny == nx
    assert nx % 2 == 0
    assert 0.97 * least <= nx <= 1.25 * least


def test_an_array_takes_the_shape_of_its_largest():
    sigmas, scales = np.array([1, 7, 2, 5]), np.array([1, 1, 0.1, 1])
    cube = (kr.Gaussian(sigma=sigmas) * [1, 0, 1, 1]).draw(scale=scales)
    least = 2 * 20 * special.ndtri((1 + 0.995**0.5) / 2)
    assert least <= cube.shape[1] == cube.shape[2] <= 1.25 * least


def test_a_shape_that_cannot_be_chosen():
    with pytest.raises(ValueError, match="shape must be given with center"):
        BLOB.draw(scale=1, center=(3, 3))
    with pytest.raises(kr.LimitError, match=r"99\.5% of the flux.*Give its shape"):
        kr.Moffat(beta=1.1, fwhm=2).draw(scale=1)
