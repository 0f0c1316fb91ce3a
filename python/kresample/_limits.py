"""Limits on the size of one call, so that a mistake in units fails before it fills memory."""

from __future__ import annotations

from . import _arguments as arguments
from . import _core


def get_limits() -> dict[str, float]:
    """The current limits, as keyword arguments for `set_limits`."""
    max_fft_size, max_points = _core.get_limits()
    return {"max_fft_size": max_fft_size, "max_points": max_points}


def set_limits(*, max_fft_size: float | None = None, max_points: float | None = None) -> None:
    """Change the limits past which a call raises `LimitError`, for the whole process.

    Args:
        max_fft_size: No FFT or image may have more than `max_fft_size`^2 cells. At first 16384.
        max_points: No drawing may sum more frequencies than this. At first 2e9.
    """
    size, points = _core.get_limits()
    _core.set_limits(
        size if max_fft_size is None else arguments.number(max_fft_size, "max_fft_size"),
        points if max_points is None else arguments.number(max_points, "max_points"),
    )
