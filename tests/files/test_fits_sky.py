"""The Jacobian is that at the stamp, whatever the projection and however the cards are written."""

import galsim
import numpy as np
import pytest
from astropy import units
from astropy.coordinates import BarycentricMeanEcliptic, SkyCoord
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
PLATE = {"PLTRAH": 14, "PLTRAM": 37, "PLTRAS": 46.9, "PLTDECSN": "-", "PLTDECD": 60, "PLTDECM": 12}
PLATE |= {"PLTDECS": 59.3, "CNPIX1": 8860, "CNPIX2": 1708, "XPIXELSZ": 25.3, "YPIXELSZ": 25.3}
PLATE |= {"PPO3": 176617.0, "PPO6": 177193.0, "EQUINOX": 2000.0, "EPOCH": 1976.2}
PLATE |= {
    f"AMD{axis}{term}": value
    for axis, turn in (("X", -0.23), ("Y", 0.22))
    for term, value in enumerate([67.2, turn, 1.1, 1e-5, 2e-5, -3e-5, 0.0, 2e-6], 1)
}
NO_WCS = dict.fromkeys(star_wcs())
TERMS = "4.1E-4 2.2E-3 3.1E-2 -1.7E-3 0.025 -0.044"


def iraf(kind, surface=f"3. 3. 3. 2. -0.2 0.3 -0.25 0.2 {TERMS}", radial="", cut_at_blank=False):
    """The cards of TNX or ZPX, with one surface on both axes."""
    cards = projection(kind.upper()) | FAR
    for axis, name, word in (1, "ra", "lngcor"), (2, "dec", "latcor"):
        texts = (
            f'wtype={kind} axtype={name}{" " * n}{radial}{word} = "{surface} "' for n in range(1, 9)
        )
        text = next(text for text in texts if (" " in text[67::68]) == cut_at_blank)
        cards |= {f"WAT{axis}_{i // 68 + 1:03}": text[i : i + 68] for i in range(0, len(text), 68)}
    return cards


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
        iraf("tnx"),
        iraf("tnx") | projection("TAN"),
        iraf("tnx", "1. 3. 2. 1. -0.2 0.3 -0.25 0.2 1E-4 2E-4 -1E-4 3E-4 1E-4 -2E-4"),
        iraf("tnx", "2. 3. 3. 0. -0.2 0.3 -0.25 0.2 1E-4 2E-4 -1E-4 3E-4 -2E-4"),
        iraf("zpx", radial="projp0=0. projp1=1. projp3=337.74 "),
        PLATE,
        PLATE | NO_WCS,
        PLATE | NO_CD | {"PC001001": 1.0, "PC002002": 1.0},
        FAR | PV | SIP,
        projection("NCP") | FAR | {"CRVAL2": 60.0},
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


@pytest.mark.parametrize(("kind", "radial"), [("tnx", ""), ("zpx", "projp1=1. projp3=337.74 ")])
@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_iraf_text_may_be_split_at_a_blank(path, kind, radial):
    wcs = WCS(fits.Header(star_wcs(10, **iraf(kind, radial=radial))))
    write_image(path, STAR, **star_wcs(10, **iraf(kind, radial=radial, cut_at_blank=True)))
    assert_allclose(kr.read_stamp(path).scale, astropy_jacobian(wcs, 24, 24), atol=2e-7)


def test_distortion_as_astropy_writes_it_for_a_cutout(path):
    wcs = WCS(fits.Header(star_wcs(10, **iraf("tnx"))))
    fits.writeto(path, STAR, wcs.to_header(relax=True))
    stamp = kr.read_stamp(path, sky=wcs.pixel_to_world(30, 20))
    assert_allclose(stamp.center, (30, 20), atol=1e-5)
    assert_allclose(stamp.scale, astropy_jacobian(wcs, 30, 20), atol=2e-7)


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_axes_without_a_projection_are_linear(path, frame):
    names = {"icrs": ("RA", "DEC"), "galactic": ("GLON", "GLAT")}[frame]
    write_image(path, STAR, **star_wcs(CTYPE1=names[0], CTYPE2=names[1], CRVAL1=0.0, CRVAL2=60.0))
    stamp = kr.read_stamp(path, sky=SkyCoord(360 - 10 * STEP, 60, unit="deg", frame=frame))
    assert_allclose(stamp.center, (34, 24), atol=1e-5)
    assert_allclose(stamp.scale, [[0.1, 0], [0, 0.2]], atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (iraf("tnx", "3. 3. 3. 2. -0.2 0.3 -0.25 0.2 1E-4"), "astropy cannot use"),
        (iraf("tnx") | {"WAT2_001": None}, "astropy cannot use"),
        ({"CTYPE2": "DEC--SIN"}, "Inconsistent projection types"),
        (projection("XYZ"), "Unrecognized projection code"),
        ({"CTYPE1": "RA-TAN", "CTYPE2": "DEC-TAN"}, "not recognize RA-TAN and DEC-TAN"),
        ({"CPDIS1": "Polynomial"}, "astropy does not apply its CPDIS1"),
        ({"CD1_3": 1e-4}, "from one plane to the next"),
        (projection("TAN", "HLON", "HLAT"), "HLON and HLAT in ICRS, cannot be found"),
    ],
)
def test_a_sky_position_is_refused_where_it_cannot_be_trusted(path, changes, cause):
    with pytest.raises(ValueError, match=cause):
        kr.read_stamp(write_image(path, STAR, **star_wcs(**changes)), sky=(150, 2))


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
    with pytest.raises(ValueError, match=r"WCSDVARR.*not found.*pass scale="):
        kr.read_stamp(path)


@pytest.mark.parametrize(
    "lines",
    [
        {"CRVAL1": "CRVAL1  = 1.5D+02", "CD1_1": "CD1_1   = -5.555555555555556D-05"},
        {"CRVAL1": "CRVAL1  = '150.0'", "CD2_2": "CD2_2   = '5.555555555555556d-05'"},
        {"CRVAL1": "crval1  = 1.5e2", "CTYPE1": "CTYPE1  = 'ra---tan'"},
        {"CD1_2": "not a card"},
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


@pytest.mark.parametrize(
    ("letter", "cards", "frame"),
    [
        ("G", {}, "galactic"),
        ("S", {}, "supergalactic"),
        ("E", {}, "barycentricmeanecliptic"),
        ("E", {"RADESYS": "FK5", "EQUINOX": 2000.0}, "barycentricmeanecliptic"),
        ("E", {"EQUINOX": 1950.0}, BarycentricMeanEcliptic(equinox="B1950")),
    ],
)
def test_right_ascension_on_other_axes(path, letter, cards, frame):
    write_image(
        path, STAR, **star_wcs(**cards, **projection("TAN", f"{letter}LON", f"{letter}LAT"))
    )
    place = SkyCoord(150, 2, unit="deg", frame=frame)
    for given in (place.icrs.ra.deg, place.icrs.dec.deg), place.fk5, place:
        assert_allclose(kr.read_stamp(path, sky=given).center, 24, atol=1e-5)


def test_the_solstice_on_ecliptic_axes(path):
    cards = star_wcs(**projection("TAN", "ELON", "ELAT"), CRVAL1=90.0, CRVAL2=0.0)
    stamp = kr.read_stamp(write_image(path, STAR, **cards), sky=(90, 23.43928))
    assert_allclose(stamp.center, 24, atol=0.2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (projection("TNX"), "no terms of distortion"),
        ({"PV1_1": 1.0, "PV2_1": 1.0}, "can only be SCAMP's"),
        (
            iraf("tnx", "3. 2. 2. 2. -0.2 0.3 -0.25 0.2 0. 0. 1E-9") | {"CRPIX1": 25, "CRPIX2": 25},
            "a zero among",
        ),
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
    assert {warning.filename for warning in caught} == {__file__}


@pytest.mark.parametrize(
    ("changes", "lines", "cause"),
    [
        (projection("XYZ"), {}, "astropy cannot use its WCS .*Unrecognized projection code"),
        ({}, {"CRVAL1": "CRVAL1  ="}, "CRVAL1 is blank"),
        ({}, {"CRVAL1": "CRVAL1  =150.0"}, "astropy cannot parse CRVAL1"),
    ],
)
def test_a_wcs_that_cannot_be_used_needs_a_scale(path, changes, lines, cause):
    replace_cards(write_image(path, STAR, **star_wcs(**changes)), **lines)
    with pytest.raises(ValueError, match=rf"star\.fits, HDU 0.*{cause}"):
        kr.read_stamp(path)
    assert kr.read_stamp(path, scale=0.2).flux == pytest.approx(1)


def test_a_repeated_card_is_not_silent(path):
    replace_cards(write_image(path, STAR, **star_wcs(), LAST=0), LAST="CD2_2   = 1E-4")
    with pytest.warns(UserWarning, match="gives CD2_2 as"):
        assert kr.read_stamp(path).scale == 0.2
    with pytest.warns(UserWarning), pytest.raises(ValueError, match=r"gives CD2_2 as .*remove one"):
        kr.read_stamp(path, sky=(150, 2))


@pytest.mark.parametrize(
    "wcs",
    [
        galsim.UVFunction("0.2 * x + 1e-4 * (x - 25)**2", "0.2 * y"),
        galsim.RaDecFunction("-x * 0.2 / 206264.806247", "y * 0.2 / 206264.806247"),
    ],
)
def test_a_wcs_that_is_code_is_not_run(path, wcs):
    galsim.Image(STAR, wcs=wcs).write(str(path))
    keyword = "GS_U_STR" if isinstance(wcs, galsim.UVFunction) else "GS_R_STR"
    fits.setval(path, keyword, value="1 / 0")
    with pytest.warns(UserWarning, match=f"{type(wcs).__name__} .* never run"):
        assert_allclose(np.dot(kr.read_stamp(path).scale, np.eye(2)), 0.2 * np.eye(2), atol=1e-6)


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
