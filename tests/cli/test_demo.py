"""`kresample demo`, as a user runs it."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from kresample._cli import demo, main


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """For tests of where the picture goes: an empty folder to work in, and no real work."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo, "observe_from_space", lambda: (None, None))
    monkeypatch.setattr(demo, "observe_from_ground", lambda *_: np.ones((1, 1)))
    monkeypatch.setattr(demo, "_plot", lambda path, *_: path.write_text("new"))
    return tmp_path


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_it_needs_no_files_and_no_display(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "kresample", "demo"],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "TkAgg", "DISPLAY": ""},
        capture_output=True,
        text=True,
        check=True,
    )
    assert "warning" not in done.stderr.lower()
    assert float(re.search(r"Time: +(\S+) ms", done.stdout)[1]) > 0
    assert 0 < float(re.search(r"Error: +(\S+) of the peak", done.stdout)[1]) < 1e-5
    assert done.stdout.endswith("Wrote kresample-demo.png\n")
    (path,) = tmp_path.iterdir()
    for panel in np.array_split(imread(path)[..., :3], 3, axis=1):
        assert np.mean(np.ptp(panel, axis=2) > 0.1) > 0.01, "each panel has a picture in colour"


def test_the_view_from_the_ground_is_the_one_described():
    image, psf = demo.observe_from_space()
    ground = demo.observe_from_ground(image, psf)

    def transform(picture, scale, frequency):
        place = (np.arange(len(picture)) - (len(picture) - 1) / 2) * scale
        along_x, along_y = np.exp(-2j * np.pi * np.outer(frequency, place))
        return along_y @ picture @ along_x

    shear = np.array([[1.2, 0.1], [0.1, 0.8]]) / np.sqrt(0.95)
    moffat_radius = 0.3 / np.sqrt(2 ** (1 / 3.5) - 1)
    for u in np.array([[0.15, 0], [0, 0.15], [0.3, 0.3], [-0.3, 0.3], [0.7, 0.1]]):
        k = 2 * np.pi * np.hypot(*u) * moffat_radius
        seeing = np.exp(-k) * (1 + k + k**2 / 3)  # A Moffat's transform, for beta = 3.5.
        galaxy = transform(image, 0.03, shear @ u) / transform(psf, 0.03, shear @ u)
        expected = galaxy * seeing * np.sinc(0.2 * u).prod()
        # A little light falls outside the picture.
        assert abs(transform(ground, 0.2, u) - expected) < 0.005 * image.sum()


def test_plain_runs_number_their_pictures(folder, capsys):
    (folder / "kresample-demo.png").write_text("mine")
    assert main(["demo"]) == main(["demo"]) == 0
    assert contents(folder) == {
        "kresample-demo.png": "mine",
        "kresample-demo-2.png": "new",
        "kresample-demo-3.png": "new",
    }
    assert capsys.readouterr().out.endswith("Wrote kresample-demo-3.png\n")


def test_overwrite_takes_the_usual_name(folder):
    (folder / "kresample-demo.png").write_text("mine")
    assert main(["demo", "--overwrite"]) == 0
    assert contents(folder) == {"kresample-demo.png": "new"}


def test_a_named_picture_is_replaced_only_on_request(folder, capsys):
    (folder / "galaxy.png").write_text("mine")
    assert main(["demo", "--out", "galaxy.png"]) == 1
    assert "pass --overwrite" in capsys.readouterr().err
    assert contents(folder) == {"galaxy.png": "mine"}
    assert main(["demo", "--out", "galaxy.png", "--overwrite"]) == 0
    assert contents(folder) == {"galaxy.png": "new"}


@pytest.mark.parametrize(
    ("out", "status", "message"),
    [("galaxy.fits", 2, "ends in .png"), ("missing/galaxy.png", 1, "no folder")],
)
def test_a_bad_name_gets_one_line(folder, capsys, out, status, message):
    assert main(["demo", "--out", out]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert contents(folder) == {}


def test_a_tilde_that_the_shell_left_is_home(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    assert main(["demo", "--out=~/galaxy.png"]) == 0
    assert contents(folder) == {"galaxy.png": "new"}


def test_without_matplotlib_the_extra_is_named(folder, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["demo"]) == 1
    assert "kresample[cli]" in capsys.readouterr().err
    assert contents(folder) == {}
