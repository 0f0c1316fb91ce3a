"""People take finite differences of images, so no parameter may make one jump.

The galaxy is noisy, because the choices of a model show where its transform is faint.
"""

import numpy as np
import pytest
from astropy.io import fits
from numpy.polynomial import chebyshev
from scipy import optimize

import kresample as kr
import scenes

SEEING = kr.Moffat(beta=2.5, fwhm=0.65)
STAR = SEEING.draw(25, 0.2, pixel=True)
IMAGE = scenes.noisy(kr.Gaussian(sigma=0.3).convolve(SEEING).draw(32, 0.2, pixel=True), 0.05)
WIDER = kr.Moffat(beta=2.5, fwhm=0.75).draw(25, 0.2, pixel=True)


def removed(psf=None, **options):
    return kr.Stamp(IMAGE, 0.2).deconvolve(psf or kr.Stamp(STAR, 0.2), **options)


def under(target, psf=None, **options):
    return removed(psf, **options).shear(g1=0.02).convolve(target).draw(32, 0.2)


def matched(change=lambda source: source, target=WIDER, scale=0.2, **options):
    return change(removed(**options)).convolve(kr.Stamp(target, scale)).draw(32, 0.2)


def response(**options):
    images = kr.metacal(IMAGE, STAR, 0.2, **options).images
    return np.array([images["1p"], images["1m"]])


# Each with a range over which the image is a smooth function.
RANGES = {
    "target's fwhm": (lambda f: under(kr.Moffat(beta=2.5, fwhm=f)), 0.66, 0.9),
    "analytic divisor": (lambda f: under(kr.Moffat(beta=2.5, fwhm=f), SEEING), 0.66, 0.9),
    "divisor's fwhm": (lambda f: under(SEEING, kr.Moffat(beta=2.5, fwhm=f)), 0.4, 0.65),
    "target's beta": (lambda b: under(kr.Moffat(beta=b, fwhm=0.68)), 2, 3.5),
    "gaussian target": (lambda s: under(kr.Gaussian(sigma=s)), 0.15, 0.3),
    "kolmogorov target": (lambda f: under(kr.Kolmogorov(fwhm=f)), 0.45, 0.8),
    "target's shear": (lambda g: under(kr.Moffat(beta=2.5, fwhm=0.75).shear(g)), -0.15, 0.15),
    "fade": (lambda f: under(kr.Gaussian(sigma=0.25), fade=f), 0.01, 0.02),
    "floor": (lambda f: under(kr.Gaussian(sigma=0.25), floor=f), 0, 1e-3),
    "band_limit": (lambda b: under(SEEING, band_limit=b), 0.7, 1.6),
    "metacal's target": (lambda f: response(target=kr.Moffat(beta=2.5, fwhm=f)), 0.65, 0.8),
    "metacal's step": (lambda s: response(target=SEEING.dilate(1.04), step=s), 0.002, 0.03),
}


@pytest.mark.filterwarnings("ignore:the image's noise grows")
@pytest.mark.parametrize("name", RANGES)
def test_no_jump_within_a_range(name):
    """A jump would leave some tenths of its height in the residuals of a polynomial."""
    draw, low, high = RANGES[name]
    nodes = chebyshev.chebpts1(33)
    images = np.array([draw(low + (high - low) * (t + 1) / 2).ravel() for t in nodes])
    smooth = chebyshev.chebval(nodes, chebyshev.chebfit(nodes, images, 14)).T
    assert np.abs(images - smooth).max() <= 2e-5 * np.abs(images).max()


# Each at a value where a shortcut is tempting. The argument is the distance from it.
SPECIAL = {
    "g1": lambda e: matched(lambda p: p.shear(g1=e)),
    "g2": lambda e: matched(lambda p: p.shear(g2=e)),
    "no turn": lambda e: matched(lambda p: p.rotate(degrees=e)),
    "quarter turn": lambda e: matched(lambda p: p.rotate(degrees=90 + e)),
    "dilation": lambda e: matched(lambda p: p.dilate(1 + e)),
    "shift": lambda e: matched(lambda p: p.shift(e, 0.2 + e)),
    "no cut": lambda e: matched(lambda p: p.shear(g1=e), band_limit=None),
    "target's scale": lambda e: matched(scale=0.2 + e),
    "divisor's scale": lambda e: matched(psf=kr.Stamp(STAR, 0.2 + e)),
    "no fade": lambda e: matched(fade=abs(e)),
    "band_limit": lambda e: matched(band_limit=0.7 + e),
    "the same psf": lambda e: removed(p := kr.Stamp(STAR, 0.2)).shear(e).convolve(p).draw(32, 0.2),
    "no target": lambda e: removed().shear(e).draw(32, 0.2),
    "a pixel": lambda e: removed(kr.Pixel(0.2 + e)).shear(0).convolve(kr.Pixel(0.2)).draw(32, 0.2),
    "two quotients": lambda e: removed().convolve(removed().rotate(degrees=e)).draw(32, 0.2),
    "output's scale": lambda e: kr.Stamp(IMAGE, 0.2).draw(32, 0.2 + e, pixel=True),
    "metacal's psf_scale": lambda e: response(psf_scale=0.2 + e),
    "metacal's dilate": lambda e: response(psf_scale=0.2 + e, target="dilate"),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_no_jump_at_a_special_value(name):
    at = SPECIAL[name](0)
    for distance in (1e-9, -1e-13):
        assert np.abs(SPECIAL[name](distance) - at).max() <= 2e-5 * np.abs(at).max()


def test_scipy_finds_a_shear():
    def draw(shear):
        galaxy = kr.Gaussian(sigma=0.4).shear(*shear)
        return galaxy.convolve(kr.Moffat(beta=2.5, fwhm=0.8)).draw(32, 0.2, pixel=True).ravel()

    data = draw([0.1, -0.05])
    fit = optimize.least_squares(lambda shear: draw(shear) - data, [0, 0])
    assert fit.x == pytest.approx([0.1, -0.05], abs=1e-5)


def real_galaxy(request):
    folder = request.getfixturevalue("data_dir")
    image, psf = (
        kr.Stamp(fits.getdata(folder / f"AEGIS_F814w_{name}_01.fits", 1), 0.03).with_flux(1)
        for name in ("images", "PSF_images")
    )
    return image.deconvolve(psf)


def analytic_galaxy(_):
    return (0.3 * kr.Gaussian(sigma=0.2) + 0.7 * kr.Moffat(beta=4, fwhm=0.9)).shear(0.1, 0.2)


@pytest.mark.parametrize("source", [real_galaxy, analytic_galaxy])
def test_scipy_fits_six_parameters_with_its_defaults(source, request):
    galaxy, truth = source(request), np.array([1000, 0.07, -0.11, 1.15, 0.1, -0.05])

    def draw(values, accuracy=1e-5):
        flux, x, y, size, g1, g2 = values
        seen = (flux * galaxy).dilate(size).shear(g1, g2).shift(x, y).convolve(SEEING)
        return seen.draw(32, 0.2, pixel=True, accuracy=accuracy).ravel()

    def errors(jacobian):
        return np.sqrt(np.diag(np.linalg.inv(jacobian.T @ jacobian)))

    # Long steps between far better images need no smoothness in the last digits.
    steps = np.diag([1, *[1e-3] * 5])
    jacobian = np.transpose(
        [(draw(truth + step, 1e-8) - draw(truth - step, 1e-8)) / (2 * step.max()) for step in steps]
    )
    noise = 0.01 * scenes.noise(32 * 32)
    best = truth + np.linalg.lstsq(jacobian, noise, rcond=None)[0]
    data = draw(truth, 1e-8) + noise
    fit = optimize.least_squares(lambda values: draw(values) - data, [800, 0, 0, 1, 0, 0])
    assert fit.success
    assert (np.abs(fit.x - best) <= 0.1 * 0.01 * errors(jacobian)).all()
    assert errors(fit.jac) == pytest.approx(errors(jacobian), rel=0.01)
