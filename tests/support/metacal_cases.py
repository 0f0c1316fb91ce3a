"""The PSFs that metacal is held to, and its model as a brute-force sum."""

import functools

import galsim
import numpy as np
from astropy.io import fits
from scipy.interpolate import CubicSpline
from scipy.special import erfc

import kresample as kr

STEP = 0.01
SHEARS = {"noshear": (0, 0), "1p": (1, 0), "1m": (-1, 0), "2p": (0, 1), "2m": (0, -1)}
SQUARE = 0.2 * np.eye(2)
SHEARED = 0.2 * galsim.Shear(g1=0.06, g2=0.08).getMatrix()
FLIPPED = np.array([[0.02, 0.2], [0.21, -0.01]])
TIGHT = galsim.GSParams(folding_threshold=1e-4, maxk_threshold=1e-7, kvalue_accuracy=1e-8)
GALAXY = galsim.Gaussian(sigma=0.4, flux=7).shear(g1=-0.1, g2=0.2).shift(0.1, -0.05)

SEEING = {
    "moffat": lambda: galsim.Moffat(beta=2.5, fwhm=0.9),
    "gaussian": lambda: galsim.Gaussian(fwhm=0.9),
    "kolmogorov": lambda: galsim.Kolmogorov(fwhm=0.9),
    "optics": lambda: galsim.Convolve(
        galsim.Kolmogorov(fwhm=0.8),
        galsim.OpticalPSF(lam=700, diam=4, obscuration=0.35, defocus=0.3, coma1=0.2, astig2=0.2),
    ),
}
SIMULATED_PSFS = [f"{name}-{side}" for name in SEEING for side in (25, 48)] + ["star-33"]
REAL_PSFS = ["decam", "sdss"]


def draw(profile, shape, grid, method="auto", **options):
    wcs = galsim.JacobianWCS(*np.ravel(grid * np.eye(2) if np.ndim(grid) == 0 else grid))
    size = {"ny": shape[0], "nx": shape[1]}
    return profile.drawImage(**size, wcs=wcs, method=method, dtype=float, **options).array


def assert_images(found, expected, tolerance):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


@functools.cache
def seeing(name):
    return SEEING[name]().shear(g1=0.02, g2=-0.01)


def psf_image(name, request):
    """A unit-flux image, and its pixel size in arcseconds."""
    kind, _, side = name.partition("-")
    if kind == "decam":
        model = kr.read_psfex(request.getfixturevalue("data_dir") / "DECam_00154912_12_psfcat.psf")
        image, scale = model.at(1000, 2000).draw((25, 25), 1), 0.263
    elif kind == "sdss":
        image = fits.getdata(request.getfixturevalue("data_dir") / "sdss_psf.fits") - 1000.0
        scale = 0.396
    elif kind == "star":
        image, scale = noisy_star(1e-4, int(side)), 0.263
    else:
        image, scale = draw(seeing(kind), (int(side),) * 2, 0.263), 0.263
    return image / image.sum(), scale


def noisy_star(noise, side=33, seed=3):
    clean = draw(seeing("moffat"), (side, side), 0.263)
    return clean + np.random.default_rng(seed).normal(scale=noise, size=clean.shape)


def exponential_through(psf, scale, side, g1=0.0, radius=0.5):
    """A unit-flux exponential of this half-light radius, convolved with the samples of `psf`."""
    period = side + 2 * len(psf)
    cycles = np.fft.fftfreq(period)
    stretch = (1 + g1) / (1 - g1)
    k_squared = (cycles**2 * stretch + cycles[:, None] ** 2 / stretch) * (2 * np.pi / scale) ** 2
    galaxy = (1 + k_squared * (radius / 1.67834699) ** 2) ** -1.5
    star = waves(cycles, psf.shape[0]) @ psf @ waves(cycles, psf.shape[1]).T
    back = waves(-cycles, side)
    return (back.T @ (galaxy * star) @ back).real / period**2


def ellipticity(image, grid, sigma=0.5):
    """From Gaussian-weighted moments on the sky."""
    x, y = np.tensordot(grid, np.indices(image.shape)[::-1] - (len(image) - 1) / 2, 1)
    weighted = image * np.exp(-(x**2 + y**2) / (2 * sigma**2))
    return np.sum(weighted * (x + 1j * y) ** 2) / np.sum(weighted * (x**2 + y**2))


def recovered_g1(images, grid, sigma=0.5):
    e1 = {name: ellipticity(image, grid, sigma).real for name, image in images.items()}
    return e1["noshear"] / ((e1["1p"] - e1["1m"]) / (2 * STEP))


@functools.cache
def lanczos_spline():
    x = (np.arange(-15 * 16, 15 * 16) + 0.5) / 16
    raw = (np.sinc(x) * np.sinc(x / 15)).reshape(30, 16)
    nodes = np.linspace(0, 2, 4001)
    return CubicSpline(nodes, np.cos(2 * np.pi * np.outer(nodes, x)) @ (raw / raw.sum(0)).ravel())


def lanczos_transform(frequencies):
    """Of Lanczos-15, divided by its sum over the samples so that it conserves a background."""
    return lanczos_spline()(abs(frequencies)) / 16


def waves(frequencies, length, center=None):
    center = (length - 1) / 2 if center is None else center
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(length) - center))


def sheared_transform(array, u, v, matrix):
    """Of the samples at matrix (u, v), in cycles per pixel, indexed [v, u]."""
    (a, b), (c, d) = matrix
    if b == c == 0:
        return waves(d * v, len(array)) @ array @ waves(a * u, array.shape[1]).T
    y, x = (np.indices(array.shape).T - (np.array(array.shape) - 1) / 2).T.reshape(2, -1)
    up, across = np.outer(v, b * x + d * y), np.outer(a * x + c * y, u)
    return (np.exp(-2j * np.pi * up) * array.ravel()) @ np.exp(-2j * np.pi * across)


def brute_force(images, psf, sigma, name, *, fade, holes=0, floor=1e-6, period=512):
    """One type of each image, on square pixels, under a Gaussian target of `sigma` pixels.

    The PSF is on the images' grid, so the real-space kernel cancels. `fade` is that of the
    division, and `holes` that of the target.
    """
    top = int(period * min(1, 6 / (2 * np.pi * sigma)))
    u, v = np.arange(-top, top + 1) / period, np.arange(top + 1) / period
    matrix = galsim.Shear(g1=STEP * SHEARS[name][0], g2=STEP * SHEARS[name][1]).getMatrix()
    divisor = sheared_transform(psf / psf.sum(), u, v, matrix)
    power = abs(divisor) ** 2
    passed = divisor.conj() / (power + floor**2) * (-np.expm1(-power / fade**2) if fade else 1)
    passed *= np.exp(-2 * (np.pi * sigma) ** 2 * (u**2 + v[:, None] ** 2))
    for turn in (np.eye(2), [[0, 1], [-1, 0]]) if holes else ():
        passed *= -np.expm1(-(abs(sheared_transform(psf / psf.sum(), u, v, turn) / holes) ** 2))
    for across, up in matrix:  # The roll-off, along the image's own axes.
        passed *= erfc((abs(across * u + up * v[:, None]) - 0.5) / 0.04) / 2
    passed[1:] *= 2  # For the other half plane.
    return [
        (
            waves(-v, image.shape[0]).T
            @ (passed * sheared_transform(image, u, v, matrix))
            @ waves(-u, image.shape[1])
        ).real
        / period**2
        for image in images
    ]


def fades_of(result):
    """The levels of the two fades, by the table in docs/metacal.md, as `brute_force` takes them."""
    _, *holes = result.target._core.state()[3]
    level = holes[0][0][1] / result.fade if holes else 0
    divisor = {0: 1, 0.6: 0.15, 3: 1 / 2}[round(level, 9)]
    return {"fade": divisor * result.fade, "holes": level * result.fade}


def sigma_of(target):
    """Of a Gaussian, apart from any fade."""
    (name, size, _), (dilation, *_), *_ = target._core.state()[3][0]
    assert name == "Gaussian"
    return size * dilation
