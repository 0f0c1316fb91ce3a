"""Catalogues of real galaxies, in GalSim's COSMOS format."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np
from numpy.typing import NDArray

from .._arguments import number
from .._noise import Noise, noise_in_file, unknown_noise
from .._pickles import portable
from .._profile import Profile
from .._sources import Gaussian, Stamp
from .catalog_images import read_catalog_image
from .catalog_table import Columns, Rows, Table, ident_text, read_table
from .fits_file import PathLike, as_path
from .pickles import CATALOG_VERSION, check_version
from .stamps import make_stamp


class _Options(NamedTuple):
    """The arguments of `read_catalog`. The defaults are for pickles that lack them."""

    folder: Path
    floor: float = 1e-6
    fade: float = 0.0


class Catalog(Sequence[Profile]):
    """Real galaxies, each deconvolved by its unit-flux PSF. `read_catalog` makes one.

    An entry is read when it is asked for. A slice, a mask or a list of indices gives a smaller
    catalogue. Catalogues pickle, and threads and forked processes may share one.
    """

    def __init__(self) -> None:
        raise TypeError("make a Catalog with read_catalog")

    def _initialize(self, path: Path, options: _Options, table: Table, rows: Rows) -> Catalog:
        """Set up a new catalogue as a view of some rows of a table, and return it."""
        self._path, self._options, self._table, self._rows = path, options, table, rows
        self._columns = Columns(table, rows)
        self._indices: dict[str, list[int]] | None = None
        return self

    @property
    def columns(self) -> Mapping[str, NDArray[Any]]:
        """The table's columns as read-only arrays, by name in any letter case."""
        return self._columns

    @property
    def floor(self) -> float:
        """The `floor` with which each PSF is removed."""
        return self._options.floor

    @property
    def fade(self) -> float:
        """The `fade` with which each PSF is removed."""
        return self._options.fade

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[Profile]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Profile: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> Catalog: ...

    def __getitem__(self, index: Any) -> Profile | Catalog:
        if isinstance(index, slice):
            rows = self._rows[index]
        elif np.ndim(index) == 1:
            rows = np.asarray(self._rows, np.intp)[list(index) if type(index) is tuple else index]
        else:
            galaxy, psf = self.stamp(index), self.psf(index)
            with self._errors_with_ident(self._table_row(index)):
                return self._deconvolved(galaxy, psf)
        return object.__new__(Catalog)._initialize(self._path, self._options, self._table, rows)

    def stamp(self, index: SupportsIndex) -> Stamp:
        """The galaxy as it was observed, with its noise if the table has NOISE_VARIANCE."""
        row = self._table_row(index)
        with self._errors_with_ident(row):
            return self._read_stamp(row, "GAL", self._noise(row))

    def psf(self, index: SupportsIndex) -> Stamp:
        """The galaxy's PSF, with unit flux."""
        row = self._table_row(index)
        with self._errors_with_ident(row):
            psf = self._read_stamp(row, "PSF")
            if not psf.flux > 0:
                raise ValueError(f"its PSF has a flux of {psf.flux:g}, which must be positive")
            return Stamp(psf.array / psf.flux, psf.scale)

    def by_ident(self, ident: int | str) -> Profile:
        """The entry with this IDENT, given as a number or as text."""
        return self[self.index_of(ident)]

    def index_of(self, ident: int | str) -> int:
        """The index of the entry with this IDENT."""
        if self._indices is None:
            indices: dict[str, list[int]] = {}
            for index, value in enumerate(self.columns["IDENT"].tolist()):
                indices.setdefault(ident_text(value), []).append(index)
            self._indices = indices
        found = self._indices.get(ident_text(ident), [])
        if not found:
            raise KeyError(f"{self!r} has no IDENT {ident}")
        if len(found) > 1:
            raise ValueError(f"IDENT {ident} is at the indices {found}; choose one by its index")
        return found[0]

    def _deconvolved(self, galaxy: Stamp, psf: Stamp) -> Profile:
        """The galaxy with its PSF removed, with this catalogue's `floor` and `fade`."""
        return galaxy.deconvolve(psf, floor=self.floor, fade=self.fade)

    def _table_row(self, index: SupportsIndex) -> int:
        """The row in the file's table for an index into this selection of its rows."""
        try:
            return int(self._rows[operator.index(index)])
        except TypeError:
            raise TypeError(
                f"an index must be a whole number, not {index!r}; "
                "use .columns[name] for a column and .by_ident(ident) for an IDENT"
            ) from None
        except IndexError:
            raise IndexError(
                f"index {index} is outside a catalogue of {len(self)}; "
                "use .by_ident(ident) for an IDENT"
            ) from None

    def _read_stamp(self, row: int, kind: str, noise: Noise | None = None) -> Stamp:
        """Read a row's galaxy (`kind` is "GAL") or its PSF (`kind` is "PSF")."""
        columns = self._table.columns
        name, hdu = columns[f"{kind}_FILENAME"][row], float(columns[f"{kind}_HDU"][row])
        if not name or not hdu.is_integer():
            raise ValueError(f"its {kind}_FILENAME or {kind}_HDU is not filled in")
        scale = float(columns["PIXEL_SCALE"][row])
        if not 0 < scale < np.inf:
            raise ValueError(f"its PIXEL_SCALE must be positive and finite, not {scale}")
        path = self._file(name)
        pixels = read_catalog_image(path, int(hdu))
        return make_stamp(f"{path}, HDU {int(hdu)}", pixels, scale, noise=noise)

    def _noise(self, row: int) -> Noise | None:
        """The noise of a row's galaxy, or None if the table has no NOISE_VARIANCE.

        A bad variance or a missing noise file raises no error here, but only when the noise is
        used.
        """
        table = self._table
        if "NOISE_VARIANCE" not in table.columns:
            return None
        try:
            variance, name = table.column("NOISE_VARIANCE")[row], ""
            if "NOISE_FILENAME" in table.columns:
                name = str(table.column("NOISE_FILENAME")[row].item())
            if not (variance.size == 1 and 0 <= float(variance.item()) < np.inf):
                raise ValueError(f"its NOISE_VARIANCE must be finite and not negative: {variance}")
        except ValueError as error:
            # A placeholder, which raises this message when it is used.
            return unknown_noise(f"{row_label(table.columns['IDENT'][row], row)}: {error}")
        if name.lower() in ("", "none"):
            return Noise(float(variance.item()))
        return noise_in_file(float(variance.item()), self._file(name))

    def _file(self, name: str) -> Path:
        """The path of a file that the table names. If only name.gz exists, that file is used."""
        path = self._options.folder / name
        if not path.exists() and (zipped := Path(f"{path}.gz")).exists():
            return zipped
        return path

    @contextlib.contextmanager
    def _errors_with_ident(self, row: int) -> Iterator[None]:
        """Put the row's IDENT in front of the message of any error within the block."""
        try:
            yield
        except (OSError, ValueError) as error:
            label = row_label(self._table.columns["IDENT"][row], row)
            if isinstance(error, OSError):
                raise type(error)(f"{label}: {error.filename}: {error.strerror}") from None
            raise ValueError(f"{label}: {error}") from None

    # A pickle holds no table, only its path and a digest that shows whether it has changed. The
    # state starts with the format's version. `portable` lets any version of NumPy read an array.
    def __getstate__(self) -> tuple[Any, ...]:
        where = str(self._path), str(self._options.folder)
        rows = self._rows if isinstance(self._rows, range) else portable(self._rows)
        return CATALOG_VERSION, *where, self._table.digest, rows, self.floor, self.fade

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        check_version(state[0], CATALOG_VERSION, "catalogue")
        _, path, folder, digest, rows, *floor_and_fade = state
        rows = rows if isinstance(rows, range) else np.asarray(rows)
        table = read_table(Path(path))
        if table.digest != digest:
            raise ValueError(f"{path} has changed since it was read; read it again")
        self._initialize(Path(path), _Options(Path(folder), *floor_and_fade), table, rows)

    def __repr__(self) -> str:
        return f"<Catalog of {len(self)} galaxies from {self._path}>"


def row_label(ident: object, row: int) -> str:
    """Text such as "IDENT 103 (row 3)", with which messages about a row start."""
    return f"IDENT {ident_text(ident)} (row {row})"


def read_catalog(
    path: PathLike, *, folder: PathLike | None = None, floor: float = 1e-6, fade: float = 0.0
) -> Catalog:
    """Read the table of a real-galaxy catalogue. The images are read later, one at a time.

    The table's file names are relative to `folder`, which is by default the catalogue's own.
    `floor` and `fade` are those of `Profile.deconvolve`, for every entry. Against ringing from
    noisy PSFs use `fade`, since a high `floor` biases shear.
    """
    floor, fade = number(floor, "floor"), number(fade, "fade")
    Gaussian(sigma=2).deconvolve(Gaussian(sigma=1), floor=floor, fade=fade)  # Validates both.
    file = as_path(path).absolute()
    table = read_table(file)
    images = file.parent if folder is None else as_path(folder, "folder").absolute()
    if not images.is_dir():
        raise FileNotFoundError(f"there is no folder {images} for the catalogue's images")
    return object.__new__(Catalog)._initialize(
        file, _Options(images, floor, fade), table, range(table.length)
    )
