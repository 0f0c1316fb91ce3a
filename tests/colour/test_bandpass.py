"""Chromatic objects through a bandpass, against a plain sum over wavelength, and against GalSim."""

import gc
import weakref

import galsim
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import kresample as kr
from metacal_cases import assert_images

G = galsim.Bandpass("LSST_g.dat", "nm").truncate(relative_throughput=1e-3)
RED = galsim.SED("CWW_E_ext.sed", "A", "flambda").atRedshift(0.2).withFlux(30, G)
BLUE = galsim.SED("CWW_Im_ext.sed", "A", "flambda").atRedshift(0.2).withFlux(70, G)
LINE = galsim.EmissionLine(410, flux=1e-9, fwhm=0.01)
TILT = galsim.SED(lambda wave: wave / 500, "nm", "1")
BULGE = galsim.DeVaucouleurs(half_light_radius=0.3).shear(g1=0.1)
DISC = galsim.Exponential(half_light_radius=0.6).shear(g2=-0.3).shift(0.1, 0)
STAR = galsim.DeltaFunction()
MOFFAT = galsim.Moffat(beta=3, fwhm=0.6)


def air(base=None, zenith=45):
    angles = {"zenith_angle": zenith * galsim.degrees, "parallactic_angle": 30 * galsim.degrees}
    return galsim.ChromaticAtmosphere(base or galsim.Kolmogorov(fwhm=0.6), 500, **angles)


def chromatic(obj):
    return galsim.ChromaticObject(obj)


# Each is a list of a spectrum and what it multiplies, and the PSF under which their sum is seen.
SCENES = {
    "star": lambda: ([(BLUE, STAR)], air()),
    "bulge and disc": lambda: ([(RED, BULGE), (BLUE, DISC)], air()),
    "low in the sky": lambda: ([(RED, STAR)], air(galsim.Gaussian(fwhm=0.4), 70)),
    "one line": lambda: ([(LINE, STAR)], air()),
    "refraction alone": lambda: ([(RED, DISC)], galsim.Convolve(air(STAR), MOFFAT)),
    "cut moffat": lambda: ([(RED, BULGE)], air(galsim.Moffat(3, fwhm=0.6, trunc=1.5))),
    "airy": lambda: ([(BLUE, STAR)], galsim.ChromaticAiry(500, diam=0.5, obscuration=0.3)),
    "air and airy": lambda: (
        [(BLUE, DISC)],
        galsim.Convolve(air(), galsim.ChromaticAiry(500, diam=1)).shear(g1=0.2).shift(0, 0.3),
    ),
    "sum of psfs": lambda: ([(RED, STAR)], 0.8 * air() + MOFFAT * TILT - 0.1 * air(zenith=10)),
    "functions": lambda: (
        [
            (
                BLUE,
                chromatic(DISC).dilate(lambda w: np.sqrt(w / 500)).shift(lambda w: (w / 900, 0)),
            )
        ],
        chromatic(MOFFAT)
        .shear(lambda w: galsim.Shear(g1=w / 2000, g2=0.1))
        .rotate(lambda w: w / 5 * galsim.degrees),
    ),
    "no colour in the shape": lambda: ([(RED, BULGE), (BLUE, DISC)], chromatic(MOFFAT)),
    "squared": lambda: ([(RED, STAR)], galsim.AutoConvolve(air())),
    "matched": lambda: (
        [(RED, galsim.Gaussian(sigma=0.5))],
        galsim.Convolve(MOFFAT, galsim.Deconvolve(air(galsim.Gaussian(fwhm=0.3), 20))),
    ),
}


def seen(parts, psf):
    galaxy = galsim.ChromaticSum([shape * sed for sed, shape in parts])
    return galsim.Convolve(galaxy, psf, propagate_gsparams=False)


def plain_sum(parts, psf, bandpass, count=200, size=32, scale=0.15):
    """Images at even steps of wavelength, with a spline between them, under the whole spectrum."""
    blue, red = bandpass.blue_limit, bandpass.red_limit
    waves, total = np.linspace(blue, red, count), 0
    for sed, shape in parts:
        edges = np.union1d(np.linspace(blue, red, 30001), np.clip(sed.wave_list, blue, red))
        fine = (edges[1:] + edges[:-1]) / 2
        photons = sed(fine) * bandpass(fine) * np.diff(edges)
        spline = CubicSpline(waves, np.eye(count))
        piece = np.searchsorted(waves, fine) - 1
        moments = [np.bincount(piece, photons * (fine - waves[piece]) ** k) for k in (3, 2, 1, 0)]
        weights = np.einsum("kp,kpw->w", moments, spline.c)
        shapes, psfs = (kr.from_galsim(map(x.evaluateAtWavelength, waves)) for x in (shape, psf))
        images = shapes.convolve(psfs).draw(size, scale, pixel=True, accuracy=1e-6)
        total += np.tensordot(weights, images, 1)
    return total


def through(obj, bandpass=G, size=32, scale=0.15):
    return kr.from_galsim(obj, bandpass=bandpass).draw(size, scale, pixel=True, accuracy=1e-6)


@pytest.mark.parametrize("name", SCENES)
def test_against_a_plain_sum(name):
    scene = SCENES[name]()
    assert_images(through(seen(*scene)), plain_sum(*scene, G), 1e-5)


def test_a_galaxy_seen_only_through_a_red_leak():
    table = galsim.LookupTable([390, 400, 540, 550, 690, 700], [0, 1, 1, 1e-5, 1e-5, 0], "linear")
    leaky = galsim.Bandpass(table, "nm")
    dropout = galsim.SED(lambda wave: 1.0 if wave > 600.0025 else 0.0, "nm", "fphotons")
    profile = kr.from_galsim(seen([(dropout, STAR)], air()), bandpass=leaky)
    assert profile.flux == pytest.approx(1e-5 * (89.9975 + 5), rel=1e-6)
    flat = galsim.SED(np.ones_like, "nm", "fphotons")
    expected = plain_sum([(flat, STAR)], air(), leaky.truncate(blue_limit=600.0025))
    assert_images(profile.draw(32, 0.15, pixel=True, accuracy=1e-6), expected, 1e-5)


def test_optics():
    small = galsim.GSParams(folding_threshold=2e-2)
    psf = galsim.ChromaticOpticalPSF(500, diam=0.5, coma1=0.1, defocus=0.1, gsparams=small)
    narrow = galsim.Bandpass("1", "nm", blue_limit=450, red_limit=550)
    expected = plain_sum([(RED, DISC)], psf, narrow, 12)
    assert_images(through(seen([(RED, DISC)], psf), narrow), expected, 1e-5)


@pytest.mark.parametrize("kind", ["psf", "galaxy", "images"])
def test_interpolated_objects(kind):
    tight = galsim.GSParams(folding_threshold=1e-7, maxk_threshold=1e-7, kvalue_accuracy=1e-8)
    blob, waves = galsim.Gaussian(sigma=0.25, gsparams=tight), [380, 470, 580]
    psf = air(blob, 20)
    if kind == "psf":
        scene = galsim.Convolve(blob * RED, psf.interpolate(waves, oversample_fac=2))
    elif kind == "galaxy":
        scene = (psf * RED).interpolate(waves, oversample_fac=2)
    else:
        images = [psf.evaluateAtWavelength(w).drawImage(nx=64, ny=64, scale=0.05) for w in waves]
        scene = galsim.InterpolatedChromaticObject.from_images(images, waves) * RED
    fine = np.linspace(G.blue_limit, G.red_limit, 2000)
    band = galsim.Bandpass(galsim.LookupTable(fine, G(fine), "linear"), "nm")
    expected = scene.drawImage(band, nx=32, ny=32, scale=0.15).array
    assert_images(through(scene, band), expected, 2e-4)


def test_against_galsim():
    scene = seen([(RED, BULGE), (BLUE, DISC)], air(MOFFAT))
    thinned = G.thin(1e-3)
    expected = scene.drawImage(thinned, nx=32, ny=32, scale=0.15).array
    profile = kr.from_galsim(scene, bandpass=thinned)
    assert_images(profile.draw(32, 0.15, pixel=True), expected, 2e-3)
    assert profile.flux == pytest.approx(scene.calculateFlux(thinned), rel=1e-6)


def test_many_spectra_by_hand():
    wave = np.linspace(G.blue_limit, G.red_limit, 5000)
    waves, weights = kr.chromatic.quadrature(wave, [sed(wave) * G(wave) for sed in (RED, BLUE)])
    rise = kr.chromatic.refraction(waves, degrees=45) - kr.chromatic.refraction(500, degrees=45)
    psfs = kr.Kolmogorov(fwhm=0.6 * (waves / 500) ** -0.2).shift(0, rise).rotate(degrees=30)
    cube = kr.from_galsim(DISC).convolve(weights @ psfs).draw(32, 0.15, pixel=True, accuracy=1e-6)
    for image, sed in zip(cube, (RED, BLUE), strict=True):
        assert_images(image, plain_sum([(sed, DISC)], air(), G), 1e-5)


def test_one_psf_serves_many_spectra_and_bandpasses():
    psf, r = air(), galsim.Bandpass("LSST_r.dat", "nm")
    for bandpass in G, r:
        scenes = [seen([(sed, STAR)], psf) for sed in (RED, BLUE)]
        cube = through([*scenes, MOFFAT], bandpass)
        assert_images(cube[1], plain_sum([(BLUE, STAR)], air(), bandpass), 1e-5)
        assert_images(cube[2], kr.from_galsim(MOFFAT).draw(32, 0.15, pixel=True), 2e-5)


def test_no_photons_in_the_band():
    dark = galsim.EmissionLine(900, flux=1)
    assert not through(seen([(dark, DISC)], air())).any()


def test_a_sharp_thing_that_moves_warns():
    with pytest.warns(kr.AccuracyWarning, match="64 wavelengths are too few"):
        kr.from_galsim(air(STAR) * RED, bandpass=G)
    jumping = chromatic(MOFFAT).shift(lambda wave: (0.3 * (wave > 480), 0))
    with pytest.warns(kr.AccuracyWarning, match="64 wavelengths are too few"):
        kr.from_galsim(jumping * RED, bandpass=G)


def test_a_spectrum_of_noise_warns():
    rough = galsim.SED(lambda wave: 1 + np.sin(1e12 * wave), "nm", "fphotons")
    with pytest.warns(kr.AccuracyWarning, match="too rough"):
        kr.from_galsim(STAR * rough, bandpass=G)


def test_what_is_refused():
    with pytest.raises(ValueError, match="ChromaticAtmosphere has no spectrum"):
        kr.from_galsim(air(), bandpass=G)
    with pytest.raises(TypeError, match=r"bandpass must be a galsim\.Bandpass, not str"):
        kr.from_galsim(STAR * RED, bandpass="g")
    short = galsim.SED(galsim.LookupTable([450, 600], [1, 1], "linear"), "nm", "fphotons")
    with pytest.raises(ValueError, match="known only from 450 to 600"):
        kr.from_galsim(STAR * short, bandpass=G)
    holed = galsim.SED(lambda wave: np.where(wave > 500, np.nan, 1), "nm", "fphotons")
    with pytest.raises(ValueError, match="not finite at 500"):
        kr.from_galsim(STAR * holed, bandpass=G)


R = galsim.Bandpass("LSST_r.dat", "nm")
H_ALPHA = galsim.EmissionLine(656.3)
SHARP_SPECTRA = {
    "line": lambda: H_ALPHA,
    "two lines": lambda: galsim.EmissionLine(559.0) + H_ALPHA,
    "line on a continuum": lambda: H_ALPHA * 30.0 + galsim.SED("1", "nm", "fphotons"),
    "break": lambda: galsim.SED(
        galsim.LookupTable([300, 600, 600.1, 1200], [0, 0, 1, 1], "linear"), "nm", "fphotons"
    ),
}


class OwnAtmosphere(galsim.ChromaticAtmosphere):
    def evaluateAtWavelength(self, wave):
        return super().evaluateAtWavelength(wave).shift(0.3, 0)


@pytest.mark.parametrize("kind", [galsim.ChromaticAtmosphere, OwnAtmosphere])
@pytest.mark.parametrize("name", SHARP_SPECTRA)
def test_a_sharp_spectrum_inside_an_atmosphere(name, kind):
    sed, blob = SHARP_SPECTRA[name]().withFlux(1000, R), galsim.Gaussian(fwhm=0.7)
    inside, alone = (kind(x, 500, zenith_angle=40 * galsim.degrees) for x in (blob * sed, blob))
    assert kr.from_galsim(inside, bandpass=R).flux == pytest.approx(1000, rel=1e-5)
    assert_images(through(inside, R), plain_sum([(sed, STAR)], alone, R), 1e-5)


def test_a_sum_of_a_line_and_a_continuum_inside_an_atmosphere():
    parts = [(H_ALPHA.withFlux(30, R), MOFFAT.shift(0.4, 0)), (RED, MOFFAT)]
    inside = air(galsim.ChromaticSum([shape * sed for sed, shape in parts])).shear(g1=0.1)
    expected = sum(plain_sum([(sed, STAR)], air(shape).shear(g1=0.1), R) for sed, shape in parts)
    assert_images(through(inside, R), expected, 1e-5)


def test_a_filter_with_an_edge_inside_an_autoconvolution():
    table = galsim.LookupTable([300, 480, 480.1, 1200], [0, 0, 1, 1], "linear")
    edge = galsim.SED(table, "nm", "1")
    scene = galsim.AutoConvolve(air(MOFFAT) * edge) * RED
    expected = plain_sum([(RED * edge * edge, STAR)], galsim.AutoConvolve(air(MOFFAT)), G)
    assert_images(through(scene), expected, 1e-5)


@pytest.mark.parametrize("wrap", [lambda psf: psf, galsim.AutoConvolve], ids=["alone", "nested"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("base_obj", MOFFAT.shear(g1=0.2)),
        ("alpha", -1.0),
        ("parallactic_angle", 80 * galsim.degrees),
    ],
)
def test_an_atmosphere_that_is_changed(name, value, wrap):
    psf, changed = air(MOFFAT), air(MOFFAT)
    scene = galsim.Convolve(STAR * RED, wrap(psf))
    through(scene)
    for each in psf, changed:
        setattr(each, name, value)
    assert_images(through(scene), plain_sum([(RED, STAR)], wrap(changed), G), 1e-5)


def test_an_unchanged_psf_is_evaluated_once_and_is_freed(monkeypatch):
    psfs = air(), galsim.ChromaticOpticalPSF(500, diam=0.2, defocus=0.1)
    scene = galsim.Convolve(DISC * RED, *psfs)
    kr.from_galsim(scene, bandpass=G)
    monkeypatch.setattr(galsim.ChromaticOpticalPSF, "evaluateAtWavelength", None)
    monkeypatch.setattr(galsim.dcr, "air_refractive_index_minus_one", None)
    kr.from_galsim(scene, bandpass=G)
    alive = [weakref.ref(psf) for psf in psfs]
    del psfs, scene
    gc.collect()
    assert [psf() for psf in alive] == [None, None]
