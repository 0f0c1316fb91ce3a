"""The pickle format of catalogues and PSF models. A change takes a new version and a migration.

A `Catalog`:
1. (1, absolute path, absolute folder of images, SHA-256 of the table's data, rows). The rows are a
   range or an array.
2. The same, followed by floor and fade (1e-6 and 0 in version 1). The path may end in [HDU].

A `PSFExModel`:
1. (1, description, planes, PSF_SAMP, variables, powers). A variable is (name, zero, scale), and the
   powers hold a tuple for each plane.
2. The same, followed by the number of stars (taken to be infinite in version 1).

A `PiffModel`:
1. (1, chip, stars, description, planes, their pixel size, variables, powers, kernel). A star is a
   row of x, y, u, v and the Jacobian.
2. The same, followed by whether the PSF is scaled to unit flux (always so in version 1).
"""

from __future__ import annotations

import pickle

CATALOG_VERSION, PSFEX_VERSION, PIFF_VERSION = 2, 2, 2


def check_version(version: int, newest: int, what: str) -> None:
    """Refuse a pickle whose format is newer than this code knows. `what` names the object."""
    if version not in range(1, newest + 1):
        raise pickle.UnpicklingError(
            f"this {what} was pickled in format {version}, and this kresample reads up to format "
            f"{newest}; upgrade kresample"
        )
