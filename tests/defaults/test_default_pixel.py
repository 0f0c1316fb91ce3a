"""Whether a drawing that leaves `pixel` out is integrated over the pixels."""

import pickle

import galsim
import numpy as np
import pytest
from scipy import special

import kresample as kr
import scenes

SCALE = 0.2
ROUND = kr.Gaussian(sigma=0.25)


def stamp(sigma, scale=SCALE, **options):
    return kr.Stamp(scenes.gaussian(round(12 * sigma / scale) + 1, sigma / scale), scale, **options)


REAL = stamp(0.2, 0.03).deconvolve(stamp(0.05, 0.03))
INTEGRATED = {
    "a formula": ROUND,
    "a point": kr.Point().shift(0.03, 0.05),
    "a derivative": ROUND.derivative("g1"),
    "a real galaxy under a formula": REAL.convolve(ROUND),
    "an image on the grid, less its PSF": stamp(0.5).deconvolve(stamp(0.3)).convolve(ROUND),
    "an image less its pixel": stamp(0.5).deconvolve(kr.Pixel(SCALE)).convolve(ROUND),
    "less a sum of images": stamp(0.6).deconvolve(stamp(0.2) + stamp(0.25)).convolve(ROUND),
    "a model on fine pixels": stamp(0.3, 0.05, holds_pixel=False),
    "a model on the grid": ROUND.convolve(stamp(0.3, holds_pixel=False)),
}
SAMPLED = {
    "an image": stamp(0.4).shear(0.1),
    "an image on larger pixels": ROUND.convolve(stamp(0.6, 0.4)),
    "pixels of half the width": ROUND.convolve(stamp(0.3, 0.1).rotate(degrees=33)),
    "a real galaxy under an image": REAL.convolve(stamp(0.3)),
    "a fine image that says so": ROUND.convolve(stamp(0.3, 0.05, holds_pixel=True)),
    "the output's pixel": ROUND.convolve(kr.Pixel(SCALE)),
    "a quotient": stamp(0.5).deconvolve(stamp(0.25)),
    "an image less a formula": stamp(0.6).deconvolve(kr.Gaussian(sigma=0.1)).convolve(ROUND),
    "an image with a cutoff": stamp(0.5, cutoff=2),
    "another box, beside an image": stamp(0.4).convolve(kr.Pixel(0.5)),
}
UNCLEAR = {
    "holds_pixel": [ROUND.convolve(stamp(0.3, 0.05)), REAL.convolve(stamp(0.3, 0.09)), REAL],
    "a Pixel that is not": [ROUND.convolve(kr.Pixel(0.3)), kr.Pixel(0.5)],
}


@pytest.mark.parametrize("name", [*INTEGRATED, *SAMPLED])
def test_each_way_to_draw_follows_the_rule(name):
    profile, pixel = (INTEGRATED | SAMPLED)[name], name in INTEGRATED
    expected = profile.draw(25, SCALE, pixel=pixel)
    assert np.array_equal(profile.draw(25, SCALE), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(profile)).draw(25, SCALE), expected)
    assert np.array_equal(kr.stack([profile]).draw(25, SCALE)[0], expected)
    assert np.array_equal(kr.draw_many(iter([profile]), 25, SCALE)[0], expected)
    assert profile.plan(25, SCALE) == profile.plan(25, SCALE, pixel=pixel)
    field = kr.draw_field(profile, 12, 12, 25, SCALE)
    assert np.abs(field - expected).max() < 2e-5 * np.abs(expected).max()


@pytest.mark.parametrize("shift", [0, 30])
def test_each_term_of_a_sum_has_its_own_choice(shift):
    image = (ROUND + stamp(0.4).shift(shift, 0)).draw((25, 175), SCALE, center=(12, 12))
    y, x = SCALE * (np.indices(image.shape) - 12)
    across, up = (special.ndtr((t + 0.1) / 0.25) - special.ndtr((t - 0.1) / 0.25) for t in (x, y))
    sampled = np.exp(-((x - shift) ** 2 + y**2) / 0.32) / (8 * np.pi)
    assert np.abs(image - across * up - sampled).max() < 1e-5 * image.max()


@pytest.mark.parametrize("cause", UNCLEAR)
def test_where_the_profile_does_not_show_it_pixel_must_be_given(cause):
    for profile in UNCLEAR[cause]:
        for draw in (
            profile.draw,
            profile.plan,
            kr.stack([ROUND, profile]).draw,
            lambda *grid, profile=profile: kr.draw_field(profile, 3, 4, *grid),
        ):
            with pytest.raises(TypeError, match=f"pixel must be given.*{cause}"):
                draw(16, SCALE)


def test_a_cusp_and_an_undersampled_star_keep_their_flux():
    # The square holds more than the circle within it, and less than the circle around it.
    inner, outer = special.gammainc(8, 7.669 * (np.array([4.9, 4.9 * 2**0.5]) / 0.3) ** 0.25)
    assert inner < kr.DeVaucouleurs(half_light_radius=0.3).draw(49, 0.2).sum() < outer
    for x in 100, 100.25, 100.5:
        star = kr.draw_field(kr.Airy(lam_over_diam=0.09), x, x, 201, 0.11)
        assert star.sum() == pytest.approx(1, abs=0.003)


def test_the_noise_follows_the_drawing():
    noisy = stamp(0.2, 0.03, noise=1.0).deconvolve(stamp(0.05, 0.03))
    by_formula, by_image = noisy.convolve(ROUND), noisy.shift(100, 0).convolve(stamp(0.3))
    variances = by_formula.noise(SCALE, pixel=True), by_image.noise(SCALE, pixel=False)
    assert by_formula.noise(SCALE).variance == variances[0].variance
    both = sum(own.variance for own in variances)
    assert (by_formula + by_image).noise(SCALE).variance == pytest.approx(both, rel=1e-3)
    with pytest.raises(TypeError, match="pixel must be given"):
        noisy.noise(SCALE)


def test_psf_models_hold_the_pixel(data_dir):
    psfex = kr.read_psfex(data_dir / "DECam_00154912_12_psfcat.psf").at(900, 1500)
    piff = kr.read_piff(data_dir / "D00240560_r_c01_r2362p01_piff.fits").at([900], [1500])
    for seen in ROUND.convolve(psfex), ROUND.convolve(piff):
        assert np.array_equal(seen.draw(9, 3), seen.draw(9, 3, pixel=False))


@pytest.mark.parametrize(
    "model",
    [
        galsim.InclinedSersic(2, 80 * galsim.degrees, half_light_radius=0.5),
        galsim.Shapelet(0.3, 1, [1, 0.1, 0]),
        galsim.OpticalPSF(lam_over_diam=0.6, coma1=0.1, interpolant="lanczos15"),
    ],
    ids=lambda model: type(model).__name__,
)
def test_galsims_models_are_formulas_even_as_stamps(model):
    seen = galsim.Convolve(model, galsim.Gaussian(sigma=0.25))
    expected = seen.drawImage(nx=25, ny=25, scale=SCALE).array
    assert np.abs(kr.from_galsim(seen).draw(25, SCALE) - expected).max() < 1e-3 * expected.max()
