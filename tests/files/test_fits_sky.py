"""The Jacobian is that at the stamp, whatever the projection and however the cards are written."""

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS, DistortionLookupTable
from numpy.testing import assert_allclose

import kresample as kr
from fits_files import astropy_jacobian, blob, replace_cards, star_wcs, write_image

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STAR, STEP = blob((49, 49), 2), 0.2 / 3600
FAR = {"CRPIX1": -1500.0, "CRPIX2": 900.0}
NO_CD = dict.fromkeys(["CD1_1", "CD1_2", "CD2_1", "CD2_2"])
SIP = {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 6e-6, "A_1_1": 2e-6, "B_0_2": -4e-6}
PV = {"PV1_1": 1.0, "PV1_4": 0.1, "PV1_5": 0.03, "PV2_1": 1.0, "PV2_4": -0.05, "PV2_6": 0.02}


def projection(code, first="RA--", second="DEC-"):
    return {"CTYPE1": f"{first}-{code}", "CTYPE2": f"{second}-{code}"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "star.fits"


@pytest.mark.parametrize(
    "changes",
    [
        {"CRPIX1": -15000.0, "CRVAL2": 70.0},
        projection("TAN-SIP") | FAR | SIP,
        projection("TPV") | FAR | PV,
        FAR | PV,
        projection("TPV") | FAR | PV | SIP,
        projection("TAN-SIP") | FAR | PV | SIP,
        projection("CAR") | {"CRVAL2": 0.0, "CRPIX2": 60 / STEP},
        projection("MOL") | {"CRVAL2": 0.0, "CRPIX1": 3e5, "CRPIX2": 5e5},
        projection("HPX") | {"CRVAL2": 0.0, "CRPIX1": 3e5, "CRPIX2": 5e5},
        projection("ZPN") | FAR | {"PV2_1": 1.0, "PV2_3": 42.0},
        projection("SIN", "GLON", "GLAT") | FAR,
        projection("TAN", "DEC-", "RA--")
        | NO_CD
        | {"CRVAL1": 2.0, "CRVAL2": 150.0, "CDELT1": STEP, "CDELT2": -STEP, "CROTA1": 25.0},
        NO_CD | {"CDELT1": -STEP, "CDELT2": STEP, "PC01_01": 0.8, "PC01_02": 0.6},
        NO_CD | {"CD001001": -STEP, "CD002002": STEP, "CD001002": 1e-5},
        NO_CD | {"CDELT1": -0.2, "CUNIT1": "arcsec", "CDELT2": STEP, "CUNIT2": "deg", "CROTA2": 25},
        {"LONPOLE": 0.0},
        {"CRVAL1": 0.0, "CRVAL2": 89.99},
    ],
)
@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_against_astropy(path, changes):
    wcs = WCS(fits.getheader(write_image(path, STAR, **star_wcs(10, **changes))))
    assert_allclose(kr.read_stamp(path).scale, astropy_jacobian(wcs, 24, 24), atol=2e-7)
    cutout = kr.read_stamp(path, sky=wcs.pixel_to_world(40.25, 10), size=7)
    assert_allclose(cutout.center, (3.25, 3), atol=1e-5)
    assert_allclose(cutout.scale, astropy_jacobian(wcs, 40.25, 10), atol=2e-7)


def test_a_plate_carree_narrows_toward_the_pole(path):
    cards = star_wcs(**projection("CAR"), CRVAL2=0.0, CRPIX2=25 + 60 / STEP)
    scale = kr.read_stamp(write_image(path, STAR, **cards)).scale
    assert_allclose(scale, [[0.1, 0], [0, 0.2]], atol=1e-8)


def test_hubbles_lookup_tables(path):
    wcs = WCS(star_wcs())
    ramp = np.tile(np.arange(9, dtype="f4") * 0.16, (9, 1))  # 2% along x, on steps of 8 pixels.
    wcs.cpdis1 = DistortionLookupTable(ramp, (1, 1), (1, 1), (8, 8))
    wcs.cpdis2 = DistortionLookupTable(0 * ramp, (1, 1), (1, 1), (8, 8))
    hdus = wcs.to_fits()
    hdus[0].data = STAR
    hdus.writeto(path)
    assert_allclose(kr.read_stamp(path).scale, [[0.204, 0], [0, 0.2]], atol=1e-7)
    hdus[:1].writeto(path, overwrite=True)
    with pytest.warns(UserWarning, match=r"tables of distortion \(WCSDVARR\)"):
        assert kr.read_stamp(path).scale == 0.2


@pytest.mark.parametrize(
    "lines",
    [
        {"CRVAL1": "CRVAL1  = 1.5D+02", "CD1_1": "CD1_1   = -5.555555555555556D-05"},
        {"CRVAL1": "CRVAL1  = '150.0'", "CD2_2": "CD2_2   = '5.555555555555556d-05'"},
        {"CRVAL1": "crval1  = 1.5e2", "CTYPE1": "CTYPE1  = 'ra---tan'"},
        {"CRVAL1": "CRVAL1  =150.0", "CD1_2": "not a card"},
    ],
)
def test_cards_as_programs_write_them(path, lines):
    replace_cards(write_image(path, STAR, **star_wcs()), **lines)
    stamp = kr.read_stamp(path, sky=(150, 2))
    assert stamp.scale == 0.2
    assert_allclose(stamp.center, (24, 24), atol=1e-6)


def test_a_card_after_the_end_means_nothing(path):
    write_image(path, STAR, **star_wcs(), LAST=0, STALE=0)
    replace_cards(path, LAST="END", STALE="BSCALE  = 5")
    assert kr.read_stamp(path).flux == pytest.approx(1)


def test_right_ascension_on_galactic_axes(path):
    write_image(path, STAR, **star_wcs(**projection("TAN", "GLON", "GLAT")))
    place = SkyCoord(l=150 * units.deg, b=2 * units.deg, frame="galactic").icrs
    assert_allclose(kr.read_stamp(path, sky=(place.ra.deg, place.dec.deg)).center, 24, atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (projection("XYZ"), "cannot use its WCS"),
        (projection("TNX"), "astropy does not apply"),
        (projection("TPV"), "distortion"),
        (SIP, "no -SIP in CTYPE"),
        (projection("TAN-SIP") | SIP | {"A_2_0": 1e-3}, "moves its corners by 0.58 pixels"),
        (SIP | {"CTYPE1": None, "CTYPE2": None}, "no sky axes"),
    ],
)
def test_doubt_about_distortion_is_not_silent(path, changes, cause):
    write_image(path, STAR, **star_wcs(**changes))
    with pytest.warns(UserWarning, match=cause) as caught:
        assert kr.read_stamp(path).scale == 0.2
    assert [warning.filename for warning in caught] == [__file__]


def test_a_blank_reference_point_is_not_silent(path):
    replace_cards(write_image(path, STAR, **star_wcs()), CRVAL1="CRVAL1  =")
    with pytest.warns(UserWarning, match="CRVAL1 is blank"):
        assert kr.read_stamp(path).scale == 0.2


def test_a_repeated_card_is_not_silent(path):
    replace_cards(write_image(path, STAR, **star_wcs(), LAST=0), LAST="CD2_2   = 1E-4")
    with pytest.warns(UserWarning, match="gives CD2_2 as"):
        assert kr.read_stamp(path).scale == 0.2


def test_a_unit_is_refused_wherever_it_would_be_dropped(path):
    stamp, jacobian = kr.Stamp(STAR * units.Jy, 0.2), np.eye(2) * 200 * units.mas
    write_image(path, STAR, **star_wcs())
    for call in (
        lambda: kr.Stamp(STAR, jacobian),
        lambda: kr.Stamp(STAR, list(jacobian)),
        lambda: stamp.distort(jacobian),
        lambda: stamp.draw(9, jacobian),
        lambda: stamp.sample(jacobian, 0),
        lambda: stamp.fourier(0, 1 / jacobian[0, :1]),
        lambda: kr.read_stamp(path, scale=jacobian),
        lambda: kr.read_stamp(path, sky=[10, 2] * units.hourangle),
    ):
        with pytest.raises(TypeError, match="to_value"):
            call()
