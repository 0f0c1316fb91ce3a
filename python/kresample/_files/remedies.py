"""Errors that name the argument that would resolve them, and warnings at the caller's line."""

from __future__ import annotations

import functools
import inspect
import os
import warnings
from pathlib import Path
from typing import Any


class ArgumentNeededError(ValueError):
    """The file cannot be read unless the caller passes one more argument.

    The message is "`cause`; pass `option`= `how`". The parts are kept, so that the command line can
    name its own option in place of the Python argument.
    """

    def __init__(self, cause: str, option: str, how: str) -> None:
        super().__init__(f"{cause}; pass {option}= {how}")
        self.cause, self.option, self.how = cause, option, how

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.cause, self.option, self.how)


Unsettled = ArgumentNeededError  # The name of this error in pickles from version 0.1.0.


def warn(message: str) -> None:
    """Issue a UserWarning, attributed to the user's line that called into this package."""
    # Frames in functools are skipped too, since cached properties are called through that module.
    skipped_paths = f"{Path(__file__).parents[1]}{os.sep}", functools.__file__
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(skipped_paths):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
