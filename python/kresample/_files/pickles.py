"""The pickle format of catalogues and PSFEx models. A change takes a new version and a migration.

Version 1:
- A `Catalog` is (1, absolute path, absolute folder of images, SHA-256 of the table's data, rows).
  The rows are a range or an array.
- A `PSFExModel` is (1, description, planes, PSF_SAMP, variables, powers). A variable is (name,
  zero, scale), and the powers hold a tuple for each plane.
"""

from __future__ import annotations

import pickle

READER_VERSION = 1


def check_version(version: int, what: str) -> None:
    if version != READER_VERSION:
        raise pickle.UnpicklingError(
            f"this {what} was pickled in format {version}, and this kresample reads up to format "
            f"{READER_VERSION}; upgrade kresample"
        )
