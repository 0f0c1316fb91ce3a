"""Make the picture of colour.md."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.optimize import least_squares

import kresample as kr

Array = NDArray[np.float64]
BANDS = {"g": (400, 550), "r": (550, 690), "i": (690, 820)}  # In nm.
KELVIN = np.array([[3500], [12000], [5800]])  # The bulge, the disc and the star.
PARTS = kr.Sersic(n=[4, 1], half_light_radius=[0.25, 0.5], flux=[0.3, 0.7])
SHOWN = ("g", 45)  # The band and the zenith angle of the images.


def psfs(band: str, zenith: float) -> kr.Profile:
    """For each of the three spectra, with the star at the origin and the zenith toward +y."""
    wave = np.linspace(*BANDS[band], 100)
    waves, weights = kr.chromatic.quadrature(wave, wave**-4 / np.expm1(1.4388e7 / (wave * KELVIN)))
    planes = kr.Kolmogorov(fwhm=0.7 * (waves / 500) ** -0.2)
    each = (weights @ planes.shift(0, kr.chromatic.refraction(waves, degrees=zenith))).with_flux(1)
    return each.shift(0, -each[2].centroid[1])


def image_of(profile: kr.Profile) -> Array:
    return profile.draw(33, 0.2, pixel=True, accuracy=1e-7)


def fit(band: str, zenith: float) -> tuple[Array, Array, float]:
    """The round galaxy's image, what its fit under the star's PSF leaves, and that fit's g1."""
    each = psfs(band, zenith)
    image = image_of(PARTS.convolve(each[:2]).sum())

    def residual(numbers: Array) -> Array:
        g1, size, dy, flux = numbers
        model = flux * PARTS.sum().dilate(size).shear(g1=g1).shift(0, dy)
        return (image - image_of(model.convolve(each[2]))).ravel()

    best = least_squares(residual, [0, 1, 0, 1], gtol=1e-12)
    return image, best.fun.reshape(image.shape), best.x[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png", type=Path)
    path = parser.parse_args().png
    figure = Figure(figsize=(11, 3.1), layout="constrained")
    seen, left, bias = figure.subplots(1, 3, gridspec_kw={"wspace": 0.08})

    image, residual, g1 = fit(*SHOWN)
    print(f"In {SHOWN[0]} at {SHOWN[1]} degrees, g1 = {g1:.4f}")
    percent = 100 * residual / image.max()
    most = np.abs(percent).max()
    figure.colorbar(seen.imshow(image / image.max(), origin="lower", cmap="magma"))
    figure.colorbar(
        left.imshow(percent, origin="lower", cmap="RdBu_r", vmin=-most, vmax=most),
        label="% of the peak",
    )
    seen.set(title="a round galaxy, in {} at {}°".format(*SHOWN), ylabel="to the zenith →")
    left.set(title="less its fit under the star's PSF")
    for axes in seen, left:
        axes.set(xticks=[], yticks=[])

    angles = np.arange(0, 51, 10)
    for band in BANDS:
        bias.plot(angles, [1e3 * fit(band, angle)[2] for angle in angles], "o-", label=band)
    bias.set(title="the fit's false shear", xlabel="zenith angle (degrees)", ylabel="g1 / 0.001")
    bias.grid(alpha=0.3)
    bias.legend(frameon=False)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    main()
