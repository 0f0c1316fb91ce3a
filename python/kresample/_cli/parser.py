"""An argument parser with one-line errors."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from .messages import report


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Examples keep their lines. An abbreviated flag would stop working when another is added.
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes a number such as -2e-2 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        """Lets a command refuse an unknown option itself, so that the error names its help."""
        parsed, unknown = super().parse_known_args(*args, **options)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        report(f"error: {message}; see '{self.prog} --help'")
        self.exit(2)
