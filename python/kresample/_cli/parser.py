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

    def error(self, message: str) -> NoReturn:
        report(f"error: {message}; see '{self.prog} --help'")
        self.exit(2)
