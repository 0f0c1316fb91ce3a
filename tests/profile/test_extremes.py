"""The far ends of sizes, sums, time and processes."""

import multiprocessing
import os
import signal
import threading
import time

import numpy as np
import pytest
from scipy import special

import kresample as kr

SHAPES = {
    "cusp": lambda size: kr.Spergel(nu=-0.5, half_light_radius=size),
    "smooth spergel": lambda size: kr.Spergel(nu=2, half_light_radius=size),
    "moffat": lambda size: kr.Moffat(beta=3, fwhm=size),
    "cut moffat": lambda size: kr.Moffat(beta=3, fwhm=size, trunc=3 * size),
    "bulge": lambda size: kr.DeVaucouleurs(half_light_radius=size),
    "flat sersic": lambda size: kr.Sersic(n=0.3, half_light_radius=size),
    "kolmogorov": lambda size: kr.Kolmogorov(fwhm=size),
}


@pytest.mark.parametrize("name", SHAPES)
def test_a_tiny_source_falls_in_its_pixel_or_is_refused(name):
    for size in 1e-15, 1e-33, 1e-50, 1e-60:
        image = SHAPES[name](size).draw(8, 0.2, center=(3.2, 3.1))
        assert (image[3, 3], image.sum()) == pytest.approx((1, 1), abs=1e-5)
    assert np.abs(SHAPES[name](1).shift(1e33, 0).draw(8, 0.2)).max() < 1e-30
    for size in 1e-100, 1e100:
        with pytest.raises(ValueError, match="from 1e-60 to 1e40 pixels"):
            SHAPES[name](size).draw(8, 0.2)


@pytest.mark.parametrize("nu", [1, 2.5])
@pytest.mark.parametrize("size", [1e6, 1e12, 1e33])
def test_a_huge_spergel_is_flat(nu, size):
    profile = kr.Spergel(nu=nu, scale_radius=size)
    peak = special.gamma(nu) / special.gamma(nu + 1) / (4 * np.pi * size**2)
    assert profile.draw(4, 1) / peak == pytest.approx(1, abs=1e-5)


BRIGHT = kr.Gaussian(sigma=1, flux=1.5e39)
ADDITIONS = {
    "a lattice": lambda out: BRIGHT.convolve(kr.Gaussian(sigma=0.1)).draw(9, 1, out=out, add=True),
    "real space": lambda out: BRIGHT.draw(9, 1, pixel=False, out=out, add=True),
    "a sum": lambda out: (BRIGHT + BRIGHT.shift(900, 0)).draw(9, 1, out=out, add=True),
    "an array": lambda out: (BRIGHT * [1e-3, 1]).draw(9, 1, out=out, add=True),
    "a field": lambda out: kr.draw_field(BRIGHT, 4, 4, 9, 1, out=out, add=True),
}


@pytest.mark.parametrize("dtype", ["<f4", ">f4"])
@pytest.mark.parametrize("how", ADDITIONS)
def test_a_sum_that_overflows_leaves_out_as_it_was(how, dtype):
    out = np.full((2, 9, 9) if how == "an array" else (9, 9), 3e38, dtype)
    with pytest.raises(ValueError, match="overflow float32"):
        ADDITIONS[how](out)
    assert (out == np.float32(3e38)).all()


def test_masked_pixels_do_not_stop_an_addition():
    out = np.zeros((9, 9), np.float32)
    out[4, 4], out[0, 0] = np.inf, np.nan
    ADDITIONS["real space"](out)
    assert (out[4, 4], np.isnan(out[0, 0])) == (np.inf, True)
    assert out[4, 5] == pytest.approx(1.5e39 / (2 * np.pi) * np.exp(-0.5))


def test_ctrl_c_stops_a_long_quadrature(ctrl_c):
    wave = np.linspace(400, 900, 2_000_000)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    started = time.thread_time()
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        kr.chromatic.quadrature(wave, np.ones_like(wave), count=64)
    assert time.thread_time() - started < 1.3


def send_a_psf(connection):
    connection.send(kr.Gaussian(sigma=1))


def test_psfs_from_forked_workers_are_distinct():
    kr.Gaussian(sigma=1)  # The parent has started its serial numbers.
    context, psfs = multiprocessing.get_context("fork"), []
    for _ in range(2):
        ours, theirs = context.Pipe()
        worker = context.Process(target=send_a_psf, args=(theirs,))
        worker.start()
        psfs.append(ours.recv())
        worker.join()
    for other in psfs[1], kr.Gaussian(sigma=1):
        # Equal PSFs are divided and multiplied, which the floor shows. One object would cancel.
        assert psfs[0].deconvolve(other, floor=1).fourier(0, 0) == pytest.approx(0.5)
