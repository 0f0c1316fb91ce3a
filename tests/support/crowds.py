"""Fields whose pixels are known by brute force, and random ones for the sweep.

A Moffat is a mixture of Gaussians, and so is its convolution with one, whatever their shears.
Those are summed in real space over the whole image.
"""

import dataclasses

import numpy as np
from scipy import special

import kresample as kr


def gamma_nodes(shape, step):
    """Of the gamma distribution, by the trapezoid rule in the log. The weights add up to 1."""
    logs = np.arange(-min(36 / shape, 40), np.log(40 + 3 * shape), step)
    return np.exp(logs), step * np.exp(shape * logs - np.exp(logs) - special.gammaln(shape))


def moffat_radius_squared(beta, fwhm):
    return fwhm**2 / 4 / (2 ** (1 / beta) - 1)


def shear_matrix(g1, g2):
    return np.array([[1 + g1, g2], [g2, 1 - g1]]) / np.sqrt(1 - g1**2 - g2**2)


def pixel_mean(function, shape, x0, y0, pixel, nodes=8):
    """Of function(dx, dy) around (x0, y0)."""
    y, x = np.indices(shape, sparse=True)
    steps, weights = np.polynomial.legendre.leggauss(nodes) if pixel else ([0], [2])
    return sum(
        wx * wy / 4 * function(x - x0 + dx / 2, y - y0 + dy / 2)
        for dx, wx in zip(steps, weights, strict=True)
        for dy, wy in zip(steps, weights, strict=True)
    )


def moffats(shape, flux, x, y, beta=2.5, fwhm=4.0, pixel=False):
    """Stars on unit pixels."""
    image = np.zeros(shape)
    for own, x0, y0, b, width in np.broadcast(flux, x, y, beta, fwhm):
        r2 = moffat_radius_squared(b, width)

        def star(dx, dy, b=b, r2=r2):
            return (b - 1) / (np.pi * r2) * (1 + (dx**2 + dy**2) / r2) ** -b

        image += own * pixel_mean(star, shape, x0, y0, pixel)
    return image


@dataclasses.dataclass
class Catalogue:
    """Sheared Gaussian galaxies under sheared Moffat PSFs, with one entry for each."""

    flux: np.ndarray
    x: np.ndarray
    y: np.ndarray
    sigma: np.ndarray
    shear: np.ndarray  # N x 2.
    beta: np.ndarray
    fwhm: np.ndarray
    psf_shear: np.ndarray
    scale: np.ndarray  # N x 2 x 2.

    def profiles(self):
        galaxies = kr.Gaussian(sigma=self.sigma).shear(*self.shear.T) * self.flux
        return galaxies.convolve(kr.Moffat(beta=self.beta, fwhm=self.fwhm).shear(*self.psf_shear.T))

    def brightness(self, i, dx, dy):
        """Of object i, in flux per pixel, at offsets in pixels."""
        to_pixels, beta = np.linalg.inv(self.scale[i]), self.beta[i]
        galaxy = to_pixels @ shear_matrix(*self.shear[i]) * self.sigma[i]
        psf = to_pixels @ shear_matrix(*self.psf_shear[i])
        total = 0
        for rate, weight in zip(*gamma_nodes(beta - 1, 0.22 / max(1, beta / 4)), strict=True):
            variance = moffat_radius_squared(beta, self.fwhm[i]) / (2 * rate)
            (xx, xy), (_, yy) = galaxy @ galaxy.T + variance * psf @ psf.T
            area = xx * yy - xy**2
            power = (yy * dx**2 + xx * dy**2 - 2 * xy * dx * dy) / (2 * area)
            total = total + weight / (2 * np.pi * np.sqrt(area)) * np.exp(-np.minimum(power, 600))
        return self.flux[i] * total

    def image(self, shape):
        y, x = np.indices(shape, sparse=True)
        return sum(self.brightness(i, x - self.x[i], y - self.y[i]) for i in range(len(self.x)))


def random_field(seed, most=24):
    """A catalogue and a shape: sparse or piled up, in the image or around it, of either sign."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        """For all objects, or around that for each."""
        centre = np.exp(rng.uniform(np.log(low), np.log(high)))
        return np.clip(centre * np.exp(rng.choice([0, 0.5]) * rng.normal(size=count)), low, high)

    def shears(most):
        angle, size = rng.uniform(0, 2 * np.pi, count), rng.uniform(0, most, count)
        return np.column_stack([size * np.cos(angle), size * np.sin(angle)])

    count, shape = rng.integers(1, most + 1), tuple(int(n) for n in rng.integers(8, 130, 2))
    middle = rng.uniform(-0.3, 1.3, 2) * shape[::-1]
    x, y = (middle + rng.choice([0.5, 10, 40, 150]) * rng.normal(size=(count, 2))).T
    flux = 10 ** (rng.choice([0, 1, 6]) * rng.uniform(size=count))
    flux *= rng.choice([1, -1], count) if rng.uniform() < 0.25 else 1
    scale = np.eye(2) + rng.choice([0, 0.1]) * rng.normal(size=(count, 2, 2))
    galaxies = spread(0.01, 20), shears(rng.choice([0.3, 0.85]))
    psfs = 1 + spread(0.1, 8), spread(1.5, 12), shears(0.2)
    return Catalogue(flux, x, y, *galaxies, *psfs, scale), shape
