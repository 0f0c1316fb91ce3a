"""metacal's targets and types, and what its result holds."""

import dataclasses
import pickle

import galsim
import numpy as np
import pytest
from scipy.optimize import brentq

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
    brute_force,
    draw,
    fades_of,
    lanczos_transform,
    noisy_star,
    recovered_g1,
    seeing,
    sigma_of,
)

PSF = galsim.Gaussian(sigma=0.4, gsparams=TIGHT).shear(g1=0.04, g2=-0.03)
GRIDS = pytest.mark.parametrize(
    "grid", [SQUARE, SHEARED, FLIPPED], ids=["square", "sheared", "flipped"]
)


def target_sigma(psf, grid, **options):
    return sigma_of(kr.metacal(np.zeros((4, 4)), psf, grid, **options).target) / 1.02


@GRIDS
@pytest.mark.parametrize("fwhm", [0.25, 0.5, 0.9, 2.5])
def test_the_default_target_is_set_by_the_azimuthal_mean(grid, fwhm):
    psf = draw(galsim.Moffat(beta=3, fwhm=fwhm).shear(g1=0.05).shift(0.1, 0.2), (40, 37), grid)
    pixels = np.indices(psf.shape)[::-1].reshape(2, -1)
    pixels = pixels - (pixels @ psf.ravel() / psf.sum())[:, None]
    angles = (np.arange(32) + 0.5) * np.pi / 32

    def mean(frequency):
        cycles = frequency * np.array([np.cos(angles), np.sin(angles)]).T @ grid
        values = np.cos(2 * np.pi * cycles @ pixels) @ psf.ravel() / psf.sum()
        return np.mean(values * lanczos_transform(cycles).prod(1))

    k = 2 * np.pi * brentq(lambda frequency: mean(frequency) - 0.03, 0.1, min(1.5 / fwhm, 4))
    assert target_sigma(psf, grid) == pytest.approx(np.sqrt(-2 * np.log(0.009)) / k, rel=2e-5)


@pytest.mark.parametrize("target", ["azgauss", "fitgauss"])
@pytest.mark.parametrize("offset", [0.5, 1, -3.3])
def test_the_target_does_not_depend_on_where_the_psf_sits(target, offset):
    centred, moved = (draw(seeing("moffat"), (33, 33), 0.2, offset=(d, d)) for d in (0, offset))
    found, expected = (target_sigma(psf, 0.2, target=target) for psf in (moved, centred))
    assert found == pytest.approx(expected, rel=2e-3)


def test_noise_far_from_the_star_does_not_move_the_target():
    found = [target_sigma(noisy_star(1e-4, 101, seed), 0.263) for seed in range(6)]
    assert found == pytest.approx([target_sigma(noisy_star(0, 101), 0.263)] * 6, rel=0.02)


@GRIDS
@pytest.mark.parametrize("g", [0, 0.02, 0.1])
def test_fitgauss_follows_the_adaptive_moments(grid, g):
    psf = draw(galsim.Moffat(beta=2.5, fwhm=0.9).shear(g1=0.6 * g, g2=0.8 * g), (34, 33), grid)
    image = galsim.Image(psf, wcs=galsim.JacobianWCS(*grid.ravel()))
    moments = image.FindAdaptiveMom(precision=1e-8)
    root = grid @ moments.observed_shape.getMatrix() * moments.moments_sigma
    (xx, xy), (_, yy) = root @ root.T
    dilation = min(1.1, 2 * np.sqrt(1 + np.hypot(xx - yy, 2 * xy) / (xx + yy)) - 1)
    expected = np.sqrt(dilation * (xx + yy) / 2)
    assert target_sigma(psf, grid, target="fitgauss") == pytest.approx(expected, rel=1e-4)


@GRIDS
def test_dilate_keeps_the_pixel_and_shears_the_psf(grid):
    image, star = draw(galsim.Convolve(GALAXY, PSF), (44, 47), grid), draw(PSF, (27, 28), grid)
    result = kr.metacal(image, star, grid, target="dilate", fade=1e-4)
    assert list(result.images) == [*SHEARS, "1p_psf", "1m_psf", "2p_psf", "2m_psf"]
    for name in result.images:
        g1, g2 = STEP * np.array(SHEARS[name.removesuffix("_psf")])
        galaxy, psf = GALAXY.shear(g1=g1, g2=g2), PSF.dilate(1.02)
        if name.endswith("_psf"):
            galaxy, psf = GALAXY, psf.shear(g1=g1, g2=g2)
        # The ripple of Lanczos-15 stays in the target.
        assert_images(result.images[name], draw(galsim.Convolve(galaxy, psf), (44, 47), grid), 2e-4)
        assert_images(result.psfs[name], draw(psf, (27, 28), grid), 2e-4)


def test_the_psf_as_its_own_target_has_the_methods_bias():
    kolmogorov = galsim.Kolmogorov(fwhm=0.8, gsparams=TIGHT)
    galaxy = galsim.Exponential(half_light_radius=0.5).shear(g1=0.02)
    image, psf = (draw(p, (64, 64), 0.2) for p in (galsim.Convolve(galaxy, kolmogorov), kolmogorov))
    images = kr.metacal(image, psf, 0.2, target=psf).images
    assert recovered_g1(images, SQUARE) / 0.02 - 1 == pytest.approx(3.8e-4, abs=0.4e-4)


def test_a_galsim_object_as_the_target():
    image, star = draw(galsim.Convolve(GALAXY, PSF), (44, 44), 0.2), draw(PSF, (27, 27), 0.2)
    target = galsim.Gaussian(sigma=0.5, flux=2, gsparams=TIGHT).shear(g1=0.05)
    expected = draw(galsim.Convolve(GALAXY, target.dilate(1.02)), (44, 44), 0.2, "no_pixel")
    assert_images(kr.metacal(image, star, 0.2, target=target).images["noshear"], expected, 2e-5)


@pytest.mark.parametrize(
    ("shear", "fwhm", "psf_scale"), [(0, 0.5, 0.2), (0, 0.7, 0.2), (0.4, None, 0.2), (0, 0.5, 0.1)]
)
def test_one_warning_says_how_much_the_noise_grows(shear, fwhm, psf_scale):
    psf = draw(galsim.Gaussian(fwhm=0.9).shear(g1=shear), (round(8.2 / psf_scale),) * 2, psf_scale)
    options = {"target": fwhm and kr.Gaussian(fwhm=fwhm), "psf_scale": psf_scale}
    noise = np.random.default_rng(1).normal(size=(128, 128))
    with pytest.warns(kr.AccuracyWarning, match="noise grows .* target is sharper") as caught:
        result = kr.metacal(noise, psf, 0.2, **options)
    assert len(caught) == 1
    said = float(str(caught[0].message).split()[4])
    assert said == pytest.approx(result.images["noshear"].std(), rel=0.15)
    wider = kr.metacal(noise, psf, 0.2, **options | {"target": kr.Gaussian(fwhm=1.4)})
    assert wider.images["noshear"].std() < 1


def test_a_double_star_makes_the_noise_grow():
    star = noisy_star(0, 41)
    with pytest.warns(kr.AccuracyWarning, match="noise grows"):
        kr.metacal(
            star, np.roll(star, 8, 1) + np.roll(star, -8, 1), 0.263, target=kr.Gaussian(fwhm=1.2)
        )


@pytest.mark.parametrize("flux", [1, 1e4])
def test_the_warning_comes_once_the_rms_doubles(flux):
    psf, point = draw(galsim.Gaussian(fwhm=0.9), (41, 41), 0.2), np.pad([[1.0]], 60)

    fades = fades_of(kr.metacal(psf, psf, 0.2))

    def growth(fwhm):
        sigma = 1.02 * fwhm / 2.35482 / 0.2
        return np.linalg.norm(brute_force([point], psf, sigma, "noshear", period=256, **fades))

    doubling = brentq(lambda fwhm: growth(fwhm) - 2, 0.7, 0.9, xtol=1e-4)
    kr.metacal(psf, psf, 0.2, target=kr.Gaussian(fwhm=1.003 * doubling) * flux)
    with pytest.warns(kr.AccuracyWarning, match="noise grows 2.0[0-9] times"):
        kr.metacal(psf, psf, 0.2, target=kr.Gaussian(fwhm=0.997 * doubling) * flux)


@pytest.fixture(scope="module")
def inputs():
    image, star = draw(galsim.Convolve(GALAXY, PSF), (44, 47), 0.2), draw(PSF, (25, 26), 0.2)
    noise = np.random.default_rng(2).normal(scale=1e-2, size=image.shape)
    return {"image": image, "psf": 3 * star, "scale": 0.2, "noise": noise}


@pytest.mark.parametrize("correction", ["turn", "minimal"])
@pytest.mark.parametrize("types", [["noshear", "1p", "1m"], ("2m", "1p", "2m"), "2p"])
def test_some_types_are_as_among_all(inputs, types, correction):
    every = kr.metacal(**inputs, correction=correction)
    some = kr.metacal(**inputs, correction=correction, types=types)
    names = {types} if isinstance(types, str) else set(types)
    assert set(some.images) == set(some.psfs) == set(some.noises) == names
    assert some.variance_factor == every.variance_factor
    for name in names:
        assert_images(some.images[name], every.images[name], 2e-5)


def test_the_fields_of_the_result(inputs):
    plain, result = kr.metacal(**inputs | {"noise": None}), kr.metacal(**inputs)
    assert (plain.variance_factor, plain.noises, result.variance_factor) == (1, {}, 2)
    assert result.target.flux == pytest.approx(inputs["psf"].sum())
    assert_images(result.target.draw((25, 26), 0.2, pixel=False), result.psf, 1e-5)
    for name in SHEARS:
        assert_images(result.images[name] - result.noises[name], plain.images[name], 1e-5)
        assert np.array_equal(result.psfs[name], result.psf)
        assert not np.shares_memory(result.psfs[name], result.psf)


def test_results_pickle_with_all_fields_or_with_two(inputs):
    result = kr.metacal(**inputs)
    again = pickle.loads(pickle.dumps(result))
    assert (again.fade, again.target.flux) == (result.fade, result.target.flux)
    assert np.array_equal(again.noises["1p"], result.noises["1p"])

    short = kr.MetacalResult(result.images, result.psf)
    for field in dataclasses.fields(short)[2:]:
        del vars(short)[field.name]
    again = pickle.loads(pickle.dumps(short))
    assert (again.fade, again.noises) == (0, {})
    assert np.array_equal(dataclasses.replace(again).psfs["2m"], result.psf)


SUMS = {
    "two Gaussians": lambda lib: 0.5 * lib.Gaussian(sigma=0.5) + 0.5 * lib.Gaussian(sigma=0.7),
    "cancelling": lambda lib: 30 * lib.Gaussian(sigma=0.6) - 29 * lib.Gaussian(sigma=0.602),
    "with wings": lambda lib: 0.7 * lib.Gaussian(sigma=0.5) + 0.3 * lib.Moffat(beta=4, fwhm=1.5),
}


@pytest.mark.parametrize("name", SUMS)
@pytest.mark.parametrize("blur", [0, 0.3])
def test_a_target_may_be_a_sum(name, blur):
    ours, theirs = SUMS[name](kr), SUMS[name](galsim).withGSParams(TIGHT)
    if blur:
        ours = ours.convolve(kr.Gaussian(sigma=blur))
        theirs = galsim.Convolve(theirs, galsim.Gaussian(sigma=blur, gsparams=TIGHT))
    image = draw(galsim.Convolve(GALAXY, PSF), (48, 45), SQUARE)
    result = kr.metacal(image, draw(PSF, (33, 33), SQUARE), SQUARE, target=ours, fade=1e-4)
    theirs = theirs.dilate(1 + 2 * STEP)
    assert_images(result.psf, draw(theirs, (33, 33), SQUARE, "no_pixel"), 1e-5)
    for kind, (g1, g2) in SHEARS.items():
        seen = galsim.Convolve(GALAXY.shear(g1=STEP * g1, g2=STEP * g2), theirs, gsparams=TIGHT)
        assert_images(result.images[kind], draw(seen, (48, 45), SQUARE, "no_pixel"), 1e-5)


def test_a_point_is_no_target():
    psf, wide = draw(PSF, (33, 33), SQUARE), kr.Gaussian(sigma=0.6)
    with pytest.raises(ValueError, match="target is or holds a point"):
        kr.metacal(psf, psf, SQUARE, target=wide + 0.01 * wide.deconvolve(wide))


@pytest.mark.parametrize("correction", ["turn", "minimal"])
def test_noise_is_corrected_under_a_sum(correction):
    psf, noise = draw(PSF, (33, 33), SQUARE), np.random.default_rng(0).normal(size=(40, 40))
    whole = kr.Gaussian(sigma=0.5)
    one, parts = (
        kr.metacal(0 * noise, psf, SQUARE, target=target, noise=noise, correction=correction)
        for target in (whole, 0.3 * whole + 0.7 * whole.rotate(degrees=20))
    )
    assert parts.variance_factor == pytest.approx(one.variance_factor, rel=1e-4)
    assert_images(parts.images["2p"], one.images["2p"], 1e-3)
