"""What version 0.1.0 stored still opens, and gives the values that it gave then."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from record_release import DRAWINGS, FOLDER, RUNS, draw_command, picture, run_command

import kresample as kr
from kresample._cli import main

RELEASE = Path(__file__).with_name("0.1.0")
VALUES = dict(np.load(RELEASE / "values.npz"))


@pytest.fixture(autouse=True)
def among_the_stored_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE / "stored", tmp_path / "stored"))


def unpickle(name):
    stored = Path(f"{name}.pickle").read_bytes()
    return pickle.loads(stored.replace(FOLDER, os.fsencode(os.getcwd())))


def assert_same(image, expected):
    """Both were drawn to 1e-7 of the peak."""
    np.testing.assert_allclose(image, expected, rtol=0, atol=2e-7 * np.abs(expected).max())


@pytest.mark.parametrize(
    "name", ["stamp", "recipe", "gaussian", "moffat", "kolmogorov", "airy", "lensed"]
)
def test_a_pickled_profile(name):
    profile = unpickle("profiles")[name]
    assert_same(picture(profile), VALUES[name])
    assert_same(picture(pickle.loads(pickle.dumps(profile))), VALUES[name])


def test_pickled_sources_keep_their_kind_and_settings():
    profiles = unpickle("profiles")
    assert repr(profiles["moffat"]) == repr(kr.Moffat(beta=4, fwhm=0.4))
    assert isinstance(profiles["stamp"], kr.Stamp)
    assert profiles["stamp"].center == (9, 8)
    (plan,) = profiles["recipe"].plan(12, 0.1).stamps
    assert (plan.k_kernel, plan.pad) == ("quintic", 6)


def test_a_stamp_that_was_pickled_in_two_profiles_still_cancels():
    blurred, psf = unpickle("cancelling")
    assert blurred.deconvolve(psf).plan(12, 0.1).stamps == ()


def test_pickled_kernels():
    names = ["quintic", "sinc", "lanczos3", "lanczos5-raw"]
    assert unpickle("kernels") == [kr.kernel(name) for name in names]


def test_a_pickled_catalogue():
    catalog = unpickle("catalog")
    assert catalog.columns["IDENT"].tolist() == [102, 100]
    assert_same(picture(catalog[0].convolve(kr.Gaussian(fwhm=0.4))), VALUES["catalog"])


def test_a_pickled_psfex_model():
    os.remove("chip.psf")
    assert_same(unpickle("psfex").at(900, 1500).array, VALUES["psfex"])


def test_pickled_results_and_errors():
    plan, sheared, error = map(unpickle, ["plan", "metacal", "error"])
    assert (plan.method, plan.stamps[0].k_kernel) == ("fourier", "quintic")
    assert np.array_equal(sheared.images["1p"], VALUES["metacal"])
    assert sheared.psf.shape == (13, 13)
    assert "fft_size=" in repr(plan)
    assert repr(sheared).startswith("MetacalResult(")
    assert (type(error), str(error)) == (kr.LimitError, "too large")


@pytest.mark.parametrize("output", DRAWINGS)
def test_a_drawing_is_read_with_its_scale_and_origin(output):
    assert_same(picture(kr.read_stamp(output)), VALUES[output])


def test_a_drawing_whose_y_axis_is_not_north_is_read_as_astropy_reads_it():
    """The release wrote that angle in LONPOLE."""
    pixels, header = fits.getdata("off-axis.fits", header=True)
    assert abs(header["LONPOLE"] - 180) > 0.1
    stamp = kr.read_stamp("off-axis.fits")
    assert np.array_equal(stamp.array, pixels)
    assert stamp.center == (6.5, 5.5)
    places = WCS(header).pixel_to_world([6.5, 7.5, 6.5], [5.5, 5.5, 6.5])
    east, north = places[0].spherical_offsets_to(places[1:])
    np.testing.assert_allclose(stamp.scale, [-east.arcsec, north.arcsec], rtol=0, atol=1e-8)


@pytest.mark.parametrize("output", DRAWINGS)
def test_a_released_command_draws_the_same_image(output):
    assert main(draw_command(output, "again.fits")) == 0
    (image, header), (expected, before) = (
        fits.getdata(name, header=True) for name in ("again.fits", output)
    )
    assert_same(image, expected)
    settings = [key for key in before if key.startswith("KR") and key != "KRVERS"]
    assert [header.get(key) for key in settings] == [before[key] for key in settings]
    if "--scale" not in DRAWINGS[output]:  # With which the release lost the place on the sky.
        corners = [WCS(cards).calc_footprint() for cards in (header, before)]
        np.testing.assert_allclose(*corners, rtol=0, atol=1e-4 / 3600)


@pytest.mark.parametrize("folder", RUNS)
def test_a_half_finished_run_resumes(folder, capsys):
    first, last = (Path(folder, f"cube-0000{number}.fits") for number in (0, 1))
    finished = first.read_bytes()
    assert main(run_command(folder)) == 0
    assert "1 of 2 cubes are finished" in capsys.readouterr().err
    assert first.read_bytes() == finished
    assert_same(fits.getdata(last), VALUES[folder])
    assert fits.getval(last, "KRRUN") == fits.getval(first, "KRRUN")
    columns = [fits.getdata(cube, "APPLIED").names for cube in (first, last)]
    assert columns[1][: len(columns[0])] == columns[0]
