"""What the command line says on standard error: always one line a message."""

from __future__ import annotations

import sys

from .._core import LimitError


def report(message: str) -> None:
    print("kresample:", *message.split(), file=sys.stderr)


def describe_error(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return "out of memory; ask for a smaller image or a lower accuracy"
    if isinstance(error, LimitError) and error.remedy:
        return f"{error.cause}. {error.remedy}"  # The command line has no way to raise a limit.
    return str(error) or type(error).__name__


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Stands in for `warnings.showwarning`, whose source line means nothing to a shell user."""
    report(f"warning: {message}")
