"""Every mistake gets an error that names the argument."""

import subprocess
import sys

import numpy as np
import pytest

import kresample as kr
from scenes import gaussian

ARRAY = gaussian(9, 1.5)
STAMP, PSF = kr.Stamp(ARRAY), kr.Gaussian(sigma=1)


def read_only():
    out = np.zeros((9, 9))
    out.flags.writeable = False
    return out


MISTAKES = {
    "array": [
        lambda: kr.Stamp(np.zeros((0, 4))),
        lambda: kr.Stamp([]),
        lambda: kr.Stamp(ARRAY + 0j),
        lambda: kr.Stamp(np.ones((2, 3, 4))),
        lambda: kr.Stamp([[1, 2], [3]]),
        lambda: kr.Stamp("galaxy.fits"),
        lambda: kr.Stamp(None),
        lambda: kr.Stamp(np.broadcast_to(1.0, (10**6, 10**6))),
    ],
    "scale": [
        lambda: kr.Stamp(ARRAY, 0),
        lambda: kr.Stamp(ARRAY, -0.2),
        lambda: kr.Stamp(ARRAY, np.nan),
        lambda: kr.Stamp(ARRAY, 1e-200),
        lambda: kr.Stamp(ARRAY, [[1, 2], [2, 4]]),
        lambda: kr.Stamp(ARRAY, (0.2, 0.2)),
        lambda: kr.Stamp(ARRAY, "0.2"),
        lambda: STAMP.draw(9, [[1, np.inf], [0, 1]]),
        lambda: PSF.draw(9),
    ],
    "center": [
        lambda: kr.Stamp(ARRAY, center=(np.nan, 0)),
        lambda: STAMP.draw(center=3),
        lambda: STAMP.draw(center=(1, 2, 3)),
        lambda: STAMP.draw(center=(0, np.inf)),
    ],
    "x_kernel": [
        lambda n=n: kr.Stamp(ARRAY, x_kernel=n)
        for n in ("auto", "lanczos1", "lanczos33", "", "\0\ud800", 5)
    ],
    "k_kernel": [
        lambda: kr.Stamp(ARRAY, k_kernel="spline"),
        lambda: kr.Stamp(ARRAY, k_kernel=None),
    ],
    "pad": [lambda p=p: kr.Stamp(ARRAY, pad=p) for p in (0, 1.1, np.inf, "4")],
    "sigma": [lambda s=s: kr.Gaussian(sigma=s) for s in (0, -1, np.nan, 1j, [[1, 2]], None)],
    "fwhm": [
        lambda: kr.Gaussian(sigma=1, fwhm=1),
        lambda: kr.Kolmogorov(fwhm=0),
        lambda: kr.Moffat(beta=3, fwhm=np.inf),
    ],
    "beta": [lambda b=b: kr.Moffat(beta=b, fwhm=1) for b in (1, 0, -2, np.nan, np.inf)],
    "obscuration": [lambda e=e: kr.Airy(lam_over_diam=1, obscuration=e) for e in (1, -0.1, np.nan)],
    "g1": [lambda: STAMP.shear(1), lambda: STAMP.shear(0.8, 0.6), lambda: STAMP.shear(np.nan)],
    "degrees": [
        STAMP.rotate,
        lambda: STAMP.rotate(degrees=np.inf),
        lambda: STAMP.rotate(degrees=1, radians=1),
    ],
    "dy": [lambda: STAMP.shift(0, np.nan), lambda: STAMP.shift(0, None)],
    "factor": [lambda: STAMP.dilate(0), lambda: STAMP.dilate(1e-200)],
    "mu": [lambda: STAMP.magnify(-1)],
    "matrix": [lambda: STAMP.distort([[1, 1], [1, 1]]), lambda: STAMP.distort(2)],
    "flux": [lambda: STAMP.with_flux(np.nan), lambda: kr.Stamp([[1, -1]]).with_flux(1)],
    "other": [lambda: STAMP.convolve(ARRAY)],
    "psf": [
        lambda: STAMP.deconvolve(ARRAY),
        lambda: STAMP.deconvolve(kr.Stamp(0 * ARRAY)),
        lambda: STAMP.deconvolve(kr.Stamp(ARRAY - ARRAY.mean())),
        lambda: STAMP.deconvolve(PSF.with_flux(0)),
    ],
    "floor": [lambda: STAMP.deconvolve(PSF, floor=-1), lambda: STAMP.deconvolve(PSF, floor=np.nan)],
    "band_limit": [lambda: STAMP.deconvolve(PSF, band_limit=0)],
    "shape": [
        PSF.draw,
        *(lambda s=s: STAMP.draw(s) for s in ((0, 4), (-1, 4), (4.5, 4), (1, 2, 3), "ab", 2**70)),
    ],
    "accuracy": [
        *(lambda a=a: STAMP.draw(accuracy=a) for a in (0, 0.1, 1e-11, np.nan)),
        lambda: STAMP.fourier(0, 0, accuracy=1),
    ],
    "fft_size": [lambda: STAMP.draw(fft_size=8), lambda: STAMP.draw(fft_size=32.5)],
    "pixel": [lambda: STAMP.draw(pixel="no"), lambda: STAMP.draw(pixel=0.2)],
    "threads": [lambda: STAMP.draw(threads=0), lambda: kr.draw_many([STAMP], 9, 1, threads=-1)],
    "out": [
        lambda: STAMP.draw((9, 9), out=np.zeros((9, 8))),
        lambda: STAMP.draw(out=np.zeros((9, 9), "f2")),
        lambda: STAMP.draw(out=np.zeros((9, 9), "i8")),
        lambda: STAMP.draw(out=np.zeros(81)),
        lambda: STAMP.draw(out=ARRAY.tolist()),
        lambda: STAMP.draw(out=read_only()),
        lambda: kr.draw_many([STAMP], 9, 1, out=np.zeros((2, 9, 9))),
        lambda: kr.draw_many(iter([STAMP] * 3), 9, 1, out=np.zeros((2, 9, 9))),
        lambda: kr.draw_many(iter([STAMP]), 9, 1, out=np.zeros((2, 9, 9))),
    ],
    "profiles": [lambda: kr.draw_many(STAMP, 9, 1), lambda: kr.draw_many([STAMP, ARRAY], 9, 1)],
    "u": [
        lambda: STAMP.fourier(np.nan, 0),
        lambda: STAMP.fourier([1, 2], [1, 2, 3]),
        lambda: STAMP.fourier(1j, 0),
    ],
    "y": [lambda: STAMP.sample(0, np.inf)],
    "sample": [lambda: kr.Point().sample(0, 0), lambda: STAMP.convolve(PSF).sample(0, 0)],
    "max_points": [lambda: kr.set_limits(max_points=0)],
}


@pytest.mark.parametrize(
    ("name", "index"), [(name, i) for name, calls in MISTAKES.items() for i in range(len(calls))]
)
def test_the_error_names_the_argument(name, index):
    with pytest.raises((ValueError, TypeError, kr.LimitError), match=rf"\b{name}\b") as caught:
        MISTAKES[name][index]()
    assert "\n" not in str(caught.value)


def test_a_unit_is_not_dropped():
    units = pytest.importorskip("astropy.units")
    with pytest.raises(TypeError, match="to_value"):
        STAMP.rotate(degrees=1 * units.radian)


def test_limits_can_be_changed():
    before, profile = kr.get_limits(), STAMP.convolve(PSF)
    try:
        kr.set_limits(max_fft_size=12)
        with pytest.raises(kr.LimitError, match=r"max_fft_size = 12.*set_limits"):
            profile.draw()
        kr.set_limits(max_fft_size=1e5, max_points=10)
        with pytest.raises(kr.LimitError, match=r"max_points = 10.*set_limits"):
            profile.draw()
    finally:
        kr.set_limits(**before)
    assert profile.draw().sum() == pytest.approx(1, abs=0.05)


PAST_THE_LIMITS = """
import resource, numpy as np, kresample as kr
with open("/proc/self/statm") as status:
    cap = int(status.read().split()[0]) * resource.getpagesize() + 300 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
stamp, psf = kr.Stamp(np.random.default_rng(0).normal(size=(30, 30))), kr.Gaussian(sigma=1)
for call in (
    lambda: stamp.draw((10**6, 10**6)),
    lambda: kr.draw_many([stamp], 10**5, 1),
    lambda: stamp.convolve(psf).draw(fft_size=10**6),
    lambda: stamp.convolve(psf).draw(32, 1e-5),
    lambda: stamp.convolve(psf).dilate(1e100).draw(),
    lambda: stamp.convolve(psf).draw(32, 1e5, pixel=False),
    lambda: kr.Stamp(stamp.array, x_kernel="sinc").rotate(degrees=9).draw(32, 1e5, pixel=True),
    lambda: kr.Stamp(stamp.array, k_kernel="quintic", pad=1e5).convolve(psf).draw(),
    lambda: kr.Stamp(stamp.array, pad=1e30).fourier(0, 0),
):
    try:
        call()
        print("no error")
    except kr.LimitError:
        print("limit")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory in Linux's way")
def test_a_limit_comes_before_any_large_allocation():
    done = subprocess.run(
        [sys.executable, "-c", PAST_THE_LIMITS],
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.stdout.splitlines() == ["limit"] * 9, done.stderr


def test_a_limit_that_only_a_second_attempt_meets_gives_a_warning():
    """The first drawing shows how far the terms cancel, and is then the best that can be had."""
    sigmas = np.array([1.5, 1.5015])
    near, far = (kr.Gaussian(sigma=sigma).convolve(kr.Gaussian(sigma=2)) for sigma in sigmas)
    variances = sigmas[:, None, None] ** 2 + 4
    squares = np.add.outer(*[np.arange(-16.0, 17) ** 2] * 2)
    exact = np.subtract(*np.exp(-squares / (2 * variances)) / (2 * np.pi * variances))
    before = kr.get_limits()
    try:
        kr.set_limits(max_points=0.95 * (near - far).plan(33, 1, fft_size=256, pixel=False).points)
        with pytest.warns(kr.AccuracyWarning, match="may miss accuracy"):
            image = (near - far).draw(33, 1, fft_size=256, pixel=False)
    finally:
        kr.set_limits(**before)
    assert np.abs(image - exact).max() < 1e-3 * exact.max()
