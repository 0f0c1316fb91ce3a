"""metacal against GalSim's analytic images, direct sums, and a known shear."""

import galsim
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0

import kresample as kr
from metacal_cases import (
    FLIPPED,
    GALAXY,
    SHEARED,
    SHEARS,
    SQUARE,
    STEP,
    TIGHT,
    assert_images,
    draw,
    ellipticity,
    lanczos_transform,
    seeing,
    waves,
)

PSF = galsim.Gaussian(sigma=0.36, gsparams=TIGHT).shear(g1=0.04, g2=-0.03)


@pytest.mark.parametrize("grid", [SQUARE, SHEARED, FLIPPED], ids=["square", "sheared", "flipped"])
def test_a_users_target_gives_the_true_galaxy(grid):
    image, star = draw(galsim.Convolve(GALAXY, PSF), (44, 47), grid), draw(PSF, (25, 26), grid)
    result = kr.metacal(image, star, grid, target=kr.Gaussian(sigma=0.45), fade=1e-4)
    dilated = galsim.Gaussian(sigma=0.45 * 1.02, gsparams=TIGHT)
    assert list(result.images) == list(SHEARS)
    for name, (g1, g2) in SHEARS.items():
        seen = galsim.Convolve(GALAXY.shear(g1=STEP * g1, g2=STEP * g2), dilated)
        assert_images(result.images[name], draw(seen, (44, 47), grid, "no_pixel"), 2e-5)
    assert_images(result.psf, draw(dilated, (25, 26), grid, "no_pixel"), 1e-5)


@pytest.mark.parametrize("grid", [SQUARE, SHEARED], ids=["square", "sheared"])
def test_the_default_target(grid):
    star = 3 * draw(galsim.Moffat(beta=3.5, fwhm=0.9).shear(g1=0.05), (33, 33), grid)
    radii = np.hypot(*np.tensordot(grid, np.indices(star.shape)[::-1] - 16, 1))
    # The azimuthal mean of a point's transform is a Bessel function.
    k = brentq(lambda k: np.sum(star * j0(k * radii)) / star.sum() - 0.03, 1, 12)
    sigma = np.sqrt(-2 * np.log(0.009)) / k * 1.06
    expected = star.sum() * 0.04 * np.exp(-(radii**2) / (2 * sigma**2)) / (2 * np.pi * sigma**2)
    assert_images(kr.metacal(star, star, grid, step=0.03).psf, expected, 1e-4)


def test_the_pixel_is_not_counted_twice():
    star = draw(galsim.Moffat(beta=2.5, fwhm=0.8).shear(g1=0.03, g2=0.02), (33, 33), SQUARE)
    result = kr.metacal(star / star.sum(), star / star.sum(), 0.2)
    assert_images(result.images["noshear"], result.psf, 2e-5)


def middle(array):
    return (np.array(array.shape[::-1]) - 1) / 2


def transform(sky, array, grid, center=None):
    (ny, nx), (x0, y0) = array.shape, middle(array) if center is None else center
    u, v = grid.T @ sky
    rows = np.einsum("kx,yx->ky", waves(u, nx, x0), array)
    return np.sum(rows * waves(v, ny, y0), 1) * lanczos_transform(u) * lanczos_transform(v)


def by_direct_sums(image, psf, target, signs):
    """The recipe, for a target that leaves nothing at the image's Nyquist frequency.

    `image` is (array, grid, center), and `psf` and `target` are functions of the frequency.
    """
    (array, grid, center), size = image, 64
    u, v = cycles = np.reshape(np.meshgrid(*[np.fft.fftfreq(size)] * 2), (2, -1))
    sky = np.linalg.solve(grid.T, cycles)
    sheared = galsim.Shear(g1=STEP * signs[0], g2=STEP * signs[1]).getMatrix().T @ sky
    divisor = psf(sheared)
    values = target(1.02 * sky) * transform(sheared, *image) * divisor.conj()
    values *= -np.expm1(-(abs(divisor / 1e-3) ** 2)) / (abs(divisor) ** 2 + 1e-12)
    across, up = waves(-u, array.shape[1], center[0]), waves(-v, len(array), center[1])
    return np.einsum("ky,kx->yx", up * values[:, None], across).real / size**2


@pytest.mark.parametrize("grid", [SQUARE, SHEARED], ids=["square", "sheared"])
def test_noise_is_turned_sheared_and_turned_back(grid):
    image, noise = np.random.default_rng(5).normal(size=(2, 24, 29))
    star = draw(galsim.Gaussian(sigma=0.25).shear(g1=0.04, g2=-0.03), (19, 19), grid)
    result = kr.metacal(image, star, grid, target=kr.Gaussian(sigma=0.5), noise=noise)

    def recipe(array, name):
        return by_direct_sums(
            (array, grid, middle(array)),
            lambda sky: transform(sky, star, grid),
            lambda sky: np.exp(-2 * (np.pi * 0.5) ** 2 * np.sum(sky**2, 0)),
            SHEARS[name],
        )

    for name in ("1p", "2m"):
        expected = recipe(image, name) + np.rot90(recipe(np.rot90(noise), name), -1)
        assert_images(result.images[name], expected, 2e-5)  # The sum of two drawings.


def test_a_psf_and_a_target_on_a_finer_grid():
    fine, center = SQUARE / 2, (21.5, 18.5)
    image = draw(galsim.Convolve(GALAXY, PSF), (40, 40), SQUARE, offset=(2, -1))
    star = draw(galsim.Convolve(PSF, galsim.Pixel(0.2)), (51, 51), fine, "no_pixel")
    target = draw(galsim.Gaussian(sigma=0.5), (65, 65), fine, "no_pixel")
    expected = by_direct_sums(
        (image, SQUARE, center),
        lambda sky: transform(sky, star, fine),
        lambda sky: transform(sky, target, fine),
        SHEARS["2p"],
    )
    off_centre = kr.Stamp(np.pad(star, [(3, 0), (0, 2)]), 0.1, center=(25, 28))
    lopsided = np.rot90(off_centre.array) / 7
    moved = kr.Stamp(lopsided, center=(0, 0)).shift(-28, 26 - len(lopsided))
    moved = moved.rotate(degrees=90).dilate(0.1).with_flux(star.sum())
    for psf in ({"psf": star, "psf_scale": 0.1}, {"psf": off_centre}, {"psf": moved}):
        result = kr.metacal(image, scale=0.2, target=target, center=center, **psf)
        assert_images(result.images["2p"], expected, 1e-5)


def test_a_target_of_the_psfs_shape_has_its_centre():
    wide = galsim.Gaussian(sigma=0.45, gsparams=TIGHT)
    star, target = (draw(p, (32, 32), SQUARE, "no_pixel", offset=(0.5, 0.5)) for p in (PSF, wide))
    image = draw(galsim.Convolve(GALAXY, PSF), (44, 44), SQUARE, "no_pixel")
    result = kr.metacal(image, kr.Stamp(star, 0.2, center=(16, 16)), 0.2, target=target)
    expected = draw(galsim.Convolve(GALAXY, wide.dilate(1.02)), (44, 44), SQUARE, "no_pixel")
    assert_images(result.images["noshear"], expected, 2e-4)  # The ripple of Lanczos-15.


@pytest.mark.parametrize("grid", [SQUARE, SHEARED], ids=["square", "sheared"])
def test_shear_is_recovered(grid):
    psf = galsim.Moffat(beta=2.5, fwhm=0.9, gsparams=TIGHT).shear(g1=0.02, g2=-0.01)
    galaxy = galsim.Exponential(half_light_radius=0.5).shear(g1=0.02)
    image, star = (draw(source, (64, 64), grid) for source in (galsim.Convolve(galaxy, psf), psf))
    e = {name: ellipticity(im, grid) for name, im in kr.metacal(image, star, grid).images.items()}
    g1 = e["noshear"].real / ((e["1p"] - e["1m"]).real / (2 * STEP))
    g2 = e["noshear"].imag / ((e["2p"] - e["2m"]).imag / (2 * STEP))
    assert abs(g1 / 0.02 - 1) < 5e-4
    assert abs(g2) < 1e-5


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"step": 0}, "step"),
        ({"noise": np.ones((3, 3))}, "noise"),
        ({"psf": np.zeros((5, 5))}, "psf"),
        ({"psf": kr.Gaussian(sigma=1)}, "psf"),
        ({"target": np.full((5, 5), np.nan)}, "target"),
        ({"psf": kr.Stamp(np.zeros((5, 5)))}, "psf"),
        ({"psf_scale": -1}, "psf_scale"),
        ({"floor": -1}, "floor"),
        ({"fade": -1}, "fade"),
        ({"fade": np.nan}, "fade"),
        ({"accuracy": 1}, "accuracy"),
        ({"target": "gaussian"}, "target.*azgauss"),
        ({"target": "fitgauss", "psf": np.pad([[1.0]], 5)}, "fitgauss"),
        ({"types": []}, "types"),
        ({"types": 3}, "types"),
        ({"types": ["1p", "3p"]}, "types.*3p"),
        ({"types": ["1p_psf"]}, "dilate"),
        ({"correction": "rotate", "noise": np.ones((25, 25))}, "correction"),
        ({"correction": None}, "correction"),
        ({"correction": "minimal"}, "needs noise"),
        ({"correction": "minimal", "noise": np.eye(25), "target": np.zeros((5, 5))}, "flux"),
    ],
)
def test_bad_arguments_are_named(options, name):
    star = draw(PSF, (25, 25), SQUARE)
    with pytest.raises((TypeError, ValueError), match=name):
        kr.metacal(**{"image": star, "psf": star, "scale": 0.2, **options})


@pytest.mark.parametrize(("bright", "psf_flux"), [(1e-200, 1e200), (1e200, -1e-200), (1e-290, 1)])
@pytest.mark.parametrize("correction", ["turn", "minimal"])
@pytest.mark.parametrize("target", ["azgauss", "fitgauss", "dilate"])
def test_the_images_scale_with_the_input_and_not_with_its_psf(target, correction, bright, psf_flux):
    psf = draw(seeing("moffat"), (25, 25), 0.263)
    image = draw(galsim.Convolve(GALAXY, seeing("moffat")), (24, 24), 0.263)
    noise = np.random.default_rng(0).normal(scale=1e-3, size=image.shape)
    options = {"target": target, "correction": correction, "types": ["1p"]}
    plain = kr.metacal(image, psf, 1.0, noise=noise, **options)
    scaled = kr.metacal(bright * image, psf_flux * psf, 1.0, noise=bright * noise, **options)
    assert_images(scaled.images["1p"] / bright, plain.images["1p"], 2e-5)
    assert_images(scaled.psf / psf_flux, plain.psf, 2e-5)
