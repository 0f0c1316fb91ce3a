"""Round profiles from their definitions, by SciPy's quadrature. It shares nothing with the library.

Each has unit flux, `brightness(r)` and `transform(k)`, with k in radians per unit length.
"""

import itertools

import numpy as np
from scipy import integrate, interpolate, optimize, special

NODES, WEIGHTS = special.roots_legendre(24)


def panels(edges):
    """Gauss's nodes and weights between each pair of edges."""
    edges = np.unique(edges)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


def hankel(function, k, end):
    """The integral of function(r) J0(k r) r from 0 to `end`, wave by wave."""
    graded = end * 0.6 ** np.arange(90)
    r, weights = panels([0, *graded, *np.linspace(0, end, int(k * end / 16) + 2)])
    return np.sum(function(r) * special.j0(k * r) * r * weights)


class Round:
    edge = np.inf

    def exact_transform(self, k):
        return 2 * np.pi * hankel(self.brightness, k, self.edge)

    def transform(self, k):
        return np.vectorize(self.exact_transform, otypes=[float])(k)

    def spline(self, largest_k):
        """The transform to about 1e-11, for many frequencies."""
        k = np.geomspace(1e-7 * min(1, largest_k), 1.05 * largest_k, 600)
        if np.isfinite(self.edge):
            step = 0.2 / self.edge
            k = np.concatenate([k[k < 30 * step], np.arange(30.5 * step, k[-1] + step, step)])
        fit = interpolate.make_interp_spline(np.log(k), self.transform(k), k=9)
        return lambda at: fit(np.log(np.maximum(at, k[0])))

    def enclosed(self, radius):
        return 2 * np.pi * hankel(self.brightness, 0, min(radius, self.edge))

    def flux_within(self, corners):
        """Of a convex polygon: the brightness times the length of each circle that lies inside."""
        corners = np.asarray(corners, float)
        sides = np.roll(corners, -1, axis=0) - corners
        heights = (corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]) / np.hypot(*sides.T)
        starts = np.sum(corners * sides, axis=1) / np.hypot(*sides.T)
        ends = starts + np.hypot(*sides.T)

        def angle(r):
            chord = np.sqrt(np.maximum(r * r - heights**2, 0))
            turn = [np.arctan2(t, abs(heights)) for t in (starts, ends)]
            hidden = [np.arctan2(np.clip(t, -chord, chord), abs(heights)) for t in (starts, ends)]
            return np.sum(np.sign(heights) * (turn[1] - turn[0] - hidden[1] + hidden[0]))

        def ring(r):
            return self.brightness(r) * r * angle(r)

        reach = min(np.hypot(*corners.T).max(), self.edge)
        kinks = [*abs(heights), *np.hypot(*corners.T)]
        inner = min(reach, *(kink for kink in kinks if kink > 1e-14 * reach)) / 2
        marks = [*kinks, reach, *(inner * 4.0 ** np.arange(40))]
        total = angle(inner) / (2 * np.pi) * self.enclosed(inner)
        for low, high in itertools.pairwise(sorted({m for m in marks if inner <= m <= reach})):
            total += integrate.quad(
                lambda t, a=low, b=high: ring(a + (b - a) * t * t) * 2 * t * (b - a),
                0, 1, epsabs=0, epsrel=1e-12, full_output=True,
            )[0]  # fmt: skip
        return abs(total)


class Sersic(Round):
    def __init__(self, n, half_light_radius=1.0, trunc=np.inf):
        def excess(b):
            outer = b * (trunc / half_light_radius) ** (1 / n)
            return 2 * special.gammainc(2 * n, b) / special.gammainc(2 * n, outer) - 1

        b = optimize.brentq(excess, 1e-6, 20, xtol=1e-16, rtol=1e-15)
        self.n, self.edge, self.scale_radius = n, trunc, half_light_radius / b**n
        self.kept = special.gammainc(2 * n, (trunc / self.scale_radius) ** (1 / n))
        self.peak = 1 / (np.pi * special.gamma(2 * n + 1) * self.scale_radius**2 * self.kept)

    def brightness(self, r):
        return self.peak * np.exp(-((r / self.scale_radius) ** (1 / self.n))) * (r <= self.edge)

    def exact_transform(self, k):
        end = min(self.edge, self.scale_radius * (40 + 5 * self.n) ** self.n)
        if k * end < 3000 or np.isfinite(self.edge):
            return 2 * np.pi * hankel(self.brightness, k, end)
        # J0 is the real part of Hankel's function, which decays along a ray above the real axis.
        turn = np.exp(0.7j * min(self.n, 1))
        t, weights = panels([0, *(45 / (k * turn.imag) * 0.7 ** np.arange(130))])
        fall = np.exp(-((t * turn / self.scale_radius) ** (1 / self.n)))
        terms = fall * special.hankel1(0, k * t * turn) * t * weights * turn**2
        return 2 * np.pi * self.peak * terms.sum().real


def matern(order, z):
    z = np.maximum(z, 1e-50)
    return 2 * (z / 2) ** order * special.kv(order, z) / special.gamma(order)


class Moffat(Round):
    def __init__(self, beta, fwhm=1.0, trunc=np.inf):
        self.beta, self.edge = beta, trunc
        self.scale_radius = fwhm / (2 * np.sqrt(np.expm1(np.log(2) / beta)))
        self.peak = (beta - 1) / (np.pi * self.scale_radius**2)
        if np.isfinite(trunc):
            self.peak = 1
            self.peak = 1 / self.enclosed(trunc)

    def brightness(self, r):
        fall = np.exp(-self.beta * np.log1p((r / self.scale_radius) ** 2))
        return self.peak * fall * (r <= self.edge)

    def exact_transform(self, k):
        if np.isfinite(self.edge):
            return super().exact_transform(k)
        return matern(self.beta - 1, k * self.scale_radius) if k else 1.0


class Spergel(Round):
    def __init__(self, nu, half_light_radius=1.0):
        z = optimize.brentq(lambda z: matern(1 + nu, z) - 0.5, 1e-3, 10, xtol=1e-16, rtol=1e-15)
        self.nu, self.scale_radius = nu, half_light_radius / z

    def brightness(self, r):
        z = np.maximum(r / self.scale_radius, 1e-60)
        area = 2 * np.pi * special.gamma(1 + self.nu) * self.scale_radius**2
        return (z / 2) ** self.nu * special.kv(self.nu, z) / area

    def enclosed(self, radius):
        return 1 - matern(1 + self.nu, radius / self.scale_radius)

    def transform(self, k):
        return (1 + (k * self.scale_radius) ** 2) ** -(1 + self.nu)


class VonKarman(Round):
    """In arcseconds. The structure function is the integral of the phase's power spectrum."""

    def __init__(self, lam, r0, L0=25.0):
        gamma = special.gamma
        self.per_k = lam * 1e-9 * (648000 / np.pi) / L0
        strength = (
            2 * gamma(11 / 6) * (4.8 * gamma(1.2)) ** (5 / 6) / (2 ** (5 / 6) * np.pi ** (8 / 3))
        )
        self.depth = strength * (L0 / r0) ** (5 / 3) * gamma(5 / 6) / 2 ** (1 / 6) / 2
        self.last_k = max(40 * r0 / L0, 60 * min(1, 20 / self.depth) ** 0.6) / self.per_k

    def transform(self, k):
        # 1 - matern(5/6, x) as a mixture of Gaussians, which keeps its digits where x is small.
        u = np.arange(-70, 4.5, 0.2)
        weights = 0.2 * np.exp(5 / 6 * u - np.exp(u)) / special.gamma(5 / 6)
        lost = -np.expm1(-np.multiply.outer((k * self.per_k / 2) ** 2, np.exp(-u))) @ weights
        return (np.exp(-self.depth * lost) - np.exp(-self.depth)) / -np.expm1(-self.depth)

    def brightness(self, r):
        return np.vectorize(lambda at: hankel(self.transform, at, self.last_k))(r) / (2 * np.pi)
