import os
import shlex
import subprocess
import sys
from pathlib import Path

import galsim
import galsim.des
import numpy as np
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from astropy.wcs.utils import proj_plane_pixel_scales
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, lopsided, write_image, write_psfex
from kresample._cli import main
from kresample._cli.output import atomic_output

TIGHT = galsim.GSParams(folding_threshold=1e-4, maxk_threshold=1e-6, kvalue_accuracy=1e-7)
TILTED = {"CD1_1": -5e-5, "CD1_2": 2e-5, "CD2_1": 1e-5, "CD2_2": 6e-5, "CRPIX1": -40, "CRPIX2": 9}
TILTED |= {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 40.0}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("in.fits", lopsided(), GS_SCALE=0.1)
    write_image("bare.fits", lopsided())
    write_image("star.fits", 5 * blob((19, 19), 1.3) + 1000)
    write_psfex("chip.psf")


def draw(arguments):
    assert main(["draw", *shlex.split(arguments)]) == 0
    return fits.getdata(shlex.split(arguments)[1], header=True)


def test_a_real_galaxy(data_dir):
    image, header = draw(
        f"'{data_dir}/AEGIS_F814w_images_01.fits' out.fits --hdu 1 --scale 0.03 "
        f"--psf '{data_dir}/AEGIS_F814w_PSF_images_01.fits' --psf-hdu 1 --rotate 30 "
        "--shear 0.03,-0.02 --target moffat:beta=2.5,fwhm=0.7 --shape 48 --out-scale 0.2"
    )
    by_brute_force = [0.8003587, 0.1568551, 0.1493486, 0.5344021]
    assert_allclose(image[[24, 20, 27, 22], [24, 27, 20, 22]], by_brute_force, rtol=0, atol=8e-6)
    assert_allclose(proj_plane_pixel_scales(WCS(header)) * 3600, 0.2)
    assert galsim.fits.read("out.fits").scale == 0.2
    settings = [header[key] for key in ("KRG1", "KRG2", "KRROTATE", "KRPIXEL", "KRTGT")]
    assert settings == [0.03, -0.02, 30, True, "moffat:beta=2.5,fwhm=0.7"]


@pytest.mark.parametrize(
    ("target", "method"),
    [
        ("'Gaussian(FWHM=0.6)'", "auto"),
        ("gaussian:fwhm=0.6 --no-pixel", "no_pixel"),
        ("wide.fits --no-pixel", "no_pixel"),
        ("wide.fits --pixel", "auto"),
    ],
)
def test_every_step_against_galsim(target, method):
    psf = galsim.Gaussian(fwhm=0.6, gsparams=TIGHT)
    psf.withFlux(9).drawImage(nx=91, ny=91, scale=0.03, method="no_pixel").write("wide.fits")
    image, _ = draw(
        "bare.fits out.fits --scale 0.1 --center 16,15 --psf star.fits --psf-background 1000 "
        "--rotate -50 --shear -1e-1,.05 --magnify 1.3 --shift -0.2,0.1 --shape 30,36 "
        f"--out-scale 0.15,0.02,0,-0.14 --out-center 18,13 --target {target}"
    )
    parts = [(0.7, 0.24, -0.05, 0), (0.3, 0.2, 0.35, 0.1)]
    galaxy = galsim.Add(
        [galsim.Gaussian(flux=f, sigma=(s**2 - 0.13**2) ** 0.5).shift(x, y) for f, s, x, y in parts]
    )
    lensed = galaxy.rotate(-50 * galsim.degrees).shear(g1=-0.1, g2=0.05).magnify(1.3)
    expected = galsim.Convolve(lensed.shift(-0.2, 0.1), psf).drawImage(
        nx=36,
        ny=30,
        wcs=galsim.JacobianWCS(0.15, 0.02, 0, -0.14),
        offset=(0.5, -1.5),
        method=method,
    )
    assert_allclose(image, expected.array, rtol=0, atol=2e-5 * image.max())
    assert_allclose(kr.read_stamp("out.fits").scale, [[0.15, 0.02], [0, -0.14]])


def test_a_psfex_target_against_galsim(data_dir):
    path = str(data_dir / "DECam_00154912_12_psfcat.psf")
    image, _ = draw(f"in.fits out.fits --target '{path}' --target-at 90,3000 --target-scale 0.263")
    psf = galsim.des.DES_PSFEx(path).getPSF(galsim.PositionD(90, 3000), TIGHT).dilate(0.263)
    galaxy = galsim.InterpolatedImage(galsim.Image(lopsided(), scale=0.1), pad_factor=8)
    expected = galsim.Convolve(galaxy, psf).drawImage(nx=34, ny=30, scale=0.1, method="no_pixel")
    # GalSim cannot pad a PSFEx model further, so its own ghosts set the tolerance.
    assert_allclose(image, expected.array, rtol=0, atol=2e-4 * image.max())


def test_the_papers_kernels_are_passed_on():
    image, header = draw(
        "in.fits out.fits --accuracy 1e-3 --rotate 20 "
        "--x-kernel lanczos7 --k-kernel cubic --pad 2 --fft-size 100"
    )
    stamp = kr.Stamp(lopsided(), 0.1, x_kernel="lanczos7", k_kernel="cubic", pad=2)
    with pytest.warns(kr.AccuracyWarning, match="ghosts"):
        assert_array_equal(image, stamp.rotate(degrees=20).draw(accuracy=1e-3, fft_size=100))
    assert (header["KRKKERN"], header["KRPAD"]) == ("cubic", 2)


def test_the_sky_stays_in_place():
    write_image("tilted.fits", lopsided(), **TILTED)
    same, _ = draw("tilted.fits same.fits")
    assert_allclose(same, lopsided(), rtol=0, atol=1e-12)

    def centroid(path):
        image, header = fits.getdata(path, header=True)
        y, x = np.sum(np.indices(image.shape) * image, axis=(1, 2)) / image.sum()
        return WCS(header).pixel_to_world(x, y)

    draw("tilted.fits upright.fits --out-scale 0.15 --shape 60 --out-center 25,31")
    assert centroid("upright.fits").separation(centroid("tilted.fits")).arcsec < 1e-3


@pytest.mark.parametrize("inherited", [False, True])
@pytest.mark.parametrize(
    "cards",
    [{"CRPIX1": -15000, "CRVAL2": -60.0}, {"LONPOLE": 150.0}, {"EPOCH": 1950.0}],
    ids=["a cutout far from the reference point", "turned pole", "old frame"],
)
def test_every_pixel_keeps_its_place_on_the_sky(cards, inherited):
    header = fits.Header(TILTED | cards)
    image = fits.ImageHDU(lopsided(), fits.Header({"INHERIT": True}) if inherited else header)
    fits.HDUList([fits.PrimaryHDU(header=header if inherited else None), image]).writeto("a.fits")
    _, written = draw("a.fits out.fits")
    y, x = np.indices(image.shape)
    before, after = (WCS(cards).pixel_to_world(x, y) for cards in (header, written))
    assert before.separation(after).arcsec.max() < 1e-3
    assert_allclose(kr.read_stamp("out.fits").scale, kr.read_stamp("a.fits").scale)


def test_a_psf_can_share_the_inputs_grid():
    write_image("tilted.fits", lopsided(), **TILTED)
    image, _ = draw(
        "tilted.fits out.fits --psf bare.fits --psf-on-input-grid --target tilted.fits "
        "--band-limit none"
    )
    assert_allclose(image, lopsided(), rtol=0, atol=1e-4 * image.max())


@pytest.mark.parametrize("option", ["--shear {},0", "--rotate {}", "--magnify 1{}"])
def test_a_transformation_by_nothing_is_the_limit_of_a_small_one(option):
    """Without one it is the discrete convolution, which differs on noise."""
    write_image("noise.fits", np.random.default_rng(0).normal(size=(20, 20)), GS_SCALE=0.1)
    write_image("psf.fits", blob((7, 7), 0.5), GS_SCALE=0.1)
    write_image("wider.fits", blob((7, 7), 0.6), GS_SCALE=0.1)
    common = "--psf psf.fits --target wider.fits --band-limit none"
    plain, none, small = (
        draw(f"noise.fits {i}.fits {common} {typed}")[0]
        for i, typed in enumerate(["", option.format(".0"), option.format(".000000001")])
    )
    assert np.abs(none - small).max() < 2e-5 * small.max()
    assert np.abs(plain - small).max() > 1e-3 * small.max()


def test_a_picture_and_awkward_names():
    os.rename("in.fits", name := "gälaxie " + "x" * 90 + ".fits")
    _, header = draw(f"'{name}' out.fits.gz --png 'a picture.png'")
    assert header["KRIN"].startswith(r"g\xe4laxie x")
    assert Path("out.fits.gz").read_bytes().startswith(b"\x1f\x8b")
    assert Path("a picture.png").read_bytes().startswith(b"\x89PNG")


def test_an_accuracy_warning_is_one_line_and_is_kept(capsys):
    write_image("box.fits", np.ones((3, 3)), GS_SCALE=0.1)  # Its transform has zeros.
    _, header = draw("in.fits out.fits --psf box.fits")
    assert capsys.readouterr().err.startswith("kresample: warning: ")
    assert header["HISTORY"][0].startswith("warning: ")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.fits out.fits", "gone.fits: No such file"),
        (". out.fits", "Is a directory"),
        ("bare.fits out.fits", "pass --scale"),
        ("chip.psf out.fits", "has no image"),
        ("in.fits bare.fits", "pass --overwrite"),
        ("in.fits out.fits --png old.png", "pass --overwrite"),
        ("in.fits in.fits --overwrite", "named twice"),
        ("in.fits out.fits --psf old.png --png old.png --overwrite", "named twice"),
        ("in.fits . --overwrite", "is a folder"),
        *((f"in.fits {name}", "ends in .fits") for name in ("a.fits.fz", "a.PNG", "new/", "-")),
        ("in.fits out.fits --png out.pdf", "ends in .png"),
        ("in.fits out.fits --target=", "--target: the name is empty"),
        ("in.fits out.fits --g1 0.1", "--g1 0.1; see 'kresample draw --help'"),
        ("in.fits nowhere/out.fits", "no folder"),
        ("in.fits bare.fits --overwrite --shear 0.9,0.9", "shear"),
        ("in.fits out.fits --shear 0.1", "joined by a comma"),
        ("in.fits out.fits --rotate nan", "expected a number"),
        ("in.fits out.fits --out-scale 0,2", "expected a positive pixel size"),
        ("in.fits out.fits --shape 0", "expected N or NY,NX"),
        ("in.fits out.fits --shape 1000000", "1000000 x 1000000 cells"),
        ("in.fits out.fits --accuracy 1", "accuracy"),
        ("in.fits out.fits --k-kernel septic", "septic"),
        ("in.fits out.fits --hdu SCI,2", "no HDU named"),
        ("in.fits out.fits --psf star.fits", "pass --psf-scale"),
        ("in.fits out.fits --psf-hdu 1", "applies only with --psf FILE"),
        ("in.fits out.fits --target moffat:fwhm=1", "moffat:beta=2.5,fwhm=0.7"),
        ("in.fits out.fits --target mofat:beta=2,fwhm=1", "neither a file nor"),
        ("in.fits out.fits --target gaussian:fwhm=-1", "fwhm"),
        ("in.fits out.fits --target gaussian:fwhm=1,flux=2", "unit flux"),
        ("in.fits out.fits --target chip.psf", "--target-at"),
        ("in.fits out.fits --target in.fits --target-at 1,1", "only with a PSFEx"),
    ],
)
def test_a_mistake_is_one_line_and_changes_no_file(arguments, cause, capsys):
    Path("old.png").write_text("mine")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(["draw", *arguments.split()]) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("kresample: error: ")
    assert cause in line
    assert "set_limits" not in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_overwrite_keeps_links_and_permissions():
    os.symlink("bare.fits", "link.fits")
    os.chmod("bare.fits", 0o640)
    draw("in.fits link.fits --overwrite --shape 8")
    assert fits.getdata("bare.fits").shape == (8, 8)
    assert os.stat("bare.fits").st_mode & 0o777 == 0o640


def test_a_file_that_appears_meanwhile_is_not_replaced():
    path = Path("out.txt")
    with pytest.raises(FileExistsError), atomic_output(path, overwrite=False) as draft:
        draft.write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.fits out.fits --shape 200", "out.fits: cannot be written"),
        ("in.fits out.fits --shape 8 --png out.png", "out.png: cannot be written"),
    ],
)
def test_a_full_disk_is_named(arguments, message):
    before = set(Path().iterdir())
    script = (
        "import resource, sys, matplotlib.figure; from kresample._cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)); sys.exit(main())"
    )
    command = [sys.executable, "-B", "-c", script, "draw", *arguments.split()]
    (line,) = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    assert line.startswith(f"kresample: error: {message}")
    assert set(Path().iterdir()) == before


def test_help_needs_no_extra_and_a_command_names_it():
    script = (
        "import sys; sys.modules.update(astropy=None, matplotlib=None, tqdm=None); "
        "from kresample._cli import main; main(['--version']); main(['draw', '--help']); "
        "sys.exit(main(['draw', 'in.fits', 'out.fits']))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.startswith(f"kresample {kr.__version__}\nusage: ")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "kresample[cli]" in line
