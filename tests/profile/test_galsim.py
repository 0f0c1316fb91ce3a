"""Every convention gives the same numbers as GalSim, with its tolerances tightened."""

import numpy as np
import pytest

import kresample as kr
from scenes import galaxy, gaussian, star

galsim = pytest.importorskip("galsim")

TIGHT = galsim.GSParams(
    folding_threshold=1e-4, maxk_threshold=1e-7, kvalue_accuracy=1e-8, xvalue_accuracy=1e-8
)
ARRAY = galaxy((22, 17))
FINE, COARSE = np.eye(2) * 0.2, np.eye(2) * 0.25
JACOBIAN = np.array([[0.21, 0.04], [-0.02, -0.18]])


def their_stamp(array, jacobian=FINE, **options):
    image = galsim.Image(array, wcs=galsim.JacobianWCS(*jacobian.ravel()))
    careful = {"pad_factor": 16, "calculate_maxk": False, "calculate_stepk": False}
    return galsim.InterpolatedImage(image, gsparams=TIGHT, **careful, **options)


def assert_same(
    ours,
    theirs,
    shape=(24, 27),
    jacobian=COARSE,
    pixel=False,
    offset=(0, 0),
    tolerance=1e-5,
):
    ny, nx = shape
    expected = (
        theirs.withGSParams(TIGHT)
        .drawImage(
            nx=nx,
            ny=ny,
            wcs=galsim.JacobianWCS(*jacobian.ravel()),
            method="auto" if pixel else "no_pixel",
            offset=offset,
            dtype=float,
        )
        .array
    )
    center = ((nx - 1) / 2 + offset[0], (ny - 1) / 2 + offset[1])
    image = ours.draw(shape, jacobian, pixel=pixel, center=center, accuracy=1e-7)
    assert np.abs(image - expected).max() <= tolerance * np.abs(expected).max()
    assert ours.flux == pytest.approx(theirs.flux)


def assert_same_blurred(ours, theirs, **options):
    blurred = galsim.Convolve(theirs, galsim.Gaussian(sigma=0.45))
    assert_same(ours.convolve(kr.Gaussian(sigma=0.45)), blurred, **options)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda p: p.shear(0.2, -0.3), lambda p: p.shear(g1=0.2, g2=-0.3)),
        (lambda p: p.rotate(degrees=40), lambda p: p.rotate(40 * galsim.degrees)),
        (lambda p: p.rotate(radians=-2), lambda p: p.rotate(-2 * galsim.radians)),
        (lambda p: p.shift(0.3, -0.7), lambda p: p.shift(0.3, -0.7)),
        (lambda p: p.dilate(1.3), lambda p: p.dilate(1.3)),
        (lambda p: p.magnify(1.7), lambda p: p.magnify(1.7)),
        (lambda p: p.with_flux(-5), lambda p: p.withFlux(-5)),
        (
            lambda p: p.distort([[0.3, 1], [1.2, 0.1]]),
            lambda p: p.transform(0.3, 1, 1.2, 0.1) / 1.17,
        ),
        (
            lambda p: p.shift(1, 0).rotate(degrees=70).shear(0.2),
            lambda p: p.shift(1, 0).rotate(70 * galsim.degrees).shear(g1=0.2),
        ),
    ],
)
def test_transformations(ours, theirs):
    assert_same(ours(kr.Stamp(ARRAY, 0.2)), theirs(their_stamp(ARRAY)), tolerance=1e-12)
    assert_same_blurred(ours(kr.Stamp(ARRAY, 0.2)), theirs(their_stamp(ARRAY)))


@pytest.mark.parametrize("pixel", [False, True])
@pytest.mark.parametrize("shape", [(20, 20), (21, 26)])
def test_jacobians_centres_and_the_pixel(pixel, shape):
    ours = kr.Stamp(ARRAY, JACOBIAN, center=(8 + 0.7, 10.5 - 1.2))
    theirs = their_stamp(ARRAY, JACOBIAN, offset=(0.7, -1.2))
    assert_same_blurred(
        ours, theirs, shape=shape, jacobian=1.3 * JACOBIAN.T, pixel=pixel, offset=(-1.4, 2)
    )


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (kr.Gaussian(fwhm=0.8), galsim.Gaussian(fwhm=0.8)),
        (kr.Moffat(beta=3.5, fwhm=0.7), galsim.Moffat(beta=3.5, fwhm=0.7)),
        (kr.Kolmogorov(fwhm=0.7), galsim.Kolmogorov(fwhm=0.7)),
        (kr.Airy(lam_over_diam=0.6), galsim.Airy(lam_over_diam=0.6)),
        (
            kr.Airy(lam_over_diam=0.6, obscuration=0.3),
            galsim.Airy(lam_over_diam=0.6, obscuration=0.3),
        ),
    ],
)
def test_analytic_psfs(ours, theirs):
    assert_same(ours.shear(0.1, 0.2), theirs.shear(g1=0.1, g2=0.2))


@pytest.mark.parametrize("kernel", ["linear", "cubic", "quintic"])
def test_real_space_kernels(kernel):
    assert_same_blurred(
        kr.Stamp(ARRAY, 0.2, x_kernel=kernel), their_stamp(ARRAY, x_interpolant=kernel)
    )


def test_raw_lanczos():
    theirs = their_stamp(ARRAY, x_interpolant=galsim.Lanczos(4, conserve_dc=False))
    assert_same(kr.Stamp(ARRAY, 0.2, x_kernel="lanczos4-raw"), theirs, tolerance=1e-10)


def test_deconvolution_and_a_stamp_as_target():
    ours = kr.Stamp(ARRAY, 0.2).deconvolve(kr.Stamp(star(), 0.2)).shear(0.05)
    theirs = galsim.Convolve(their_stamp(ARRAY), galsim.Deconvolve(their_stamp(star()))).shear(
        g1=0.05
    )
    assert_same_blurred(ours, theirs)
    target = gaussian(25, 2.2, g1=0.1)
    # GalSim has no roll-off. A cut at the galaxy's Nyquist frequency ends its replicas as well.
    cut = their_stamp(target, COARSE, _force_maxk=np.pi / 0.2)
    assert_same(ours.convolve(kr.Stamp(target, 0.25)), galsim.Convolve(theirs, cut))


def test_fourier_and_sample():
    ours, theirs = kr.Stamp(ARRAY, 0.2).shift(0.3, 0.1), their_stamp(ARRAY).shift(0.3, 0.1)
    assert ours.fourier(0.4, -0.25) == pytest.approx(
        theirs.kValue(0.8 * np.pi, -0.5 * np.pi), abs=2e-5
    )
    assert ours.sample(0.4, -0.25) == pytest.approx(theirs.xValue(0.4, -0.25))
