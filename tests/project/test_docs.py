"""Runs the examples of README.md, of docs/*.md and of `--help`.

A page runs from top to bottom, in a new folder and one namespace: its `python` blocks, and the
lines of its `sh` blocks that start with `kresample`. To leave a block out, put the line
`<!-- not run: the reason -->` before it. Examples may use what `example_files` makes.
"""

import re
import shlex
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import kresample as kr
from fits_files import (
    blob,
    lopsided,
    write_catalog,
    write_hdus,
    write_image,
    write_piff,
    write_psfex,
    write_survey,
)
from kresample._cli import build_parser, catalog, draw, main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"(?P<skip><!-- not run\b[^>]*-->\s*)?^ *```(?P<language>\S*)[^\n]*\n(?P<code>.*?)^ *```",
    re.DOTALL | re.MULTILINE,
)
# These take many seconds and have tests of their own, so here their arguments are only parsed.
SLOW_COMMANDS = ("demo", "paper")


@pytest.fixture(autouse=True)
def example_files(tmp_path, monkeypatch):
    """Writes the files, and returns the arrays, that examples name without making them."""
    monkeypatch.chdir(tmp_path)
    image, hst_psf = lopsided((50, 54), flux=40), blob((19, 19), 1.3)
    write_image("galaxy.fits", image, GS_SCALE=0.03)
    write_image("hst_psf.fits", hst_psf, GS_SCALE=0.03)
    write_image("star.fits", 1000 + 5e4 * blob((25, 25), 1.8))
    write_hdus("stamps.fits.gz", [image] * 3)
    write_psfex("chip.psf")
    write_piff("exposure.piff")
    write_survey("survey.fits")
    write_catalog(tmp_path)  # catalog.fits, with the IDENTs 100 to 105.
    limits = kr.get_limits()
    yield {"kr": kr, "np": np, "image": image, "hst_psf": hst_psf}
    kr.set_limits(**limits)


def run_commands(script):
    count = 0
    for line in script.replace("\\\n", " ").splitlines():
        for command in line.strip().removeprefix("$ ").split("&&"):
            if command.split()[:1] == ["kresample"]:
                arguments = shlex.split(command, comments=True)[1:]
                if arguments[0] in SLOW_COMMANDS and "--help" not in arguments:
                    build_parser().parse_args(arguments)
                else:
                    assert main(arguments) == 0, command
                count += 1
    return count


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, example_files, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", plt.close)
    text, count = page.read_text(encoding="utf-8"), 0
    for block in BLOCK.finditer(text):
        code = textwrap.dedent(block["code"])
        if block["skip"]:
            continue
        if block["language"] == "python":
            lines_before = "\n" * text.count("\n", 0, block.start("code"))  # For tracebacks.
            exec(compile(lines_before + code, str(page), "exec"), example_files)
            count += 1
        elif block["language"] in ("sh", "bash", "shell", "console"):
            count += run_commands(code)
    if count == 0:
        pytest.skip("no examples in Python or for the command line")


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []


@pytest.mark.parametrize("command", [draw, catalog], ids=["draw", "catalog"])
def test_help(command):
    assert run_commands(command.EXAMPLES) > 0
