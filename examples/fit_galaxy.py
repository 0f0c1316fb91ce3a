"""Fits a Sersic galaxy with exact derivatives, and checks the errors over many noise draws.

    pip install scipy
    python examples/fit_galaxy.py

The errors come from the Fisher matrix, which is J^T J for the Jacobian J of the residuals.
"""

from __future__ import annotations

import argparse
import time
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import kresample as kr

SIZE, SCALE, NOISE = 48, 0.2, 1.0
PSF = kr.Moffat(beta=2.5, fwhm=0.7)

NAMES = ("flux", "x", "y", "radius", "g1", "g2", "n")
TRUTH = (3000, 0.05, -0.08, 0.6, 0.2, -0.1, 1.5)
START = (2000, 0, 0, 0.4, 0, 0, 2)
LOWEST = (1, -2, -2, 0.05, -0.7, -0.7, 0.5)
HIGHEST = (1e6, 2, 2, 5, 0.7, 0.7, 6)


def model(parameters: Any) -> Any:
    flux, x, y, radius, g1, g2, n = parameters
    galaxy = kr.Sersic(n=n, half_light_radius=radius, flux=flux).shear(g1, g2).shift(x, y)
    return galaxy.convolve(PSF).draw(SIZE, SCALE, pixel=True)


def shear_steps(g1: float, g2: float) -> Any:
    """For g1 and g2, the matrix G with S(g + e) = (I + e G) S(g), to first order in e.

    `derivative("g1")` is for a further small shear. Shears do not simply add, so on a galaxy that
    is sheared already, that is not the same as a change in its own g1.
    """
    stretches = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    inverse = np.linalg.inv([[1 + g1, g2], [g2, 1 - g1]])
    return stretches @ inverse + np.multiply.outer([g1, g2], np.eye(2)) / (1 - g1**2 - g2**2)


def derivatives(parameters: Any) -> Any:
    """An image for each parameter. Each derivative is taken where its parameter enters."""
    flux, x, y, radius, g1, g2, n = parameters
    round_ = kr.Sersic(n=n, half_light_radius=radius, flux=flux)
    galaxy = round_.shear(g1, g2)
    by_parameter = [
        galaxy / flux,
        galaxy.derivative("x"),
        galaxy.derivative("y"),
        galaxy.derivative("dilation") / radius,  # A dilation changes the logarithm of the radius.
        *(galaxy.derivative(step) for step in shear_steps(g1, g2)),
        round_.derivative("n").shear(g1, g2),
    ]
    return kr.stack(by_parameter).shift(x, y).convolve(PSF).draw(SIZE, SCALE, pixel=True, threads=1)


def fit(image: Any) -> tuple[Any, Any]:
    """The best parameters, and their standard errors."""
    best = least_squares(
        lambda parameters: (model(parameters) - image).ravel() / NOISE,
        START,
        lambda parameters: derivatives(parameters).reshape(len(NAMES), -1).T / NOISE,
        bounds=(LOWEST, HIGHEST),
        x_scale="jac",
    )
    return best.x, np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))


def noisy_images(count: int) -> Any:
    return model(TRUTH) + np.random.default_rng(0).normal(0, NOISE, (count, SIZE, SIZE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=300, help="of the noise (default: 300)")
    draws = parser.parse_args().draws
    if draws < 2:
        parser.error("the scatter needs at least 2 draws")
    images, start = noisy_images(draws), time.perf_counter()
    found, errors = np.moveaxis([fit(image) for image in images], 1, 0)
    print(f"{draws} fits, of {1e3 * (time.perf_counter() - start) / draws:.1f} ms each\n")
    print(f"{'':8}{'true':>12}{'mean':>12}{'scatter':>12}{'Fisher':>12}")
    columns = TRUTH, found.mean(0), found.std(0, ddof=1), errors.mean(0)
    for name, *numbers in zip(NAMES, *columns, strict=True):
        print(f"{name:8}" + "".join(f"{number:12.4g}" for number in numbers))


if __name__ == "__main__":
    main()
