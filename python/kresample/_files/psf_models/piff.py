"""PSF models from Piff. Its files hold pickles and Python expressions, which are never run.

A model is a polynomial whose coefficients are images, called planes. (x, y) are a chip's pixels,
and (u, v) are Piff's field coordinates, in arcseconds.
"""

from __future__ import annotations

import itertools
import math
import re
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._arguments import Array, integer
from ..._kernel import kernel
from ..._pickles import portable
from ..._profile import Profile
from ..._sources import Stamp
from ..fits_file import FitsFile, PathLike
from ..fits_header import Keywords
from ..pickles import PIFF_VERSION, check_version
from ..remedies import ArgumentNeededError, warn
from ..tables import column_names, read_columns
from .chip_map import ChipMap
from .polynomial import PolynomialPsf, Variable, checked_values, keyword_of
from .star_range import StarRange

_GEOMETRY = ("X", "Y", "U", "V", "DUDX", "DUDY", "DVDX", "DVDY")
# The repr of a GalSim interpolant, such as galsim.Lanczos(3, True, ...) or Quintic().
_KERNEL = re.compile(
    r"(?:\w+\.)?(?:Lanczos\(\s*(?:n=)?(?P<order>\d+)"
    r"(?:,\s*(?:conserve_dc=)?(?P<conserves>True|False))?"
    r"|(?P<name>Nearest|Linear|Cubic|Quintic|Sinc)(?:Interpolant)?\()[\w\s.,=()+-]*\)"
)
_MAX_TERMS = 100_000
_MAX_VALUE = 1e30  # A larger number can only be damage, and its powers would overflow.
_MAX_FALSE_SHEAR = 1e-4  # `jacobian` warns if the rms shear error of its fit is larger.
_CONVERSION_ADVICE = (
    "read the file with psf = piff.read(path), and convert its PSF at a position with "
    "kresample.from_galsim(psf.get_profile(x, y)[0])"
)


class PiffModel:
    """The PSF of one chip, as a polynomial in the position. `read_piff` makes one."""

    def __init__(self) -> None:
        raise TypeError("make a PiffModel with read_piff")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # `stars` has the columns _GEOMETRY, and `psf` holds the arguments of `PolynomialPsf`.
        version, self._chip, stars, *psf = state
        check_version(version, PIFF_VERSION, "Piff model")
        self._map, self._psf = ChipMap(stars), PolynomialPsf(*psf)
        self._other_variables = set(self._psf.keywords) - {"X", "Y", "U", "V", "CHIPNUM"}
        pixels = np.unique(self._map.stars[:, :2], axis=0)
        ranges = zip("XY", pixels.min(axis=0), pixels.max(axis=0), strict=True)
        self._star_ranges = [StarRange(axis, low, high, len(pixels)) for axis, low, high in ranges]
        # Whether the PSF is the same at every position.
        self._is_uniform = self._psf.varying().keys().isdisjoint("XYUV")

    def __getstate__(self) -> tuple[Any, ...]:
        return PIFF_VERSION, self._chip, portable(self._map.stars), *self._psf.state()

    @overload
    def at(self, x: float, y: float, **properties: float) -> Stamp: ...
    @overload
    def at(self, x: ArrayLike, y: ArrayLike, **properties: ArrayLike) -> Profile: ...
    def at(self, x: ArrayLike, y: ArrayLike, **properties: ArrayLike) -> Profile:
        """The PSF at a 1-based image position, in arcseconds west and north.

        It is a `Stamp`, and holds the pixel already. If the model depends on other properties of
        a star, give them by name: `color=0.8`. Arrays of one length give an array of profiles.

        The flux is 1, or the model's own if Piff fitted it with `fit_flux`. A position far off the
        chip is an error.
        """
        given = {"x": x, "y": y, **properties}
        values = checked_values(self._psf.where, given, {"X", "Y", *self._other_variables})
        if not self._is_uniform:
            self._check_on_chip(values)
        with np.errstate(all="ignore"):  # A uniform model may be asked for any position.
            u, v = np.moveaxis(self._map.field(values["X"], values["Y"]), -1, 0)
        return self._psf.at(values | {"U": u, "V": v, "CHIPNUM": np.full(u.shape, self._chip)})

    def jacobian(self, x: ArrayLike, y: ArrayLike) -> Array:
        """From the chip's pixels to arcseconds west and north, at a 1-based image position.

        It is a smooth fit to the Jacobians at the model's stars. Arrays give N x 2 x 2. A warning
        says if the fit misses those Jacobians by a shear of more than 1e-4, rms.
        """
        values = checked_values(self._psf.where, {"x": x, "y": y}, {"X", "Y"})
        self._check_on_chip(values)
        if (shear := self._map.false_shear) > _MAX_FALSE_SHEAR:
            warn(
                f"{self._psf.where}: the Jacobian is a smooth fit, which misses the stars' own by "
                f"a false shear of {shear:.1e} rms; use the Jacobian of the image's WCS if you can"
            )
        return self._map.jacobian(values["X"], values["Y"])

    def _check_on_chip(self, positions: dict[str, Array]) -> None:
        for star_range in self._star_ranges:
            star_range.check(self._psf.where, positions)

    def __repr__(self) -> str:
        return f"<PiffModel from {self._psf.describe()}>"


def read_piff(path: PathLike, chip: int | None = None) -> PiffModel:
    """Read one chip's `PixelGrid` model, with `BasisPolynomial`, from a Piff file.

    Args:
        path: The file.
        chip: Piff's `chipnum`. It is needed if the file has several.
    """
    return piff_model(FitsFile(path), chip)


def is_piff(file: FitsFile) -> bool:
    """Whether the file has the table "psf" that starts every Piff model."""
    return any(hdu.name == "PSF" and "TYPE" in column_names(hdu) for hdu in file)


def piff_model(file: FitsFile, chip: int | None) -> PiffModel:
    """`read_piff` for a file that is already open."""
    if not is_piff(file):
        raise ValueError(f"{file.path} is not a Piff model (no table 'psf'); {file.contents()}")
    chip = None if chip is None else integer(chip, "chip")
    root = "psf"
    if _Table(file, root).kind("SingleChip", "Simple") == "SingleChip":
        chip = _choose_chip(file, chip, _Table(file, "psf_chipnums").numbers("CHIPNUMS"))
        root = f"psf_{chip}"
        _Table(file, root).kind("Simple")
    grid, basis = _Table(file, f"{root}_model"), _Table(file, f"{root}_interp")
    grid.kind("PixelGrid")
    basis.kind("BasisPolynomial")
    stars = _Table(file, f"{root}_stars")
    chip, on_chip = _stars_of_chip(file, root, stars, chip)
    keys = [str(key) for key in np.ravel(basis.columns.get("KEYS", ["u", "v"]))]
    variables = [_variable(key, stars, on_chip) for key in keys]
    powers = _powers(basis, len(keys))
    planes = _planes(_Table(file, f"{root}_interp_solution"), grid, len(powers))
    planes, powers = _recentred(planes, powers, variables)
    geometry = np.column_stack([stars.numbers(name, on_chip) for name in _GEOMETRY])
    psf = f"{file.path}, chip {chip}", planes, grid.real("SCALE"), variables, powers, _kernel(grid)
    model = object.__new__(PiffModel)
    # The last entry says whether each PSF is scaled to unit flux.
    model.__setstate__((PIFF_VERSION, chip, geometry, *psf, not grid.value("FIT_FLUX", False)))
    return model


class _Table(Keywords):
    """One table of a Piff file. Piff stores an object's settings as a table with one row."""

    def __init__(self, file: FitsFile, name: str) -> None:
        self.where = f"{file.path}, table {name}"
        self.columns = {column.name: column.values for column in read_columns(file[name])}
        if not any(map(len, self.columns.values())):
            raise ValueError(f"{self.where} is damaged: it is empty")

    def value(self, keyword: str, default: Any = None) -> Any:
        found = self.columns.get(keyword)
        return default if found is None else found.item() if found.size == 1 else found.tolist()

    def kind(self, *known: str) -> str:
        """The Piff class in the column TYPE, less its suffix "PSF". It must be one of `known`."""
        found = str(self.value("TYPE", "nothing"))
        if found.removesuffix("PSF") not in known:
            raise ValueError(
                f"{self.where} has the type {found!r}, and kresample reads only "
                f"{' or '.join(known)} there; {_CONVERSION_ADVICE}"
            )
        return found.removesuffix("PSF")

    def numbers(self, name: str, rows: Any = ...) -> Array:
        """Some rows of a column, by default all, checked to be finite and converted to float64."""
        found = self.columns.get(name)
        if found is None:
            raise ValueError(f"{self.where} is damaged: it has no column {name.lower()}")
        if found.dtype.kind not in "fiu" or not (abs(found[rows]) < _MAX_VALUE).all():
            raise ValueError(f"{self.where} is damaged: {name.lower()} is not all finite numbers")
        return np.asarray(found[rows], np.float64)


def _choose_chip(file: FitsFile, chip: int | None, numbers: Array) -> int:
    """The requested chip, which must be among `numbers`. If `chip` is None, the only chip."""
    chips = sorted({int(number) for number in numbers.flat})
    listed = ", ".join(map(str, chips if len(chips) < 8 else [*chips[:5], "...", chips[-1]]))
    if chip is None and len(chips) > 1:
        raise ArgumentNeededError(
            f"{file.path} holds {len(chips)} chips", "chip", f"with one of {listed}"
        )
    if chip is not None and chip not in chips:
        raise ValueError(f"{file.path} has no chip {chip} with stars; it has {listed}")
    return chips[0] if chip is None else chip


def _stars_of_chip(
    file: FitsFile, root: str, stars: _Table, chip: int | None
) -> tuple[int, NDArray[np.bool_]]:
    """The chip's number, and a mask of the stars that lie on that chip.

    One model may span several chips, and only a chip's own stars tell where its pixels are.
    """
    if "CHIPNUM" in stars.columns:
        chip = _choose_chip(file, chip, stars.numbers("CHIPNUM"))
        return chip, stars.numbers("CHIPNUM") == chip
    chips = _Table(file, f"{root}_wcs").numbers("CHIPNUMS")
    if chips.size > 1:
        raise ValueError(f"{stars.where} does not say which of {chips.size} chips each star is on")
    return _choose_chip(file, chip, chips), np.full(len(stars.numbers("X")), True)


def _variable(key: str, stars: _Table, on_chip: NDArray[np.bool_]) -> Variable:
    """The polynomial's variable `key`, scaled so that it spans about ±1 over the chip's stars."""
    if key.upper() not in stars.columns:
        return Variable(key, 0.0, 1.0)  # (name, zero, scale): left unscaled.
    values = stars.numbers(key.upper(), on_chip)
    return Variable(keyword_of(key), float(values.mean()), float(np.ptp(values) / 2) or 1.0)


def _powers(basis: _Table, count: int) -> list[tuple[int, ...]]:
    """The exponents of the `count` variables in each term, in Piff's order: the last is fastest."""
    given = basis.numbers("ORDER").ravel().tolist()
    orders = [int(order) for order in (given * count if len(given) == 1 else given)]
    if len(orders) != count or min(orders) < 0 or math.prod(n + 1 for n in orders) > _MAX_TERMS:
        raise ValueError(f"{basis.where} is damaged: it has the orders {orders} for {count} keys")
    every = itertools.product(*(range(order + 1) for order in orders))
    if not isinstance(limits := basis.value("MAX_ORDER"), str):
        max_order = basis.count("MAX_ORDER", max(orders))
        return [powers for powers in every if sum(powers) <= max_order]
    # max_order is the text of a dictionary, from tuples of variables to the highest total order of
    # their cross terms. Piff applies an entry with n names to the first n variables, whatever the
    # names are.
    entries = re.findall(r"\(([^()]*)\):\s*(\d+)", limits)
    if not entries and limits != "{}":
        raise ValueError(
            f"{basis.where} has a max_order that cannot be read: {limits[:80]!r}; "
            f"{_CONVERSION_ADVICE}"
        )
    max_orders: dict[tuple[int, ...], int] = {(key,): order for key, order in enumerate(orders)}
    # Each name in an entry has two quotes.
    max_orders |= {tuple(range(keys.count("'") // 2)): int(order) for keys, order in entries}
    return [p for p in every if sum(p) <= max_orders.get(tuple(np.flatnonzero(p).tolist()), 0)]


def _planes(solution: _Table, grid: _Table, terms: int) -> Array:
    """The image that multiplies each polynomial term, with shape (terms, size, size)."""
    size, scale, stored = grid.count("SIZE"), grid.real("SCALE"), solution.numbers("Q")
    if size < 1 or scale <= 0:
        raise ValueError(f"{grid.where} is damaged: it has size {size} and scale {scale:g}")
    missing = size**2 - stored.size / terms  # Pixels that each plane omits: see below.
    has_right_terms = stored.ndim < 3 or stored.shape[-1] == terms
    if not (has_right_terms and (missing == 0 or (missing in (1, 3) and size > 2))):
        raise ValueError(
            f"{solution.where} is mislabelled: q has shape {stored.shape[1:]}, which is not that "
            f"of {size}x{size} pixels and {terms} polynomial terms"
        )
    # Old files omit the pixels that constraints determine: the central pixel (from the flux), and
    # perhaps its neighbours in +x and +y (from the centroid).
    origin = size // 2
    left_out = [(origin, origin), (origin, origin + 1), (origin + 1, origin)][: int(missing)]
    is_stored = np.full((size, size), True)
    for pixel in left_out:
        is_stored[pixel] = False
    planes = np.zeros((terms, size, size))
    planes[:, is_stored] = stored.reshape(-1, terms).T
    if missing == 3:  # Choose the two neighbours so that the centroid is zero.
        steps = np.arange(size) - origin
        planes[:, origin, origin + 1] = -planes.sum(axis=1) @ steps
        planes[:, origin + 1, origin] = -planes.sum(axis=2) @ steps
    if missing:  # The constant term must sum to 1 / scale², and every other term to zero.
        planes[:, origin, origin] = np.eye(terms)[0] / scale**2 - planes.sum(axis=(1, 2))
    return planes


def _recentred(
    planes: Array, powers: list[tuple[int, ...]], variables: list[Variable]
) -> tuple[Array, list[tuple[int, ...]]]:
    """The same polynomial, expanded in t = (value - zero) / scale for each variable.

    Returns the new planes and their exponents. For a chip far from the pointing, Piff's own terms
    in u and v are large and nearly cancel, which would lose precision.
    """
    sums: dict[tuple[int, ...], Array] = {}
    for plane, original in zip(planes, powers, strict=True):
        for lower in itertools.product(*(range(power + 1) for power in original)):
            weight = math.prod(
                math.comb(n, k) * np.float64(zero) ** (n - k) * np.float64(scale) ** k
                for n, k, (_, zero, scale) in zip(original, lower, variables, strict=True)
            )
            sums[lower] = sums.get(lower, 0) + weight * plane
    return np.array(list(sums.values())), list(sums)


def _kernel(grid: _Table) -> str:
    """The name of our kernel for the GalSim interpolant whose repr is in the column INTERP."""
    text = str(grid.value("INTERP", "Lanczos(3)"))
    if found := _KERNEL.fullmatch(text):
        # Not corrected to conserve a constant.
        raw = "-raw" if found["conserves"] == "False" else ""
        try:
            return kernel((found["name"] or f"lanczos{found['order']}{raw}").lower()).name
        except ValueError as error:
            raise ValueError(f"{grid.where}: {error}") from None
    raise ValueError(
        f"{grid.where} has the interpolant {text[:80]!r}, and kresample reads only GalSim's "
        "Lanczos, Nearest, Linear, Cubic, Quintic and SincInterpolant"
    )
