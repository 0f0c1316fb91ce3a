"""from_galsim against GalSim's own transforms and images."""

import gc
import pickle
import subprocess
import sys
import weakref

import galsim
import galsim.roman
import numpy as np
import pytest

import kresample as kr
import oracle
from kresample._galsim import memo
from metacal_cases import assert_images, draw

TIGHT = galsim.GSParams(kvalue_accuracy=1e-8, maxk_threshold=1e-6, folding_threshold=1e-4)
TABLES = galsim.GSParams(kvalue_accuracy=1e-6, maxk_threshold=1e-4)
PIXELS = draw(galsim.Gaussian(sigma=2).shear(g1=0.2, g2=0.1).shift(1, -0.5), (20, 23), 1) * 5
GAUSSIAN = galsim.Gaussian(half_light_radius=0.4, flux=3, gsparams=TIGHT)
MOFFAT = galsim.Moffat(beta=2.7, half_light_radius=0.5, flux=-2, gsparams=TIGHT)
BOX = galsim.Box(0.3, 0.7, flux=2, gsparams=TIGHT)


def interpolated(pixels=PIXELS, **options):
    options = {"scale": 0.1} | options if "wcs" not in options else options
    return galsim.InterpolatedImage(galsim.Image(pixels), pad_factor=16, gsparams=TIGHT, **options)


def inclined(degrees):
    angle = degrees * galsim.degrees
    return galsim.InclinedExponential(angle, 0.6, scale_h_over_r=0.3, flux=2, gsparams=TIGHT)


EXACT = {
    "gaussian": lambda: GAUSSIAN,
    "moffat": lambda: MOFFAT,
    "kolmogorov": lambda: galsim.Kolmogorov(lam=700, r0=0.2, flux=2, gsparams=TIGHT),
    "airy": lambda: galsim.Airy(lam=700, diam=0.5, obscuration=0.3, flux=2, gsparams=TIGHT),
    "pixel": lambda: galsim.Pixel(0.3, gsparams=TIGHT),
    "box": lambda: BOX,
    "delta": lambda: galsim.DeltaFunction(flux=4).shift(0.2, 0.1),
    "transformed": lambda: BOX.shift(0.1, 0.2).transform(0.3, 1.1, 0.9, -0.2).lens(0.1, 0, 1.3) * 2,
    "sum": lambda: GAUSSIAN.shift(0.3, 0) - MOFFAT + galsim.DeltaFunction(),
    "convolution": lambda: galsim.Convolve(GAUSSIAN + BOX, MOFFAT).rotate(20 * galsim.degrees),
    "autoconvolution": lambda: galsim.AutoConvolve(interpolated()),
    "autocorrelation": lambda: galsim.AutoCorrelate(interpolated()),
    "deconvolution": lambda: galsim.Convolve(galsim.Deconvolve(BOX.dilate(0.3)), GAUSSIAN),
    "removed sum": lambda: galsim.Convolve(
        GAUSSIAN, galsim.Deconvolve(GAUSSIAN.dilate(0.3) + GAUSSIAN.dilate(0.5).shift(0.02, 0))
    ),
    "image": interpolated,
    "offset": lambda: interpolated(offset=(1.3, -2), flux=7),
    "whole centre": lambda: interpolated(use_true_center=False, normalization="sb"),
    "jacobian": lambda: interpolated(wcs=galsim.JacobianWCS(0.02, 0.1, 0.11, -0.01), offset=(1, 0)),
    "integers": lambda: interpolated((1000 * PIXELS).astype(np.int32)),
    "noise pad": lambda: interpolated(noise_pad=1e-6, noise_pad_size=3, rng=galsim.BaseDeviate(1)),
    "depixelized": lambda: interpolated(depixelize=True),
    "linear": lambda: interpolated(x_interpolant="linear"),
    "cubic": lambda: interpolated(x_interpolant="cubic"),
    "raw lanczos": lambda: interpolated(x_interpolant=galsim.Lanczos(3, conserve_dc=False)),
    "lanczos": lambda: interpolated(x_interpolant="lanczos7"),
    "exponential": lambda: galsim.Exponential(half_light_radius=0.5, flux=3, gsparams=TIGHT),
    "sersic": lambda: galsim.Sersic(5, half_light_radius=0.5, flux=-2, gsparams=TABLES),
    "cut sersic": lambda: galsim.Sersic(1.5, half_light_radius=0.5, trunc=1, gsparams=TABLES),
    "flux untruncated": lambda: galsim.Sersic(
        1.5, half_light_radius=1, trunc=1.2, flux=3, flux_untruncated=True, gsparams=TABLES
    ),
    "spergel": lambda: galsim.Spergel(-0.6, half_light_radius=0.5, flux=2, gsparams=TIGHT),
    "cut moffat": lambda: galsim.Moffat(2.5, half_light_radius=0.5, trunc=2, gsparams=TABLES),
    "shallow moffat": lambda: galsim.Moffat(0.8, fwhm=0.5, trunc=2, flux=2, gsparams=TABLES),
    "top hat": lambda: galsim.TopHat(0.6, flux=2),
    "von karman": lambda: galsim.VonKarman(lam=700, r0_500=0.15, L0=20, flux=2),
    "no outer scale": lambda: galsim.VonKarman(lam=700, r0=0.15, L0=np.inf, force_stepk=1),
    "arcminutes": lambda: galsim.VonKarman(lam=700, r0=0.15, scale_unit="arcmin").dilate(60),
    "unscattered": lambda: galsim.VonKarman(700, 0.15, L0=1, do_delta=True, suppress_warning=True),
    "scattered": lambda: galsim.VonKarman(700, 0.15, L0=1, flux=3, suppress_warning=True),
    "knots": lambda: galsim.RandomKnots(7, 0.5, flux=3, rng=galsim.BaseDeviate(1)).shear(g1=0.2),
    "one knot": lambda: galsim.RandomKnots(1, 0.5, rng=galsim.BaseDeviate(1)),
    "face on": lambda: inclined(0),
    "inclined": lambda: inclined(-130),
    "edge on": lambda: inclined(90),
    "inclined sersic": lambda: galsim.InclinedSersic(
        1.5, 70 * galsim.degrees, 0.5, scale_h_over_r=0.4, trunc=2, flux=2, gsparams=TABLES
    ),
}
SAMPLED = {
    "shapelet": lambda: galsim.Shapelet(0.3, 2, [2, 0.1, -0.2, 0.3, 0.1, -0.4], gsparams=TIGHT),
    "root": lambda: galsim.FourierSqrt(galsim.Gaussian(sigma=0.4, flux=4, gsparams=TIGHT)),
    "winged root": lambda: galsim.FourierSqrt(
        galsim.AutoConvolve(galsim.Moffat(3.5, fwhm=0.7, gsparams=TIGHT))
    ),
    "k image": lambda: galsim.InterpolatedKImage(
        GAUSSIAN.shear(g2=0.3).drawKImage(nx=129, ny=129, scale=0.4)
    ),
}


def assert_transforms(obj, reach, tolerance):
    k = np.random.default_rng(0).normal(size=(100, 2)) * np.geomspace(0.01, 0.5, 100)[:, None]
    expected = np.array([obj.kValue(*point) for point in reach * k])
    profile = kr.from_galsim(obj)
    assert_images(profile.fourier(*(reach * k.T / (2 * np.pi)), accuracy=1e-7), expected, tolerance)


@pytest.mark.parametrize("name", EXACT)
def test_translated_objects(name):
    assert_transforms(EXACT[name](), 8, 2e-5)


def from_transform(obj, size, scale, period, band):
    """An image without the pixel, as a plain sum over GalSim's transform."""
    count = 2 * round(period * band) + 1
    transform = obj.drawKImage(nx=count, ny=count, scale=2 * np.pi / period).array
    u, x = (np.arange(count) - count // 2) / period, (np.arange(size) - (size - 1) / 2) * scale
    waves = np.exp(2j * np.pi * np.outer(x, u))
    return (waves @ transform @ waves.T).real * (scale / period) ** 2


@pytest.mark.parametrize("name", ["top hat", "face on", "inclined", "edge on", "knots"])
def test_unusual_sources_are_drawn(name):
    seen = galsim.Convolve(EXACT[name]().rotate(25 * galsim.degrees), GAUSSIAN.dilate(0.3))
    assert_images(
        kr.from_galsim(seen).draw(41, 0.1, pixel=False), from_transform(seen, 41, 0.1, 12, 9), 1e-5
    )


DISC = galsim.Exponential(half_light_radius=0.7)
KNOTS = galsim.RandomKnots(9, half_light_radius=1, rng=galsim.BaseDeviate(1))


@pytest.mark.parametrize(
    "obj",
    [
        DISC,
        DISC.shear(g1=0.3) + galsim.Gaussian(sigma=0.5),
        galsim.Sersic(1.5, half_light_radius=2e-5),
        galsim.Spergel(0.8, half_light_radius=40),
        galsim.Moffat(3, fwhm=1, trunc=3),
        galsim.VonKarman(700, 0.2),
        galsim.TopHat(1),
        galsim.Convolve(KNOTS, galsim.Gaussian(sigma=0.4)),
        galsim.Convolve(
            galsim.InclinedExponential(60 * galsim.degrees, half_light_radius=1),
            galsim.Gaussian(sigma=0.3),
        ),
    ],
    ids=lambda obj: type(obj).__name__,
)
def test_a_formula_has_a_default_shape_but_no_default_scale(obj):
    """Even an inclined disc, whose thickness is a stamp of one column."""
    profile = pickle.loads(pickle.dumps(kr.from_galsim(obj))).rotate(degrees=20)
    with pytest.raises(ValueError, match="scale must be given"):
        profile.draw(16)
    scale = obj.calculateHLR() / 8
    image = profile.draw(scale=scale, pixel=True)
    assert image.shape[0] == image.shape[1] >= 16
    assert image.sum() == pytest.approx(obj.flux, rel=0.005)
    assert image.max() < 0.03 * obj.flux
    assert kr.stack([profile]).draw(scale=scale, pixel=True).shape == (1, *image.shape)


def test_the_point_values_of_an_optical_psf():
    """GalSim keeps its kernel's ghosts, which the cutoff removes, so it gets a long one."""
    psf = galsim.OpticalPSF(lam_over_diam=0.2, defocus=0.1, interpolant="lanczos15")
    theirs = [psf.xValue(x, 0.05) for x in (0, 0.11, 0.3)]
    points = np.array([(x, 0.05) for x in (0, 0.11, 0.3)])
    ours = kr.from_galsim(psf).draw(1, 0.05, center=-points / 0.05, pixel=False).ravel() / 0.05**2
    assert ours == pytest.approx(theirs, abs=1e-4 * theirs[0])


def test_an_edge_on_disc_needs_no_psf():
    disc = inclined(90).rotate(20 * galsim.degrees)
    expected = from_transform(galsim.Convolve(disc, galsim.Pixel(0.3)), 21, 0.3, 16, 25)
    assert_images(kr.from_galsim(disc).draw(21, 0.3, pixel=True), expected, 2e-5)


@pytest.mark.parametrize("sigma", [0.01, 0.3, 5])
@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_objects_under_any_psf(name, sigma):
    obj, psf = SAMPLED[name](), galsim.Gaussian(sigma=sigma, gsparams=TIGHT)
    scale, period, band = (0.1, 20, 8) if sigma < 1 else (1, 100, 0.3)
    expected = from_transform(galsim.Convolve(obj, psf), 40, scale, period, band)
    found = kr.from_galsim(obj).convolve(kr.Gaussian(sigma=sigma)).draw(40, scale, pixel=False)
    assert_images(found, expected, 1e-4)


def test_what_cannot_be_sampled_warns_every_time(monkeypatch):
    monkeypatch.setattr(kr._galsim.sampling, "_LARGEST_SIZE", 256)
    cusp = galsim.FourierSqrt(galsim.Exponential(0.5))
    for _ in range(2):
        with pytest.warns(kr.AccuracyWarning, match=r"obj\[1\]: FourierSqrt.* detail") as caught:
            kr.from_galsim([GAUSSIAN, cusp.shift(1, 0)])
        assert caught[0].filename == __file__


def test_a_users_own_transform_is_followed():
    class Doubled(galsim.Gaussian):
        def _kValue(self, k):
            return super()._kValue(2 * k)

        def _drawKImage(self, image, jac=None):
            super()._drawKImage(image, 2 * (np.eye(2) if jac is None else jac))

    expected = draw(galsim.Gaussian(sigma=0.6), (31, 31), 0.2, "no_pixel")
    assert_images(kr.from_galsim(Doubled(sigma=0.3)).draw(31, 0.2, pixel=False), expected, 1e-4)


WIDE = galsim.Gaussian(sigma=0.5, flux=2, gsparams=TIGHT).shear(g1=0.2).shift(0.2, -0.1)


class InFourierSpace(galsim.Gaussian):
    def _drawKImage(self, image, jac=None):
        WIDE._drawKImage(image, jac)


class InRealSpace:
    def _drawReal(self, image, jac=None, offset=(0.0, 0.0), flux_scaling=1.0):
        WIDE._drawReal(image, jac, offset, flux_scaling)


class MixedIn(InRealSpace, galsim.Gaussian):
    pass


class InBoth(galsim.Gaussian):
    _sbp = property(lambda self: WIDE._sbp)


@pytest.mark.parametrize("kind", [InFourierSpace, MixedIn, InBoth, type("Heir", (InBoth,), {})])
def test_a_subclass_is_drawn_as_galsim_draws_it(kind):
    obj = kind(sigma=0.3).rotate(20 * galsim.degrees)
    expected = draw(WIDE.rotate(20 * galsim.degrees), (32, 31), 0.2, "no_pixel")
    assert_images(kr.from_galsim(obj).draw((32, 31), 0.2, pixel=False), expected, 1e-4)


def test_a_subclass_that_only_adds_to_its_base_is_translated_exactly():
    class Named(galsim.DeVaucouleurs):
        name = "bulge"

    assert len(pickle.dumps(kr.from_galsim(Named(half_light_radius=1)))) < 500


@pytest.mark.parametrize(
    "view",
    [
        lambda obj: obj,
        lambda obj: obj.withGSParams(folding_threshold=1e-3),
        lambda obj: pickle.loads(pickle.dumps(obj)),
    ],
    ids=["itself", "other gsparams", "unpickled"],
)
def test_pixels_that_are_changed(view):
    obj = view(interpolated())
    scene = (obj * 2).shift(0.03, 0)
    before = kr.from_galsim(scene).draw(24, 0.1, pixel=False)
    obj.image.array[:] = obj.image.array[::-1].copy()
    expected = draw(
        (interpolated(PIXELS[::-1].copy()) * 2).shift(0.03, 0), (24, 24), 0.1, "no_pixel"
    )
    assert np.abs(before - expected).max() > 0.1 * expected.max()
    assert_images(kr.from_galsim(scene).draw(24, 0.1, pixel=False), expected, 1e-5)


def test_sampled_objects_that_are_changed():
    class Follower(galsim.Gaussian):
        def _drawKImage(self, image, jac=None):
            galsim.Gaussian(sigma=self._widths[0], gsparams=TIGHT)._drawKImage(image, jac)

    obj, shapelet = Follower(sigma=0.3), galsim.Shapelet(0.3, 0, [1.0])
    obj._widths = [0.3]
    assert kr.from_galsim(obj) is kr.from_galsim(obj)
    obj._widths[0] = 0.5
    expected = draw(galsim.Gaussian(sigma=0.5), (31, 31), 0.2, "no_pixel")
    assert_images(kr.from_galsim(obj).draw(31, 0.2, pixel=False), expected, 1e-4)
    first = kr.from_galsim(shapelet)
    shapelet.drawImage()  # GalSim's own caches are no change.
    assert kr.from_galsim(shapelet) is first


def test_an_old_galsim_is_refused(monkeypatch):
    monkeypatch.setattr(galsim, "__version__", "2.4.11")
    with pytest.raises(ImportError, match=r"needs GalSim 2\.5 or later.* 2\.4\.11"):
        kr.from_galsim(GAUSSIAN)
    monkeypatch.setattr(galsim, "__version__", "2.10.0rc1")
    assert kr.from_galsim(GAUSSIAN).flux == 3


def test_a_large_disc_under_a_space_psf():
    disc, psf = galsim.Exponential(half_light_radius=2), galsim.Airy(0.129, obscuration=0.33)
    image = kr.from_galsim(galsim.Convolve(disc, psf)).draw(65, 0.1, pixel=True)
    assert image[32, 32] == pytest.approx(9.7129e-4, abs=2e-8)  # By quadrature over frequency.


def test_a_bulge_is_a_few_numbers():
    assert len(pickle.dumps(kr.from_galsim(galsim.DeVaucouleurs(half_light_radius=1)))) < 500


OPTICS = {
    "round": {"obscuration": 0.1, "nstruts": 3, "coma1": 0.3, "astig2": 0.2, "flux": 3},
    "square": {"circular_pupil": False, "coma2": 0.1},
    "lanczos": {"defocus": 0.2, "coma1": 0.1, "interpolant": "lanczos5", "fft_sign": "-"},
}


@pytest.mark.parametrize("name", OPTICS)
def test_optical_psfs(name):
    psf = galsim.OpticalPSF(lam_over_diam=0.2, pad_factor=1, ii_pad_factor=4, **OPTICS[name])
    stamp = kr.from_galsim(psf)
    reach = 5 * (2**0.5 if name == "square" else 1)
    diagonal = np.linspace(0, reach, 30) / 2**0.5
    # GalSim dims its image's transform by its kernel's, which we leave out.
    psf._psf._prepareDraw()
    dimming = (
        oracle.kernel_transform(
            OPTICS[name].get("interpolant", "quintic"), diagonal * psf._psf._img.scale
        )
        ** 2
    )
    expected = np.array([psf.kValue(2 * np.pi * u, 2 * np.pi * u) for u in diagonal]) / dimming
    assert_images(stamp.fourier(diagonal, diagonal), expected, 2e-5)
    assert abs(stamp.fourier(1.25 * reach, 0)) < 1e-15


def test_romans_psf_is_not_dimmed():
    """It is sampled at the Nyquist limit, where GalSim's quintic takes 3% off the peak."""
    psf = galsim.roman.getPSF(8, "F184", wavelength=1840.0, pupil_bin=8)
    assert kr.from_galsim(psf).draw(33, 0.11).max() == pytest.approx(0.20618, abs=1e-5)


def test_equal_atmospheres_are_told_apart():
    rng = galsim.BaseDeviate(1)
    air = galsim.Atmosphere(screen_size=25.6, altitude=5, r0_500=0.2, screen_scale=0.1, rng=rng)
    options = {"diam": 1, "ii_pad_factor": 4, "interpolant": "lanczos15"}
    psfs = [
        air.makePSF(700, theta=(angle * galsim.arcmin, 0 * galsim.arcmin), **options)
        for angle in (0, 5)
    ]
    images = [kr.from_galsim(psf).draw(32, 0.2, pixel=True) for psf in psfs]
    assert np.abs(images[0] - images[1]).max() > 0.1 * images[0].max()
    for image, psf in zip(images, psfs, strict=True):
        assert_images(image, draw(psf, (32, 32), 0.2), 1e-3)


def test_a_stamp_is_kept_as_long_as_its_object():
    obj, before = interpolated(), len(memo._memos)
    assert kr.from_galsim(obj) is kr.from_galsim(obj)
    alive = weakref.ref(obj)
    del obj
    gc.collect()
    assert alive() is None
    assert len(memo._memos) <= before


def test_a_psf_cancels_against_itself():
    psf = (galsim.Gaussian(fwhm=3) + galsim.Gaussian(fwhm=4)).shear(g1=0.1)
    galaxy = galsim.Gaussian(sigma=0.3)
    found = kr.from_galsim(galsim.Convolve(galaxy, galsim.Deconvolve(psf), psf)).draw(
        21, 0.2, pixel=False
    )
    assert_images(found, draw(galaxy, (21, 21), 0.2, "no_pixel"), 1e-5)


def test_a_list_gives_an_array():
    objects = [GAUSSIAN, galsim.Convolve(interpolated(), MOFFAT), inclined(30).shift(0.2, 0)]
    cube = kr.from_galsim(objects).convolve(kr.Gaussian(sigma=0.3)).draw(24, 0.2, pixel=False)
    assert cube.shape == (3, 24, 24)
    for image, obj in zip(cube, objects, strict=True):
        seen = galsim.Convolve(obj, galsim.Gaussian(sigma=0.3))
        assert_images(image, from_transform(seen, 24, 0.2, 40, 3), 2e-5)
    assert len(kr.from_galsim(obj for obj in objects)) == 3


@pytest.mark.parametrize("flux", [None, 50])
def test_a_real_galaxy_keeps_its_noise(data_dir, flux):
    name = "AEGIS_F814w_catalog.fits"
    catalog, rng = galsim.RealGalaxyCatalog(name, dir=str(data_dir)), galsim.BaseDeviate(1)
    real = galsim.RealGalaxy(catalog, index=1, flux=flux, noise_pad_size=10, rng=rng)
    read = kr.read_catalog(data_dir / name)[1]
    found, expected = (
        galaxy.convolve(kr.Moffat(beta=3.5, fwhm=0.7)).noise(0.2, pixel=True).covariance(3)
        for galaxy in (kr.from_galsim(real), read.with_flux(flux or read.flux))
    )
    assert expected.max() > 0
    assert_images(found, expected, 1e-4)


def test_noise_that_was_given_to_an_image():
    obj = interpolated(flux=7)
    assert kr.from_galsim(obj).noise(0.1).variance == 0
    white = galsim.UncorrelatedNoise(0.3, scale=0.1)
    for noise in white, white.dilate(1.7).shear(g1=0.2):
        obj.noise = noise
        lags = noise.drawImage(galsim.ImageD(9, 9, scale=0.1)).array
        stamp = kr.Stamp(PIXELS, 0.1, noise=kr.Noise(lags[4, 4], lags))
        found, expected = (x.noise(0.2).covariance(2) for x in (kr.from_galsim(obj), stamp))
        assert_images(found, expected, 1e-6)


@pytest.mark.parametrize("name", ["optics", "cut moffat", "von karman"])
def test_targets_of_metacal(name):
    optics = galsim.OpticalPSF(lam_over_diam=0.15, coma1=0.2, obscuration=0.3)
    parts = optics if name == "optics" else EXACT[name](), galsim.Gaussian(fwhm=0.8)
    target = galsim.Convolve(*parts).withFlux(1)
    star = draw(galsim.Gaussian(fwhm=0.6), (33, 33), 0.2)
    result = kr.metacal(star, star, 0.2, target=target, types="noshear", step=1e-7)
    assert_images(result.images["noshear"], from_transform(target, 33, 0.2, 60, 2.5), 1e-4)


def test_a_real_galaxy(data_dir):
    catalog = galsim.RealGalaxyCatalog("AEGIS_F814w_catalog.fits", dir=str(data_dir))
    galaxy = galsim.RealGalaxy(catalog, index=1, flux=50, pad_factor=8).shear(g1=0.05, g2=0.1)
    seen = galsim.Convolve(galaxy, galsim.Moffat(beta=3.5, fwhm=0.7), gsparams=TIGHT)
    assert_images(kr.from_galsim(seen).draw(48, 0.2, pixel=True), draw(seen, (48, 48), 0.2), 1e-4)


def test_what_is_refused_is_named():
    with pytest.raises(TypeError, match="ChromaticObject, which depends on wavelength"):
        kr.from_galsim(galsim.ChromaticObject(GAUSSIAN))
    with pytest.raises(TypeError, match=r"obj\[1\] must be .* not Image; wrap"):
        kr.from_galsim([GAUSSIAN, galsim.Image(PIXELS)])
    with pytest.raises(ValueError, match=r"obj\[0\]: .*Delta"):
        kr.from_galsim([interpolated(x_interpolant="delta", calculate_maxk=False)])
    with pytest.raises(TypeError, match="from_galsim"):
        kr.Gaussian(sigma=1).convolve(GAUSSIAN)


def test_importing_kresample_imports_neither_galsim_nor_ngmix():
    code = """
import sys, kresample
assert not {"galsim", "ngmix", "kresample.ngmix"} & {*sys.modules}
sys.modules["ngmix"] = None
kresample.ngmix.get_all_metacal(None)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ModuleNotFoundError: this needs ngmix" in run.stderr
