"""What `draw_field` takes and gives: grids, memory, threads, progress and mistakes."""

import os
import signal
import threading
import time

import numpy as np
import pytest

import crowds
import kresample as kr
import scenes

STAR = kr.Moffat(beta=2.5, fwhm=4)
X, Y = [10.5, 30, -3], [5, 21.2, 12]
EXACT = crowds.moffats((30, 40), 1, X, Y)


def crowd(count, side):
    rng = np.random.default_rng(count)
    galaxies = kr.Exponential(half_light_radius=rng.uniform(1, 4, count), flux=rng.pareto(1, count))
    return galaxies.shear(q=0.5, degrees=rng.uniform(0, 180, count)), *rng.uniform(
        0, side, (2, count)
    )


def test_the_bits_do_not_depend_on_the_threads():
    galaxies, x, y = crowd(700, 500)
    seen = kr.stack([*galaxies[:-20], *[kr.Stamp(scenes.galaxy((9, 9)))] * 20]).convolve(STAR)
    one, *others = (kr.draw_field(seen, x, y, 500, 1, threads=n) for n in (1, 2, 5))
    assert all(np.array_equal(one, other) for other in others)


def test_a_tile_is_those_pixels_of_the_whole():
    galaxies, x, y = crowd(200, 300)
    whole = kr.draw_field(galaxies.convolve(STAR), x, y, 300, 1, tolerance=1e-6)
    tile = kr.draw_field(galaxies.convolve(STAR), x - 101, y - 250, (50, 77), 1, tolerance=1e-6)
    assert np.abs(tile - whole[250:, 101:178]).max() < 2e-6


@pytest.mark.parametrize("dtype", ["f8", "f4", ">f4", ">f8"])
@pytest.mark.parametrize("add", [False, True])
def test_drawing_into_part_of_a_memory_map(tmp_path, dtype, add):
    file = np.memmap(tmp_path / "sky", dtype, "w+", shape=(40, 90))
    file[:] = 0.01
    part, expected = file[34:4:-1, 3:83:2], np.full((40, 90), 0.01)
    assert kr.draw_field(STAR, X, Y, (30, 40), 1, out=part, add=add, pixel=False) is part
    file.flush()
    expected[34:4:-1, 3:83:2] = EXACT + 0.01 * add
    stored = np.fromfile(tmp_path / "sky", dtype).reshape(40, 90)
    assert np.abs(stored - expected).max() < 1e-5 * EXACT.max()


def test_nothing_to_draw_gives_an_empty_sky():
    for profiles, x in [
        (kr.Gaussian(sigma=[]), []),
        ([], []),
        (STAR, []),
        (0 * STAR, [3]),
        (STAR, [1e300]),
    ]:
        out = np.ones((5, 7))
        assert not kr.draw_field(profiles, x, x, (5, 7), 1, out=out).any()


def test_a_wcs_gives_each_object_the_jacobian_of_read_stamp(tmp_path):
    fits, wcs = pytest.importorskip("astropy.io.fits"), pytest.importorskip("astropy.wcs")
    cards = {"CTYPE1": "DEC--TAN-SIP", "CTYPE2": "RA---TAN-SIP", "CRVAL1": 71.0, "CRVAL2": 359.999}
    cards |= {"CD1_1": 5e-5, "CD1_2": 2e-5, "CD2_1": -2e-5, "CD2_2": 6e-5, "CRPIX1": -300}
    cards |= {"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 3e-4, "B_1_1": -2e-4, "CRPIX2": 10}
    fits.writeto(tmp_path / "chip.fits", np.ones((90, 120)), header := fits.Header(cards))
    galaxy, x, y = kr.Gaussian(sigma=0.5).shear(0.3, 0.2), [15, 100], [20, 70]
    exact = sum(
        galaxy.draw((90, 120), stamp.scale, center=at, accuracy=1e-8)
        for at in zip(x, y, strict=True)
        for stamp in [kr.read_stamp(tmp_path / "chip.fits", at=at, size=3)]
    )
    image = kr.draw_field(galaxy, x, y, (90, 120), wcs.WCS(header))
    assert np.abs(image - exact).max() < 1e-5 * exact.max()
    with pytest.raises(ValueError, match="row 1"):
        kr.draw_field(galaxy, [1, np.nan], 0, 9, wcs.WCS(header))
    with pytest.raises(ValueError, match="both on the sky"):
        kr.draw_field(galaxy, x, y, 9, wcs.WCS(naxis=2))


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"x": [1, np.nan, 3]}, ValueError, "position in row 1 must be finite"),
        ({"y": [1, 2, np.inf]}, ValueError, "position in row 2 must be finite"),
        ({"x": [1, 2]}, ValueError, "must broadcast"),
        ({"x": np.ones((3, 3))}, ValueError, "one entry for each object"),
        ({"profiles": STAR * np.ones(4)}, ValueError, "3 entries, but there are 4 profiles"),
        ({"profiles": np.ones((3, 3))}, TypeError, "must be a Profile"),
        (
            {"profiles": [STAR, STAR, kr.Point()], "x": 1, "pixel": False},
            ValueError,
            "profile 2: .* a point",
        ),
        ({"profiles": STAR * 1e50}, ValueError, "float32"),
        ({"scale": np.ones((2, 2, 2))}, ValueError, "scale has 2 entries"),
        ({"scale": [np.eye(2), np.ones((2, 2)), np.eye(2)]}, ValueError, "profile 1: scale"),
        ({"tolerance": 0}, ValueError, "tolerance must be positive"),
        ({"accuracy": 1}, ValueError, "accuracy"),
        ({"threads": 0}, ValueError, "threads"),
        ({"shape": 30}, ValueError, "out must have"),
    ],
)
@pytest.mark.parametrize("add", [False, True])
def test_a_mistake_leaves_out_as_it_was(changes, kind, message, add):
    out = np.ones((30, 40), np.float32)
    arguments = {"profiles": STAR, "x": X, "y": Y, "shape": (30, 40), "scale": 1} | changes
    with pytest.raises(kind, match=message):
        kr.draw_field(**arguments, out=out, add=add)
    assert (out == 1).all()


def test_progress(capsys):
    pytest.importorskip("tqdm")
    kr.draw_field(STAR, X, Y, 30, 1, progress=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_stops_it_and_nothing_is_added(threads):
    galaxies, x, y = crowd(100_000, 300)
    seen, out = galaxies.convolve(STAR), np.ones((300, 300))
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        kr.draw_field(seen, x, y, 300, 1, accuracy=1e-10, out=out, add=True, threads=threads)
    assert time.process_time() - start < 3
    assert (out == 1).all()


@pytest.mark.parametrize("unit", ["arcsec", "arcmin", "rad", "deg"])
@pytest.mark.parametrize("axes", [("RA---TAN", "DEC--TAN"), ("GLAT-TAN", "GLON-TAN")])
def test_a_wcs_that_keeps_its_units(unit, axes):
    wcs, units = pytest.importorskip("astropy.wcs"), pytest.importorskip("astropy.units")
    cards = {}
    for axis, (kind, own) in enumerate(zip(axes, (unit, "arcsec"), strict=True), 1):
        step = -0.2 if kind in ("RA---TAN", "GLON-TAN") else 0.2
        cards |= {f"CTYPE{axis}": kind, f"CUNIT{axis}": own, f"CRVAL{axis}": units.deg.to(own, 50)}
        cards[f"CDELT{axis}"] = units.arcsec.to(own, step)
    galaxy = kr.Gaussian(sigma=0.5).shear(0.3, 0.2)
    scale = 0.2 if axes[0] == "RA---TAN" else [[0, 0.2], [0.2, 0]]
    exact = galaxy.draw(32, scale, center=(15, 12), pixel=True, accuracy=1e-8)
    for keeps in False, True:
        image = kr.draw_field(galaxy, 15, 12, 32, wcs.WCS(cards, preserve_units=keeps), pixel=True)
        assert np.abs(image - exact).max() < 5e-5 * exact.max()  # North turns by 2e-5 radians.
