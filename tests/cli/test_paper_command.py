"""`kresample paper`, as a user runs it."""

import contextlib
import io
import re
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from kresample._cli import main
from kresample._cli.paper import bullseye, figures, tables
from paper import TABLE_1, bias, in_real_space

FIGURES = ["error-functions.png", "folded-ghosts.png", "ghosts.png"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The folder and the printed rows of one whole run."""
    folder = tmp_path_factory.mktemp("paper") / "talk" / "figures"
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        assert main(["paper", "--out", str(folder)]) == 0
    assert err.getvalue() == ""
    first, second = out.getvalue().split("Shear bias")
    rows = [
        [re.split(r"  +", line.strip()) for line in part.splitlines()] for part in (first, second)
    ]
    return folder, *rows


@pytest.fixture
def quick(monkeypatch, tmp_path):
    """For tests of where files go: an empty folder to work in, and no experiments."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tables, "kernel_table", str)
    for name in ("sheared_trials", "ghost_trials"):
        monkeypatch.setattr(bullseye, name, list)
    for name in ("plot_error_functions", "plot_ghosts", "plot_folded_ghosts"):
        monkeypatch.setattr(figures, name, lambda path, *_: path.write_text("new"))
    return tmp_path


def test_table_1_stands_beside_the_published_values(finished):
    rows = {row[0]: row[1:] for row in finished[1]}
    for name, (points, u_max, errors) in TABLE_1.items():
        assert float(rows[name][0]) == points
        for cell, published in zip(rows[name][1:], (u_max, *(errors or ())), strict=False):
            ours, printed = map(float, cell.replace("(", "").replace(")", "").split())
            assert printed == published
            assert ours == pytest.approx(published, rel=0.07)


def test_auto_beats_the_quintic_with_as_many_points(finished):
    (row,) = (row for row in finished[1] if row[:2] == ["auto", "6"])
    ratios = np.array(TABLE_1["quintic"][2]) / np.array(row[3:], float)
    assert np.all((ratios > 100) & (ratios < 1e4))


def test_the_printed_bias_is_that_of_folded_ghosts(finished):
    rows = [row for row in finished[2] if len(row) == 6][1:]
    assert [row[0] for row in rows] == ["lanczos3", "cubic", "quintic", "quintic", "auto"]
    for name, _, pad, _, printed, _ in rows[:-1]:
        expected = bias(in_real_space(name, int(pad.rstrip("x"))))
        assert float(printed) == pytest.approx(expected, rel=0.03)
    assert abs(float(rows[-1][4])) < 5e-5


def test_three_coloured_slides_are_written(finished):
    assert sorted(path.name for path in finished[0].iterdir()) == FIGURES
    for name in FIGURES:
        picture = imread(finished[0] / name)
        assert picture.shape[:2] == (1080, 1920)
        assert np.mean(np.ptp(picture[..., :3], axis=2) > 0.2) > 0.01


def test_a_second_plain_run_takes_a_new_folder(quick):
    assert main(["paper"]) == 0
    (quick / "kresample-paper" / "ghosts.png").write_text("mine")
    assert main(["paper"]) == 0
    assert (quick / "kresample-paper" / "ghosts.png").read_text() == "mine"
    assert sorted(path.name for path in (quick / "kresample-paper-2").iterdir()) == FIGURES


def test_a_figure_is_replaced_only_on_request(quick, capsys):
    mine = quick / "folded-ghosts.png"
    mine.write_text("mine")
    assert main(["paper", "--out", "."]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), "--overwrite" in err) == ("", 1, True)
    assert list(quick.iterdir()) == [mine]
    assert mine.read_text() == "mine"
    assert main(["paper", "--out", ".", "--overwrite"]) == 0
    assert mine.read_text() == "new"


def test_a_file_is_not_taken_for_the_folder(quick, capsys):
    (quick / "notes").write_text("mine")
    assert main(["paper", "--out", "notes", "--overwrite"]) == 1
    assert "notes is not a folder" in capsys.readouterr().err
    assert (quick / "notes").read_text() == "mine"


def test_a_tilde_that_the_shell_left_is_home(quick, monkeypatch):
    monkeypatch.setenv("HOME", str(quick))
    assert main(["paper", "--out=~/talk"]) == 0
    assert sorted(path.name for path in (quick / "talk").iterdir()) == FIGURES


def test_without_matplotlib_the_extra_is_named(quick, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["paper"]) == 1
    assert "kresample[cli]" in capsys.readouterr().err
    assert not list(quick.iterdir())
