"""Names for output that the user did not name."""

from __future__ import annotations

import itertools
import os
from pathlib import Path


def free_name(usual: Path) -> Path:
    """`usual` if nothing has that name, or else the first free one of name-2, name-3, ..."""
    numbered = (usual.with_stem(f"{usual.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([usual], numbered) if not os.path.lexists(path))
