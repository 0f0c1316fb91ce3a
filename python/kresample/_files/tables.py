"""The columns of a FITS table."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .astropy_modules import astropy
from .fits_hdu import Hdu

_LAYOUT = r"BITPIX|NAXIS\d*|[PG]COUNT|T(FIELDS|HEAP|(FORM|BCOL|DIM|SCAL|ZERO)\d+)"


class Column(NamedTuple):
    name: str
    """In upper case, so two columns may share one."""
    values: NDArray[Any]
    """In native byte order, and with text unpadded."""
    unit: str
    nulls: NDArray[np.bool_] | None
    """Where TNULL marks a value as missing."""


def column_names(hdu: Hdu) -> list[str]:
    """Empty if it is no table. A column without TTYPE is called COL and its 1-based number."""
    fields = range(1, hdu.header.count("TFIELDS") + 1) if hdu.is_table else []
    return [hdu.header.text(f"TTYPE{field}") or f"COL{field}" for field in fields]


def read_columns(hdu: Hdu) -> list[Column]:
    if not hdu.is_table:
        raise ValueError(
            f"{hdu.where} holds {'an image' if hdu.is_image else 'no data'}, not a table"
        )
    header, names, card = hdu.header, column_names(hdu), astropy("io.fits").Card
    as_text = header.text("XTENSION") == "TABLE"
    layout = _LAYOUT + (r"|TNULL\d+" if as_text else "")
    cards = [card("XTENSION", "TABLE" if as_text else "BINTABLE")]
    cards += [header.card(keyword) for keyword in header.keywords(layout)]
    # astropy needs every column to have a name of its own.
    cards += [card(f"TTYPE{field + 1}", f"C{field + 1}") for field in range(len(names))]
    columns = []
    with hdu.in_astropy(cards, character_as_bytes=True) as table:
        for field, name in enumerate(names, 1):
            stored, null = np.asarray(table.data)[f"C{field}"], header.value(f"TNULL{field}")
            nulls = None
            if as_text:
                nulls = np.isin(np.char.strip(stored), [b"", str(null).strip().encode()])
            elif stored.dtype.kind in "iu" and isinstance(null, int):
                nulls = stored == null
            values = _native(np.asarray(table.data.field(field - 1)))
            columns.append(Column(name, values, str(header.value(f"TUNIT{field}", "")), nulls))
    return columns


def _native(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "S":
        return values.astype(values.dtype.newbyteorder("="))
    letters = np.array(values[..., None], order="C").view(np.uint8)
    letters[np.logical_or.accumulate(letters == 0, axis=-1)] = 0  # Text ends at its first NUL.
    text = np.char.strip(letters.view(values.dtype)[..., 0])
    return np.char.decode(text, "utf-8", "surrogateescape")
