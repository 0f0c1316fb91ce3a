"""`draw_field` keeps its promise, against sums of every object over the whole image."""

import numpy as np
import pytest

import crowds
import kresample as kr
import oracle
import scenes
import sweep

STAR = kr.Moffat(beta=2.5, fwhm=4)


def error(image, exact):
    """Beyond the rounding of the image's own type."""
    return (np.abs(image - exact) - np.finfo(image.dtype).eps / 2 * np.abs(exact)).max()


@pytest.mark.parametrize("seed", range(12))
def test_random_fields(seed):
    drawings = list(sweep.field_drawings(seed, most=5))
    assert drawings
    assert not [str(drawing) for drawing in drawings if drawing.misses]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("at", [(100.3, 80.6), (-150.5, 330.2)])
def test_a_star_of_a_billion_counts_has_its_wings_everywhere(at, dtype):
    image = kr.draw_field(STAR * 1e9, *at, (300, 400), 1, tolerance=1e-4, dtype=dtype, pixel=False)
    exact = crowds.moffats((300, 400), 1e9, *at)
    assert exact.min() > 1e-4
    assert error(image, exact) < min(1e-4, 1e-5 * exact.max())


def test_the_peak_is_the_images_when_every_object_is_outside():
    x, y = [-60.2, 30, 190], [20, 140.7, -80]
    exact = crowds.moffats((64, 80), 1, x, y)
    assert error(kr.draw_field(STAR, x, y, (64, 80), 1, pixel=False), exact) < 1e-5 * exact.max()


def test_a_faint_object_keeps_its_accuracy_beside_a_bright_one():
    both = kr.stack([kr.Gaussian(sigma=1.5, flux=1e12), STAR * 1e-3])
    image = kr.draw_field(both, [20, 150.4], [20, 99.7], 200, 1, dtype=np.float32, pixel=False)[
        :, 60:
    ]
    exact = crowds.moffats((200, 200), 1e-3, 150.4, 99.7)[:, 60:]
    assert error(image, exact) < 1e-5 * exact.max()


@pytest.mark.parametrize(
    ("count", "spread", "beta"), [(300, 0, 2.5), (300, 150, 2.5), (150, 400, 1.1), (200, 60, 1.5)]
)
def test_errors_that_pile_up_stay_within_the_tolerance(count, spread, beta):
    x, y = 60.3 + np.random.default_rng(count).uniform(-spread, spread, (2, count))
    stars = kr.Moffat(beta=beta, fwhm=4)
    image = kr.draw_field(stars, x, y, 120, 1, accuracy=1e-2, tolerance=1e-6, pixel=False)
    assert error(image, crowds.moffats((120, 120), 1, x, y, beta)) < 1e-6


@pytest.mark.parametrize("step", [0.3, 1e-4])
def test_objects_that_cancel_keep_the_accuracy_of_what_is_left(step):
    exact = crowds.moffats((90, 90), [1, -1], [40 + step, 40], 45)
    apart = kr.draw_field(STAR * np.array([1, -1]), [40 + step, 40], 45, 90, 1, pixel=False)
    together = kr.draw_field(STAR.shift(step, 0) - STAR, 40, 45, 90, 1, pixel=False)
    assert max(error(apart, exact), error(together, exact)) < 1e-5 * np.abs(exact).max()


@pytest.mark.parametrize("fwhm", [1.2, 4, 60])
def test_the_pixel_on_every_level(fwhm):
    stars = kr.Moffat(beta=2, fwhm=fwhm)
    image = kr.draw_field(stars, [30.4, 100], [49.5, -7], 96, 1, pixel=True, accuracy=1e-7)
    exact = crowds.moffats((96, 96), 1, [30.4, 100], [49.5, -7], 2, fwhm, pixel=True)
    assert error(image, exact) < 1e-7 * exact.max()


def test_objects_across_the_edges_of_tiles():
    """This image is drawn in four tiles, which meet at an odd row and column."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1, (2, 6)) * [[1451], [1450]]
    x[:2], y[2:4] = 725 + rng.normal(size=2), 724 + rng.normal(size=2)
    image = kr.draw_field(STAR * 1e6, x, y, (1450, 1451), 1, tolerance=1e-5, pixel=False)
    assert error(image, crowds.moffats((1450, 1451), 1e6, x, y)) < 1e-5


def survey_objects():
    psf, star = kr.Moffat(beta=2.5, fwhm=0.8).shear(0.03, 0.01), kr.Stamp(scenes.star(), 0.1)
    disc = kr.Exponential(half_light_radius=1.5).shear(q=0.15, degrees=30)
    bulge = kr.DeVaucouleurs(half_light_radius=0.6, flux=0.4)
    knots = kr.Point(flux=0.03).shift(*np.random.default_rng(1).normal(0, 0.8, (2, 10))).sum()
    real = kr.Stamp(scenes.galaxy((21, 24)), 0.1)
    return {
        "bulge, disc and knots": (disc + bulge + knots).convolve(psf),
        "cut": kr.Sersic(n=3, half_light_radius=2, trunc=7).convolve(
            kr.Moffat(beta=3.5, fwhm=0.8, trunc=2.4)
        ),
        "rings": kr.Airy(lam_over_diam=0.35, obscuration=0.3),
        "under rings": bulge.convolve(kr.Airy(lam_over_diam=0.3)),
        "almost a point": kr.Gaussian(sigma=1e-8).convolve(kr.Kolmogorov(fwhm=0.7)),
        "no PSF": disc + bulge,
        "a point": kr.Point(),
        "under a stamp": (disc + bulge).convolve(star),
        "a lone stamp": real.rotate(degrees=20),
        "a real galaxy": real.deconvolve(star, fade=1e-3).shear(0.1, 0).convolve(psf),
        "under a slow wing": real.convolve(kr.Moffat(beta=1.5, fwhm=0.8)),
        "a derivative": (disc + bulge).derivative("g1").convolve(psf),
        "a moving star": psf.derivative("x"),
        "far apart": (kr.Point().shift(-12, 3) + bulge.shift(9, -5)).convolve(psf),
    }


@pytest.mark.parametrize("name", survey_objects())
def test_every_kind_of_object_is_as_it_is_drawn_alone(name):
    profile, scale = survey_objects()[name], [[0.2, 0.02], [-0.01, 0.21]]
    alone = profile.draw((150, 170), scale, pixel=True, center=(70.3, 88.9), accuracy=1e-6)
    image = kr.draw_field(profile, 70.3, 88.9, (150, 170), scale, pixel=True, dtype=np.float32)
    assert error(image, alone) < 0.9e-5 * np.abs(alone).max()


@pytest.mark.parametrize(
    ("profile", "accuracy"),
    [
        (kr.Airy(lam_over_diam=2.506).convolve(kr.Gaussian(sigma=0.1)), 1e-4),
        (kr.Exponential(half_light_radius=0.292).convolve(kr.Airy(lam_over_diam=1.245)), 1e-5),
        (
            kr.Sersic(n=3.9, half_light_radius=2.2)
            .shear(q=0.095, degrees=3)
            .convolve(kr.Gaussian(fwhm=1.3)),
            1e-4,
        ),
        (kr.Moffat(beta=2.5, fwhm=1.7, trunc=5.6), 1e-5),
    ],
    ids=["end of a band", "the same under a disc", "thin streak", "edge"],
)
def test_a_tolerance_alone_holds_for_hard_shapes(profile, accuracy):
    alone = profile.draw(150, 1, pixel=True, center=(70.6, 77.3), accuracy=accuracy / 30)
    limit = accuracy * alone.max()
    image = kr.draw_field(profile, 70.6, 77.3, 150, 1, pixel=True, accuracy=1e-2, tolerance=limit)
    assert error(image, alone) < limit


def test_stamps_among_analytic_objects():
    def objects(lib):
        real, psf = lib.Stamp(scenes.galaxy((9, 11)), 0.8), lib.Gaussian(sigma=1.2)
        return [real.convolve(psf), psf * 40, real.rotate(degrees=40).convolve(psf * -0.5)]

    places = np.array([(10.2, 12), (25, 3.5), (-2, 20)])
    exact = sum(
        each.draw((24, 30), 1, center=at, pixel=True)[0]
        for each, at in zip(objects(oracle), places, strict=True)
    )
    image = kr.draw_field(objects(kr), *places.T, (24, 30), 1, pixel=True)
    assert error(image, exact) < 1e-5 * np.abs(exact).max()


def test_a_tolerance_below_rounding_is_a_warning():
    with pytest.warns(kr.AccuracyWarning, match="rounding"):
        image = kr.draw_field(STAR * 1e9, 20, 20, 40, 1, tolerance=1e-12, pixel=False)
    assert error(image, crowds.moffats((40, 40), 1e9, 20, 20)) < 1e-6
