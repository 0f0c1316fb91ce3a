"""examples/fit_galaxy.py: its Jacobian, its fit and its errors."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("scipy")
PATH = str(Path(__file__).parents[2] / "examples" / "fit_galaxy.py")


def test_the_jacobian_is_in_the_fits_own_parameters():
    galsim = pytest.importorskip("galsim")
    params = galsim.GSParams(maxk_threshold=1e-5, kvalue_accuracy=1e-7)

    def model(parameters):
        flux, x, y, radius, g1, g2, n = parameters
        galaxy = galsim.Sersic(n, half_light_radius=radius, flux=flux, gsparams=params)
        seen = galsim.Convolve(galaxy.shear(g1=g1, g2=g2).shift(x, y), galsim.Moffat(2.5, fwhm=0.7))
        return seen.drawImage(nx=48, ny=48, scale=0.2, dtype=float).array

    at, step = np.array([2, 0.3, -0.4, 0.5, 0.4, -0.3, 1.3]), 0.01
    for ours, move in zip(runpy.run_path(PATH)["derivatives"](at), step * np.eye(7), strict=True):
        theirs = (model(at + move) - model(at - move)) / (2 * step)
        assert np.abs(ours - theirs).max() < 3e-3 * np.abs(theirs).max()


def test_the_fit_is_unbiased_and_scatters_as_the_fisher_matrix_says(monkeypatch, capsys):
    draws = 60
    monkeypatch.setattr(sys, "argv", [PATH, "--draws", str(draws)])
    runpy.run_path(PATH, run_name="__main__")
    rows = [line.split()[1:] for line in capsys.readouterr().out.splitlines()[-7:]]
    true, mean, scatter, fisher = np.array(rows, float).T
    assert np.all(np.abs(mean - true) < 3.5 * fisher / np.sqrt(draws))
    assert np.all(np.abs(scatter / fisher - 1) < 3.5 / np.sqrt(2 * draws))
