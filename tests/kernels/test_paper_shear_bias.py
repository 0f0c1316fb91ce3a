"""The shear-bias experiment of Bernstein & Gruen (2014)."""

import contextlib
import functools

import numpy as np
import pytest

import kernel_oracle as oracle
import kresample as kr

G1 = 0.1
STRETCH = np.sqrt((1 + G1) / (1 - G1))
SAMPLES = np.arange(32) - 15.5
PIXELS = (np.arange(256) - 127.5) / 4  # Within 32 input pixels of the centre.
RADIUS = np.hypot(SAMPLES, SAMPLES[:, None])
BULLSEYE = np.where((RADIUS < 16) & (RADIUS % 6.4 < 3.2), 1.0, 0.0)


@functools.cache
def in_real_space(k_kernel=None, pad=None):
    """The sheared bullseye in NumPy. With a k_kernel, its ghosts too, folded as theory says."""

    def weights(stretch):
        if k_kernel is None:
            return oracle.value("lanczos3", PIXELS[:, None] / stretch - SAMPLES)
        size, total = 32 * pad, 0
        for order in range(-8, 9):
            folded = (order * size * stretch + 64) % 128 - 64
            brightness = oracle.fourier(k_kernel, order + (SAMPLES - 0.5) / size)
            x = (PIXELS[:, None] - folded) / stretch - SAMPLES
            total = total + brightness * oracle.value("lanczos3", x)
        return total

    return weights(1 / STRETCH) @ BULLSEYE @ weights(STRETCH).T / 16


def bias(image):
    def ellipticity(image):
        xx, yy = image.sum(axis=0) @ PIXELS**2, image.sum(axis=1) @ PIXELS**2
        return (xx - yy) / (xx + yy)

    return ellipticity(image) / ellipticity(in_real_space()) - 1


@pytest.mark.parametrize(
    ("k_kernel", "pad", "least", "most"),
    # About 0.04; from 0.004 to 0.006, to one digit; under 0.001.
    [("cubic", 4, 0.03, 0.05), ("quintic", 4, 0.004, 0.0065), ("quintic", 6, 0, 0.001)],
)
def test_the_recipe_biases_shear_as_published(k_kernel, pad, least, most):
    profile = kr.Stamp(BULLSEYE, x_kernel="lanczos3", k_kernel=k_kernel, pad=pad).shear(G1)
    warns = pytest.warns(kr.AccuracyWarning, match="ghosts")
    with warns if pad == 4 else contextlib.nullcontext():
        image = profile.draw(256, 0.25, fft_size=512, accuracy=1e-4)
    assert least < abs(bias(image)) < most
    theory = in_real_space(k_kernel, pad)
    assert bias(image) == pytest.approx(bias(theory), rel=0.02)
    assert np.abs(image - theory).max() < 1e-4 * theory.max()


def test_the_defaults_leave_no_bias_on_the_same_fft():
    image = kr.Stamp(BULLSEYE, x_kernel="lanczos3").shear(G1).draw(256, 0.25, fft_size=512)
    assert abs(bias(image)) < 5e-5
    assert np.abs(image - in_real_space()).max() < 1e-5 * image.max()
