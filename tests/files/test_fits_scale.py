"""The pixel scale in a header means what it means to GalSim, and is never guessed."""

import galsim
import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose

import kresample as kr
from fits_files import lopsided, write_image

STEP = 0.2 / 3600
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 40.0}
SKY |= {"CRPIX1": 17.5, "CRPIX2": 15.5}
CD = {"CD1_1": -5e-5, "CD1_2": 2e-5, "CD2_1": 1e-5, "CD2_2": 6e-5}
PC = {"PC1_1": 0.8, "PC1_2": -0.6, "PC2_1": 0.5, "PC2_2": 0.9}


def scale_of(tmp_path, cards):
    return kr.read_stamp(write_image(tmp_path / "image.fits", lopsided(), **cards)).scale


@pytest.mark.parametrize(
    "cards",
    [
        CD,
        {**CD, "CD1_1": 5e-5},
        {**CD, "CTYPE1": "DEC--TAN", "CTYPE2": "RA---TAN", "CRVAL1": 40.0},
        {**PC, "CDELT1": -STEP, "CDELT2": 1.5 * STEP},
        {key.replace("CD", "PC"): value for key, value in CD.items()} | {"CDELT1": 1, "CDELT2": 1},
        {"CDELT1": -STEP, "CDELT2": 1.5 * STEP, "CROTA2": 25.0},
        {"CDELT1": -0.2, "CDELT2": 0.3, "CUNIT1": "arcsec", "CUNIT2": "arcsec"},
    ],
)
def test_sky_axes_against_wcslib(tmp_path, cards):
    from astropy.wcs import WCS

    scale = scale_of(tmp_path, SKY | cards)
    wcs = WCS(fits.getheader(tmp_path / "image.fits"))
    middle, right, up = wcs.pixel_to_world([16.5, 17.5, 16.5], [14.5, 14.5, 15.5])
    steps = [[angle.arcsec for angle in middle.spherical_offsets_to(to)] for to in (right, up)]
    assert_allclose(scale, np.transpose(steps) * [[-1], [1]], atol=1e-8)


@pytest.mark.parametrize(
    "wcs",
    [
        galsim.PixelScale(0.263),
        galsim.OffsetWCS(1.0, galsim.PositionD(3, 4)),
        galsim.ShearWCS(0.2, galsim.Shear(g1=0.1, g2=-0.05)),
        galsim.JacobianWCS(0.02, -0.2, -0.21, 0.01),
        galsim.TanWCS(
            galsim.AffineTransform(0.2, 0.03, -0.01, 0.22, galsim.PositionD(17.5, 15.5)),
            galsim.CelestialCoord(30 * galsim.degrees, -50 * galsim.degrees),
        ),
    ],
    ids=lambda wcs: type(wcs).__name__,
)
@pytest.mark.parametrize("reused", [False, True])
def test_files_from_galsim(tmp_path, wcs, reused):
    galsim.Image(lopsided(), scale=0.03).write(path := str(tmp_path / "image.fits"))
    image = galsim.fits.read(path, read_header=reused)  # Its header has the old GS_SCALE.
    image.wcs = wcs
    image.write(path)
    expected = wcs.jacobian(image.true_center).getMatrix()
    assert_allclose(np.dot(kr.read_stamp(path).scale, np.eye(2)), expected, atol=1e-8)


@pytest.mark.parametrize(
    "cards",
    [
        SKY | {"CD1_1": -STEP, "CD2_2": STEP},
        {"CDELT1": -STEP, "CDELT2": STEP},
        {"CDELT1": STEP, "CDELT2": STEP},
        {"CDELT1": 200, "CDELT2": 200, "CUNIT1": "mas", "CUNIT2": "mas"},
        {"CD1_1": STEP, "CD2_2": STEP, "CUNIT1": "Degrees", "CUNIT2": "DEG"},
        {"GS_SCALE": "0.2"},
        SKY | {"GS_SCALE": 0.2},
        SKY | {"CD1_1": -STEP, "CD2_2": STEP, "GS_SCALE": 0.2},
        SKY | {"CD1_1": -STEP, "CD2_2": STEP, "PC1_1": -STEP, "PC2_2": STEP},
        SKY | {"CD1_1": -STEP, "CD2_2": STEP, "CDELT1": 1.0, "CDELT2": 1.0},
    ],
)
def test_upright_pixels_give_a_plain_number(tmp_path, cards):
    assert scale_of(tmp_path, cards) == 0.2


@pytest.mark.parametrize(
    "cards",
    [
        {},
        {"CDELT1": STEP},
        {"CDELT1": 1.0, "CDELT2": 1.0},
        SKY | {"CDELT1": 1.0, "CDELT2": 1.0},
        SKY | {"PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6, "PC2_2": 0.8},
        {"CDELT1": 0.2, "CDELT2": 0.2},
        {"CTYPE1": "LINEAR", "CTYPE2": "LINEAR", "CD1_1": 2.0, "CD2_2": 2.0},
        {"CDELT1": 1e-5, "CDELT2": 1e-5, "CUNIT1": "m", "CUNIT2": "m"},
        SKY | {"CD1_1": STEP},
        {"GS_SCALE": 0.0},
    ],
)
def test_a_missing_scale_is_not_guessed(tmp_path, cards):
    with pytest.raises(ValueError, match=r"no pixel scale.*pass scale="):
        scale_of(tmp_path, cards)
    assert kr.read_stamp(tmp_path / "image.fits", scale=0.1).scale == 0.1


@pytest.mark.parametrize("other", [{"GS_SCALE": 0.03}, PC | {"CDELT1": -STEP, "CDELT2": STEP}])
def test_two_scales_are_not_chosen_between(tmp_path, other):
    with pytest.raises(ValueError, match=r"two pixel scales.*pass scale="):
        scale_of(tmp_path, SKY | CD | other)


def test_an_extension_inherits_only_if_it_says_so(tmp_path):
    primary = fits.PrimaryHDU(header=fits.Header({"GS_SCALE": 0.2}))
    heir = fits.ImageHDU(lopsided(), fits.Header({"INHERIT": True}))
    fits.HDUList([primary, heir, fits.ImageHDU(lopsided())]).writeto(path := tmp_path / "a.fits")
    assert kr.read_stamp(path, 1).scale == 0.2
    with pytest.raises(ValueError, match="HDU 2 has no pixel scale"):
        kr.read_stamp(path, 2)


def test_sky_axes_that_are_not_inherited_bring_a_warning(tmp_path):
    own = fits.ImageHDU(lopsided(), fits.Header({"CD1_1": STEP, "CD2_2": STEP}))
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(SKY)), own]).writeto(tmp_path / "a.fits")
    with pytest.warns(UserWarning, match="no INHERIT = T .* mirror image"):
        assert kr.read_stamp(tmp_path / "a.fits").scale == 0.2


@pytest.mark.parametrize(
    ("primary", "own", "expected"),
    [
        (SKY, {"CD1_1": STEP, "CD2_2": STEP}, [[-0.2, 0], [0, 0.2]]),
        (SKY | {"CDELT1": -STEP, "CDELT2": STEP}, {"PC1_1": 2, "PC2_2": 3}, [[0.4, 0], [0, 0.6]]),
        (SKY | CD, {"CDELT1": -STEP, "CDELT2": STEP}, 0.2),
        (SKY | CD, {"GS_SCALE": 0.2}, 0.2),
        ({"GS_SCALE": 0.03}, SKY | {"CD1_1": -STEP, "CD2_2": STEP}, 0.2),
    ],
)
def test_inherited_keywords_are_merged_one_by_one(tmp_path, primary, own, expected):
    heir = fits.ImageHDU(lopsided(), fits.Header(own | {"INHERIT": True}))
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(primary)), heir]).writeto(tmp_path / "a.fits")
    assert_allclose(kr.read_stamp(tmp_path / "a.fits").scale, expected)


@pytest.mark.parametrize(
    "cards",
    [
        {"PIXELSCL": (0.2, "Scale in arcsec/pix (after oversampling)")},
        {"PIXSCALE": (200, "[mas/pixel] as built")},
        {"PIXSCALE": (STEP, "Pixel size in degrees")},
        {"SECPIX": (0.2, "arc seconds per pixel")},
        {"PIXSCAL1": (0.2, '["/pix]'), "PIXSCAL2": (0.2, '["/pix]'), "CDELT1": 1, "CDELT2": 1},
        {"PIXSCALE": (0.5, "arcsec, before drizzling"), "CDELT1": -STEP, "CDELT2": STEP},
    ],
)
def test_a_size_whose_comment_gives_its_unit(tmp_path, cards):
    assert scale_of(tmp_path, cards) == 0.2


@pytest.mark.parametrize("comment", ["", "pixel scale", "arcsec/mm", "in arcsec or deg"])
def test_a_size_without_a_unit_is_named(tmp_path, comment):
    with pytest.raises(ValueError, match=r"PIXELSCL = 0\.2 has no unit.*pass scale="):
        scale_of(tmp_path, {"PIXELSCL": (0.2, comment)})


def test_a_turn_of_axes_that_are_not_named(tmp_path):
    scale = scale_of(tmp_path, {"CDELT1": STEP, "CDELT2": STEP, "CROTA2": 90.0})
    assert_allclose(scale, [[0, -0.2], [0.2, 0]], atol=1e-12)
