"""Errors and warnings on standard error, each on one line."""

from __future__ import annotations

import sys

from .._core import LimitError


def report(message: str) -> None:
    """Print a message on one line, after the program's name."""
    print("kresample:", *message.split(), file=sys.stderr)


def describe_error(error: BaseException) -> str:
    """An exception's message, reworded where Python's own would not help a shell user."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory; ask for a smaller image or a lower accuracy"
    # A LimitError says that a drawing is too large. Its full text also says how to raise the limit.
    if isinstance(error, LimitError) and error.remedy:
        return f"{error.cause}. {error.remedy}"  # The command line has no way to raise a limit.
    return str(error) or type(error).__name__


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Replaces `warnings.showwarning`, whose file and line mean nothing to a shell user."""
    report(f"warning: {message}")
