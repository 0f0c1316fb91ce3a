import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import dask
import distributed
import galsim
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, star_wcs, write_catalog, write_image
from kresample._cli import main
from kresample._cli.catalog import cluster

SETTINGS = "--shear 0.05,-0.02 --target gaussian:fwhm=0.5 --shape 20,24 --out-scale 0.1"
# `python -m kresample`, but with Ctrl-C working even if the tests run as a background job.
INTERRUPTIBLE = (
    "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    "runpy.run_module('kresample', run_name='__main__')"
)


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def arguments(output, more=""):
    return f"catalog data/catalog.fits {output} {SETTINGS} --chunk-size 4 {more}".split()


def cubes(folder):
    return sorted(Path(folder).glob("cube-*.fits"))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def joined(folder, hdu):
    return np.concatenate([fits.getdata(path, hdu) for path in cubes(folder)])


def column(folder, name):
    return np.concatenate([fits.getdata(path, "APPLIED")[name] for path in cubes(folder)])


@contextlib.contextmanager
def run_stuck_midway(output, more=""):
    """A run in another process, which waits for row 13 of 24 until the block ends.

    That row's file is a pipe at first. Whoever opens it later finds an ordinary file.
    """
    names = ["late.fits" if row == 13 else "galaxies.fits" for row in range(24)]
    write_catalog(Path("data"), rows=24, GAL_FILENAME=names)
    os.mkfifo("data/late.fits")
    command = [sys.executable, "-c", INTERRUPTIBLE, *arguments(output, more)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            pipe = None
            while pipe is None or not cubes(output):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.02)
                with contextlib.suppress(OSError):  # Until the other end is open.
                    pipe = pipe or os.open("data/late.fits", os.O_WRONLY | os.O_NONBLOCK)
            os.remove("data/late.fits")
            shutil.copy("data/galaxies.fits", "data/late.fits")
            with open(pipe, "wb"):
                yield process
            process.wait(timeout=120)
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()


def test_planes_are_what_the_table_says():
    write_catalog(Path("data"))
    assert main(arguments("out", "--pairs --seed 3 --magnify 1.2 --shift 0.1,0")) == 0
    images, angles = joined("out", 0), column("out", "ROTATION")
    assert column("out", "IDENT").tolist() == np.repeat(range(100, 106), 2).tolist()
    assert_allclose(angles[1::2] - angles[::2], 90)
    tight = galsim.GSParams(folding_threshold=1e-4, maxk_threshold=1e-6, kvalue_accuracy=1e-7)
    catalog = galsim.RealGalaxyCatalog("data/catalog.fits")
    for image, row in zip(images[8:], fits.getdata("out/cube-00001.fits", 1), strict=True):
        galaxy = galsim.RealGalaxy(catalog, id=str(row["IDENT"]), pad_factor=8, gsparams=tight)
        galaxy = galaxy.rotate(row["ROTATION"] * galsim.degrees).shear(g1=row["G1"], g2=row["G2"])
        galaxy = galaxy.magnify(row["MU"]).shift(row["DX"], row["DY"])
        seen = galsim.Convolve(galaxy, galsim.Gaussian(fwhm=0.5)).drawImage(nx=24, ny=20, scale=0.1)
        assert_allclose(image, seen.array, rtol=0, atol=2e-5 * image.max())
    assert (row["G1"], row["G2"], row["MU"], row["DX"]) == (0.05, -0.02, 1.2, 0.1)
    assert_allclose(WCS(fits.getheader(cubes("out")[0])).celestial.wcs.cd[1, 1] * 3600, 0.1)


def test_only_the_seed_decides_the_angles():
    write_catalog(Path("data"), rows=40)
    runs = {"a": "--threads 1", "b": "--threads 3 --chunk-size 17", "c": "--seed 1 --chunk-size 40"}
    for output, more in {**runs, "d": "--no-rotation --chunk-size 40"}.items():
        assert main(arguments(output, more)) == 0
    assert_array_equal(joined("a", 0), joined("b", 0))
    angles = column("a", "ROTATION")
    assert set(angles // 90) == {0, 1, 2, 3}
    assert not set(angles) & set(column("c", "ROTATION"))
    assert not column("d", "ROTATION").any()


def test_a_bad_row_is_reported_and_the_rest_go_on(capsys):
    write_catalog(Path("data"), GAL_HDU=[0, 1, 99, 3, 4, 5], IDENT=list("abcdef"))
    for _first_and_resumed in range(2):
        assert main(arguments("out", "--quiet")) == 3
        assert "error: IDENT c (row 2): " in capsys.readouterr().err
    assert column("out", "OK").tolist() == [True, True, False, True, True, True]
    assert "no HDU 99" in column("out", "MESSAGE")[2]
    assert_allclose(joined("out", 0).sum(axis=(1, 2)), [1, 2, np.nan, 4, 5, 6], rtol=1e-3)


def test_a_warning_names_its_galaxy(capsys):
    write_catalog(Path("data"), rows=1)
    noise = np.random.default_rng(0).normal(0.1, 1, (15, 15))
    fits.writeto("data/psfs.fits", noise, overwrite=True)
    assert main(arguments("out", "--quiet")) == 0
    assert capsys.readouterr().err.startswith("kresample: warning: IDENT 100 (row 0): ")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_resumes(stop, capsys):
    with run_stuck_midway("out") as process:
        assert main(arguments("out")) == 1
        assert "another run" in capsys.readouterr().err
        process.send_signal(stop)
        process.wait(timeout=120)  # While one of its threads still waits for the pipe.
    assert process.returncode == (-stop if stop == signal.SIGKILL else 128 + stop)
    finished = {path: path.stat().st_mtime_ns for path in cubes("out")}
    assert len(finished) == 3
    Path("out/.kresample-draft").mkdir()  # As a kill leaves it in the middle of a write.
    Path("out/.kresample-draft/cube-00003.fits").write_text("SIMPLE  =")
    assert main(arguments("out")) == main(arguments("whole")) == 0
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert contents("out") == contents("whole")


@pytest.mark.parametrize(
    "cards", [{"CRVAL2": 60.0, "CRPIX1": -1000.0}, {"CTYPE1": "RA---XYZ", "CTYPE2": "DEC--XYZ"}]
)
def test_a_run_that_read_its_target_at_the_reference_point_resumes(capsys, cards):
    write_catalog(Path("data"))
    write_image("t.fits", blob((25, 25), 1.7), **star_wcs(**cards))
    assert main(arguments("out", "--target t.fits --target-scale 0.2")) == 0
    pixels = fits.getdata(cubes("out")[1], memmap=False)
    cubes("out")[1].unlink()
    assert main(arguments("out", "--target t.fits")) == 0
    assert "reference point of t.fits, and keeps it" in capsys.readouterr().err
    assert np.array_equal(fits.getdata(cubes("out")[1]), pixels)


def test_other_settings_are_refused(capsys):
    path = write_catalog(Path("data"))
    write_image("psf.fits", blob((21, 21), 2), GS_SCALE=0.1)
    assert main(arguments("out", "--target psf.fits --quiet")) == 0
    Path("out/notes.txt").write_text("mine")
    before = contents("out")

    def refusal(more=""):
        assert main(arguments("out", f"--target psf.fits {more}")) == 1
        assert contents("out") == before
        (line,) = capsys.readouterr().err.splitlines()
        return line

    assert "--seed was 0, not 1" in refusal("--seed 1")
    for change in (
        "--shear 0,0",
        "--pairs",
        "--accuracy 1e-4",
        "--chunk-size 3",
        "--pixel",
        "--floor 1e-5",
        "--fade 1e-3",
    ):
        assert f"{change.split()[0]} was" in refusal(change)
    fits.setval("psf.fits", "GS_SCALE", value=0.11)
    assert "--target differs" in refusal()
    with fits.open(path, mode="update") as hdus:
        hdus[1].data["GAL_HDU"][0] = 1
    assert "the catalogue differs" in refusal()
    assert main(arguments("out", "--chunk-size 6 --overwrite")) == 0
    assert sorted(contents("out")) == ["cube-00000.fits", "kresample-run.json", "notes.txt"]


def test_damaged_or_foreign_cubes_are_not_trusted(capsys):
    write_catalog(Path("data"))
    assert main(arguments("a")) == main(arguments("b", "--seed 1")) == 0
    os.replace("b/cube-00001.fits", "a/cube-00001.fits")
    os.truncate("b/cube-00000.fits", 9000)
    assert main(arguments("a")) == main(arguments("b", "--seed 1")) == 1
    os.remove("a/kresample-run.json")
    assert main(arguments("a")) == 1
    errors = capsys.readouterr().err
    assert all(cause in errors for cause in ("other settings", "truncated", "has cubes but no"))


@pytest.mark.parametrize(
    "more",
    [
        *("--shear 1,1", "--accuracy 0", "--magnify 0", "--folder gone", "--folder ."),
        *("--out-scale 5.5e-5", "--fade -1"),
    ],
)
def test_a_mistake_stops_the_run_before_it_starts(more, capsys):
    write_catalog(Path("data"))
    assert main(arguments("out", more)) == 1
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert not Path("out").exists()


def test_a_limit_that_every_galaxy_meets_is_one_message(capsys):
    write_catalog(Path("data"), rows=30)
    limits = kr.get_limits()
    kr.set_limits(max_points=20)
    try:
        assert main(arguments("out")) == 1
    finally:
        kr.set_limits(**limits)
    (line,) = capsys.readouterr().err.splitlines()
    assert "no galaxy that was tried" in line
    assert not Path("out").exists()


def test_floor_and_fade_are_passed_on():
    path = write_catalog(Path("data"), rows=1)
    assert main(arguments("out", "--no-rotation --floor 0.02 --fade 0.3")) == 0
    catalog = kr.read_catalog(path)
    galaxy = catalog.stamp(0).deconvolve(catalog.psf(0), floor=0.02, fade=0.3)
    seen = galaxy.shear(0.05, -0.02).convolve(kr.Gaussian(fwhm=0.5))
    assert_allclose(joined("out", 0)[0], seen.draw((20, 24), 0.1, pixel=True), atol=1e-6)
    assert [fits.getval(cubes("out")[0], key) for key in ("KRFLOOR", "KRFADE")] == [0.02, 0.3]


def test_an_empty_output_name_is_not_this_folder():
    write_catalog(Path("data"))
    assert main(["catalog", "data/catalog.fits", "", *SETTINGS.split()]) == 2
    assert not cubes(".")


def test_a_cluster_that_loses_a_worker_gives_the_same_bits():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),  # Spent on the dead worker.
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        distributed.Client(local) as client,
    ):
        pids = client.run(os.getpid)
        with run_stuck_midway("cluster", f"--scheduler {local.scheduler_address}") as process:
            while len(busy := [name for name, tasks in client.processing().items() if tasks]) != 1:
                assert process.poll() is None
            os.kill(pids[busy[0]], signal.SIGKILL)
    assert process.returncode == main(arguments("threads")) == 0
    assert column("cluster", "ROW").tolist() == list(range(24))
    assert contents("cluster") == contents("threads")


def test_a_faulty_worker_stops_the_run_until_it_is_mended(capsys):
    write_catalog(Path("data"))

    def without_kresample():
        sys.modules["kresample"] = None

    def without_images():
        del sys.modules["kresample"]
        import kresample

        kresample.Catalog._seeing = kresample.Catalog._file
        kresample.Catalog._file = lambda self, name: Path("unmounted", name)

    def mended():
        catalog = sys.modules["kresample"].Catalog
        catalog._file = catalog._seeing

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": "dask"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
        distributed.Client(local) as client,
    ):
        pids = client.run(os.getpid)
        command = arguments("out", f"--quiet --scheduler {local.scheduler_address}")
        for fault, cause in (without_kresample, "install kresample"), (without_images, "unmounted"):
            client.run(fault)
            capsys.readouterr()
            assert main(command) == 1
            (line,) = capsys.readouterr().err.splitlines()
            assert cause in line
            assert not cubes("out")
        client.run(mended)
        assert main(command) == 0
        assert client.run(os.getpid) == pids
    assert column("out", "OK").tolist() == [True] * 6


@pytest.mark.parametrize("output", ["new", "old --overwrite"])
def test_a_scheduler_that_is_not_there(output, capsys, monkeypatch):
    write_catalog(Path("data"))
    assert main(arguments("old", "--quiet")) == 0
    before = contents("old")
    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main(arguments(output, f"--quiet --scheduler {address}")) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"no Dask scheduler answers at {address}" in line
    assert contents("old") == before
