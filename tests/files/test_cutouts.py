"""Cutouts, planes and bad pixels."""

import tracemalloc

import numpy as np
import pytest
from astropy.io import fits
from astropy.nddata import Cutout2D
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, star_wcs, write_image

FIELD = np.random.default_rng(0).integers(60_000, size=(40, 50)).astype("u2")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "field.fits"


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize("size", [1, 8, (5, 12)])
@pytest.mark.parametrize("at", [(20, 10), (20.5, 10.5), (31.7, 22.2)])
def test_a_cutout_is_astropys(path, kind, size, at):
    kind(FIELD).writeto(path)
    stamp, expected = kr.read_stamp(path, scale=1, at=at, size=size), Cutout2D(FIELD, at, size)
    assert_array_equal(stamp.array, expected.data)
    assert_allclose(stamp.center, expected.input_position_cutout)


def test_a_position_alone_or_a_size_alone(path):
    write_image(path, FIELD, GS_SCALE=0.2)
    whole, middle = kr.read_stamp(path, at=(3, 4)), kr.read_stamp(path, size=4)
    assert (whole.array.shape, whole.center, middle.center) == (FIELD.shape, (3, 4), (1.5, 1.5))
    assert_array_equal(middle.array, FIELD[18:22, 23:27])


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_only_the_section_is_read(path, kind):
    field = np.random.default_rng(0).integers(1 << 20, size=(1000, 1000), dtype="i4")
    kind(field, fits.Header(star_wcs(CRPIX1=701, CRPIX2=301))).writeto(path)
    assert_array_equal(kr.read_stamp(path, sky=(150, 2), size=16).array, field[292:308, 692:708])
    tracemalloc.start()  # After the first call, which imports modules.
    kr.read_stamp(path, sky=(150, 2), size=16)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < field.nbytes / 20


def test_beyond_the_edge(path):
    write_image(path, FIELD, GS_SCALE=0.2)
    with pytest.raises(ValueError, match="edge by 2 pixels; pass fill="):
        kr.read_stamp(path, at=(1, 38), size=7)
    expected = Cutout2D(FIELD, (1, 38), 7, mode="partial", fill_value=9)
    stamp = kr.read_stamp(path, at=(1, 38), size=7, fill=9)
    assert_array_equal(stamp.array, expected.data)
    assert stamp.center == (3, 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": (150, 2)}, "origin is outside"),
        ({"sky": (150.1, 2), "size": 5, "fill": 0}, "origin is outside"),
        ({"sky": (330, -2)}, "origin is outside"),
        ({"sky": (2, 150)}, r"\(RA, Dec\)"),
        ({"sky": (150, 2), "at": (1, 1)}, "only one"),
        ({"size": 0}, "at least 1"),
        ({"size": 10**6, "fill": 0}, "cells"),
        ({"fill": "median"}, "'interpolate'"),
        ({"fill": np.nan}, "finite"),
        ({"plane": 1}, "no plane 1"),
    ],
)
def test_mistakes(path, options, cause):
    with pytest.raises((ValueError, kr.LimitError), match=cause):
        kr.read_stamp(write_image(path, FIELD, **star_wcs()), **options)


def test_the_sky_needs_a_wcs(path):
    with pytest.raises(ValueError, match="no WCS with sky axes; give a pixel position"):
        kr.read_stamp(write_image(path, FIELD, GS_SCALE=0.2), sky=(150, 2))


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
@pytest.mark.parametrize(
    ("shape", "plane", "index"),
    [((4,), 2, 2), ((1, 4), 3, (0, 3)), ((4, 1), 3, (3, 0)), ((2, 2), (1, 0), (1, 0))],
)
def test_a_plane_of_a_cube(path, kind, shape, plane, index):
    cube = FIELD.reshape(*shape, 20, 25)
    spectral = {"CTYPE3": "WAVE", "CUNIT3": "microns", "CD3_3": 0.0, "CRPIX1": 13, "CRPIX2": 10.5}
    kind(cube, fits.Header(star_wcs(**spectral))).writeto(path)
    stamp = kr.read_stamp(path, plane=plane)
    assert_array_equal(stamp.array, cube[index])
    assert stamp.scale == 0.2
    with pytest.raises(ValueError, match="pass plane="):
        kr.read_stamp(path)


def test_bad_pixels_matter_only_in_the_cutout(path):
    field = FIELD.astype(float)
    field[30, 40], field[31, 40] = np.nan, np.inf
    write_image(path, field, GS_SCALE=0.2)
    assert_array_equal(kr.read_stamp(path, at=(5, 5), size=5).array, FIELD[3:8, 3:8])
    with pytest.raises(ValueError, match=r"2 bad pixels.*\[30, 40\]; pass fill="):
        kr.read_stamp(path, at=(40, 30), size=5)
    assert_array_equal(kr.read_stamp(path, fill=-1).array, np.where(field < np.inf, field, -1))


def test_interpolation_is_exact_for_a_cubic(path):
    y, x = np.indices((30, 30))
    surface = 5 + x - 0.3 * x * y + 0.01 * y**3
    holes = (np.hypot(x - 12, y - 14) < 6) | ((x == 24) & (y > 2) & (y < 20))
    write_image(path, np.where(holes, np.nan, surface), GS_SCALE=0.2)
    assert_allclose(kr.read_stamp(path, fill="interpolate").array, surface, atol=1e-7)


@pytest.mark.parametrize("hole", [np.s_[24, 24], np.s_[:, 26], np.s_[:2, :3]])
def test_interpolation_follows_a_star(path, hole):
    star = blob((49, 49), 2)
    spoiled = star.copy()
    spoiled[hole] = np.nan
    stamp = kr.read_stamp(write_image(path, spoiled, GS_SCALE=0.2), fill="interpolate")
    assert_allclose(stamp.array, star, atol=0.025 * star.max())


@pytest.mark.parametrize("rows", [20, 40])
def test_a_wide_patch_is_not_guessed(path, rows):
    field = FIELD.astype(float)
    field[:rows] = np.nan
    with pytest.raises(ValueError, match="too wide to interpolate; pass fill="):
        kr.read_stamp(write_image(path, field, GS_SCALE=0.2), fill="interpolate")
