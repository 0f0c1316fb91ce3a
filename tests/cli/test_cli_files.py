"""`kresample draw` on files and options as people really have them."""

import bz2
import gzip
import shlex
from pathlib import Path

import galsim
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import (
    blob,
    lopsided,
    piff_tables,
    psfex_chip,
    replace_cards,
    star_wcs,
    write_image,
    write_piff,
    write_psfex,
)
from kresample._cli import build_parser, main

STAR = blob((49, 49), 2)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("star.fits", STAR, **star_wcs())


@pytest.fixture
def draw(capsys):
    """Draws into out.fits. It must print the one warning that is named, or else nothing."""

    def run(arguments, warning=None):
        source, *options = shlex.split(arguments)
        status = main(["draw", source, "out.fits", "--overwrite", *options])
        lines = capsys.readouterr().err.splitlines()
        assert (status, len(lines)) == (0, bool(warning)), lines
        assert all(line.startswith("kresample: warning: ") and warning in line for line in lines)
        return fits.getdata("out.fits", header=True)

    return run


def separation(first, second, x, y):
    return WCS(first).pixel_to_world(x, y).separation(WCS(second).pixel_to_world(x, y)).arcsec


@pytest.mark.parametrize("line", ["CRVAL1  = 1.5D+02", "CRVAL1  = '150.0'"])
def test_an_odd_card_keeps_its_value(draw, line):
    replace_cards(Path("star.fits"), CRVAL1=line)
    assert draw("star.fits")[1]["CRVAL1"] == pytest.approx(150, abs=1e-12)


@pytest.mark.parametrize("scale", ["", "--scale 0.2"])
@pytest.mark.parametrize(
    "cards",
    [star_wcs(), star_wcs(30, CRVAL2=70.0, CRPIX1=-5000.0), star_wcs(CD1_1=0.2 / 3600)],
    ids=["upright", "far north", "mirrored"],
)
def test_astropy_and_galsim_find_the_output_in_place(draw, cards, scale):
    write_image("in.fits", STAR, **cards)
    _, header = draw(f"in.fits {scale}")
    limit = 2e-4  # Arcseconds. Far from the reference point, pixels are not quite 0.2.
    assert separation(cards, header, [0, 48, 24], [0, 0, 24]).max() < limit
    theirs = galsim.fits.read("out.fits").wcs.toWorld(galsim.PositionD(1, 49))
    expected = WCS(header).pixel_to_world_values(0, 48)
    assert_allclose([theirs.ra.deg, theirs.dec.deg], expected, rtol=0, atol=1e-10)


def test_at_the_pole(draw):
    write_image("pole.fits", STAR, **(cards := star_wcs(CRVAL2=90.0)))
    assert separation(cards, draw("pole.fits")[1], [0, 48], [0, 5]).max() < 1e-4


@pytest.mark.parametrize(
    "place", ["--sky 150,2", "--sky 10:00:00,+02:00:00", "--at 30,20", "--center 30,20"]
)
def test_a_cutout_of_a_cube_with_a_bad_pixel(draw, place):
    cube = np.array([lopsided((49, 49), flux) for flux in (1, 2)])
    cube[1, 20, 31] = np.nan
    write_image("cube.fits", cube, **star_wcs(CRPIX1=31, CRPIX2=21))
    image, header = draw(f"cube.fits[0] {place} --size 9,11 --plane 1 --fill 0")
    assert_allclose(image, np.nan_to_num(cube[1, 16:25, 25:36]), atol=1e-8)
    assert_allclose(WCS(header).pixel_to_world_values(5, 4), (150, 2), rtol=0, atol=1e-9)
    assert (header["KRINPLN"], header["KRINSIZ"], header["KRINFIL"]) == ("1", "9,11", 0)


def test_a_target_in_the_inputs_orientation(draw):
    point = np.zeros((49, 49))
    point[24, 24] = 1
    write_image("turned.fits", point, **star_wcs(90))
    write_image("box.fits", np.ones((5, 3)))
    options = "turned.fits --target box.fits --x-kernel sinc --accuracy 1e-3"

    def extent(image):
        return tuple(int(lit.sum()) for lit in ((image > 0.03).any(1), (image > 0.03).any(0)))

    assert extent(draw(f"{options} --target-on-input-grid")[0]) == (5, 3)
    assert extent(draw(f"{options} --target-on-input-grid --target-scale 0.2")[0]) == (5, 3)
    assert extent(draw(f"{options} --target-scale 0.2", "--target-on-input-grid")[0]) == (3, 5)


def test_a_psf_in_another_orientation_is_not_silent(draw):
    write_image("turned.fits", STAR, **star_wcs(90))
    write_image("psf.fits", blob((15, 15), 1.2), GS_SCALE=0.2)
    draw("turned.fits --psf psf.fits --target gaussian:sigma=0.4", "--psf-on-input-grid")
    draw("star.fits --psf psf.fits --target gaussian:sigma=0.4")
    draw("turned.fits --target turned.fits")
    draw("turned.fits --target turned.fits --scale 0.2", "leave --scale out")


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        *((unit, 1) for unit in ("MJy/sr", "MJY/SR", "W m-2 sr-1", "Jy/beam", "mK")),
        *((unit, 1) for unit in ("nanomaggies/arcsec^2", "counts per sq. arcsec")),
        *((unit, 4) for unit in ("ELECTRONS/S", "Jy/pixel", "1e-17 erg/s/cm^2/Ang", "nJy", "e-/s")),
    ],
)
def test_the_unit_is_kept(draw, unit, value):
    kept = {"FILTER": "F200W", "EXPTIME": 90.0, "MAGZERO": 22.5}
    image = fits.ImageHDU(np.ones((49, 49)), fits.Header(star_wcs(BUNIT=unit, PIXAR_A2=0.04)))
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(kept)), image]).writeto("ones.fits")
    image, header = draw("ones.fits --out-scale 0.4 --shape 12")
    assert_allclose(image, value, rtol=1e-5)
    assert {key: header[key] for key in [*kept, "BUNIT"]} == kept | {"BUNIT": unit}
    assert header["PIXAR_A2"] == pytest.approx(0.16)


def test_a_target_from_a_cube_of_simulated_psfs(draw):
    cube = np.array([blob((41, 41), sigma) for sigma in (2, 3)])
    write_image("psfs.fits", cube, PIXELSCL=(0.1, "Scale in arcsec/pix"))
    image, _ = draw("star.fits --target psfs.fits --target-plane 1")
    assert_allclose(image, blob((49, 49), 2.5), atol=1e-3 * image.max())


def test_a_target_cut_from_the_field(draw):
    image, _ = draw("star.fits --target star.fits --target-sky 150,2 --target-size 25")
    assert_allclose(image, blob((49, 49), 8**0.5), atol=1e-3 * image.max())


def test_a_model_with_another_variable(draw, capsys):
    narrow, wide = blob((25, 25), 1.5), blob((25, 25), 2.5)
    cards = {"POLNAXIS": 1, "POLNAME1": "MAG_AUTO", "POLZERO1": 20, "POLSCAL1": 2}
    write_psfex("a.psf", psfex_chip(np.array([narrow, wide - narrow]), **cards))
    options = "--target a.psf[1] --target-at 1,1 --target-scale 0.2"
    image, _ = draw(f"star.fits {options} --target-values MAG_AUTO=22 --target-row 0")
    assert_allclose(image, blob((49, 49), 8**0.5), atol=5e-3 * image.max())
    assert main(["draw", "star.fits", "other.fits", *options.split()]) == 1
    assert "pass --target-values MAG_AUTO=" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ("star.fits --center 150,2", "misses the input; --center is in pixels, and --sky"),
        ("star.fits --shift 1arcmin,0", "misses the input"),
        ("star.fits --center 150,24 --rotate 90 --shift 0,25", None),
        ("star.fits --target raised.fits", "pass --target-background 1000"),
        ("star.fits --target raised.fits --target-background 1000", None),
        ("star.fits --target wings.fits", None),
        ("star.fits --target unscaled.fits", "GS_SCALE = 1"),
        ("unscaled.fits --target gaussian:fwhm=0.7", "pass --scale"),
        ("unscaled.fits --target unscaled.fits", None),
        ("fine.fits --out-scale 0.2 --no-pixel", "undersampled"),
        ("fine.fits --out-scale 0.2 --pixel", None),
        ("fine.fits --out-scale 0.2 --target star.fits", None),
        ("fine.fits --rotate 30", None),
        ("star.fits --shape 48x64", "48 rows of 64"),
    ],
)
def test_doubts(draw, arguments, warning):
    noise = np.random.default_rng(0).normal(0, 1, (25, 25))
    write_image("raised.fits", 1000 + 5e4 * blob((25, 25), 2) + noise.round() / 100, GS_SCALE=0.2)
    write_image("wings.fits", kr.Moffat(beta=2, fwhm=1).draw(15, 0.2), GS_SCALE=0.2)
    write_image("unscaled.fits", blob((25, 25), 2), GS_SCALE=1.0)
    write_image("fine.fits", blob((49, 49), 1.5), GS_SCALE=0.03)
    draw(arguments, warning)


def test_the_fade_is_passed_on(draw):
    image, header = draw(
        "star.fits --psf gaussian:sigma=0.2 --fade 0.5 --target gaussian:sigma=0.3"
    )
    u = np.fft.fftfreq(49, 0.2)
    p = np.exp(-2 * np.pi**2 * 0.04 * u**2)
    expected = p**4 * -np.expm1(-(p**2) / 0.25) / p * p**2.25  # The input holds the pixel.
    assert_allclose(abs(np.fft.fft(image.sum(axis=0))), abs(expected), atol=1e-3)
    assert header["KRFADE"] == 0.5


@pytest.mark.parametrize(("name", "packer"), [("Z.FITS.GZ", gzip), ("a.fits.bz2", bz2)])
def test_the_name_chooses_the_compression(name, packer):
    assert main(["draw", "star.fits", name]) == 0
    assert packer.decompress(Path(name).read_bytes()).startswith(b"SIMPLE")
    assert_allclose(kr.read_stamp(name).array, STAR, atol=1e-12)
    assert sorted(path.name for path in Path().iterdir()) == sorted([name, "star.fits"])


@pytest.mark.parametrize("name", ["night: 1", "1e5", "T", "it's", "x" * 67 + "&&"])
def test_text_in_the_header_stays_text(draw, name):
    Path("star.fits").rename(name)
    assert draw(shlex.quote(name))[1]["KRIN"].encode().decode("unicode_escape") == name


@pytest.mark.parametrize(
    ("flag", "texts", "value"),
    [
        ("shape", ["48x48", "48 X 48", "48×48", "(48, 48)", "48 48", "48px"], (48, 48)),
        ("out-scale", ["30mas", '0.03"', "0.03″", "0.03 arcsec/pix", "3D-2", "5e-4'"], 0.03),
        ("plane", ["1", "1.0", " +1 "], (1,)),
        ("rotate", ["30deg", "30°", "30 Degrees", "1800arcmin", "+30."], 30),
        ("shift", ["100,-200mas", '0.1",−0.2"', "0.1;-0.2", "0.1 -0.2"], (0.1, -0.2)),
        ("sky", ["150d,-0d30m", "10h00m00s -00d30m00s", "10 00 00 -00 30 00"], (150, -0.5)),
    ],
)
def test_values_as_people_type_them(flag, texts, value):
    for text in texts:
        args = build_parser().parse_args(["draw", "a", "b.fits", f"--{flag}", text])
        assert getattr(args, flag.replace("-", "_")) == pytest.approx(value, rel=1e-14), text


def test_formulas_take_units(draw):
    expected, _ = draw("star.fits --target moffat:beta=3,fwhm=0.7")
    for text in ('moffat:beta=3,fwhm=0.7"', "Moffat(beta=3, fwhm=700mas)", "moffat beta=3 fwhm=.7"):
        assert_array_equal(draw(f"star.fits --target {shlex.quote(text)}")[0], expected)


@pytest.mark.parametrize(
    "options",
    [
        "--out-scale 3kg",
        "--shear 1deg,0",
        "--shape 48x",
        "--sky 2,150",
        "--sky 25:00:00,0:0:0",
        "--sky 150,2 --center 1,1",
        "--fill median",
        "--target moffat:beta=3mas,fwhm=1",
        "--target gaussian:fwhm=1,fwhm=2",
        "--target gaussian:fwhm=1 --target-on-input-grid",
    ],
)
def test_nonsense_is_one_line(options, capsys):
    assert main(["draw", "star.fits", "out.fits", *options.split()]) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("kresample: error: ")


def test_a_piff_model_is_on_the_skys_axes_unless_a_scale_is_given(draw):
    psf = kr.read_piff(write_piff("a.piff")).at(90, 30)
    star, options = kr.Stamp(STAR, 0.2), "--target a.piff --target-at 90,30"
    image, header = draw(f"star.fits {options} --target-chip 4")
    assert_allclose(image, star.convolve(psf).draw(49, 0.2), atol=2e-5 * image.max())
    assert (header["KRTGTAT"], header["KRTGTROW"]) == ("90.0,30.0", 4)
    image, _ = draw(f"star.fits {options} --target-on-input-grid")
    turned = psf.distort(np.array([[0, -1], [-1, 0]]) * 0.2 / 0.26)
    assert_allclose(image, star.convolve(turned).draw(49, 0.2), atol=2e-5 * image.max())
    draw(f"star.fits --scale 0.2 --psf a.piff --psf-at 90,30 {options}", "Jacobian is not --scale")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "needs a position; pass --target-at X,Y"),
        ("--target-at 1,1 --target-chip 5", "no chip 5"),
        ("--target-at 1,1 --target-hdu 2", "pass --target-chip N"),
        ("--target-at 1,1 --target-values color=1", "needs values of X, Y"),
    ],
)
def test_what_a_piff_model_needs_is_named(options, cause, capsys):
    write_piff("a.piff")
    assert main(["draw", "star.fits", "out.fits", "--target", "a.piff", *options.split()]) == 1
    assert cause in capsys.readouterr().err


def test_a_piff_model_with_a_fitted_flux_is_given_unit_flux(draw):
    tables = piff_tables(psf_model={"fit_flux": [True]})
    tables["psf_interp_solution"]["q"][0] *= 0.7
    write_piff("a.piff", tables)
    image, _ = draw("star.fits --target a.piff --target-at 90,30")
    assert image.sum() == pytest.approx(STAR.sum(), rel=1e-3)
