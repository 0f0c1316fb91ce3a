"""Piff models: a real one, small ones that Piff itself writes, and damaged ones."""

import base64
import pickle
from pathlib import Path

import galsim
import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

import kresample as kr
from fits_files import blob, piff_tables, write_piff, write_psfex

DES = "D00240560_r_c01_r2362p01_piff.fits"
X, Y, COLOR = [30.5, 1000.0, 2040.0], [4000.0, 2100.2, 7.0], [0.3, 1.1, 2.0]
POINTING = galsim.CelestialCoord(30 * galsim.degrees, -55 * galsim.degrees)


def chip_wcs(chip):
    """Turned, flipped, and most of a degree from the pointing."""
    plane = galsim.AffineTransform(0.01, -0.26, -0.265, 0.003, galsim.PositionD(-2500 * chip, 9000))
    return galsim.TanWCS(plane, POINTING)


def simple_psf(piff, chips, grid, basis, count=30):
    """A model with a random solution, whose every term moves the PSF by about 1%."""
    rng = np.random.default_rng(chips)
    psf = piff.SimplePSF(piff.PixelGrid(scale=0.3, **grid), piff.BasisPolynomial(**basis))
    psf.set_context({chip: chip_wcs(chip) for chip in chips}, POINTING)
    psf.stars = [
        piff.Star.makeTarget(
            x, y, wcs=psf.wcs[chip], pointing=POINTING, stamp_size=4, chipnum=chip, color=color
        )
        for chip in chips
        for x, y, color in rng.uniform(0, (2048, 4096, 2), (count, 3))
    ]
    largest = abs(np.array([psf.interp.basis(star) for star in psf.stars])).max(axis=0)
    star = blob((grid["size"],) * 2, 1.3).reshape(-1, 1)
    psf.interp.q = star * rng.normal(scale=0.01, size=(star.size, largest.size)) / largest
    psf.interp.q[:, :1] += 3 * star
    return psf


def assert_as_piff(path, chip, with_color=False, tolerance=2e-5):
    theirs, ours = pytest.importorskip("piff").read(str(path)), kr.read_piff(path, chip)
    chip = chip or next(iter(theirs.wcs))
    cube = ours.at(X, Y, **{"color": COLOR} if with_color else {}).draw((12, 13), 0.21)
    for x, y, color, drawn in zip(X, Y, COLOR, cube, strict=True):
        others = {"color": color} if with_color else {}
        profile, method = theirs.get_profile(x, y, chip, **others)
        expected = profile.drawImage(nx=13, ny=12, scale=0.21, method=method, dtype=float).array
        for image in drawn, ours.at(x, y, **others).draw((12, 13), 0.21):
            assert_allclose(image, expected, rtol=0, atol=tolerance * expected.max())
        jacobian = theirs.wcs[chip].jacobian(galsim.PositionD(x, y)).getMatrix()
        assert_allclose(ours.jacobian(x, y), jacobian, rtol=0, atol=tolerance)


@pytest.fixture
def piff():
    return pytest.importorskip("piff")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.piff"


def test_known_values(data_dir):
    """Those of Piff's own tests, which have the chip's tree rings in their Jacobian."""
    expected = [
        [0.029204, 0.035284, 0.032671],
        [0.035978, 0.044196, 0.042294],
        [0.030016, 0.037433, 0.033008],
    ]
    model, at = kr.read_piff(data_dir / DES), (103.3, 592.0)
    with pytest.warns(UserWarning, match="false shear"):
        found = model.at(*at).draw(3, model.jacobian(*at), center=(1.3, 1))
    assert_allclose(found, expected, rtol=0, atol=6e-3 * 0.044196)


def test_an_old_file_gives_what_it_stored_for_its_stars(data_dir):
    stars, model = fits.getdata(data_dir / DES, "psf_stars"), kr.read_piff(data_dir / DES)
    is_stored = np.full((17, 17), True)
    is_stored[[8, 8, 9], [8, 9, 8]] = False
    solution = fits.getdata(data_dir / DES, "psf_interp_solution")["q"][0]
    for star in stars[::7]:
        basis = [star["u"] ** i * star["v"] ** j for i in range(4) for j in range(4 - i)]
        psf = model.at(star["x"], star["y"])
        assert_allclose(psf.array[is_stored], solution @ basis * 0.3**2, rtol=0, atol=2e-6)
        assert_allclose([psf.flux, *psf.centroid], [1, 0, 0], atol=1e-12)
    expected = np.transpose([stars[name] for name in ("dudx", "dudy", "dvdx", "dvdy")])
    with pytest.warns(UserWarning, match="false shear of .* rms") as caught:
        found = model.jacobian(stars["x"], stars["y"])
    assert_allclose(found, expected.reshape(-1, 2, 2), rtol=0, atol=0.01 * 0.263)
    residuals = np.linalg.solve(found, expected.reshape(-1, 2, 2))
    shears = [galsim.JacobianWCS(*each.flat).getDecomposition()[1].g for each in residuals]
    assert f"{np.sqrt(np.mean(np.square(shears))):.1e}" in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("grid", "basis"),
    [
        ({"size": 9}, {"order": 3}),
        ({"size": 9, "fit_flux": True}, {"order": 2}),
        ({"size": 8, "init": "zero", "fit_flux": True}, {"order": 0}),
        ({"size": 8, "interp": "Lanczos(5, False)"}, {"order": 0}),
        ({"size": 7, "interp": galsim.Quintic()}, {"order": [1, 2], "keys": ["x", "y"]}),
        ({"size": 7, "interp": galsim.Cubic()}, {"order": 2, "max_order": 3}),
        ({"size": 7}, {"order": [2, 2, 1], "keys": ["u", "v", "color"]}),
        ({"size": 7}, {"order": 2, "keys": ["color", "y"]}),
        (
            {"size": 7},
            {"order": [3, 3, 1], "keys": ["u", "v", "color"], "max_order": {("u", "v"): 2}},
        ),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error:.*false shear")
def test_against_piff(piff, path, grid, basis):
    simple_psf(piff, [2], grid, basis).write(str(path))
    assert_as_piff(path, None, "color" in basis.get("keys", []))


@pytest.mark.parametrize("lacking", [1, 3])
def test_the_old_forms_against_piff(piff, path, lacking):
    psf = simple_psf(piff, [1], {"size": 8}, {"order": 2})
    psf.interp.q = np.delete(psf.interp.q, [36, 37, 44][:lacking], axis=0) / 3 / 0.3**2
    psf.write(str(path))
    assert_as_piff(path, 1)


@pytest.mark.parametrize("each_its_own", [False, True])
def test_several_chips(piff, path, each_its_own):
    settings = {"size": 7}, {"order": 2}
    psf = simple_psf(piff, [1, 3], *settings)
    if each_its_own:
        chips = {chip: simple_psf(piff, [chip], *settings) for chip in (1, 3)}
        psf, whole = piff.SingleChipPSF(psf), psf
        psf.psf_by_chip, psf.stars = chips, whole.stars
        psf.set_context(whole.wcs, POINTING)
    psf.write(str(path))
    for chip in 1, 3:
        assert_as_piff(path, chip)
    with pytest.raises(ValueError, match="2 chips; pass chip= with one of 1, 3"):
        kr.read_piff(path)
    with pytest.raises(ValueError, match="no chip 2 with stars; it has 1, 3"):
        kr.read_piff(path, 2)


@pytest.mark.parametrize("rows", [[0], [0, 15], [0, 1, 2, 3], [0, 1, 2, 4, 5, 6], [0] * 12])
def test_few_stars_or_stars_in_a_line(path, rows):
    tables = piff_tables()
    tables["psf_stars"] = {name: column[rows] for name, column in tables["psf_stars"].items()}
    model = kr.read_piff(write_piff(path, tables))
    expected = tables["psf_interp_solution"]["q"][0] @ [1, -0.26 * 1500, 900 - 0.26 * 3000]
    assert_allclose(model.at(1500, 3000).array.ravel(), expected, rtol=1e-9)
    assert_allclose(model.jacobian(1500, 3000), [[0, -0.26], [-0.26, 0]], atol=1e-12)


def test_models_and_their_arrays_pickle_and_are_small(path):
    model = kr.read_piff(write_piff(path))
    path.unlink()
    assert_array_equal(pickle.loads(pickle.dumps(model)).at(9, 9).array, model.at(9, 9).array)
    stored = pickle.dumps(model.at(np.arange(5000) % 2048, 7))
    assert len(stored) < 5000 * 40
    assert_allclose(pickle.loads(stored)[9].draw(7, 0.3), model.at(9, 7).array, atol=1e-12)


class Trap:
    def __reduce__(self):
        return Path("ran").touch, ()


def test_nothing_in_a_file_is_run(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    code = "open('ran', 'w')"
    tables = piff_tables(
        psf_model={"interp": ["galsim.Lanczos(5, True, 0.0001)"]},
        psf_wcs={"chipnums": [4], "wcs_str_0000": [base64.b64encode(pickle.dumps(Trap()))]},
    )
    del tables["psf_stars"]["chipnum"]
    assert kr.read_piff(write_piff(path, tables), chip=4).at(1, 1).flux == pytest.approx(1)
    for name, change in {
        "psf_model": {"interp": [code]},
        "psf_interp": {"max_order": [code]},
    }.items():
        with pytest.raises(ValueError, match="ran"):
            kr.read_piff(write_piff(f"{name}.piff", piff_tables(**{name: change})))
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"psf": {"type": ["Sum"]}}, "type 'Sum', and kresample reads only SingleChip or Simple"),
        ({"psf": {"type": ["SingleChip"]}}, "no HDU named 'psf_chipnums'"),
        ({"psf_model": {"type": ["Moffat"]}}, "type 'Moffat', .* only PixelGrid"),
        ({"psf_interp": {"type": ["GP"]}}, "type 'GP', .* only BasisPolynomial"),
        ({"psf_model": {"interp": ["galsim.Delta()"]}}, "interpolant 'galsim.Delta"),
        ({"psf_model": {"interp": ["galsim.Lanczos(0)"]}}, "psf_model: .*lanczos"),
        ({"psf_model": {"size": [8]}}, r"shape \(49, 3\), which is not that of 8x8"),
        ({"psf_model": {"scale": [-0.3]}}, "scale -0.3"),
        ({"psf_model": {"scale": ["wide"]}}, "SCALE is 'wide'"),
        ({"psf_interp": {"order": [2]}}, "6 polynomial terms"),
        ({"psf_interp": {"order": [[1, 1, 1]]}}, r"orders \[1, 1, 1\] for 2 keys"),
        ({"psf_interp": {"order": [10**9]}}, "orders"),
        ({"psf_interp_solution": {"q": [np.full((49, 3), np.nan)]}}, "q is not all finite"),
        ({"psf_stars": {"u": np.full(16, np.inf)}}, "u is not all finite"),
    ],
)
def test_what_cannot_be_read_is_named(path, changes, cause):
    with pytest.raises(ValueError, match=cause):
        kr.read_piff(write_piff(path, piff_tables(**changes)))


def test_other_and_truncated_files(path):
    with pytest.raises(ValueError, match=r"not a Piff model.*PSF_DATA"):
        kr.read_piff(write_psfex(path.with_name("a.psf")))
    path.write_bytes(write_piff(path).read_bytes()[:-2500])
    with pytest.raises(ValueError, match="truncated"):
        kr.read_piff(path)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "needs values of COLOR, X, Y, but was given X, Y"),
        ({"color": 1, "colour": 1}, "but was given COLOR, COLOUR"),
        ({"color": np.nan}, "color must be finite"),
        ({"color": [1, 2, 3]}, "x has 2, color has 3"),
    ],
)
def test_bad_properties(path, given, cause):
    model = kr.read_piff(write_piff(path, piff_tables(psf_interp={"keys": [["u", "color"]]})))
    with pytest.raises(ValueError, match=cause):
        model.at([1, 2], 1, **given)


@pytest.mark.parametrize("flux", [0.7, -0.1])
def test_a_fitted_flux_is_kept_and_pickles(path, flux):
    tables = piff_tables(psf_model={"fit_flux": [True]})
    tables["psf_interp_solution"]["q"][0] *= flux
    expected = tables["psf_interp_solution"]["q"][0] @ [1, -0.26 * 9, 900 - 0.26 * 20]
    model = pickle.loads(pickle.dumps(kr.read_piff(write_piff(path, tables))))
    assert_allclose(model.at(9, 20).array.ravel(), expected, rtol=1e-9)
    assert_allclose(model.at([9], [20]).flux, expected.sum(), rtol=1e-9)


def test_a_pickle_of_the_first_format_has_unit_flux(path):
    tables = piff_tables()
    tables["psf_interp_solution"]["q"][0] *= 3
    _, *fields, _ = kr.read_piff(write_piff(path, tables)).__getstate__()
    old = object.__new__(kr.PiffModel)
    old.__setstate__((1, *fields))
    assert old.at(9, 20).flux == pytest.approx(1)


@pytest.mark.parametrize("at", [(4000, 1000), (-500, 9), (9, 5000), (9, -1000), ([9, 1e9], 9)])
def test_far_off_the_chip(data_dir, at):
    """The chip has 2048 x 4096 pixels."""
    model = pickle.loads(pickle.dumps(kr.read_piff(data_dir / DES)))
    assert_allclose(model.at([-300, 2350], [-700, 4800]).flux, 1)
    for method in model.at, model.jacobian:
        with pytest.raises(ValueError, match=r"can be used from .* on the chip"):
            method(*at)


def test_a_uniform_model_serves_anywhere(path):
    solution = {"q": [blob((7, 7), 1.1).reshape(-1, 1)]}
    tables = piff_tables(psf_interp={"order": [0]}, psf_interp_solution=solution)
    assert_allclose(kr.read_piff(write_piff(path, tables)).at(1e5, -1e5).array, blob((7, 7), 1.1))


def test_the_advice_for_another_kind_works(piff, path):
    psf = simple_psf(piff, [1], {"size": 7}, {"order": 0})
    other = piff.SimplePSF(piff.Moffat(beta=3), piff.Mean())
    other.set_context(psf.wcs, POINTING)
    other.stars, other.interp.mean = psf.stars, np.array([0.5, 0.1, -0.05])
    other.write(str(path))
    with pytest.raises(ValueError, match=r"from_galsim\(psf.get_profile\(x, y\)\[0\]\)"):
        kr.read_piff(path)
    profile, method = piff.read(str(path)).get_profile(100, 200)
    expected = profile.drawImage(nx=15, ny=15, scale=0.2, method=method).array
    found = kr.from_galsim(profile).draw(15, 0.2, pixel=method != "no_pixel")
    assert_allclose(found, expected, rtol=0, atol=1e-3 * expected.max())
