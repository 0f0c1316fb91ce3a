"""`chromatic.quadrature` against fine sums, and `chromatic.refraction` against GalSim."""

import astropy.units
import galsim
import numpy as np
import pytest

import kresample as kr

quadrature, refraction = kr.chromatic.quadrature, kr.chromatic.refraction
RNG = np.random.default_rng(0)
UNEVEN = np.sort(RNG.uniform(400, 550, 300))
TABLES = {
    "two entries": ([400, 550], [1, 2]),
    "uneven": (UNEVEN, RNG.uniform(size=300)),
    "zeros": (UNEVEN, RNG.uniform(size=300) * (np.sin(UNEVEN / 7) > 0.5)),
    "far more zeros": ([1, 400, 475, 550, 1e6], [0, 0, 1, 0, 0]),
    "a step": ([400, 470, 470, 550], [0, 1, 5, 4]),
    "a line": ([400, 499.99, 500, 500.01, 550], [1, 1, 1e8, 1, 1]),
    "a lone line": ([400, 499.9999, 500, 500.0001, 550], [0, 0, 1, 0, 0]),
    "two lines": ([410, 410.001, 410.002, 540, 540.001, 540.002], [0, 1, 0, 0, 3, 0]),
    "two hairs": ([410, 410 + 1e-13, 410 + 1e-13, 540, 540, 540 + 1e-13], [1, 1, 0, 0, 3, 3]),
    "faint": (UNEVEN, 1e-250 * UNEVEN),
}


def integral(wave, photons, f):
    wave, photons = np.asarray(wave, float), np.asarray(photons, float)
    x, weights = np.polynomial.legendre.leggauss(80)
    along, width = (1 + x[:, None]) / 2, np.diff(wave)
    values = photons[:-1] + along * np.diff(photons)
    return weights / 2 @ (values * f(np.clip(wave[:-1] + along * width, 400, 550))) @ width


def chebyshev(degree):
    return np.polynomial.Chebyshev.basis(degree, domain=(400, 550))


@pytest.mark.parametrize("count", [1, 3, 8, 64])
@pytest.mark.parametrize("name", TABLES)
def test_one_spectrum_has_gausss_degree(name, count):
    wave, photons = TABLES[name]
    waves, weights = quadrature(wave, photons, count)
    assert waves.shape == weights.shape == (count,)
    assert (np.diff(waves) >= 0).all()
    total = integral(wave, photons, np.ones_like)
    for f in map(chebyshev, (0, 1, count, 2 * count - 1)):
        assert abs(weights @ f(waves) - integral(wave, photons, f)) < 1e-9 * total


@pytest.mark.parametrize("name", ["uneven", "a step"])
def test_falling_order(name):
    wave, photons = map(np.array, TABLES[name])
    np.testing.assert_allclose(quadrature(wave[::-1], photons[::-1]), quadrature(wave, photons))


def test_any_order_and_type():
    wave, photons = np.arange(400, 551), RNG.integers(0, 9, 151)
    order = RNG.permutation(151)
    shuffled = quadrature(wave[order].astype(">f4"), photons[order].tolist())
    np.testing.assert_allclose(shuffled, quadrature(wave, photons))


def test_unlike_spectra_share_their_waves():
    wave = np.linspace(400, 550, 601)
    spectra = np.exp(-(((wave - 420) / RNG.uniform(3, 6, (200, 1))) ** 2))
    spectra[1] = 1e-30 * (wave == 545)  # One faint line, far from all the others' light.
    spectra[2] = 0
    spectra[3] = 1e9
    waves, weights = quadrature(wave, np.asfortranarray(spectra))
    assert weights.shape == (200, 8)
    for row, spectrum in zip(weights[:6], spectra, strict=False):
        total = integral(wave, spectrum, np.ones_like)
        for f, tolerance in (chebyshev(7), 1e-11), (lambda w: np.exp(-((w / 300) ** 2)), 1e-8):
            assert abs(row @ f(waves) - integral(wave, spectrum, f)) <= tolerance * total


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], []), "at least 2 entries, not 0"),
        (([500], [1]), "at least 2 entries, not 1"),
        (([500, 500], [1, 1]), "zero at every wavelength"),
        (([400, 500], [0, 0]), "zero at every wavelength from 400 to 500"),
        (([400, 500], [1, -1]), "it is -1 at wavelength 500"),
        (([400, 500], [[1, 1], [np.nan, 1]]), "spectrum 1 is nan at wavelength 400"),
        (([400, 500], [1, np.inf]), "must be finite"),
        (([400, 500], [1e308, 1e308]), "too large"),
        (([400, np.nan], [1, 1]), "entry 1 is nan"),
        (([-400, 500], [1, 1]), "wave must be positive"),
        (([400, 500], [1, 1, 1]), "each of the 2 in wave, not 3"),
        (([400, 500], np.ones((0, 2))), "at least one spectrum"),
        (([400, 500], 1), "one spectrum, or have a row for each"),
        (([[400, 500]], [1, 1]), "1-D"),
        (([400, 500], [1, 1], 0), "count must be from 1 to 64"),
        (([400, 500], np.ma.masked_less([1, -1], 0)), "masked"),
    ],
)
def test_bad_tables(arguments, message):
    with pytest.raises(ValueError, match=message):
        quadrature(*arguments)


def test_refraction_is_galsims():
    wave, zenith = np.linspace(300, 2000, 9), np.array([[0], [20], [75]])
    arcseconds = galsim.radians / galsim.arcsec
    for air in (), (101.0, 270.0, 0.3):
        ours = dict(zip(("pressure", "temperature", "water_pressure"), air, strict=False))
        theirs = dict(zip(("pressure", "temperature", "H2O_pressure"), air, strict=False))
        expected = [
            arcseconds * galsim.dcr.get_refraction(wave, z * galsim.degrees, **theirs)
            for z in zenith[:, 0]
        ]
        np.testing.assert_allclose(refraction(wave, degrees=zenith, **ours), expected, rtol=1e-8)
    assert refraction(500, radians=np.pi / 4) == refraction(500, degrees=45)
    assert isinstance(refraction(500, degrees=45), float)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"wave": 0.5}, ValueError, "must be in nm"),
        ({"wave": [500, np.nan]}, ValueError, "must be in nm"),
        ({"wave": 5000 * astropy.units.AA}, TypeError, "not in Angstrom"),
        ({"degrees": 90}, ValueError, "below 90 degrees"),
        ({"degrees": None}, TypeError, "exactly one"),
        ({"radians": 0.1}, TypeError, "exactly one"),
        ({"pressure": 740}, ValueError, "in kPa"),
        ({"temperature": 10}, ValueError, "in K"),
        ({"water_pressure": -1}, ValueError, "water_pressure"),
        ({"wave": [400, 500], "degrees": [1, 2, 3]}, ValueError, r"\(2,\) and \(3,\)"),
    ],
)
def test_bad_air(arguments, error, message):
    with pytest.raises(error, match=message):
        refraction(**{"wave": 500, "degrees": 30} | arguments)
