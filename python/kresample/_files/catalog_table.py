"""The table of a real-galaxy catalogue, read once for each process."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .fits_file import FitsFile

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


class Table:
    def __init__(self, path: Path) -> None:
        file = FitsFile(path)
        hdu = next((hdu for hdu in file if hdu.is_table), None)
        if hdu is None:
            raise ValueError(f"{path} is not a catalogue, as it has no table; {file.contents()}")
        self.columns = hdu.columns()
        if missing := [name for name in _REQUIRED if name not in self.columns]:
            raise ValueError(
                f"{path} is not a real-galaxy catalogue: it lacks {', '.join(missing)}; "
                f"its columns are {', '.join(self.columns)}"
            )
        for name, kinds in _REQUIRED.items():
            column = self.columns[name]
            if column.size == len(column):
                column = self.columns[name] = column.reshape(len(column))
            if column.ndim != 1 or (column.size and column.dtype.kind not in kinds):
                wanted = "file name" if kinds == "U" else "number"
                raise ValueError(f"{path}: the column {name} must hold one {wanted} in each row")
        for column in self.columns.values():
            column.flags.writeable = False
        self.length = len(self.columns["IDENT"])
        self.digest = hashlib.sha256(hdu.data()).hexdigest()


def read_table(path: Path) -> Table:
    status = path.stat()
    return _read_table(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache(maxsize=2)  # A pool of processes unpickles a catalogue for every task.
def _read_table(path: Path, *_identity: int) -> Table:
    return Table(path)


class Columns(Mapping[str, NDArray[Any]]):
    """Some rows of a table's columns, by name in any letter case."""

    def __init__(self, table: Table, rows: Rows) -> None:
        self._table, self._rows = table, rows
        self._selected: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        key = str(name).upper()
        if key not in self._table.columns:
            raise KeyError(f"no column {name!r}; there are {', '.join(self)}")
        if key not in self._selected:
            values = self._table.columns[key][np.asarray(self._rows, np.intp)]
            values.flags.writeable = False
            self._selected[key] = values
        return self._selected[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._table.columns)

    def __len__(self) -> int:
        return len(self._table.columns)

    def __repr__(self) -> str:
        return f"<columns {', '.join(self)}>"


def ident_text(ident: object) -> str:
    """The same text for 23409, 23409.0 and '23409 '."""
    if isinstance(ident, bytes):
        ident = ident.decode()
    if isinstance(ident, float | np.floating) and float(ident).is_integer():
        ident = int(ident)
    return str(ident).strip()
