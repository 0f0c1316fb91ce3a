"""read_stamp finds the right pixels however a file was saved, or names what is wrong with it."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import lopsided, replace_cards, write_image

COUNTS = np.arange(35).reshape(5, 7) * 3


def pixels(path, hdu=None):
    return kr.read_stamp(path, hdu, scale=1).array


@pytest.fixture
def path(tmp_path):
    return tmp_path / "image.fits"


@pytest.fixture
def chips(path):
    table = fits.BinTableHDU.from_columns([fits.Column("A", "J", array=[1, 2])], name="STARS")
    images = [fits.ImageHDU(COUNTS + version, name="SCI", ver=version) for version in (1, 2)]
    fits.HDUList([fits.PrimaryHDU(), table, *images]).writeto(path)
    return path


@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_every_pixel_type(path, dtype):
    assert_array_equal(pixels(write_image(path, COUNTS.astype(dtype))), COUNTS)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_bscale_bzero_and_blank(path, kind):
    hdu = kind(COUNTS.astype("i2"))
    hdu.header.update(BSCALE=1e-3, BZERO=1e6, BLANK=-7)
    hdu.writeto(path)
    assert_allclose(pixels(path) - 1e6, COUNTS * 1e-3, rtol=0, atol=1e-9)
    hdu.header["BLANK"] = COUNTS[2, 3]
    hdu.writeto(path, overwrite=True)
    with pytest.raises(ValueError, match=r"image.fits, HDU 1: .*\b1 .*\[2, 3\]"):
        pixels(path)


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compression_is_found_by_content(chips, packer):
    chips.write_bytes(packer.compress(chips.read_bytes()))
    assert_array_equal(pixels(chips, 3), COUNTS + 2)


@pytest.mark.parametrize("method", ["RICE_1", "GZIP_2", "HCOMPRESS_1"])
@pytest.mark.parametrize("dtype", ["u2", "i4", "f4"])
def test_tile_compression(path, method, dtype):
    image = np.random.default_rng(1).normal(1000, 30, (20, 24)).astype(dtype)
    hdu = fits.CompImageHDU(image, compression_type=method)
    hdu.header["GS_SCALE"] = 0.25
    hdu.writeto(path)
    stamp = kr.read_stamp(path)
    assert_array_equal(stamp.array, fits.getdata(path))
    assert stamp.scale == 0.25


@pytest.mark.parametrize(
    ("stored", "shape"),
    [((1, 1, 5, 7), (5, 7)), ((5, 7, 1), (5, 7)), ((1, 35), (1, 35)), ((1, 35, 1), (35, 1))],
)
def test_axes_of_length_one(path, stored, shape):
    assert_array_equal(pixels(write_image(path, COUNTS.reshape(stored))), COUNTS.reshape(shape))


@pytest.mark.parametrize("shape", [(35,), (5, 7, 2)])
def test_a_line_or_a_cube_is_refused(path, shape):
    with pytest.raises(ValueError, match="not that of one 2-D image"):
        pixels(write_image(path, np.ones(shape)))


@pytest.mark.parametrize(
    ("hdu", "added"), [(None, 1), (3, 2), (np.int16(2), 1), ("sci", 1), (("SCI", 2), 2)]
)
def test_choosing_an_hdu(chips, hdu, added):
    assert_array_equal(pixels(str(chips), hdu), COUNTS + added)


@pytest.mark.parametrize("hdu", [0, 1, 4, "ERR", ("SCI", 3)])
def test_a_wrong_hdu_gets_a_list_of_the_right_ones(chips, hdu):
    with pytest.raises(ValueError, match=r"has no .* 1 STARS \(table\), 2 SCI,1 \(5x7 image\)"):
        pixels(chips, hdu)


@pytest.mark.parametrize("hdu", [0.03, (1, 2), ("SCI", "1"), ()])
def test_an_hdu_of_the_wrong_type(chips, hdu):
    with pytest.raises(TypeError, match="hdu must be"):
        pixels(chips, hdu)


def test_harmless_flaws_are_read(path):
    whole = write_image(path, COUNTS.astype("f8"), OBSERVER="Muller", SEEING=1.5).read_bytes()
    for flawed in (
        whole[: 2880 + COUNTS.size * 8],
        whole + b"\n",
        whole.replace(b"Muller", b"M\xfcller"),
        whole.replace(b" 1.5", b"1..5"),
    ):
        path.write_bytes(flawed)
        assert_array_equal(pixels(path), COUNTS)


@pytest.mark.parametrize("packed", [False, True])
def test_every_truncation_is_named(path, packed):
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(lopsided((36, 40)))]).writeto(path)
    whole = gzip.compress(path.read_bytes()) if packed else path.read_bytes()
    for length in [*range(20, len(whole), 431), 2883, len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"image\.fits.* truncated"):
            pixels(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"SIMPLE  =", b"<html>404", "not a FITS file"),
        (b"SIMPLE  =", b"PK\x03\x04     ", "not a FITS file.*not a zip file"),
        (b" -64 /", b" -63 /", "BITPIX is -63"),
        (b"NAXIS2  =", b"NAXIS3  =", "damaged.*NAXIS2"),
        (b"                   7", b"                  -7", "NAXIS1 is -7"),
        (b"                   7", b"       7000000000000", "truncated"),
        (b"END     ", b"        ", "damaged.*missing END card"),
    ],
)
def test_mislabelled_files(path, old, new, cause):
    path.write_bytes(write_image(path, COUNTS.astype("f8")).read_bytes().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        pixels(path)


def test_a_negative_size_is_no_endless_loop(chips):
    replace_cards(chips, NAXIS1="NAXIS1  = -1440")
    with pytest.raises(ValueError, match="HDU 1 is damaged"):
        pixels(chips, "ERR")


def test_a_wrong_checksum_is_named(chips):
    packed = gzip.compress(chips.read_bytes())
    chips.write_bytes(packed[:-8] + bytes(4) + packed[-4:])
    with pytest.raises(ValueError, match=r"image\.fits .*damaged.*CRC"):
        pixels(chips)


def test_damaged_tiles(path):
    fits.CompImageHDU(COUNTS.astype("i4"), compression_type="GZIP_1").writeto(path)
    path.write_bytes(path.read_bytes().replace(b"\x1f\x8b", b"??"))
    with pytest.raises(ValueError, match="HDU 1 is damaged"):
        pixels(path)


def test_an_image_after_unusual_hdus(path):
    groups = fits.GroupData(
        np.ones((400, 1, 3), "f4"), parnames=["U", "V"], pardata=[np.ones(400)] * 2, bitpix=-32
    )
    fits.HDUList([fits.GroupsHDU(groups), fits.CompImageHDU(), fits.ImageHDU(COUNTS)]).writeto(path)
    assert_array_equal(pixels(path), COUNTS)


def test_a_name_may_end_in_its_hdu(chips):
    for suffix, added in {"[2]": 1, "[sci]": 1, "[SCI,2]": 2, "['SCI', 2]": 2}.items():
        assert_array_equal(pixels(f"{chips}{suffix}"), COUNTS + added)
    with pytest.raises(ValueError, match="give only one"):
        pixels(f"{chips}[2]", 3)
    with pytest.raises(ValueError, match="for a cutout"):
        pixels(f"{chips}[2][1:3,1:3]")
    assert_array_equal(pixels(write_image(chips.with_name("image.fits[3]"), COUNTS)), COUNTS)


def test_a_pipe(chips, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=[chips.read_bytes()], daemon=True).start()
    assert_array_equal(pixels(pipe), COUNTS + 1)


def test_options_reach_the_stamp(path, monkeypatch):
    write_image(path, COUNTS, GS_SCALE=1.0)
    monkeypatch.setenv("HOME", str(path.parent))
    stamp = kr.read_stamp("~/image.fits", scale=0.5, center=(1, 2), x_kernel="cubic")
    assert repr(stamp) == repr(kr.Stamp(COUNTS, 0.5, center=(1, 2), x_kernel="cubic"))


def test_the_sdss_psf(data_dir):
    path = data_dir / "sdss_psf.fits"
    assert_array_equal(pixels(path), fits.getdata(path))


def test_astropy_is_optional():
    script = "import sys; sys.modules['astropy'] = None; import kresample as k; k.read_stamp('a')"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "kresample[cli]" in result.stderr.splitlines()[-1]
