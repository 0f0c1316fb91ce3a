"""Cases that have tripped other resampling codes."""

import numpy as np
import pytest

import kresample as kr
import oracle
from scenes import galaxy, gaussian, noise, star


def assert_close(image, expected, accuracy=1e-5):
    assert np.abs(image - expected).max() <= accuracy * np.abs(expected).max()


def lensed_hst_galaxy(lib, folder, file, hdu):
    fits = pytest.importorskip("astropy.io.fits")
    image, psf = (
        fits.getdata(folder / f"AEGIS_F814w_{kind}_{file}.fits", hdu)
        for kind in ("images", "PSF_images")
    )
    deconvolved = lib.Stamp(image, 0.03).deconvolve(lib.Stamp(psf, 0.03).with_flux(1))
    return (
        deconvolved.rotate(degrees=30).shear(0.03, -0.02).convolve(lib.Moffat(beta=2.5, fwhm=0.7))
    )


@pytest.mark.parametrize(
    ("file", "hdu", "total", "pixels"),
    [
        ("01", 0, 3.574559, [0.1066182, 0.0058027, 0.0069021, 0.0639734]),
        ("01", 1, 50.865351, [0.8003587, 0.1568551, 0.1493486, 0.5344021]),
        ("02", 1, 26.804505, [0.5313476, 0.0888859, 0.0939736, 0.3075307]),
    ],
)
def test_real_galaxies(data_dir, file, hdu, total, pixels, vector_path):
    profile = lensed_hst_galaxy(kr, data_dir, file, hdu)
    image = profile.draw((48, 48), 0.2, pixel=True)
    assert_close(image[[24, 20, 27, 22], [24, 27, 20, 22]], pixels)
    assert image.sum() == pytest.approx(total, rel=1e-4)
    assert profile.draw((48, 48), 0.2, pixel=True, accuracy=1e-8).sum() == pytest.approx(
        total, rel=2e-6
    )


def test_every_pixel_of_a_real_galaxy(data_dir):
    exact, _ = lensed_hst_galaxy(oracle, data_dir, "01", 0).draw(
        (48, 48), 0.2, pixel=True, accuracy=1e-7
    )
    for accuracy in (1e-3, 1e-5, 1e-7):
        image = lensed_hst_galaxy(kr, data_dir, "01", 0).draw(
            48, 0.2, pixel=True, accuracy=accuracy
        )
        assert_close(image, exact, accuracy)


def test_swapped_axes():
    profile = kr.Gaussian(sigma=2).deconvolve(kr.Gaussian(sigma=1)).convolve(kr.Gaussian(sigma=1.1))
    assert profile.draw((25, 25), [[0, 0.5], [0.5, 0]], pixel=False)[12, 12] == pytest.approx(
        0.00945101, rel=1e-5
    )


@pytest.mark.parametrize("psf", [None, kr.Gaussian(sigma=1.2), kr.Stamp(gaussian(9, 1.0))])
@pytest.mark.parametrize(
    ("matrix", "rearrange"),
    [
        ([[-1, 0], [0, 1]], np.fliplr),
        ([[1, 0], [0, -1]], np.flipud),
        ([[0, 1], [1, 0]], np.transpose),
    ],
)
def test_flips(psf, matrix, rearrange):
    stamp = kr.Stamp(galaxy((31, 32))).shift(0.3, 0.1)
    plain, flipped = (p.convolve(psf) if psf else p for p in (stamp, stamp.distort(matrix)))
    assert_close(flipped.draw(36, accuracy=1e-7), rearrange(plain.draw(36, accuracy=1e-7)), 2e-7)


@pytest.mark.parametrize("size", [50, 51])
@pytest.mark.parametrize("move", [0, 0.5, -0.5, 1, -1])
@pytest.mark.parametrize(
    "profile",
    [
        kr.Gaussian(sigma=3),
        kr.Stamp(gaussian(40, 3)),
        kr.Stamp(gaussian(41, 3)).convolve(kr.Gaussian(sigma=1)),
    ],
)
def test_centres(size, move, profile):
    center = ((size - 1) / 2 + move, (size - 1) / 2 - move)
    image = profile.draw((size, size), 1.0, center=center)
    centroid = (np.indices(image.shape) * image).sum(axis=(1, 2))[::-1] / image.sum()
    assert centroid == pytest.approx(center, abs=1e-4)


@pytest.mark.parametrize("distance", [1e3, -1e7, 1e15, 1e200])
@pytest.mark.parametrize("psf", [None, kr.Gaussian(sigma=1), kr.Stamp(star())])
def test_a_source_off_the_grid(distance, psf):
    source = kr.Stamp(gaussian(21, 2)).shift(distance, 0)
    source = source.convolve(psf) if psf else source
    out = np.full((32, 32), 3.0)
    assert source.draw(out=out) is out
    assert not out.any()
    assert max(source.plan(out=out).fft_size) <= 128


def test_the_wings_of_a_source_off_the_grid_are_drawn():
    image = kr.Moffat(beta=2, fwhm=3).shift(40, 0).draw((9, 9), 1.0, accuracy=1e-7)
    y, x = np.indices((9, 9)) - 4.0
    core = 2.25 / (2**0.5 - 1)
    assert image == pytest.approx(
        (1 + ((x - 40) ** 2 + y**2) / core) ** -2 / (np.pi * core), abs=1e-7 / (np.pi * core)
    )


@pytest.mark.parametrize(
    "psf", [kr.Gaussian(fwhm=1.3e-4), kr.Moffat(beta=3, fwhm=1.3e-4), kr.Kolmogorov(fwhm=1.3e-4)]
)
def test_a_runaway_size(psf):
    try:
        assert psf.draw((90, 90), 0.2, pixel=True).sum() == pytest.approx(1, abs=1e-4)
    except kr.LimitError as error:
        assert "finer than a pixel" in str(error)  # Either outcome is right.


def test_zeros_in_the_psf():
    from scipy.signal import convolve2d

    psf = np.outer([0.25, 0.5, 0.25], [0.25, 0.5, 0.25])
    image = convolve2d(gaussian(33, 2), psf, "same")
    matched = (
        kr.Stamp(image).deconvolve(kr.Stamp(psf), band_limit=None).convolve(kr.Stamp(psf.copy()))
    )
    assert_close(matched.draw(), image)


def test_a_psf_cancels_itself_whole():
    image, psf = galaxy((20, 20)), kr.Stamp(star())
    assert kr.Stamp(image).deconvolve(psf).convolve(psf).draw().tolist() == image.tolist()


@pytest.mark.parametrize(
    "make", [lambda: kr.Moffat(beta=3, fwhm=2), lambda: kr.Pixel(1.5), lambda: kr.Stamp(star())]
)
def test_a_psf_cancels_by_being_the_same_and_not_by_being_equal(make):
    source, psf = kr.Stamp(galaxy((20, 20))), make()
    removed = source.deconvolve(psf)
    assert " / " not in repr(removed.convolve(psf))
    assert " / " in repr(removed.convolve(make()))
    assert " / " in repr(removed.shear(0, 0).convolve(psf))
    both = (removed + 2 * removed).convolve(psf).rotate(degrees=90).rotate(degrees=-90)
    assert_close(both.draw(), 3 * source.array)


def blurred(array):
    profile = kr.Stamp(array).deconvolve(kr.Stamp(star())).shear(0.1)
    return profile.convolve(kr.Moffat(beta=3, fwhm=4)).draw()


def test_no_flux():
    assert not blurred(np.zeros((16, 16))).any()
    assert np.array_equal(blurred(-galaxy((16, 16))), -blurred(galaxy((16, 16))))
    assert kr.Stamp([[1, -1]]).flux == 0
    assert blurred([[1, -1]]).tolist()[0][0] > 0


@pytest.mark.parametrize("factor", [2.0**-600, 2.0**600])
def test_extreme_fluxes_scale_exactly(factor):
    assert np.array_equal(blurred(galaxy((16, 16)) * factor), blurred(galaxy((16, 16))) * factor)


@pytest.mark.parametrize("options", [{}, {"pixel": True}, {"fft_size": 256}])
def test_units(options):
    stamp = kr.Stamp(gaussian(65, 5), 0.2)
    assert stamp.draw(**options).sum() == pytest.approx(1, abs=1e-6)
    assert stamp.draw(130, 0.1, **options).sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "kernel", ["nearest", "linear", "cubic", "quintic", "lanczos2", "lanczos3", "lanczos15"]
)
@pytest.mark.parametrize("options", [{}, {"pixel": True}])
def test_background(kernel, options):
    image = kr.Stamp(np.ones((40, 40)), x_kernel=kernel).shift(0.5, 0.5).draw(**options)
    assert np.abs(image[17:-17, 17:-17] - 1).max() < 1e-14


def test_raw_lanczos_loses_background():
    image = kr.Stamp(np.ones((20, 20)), x_kernel="lanczos3-raw").shift(0.5, 0.5).draw()
    assert image[10, 10] == pytest.approx(0.988630, abs=1e-6)


def unaligned(a):
    packed = np.zeros(a.shape, [("flag", "u1"), ("value", "f8")])
    packed["value"] = a
    return packed["value"]


@pytest.mark.parametrize(
    "layout",
    [
        np.transpose,
        np.flipud,
        lambda a: a[::2, ::-2],
        lambda a: a.astype(">f8"),
        lambda a: a.astype(">f4"),
        lambda a: a.astype("f4")[::-1, ::3],
        lambda a: a.astype("f2"),
        lambda a: a.astype(np.longdouble),
        lambda a: a.astype("u2"),
        lambda a: a > 50,
        lambda a: np.broadcast_to(a[0], a.shape),
        lambda a: a.tolist(),
        np.ma.masked_invalid,
        unaligned,
    ],
)
def test_array_layouts(layout):
    array = layout(np.abs(noise((14, 19))) * 100)
    assert np.array_equal(blurred(array), blurred(np.array(array, float, order="C")))


def test_a_stamp_keeps_its_own_copy():
    array = galaxy((9, 9))
    stamp, before = kr.Stamp(array), array.copy()
    array[:] = 7
    assert np.array_equal(stamp.draw(), before)
    assert np.array_equal(stamp.array, before)
    assert not stamp.array.flags.writeable


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, np.ma.masked])
@pytest.mark.parametrize("dtype", ["f8", "f4", ">f4"])
def test_bad_pixels(bad, dtype):
    array = np.ma.ones((6, 9), dtype)
    array[2, 7] = array[4, 1] = bad
    with pytest.raises(ValueError, match=r"array has 2 .*\[y, x\] = \[2, 7\]"):
        kr.Stamp(array)
