import pickle

import galsim.des
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import lopsided, psfex_chip, write_image, write_psfex

DECAM, POSITION = "DECam_00154912_12_psfcat.psf", (1195.64074707, 1276.63427734)
AT, X, Y = (1600, 1200), 0.3, -0.2  # A position, and the variables that psfex_chip makes of it.


def planes(count):
    return np.random.default_rng(count).uniform(size=(count, 6, 9)).astype("f4")


def model_of(tmp_path, count, **cards):
    return kr.read_psfex(write_psfex(tmp_path / "a.psf", psfex_chip(planes(count), **cards)))


def assert_weights(stamp, weights):
    expected = np.tensordot(weights, planes(len(weights)).astype(float), 1)
    assert_allclose(stamp.array, expected / expected.sum(), rtol=1e-12)


def test_known_values(data_dir):
    psf = kr.read_psfex(data_dir / DECAM).at(*POSITION)
    assert psf.flux == pytest.approx(1, abs=1e-14)
    found = psf.array[[12, 10, 14], [12, 14, 10]] * 1.142849
    assert_allclose(found, [0.0489484, 0.0196564, 0.0182631], rtol=0, atol=1e-7)


@pytest.mark.parametrize("position", [POSITION, (3.0, 4090.0)])
def test_agrees_with_galsim(data_dir, position):
    theirs = galsim.des.DES_PSFEx(str(data_dir / DECAM)).getPSF(galsim.PositionD(*position))
    # Lanczos-3 conserves the background in both, but GalSim approximates the correction.
    expected = theirs.drawImage(nx=21, ny=24, scale=1, method="no_pixel", dtype=float).array
    found = kr.read_psfex(data_dir / DECAM).at(*position).draw((24, 21), 1)
    assert_allclose(found, expected, rtol=0, atol=1e-5 * expected.max())


@pytest.mark.parametrize(
    ("cards", "weights"),
    [
        ({"POLNAXIS": 0, "POLNGRP": 0, "POLDEG1": None}, [1]),
        ({"POLDEG1": 0}, [1]),
        ({"POLDEG1": 2}, [1, X, X**2, Y, X * Y, Y**2]),
        ({"POLNAXIS": 1, "POLDEG1": 3}, [1, X, X**2, X**3]),
        ({"POLNGRP": 2, "POLGRP2": 2, "POLDEG2": 2}, [1, X, Y, X * Y, Y**2, X * Y**2]),
        ({"POLNAME1": "YWIN_IMAGE", "POLNAME2": "XWIN_IMAGE"}, [1, 0.1, -0.1]),
    ],
)
def test_polynomials(tmp_path, cards, weights):
    assert_weights(model_of(tmp_path, len(weights), **cards).at(*AT), weights)


def test_arrays_of_positions(tmp_path):
    third = {"POLNAME3": "MAG_AUTO", "POLZERO3": 20, "POLSCAL3": 4, "POLGRP3": 2, "POLDEG2": 1}
    model = model_of(tmp_path, 6, POLNAXIS=3, POLNGRP=2, **third)
    psfs = model.at([1000, 1600], 1200, MAG_AUTO=np.array([20, 22]))
    assert_allclose(psfs.flux, [1, 1], rtol=1e-12)
    for drawn, weights in zip(
        psfs.draw((6, 9), 0.8, center=(4, 3)),
        [[1, 0, Y, 0, 0, 0], [1, X, Y, 0.5, 0.5 * X, 0.5 * Y]],
        strict=True,
    ):
        expected = np.tensordot(weights, planes(6).astype(float), 1)
        assert_allclose(drawn, expected / expected.sum(), rtol=0, atol=1e-7)


def test_a_constant_model_gives_an_array_too(tmp_path):
    assert len(model_of(tmp_path, 1, POLNAXIS=0).at([1, 2, 3], 5)) == 3


def test_a_variable_that_is_no_position_must_be_given(tmp_path):
    third = {"POLNAME3": "MAG_AUTO", "POLZERO3": 20, "POLSCAL3": 4, "POLGRP3": 2, "POLDEG2": 1}
    model = model_of(tmp_path, 6, POLNAXIS=3, POLNGRP=2, **third)
    assert_weights(model.at(*AT, mag_auto=22), [1, X, Y, 0.5, 0.5 * X, 0.5 * Y])
    with pytest.raises(ValueError, match="needs values of MAG_AUTO"):
        model.at(*AT)


@pytest.mark.parametrize("name", [":XPOSURE", ":YEAR", ":X", ":MJD-OBS", "YEAR"])
def test_a_header_keyword_is_never_a_position(tmp_path, name):
    third = {"POLNAME3": name, "POLZERO3": 20, "POLSCAL3": 4, "POLGRP3": 2, "POLDEG2": 1}
    model = model_of(tmp_path, 6, POLNAXIS=3, POLNGRP=2, **third)
    key = name if name == ":X" else name.lstrip(":").replace("-", "_")
    assert_weights(model.at(*AT, **{key: 22}), [1, X, Y, 0.5, 0.5 * X, 0.5 * Y])
    with pytest.raises(ValueError, match="needs values of"):
        model.at(*AT)


def test_the_legacy_surveys_short_header(tmp_path):
    model = model_of(tmp_path, 3, POLNAXIS=None, PSFNAXIS=None, PSFAXIS1=None, PSFAXIS2=None)
    assert_weights(model.at(*AT), [1, X, Y])


def test_the_legacy_surveys_row_for_each_chip(tmp_path):
    masks = np.full((3, 6, 11, 11), np.nan, "f4")
    masks[0, :3, :6, :9], masks[1, :1, :6, :9] = planes(3), planes(1)
    columns = {"psf_mask": masks, "ccdname": ["N4 ", "S31", "S1"], "accepted": [50, 50, 0]}
    columns |= {"polnaxis": [2, 0, 2], "poldeg1": [1, 0, 2], "polname1": ["X_IMAGE", "fake", ""]}
    same = {"polname2": "Y_IMAGE", "polgrp1": 1, "polgrp2": 1, "psf_samp": 0.8}
    same |= {"polzero1": 1e3, "polscal1": 2e3, "polzero2": 2e3, "polscal2": 4e3}
    same |= {"psfaxis1": 9, "psfaxis2": 6, "psfaxis3": 6}
    Table(columns | {key: [value] * 3 for key, value in same.items()}).write(tmp_path / "a.fits")
    for row, weights in {0: [1, X, Y], "n4": [1, X, Y], "S31": [1]}.items():
        psf = kr.read_psfex(tmp_path / "a.fits", row=row).at(*AT)
        assert_weights(psf, weights)
        assert (psf.center, psf.scale) == ((4, 3), 0.8)
    for row, cause in {None: "3 chips; pass row=.*N4", 2: "no stars", 3: "no row 3"}.items():
        with pytest.raises(ValueError, match=cause):
            kr.read_psfex(tmp_path / "a.fits", row=row)


def test_the_origin_is_a_sample_even_on_an_even_axis(tmp_path):
    psf = model_of(tmp_path, 3).at(*AT)
    assert (psf.center, psf.scale) == ((4, 3), 0.8)


def test_chips_are_separate_and_pickle(tmp_path):
    failed, constant = psfex_chip(planes(3), PSF_SAMP=0.0), psfex_chip(planes(1), POLNAXIS=0)
    path = write_psfex(tmp_path / "a.psf.gz", psfex_chip(planes(3)), failed, constant)
    assert_weights(pickle.loads(pickle.dumps(kr.read_psfex(path))).at(*AT), [1, X, Y])
    assert_array_equal(kr.read_psfex(path, 3).at(1, 1).array, kr.read_psfex(path, 3).at(*AT).array)
    for hdu, cause in {0: "counted from HDU 1", 2: "accepted no stars", 4: "no HDU 4"}.items():
        with pytest.raises(ValueError, match=cause):
            kr.read_psfex(path, hdu)


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ({"POLDEG1": 2}, "6 polynomial terms, but PSF_MASK has 3"),
        ({"PSFAXIS1": 10}, "mislabelled"),
        ({"PSFAXIS1": 6, "PSFAXIS2": 9}, "mislabelled"),
        ({"POLZERO2": None}, "POLZERO2 is missing"),
        ({"POLSCAL1": 0.0}, "POLSCAL1 = 0"),
        ({"PSF_SAMP": "none"}, "PSF_SAMP is 'none'"),
    ],
)
def test_mislabelled_models(tmp_path, cards, cause):
    with pytest.raises(ValueError, match=cause):
        model_of(tmp_path, 3, **cards)


def test_other_and_truncated_files(tmp_path):
    with pytest.raises(ValueError, match=r"not a PSFEx model.*30x34 image"):
        kr.read_psfex(write_image(tmp_path / "image.psf", lopsided()))
    path = write_psfex(tmp_path / "a.psf")
    with pytest.raises(ValueError, match=r"has no image.*PSF_DATA \(table\)"):
        kr.read_stamp(path, scale=1)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match="truncated"):
        kr.read_psfex(path)


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.nan, "must be finite"),
        (-1e6, "on the chip"),
        ([1, np.inf], "x must be finite, not inf, at index 1"),
        ([1, 2, -1e6], "index 2; check that the position is on the chip"),
        ([[1, 2]], "one for each profile"),
    ],
)
def test_impossible_positions(tmp_path, x, cause):
    with pytest.raises(ValueError, match=cause):
        model_of(tmp_path, 3).at(x, 1)


@pytest.mark.parametrize("at", [(4000, 1000), (-500, 9), (9, 5200), ([9, 9], [9, -1100])])
def test_far_off_the_chip(data_dir, at):
    """The chip has 2048 x 4096 pixels."""
    model = kr.read_psfex(data_dir / DECAM)
    assert_allclose(model.at([-400, 2450], [-900, 5000]).flux, 1)
    with pytest.raises(ValueError, match=r"can be used from .* on the chip"):
        model.at(*at)


def test_a_few_stars_get_a_wider_margin(tmp_path):
    model = pickle.loads(pickle.dumps(model_of(tmp_path, 3, ACCEPTED=10)))
    assert_weights(model.at(3900, 2000), [1, 1.45, 0])
    with pytest.raises(ValueError, match="from -2000 to 4000, not at x = 4100"):
        model.at(4100, 2000)
