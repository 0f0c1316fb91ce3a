"""The shear-bias experiment of Bernstein & Gruen (2014)."""

import contextlib

import numpy as np
import pytest

import kresample as kr
from paper import BULLSEYE, G1, bias, in_real_space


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
