"""The table of a real-galaxy catalogue, read once for each process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .file_cache import FileCache
from .fits_file import FitsFile, Hdu, HduKey, split_hdu
from .remedies import warn
from .tables import Column, column_names, read_columns, table_digest
from .units import angle_in

Rows: TypeAlias = range | NDArray[np.intp]

# For each required column, the values of NumPy's `dtype.kind` that it may have: i and u are
# integers, f is floating point, and U is text.
_REQUIRED_COLUMNS = {
    "IDENT": "iufU",
    "GAL_FILENAME": "U",
    "GAL_HDU": "iuf",
    "PSF_FILENAME": "U",
    "PSF_HDU": "iuf",
    "PIXEL_SCALE": "iuf",
}
_NULLABLE = ("GAL_HDU", "PSF_HDU", "PIXEL_SCALE", "NOISE_VARIANCE")  # A null in these becomes NaN.


class Table:
    """All the columns of a catalogue's table, as read-only arrays by upper-case name."""

    def __init__(self, path: Path, key: HduKey | None) -> None:
        hdu = _find_table(FitsFile(path), key)
        self.columns: dict[str, NDArray[Any]] = {}
        self.repeated: set[str] = set()
        """The names that several columns share once they are in upper case."""
        self.scale_unit = 1.0
        """The file's unit of PIXEL_SCALE, in arcseconds. `columns` holds converted values."""
        for column in read_columns(hdu):
            name, values = column.name, column.values
            if name in _REQUIRED_COLUMNS:
                if name in self.columns:
                    raise ValueError(f"{path} has two columns named {name}; remove one")
                values = _scalar_column(path, column)
            if name == "PIXEL_SCALE":
                self.scale_unit = _scale_unit(path, column)
                values = values if self.scale_unit == 1 else values.astype(float) * self.scale_unit
            if name in self.columns:
                self.repeated.add(name)
            if name in _NULLABLE and column.nulls is not None and column.nulls.any():
                values = np.where(column.nulls.reshape(values.shape), np.nan, values)
            values.flags.writeable = False
            self.columns[name] = values
        self.length = len(self.columns["IDENT"])
        self.digest = table_digest(hdu)
        """Identifies the table's contents in pickles and in catalogue runs."""

    def column(self, name: str) -> NDArray[Any]:
        """One column, by name in any letter case. An ambiguous name is an error."""
        key = str(name).upper()
        if key not in self.columns:
            raise KeyError(f"no column {name!r}; there are {', '.join(self.columns)}")
        if key in self.repeated:
            raise ValueError(f"the catalogue has two columns named {key}; remove one")
        return self.columns[key]


# Cached because a pool of processes unpickles the catalogue again for every task.
_tables = FileCache(Table, size=2)


def read_table(path: Path) -> Table:
    """The table of the catalogue at `path`, which may end in [HDU]."""
    return _tables(*split_hdu(path))


def _find_table(file: FitsFile, key: HduKey | None) -> Hdu:
    """The first table that has all the required columns.

    If there is none, the error lists what is missing from the table that comes closest.
    """
    candidates = []
    for hdu in file if key is None else [file[key]]:
        names = column_names(hdu)
        if not (missing := [name for name in _REQUIRED_COLUMNS if name not in names]):
            return hdu
        if hdu.is_table:
            candidates.append((missing, names))
    if not candidates:
        place = "" if key is None else f" in HDU {key!r}"
        raise ValueError(
            f"{file.path} is not a catalogue, as it has no table{place}; {file.contents()}"
        )
    missing, names = min(candidates, key=lambda other: len(other[0]))
    raise ValueError(
        f"{file.path} is not a real-galaxy catalogue: it lacks {', '.join(missing)}; "
        f"its columns are {', '.join(names)}"
    )


def _scalar_column(path: Path, column: Column) -> NDArray[Any]:
    """A required column as a 1-D array, checked to hold one value of the right type per row."""
    values, kinds = column.values, _REQUIRED_COLUMNS[column.name]
    if values.size != len(values) or (values.size and values.dtype.kind not in kinds):
        wanted = "file name" if kinds == "U" else "number"
        raise ValueError(f"{path}: the column {column.name} must hold one {wanted} in each row")
    return values.reshape(len(values))


def _scale_unit(path: Path, column: Column) -> float:
    """The column's TUNIT in arcseconds. It is 1 if the unit is absent or is not an angle."""
    size = angle_in(column.unit) if column.unit.strip() else 1.0
    if size is None:
        warn(f"{path}: PIXEL_SCALE is read as arcseconds, as its unit {column.unit!r} is no angle")
    return size or 1.0


class Columns(Mapping[str, NDArray[Any]]):
    """Some rows of a table's columns, by name in any letter case."""

    def __init__(self, table: Table, rows: Rows) -> None:
        self._table, self._rows = table, rows
        self._selected: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        key = str(name).upper()
        if key not in self._selected:
            values = self._table.column(name)[np.asarray(self._rows, np.intp)]
            values.flags.writeable = False
            self._selected[key] = values
        return self._selected[key]

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._table.columns if name not in self._table.repeated)

    def __len__(self) -> int:
        return len(self._table.columns) - len(self._table.repeated)

    def __repr__(self) -> str:
        return f"<columns {', '.join(self)}>"


def ident_text(ident: object) -> str:
    """An IDENT in the form that is used for comparison: 23409, 23409.0 and "23409 " all match."""
    if isinstance(ident, bytes):
        ident = ident.decode()
    if isinstance(ident, float | np.floating) and float(ident).is_integer():
        ident = int(ident)
    return str(ident).strip()
