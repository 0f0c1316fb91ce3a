"""from_galsim against GalSim's own transforms and images."""

import subprocess
import sys

import galsim
import numpy as np
import pytest

import kresample as kr
from metacal_cases import assert_images, draw

TIGHT = galsim.GSParams(kvalue_accuracy=1e-8, maxk_threshold=1e-6, folding_threshold=1e-4)
PIXELS = draw(galsim.Gaussian(sigma=2).shear(g1=0.2, g2=0.1).shift(1, -0.5), (20, 23), 1) * 5
GAUSSIAN = galsim.Gaussian(half_light_radius=0.4, flux=3, gsparams=TIGHT)
MOFFAT = galsim.Moffat(beta=2.7, half_light_radius=0.5, flux=-2, gsparams=TIGHT)
BOX = galsim.Box(0.3, 0.7, flux=2, gsparams=TIGHT)


def interpolated(pixels=PIXELS, **options):
    options = {"scale": 0.1} | options if "wcs" not in options else options
    return galsim.InterpolatedImage(galsim.Image(pixels), pad_factor=16, gsparams=TIGHT, **options)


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
}
SAMPLED = {
    "optics": lambda: galsim.OpticalPSF(lam_over_diam=0.2, coma1=0.3, astig2=0.2, obscuration=0.3),
    "von karman": lambda: galsim.VonKarman(lam=700, r0=0.15, L0=20, flux=2),
    "truncated": lambda: galsim.Moffat(beta=2.5, fwhm=0.7, trunc=2),
    "exponential": lambda: galsim.Exponential(half_light_radius=0.5, flux=3),
    "sersic": lambda: galsim.Sersic(2, half_light_radius=0.5),
    "inclined": lambda: galsim.InclinedExponential(60 * galsim.degrees, half_light_radius=0.6),
}


def assert_transforms(obj, reach, tolerance):
    k = np.random.default_rng(0).normal(size=(100, 2)) * np.geomspace(0.01, 0.5, 100)[:, None]
    expected = np.array([obj.kValue(*point) for point in reach * k])
    profile = kr.from_galsim(obj)
    assert_images(profile.fourier(*(reach * k.T / (2 * np.pi)), accuracy=1e-7), expected, tolerance)


@pytest.mark.parametrize("name", EXACT)
def test_translated_objects(name):
    assert_transforms(EXACT[name](), 8, 2e-5)


@pytest.mark.parametrize("name", SAMPLED)
def test_sampled_objects(name):
    obj = SAMPLED[name]()
    assert_transforms(obj, obj.maxk, 1e-3)
    seen = galsim.Convolve(obj.shear(g1=0.2).shift(0.1, 0), galsim.Gaussian(fwhm=0.6))
    # In an image this large, GalSim folds little light.
    expected = draw(seen, (256, 256), 0.2)[104:152, 104:152]
    assert_images(kr.from_galsim(seen).draw((48, 48), 0.2, pixel=True), expected, 2e-5)


def test_too_much_detail_is_refused_unless_a_psf_hides_it():
    knots = galsim.RandomKnots(5, half_light_radius=0.5, rng=galsim.BaseDeviate(1))
    with pytest.raises(ValueError, match=r"RandomKnots needs .* together with a PSF"):
        kr.from_galsim(knots.shear(g1=0.1))
    seen = galsim.Convolve(knots.shear(g1=0.1), galsim.Moffat(beta=3.5, fwhm=0.7))
    assert_images(kr.from_galsim(seen).draw(48, 0.2, pixel=True), draw(seen, (48, 48), 0.2), 1e-3)


def test_a_real_galaxy(data_dir):
    catalog = galsim.RealGalaxyCatalog("AEGIS_F814w_catalog.fits", dir=str(data_dir))
    galaxy = galsim.RealGalaxy(catalog, index=1, flux=50, pad_factor=8).shear(g1=0.05, g2=0.1)
    seen = galsim.Convolve(galaxy, galsim.Moffat(beta=3.5, fwhm=0.7), gsparams=TIGHT)
    assert_images(kr.from_galsim(seen).draw(48, 0.2, pixel=True), draw(seen, (48, 48), 0.2), 1e-4)


def test_what_is_refused_is_named():
    with pytest.raises(TypeError, match="ChromaticObject"):
        kr.from_galsim(galsim.ChromaticObject(GAUSSIAN))
    with pytest.raises(TypeError, match="not Image"):
        kr.from_galsim(galsim.Image(PIXELS))
    with pytest.raises(ValueError, match="Delta"):
        kr.from_galsim(interpolated(x_interpolant="delta", calculate_maxk=False))
    with pytest.raises(ValueError, match="no maxk or stepk for this Moffat"):
        kr.from_galsim(galsim.Moffat(beta=1, fwhm=0.5, trunc=2))


def test_importing_kresample_imports_neither_galsim_nor_ngmix():
    code = """
import sys, kresample
assert not {"galsim", "ngmix", "kresample.ngmix"} & {*sys.modules}
sys.modules["ngmix"] = None
kresample.ngmix.get_all_metacal(None)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ModuleNotFoundError: this needs ngmix" in run.stderr
