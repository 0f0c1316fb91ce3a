"""The scenes of GalSim's demos 2 to 5, written for both libraries, and also converted."""

import functools

import galsim
import numpy as np

import kresample as kr
from metacal_cases import assert_images

TIGHT = galsim.GSParams(maxk_threshold=1e-5, kvalue_accuracy=1e-6)
RNG = np.random.default_rng(45)


@functools.cache
def cut_moffat(lib, beta):
    """GalSim takes a second for its table."""
    return lib.Moffat(beta=beta, fwhm=2.85, trunc=5.7, **({} if lib is kr else {"gsparams": TIGHT}))


def assert_same(ours, theirs, size, scale, tolerance):
    """GalSim draws on a wider field, from which little light folds back."""
    jacobian = scale * np.eye(2) if np.ndim(scale) == 0 else scale
    wcs, wide = galsim.JacobianWCS(*jacobian.ravel()), size + 2 * 128
    many = isinstance(theirs, list)
    expected = [
        scene.withGSParams(TIGHT).drawImage(nx=wide, ny=wide, wcs=wcs, dtype=float).array
        for scene in (theirs if many else [theirs])
    ]
    for profile in ours, kr.from_galsim(theirs):
        images = profile.draw(size, scale, pixel=True)
        for image, truth in zip(images if many else [images], expected, strict=True):
            assert_images(image, truth[128:-128, 128:-128], tolerance)


def test_a_sheared_disc_under_a_moffat():
    ours, theirs = (
        (
            lib.Exponential(scale_radius=2.7, flux=1e5).shear(g1=0.1, g2=0.2),
            lib.Moffat(beta=5, half_light_radius=1),
        )
        for lib in (kr, galsim)
    )
    assert_same(kr.Profile.convolve(*ours), galsim.Convolve(*theirs), 160, 0.2, 2e-5)


def test_bulge_and_disc_under_seeing_and_optics_on_sheared_pixels():
    def galaxy(lib):
        bulge = lib.Sersic(n=3.5, half_light_radius=2.3, flux=3e5)
        return bulge + lib.Sersic(n=1.5, scale_radius=0.85, flux=7e5)

    aberrations = {"defocus": 0.53, "astig1": -0.29, "astig2": 0.12, "coma1": 0.64, "coma2": -0.33}
    optics = galsim.OpticalPSF(lam=800, diam=4, obscuration=0.3, ii_pad_factor=4, **aberrations)
    air = galsim.Kolmogorov(fwhm=2.1).shear(e=0.13, beta=0.81 * galsim.radians)
    theirs = galsim.Convolve(
        galaxy(galsim).shear(q=0.73, beta=23 * galsim.degrees).withGSParams(TIGHT),
        air.withGSParams(galsim.GSParams(kvalue_accuracy=1e-6, maxk_threshold=1e-6)),
        optics,
        propagate_gsparams=False,  # They would ask for an enormous pupil.
    )
    seeing = kr.Kolmogorov(fwhm=2.1).shear(e1=0.13 * np.cos(1.62), e2=0.13 * np.sin(1.62))
    ours = galaxy(kr).shear(q=0.73, degrees=23).convolve(seeing).convolve(kr.from_galsim(optics))
    pixels = galsim.ShearWCS(0.23, galsim.Shear(g1=-0.02, g2=0.01)).jacobian().getMatrix()
    assert_same(ours, theirs, 64, pixels, 2e-5)


def test_a_catalogue_of_knotty_galaxies_under_a_cut_moffat():
    e1, e2, dx, dy = RNG.uniform(-1, 1, (4, 3)) * [[0.3], [0.3], [1], [1]]
    knots = [galsim.RandomKnots(10, 2.34, flux=0.42, rng=galsim.BaseDeviate(i)) for i in (1, 2, 3)]

    def parts(lib, clumps, i):
        disc = lib.Exponential(half_light_radius=2.34, flux=0.18)
        bulge = lib.DeVaucouleurs(half_light_radius=4.53, flux=0.4)
        galaxy = (clumps + disc + bulge).shear(e1=e1[i], e2=e2[i]).shear(g1=-0.009, g2=0.011)
        psf = cut_moffat(lib, 3.5).shear(e1=-0.019, e2=-0.007)
        return 1e6 * galaxy.shift(dx[i], dy[i]), psf

    points = kr.stack([kr.Point(flux=0.042).shift(*each.points.T).sum() for each in knots])
    theirs = [galsim.Convolve(*parts(galsim, each, i)) for i, each in enumerate(knots)]
    assert_same(kr.Profile.convolve(*parts(kr, points, slice(None))), theirs, 64, 1, 2e-5)


def test_pairs_of_discs_at_right_angles():
    e = np.repeat([0.2, 0.55], 2)
    angle = np.repeat(RNG.uniform(0, np.pi, 2), 2) + np.tile([0, np.pi / 2], 2)
    dx, dy = RNG.uniform(-0.7, 0.7, (2, 4))

    def parts(lib, i):
        psf = cut_moffat(lib, 3)
        disc = lib.Exponential(half_light_radius=0.98 * psf.half_light_radius)
        disc = disc.shear(e1=(e * np.cos(2 * angle))[i], e2=(e * np.sin(2 * angle))[i])
        return disc.shear(g1=0.013, g2=-0.008).shift(dx[i], dy[i]), psf.shear(e1=-0.019, e2=-0.007)

    theirs = [galsim.Convolve(*parts(galsim, i)) for i in range(4)]
    assert_same(kr.Profile.convolve(*parts(kr, slice(None))), theirs, 39, 1, 2e-5)
