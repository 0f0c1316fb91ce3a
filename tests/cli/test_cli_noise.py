"""The noise that the commands write is the noise that they state."""

import os
import pickle
from pathlib import Path

import distributed
import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, write_catalog, write_hdus, write_image
from kresample._cli import main

ALONG_X = np.array([[0, 0, 0], [0.4, 1, 0.4], [0, 0, 0]])
SEEN = "--shear 0.3,0 --target gaussian:fwhm=0.15 --out-scale 0.06 --accuracy 1e-3"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("along_x.fits", ALONG_X)


def covariance(images, dy, dx):
    ny, nx = images.shape[-2:]
    return np.mean(images[..., dy:, dx:] * images[..., : ny - dy, : nx - dx])


def run(output, more, status=0):
    assert main(f"catalog catalog.fits {output} {SEEN} --quiet {more}".split()) == status
    paths = sorted(Path(output).glob("cube-*.fits"))
    return [np.concatenate([fits.getdata(path, hdu) for path in paths]) for hdu in (0, 1) if paths]


def catalog_of_noise(rows, **changes):
    """Its stamps hold their noise alone."""
    columns = {"NOISE_VARIANCE": np.full(rows, 4.0), "NOISE_FILENAME": ["along_x.fits"] * rows}
    columns |= {"GAL_FILENAME": ["noise.fits"] * rows, "GAL_HDU": np.arange(rows) % 4}
    white = np.random.default_rng(0).normal(size=(4, 20, 21))
    write_hdus("noise.fits", (2 * white[..., 1:] + white[..., :-1]) * 0.8**0.5)
    return write_catalog(Path(), rows, **columns | changes)


def test_an_entry_has_its_rows_noise():
    names, variances = ["along_x.fits", "", "gone.fits", ""], [4.0, 9.0, 1.0, np.nan]
    catalog = kr.read_catalog(catalog_of_noise(4, NOISE_FILENAME=names, NOISE_VARIANCE=variances))
    for row, correlation in enumerate([ALONG_X, [[1.0]]]):
        stamp = pickle.loads(pickle.dumps(catalog.stamp(row))).pad_with_noise(300, row).array
        assert covariance(stamp, 0, 0) == pytest.approx(variances[row], rel=0.03)
        assert covariance(stamp, 0, 1) / stamp.var() == pytest.approx(
            np.sum(correlation) / 2 - 0.5, abs=0.02
        )
    for row, error, cause in (
        (2, FileNotFoundError, "gone.fits"),
        (3, ValueError, "IDENT 103.*NOISE_VAR"),
    ):
        assert catalog[row].convolve(kr.Gaussian(fwhm=0.3)).draw(9, 0.1).any()
        with pytest.raises(error, match=cause):
            catalog[row].convolve(kr.Gaussian(fwhm=0.3)).noise(0.1)


def test_a_real_galaxys_noise_against_galsim(data_dir):
    galsim = pytest.importorskip("galsim")
    path = data_dir / "AEGIS_F814w_catalog.fits"
    found = kr.read_catalog(path).stamp(0).pad_with_noise(500, 0).array[:200]
    theirs = galsim.RealGalaxyCatalog(str(path)).getNoiseProperties(0)
    expected = theirs[0].array[25:27, 25:27] * theirs[2] / theirs[0].array.max()
    measured = [[covariance(found, dy, dx) for dx in (0, 1)] for dy in (0, 1)]
    assert_allclose(measured, expected, atol=0.04 * theirs[2])


@pytest.mark.parametrize("option", ["--pad-noise", "--whiten", "--symmetrize"])
def test_a_runs_noise_fills_its_images_and_is_as_stated(option):
    catalog_of_noise(60)
    images, table = run("out", f"{option} --shape 48 --pairs")
    images = images / np.sqrt(table["VARIANCE"])[:, None, None]
    assert covariance(images, 0, 0) == pytest.approx(1, abs=0.03)
    assert covariance(images[:, ::47], 0, 0) == pytest.approx(1, abs=0.1)
    along_x, along_y = covariance(images, 0, 1), covariance(images, 1, 0)
    assert (abs(along_x - along_y) < 0.02) == (option != "--pad-noise")
    assert (abs(along_x) < 0.02) == (option == "--whiten")


def test_the_total_variance(capsys):
    catalog_of_noise(12, NOISE_VARIANCE=[4.0] * 11 + [4e3])
    images, table = run("out", "--whiten --total-variance 500 --shape 48", status=3)
    assert "IDENT 111 (row 11): the variance is " in capsys.readouterr().err
    assert_array_equal(table["VARIANCE"], [500] * 11 + [np.nan])
    assert images[:11].var() == pytest.approx(500, rel=0.03)
    assert abs(np.mean(images[0] * images[4])) < 50  # The same stamp, in two rows.


def test_the_seed_and_the_row_fix_the_noise(capsys):
    catalog_of_noise(6)
    options = "--whiten --total-variance 500 --shape 16 --no-rotation --pairs --chunk-size 2"
    images, _ = run("a", f"{options} --seed 5 --threads 1")
    os.remove("a/cube-00001.fits")
    assert_array_equal(run("a", f"{options} --seed 5 --threads 3")[0], images)
    assert_array_equal(run("b", f"{options} --seed 5 --chunk-size 5")[0], images)
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
    settings |= {"processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **settings) as local:
        found, _ = run("c", f"{options} --seed 5 --scheduler {local.scheduler_address}")
    assert_array_equal(found, images)
    assert not np.isin(run("d", f"{options} --seed 6")[0], images).any()
    run("a", f"{options} --seed 6", status=1)
    assert "--seed of the noise was 5, not 6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"NOISE_FILENAME": ["gone.fits"] * 2}, "gone.fits"), ({"NOISE_VARIANCE": None}, "NOISE_VAR")],
)
def test_missing_noise_matters_only_when_it_is_asked_for(changes, cause, capsys):
    catalog_of_noise(2, **changes)
    assert "VARIANCE" not in run("plain", "--shape 8")[1].dtype.names
    assert run("white", "--shape 8 --whiten", status=1) == []
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("unit", ["counts", "MJy/sr"])
@pytest.mark.parametrize("options", ["--pad-noise", "--whiten", "--total-variance 30"])
def test_one_drawing(unit, options, capsys):
    write_image("in.fits", 1e-3 * blob((15, 15), 2), GS_SCALE=0.03, BUNIT=unit)
    command = f"{SEEN} --rotate 30 --shape 256 --noise-variance 4 --noise-correlation along_x.fits"
    for name, seed in {"a.fits": 1, "b.fits": 1, "c.fits": 2}.items():
        assert main(f"draw in.fits {name} {command} {options} --seed {seed}".split()) == 0
    assert not capsys.readouterr().err
    image, header = fits.getdata("a.fits", header=True)
    assert image.var() == pytest.approx(header["KRVAR"], rel=0.05)
    assert header["KRVAR"] == 30 or "30" not in options
    assert_array_equal(fits.getdata("b.fits"), image)
    assert abs(np.corrcoef(fits.getdata("c.fits").ravel(), image.ravel())[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("options", "variance"),
    [("", 1), ("--whiten", 1), ("--total-variance 2", 2), ("--whiten --rotate 90 --shift 1,2", 1)],
)
def test_a_copy_keeps_all_its_noise(options, variance, capsys):
    write_image("in.fits", np.random.default_rng(0).normal(size=(200, 200)), GS_SCALE=0.2)
    assert main(f"draw in.fits out.fits --noise-variance 1 {options}".split()) == 0
    assert not capsys.readouterr().err
    image, header = fits.getdata("out.fits", header=True)
    assert header["KRVAR"] == pytest.approx(variance, rel=0.01)
    assert image.var() == pytest.approx(variance, rel=0.03)
    assert abs(covariance(image, 0, 1)) < 0.03


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (f"{SEEN} --whiten", 1, "pass --noise-variance"),
        (f"{SEEN} --noise-variance -1", 1, "variance"),
        (f"{SEEN} --noise-variance 1 --noise-correlation gone.fits", 1, "gone.fits"),
        (f"{SEEN} --noise-variance 1 --total-variance 1e-9", 1, "above --total-variance"),
        (f"{SEEN} --noise-variance 1 --whiten --symmetrize", 2, "not allowed"),
        (f"{SEEN} --noise-variance 1 --pad-noise 20", 0, "edges have less noise"),
        ("--noise-variance 1 --whiten --rotate 30", 0, "without --target"),
        ("--out-scale 1e-5", 0, "if you mean degrees"),
        ("--k-kernel quintik", 1, "error: --k-kernel"),
    ],
)
def test_mistakes_and_doubts(options, status, cause, capsys):
    write_image("in.fits", blob((15, 15), 2), GS_SCALE=0.03)
    assert main(f"draw in.fits out.fits {options}".split()) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("option", ["--whiten", "--pad-noise", "--total-variance 30"])
def test_drawings_without_a_seed_are_independent_and_can_be_repeated(option):
    write_image("in.fits", 1e-3 * blob((15, 15), 2), GS_SCALE=0.03)
    command = f"{SEEN} --shape 256 --noise-variance 4 {option}"
    for name in "a.fits", "b.fits":
        assert main(f"draw in.fits {name} {command}".split()) == 0
    image, header = fits.getdata("a.fits", header=True)
    assert abs(np.corrcoef(fits.getdata("b.fits").ravel(), image.ravel())[0, 1]) < 0.08
    assert main(f"draw in.fits c.fits {command} --seed {header['KRNSEED']}".split()) == 0
    assert_array_equal(fits.getdata("c.fits"), image)


def test_runs_without_a_seed_share_their_angles_but_not_their_noise():
    catalog_of_noise(4)
    options = "--whiten --shape 16 --chunk-size 2"
    images, table = run("a", options)
    others, other_table = run("b", options)
    assert not np.isin(others, images).any()
    for angles in other_table["ROTATION"], run("plain", "--shape 16 --seed 0")[1]["ROTATION"]:
        assert_array_equal(angles, table["ROTATION"])
    os.remove("a/cube-00001.fits")
    assert_array_equal(run("a", options)[0], images)
    seed = fits.getval("a/cube-00001.fits", "KRNSEED")
    assert_array_equal(run("c", f"{options} --noise-seed {seed}")[0], images)
    assert not np.isin(run("a", f"{options} --overwrite")[0], images).any()
