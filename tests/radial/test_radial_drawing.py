"""Round profiles with a PSF, with only the pixel, and with nothing, beside quadrature."""

import numpy as np
import pytest
from scipy import special

import kresample as kr
import oracle
import radial_oracle as exact

CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
SKEW = np.array([[0.9, 0.35], [-0.1, 0.45]])


def sersic(n, radius, trunc=np.inf):
    return kr.Sersic(n=n, half_light_radius=radius, trunc=trunc), exact.Sersic(n, radius, trunc)


def spergel(nu, radius):
    return kr.Spergel(nu=nu, half_light_radius=radius), exact.Spergel(nu, radius)


def moffat(beta, fwhm, trunc=np.inf):
    return kr.Moffat(beta=beta, fwhm=fwhm, trunc=trunc), exact.Moffat(beta, fwhm, trunc)


def name(value):
    return repr(value) if isinstance(value, kr.Profile) else ""


@pytest.mark.parametrize("center", [(5, 5), (5.5, 5.5), (5.5, 4.87)], ids=str)
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(sersic(0.3, 1.5), sersic(4.2, 3), sersic(8, 1e-3), sersic(6, 5e3), sersic(4, 2, 2.9)),
        *(spergel(-0.85, 2), spergel(0, 300), spergel(4, 0.1)),
        *(moffat(1.01, 1), moffat(0.5, 2, 4.2), moffat(3.5, 0.2, 0.6)),
        (kr.Exponential(half_light_radius=2), exact.Sersic(1, 2)),
        (kr.Gaussian(half_light_radius=1e-8), exact.Sersic(0.5, 1e-8)),
    ],
    ids=name,
)
def test_with_only_the_pixel(ours, theirs, center):
    places = [(5, 5), (6, 5), (7, 4), (8, 5), (0, 10)]
    inverse = np.linalg.inv(SKEW)
    truth = [theirs.flux_within((CORNERS + place - center) @ inverse.T) for place in places]
    for accuracy in (1e-3, 1e-6, 1e-10):
        image = ours.distort(SKEW).draw(11, 1, pixel=True, center=center, accuracy=accuracy)
        error = np.subtract([image[y, x] for x, y in places], truth)
        assert abs(error).max() < accuracy * image.max()


def test_a_large_bulge_has_its_known_centre():
    image = kr.DeVaucouleurs(half_light_radius=33).draw(5, 1, pixel=True)
    assert image[2, 2] == pytest.approx(0.00766147, abs=1e-8)


@pytest.mark.parametrize("q", [1, 0.3, 0.01])
def test_a_cut_profile_keeps_its_flux(q):
    galaxy = kr.Sersic(n=4, half_light_radius=5, trunc=7.25, flux=3).distort([[1, 0.3], [0, q]])
    assert galaxy.draw(20, 1, pixel=True, accuracy=1e-10).sum() == pytest.approx(3, rel=1e-9)


def test_a_small_atmospheric_psf_with_only_the_pixel():
    theirs = exact.VonKarman(700, 0.15)
    k, weights = exact.panels([0, *np.geomspace(1e-6, 1, 20), *np.arange(1, 40, 0.5)])
    # A pixel of 3 arcseconds, by the transform of a square. It is 4 times the PSF's width.
    along = weights * np.sinc(3 * k / (2 * np.pi)) * 3 / np.pi
    spline = theirs.spline(60)
    truth = along @ spline(np.hypot.outer(k, k)) @ along
    image = kr.VonKarman(lam=700, r0=0.15).draw(3, 3.0, pixel=True, accuracy=1e-9)
    assert image[1, 1] == pytest.approx(truth, rel=1e-9)


def test_a_pixel_as_a_factor_is_the_same_box():
    galaxy = kr.Spergel(nu=-0.6, half_light_radius=0.5).shift(0.03, 0)
    image = galaxy.draw(6, 0.2, pixel=True, accuracy=1e-10)
    boxed = galaxy.convolve(kr.Pixel(0.2))
    assert np.allclose(boxed.draw(6, 0.2, accuracy=1e-10, pixel=False), image, rtol=1e-9, atol=0)
    assert np.allclose(
        4 * boxed.draw(11, 0.1, accuracy=1e-10, pixel=False)[::2, ::2], image, rtol=1e-8, atol=0
    )
    assert boxed.sample(0.1, -0.1) * 0.04 == pytest.approx(image[2, 3], rel=1e-9)


def test_a_bulge_a_disc_and_a_point_with_only_the_pixel():
    (bulge, own_bulge), (disc, own_disc) = sersic(4, 1), sersic(1, 3)
    image = (bulge + 2 * disc + kr.Point(flux=0.5)).draw(9, 1, pixel=True, accuracy=1e-8)
    for x, point in ((0, 0.5), (2, 0)):
        pixel = CORNERS + np.array([x, 0])
        truth = own_bulge.flux_within(pixel) + 2 * own_disc.flux_within(pixel) + point
        assert abs(image[4, 4 + x] - truth) < 1e-8 * image.max()


def test_a_point_falls_in_its_pixel_or_is_shared():
    point = kr.Point(flux=4)
    assert point.shift(0.23, 0).draw(3, 0.2, pixel=True).tolist() == [[0] * 3, [0, 0, 4], [0] * 3]
    assert point.draw(2, 0.2, pixel=True).tolist() == [[1, 1], [1, 1]]
    with pytest.raises(ValueError, match="pixel=True"):
        point.draw(3, 0.2, pixel=False)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(sersic(0.3, 2), sersic(8, 2, 3), spergel(0.2, 2), moffat(1e9, 2), moffat(0.2, 1, 3)),
        (kr.VonKarman(lam=700, r0=0.15, L0=1), exact.VonKarman(700, 0.15, 1)),
    ],
    ids=name,
)
def test_with_nothing(ours, theirs):
    x, y = np.meshgrid(*2 * [0.9 * np.arange(-2, 3)])
    truth = theirs.brightness(np.hypot(*np.tensordot(np.linalg.inv(SKEW), [x, y], 1)))
    truth /= np.linalg.det(SKEW)
    assert abs(ours.distort(SKEW).sample(x, y) - truth).max() < 1e-10 * truth.max()
    assert (
        abs(ours.distort(SKEW).draw(5, 0.9, pixel=False) / 0.81 - truth).max() < 1e-10 * truth.max()
    )


def test_an_infinite_centre_is_an_error():
    galaxy = kr.Spergel(nu=-0.6, half_light_radius=1)
    for call in (
        lambda: galaxy.sample(0, 0),
        lambda: galaxy.draw(5, 0.2, pixel=False),
        lambda: galaxy.shift(0.2 * 3, 0).draw(9, 0.2, pixel=False),
    ):
        with pytest.raises(ValueError, match="infinite at its centre"):
            call()
    assert np.isfinite(galaxy.draw(4, 0.2, pixel=False)).all()


def under_a_gaussian(theirs, sigma, radii):
    k, weights = exact.panels([0, *np.geomspace(1e-9, 0.2, 40), *np.arange(0.2, 8 / sigma, 0.4)])
    spectrum = theirs.transform(k) * np.exp(-((k * sigma) ** 2) / 2) * k * weights
    return special.j0(np.outer(radii, k)) @ spectrum / (2 * np.pi)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(sersic(0.3, 3), sersic(2.5, 1e-3), sersic(8, 2), sersic(4, 1, 1.45), sersic(1.5, 4, 20)),
        *(spergel(-0.6, 3), moffat(3.5, 4, 12)),
        (kr.VonKarman(lam=2000, r0=0.1), exact.VonKarman(2000, 0.1)),
    ],
    ids=name,
)
def test_under_a_psf(ours, theirs):
    truth = under_a_gaussian(theirs, 1.5, np.hypot(np.arange(25) - 10.3, 0.4))
    scene = ours.convolve(kr.Gaussian(sigma=1.5))
    for accuracy, dtype in ((1e-5, np.float32), (1e-7, float), (1e-10, float)):
        image = scene.draw(25, 1, center=(10.3, 12.4), accuracy=accuracy, dtype=dtype, pixel=False)
        assert abs(image[12] - truth).max() < accuracy * truth.max()


def test_a_disc_under_a_space_psf():
    psf = {"lam_over_diam": 0.129, "obscuration": 0.33}
    k, weights = exact.panels([0, *np.geomspace(1e-3, 0.3, 12), 0.33, 0.335, 0.5, 0.665, 0.9, 1])
    u, angles = k / 0.129, (np.arange(32) + 0.5) * np.pi / 64
    pixel = np.sinc(0.1 * np.outer(u, np.cos(angles))) * np.sinc(0.1 * np.outer(u, np.sin(angles)))
    spectrum = exact.Spergel(0.5, 2).transform(2 * np.pi * u) * oracle.Airy(**psf).fourier(u, 0 * u)
    truth = 0.01 * 2 * np.pi * np.sum(spectrum.real * pixel.mean(1) * u * weights / 0.129)
    scene = kr.Exponential(half_light_radius=2).convolve(kr.Airy(**psf))
    assert scene.draw(65, 0.1, pixel=True)[32, 32] == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(sersic(0.7, 1), sersic(4, 1), spergel(1, 1), moffat(3.5, 2, 8)),
        (kr.VonKarman(lam=1000, r0=0.1), exact.VonKarman(1000, 0.1)),
    ],
    ids=name,
)
def test_as_a_psf_that_is_removed(ours, theirs):
    class Inverse:
        def transform(self, k):
            value = theirs.transform(k)
            return value / (value**2 + 1e-12)

    truth = under_a_gaussian(Inverse(), 2.5, abs(np.arange(25) - 12))
    image = kr.Gaussian(sigma=2.5).deconvolve(ours).draw(25, 1, accuracy=1e-6, pixel=False)
    assert abs(image[12] - truth).max() < 1e-6 * truth.max()


@pytest.mark.parametrize("size", [25, 61, 150])
def test_two_edges_reach_as_far_as_their_sum(size):
    (galaxy, own_galaxy), (psf, own_psf) = sersic(3, 10, 35), moffat(3.5, 4, 12)
    k, weights = exact.panels(np.arange(0, 12, 0.25))
    spectrum = own_galaxy.transform(k) * own_psf.transform(k) * np.exp(-k * k / 8) * k * weights
    truth = special.j0(np.outer(abs(np.arange(size) - size // 3), k)) @ spectrum / (2 * np.pi)
    scene = galaxy.convolve(psf).convolve(kr.Gaussian(sigma=0.5))
    image = scene.draw(size, 1, center=(size // 3, 5), accuracy=1e-6, pixel=False)
    assert abs(image[5] - truth).max() < 1e-6 * truth.max()


@pytest.mark.parametrize("beta", [1.01, 1 + 1e-4, 1 + 1e-9])
def test_a_moffat_whose_flux_is_nearly_all_far_away(beta):
    ours, theirs = moffat(beta, 5)
    truth = under_a_gaussian(theirs, 1.5, abs(np.arange(31) - 15))
    image = ours.convolve(kr.Gaussian(sigma=1.5)).draw(31, 1, pixel=False)
    assert abs(image[15] - truth).max() < 1e-5 * truth.max()
