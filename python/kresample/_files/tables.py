"""The columns of a FITS table."""

from __future__ import annotations

import hashlib
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fits_file import Hdu, reading


class Column(NamedTuple):
    """One column of a table."""

    name: str
    """The name in upper case. Two columns may therefore have the same name."""
    values: NDArray[Any]
    """The values in native byte order, with text decoded and stripped."""
    unit: str
    nulls: NDArray[np.bool_] | None
    """True where a value is missing, or None if the column has no way to mark that."""


def column_names(hdu: Hdu) -> list[str]:
    """The upper-case names of a table's columns, or an empty list if the HDU is not a table.

    A column without TTYPE is named by its 1-based number, as in COL3.
    """
    fields = range(1, hdu.header.count("TFIELDS") + 1) if hdu.is_table else []
    return [hdu.header.text(f"TTYPE{field}") or f"COL{field}" for field in fields]


def read_columns(hdu: Hdu) -> list[Column]:
    """Read every column of a binary or ASCII table into memory."""
    if not hdu.is_table:
        raise ValueError(
            f"{hdu.where} holds {'an image' if hdu.is_image else 'no data'}, not a table"
        )
    header, names, table = hdu.header, column_names(hdu), hdu.astropy_hdu
    is_ascii = header.text("XTENSION") == "TABLE"
    columns = []
    with reading(hdu.where):
        for column, name in zip(table.columns, names, strict=True):
            column.name = column.name or name  # astropy reads no table with an unnamed column.
        for column, name in zip(table.columns, names, strict=True):
            stored, nulls = np.asarray(table.data)[column.name], None
            if is_ascii:
                nulls = np.isin(np.char.strip(stored), [b"", str(column.null).strip().encode()])
            elif stored.dtype.kind in "iu" and isinstance(column.null, int):
                nulls = stored == column.null
            values = _native(np.asarray(table.data.field(column.name)))
            columns.append(Column(name, values, str(column.unit or ""), nulls))
    return columns


def table_digest(hdu: Hdu) -> str:
    """The SHA-256 of a table's bytes as stored, with its heap but without its padding.

    Pickled catalogues and unfinished catalogue runs hold this value, so it must not change.
    """
    # PCOUNT is the heap's size.
    size = math.prod(hdu.axis_lengths()) + hdu.header.count("PCOUNT", 0)
    info = hdu.astropy_hdu.fileinfo()
    info["file"].seek(info["datLoc"])
    return hashlib.sha256(info["file"].read(size)).hexdigest()


def _native(values: NDArray[Any]) -> NDArray[Any]:
    """A copy in native byte order. Byte strings become stripped Unicode strings."""
    if values.dtype.kind != "S":
        return values.astype(values.dtype.newbyteorder("="))
    letters = np.array(values[..., None], order="C").view(np.uint8)
    letters[np.logical_or.accumulate(letters == 0, axis=-1)] = 0  # Text ends at its first NUL.
    text = np.char.strip(letters.view(values.dtype)[..., 0])
    return np.char.decode(text, "utf-8", "surrogateescape")
