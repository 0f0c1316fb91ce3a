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
from ..output_wcs import Cards
from .job import CubePlane, Job


class Note(NamedTuple):
    """An error (`ok` is False) or a warning (`ok` is True) about one galaxy."""

    ok: bool
    text: str


def write_cube(path: Path, job: Job, planes: list[CubePlane], cards: Cards) -> None:
    """Write the planes as a cube with the header `cards`, followed by the table APPLIED."""
    fits = optional_import("astropy.io.fits", "cli")
    rows = np.array([plane.row for plane in planes], np.int64)
    idents = job.catalog.columns["IDENT"][rows]  # The galaxies' identifiers: numbers or text.
    observation = job.observation
    columns: dict[str, Any] = {
        "ROW": rows,
        "IDENT": list(map(printable, idents)) if idents.dtype.kind == "U" else idents,
        "ROTATION": [plane.degrees for plane in planes],
        "G1": np.full(len(rows), observation.shear[0]),
        "G2": np.full(len(rows), observation.shear[1]),
        "MU": np.full(len(rows), observation.magnification),
        "DX": np.full(len(rows), observation.shift[0]),
        "DY": np.full(len(rows), observation.shift[1]),
        "OK": [plane.ok for plane in planes],
        "MESSAGE": [printable(plane.message) for plane in planes],
    }
    if job.noise:
        columns["VARIANCE"] = [plane.variance for plane in planes]
    table = optional_import("astropy.table", "cli").Table(
        columns, units={"ROTATION": "deg", "DX": "arcsec", "DY": "arcsec"}
    )
    images = np.array([plane.image for plane in planes], ">f8")
    with atomic_output(path, overwrite=False) as draft:
        cube = fits.PrimaryHDU(images, make_header(cards))
        fits.HDUList([cube, fits.BinTableHDU(table, name="APPLIED")]).writeto(draft)


def read_notes(path: Path, run: str) -> list[Note]:
    """The errors and warnings that a cube records, with at most one for each galaxy.

    Raises a ValueError if the cube is truncated, or if its card KRRUN is not `run`, the digest of
    this run's settings.
    """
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
