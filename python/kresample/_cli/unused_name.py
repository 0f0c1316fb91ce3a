"""Names for output that the user did not name."""

from __future__ import annotations

import itertools
import os
from pathlib import Path


def unused_name(default: Path) -> Path:
    """`default` if no file has that name, or else the first unused one of name-2, name-3, ..."""
    numbered = (default.with_stem(f"{default.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([default], numbered) if not os.path.lexists(path))
