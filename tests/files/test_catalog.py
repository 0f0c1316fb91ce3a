import gzip
import multiprocessing
import operator
import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import fitsio
import galsim
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, lopsided, replace_cards, write_catalog, write_hdus, write_table

FLUXES = [1, 2, 3, 4, 5, 6]


def fluxes(catalog):
    return [round(galaxy.flux, 9) for galaxy in catalog]


def gzip_in_place(path):
    path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()


@pytest.fixture
def opened(monkeypatch):
    """Gets an item whenever fitsio opens a file. Opening is slowed, so that threads overlap."""
    calls, open_file = [], fitsio.FITS
    monkeypatch.setattr(fitsio, "FITS", lambda f: calls.append(time.sleep(0.05)) or open_file(f))
    return calls


@pytest.mark.parametrize("index", range(5))
def test_agrees_with_galsim(data_dir, index):
    path = data_dir / "AEGIS_F814w_catalog.fits"
    tight = galsim.GSParams(folding_threshold=1e-4, maxk_threshold=1e-6, kvalue_accuracy=1e-7)
    theirs = galsim.RealGalaxyCatalog(str(path))
    real = galsim.RealGalaxy(theirs, index=index, pad_factor=8, gsparams=tight)
    lensed = real.rotate(30 * galsim.degrees).shear(g1=0.03, g2=-0.02)
    seen = galsim.Convolve(lensed, galsim.Gaussian(fwhm=0.7))
    expected = seen.drawImage(nx=48, ny=40, scale=0.2, dtype=float).array
    galaxy = kr.read_catalog(path).by_ident(theirs.ident[index])
    lensed = galaxy.rotate(degrees=30).shear(0.03, -0.02)
    found = lensed.convolve(kr.Gaussian(fwhm=0.7)).draw((40, 48), 0.2, pixel=True)
    assert_allclose(found, expected, rtol=0, atol=2e-5 * expected.max())


def test_it_is_a_sequence(tmp_path):
    catalog = kr.read_catalog(write_catalog(tmp_path))
    assert fluxes(catalog) == FLUXES
    assert fluxes([catalog[-1], catalog[np.int32(1)]]) == [6, 2]
    assert fluxes(catalog[::-2][1:]) == [4, 2]
    assert fluxes(catalog[[4, 0]]) == [5, 1]
    assert fluxes(catalog[[]]) == []
    assert_array_equal(catalog.stamp(2).array, lopsided(flux=3))
    assert_allclose(catalog.psf(1).array, blob((15, 15), 1.2), rtol=1e-14)
    with pytest.raises(IndexError, match="by_ident"):
        catalog[103]
    with pytest.raises(TypeError, match="columns"):
        catalog["MAG"]


def test_columns_and_idents_follow_a_selection(tmp_path):
    catalog = kr.read_catalog(write_catalog(tmp_path))
    faint = catalog[catalog.columns["mag"] > 24.5]
    assert faint.columns["Ident"].tolist() == [103, 104, 105]
    assert [faint.index_of(ident) for ident in (103, "104 ", 105.0)] == [0, 1, 2]
    assert fluxes([faint.by_ident(104)]) == [5]
    assert not faint.columns["MAG"].flags.writeable
    with pytest.raises(KeyError, match="no IDENT 100"):
        faint.by_ident(100)
    with pytest.raises(ValueError, match=r"indices \[0, 2\]"):
        catalog[[1, 2, 1]].by_ident(101)


@pytest.mark.parametrize("kind", [fits.BinTableHDU, fits.TableHDU])
def test_lower_case_padded_and_gzipped(tmp_path, kind):
    (images := tmp_path / "images").mkdir()
    write_catalog(images)
    gzip_in_place(images / "galaxies.fits")
    columns = [
        fits.Column("ident", "8A", array=["a1  ", " b2"]),
        fits.Column("Gal_Filename", "40A", array=[" images/galaxies.fits  "] * 2),
        fits.Column("psf_filename", "200A", array=[str(images / "psfs.fits")] * 2),
        fits.Column("gal_hdu", "I", array=[4, 2]),
        fits.Column("psf_hdu", "D", array=[0, 1]),
        fits.Column("pixel_scale", "D", array=[0.03, 0.05]),
    ]
    kind.from_columns(columns).writeto(path := tmp_path / "catalog.fits.gz")
    catalog = kr.read_catalog(path)
    assert fluxes(catalog) == [5, 3]
    assert catalog.stamp(catalog.index_of("b2")).scale == 0.05


def test_images_in_another_folder(tmp_path):
    moved = write_catalog(tmp_path / "images").rename(tmp_path / "catalog.fits")
    assert fluxes(kr.read_catalog(moved, folder=tmp_path / "images")) == FLUXES


def test_a_pickle_works_from_another_directory(tmp_path, monkeypatch):
    path = write_catalog(tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    stored = pickle.dumps(kr.read_catalog("data/catalog.fits")[1:3])
    monkeypatch.chdir(tmp_path.parent)
    assert fluxes(pickle.loads(stored)) == [2, 3]
    Table.read(path)[::-1].write(path, overwrite=True)
    with pytest.raises(ValueError, match="has changed"):
        pickle.loads(stored)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("packed", [False, True])
def test_threads_and_forked_processes_share_one(tmp_path, packed):
    catalog = kr.read_catalog(write_catalog(tmp_path, rows=120, stored=30))
    if packed:
        gzip_in_place(tmp_path / "galaxies.fits")
    order = np.random.default_rng(0).permutation(120)
    with ThreadPoolExecutor(8) as threads:
        assert fluxes(threads.map(catalog.__getitem__, order)) == list(1 + order % 30)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.starmap_async(operator.getitem, [(catalog, index) for index in order])
        assert fluxes(found.get(60)) == list(1 + order % 30)


def test_a_large_catalogue_is_lazy_and_scans_each_file_once(tmp_path, opened):
    path = write_catalog(tmp_path, rows=80_000, stored=300)
    catalog = kr.read_catalog(path)
    assert not opened
    assert len(pickle.dumps(catalog)) < 1000
    rows = np.random.default_rng(0).integers(80_000, size=100)
    assert fluxes(catalog.by_ident(100 + row) for row in rows) == list(1 + rows % 300)
    assert len(opened) == 2  # The galaxies and the PSFs.


@pytest.mark.parametrize(
    ("changes", "error", "cause"),
    [
        ({"GAL_FILENAME": ["galaxies.fits", "gone.fits"]}, FileNotFoundError, "gone.fits"),
        ({"GAL_FILENAME": ["galaxies.fits", ""]}, ValueError, "not filled in"),
        ({"GAL_HDU": [0, 6]}, ValueError, "no HDU 6"),
        ({"GAL_HDU": [0, -1]}, ValueError, "no HDU -1"),
        ({"PIXEL_SCALE": [0.03, 0]}, ValueError, "PIXEL_SCALE"),
        ({"PSF_FILENAME": ["psfs.fits", "zero.fits"]}, ValueError, "flux of 0"),
    ],
)
def test_a_bad_row_is_named_and_spoils_no_other(tmp_path, changes, error, cause):
    write_hdus(tmp_path / "zero.fits", np.zeros((2, 3, 3)))
    catalog = kr.read_catalog(write_catalog(tmp_path, rows=2, **changes))
    with pytest.raises(error, match=rf"^IDENT 101 \(row 1\): .*{cause}"):
        list(catalog)
    assert fluxes(catalog[:1]) == [1]


@pytest.mark.parametrize(
    ("unit", "size"), [("deg", 0.03 / 3600), ("mas", 30), ("arcsec/pixel", 0.03), ("ARCSEC", 0.03)]
)
def test_the_unit_of_the_pixel_scale(tmp_path, unit, size):
    path = write_catalog(tmp_path, PIXEL_SCALE=np.full(6, size))
    fits.setval(path, "TUNIT6", value=unit, ext=1)
    assert kr.read_catalog(path).stamp(2).scale == pytest.approx(0.03, rel=1e-14)


@pytest.mark.parametrize(("kind", "null"), [(fits.BinTableHDU, 0), (fits.TableHDU, "0")])
def test_a_null_is_no_hdu(tmp_path, kind, null):
    path = write_catalog(tmp_path)
    columns = [
        fits.Column(
            name, f"{'20A' if 'FILE' in name else 'J' if 'HDU' in name else 'D'}", array=column
        )
        for name, column in Table.read(path).columns.items()
    ]
    kind.from_columns(columns).writeto(path, overwrite=True)
    fits.setval(path, "TNULL3", value=null, ext=1)
    catalog = kr.read_catalog(path)
    assert fluxes(catalog[1:]) == FLUXES[1:]
    with pytest.raises(ValueError, match=r"IDENT 100 .*GAL_HDU is not filled in"):
        catalog[0]


def test_two_columns_of_one_name_are_not_chosen_between(tmp_path):
    with pytest.raises(ValueError, match="two columns named PIXEL_SCALE"):
        kr.read_catalog(write_catalog(tmp_path, pixel_scale=np.full(6, 0.05)))
    catalog = kr.read_catalog(write_catalog(tmp_path / "other", mag=np.zeros(6)))
    assert fluxes(catalog) == FLUXES
    with pytest.raises(ValueError, match="two columns named MAG"):
        catalog.columns["mag"]


def test_a_second_table_with_a_nul_and_a_nameless_column(tmp_path):
    path = write_catalog(tmp_path, GAL_FILENAME=["galaxies.fits_old"] * 6)
    with fits.open(path, memmap=False) as hdus:
        notes = fits.BinTableHDU(Table({"IDENT": [1]}))
        fits.HDUList([hdus[0], notes, hdus[1]]).writeto(path := tmp_path / "two.fits")
    replace_cards(path, TTYPE8="")
    path.write_bytes(path.read_bytes().replace(b"fits_old", b"fits\0\xffld"))
    for name in path, f"{path}[2]":
        catalog = pickle.loads(pickle.dumps(kr.read_catalog(name)))
        assert fluxes(catalog) == FLUXES
    assert catalog.columns["MAG"][1] == 23


def test_scaled_and_tiled_stamps(tmp_path):
    path = write_catalog(tmp_path, rows=2, GAL_FILENAME=["other.fits"] * 2, GAL_HDU=[1, 2])
    counts = (1e6 * lopsided()).astype("u2")
    hdus = [fits.PrimaryHDU(), fits.ImageHDU(counts), fits.CompImageHDU(counts)]
    fits.HDUList(hdus).writeto(tmp_path / "other.fits")
    for row in range(2):
        assert_array_equal(kr.read_catalog(path).stamp(row).array, counts)


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_bscale_and_blank_in_a_stamp(tmp_path, kind):
    path = write_catalog(tmp_path, rows=2, GAL_FILENAME=["other.fits"] * 2, GAL_HDU=[1, 2])
    counts = (1e5 * lopsided()).astype("i2")
    hdus = [kind(counts), kind(counts)]
    for hdu, blank in zip(hdus, (-7, counts.max()), strict=True):
        hdu.header.update(BSCALE=1e-3, BZERO=1e6, BLANK=blank)
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(tmp_path / "other.fits")
    catalog = kr.read_catalog(path)
    for _ in range(2):  # CFITSIO resets its scaling whenever it returns to an HDU.
        assert_allclose(catalog.stamp(0).array - 1e6, counts * 1e-3, rtol=0, atol=1e-9)
        with pytest.raises(ValueError, match=r"IDENT 101 .*other.fits, HDU 2: .*NaN"):
            catalog.stamp(1)


def test_a_truncated_file_spoils_only_its_last_rows(tmp_path):
    catalog, images = kr.read_catalog(write_catalog(tmp_path)), tmp_path / "galaxies.fits"
    images.write_bytes(images.read_bytes()[:-4000])
    assert fluxes(catalog[:5]) == FLUXES[:5]
    with pytest.raises(ValueError, match=r"IDENT 105 .*HDU 5 is damaged or truncated"):
        catalog[5]


def test_a_folder_whose_name_cfitsio_would_parse(tmp_path):
    assert fluxes(kr.read_catalog(write_catalog(tmp_path / "$HOME (copy) [1].Z"))) == FLUXES


def test_threads_unpack_a_file_once(tmp_path, opened):
    catalog = kr.read_catalog(write_catalog(tmp_path, rows=16))
    gzip_in_place(tmp_path / "galaxies.fits")
    with ThreadPoolExecutor(16) as threads:
        assert fluxes(threads.map(catalog.__getitem__, range(16)))[:6] == FLUXES
    assert len(opened) == 2  # The galaxies and the PSFs.


def test_floor_and_fade_follow_a_selection_and_a_pickle(tmp_path):
    catalog = kr.read_catalog(path := write_catalog(tmp_path), floor=0.02, fade=0.3)
    galaxy = pickle.loads(pickle.dumps(catalog[2:]))[0]
    expected = catalog.stamp(2).deconvolve(catalog.psf(2), floor=0.02, fade=0.3)
    assert galaxy.fourier(7, 0) == expected.fourier(7, 0) != kr.read_catalog(path)[2].fourier(7, 0)
    with pytest.raises(ValueError, match="fade"):
        kr.read_catalog(path, fade=-1)


def test_other_files_are_refused(tmp_path):
    with pytest.raises(ValueError, match="lacks PIXEL_SCALE"):
        kr.read_catalog(write_catalog(tmp_path, PIXEL_SCALE=None))
    with pytest.raises(ValueError, match="has no table"):
        kr.read_catalog(tmp_path / "galaxies.fits")
    with pytest.raises(ValueError, match="its columns are RA"):
        kr.read_catalog(write_table(tmp_path / "stars.fits", {"ra": [1.0]}))
