"""kresample.ngmix against the real ngmix. .ci/ngmix runs this in an environment that has it."""

import copy
import runpy
import warnings
from pathlib import Path

import galsim
import numpy as np
import pytest

import kresample as kr

ngmix = pytest.importorskip("ngmix", reason="ngmix is not on PyPI; .ci/ngmix runs these tests")

from kresample.ngmix import get_all_metacal  # noqa: E402

SQUARE = galsim.JacobianWCS(0.263, 0, 0, 0.263)
SKEWED = galsim.JacobianWCS(0.27, 0.015, -0.008, 0.255)
FLIPPED = galsim.JacobianWCS(0.004, -0.263, -0.262, 0.002)
MOFFAT = galsim.Moffat(beta=2.5, fwhm=0.9).shear(g1=0.02, g2=-0.01)
NOISE = 0.01
TARGETS = {
    "gauss": "gauss",
    "azgauss": "azgauss",
    "fitgauss": "fitgauss",
    "dilate": "dilate",
    "object": galsim.Gaussian(fwhm=1.25).shear(g2=0.01),
}


def observation(seed=0, side=48, psf_side=25, wcs=SQUARE, seeing=MOFFAT, psf_noise=0, **options):
    """A galaxy with a signal-to-noise ratio of about 50, and everything that one can carry."""
    rng = np.random.RandomState(seed)

    def drawn(profile, size, noise):
        image = profile.drawImage(nx=size, ny=size, wcs=wcs, dtype=float).array
        jacobian = ngmix.Jacobian(x=size / 2 - 0.3, y=size / 2 - 0.6, wcs=wcs)
        return {"image": image + noise * rng.normal(size=image.shape), "jacobian": jacobian}

    galaxy = galsim.Exponential(half_light_radius=0.5, flux=6).shear(g1=0.2).shift(0.1, -0.1)
    weight = rng.uniform(0.9, 1.1, size=(side, side)) / NOISE**2
    weight[3, 5:9] = 0
    return ngmix.Observation(
        **drawn(galsim.Convolve(galaxy, seeing), side, NOISE),
        weight=weight,
        noise=NOISE * rng.normal(size=weight.shape),
        bmask=rng.randint(4, size=weight.shape, dtype=np.int32),
        ormask=rng.randint(4, size=weight.shape, dtype=np.int16),
        mfrac=rng.uniform(size=weight.shape),
        meta={"id": seed, "flags": [1, 2]},
        psf=ngmix.Observation(**drawn(seeing, psf_side, psf_noise), meta={"star": 3}),
        **options,
    )


def both(obs, **options):
    """Our results and ngmix's, from one seed, which must then stand at the same place."""
    if options.get("psf") == "azgauss" and not hasattr(ngmix.metacal, "MetacalAzGaussPSF"):
        pytest.skip(f"ngmix {ngmix.__version__} has no azgauss")
    results, after = [], []
    for function in (get_all_metacal, ngmix.metacal.get_all_metacal):
        rng = np.random.RandomState(7)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            results.append(function(copy.deepcopy(obs), **{"rng": rng} | copy.deepcopy(options)))
        after.append(rng.normal())
    assert after[0] == after[1]
    assert list(results[0]) == list(results[1])
    return results


def rms(array):
    return np.sqrt(np.mean(array**2))


def where_bright(difference, psf):
    """Without the frequencies at which GalSim cuts the filter off, and we fade it."""
    bright = abs(np.fft.fft2(psf.image, difference.shape)) > 4e-3
    # The taper keeps those frequencies from leaking into the others.
    taper = np.outer(*map(np.hanning, difference.shape))
    return np.fft.ifft2(np.fft.fft2(difference * taper) * bright).real / rms(taper)


def assert_alike(ours, theirs, only_where_bright=None):
    assert type(ours) is type(theirs)
    if isinstance(ours, list):
        assert ours.meta == theirs.meta
        for pair in zip(ours, theirs, strict=True):
            assert_alike(*pair)
        return
    noise = rms(theirs.image[:10])
    for plane in {"image", "image_orig"} & {*dir(theirs)}:
        difference = getattr(ours, plane) - getattr(theirs, plane)
        if only_where_bright:
            assert rms(difference) < 0.3 * noise
            difference = where_bright(difference, only_where_bright)
        assert rms(difference) < 0.02 * noise
    assert abs(ours.psf.image - theirs.psf.image).max() < 1e-3 * theirs.psf.image.max()
    if hasattr(theirs, "image_orig"):
        assert np.array_equal(ours.weight_orig, theirs.weight_orig)
    if hasattr(theirs.psf, "galsim_obj"):
        found, expected = (each.psf.galsim_obj.kValue(3, 2) for each in (ours, theirs))
        assert found == pytest.approx(expected, rel=1e-4)
    for a, b in (ours, theirs), (ours.psf, theirs.psf):
        assert vars(a).keys() == vars(b).keys()
        assert a.meta.keys() == b.meta.keys()
        assert a.jacobian == b.jacobian
        assert (a.store_pixels, a.ignore_zero_weight) == (b.store_pixels, b.ignore_zero_weight)
        np.testing.assert_allclose(a.weight, b.weight, rtol=1e-12)
        assert not b.has_gmix() or a.gmix == b.gmix
        for plane in ("bmask", "ormask", "mfrac", "noise"):
            if hasattr(b, plane):
                np.testing.assert_array_equal(getattr(a, plane), getattr(b, plane), strict=True)
        if b.store_pixels:
            kept = (a.weight > 0) | (not a.ignore_zero_weight)
            assert np.array_equal(a.pixels["val"], a.image[kept])
            np.testing.assert_allclose(a.pixels["ierr"], b.pixels["ierr"], rtol=1e-12)


def assert_same_results(obs, **options):
    ours, theirs = both(obs, **options)
    for name in theirs:
        # This target passes noise at full strength up to where the PSF ends.
        assert_alike(ours[name], theirs[name], options.get("psf") == "dilate" and obs.psf)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    ("side", "psf_side", "wcs"),
    [(48, 25, SQUARE), (49, 32, SQUARE), (44, 33, SKEWED), (45, 48, FLIPPED)],
)
def test_every_target(target, side, psf_side, wcs):
    obs = observation(side=side, psf_side=psf_side, wcs=wcs)
    assert_same_results(obs, psf=TARGETS[target], use_noise_image=True)


@pytest.mark.parametrize("target", ["gauss", "azgauss"])
@pytest.mark.parametrize(
    "psf",
    [
        {"seeing": galsim.Kolmogorov(fwhm=0.8).shear(g1=0.03)},
        {"seeing": galsim.Gaussian(fwhm=0.9), "psf_side": 24},
        {"seeing": MOFFAT.shift(0.05, -0.03)},
        {"psf_noise": 1e-5},
    ],
    ids=["kolmogorov", "gaussian", "shifted", "noisy"],
)
def test_other_psfs(target, psf):
    assert_same_results(observation(**psf), psf=target, types=["1m"])


SHARP = {
    "moffat": (galsim.Moffat(beta=2.5, fwhm=0.5), 0.263),
    "euclid": (galsim.Airy(lam=850, diam=1.2, obscuration=0.29), 0.1),
    "roman": (galsim.Airy(lam=1840, diam=2.36, obscuration=0.32), 0.11),
}


def sharp_observation(name, psf_side=25, turn=0):
    seeing, scale = SHARP[name]
    cos, sin = scale * np.cos(turn), scale * np.sin(turn)
    return observation(
        psf_side=psf_side, seeing=seeing, wcs=galsim.JacobianWCS(cos, -sin, sin, cos)
    )


@pytest.mark.filterwarnings("ignore::kresample.AccuracyWarning")  # The targets are too sharp.
@pytest.mark.parametrize("target", ["gauss", "azgauss", "fitgauss"])
@pytest.mark.parametrize("name", SHARP)
@pytest.mark.parametrize(("psf_side", "turn"), [(33, 0), (24, 0), (21, 0.5)])
def test_sharp_psfs_get_the_same_target_and_random_numbers(target, name, psf_side, turn):
    obs = sharp_observation(name, psf_side, turn)
    ours, theirs = (each["1m"].psf for each in both(obs, psf=target, types=["1m"]))
    assert ours.galsim_obj.original.sigma == pytest.approx(theirs.galsim_obj.original.sigma, 1e-5)
    if (target, name, psf_side) == ("gauss", "moffat", 33):
        assert ours.galsim_obj.original.sigma == pytest.approx(0.2633, abs=1e-4)


@pytest.mark.filterwarnings("ignore::kresample.AccuracyWarning")
def test_random_numbers_where_adaptive_moments_fail():
    epochs = ngmix.ObsList()
    for wave in (1060, 1290, 1580):
        seeing = galsim.Airy(lam=wave, diam=2.36, obscuration=0.32)
        epochs.append(observation(seeing=seeing, wcs=galsim.JacobianWCS(0.11, 0, 0, 0.11)))
    ours, theirs = (each["1m"] for each in both(epochs, psf="fitgauss", types=["1m"]))
    assert ours[0].psf.meta["result"]["flags"] != 0
    for a, b in zip(ours, theirs, strict=True):
        # That is the accuracy of a drawing, and half the rms of the noise that is added.
        np.testing.assert_allclose(a.psf.image, b.psf.image, atol=1e-5 * b.psf.image.max())


@pytest.mark.filterwarnings("ignore::kresample.AccuracyWarning")
@pytest.mark.parametrize("target", ["gauss", "azgauss"])
def test_a_psf_that_is_too_sharp_for_ngmix_ends_at_nyquist(target):
    obs = observation(seeing=galsim.Gaussian(fwhm=0.1))
    psf = get_all_metacal(obs, target, fixnoise=False, types=["1m"])["1m"].psf
    found = psf.galsim_obj.original.kValue(np.pi / 0.263, 0).real / psf.galsim_obj.flux
    assert found == pytest.approx({"gauss": 0.003, "azgauss": 0.009}[target])


@pytest.mark.filterwarnings("ignore::kresample.AccuracyWarning")
@pytest.mark.parametrize("name", SHARP)
@pytest.mark.parametrize(("psf_side", "turn"), [(25, 0), (24, 0.5)])
def test_the_dilated_galsim_object_draws_the_psfs_image(name, psf_side, turn):
    obs = sharp_observation(name, psf_side, turn)
    psf = get_all_metacal(obs, "dilate", fixnoise=False, types=["1m"])["1m"].psf
    wcs = psf.jacobian.get_galsim_wcs()
    drawn = psf.galsim_obj.drawImage(nx=psf_side, ny=psf_side, wcs=wcs, method="no_pixel").array
    np.testing.assert_allclose(drawn, psf.image, atol=1e-6 * psf.image.max())


@pytest.mark.parametrize("version", ["2.3.0", "v1.3.9"])
def test_an_old_ngmix_is_refused(version, monkeypatch):
    monkeypatch.setattr(ngmix, "__version__", version)
    kr.ngmix._ngmix.cache_clear()
    with pytest.raises(ImportError, match=f"ngmix 2.3.1 or later, not {version}"):
        get_all_metacal(observation(), fixnoise=False)


@pytest.mark.parametrize("target", ["fitgauss", "dilate"])
@pytest.mark.parametrize("seeing", [galsim.Kolmogorov(fwhm=0.8), galsim.Gaussian(fwhm=0.9)])
def test_tight_targets_differ_only_where_the_psf_is_faint(target, seeing):
    obs = observation(seeing=seeing.shear(g1=0.02))
    ours, theirs = (each["1m"] for each in both(obs, psf=target, types=["1m"]))
    assert_alike(ours, theirs, only_where_bright=obs.psf)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fixnoise": False},
        {"fixnoise": False, "rng": None},
        {"use_noise_image": True, "rng": None},
        {"step": 0.02, "types": ["2p"]},
        {"types": ["noshear", "1p", "1m"]},
        {"types": ["2m", "noshear"]},
        {"types": ["1m", "1p"]},
        {"psf": "dilate", "types": ["2m_psf"]},
    ],
    ids=str,
)
def test_options(options):
    assert_same_results(observation(), **options)


@pytest.mark.parametrize("options", [{"store_pixels": False}, {"ignore_zero_weight": False}])
def test_how_pixels_are_kept(options):
    assert_same_results(observation(**options), types=["1m"])


@pytest.mark.parametrize("target", ["gauss", "fitgauss"])
def test_epochs_and_bands(target):
    bands = ngmix.MultiBandObsList(meta={"field": 1})
    for seeds in [(1, 2), (3,)]:
        bands.append(ngmix.ObsList())
        for seed in seeds:
            bands[-1].append(observation(seed, side=43 + seed, psf_side=24 + seed))
    assert_same_results(bands, psf=target, types=["1m"])
    assert_same_results(bands[0], psf=target, types=["1m"], use_noise_image=True)


def test_noise_is_drawn_from_the_raw_weights():
    obs = observation()
    obs.weight_raw = obs.weight / 4
    ours, theirs = (
        function(obs, psf="gauss", types=["1m"], rng=np.random.RandomState(1))["1m"]
        for function in (get_all_metacal, ngmix.metacal.get_all_metacal)
    )
    assert_alike(ours, theirs)


def test_results_share_nothing_with_each_other_or_the_input():
    obs, types = observation(), ["noshear", "1m"]
    before = obs.copy()
    results = get_all_metacal(obs, "fitgauss", rng=np.random.RandomState(1), types=types)
    changed, other = results["noshear"], results["1m"]
    kept = other.copy()
    for each in (changed, changed.psf):
        with each.writeable():
            for plane in ("image", "weight", "bmask", "ormask", "noise", "mfrac"):
                if hasattr(each, plane):
                    getattr(each, plane)[:] = 1
    changed.meta["flags"].append(3)
    changed.psf.meta["result"]["e"][:] = 9
    assert types == ["noshear", "1m"]
    assert other.psf.meta["result"]["e"][0] < 1 and obs.psf.meta["result"]["e"][0] < 1
    for each in (obs, before, other, kept):
        each.psf.meta, each.psf.gmix = {}, None
    assert obs == before and other == kept


def test_the_minimal_correction_keeps_most_of_the_weight():
    rng = np.random.RandomState(3)
    obs = observation(side=200)
    obs.image = NOISE * rng.normal(size=(200, 200))
    plain = get_all_metacal(obs, "azgauss", fixnoise=False)["noshear"]
    minimal = get_all_metacal(obs, "azgauss", rng=rng, correction="minimal")["noshear"]
    cost = minimal.image.var() / plain.image.var()
    assert 1.04 < cost < 1.15
    np.testing.assert_allclose(minimal.weight * cost, plain.weight, rtol=0.01)


def test_a_profile_of_ours_as_the_target():
    ours, theirs = (
        get_all_metacal(observation(), target, fixnoise=False)["1p"].image
        for target in (kr.Gaussian(fwhm=1.3), galsim.Gaussian(fwhm=1.3))
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_psf_of_pure_noise_raises_what_pipelines_catch(target, seed):
    obs, rng = observation(seed, psf_noise=1000), np.random.RandomState(seed)
    with pytest.raises(ngmix.BootPSFFailure):
        get_all_metacal(obs, TARGETS[target], rng=rng)


@pytest.mark.filterwarnings("ignore:pkg_resources")
@pytest.mark.parametrize("correction", ["turn", "minimal"])
def test_metadetect_recovers_a_shear(correction, monkeypatch):
    pytest.importorskip("metadetect")
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/metadetect_shear.py"))
    monkeypatch.setattr(ngmix.metacal, "get_all_metacal", get_all_metacal)
    fields = [example["field"](seed, g1, 1e6) for seed in range(2) for g1 in (0.02, -0.02)]
    (m, c), _, _ = example["measure"](fields, psf="fitgauss", correction=correction)
    assert abs(m) < 1e-3 and abs(c) < 1e-4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"obs": None}, "obs must be"),
        ({"obs": ngmix.ObsList()}, "no observations"),
        ({"obs": ngmix.Observation(np.ones((5, 5)))}, "psf"),
        ({"rng": None}, "rng"),
        ({"rng": None, "psf": "fitgauss", "fixnoise": False}, "rng"),
        ({"psf": "moffat"}, "psf must be"),
        ({"types": ["1p_psf"]}, "dilate"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        get_all_metacal(**{"obs": observation(), "rng": np.random.RandomState(1)} | options)
