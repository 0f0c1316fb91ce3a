"""Errors that one more argument settles, in the words of Python or of the command line."""

from __future__ import annotations

import functools
import inspect
import os
import warnings
from pathlib import Path
from typing import Any


class Unsettled(ValueError):
    """The file leaves something open, which the argument called `option` settles."""

    def __init__(self, cause: str, option: str, how: str) -> None:
        super().__init__(f"{cause}; pass {option}= {how}")
        self.cause, self.option, self.how = cause, option, how

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.option, self.how)


def warn(message: str) -> None:
    """Warns at the line that called into the package."""
    ours = f"{Path(__file__).parents[1]}{os.sep}", functools.__file__  # For cached properties.
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
