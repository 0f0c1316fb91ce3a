"""The FITS file of one chunk: a cube of images, and a table with a row for each plane."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._extras import optional_import
from ..._files.catalog import row_label
from ..._files.fits_file import FitsFile
from ..._files.tables import read_columns
from ..headers import make_header, printable
from ..output import atomic_output
from ..sky_place import Cards
from .job import Entry, Job


class Note(NamedTuple):
    """An error or a warning about one galaxy."""

    ok: bool
    text: str


def write_cube(path: Path, job: Job, entries: list[Entry], cards: Cards) -> None:
    fits = optional_import("astropy.io.fits", "cli")
    rows = np.array([entry.row for entry in entries], np.int64)
    idents = job.catalog.columns["IDENT"][rows]
    observation = job.observation
    columns: dict[str, Any] = {
        "ROW": rows,
        "IDENT": list(map(printable, idents)) if idents.dtype.kind == "U" else idents,
        "ROTATION": [entry.degrees for entry in entries],
        "G1": np.full(len(rows), observation.shear[0]),
        "G2": np.full(len(rows), observation.shear[1]),
        "MU": np.full(len(rows), observation.magnification),
        "DX": np.full(len(rows), observation.shift[0]),
        "DY": np.full(len(rows), observation.shift[1]),
        "OK": [entry.ok for entry in entries],
        "MESSAGE": [printable(entry.message) for entry in entries],
    }
    if job.noise:
        columns["VARIANCE"] = [entry.variance for entry in entries]
    table = optional_import("astropy.table", "cli").Table(
        columns, units={"ROTATION": "deg", "DX": "arcsec", "DY": "arcsec"}
    )
    images = np.array([entry.image for entry in entries], ">f8")
    with atomic_output(path, overwrite=False) as draft:
        cube = fits.PrimaryHDU(images, make_header(cards))
        fits.HDUList([cube, fits.BinTableHDU(table, name="APPLIED")]).writeto(draft)


def read_notes(path: Path, run: str) -> list[Note]:
    """Also checks that the cube is whole, and belongs to this run."""
    try:
        file = FitsFile(path)
        if file[0].header.value("KRRUN") != run:
            raise ValueError(f"{path} comes from a run with other settings")
        table = {column.name: column.values for column in read_columns(file["APPLIED"])}
    except ValueError as error:
        raise ValueError(f"{error}; delete that cube to have it drawn again") from None
    found = zip(*(table[name] for name in ("ROW", "IDENT", "OK", "MESSAGE")), strict=True)
    notes = {
        row: Note(bool(ok), f"{row_label(ident, row)}: {message}")
        for row, ident, ok, message in found
        if message
    }
    return list(notes.values())
