"""The model that kresample promises to draw, by brute force and with none of its code.

It has the library's interface, so a test builds a scene once with each. Transforms are direct sums
over the samples, kernels are transformed by quadrature, and an image is the Fourier integral on
nodes that are refined until it stops changing. There is no FFT and no interpolation in k.
"""

import dataclasses
import functools
import itertools

import numpy as np
from scipy import integrate, optimize, special

import radial_oracle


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


_legendre_roots = functools.cache(special.roots_legendre)


def gauss_legendre(edges, count):
    nodes, weights = _legendre_roots(count)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


@functools.cache
def _kernel_pieces(name, top):
    """Polynomials of degree 9, indexed [power, piece], with 8 pieces to each ripple."""
    reach = kernel_reach(name)
    x, weights = gauss_legendre(np.arange(2 * reach + 1) / 2, 20 + top)
    nodes = np.polynomial.chebyshev.chebpts1(10) / 2
    within = (np.arange(8 * reach)[:, None] + 0.5 + nodes).ravel() / (8 * reach)
    whole, part = (np.exp(2j * np.pi * np.outer(u, x)) for u in (np.arange(top), within))
    values = ((whole * 2 * weights * kernel_values(name, x)) @ part.T).real
    return np.linalg.solve(np.vander(nodes), values.reshape(-1, len(nodes)).T)


def kernel_transform(name, u):
    u = np.abs(u)
    if name == "sinc":
        return np.heaviside(0.5 - u, 0.5)
    place = u * (8 * kernel_reach(name))
    piece = place.astype(int)
    t, result = place - piece - 0.5, 0
    for coefficients in _kernel_pieces(name, 4 ** int(np.log2(max(4, u.max())) / 2 + 1)):
        result = result * t + coefficients.take(piece)
    return result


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


def roll_off(own, band_limit):
    width = min(0.04, (band_limit - 0.5) / 5)
    return (special.erfc((np.abs(own) - 0.5) / width) / 2).prod(axis=0) if width > 0 else 1


def grid_distance(stamp, divisor):
    """How far apart two pixel grids are, but for flips and quarter turns."""
    change = np.abs(np.linalg.solve(stamp.matrix, divisor.matrix))
    return min(np.linalg.norm(change - grid) for grid in (np.eye(2), 1 - np.eye(2)))


def slope(make, step=5e-4):
    """d make(e) / de at 0, by central differences of the eighth order."""
    weights = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}
    return sum_of(
        [make(s * n * step) * (s * w / step) for n, w in weights.items() for s in (1, -1)]
    )


@dataclasses.dataclass(frozen=True, eq=False)
class Factor:
    transform: object  # Of (u, v) in the source's own units, without the kernel.
    matrix: np.ndarray
    radius: float  # Of its bright part.
    flux: float = 1
    kernel: str = ""  # Stamps have one.
    kinks: tuple = ()  # Profiles with wings: the radii at which their transform is not smooth.
    terms: tuple = ()  # Sums have them.
    source: object = None  # That of radial_oracle, if the transform is a table of its.
    floor: float = None  # Divisors have one.
    band_limit: float = np.inf
    fade: float = 0
    was_moved: bool = False  # Of a divisor: transformed before a target was convolved.
    history: tuple = ()  # A token for each transformation that it has been through.

    @property
    def divides(self):
        return self.floor is not None

    def undoes(self, other):
        same = self.transform is other.transform and self.history == other.history
        return same and self.divides != other.divides

    def inverse(self, value):
        bracket = -np.expm1(-(np.abs(value / (self.fade * self.flux)) ** 2)) if self.fade else 1
        return np.conj(value) / (np.abs(value) ** 2 + (self.floor * self.flux) ** 2) * bracket


def cancelled(factors):
    kept = []
    for factor in factors:
        undone = [other for other in kept if other.undoes(factor)]
        kept.remove(undone[-1]) if undone else kept.append(factor)
    return tuple(kept)


@dataclasses.dataclass(frozen=True, eq=False)
class Profile:
    factors: tuple
    amplitude: float = 1
    offset: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(2))

    @property
    def flux(self):
        return self.amplitude * np.prod([1 / f.flux if f.divides else f.flux for f in self.factors])

    def __mul__(self, factor):
        return Profile(self.factors, self.amplitude * factor, self.offset)

    __rmul__ = __mul__

    def __add__(self, other):
        return sum_of([self, other])

    def __radd__(self, zero):
        return self

    def __sub__(self, other):
        return self + other * -1

    def with_flux(self, flux):
        return self * (flux / self.flux)

    def distort(self, matrix, history=None):
        m, history = as_matrix(matrix), (object(),) if history is None else history
        spare = sum(bool(f.kernel) if f.floor is None else -1 for f in self.factors)
        factors = (
            dataclasses.replace(
                f,
                matrix=m @ f.matrix,
                history=f.history + history,
                was_moved=f.was_moved or (f.floor is not None and spare <= 0),
            )
            for f in self.factors
        )
        return Profile(tuple(factors), self.amplitude, m @ self.offset)

    dilate = distort

    def shear(self, g1=0, g2=0):
        return self.distort(np.array([[1 + g1, g2], [g2, 1 - g1]]) / np.sqrt(1 - g1**2 - g2**2))

    def rotate(self, *, degrees):
        c, s = special.cosdg(degrees), special.sindg(degrees)
        return self.distort([[c, -s], [s, c]])

    def magnify(self, mu):
        return self.dilate(mu**0.5) * mu

    def shift(self, dx, dy):
        return Profile(self.factors, self.amplitude, self.offset + np.array([dx, dy]))

    def convolve(self, other):
        amplitude = self.amplitude * other.amplitude
        return Profile(
            cancelled(self.factors + other.factors), amplitude, self.offset + other.offset
        )

    def deconvolve(self, psf, *, floor=1e-6, band_limit=1.0, fade=0):
        removal = {"floor": floor, "band_limit": band_limit or np.inf, "fade": fade}
        restoral = {"floor": None, "band_limit": np.inf}
        factors = (
            dataclasses.replace(f, **restoral if f.divides else removal) for f in psf.factors
        )
        return self.convolve(Profile(tuple(factors), 1 / psf.amplitude, -psf.offset))

    def derivative(self, of):
        if not isinstance(of, str):
            return slope(lambda e: self.distort(np.eye(2) + e * np.asarray(of)))
        if of == "n":
            own = self.factors[0].source
            sizes = {"half_light_radius": self.factors[0].matrix[0, 0]}
            return slope(lambda e: Sersic(n=own.n + e, **sizes) * self.amplitude, 0.01 * own.n)
        if of in ("x", "y"):
            size = min(np.linalg.norm(f.matrix, -2) for p in self.products for f in p.factors)
            return slope(lambda e: self.shift(e * (of == "x"), e * (of == "y")), 5e-3 * size)
        changes = {
            "g1": lambda e: self.shear(g1=e),
            "g2": lambda e: self.shear(g2=e),
            "dilation": lambda e: self.dilate(1 + e),
            "rotation": lambda e: self.rotate(degrees=np.degrees(e)),
        }
        return slope(changes[of])

    @functools.cached_property
    def products(self):
        """Profiles that add up to this one, and hold sums only as divisors."""
        for i, f in enumerate(self.factors):
            if f.terms and not f.divides:
                before = Profile(self.factors[:i], self.amplitude, self.offset)
                after = Profile(self.factors[i + 1 :])
                terms = (term.distort(f.matrix, f.history) for term in f.terms)
                return [p for term in terms for p in before.convolve(term).convolve(after).products]
        return [self]

    @functools.cached_property
    def division(self):
        """Of a product: the stamps that are rolled off, and each paired divisor's dividend."""
        stamps, divisors, dividends, pairs = [], [], set(), {}
        for f in self.factors:
            if not f.divides:
                stamps += [f] if f.kernel else []
                continue
            divisors.append(f)
            if stamps and f.kernel:
                least = min(grid_distance(stamp, f) for stamp in stamps)
                nearest = [stamp for stamp in stamps if grid_distance(stamp, f) <= least + 1e-9]
                free = [stamp for stamp in nearest if stamp not in pairs.values()]
                pairs.update({f: free[0]} if free else {})
                dividends.add((free or nearest)[0])
            else:
                dividends.update(stamps[-1:])
        uncut_stamps = all(f.kernel and f.band_limit == np.inf for f in divisors)
        are_unmoved = not any(f.was_moved for f in divisors)
        if uncut_stamps and are_unmoved and len(stamps) > len(divisors):
            return set(), pairs  # A discrete convolution.
        return {f for f in dividends if f.kernel != "sinc" or f in pairs.values()}, pairs

    def fourier(self, u, v):
        k, known = np.array([u, v], float), {}

        def evaluate(f):
            """Terms share factors."""
            name = f.transform, f.matrix.tobytes()
            if name not in known:
                own = f.matrix.T @ k
                kernel = kernel_transform(f.kernel, own).prod(axis=0) if f.kernel else 1
                known[name] = own, f.transform(*own), kernel
            return known[name]

        return sum(product._product(k, evaluate) for product in self.products)

    def _product(self, k, evaluate):
        result = self.amplitude * np.exp(-2j * np.pi * (self.offset @ k))
        limit = min((f.band_limit for f in self.factors), default=np.inf)
        rolled_off, pairs = self.division
        for f in self.factors:
            own, samples, kernel = evaluate(f)
            if f in pairs:  # On one grid, equal kernels cancel.
                excess = evaluate(pairs[f])[2] - kernel
                result = result * (f.inverse(samples) + excess * f.inverse(kernel * samples))
            elif f.divides:
                result = result * f.inverse(kernel * samples)
            else:
                result = result * samples * (1 if f in pairs.values() else kernel)
            if f in rolled_off:
                result = result * roll_off(own, limit)
            if f.kernel and limit < np.inf:
                result = result * (np.abs(own).max(axis=0) < limit)
        return result

    def best_image(self, shape, scale, *, pixel=False, center=None, accuracy=1e-10, budget=3e6):
        """The image, the profile's peak pixel, and the finest accuracy that they can judge.

        They are good to a tenth of that. It is `accuracy`, if `budget` nodes are enough.
        """
        on_grid = self.distort(np.linalg.inv(as_matrix(scale)))
        center = middle(shape) if center is None else np.asarray(center, float)
        if all(len(p.factors) == 1 and p.factors[0].source for p in on_grid.products):
            return *_in_real_space(on_grid.products, shape, center, pixel), max(accuracy, 1e-10)
        image, peak, error = _Integral(on_grid, shape, center, pixel).refined(accuracy / 10, budget)
        return image, peak, max(accuracy, 10 * error)

    def draw(self, shape, scale, *, accuracy=1e-5, **options):
        """The image and the profile's peak pixel, both good to a tenth of `accuracy`."""
        image, peak, reached = self.best_image(shape, scale, accuracy=accuracy, **options)
        if reached > 1.001 * accuracy:
            raise NotConverged(f"the oracle can judge only an accuracy of {reached:.0g}")
        return image, peak


def sum_of(terms):
    def transform(u, v):
        return sum(term.fourier(u, v) for term in terms)

    flux = sum(term.flux for term in terms)
    return Profile((Factor(transform, np.eye(2), 0, flux, terms=tuple(terms)),))


class NotConverged(Exception):
    pass


def _in_real_space(products, shape, center, pixel):
    """For galaxies with no PSF. The peak is sought in the image and next to each centre."""
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2

    def value(product, place):
        (f,) = product.factors
        to_own, place = np.linalg.inv(f.matrix), place - center - product.offset
        if pixel:
            return f.source.flux_within((place + square) @ to_own.T)
        return f.source.brightness(np.hypot(*to_own @ place)) * abs(np.linalg.det(to_own))

    def total(x, y):
        return sum(p.amplitude * value(p, np.array([x, y])) for p in products)

    image = np.array([[total(x, y) for x in range(shape[1])] for y in range(shape[0])])
    beside = [total(*np.floor(center + p.offset) + 0.5 + step) for p in products for step in square]
    return image, np.abs([*image.flat, *beside]).max()


class _Integral:
    """Nodes are laid in the frame of a profile with wings, if there is one, else of the pixels."""

    def __init__(self, profile, shape, center, pixel):
        self.profile, self.pixel = profile, pixel
        self.choose_frame([f for product in profile.products for f in product.factors])
        self.window = [np.arange(n) - c for n, c in zip(shape[::-1], center, strict=True)]
        corners = np.array(list(itertools.product(*(x[[0, -1]] for x in self.window))))
        to_frame = np.linalg.inv(self.frame)
        self.extent, ends = 0, []
        for product in profile.products:
            reaches = [f.matrix * f.radius for f in product.factors if not f.divides]
            size = sum(np.linalg.norm(to_frame @ reach, 2) for reach in reaches)
            far = np.hypot(*to_frame @ (corners - product.offset).T).max()
            self.extent = max(self.extent, 2 * np.linalg.norm(to_frame, 2) + size + max(size, far))
            half = np.minimum(sum(np.hypot(*reach.T) for reach in reaches), 100) + 1
            ends += [product.offset - half, product.offset + half]
        self.source = [  # The pixels among which the peak lies.
            np.arange(np.floor(low - x[0]), high - x[0] + 1) + x[0]
            for x, low, high in zip(self.window, np.min(ends, 0), np.max(ends, 0), strict=True)
        ]
        self.radii, self.tail = self.survey()

    def choose_frame(self, factors):
        winged = [f for f in factors if f.kinks]
        winged.sort(key=lambda f: (len(f.kinks) > 1, abs(np.linalg.det(f.matrix))))
        self.frame, self.kinks = winged[-1].matrix if winged else np.eye(2), []
        self.least_error = 1e-9 if any(f.source for f in factors) else 0
        for f in winged:
            longest, shortest = np.linalg.svd(np.linalg.solve(self.frame, f.matrix))[1]
            self.kinks += [radius / longest for radius in f.kinks]
            if len(f.kinks) > 1 and longest > shortest * (1 + 1e-12):
                self.least_error = 1e-5  # The nodes cut across its kinks, and converge by fits.

    def values(self, own):
        """The frequencies on the pixels, and the integrand there."""
        k = np.linalg.inv(self.frame).T @ own
        values = self.profile.fourier(*k) / abs(np.linalg.det(self.frame))
        return k, values * np.sinc(k).prod(axis=0) if self.pixel else values

    def survey(self):
        """Radii, and the integral of |transform| beyond each, by Monte Carlo."""
        stretch = np.linalg.svd(self.frame, compute_uv=False)
        radii = np.geomspace(0.01 / self.extent, min(60 * stretch[0], 3e3 / self.extent), 12000)
        angles = np.arange(len(radii)) * np.pi * (5**0.5 - 1) / 2
        size = np.abs(self.values(radii * np.array([np.cos(angles), np.sin(angles)]))[1])
        tail = np.cumsum((size * 2 * np.pi * radii * np.gradient(radii))[::-1])[::-1]
        inner = radii < radii[-1] / 2  # The last octave stands for all that lies beyond.
        return radii[inner], tail[inner]

    def widest_band(self, extent, budget):
        return np.sqrt(budget / (4 if self.kinks else np.pi / 2)) / extent

    def nodes(self, band, extent):
        """Half of the plane: a grid, or polar nodes if a transform has a cusp at the origin."""
        if not self.kinks:
            steps = (np.arange(int(band * extent) + 1) + 0.5) / extent
            k = np.array(np.meshgrid(np.r_[-steps, steps], steps)).reshape(2, -1)
            k = k[:, np.hypot(*k) <= band]
            return k, np.full(k.shape[1], extent**-2.0)
        edges = np.unique([*(r for r in (*self.kinks, 0.02, 1) if r < band), band])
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
        return np.hstack(k), np.hstack(weights)

    def images(self, band, extent, *places):
        own, weights = self.nodes(band, extent)
        sums = [np.zeros((len(y), len(x))) for x, y in places]
        for start in range(0, len(weights), 2048):
            k, values = self.values(own[:, start : start + 2048])
            values = 2 * values * weights[start : start + 2048]
            for image, (x, y) in zip(sums, places, strict=True):
                image += (waves(-k[1], y) * values).view(float) @ waves(k[0], x).view(float).T
        return sums

    def last_radius(self, tail, widest):
        """The index of the first radius with no more than `tail` beyond, or else of `widest`."""
        wanted = min(np.searchsorted(-self.tail, -tail), np.searchsorted(self.radii, widest))
        return min(wanted, len(self.radii) - 1)

    def refined(self, wanted, budget):
        """The image, the peak, and the image's error over the peak."""
        # The band grows too, since the survey may miss the end of a thin ridge.
        longer, wider = 1.35, 1.12
        extent, wanted = self.extent, max(wanted, self.least_error)
        widest = self.widest_band(longer * extent, budget) / wider
        rough = self.radii[self.last_radius(1e-3 * self.tail[0], widest)]
        peak = np.abs(self.images(rough, extent, self.source)[0]).max()
        last = self.last_radius(wanted * peak / 3, widest)
        band, beyond = self.radii[last], 3 * self.tail[last]
        if not beyond < 1e-2 * peak:
            return np.zeros([len(x) for x in self.window[::-1]]), peak, np.inf
        (image,) = self.images(band, extent, self.window)
        while True:
            band, extent = wider * band, longer * extent
            previous, (image,) = image, self.images(band, extent, self.window)
            change = 2 * np.abs(image - previous).max()
            is_spent = wider * band > self.widest_band(longer * extent, budget)
            if change <= max(wanted * peak, beyond) or is_spent:
                error = max(change / peak, beyond / peak, self.least_error)
                return image, max(peak, np.abs(image).max()), error


def Stamp(array, scale=1.0, *, center=None, x_kernel="quintic", cutoff=None):
    """It has no cutoff, so as the target of a deconvolved image it needs `cutoff=np.inf`."""
    array = np.array(array, float)
    center = middle(array.shape) if center is None else np.asarray(center, float)
    radius = np.hypot(*(middle(array.shape) + np.abs(middle(array.shape) - center))) + 3
    transform = functools.partial(direct_sum, array, center)
    return Profile((Factor(transform, as_matrix(scale), radius, array.sum(), x_kernel),))


def Pixel(scale):
    return Profile((Factor(lambda u, v: np.sinc(u) * np.sinc(v), as_matrix(scale), 1),))


def round_profile(transform, size, radius, kinks=()):
    return Profile(
        (Factor(lambda u, v: transform(np.hypot(u, v)), as_matrix(size), radius, kinks=kinks),)
    )


def _tabulated(source, size, transform=None):
    """`source` is about 1 wide. If it is cut, a PSF must end its transform by 16 cycles."""
    largest = 100 if np.isfinite(source.edge) else 1e5
    table = functools.cache(lambda: transform or source.spline(largest))

    def within(k):
        return table()(np.minimum(2 * np.pi * k, largest)) * (2 * np.pi * k < largest)

    radius = source.edge if np.isfinite(source.edge) else 2
    (factor,) = round_profile(within, size, radius, (0,)).factors
    return Profile((dataclasses.replace(factor, source=source),))


def Sersic(*, n, half_light_radius, trunc=np.inf):
    return _tabulated(radial_oracle.Sersic(n, 1, trunc / half_light_radius), half_light_radius)


def Spergel(*, nu, half_light_radius):
    source = radial_oracle.Spergel(nu)
    return _tabulated(source, half_light_radius, source.transform)


def VonKarman(*, lam, r0, L0):
    source = radial_oracle.VonKarman(lam, r0, L0)
    table = source.spline(3 * source.last_k)
    return round_profile(lambda k: table(np.minimum(2 * np.pi * k, 3 * source.last_k)), 1, 1, (0,))


def Gaussian(*, sigma=None, fwhm=None):
    sigma = sigma or fwhm / np.sqrt(8 * np.log(2))
    return round_profile(lambda k: np.exp(-2 * (np.pi * k) ** 2), sigma, 3)


def Moffat(*, beta, fwhm, trunc=None):
    if trunc:
        return _tabulated(radial_oracle.Moffat(beta, 1, trunc / fwhm), fwhm)

    def transform(k):
        z = np.maximum(np.pi * k / np.sqrt(np.expm1(np.log(2) / beta)), 1e-20)
        if beta < 14:
            return 2 * (z / 2) ** (beta - 1) * special.kv(beta - 1, z) / special.gamma(beta - 1)
        # Those factors overflow. It is also a mean of Gaussians, over a gamma distribution.
        logs = np.arange(-15, 9, 0.5) / np.sqrt(beta - 1)
        weights = np.exp((beta - 1) * (logs - np.expm1(logs)))
        return np.exp(-np.outer(z * z / (4 * (beta - 1)), np.exp(-logs))) @ weights / weights.sum()

    return round_profile(transform, fwhm, 1, (0,))


@functools.cache
def kolmogorov_fwhm():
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
    return round_profile(
        lambda k: np.exp(-((2 * np.pi * k / kolmogorov_fwhm()) ** (5 / 3))), fwhm, 1, (0,)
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
    return round_profile(transform, lam_over_diam, 1, (0, e, (1 - e) / 2, (1 + e) / 2, 1))


def sample(array, kernel, x, y):
    """Real-space interpolation, at 0-based pixel positions."""
    across = kernel_values(kernel, np.subtract.outer(x, np.arange(array.shape[1])))
    down = kernel_values(kernel, np.subtract.outer(y, np.arange(array.shape[0])))
    return ((down @ array) * across).sum(axis=-1)
