"""An argument parser with one-line errors."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from .messages import report


class Parser(argparse.ArgumentParser):
    """An `ArgumentParser` that prints errors on one line, and accepts values such as -2e-2."""

    def __init__(self, **options: Any) -> None:
        # The raw formatter keeps the line breaks of the examples. Abbreviations are refused,
        # because adding an option could make one ambiguous and so break a user's script.
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes a number such as -2e-2 for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, *args: Any, **options: Any) -> Any:
        """Refuse unknown options in the subcommand, so that the error points to its own --help."""
        parsed, unknown = super().parse_known_args(*args, **options)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        report(f"error: {message}; see '{self.prog} --help'")
        self.exit(2)
