"""The kernels from their definitions, and their transforms by quadrature. No kresample here."""

import functools

import numpy as np

# In |x|, highest power first, one row for each unit interval.
PIECES = {
    "linear": [[-1, 1]],
    "cubic": [[1.5, -2.5, 0, 1], [-0.5, 2.5, -4, 2]],
    "quintic": [
        np.array([-55, 138, -95, 0, 0, 12]) / 12,
        np.polymul(np.poly([1, 2]), [55, -249, 348, -138]) / 24,
        np.polymul(np.poly([2, 3, 3]), [-11, 50, -54]) / 24,
    ],
}
LANCZOS = [f"lanczos{order}{kind}" for order in range(2, 33) for kind in ("", "-raw")]
COMPACT = ["nearest", *PIECES, *LANCZOS]


def radius(name):
    if name == "nearest":
        return 0.5
    if name in PIECES:
        return len(PIECES[name])
    return int(name.removeprefix("lanczos").removesuffix("-raw"))


def value(name, x):
    x, m = np.abs(np.asarray(x, float)), radius(name)
    if name == "nearest":
        return np.heaviside(0.5 - x, 0.5)
    if name in PIECES:
        return np.select(
            [x < edge for edge in range(1, m + 1)], [np.polyval(p, x) for p in PIECES[name]]
        )
    if name.endswith("-raw"):
        return np.sinc(x) * np.sinc(x / m) * (x < m)
    raw = f"{name}-raw"
    return value(raw, x) / value(raw, (x % 1)[..., None] + np.arange(-m, m)).sum(axis=-1)


@functools.cache
def _weighted_values(name, panels):
    """Gauss-Legendre panels that end wherever the kernel has a kink."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    starts = np.arange(round(radius(name) * panels))[:, None]
    x = (starts + (nodes + 1) / 2) / panels
    return x.ravel(), (value(name, x) * weights / panels).ravel()


def fourier(name, u):
    """Good to about 1e-13. Each panel holds at most five cycles."""
    u = np.asarray(u, float)
    x, weighted = _weighted_values(name, 2 + 2 * int(np.abs(u).max() / 10))
    return np.cos(2 * np.pi * u[..., None] * x) @ weighted
