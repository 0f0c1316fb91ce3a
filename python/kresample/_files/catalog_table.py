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

# Each with the kinds of NumPy dtype that it may have.
_REQUIRED = {
    "IDENT": "iufU",
    "GAL_FILENAME": "U",
    "GAL_HDU": "iuf",
    "PSF_FILENAME": "U",
    "PSF_HDU": "iuf",
    "PIXEL_SCALE": "iuf",
}
_NULLABLE = ("GAL_HDU", "PSF_HDU", "PIXEL_SCALE", "NOISE_VARIANCE")  # A null in these becomes NaN.


class Table:
    def __init__(self, path: Path, key: HduKey | None) -> None:
        hdu = _find(FitsFile(path), key)
        self.columns: dict[str, NDArray[Any]] = {}
        self.repeated: set[str] = set()
        """The names that several columns share, but for their letter case."""
        self.scale_unit = 1.0
        """Of PIXEL_SCALE in the file, in arcseconds. The column here is converted."""
        for column in read_columns(hdu):
            name, values = column.name, column.values
            if name in _REQUIRED:
                if name in self.columns:
                    raise ValueError(f"{path} has two columns named {name}; remove one")
                values = _one_in_each_row(path, column)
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

    def column(self, name: str) -> NDArray[Any]:
        key = str(name).upper()
        if key not in self.columns:
            raise KeyError(f"no column {name!r}; there are {', '.join(self.columns)}")
        if key in self.repeated:
            raise ValueError(f"the catalogue has two columns named {key}; remove one")
        return self.columns[key]


_tables = FileCache(Table, size=2)  # A pool of processes unpickles a catalogue for every task.


def read_table(path: Path) -> Table:
    return _tables(*split_hdu(path))


def _find(file: FitsFile, key: HduKey | None) -> Hdu:
    """The first table with a catalogue's columns."""
    others = []
    for hdu in file if key is None else [file[key]]:
        names = column_names(hdu)
        if not (missing := [name for name in _REQUIRED if name not in names]):
            return hdu
        if hdu.is_table:
            others.append((missing, names))
    if not others:
        place = "" if key is None else f" in HDU {key!r}"
        raise ValueError(
            f"{file.path} is not a catalogue, as it has no table{place}; {file.contents()}"
        )
    missing, names = min(others, key=lambda other: len(other[0]))
    raise ValueError(
        f"{file.path} is not a real-galaxy catalogue: it lacks {', '.join(missing)}; "
        f"its columns are {', '.join(names)}"
    )


def _one_in_each_row(path: Path, column: Column) -> NDArray[Any]:
    values, kinds = column.values, _REQUIRED[column.name]
    if values.size != len(values) or (values.size and values.dtype.kind not in kinds):
        wanted = "file name" if kinds == "U" else "number"
        raise ValueError(f"{path}: the column {column.name} must hold one {wanted} in each row")
    return values.reshape(len(values))


def _scale_unit(path: Path, column: Column) -> float:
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
    """The same text for 23409, 23409.0 and '23409 '."""
    if isinstance(ident, bytes):
        ident = ident.decode()
    if isinstance(ident, float | np.floating) and float(ident).is_integer():
        ident = int(ident)
    return str(ident).strip()
