"""Make the picture of noise.md."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import kresample as kr

Array = NDArray[np.float64]
LAGS = 8


def measured_correlation(image: Array) -> Array:
    covariance = np.fft.irfft2(np.abs(np.fft.rfft2(image)) ** 2, image.shape)
    steps = np.arange(-LAGS, LAGS + 1)
    return covariance[np.ix_(steps, steps)] / covariance[0, 0]


def noise_picture(rng: np.random.Generator) -> Figure:
    neighbours = np.array([0.05, 0.48, 1, 0.48, 0.05])  # As in drizzled images from space.
    own = kr.Noise(1, np.outer(neighbours, neighbours))
    stamp = kr.Stamp(own.draw(3000, rng), 0.03, noise=own)
    lensed = stamp.deconvolve(kr.Gaussian(fwhm=0.1)).shear(g1=0.2)
    seen = lensed.convolve(kr.Moffat(beta=2.5, fwhm=0.6).shear(g1=0.15, g2=0.25))
    drawn = seen.draw(340, 0.2, pixel=True, accuracy=1e-3)
    noise = seen.noise(0.2, pixel=True)
    symmetric, symmetric_variance = noise.symmetrize(drawn, rng)
    white, white_variance = noise.whiten(drawn, rng)
    panels = {
        "In the stamp": stamp.array,
        "As drawn": drawn,
        f"Symmetrized\n{symmetric_variance / noise.variance:.1f} times the variance": symmetric,
        f"Whitened\n{white_variance / noise.variance:.0f} times the variance": white,
    }
    figure = Figure((10, 5.3), layout="constrained")
    axes = figure.subplots(2, len(panels))
    for (above, below), (title, image) in zip(axes.T, panels.items(), strict=True):
        above.imshow(image[:48, :48] / image.std(), cmap="gray", vmin=-3, vmax=3, origin="lower")
        above.set(title=title, xticks=[], yticks=[])
        extent = (LAGS + 0.5) * np.array([-1, 1, -1, 1])
        shown = below.imshow(
            measured_correlation(image),
            cmap="RdBu_r",
            vmin=-1,
            vmax=1,
            origin="lower",
            extent=extent,
        )
        below.set(xlabel="lag in x, pixels", xticks=[-5, 0, 5], yticks=[-5, 0, 5])
    axes[0, 0].set_ylabel("48 pixels of noise")
    axes[1, 0].set_ylabel("lag in y, pixels")
    figure.colorbar(shown, ax=axes[1], label="measured correlation", shrink=0.85)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where noise.png is written")
    folder = parser.parse_args().folder
    noise_picture(np.random.default_rng(1)).savefig(folder / "noise.png", dpi=100)


if __name__ == "__main__":
    main()
