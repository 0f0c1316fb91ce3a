"""The model that kresample promises to draw, by brute force and with none of its code.

It has the library's interface, so a test builds a scene once with each. Transforms are direct sums
over the samples, kernels are transformed by quadrature, and an image is the Fourier integral on
nodes that are refined until it stops changing. There is no FFT and no interpolation in k.
"""

import dataclasses
import functools
import itertools

import numpy as np
from scipy import integrate, interpolate, optimize, special


def kernel_values(name, x):
    x = np.abs(x)
    if name == "nearest":
        return np.heaviside(0.5 - x, 0.5)
    if name == "linear":
        return np.maximum(0, 1 - x)
    if name == "sinc":
        return np.sinc(x)
    if name == "cubic":
        pieces = [1 - 2.5 * x**2 + 1.5 * x**3, 2 - 4 * x + 2.5 * x**2 - 0.5 * x**3]
        return np.select([x <= 1, x <= 2], pieces)
    if name == "quintic":
        pieces = [
            1 + x**3 * (-95 + 138 * x - 55 * x**2) / 12,
            (x - 1) * (x - 2) * (-138 + 348 * x - 249 * x**2 + 55 * x**3) / 24,
            (x - 2) * (x - 3) ** 2 * (-54 + 50 * x - 11 * x**2) / 24,
        ]
        return np.select([x <= 1, x <= 2, x <= 3], pieces)
    order = kernel_reach(name)
    if name.endswith("-raw"):
        return np.sinc(x) * np.sinc(x / order) * (x < order)
    background = sum(kernel_values(name + "-raw", x % 1 + j) for j in range(-order, order))
    return kernel_values(name + "-raw", x) / background


def kernel_reach(name):
    plain = {"nearest": 1, "linear": 1, "cubic": 2, "quintic": 3}
    return plain.get(name) or int(name.removeprefix("lanczos").removesuffix("-raw"))


def gauss_legendre(edges, count):
    nodes, weights = special.roots_legendre(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@functools.cache
def _kernel_spline(name, top):
    reach = kernel_reach(name)
    x, weights = gauss_legendre(np.arange(2 * reach + 1) / 2, 20 + top)
    u = np.linspace(-1, top + 1, (top + 2) * 32 * reach + 1)
    weighted = 2 * weights * kernel_values(name, x)
    values = [np.cos(2 * np.pi * part[:, None] * x) @ weighted for part in np.array_split(u, top)]
    return interpolate.make_interp_spline(u, np.concatenate(values), k=9)


def kernel_transform(name, u):
    u = np.abs(u)
    if name == "sinc":
        return np.heaviside(0.5 - u, 0.5)
    return _kernel_spline(name, 2 ** int(np.ceil(np.log2(max(4, u.max())))))(u)


def waves(frequencies, positions):
    """exp(-2 pi i f x), indexed [x, f], for positions that are one apart."""
    result = np.empty((len(positions), len(frequencies)), complex)
    result[0], step = (np.exp(-2j * np.pi * frequencies * x) for x in (positions[0], 1))
    for i in range(1, len(positions)):
        np.multiply(result[i - 1], step, out=result[i])
    return result


def direct_sum(array, center, u, v):
    across = waves(u, np.arange(array.shape[1]) - center[0])
    down = waves(v, np.arange(array.shape[0]) - center[1])
    return np.einsum("yf,yf->f", (array @ across.view(float)).view(complex), down)


def as_matrix(scale):
    return np.eye(2) * scale if np.ndim(scale) == 0 else np.asarray(scale, float)


def middle(shape):
    return np.array([shape[1] - 1, shape[0] - 1]) / 2


@dataclasses.dataclass(frozen=True)
class Factor:
    transform: object  # Of (u, v) in the source's own units, without the kernel.
    matrix: np.ndarray
    radius: float  # Of its bright part.
    flux: float = 1
    kernel: str = ""  # Stamps have one.
    kinks: tuple = ()  # PSFs with wings: the radii at which their transform is not smooth.
    floor: float = None  # Divisors have one.
    band_limit: float = np.inf
    fade: float = 0
    is_dividend: bool = False
    is_box: bool = False


def same_grid(a, b):
    change = np.abs(np.linalg.solve(a.matrix, b.matrix))
    return any(np.allclose(change, grid, 0, 1e-12) for grid in (np.eye(2), 1 - np.eye(2)))


@dataclasses.dataclass(frozen=True)
class Profile:
    factors: tuple
    amplitude: float = 1
    offset: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(2))

    @property
    def flux(self):
        return self.amplitude * np.prod(
            [f.flux if f.floor is None else 1 / f.flux for f in self.factors]
        )

    def with_flux(self, flux):
        return Profile(self.factors, self.amplitude * flux / self.flux, self.offset)

    def distort(self, matrix):
        m = as_matrix(matrix)
        factors = tuple(dataclasses.replace(f, matrix=m @ f.matrix) for f in self.factors)
        return Profile(factors, self.amplitude, m @ self.offset)

    dilate = distort

    def shear(self, g1=0, g2=0):
        return self.distort(np.array([[1 + g1, g2], [g2, 1 - g1]]) / np.sqrt(1 - g1**2 - g2**2))

    def rotate(self, *, degrees):
        c, s = special.cosdg(degrees), special.sindg(degrees)
        return self.distort([[c, -s], [s, c]])

    def magnify(self, mu):
        return Profile(self.dilate(mu**0.5).factors, self.amplitude * mu, self.offset * mu**0.5)

    def shift(self, dx, dy):
        return Profile(self.factors, self.amplitude, self.offset + np.array([dx, dy]))

    def convolve(self, other):
        amplitude = self.amplitude * other.amplitude
        return Profile(self.factors + other.factors, amplitude, self.offset + other.offset)

    def deconvolve(self, psf, *, floor=1e-6, band_limit=1.0, fade=0):
        factors = list(self.factors)
        for divisor in psf.factors:
            kernel = divisor.kernel
            stamps = [i for i, f in enumerate(factors) if f.kernel and f.floor is None]
            on_grid = [i for i in stamps if kernel and same_grid(factors[i], divisor)]
            for i in on_grid[:1] or stamps[-1:]:
                if on_grid and factors[i].kernel == kernel:
                    kernel = "cancelled"
                    factors[i] = dataclasses.replace(factors[i], kernel=kernel)
                factors[i] = dataclasses.replace(factors[i], is_dividend=True)
            removal = {"floor": floor, "band_limit": band_limit or np.inf, "fade": fade}
            factors.append(dataclasses.replace(divisor, kernel=kernel, **removal))
        return Profile(tuple(factors), self.amplitude / psf.amplitude, self.offset - psf.offset)

    def rolls_off(self, dividend):
        """Whether what is convolved passes more than 1e-7 at one cycle per pixel of a dividend."""
        limit = min(f.band_limit for f in self.factors)
        if limit <= 0.5 or dividend.kernel == "sinc":
            return False
        passed, lifted, is_rough = np.ones(2), np.ones(2), False
        targets, on_grid = 0, []  # Stamps on its grid that keep their kernel: the latter divide.
        for f in self.factors:
            if f is dividend or f.is_box:
                continue
            own = f.matrix.T @ np.linalg.inv(dividend.matrix).T
            farther, size = np.abs(own).max(axis=0), np.abs(f.transform(*own) / f.flux)
            beside = f.kernel not in ("", "cancelled") and same_grid(f, dividend)
            if f.floor is None:
                if f.kernel:
                    size = np.select([0.85 * farther >= limit, farther > 0.5], [0, 1], size)
                    is_rough = is_rough or (size > 0).any()
                passed *= size
                targets += beside
            elif beside:
                on_grid.append(max(f.floor, 0.6 * f.fade))
            elif f.kernel != "cancelled":
                lifted /= np.maximum(0 if f.kernel else size, max(f.floor, 0.6 * f.fade))
        has_kernel = dividend.kernel != "cancelled"
        if targets and targets + has_kernel > len(on_grid) and lifted.max() <= 10:
            return False
        if not has_kernel:
            passed *= lifted / np.prod(on_grid)
        if is_rough and 1e-10 < passed.max() < 1e-4:
            raise NotConverged("a stamp passes so little that either model is allowed")
        return passed.max() > 1e-7

    def fourier(self, u, v):
        k = np.array([u, v], float)
        result = self.amplitude * np.exp(-2j * np.pi * (self.offset @ k))
        limit = min(f.band_limit for f in self.factors)
        for f in self.factors:
            own = f.matrix.T @ k
            value = f.transform(*own)
            if f.kernel not in ("", "cancelled"):
                value = value * kernel_transform(f.kernel, own).prod(axis=0)
            if f.floor is not None:
                bracket = -np.expm1(-(np.abs(value / (f.fade * f.flux)) ** 2)) if f.fade else 1
                value = np.conj(value) / (np.abs(value) ** 2 + (f.floor * f.flux) ** 2) * bracket
            if f.is_dividend and self.rolls_off(f):
                value = value * (special.erfc((np.abs(own) - 0.5) / 0.04) / 2).prod(axis=0)
            result = result * value * (np.abs(own).max(axis=0) < (limit if f.kernel else np.inf))
        return result

    def draw(self, shape, scale, *, pixel=False, center=None, accuracy=1e-5, budget=3e6):
        """The image and the profile's peak pixel, both good to a tenth of `accuracy`."""
        on_grid = self.distort(np.linalg.inv(as_matrix(scale)))
        center = middle(shape) if center is None else np.asarray(center, float)
        return _Integral(on_grid, shape, center, pixel, budget).converged(accuracy / 10)


class NotConverged(Exception):
    pass


class _Integral:
    def __init__(self, profile, shape, center, pixel, budget):
        self.profile, self.pixel, self.budget = profile, pixel, budget
        self.window = [np.arange(n) - c for n, c in zip(shape[::-1], center, strict=True)]
        size = sum(
            np.linalg.norm(f.matrix, 2) * f.radius for f in profile.factors if f.floor is None
        )
        steps = np.arange(-int(min(size, 100)) - 1, int(min(size, 100)) + 2)
        self.source = [
            x[0] + np.round(at - x[0]) + steps
            for x, at in zip(self.window, profile.offset, strict=True)
        ]
        self.extent = (
            2
            + size
            + max(
                size,
                np.hypot(
                    *[
                        np.abs(x - at).max()
                        for x, at in zip(self.window, profile.offset, strict=True)
                    ]
                ),
            )
        )

    def values(self, k):
        return self.profile.fourier(*k) * (np.sinc(k).prod(axis=0) if self.pixel else 1)

    def band(self, tolerance):
        """The radius outside which |transform| integrates to `tolerance`, by Monte Carlo."""
        radii = np.geomspace(1e-3, 40, 30000)
        angles = np.arange(len(radii)) * np.pi * (5**0.5 - 1) / 2
        size = np.abs(self.values(radii * np.array([np.cos(angles), np.sin(angles)])))
        tail = np.cumsum((size * 2 * np.pi * radii * np.gradient(radii))[::-1])[::-1]
        return (
            radii[np.argmax(tail <= tolerance(tail[0]))]
            if tail[-1500] <= tolerance(tail[0])
            else np.inf
        )

    def nodes(self, band, extent):
        """Half of the plane: a grid, or polar nodes if a transform has a cusp at the origin."""
        winged = [f for f in self.profile.factors if f.kinks]
        if not winged:
            self.check(2 * (band * extent) ** 2)
            steps = (np.arange(int(band * extent) + 1) + 0.5) / extent
            k = np.array(np.meshgrid(np.r_[-steps, steps], steps)).reshape(2, -1)
            k = k[:, np.hypot(*k) <= band]
            return k, np.full(k.shape[1], extent**-2.0)
        psf = winged[0]
        stretch = np.linalg.svd(psf.matrix, compute_uv=False)
        top, extent = band * stretch[0], extent / stretch[1]
        self.check(4 * (top * extent) ** 2)
        edges = np.unique([*(r for r in psf.kinks if r < top), min(top, 1.0), top])
        k, weights = [], []
        for low, high in itertools.pairwise(edges):
            t, shares = gauss_legendre(np.array([0, np.pi]), 40 + int(2.4 * (high - low) * extent))
            for r, share in zip(
                low + (high - low) * (1 - np.cos(t)) / 2, shares * np.sin(t), strict=True
            ):
                count = 24 + int(3.3 * r * extent)
                angles = np.arange(count) * np.pi / count
                k.append(r * np.array([np.cos(angles), np.sin(angles)]))
                weights.append(np.full(count, share * (high - low) / 2 * r * np.pi / count))
        return np.linalg.solve(psf.matrix.T, np.hstack(k)), np.hstack(weights) / stretch.prod()

    def check(self, points):
        if points > self.budget:
            raise NotConverged(f"the oracle would need {points:.0g} nodes")

    def images(self, band, extent):
        k, weights = self.nodes(band, extent)
        sums = [0, 0]
        for start in range(0, len(weights), 8192):
            part = k[:, start : start + 8192]
            values = self.values(part) * weights[start : start + 8192]
            for i, (x, y) in enumerate((self.window, self.source)):
                sums[i] += (
                    2 * (waves(-part[1], y) * values).view(float) @ waves(part[0], x).view(float).T
                )
        return sums[0], max(np.abs(image).max() for image in sums)

    def converged(self, accuracy):
        extent = self.extent
        _, peak = self.images(self.band(lambda total: 0.01 * total), extent)
        band = self.band(lambda _: accuracy * peak / 3)
        image, peak = self.images(band, extent)
        while True:
            extent *= 1.4
            previous, (image, peak) = image, self.images(band, extent)
            if np.abs(image - previous).max() <= accuracy * peak / 2:
                return image, peak


def Stamp(array, scale=1.0, *, center=None, x_kernel="quintic"):
    array = np.array(array, float)
    center = middle(array.shape) if center is None else np.asarray(center, float)
    radius = np.hypot(*(middle(array.shape) + np.abs(middle(array.shape) - center))) + 3
    transform = functools.partial(direct_sum, array, center)
    return Profile((Factor(transform, as_matrix(scale), radius, array.sum(), x_kernel),))


def Pixel(scale):
    return Profile(
        (Factor(lambda u, v: np.sinc(u) * np.sinc(v), as_matrix(scale), 1, is_box=True),)
    )


def _round(transform, size, radius, kinks=()):
    return Profile(
        (Factor(lambda u, v: transform(np.hypot(u, v)), as_matrix(size), radius, kinks=kinks),)
    )


def Gaussian(*, sigma):
    return _round(lambda k: np.exp(-2 * (np.pi * k) ** 2), sigma, 3)


def Moffat(*, beta, fwhm):
    def transform(k):
        z = np.maximum(np.pi * k / np.sqrt(2 ** (1 / beta) - 1), 1e-20)
        return 2 * (z / 2) ** (beta - 1) * special.kv(beta - 1, z) / special.gamma(beta - 1)

    return _round(transform, fwhm, 1, (0,))


@functools.cache
def _kolmogorov_fwhm():
    def brightness(r):
        return integrate.quad(
            lambda k: k * special.j0(k * r) * np.exp(-(k ** (5 / 3))),
            0,
            12,
            epsabs=1e-14,
            epsrel=1e-13,
        )[0]

    return 2 * optimize.brentq(lambda r: brightness(r) - brightness(0) / 2, 1, 2, xtol=1e-14)


def Kolmogorov(*, fwhm):
    return _round(
        lambda k: np.exp(-((2 * np.pi * k / _kolmogorov_fwhm()) ** (5 / 3))), fwhm, 1, (0,)
    )


def Airy(*, lam_over_diam, obscuration=0):
    def lens(a, b, d):
        """The area that two discs share: a segment of each, cut off by the common chord."""
        area = 0
        for r, other in ((a, b), (b, a)):
            if r > 0:
                angle = np.arccos(np.clip((d * d + (r * r - other * other)) / (2 * d * r), -1, 1))
                area = area + r * r * (angle - np.sin(2 * angle) / 2)
        return area

    def transform(k):
        d, e = np.maximum(2 * k, 1e-100), obscuration
        return (lens(1, 1, d) - 2 * lens(1, e, d) + lens(e, e, d)) / (np.pi * (1 - e * e))

    e = obscuration
    return _round(transform, lam_over_diam, 1, (0, e, (1 - e) / 2, (1 + e) / 2, 1))


def sample(array, kernel, x, y):
    """Real-space interpolation, at 0-based pixel positions."""
    across = kernel_values(kernel, np.subtract.outer(x, np.arange(array.shape[1])))
    down = kernel_values(kernel, np.subtract.outer(y, np.arange(array.shape[0])))
    return ((down @ array) * across).sum(axis=-1)
