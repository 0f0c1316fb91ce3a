"""The noise that GalSim says an object holds, after from_galsim."""

import pickle

import galsim
import numpy as np
import pytest

import kresample as kr
from metacal_cases import assert_images, draw

BLOB = galsim.Gaussian(sigma=0.3)
PSF = galsim.Moffat(beta=3.5, fwhm=0.6).shear(g1=0.1)
WHITE = galsim.UncorrelatedNoise(0.3, scale=0.1)
CATALOG = "AEGIS_F814w_catalog.fits"


def image(noise=None):
    obj = galsim.InterpolatedImage(BLOB.drawImage(nx=24, ny=24, scale=0.1))
    obj.noise = noise
    return obj


def tabulated():
    lags = galsim.Image(np.outer([0.2, 1, 0.2], [0.4, 1, 0.4]), scale=0.1)
    table = galsim.InterpolatedImage(lags, normalization="sb", x_interpolant="linear")
    return galsim.BaseCorrelatedNoise(None, table, lags.wcs)


OBJECTS = {
    "formula": lambda: galsim.Exponential(0.3),
    "transformed image": lambda: image().shear(g1=0.2).shift(0.03, 0) * 3,
    "over another noise": lambda: image(WHITE * 7).rotate(30 * galsim.degrees),
    "sum": lambda: image(WHITE * 7) + BLOB,
    "convolution": lambda: galsim.Convolve(image(), BLOB),
    "sampled": lambda: galsim.Shapelet(0.3, 1, [1, 0.1, 0]),
}
NOISES = {
    "white": lambda: WHITE,
    "sheared": lambda: WHITE.dilate(1.7).shear(g1=0.2, g2=0.1),
    "smooth": lambda: WHITE.convolvedWith(galsim.Gaussian(sigma=0.15)),
    "table": tabulated,
    "fine": lambda: WHITE.expand(0.3),
}


def assert_noise(obj):
    expected = obj.noise.drawImage(galsim.ImageD(5, 5, scale=0.1)).array
    assert_images(kr.from_galsim(obj).noise(0.1, pixel=False).covariance(2), expected, 0.01)


@pytest.mark.parametrize(
    ("name", "kind"), [*((name, "white") for name in OBJECTS), *(("sum", kind) for kind in NOISES)]
)
def test_against_galsims_covariance(name, kind):
    obj = OBJECTS[name]()
    before = kr.from_galsim(obj).draw(24, 0.1, pixel=True)
    obj.noise = NOISES[kind]()
    assert_images(kr.from_galsim(obj).draw(24, 0.1, pixel=True), before, 1e-5)
    assert_noise(obj)
    assert_noise(galsim.Convolve(obj, PSF).shear(g2=0.2).magnify(1.3) * 2)


def test_two_objects_with_one_noise_are_independent():
    parts = [galsim.Gaussian(sigma=0.3), galsim.Gaussian(sigma=0.4)]
    for part in parts:
        part.noise = WHITE
    assert kr.from_galsim(galsim.Add(parts)).noise(0.1, pixel=False).variance == pytest.approx(
        0.6, rel=0.01
    )


def test_a_noisy_psf_is_still_removed():
    psf = galsim.Gaussian(sigma=0.2)
    psf.noise = WHITE
    found = kr.from_galsim(galsim.Convolve(BLOB, galsim.Deconvolve(psf))).draw(21, 0.1, pixel=True)
    assert_images(found, draw(galsim.Gaussian(sigma=0.05**0.5), (21, 21), 0.1), 1e-4)


def test_a_real_galaxys_noise_is_replaced_but_not_by_reading_it(data_dir):
    real = galsim.RealGalaxy(galsim.RealGalaxyCatalog(CATALOG, dir=str(data_dir)), index=1)
    seen = galsim.Convolve(real.shear(g1=0.1), PSF)
    before = kr.from_galsim(seen).noise(0.2, pixel=True).variance
    assert seen.noise is not None
    for obj in seen, seen.withGSParams(folding_threshold=1e-3):
        assert kr.from_galsim(obj).noise(0.2, pixel=True).variance == pytest.approx(before)
    seen.noise = WHITE
    assert_noise(seen)


def assert_unknown(profile, cause):
    profile = pickle.loads(pickle.dumps(profile))
    assert profile.draw(16, 0.2, pixel=True).any()
    with pytest.raises(ValueError, match=cause):
        profile.noise(0.2, pixel=True)


def test_noise_without_a_correlation_function():
    plain = galsim.GaussianNoise(sigma=2)
    expected = kr.from_galsim(image(galsim.UncorrelatedNoise(4, scale=0.1))).noise(0.2, pixel=True)
    assert kr.from_galsim(image(plain)).noise(0.2, pixel=True).variance == pytest.approx(
        expected.variance
    )
    assert expected.variance > 0
    assert_unknown(kr.from_galsim(image(galsim.PoissonNoise())), "PoissonNoise is not stationary")
    obj = image().shear(g1=0.1)
    obj.noise = plain
    assert_unknown(kr.from_galsim(obj), "has no pixel scale")


def test_the_noise_of_chromatic_objects():
    band = galsim.Bandpass("LSST_r.dat", "nm").thin(1e-2)
    sed = galsim.SED("1", "nm", "fphotons").withFlux(3, band)
    pixels, sharp = BLOB.drawImage(nx=32, ny=32, scale=0.1), galsim.Gaussian(sigma=0.05)
    real = galsim.ChromaticRealGalaxy.makeFromImages([pixels], [band], sharp, [WHITE], SEDs=[sed])
    own = galsim.Gaussian(sigma=0.3) * sed
    own.noise = WHITE
    for obj in real, real.shear(g1=0.1) * 2, real + BLOB * sed, own:
        profile = kr.from_galsim(galsim.Convolve(obj, PSF), bandpass=band)
        assert_unknown(profile, "ChromaticRealGalaxy, or a noise that was set")
    noisy = galsim.Gaussian(sigma=0.3)
    noisy.noise = WHITE
    found = kr.from_galsim(noisy * sed, bandpass=band).noise(0.1, pixel=False)
    assert found.variance == pytest.approx(0.3 * 3**2, rel=0.01)


def test_a_noise_of_no_variance():
    obj = image(WHITE).shear(g1=0.1)
    obj.noise = galsim.UncorrelatedNoise(0, scale=0.1)
    assert kr.from_galsim(obj).noise(0.1, pixel=False).variance == 0
