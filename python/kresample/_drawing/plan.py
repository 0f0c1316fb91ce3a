"""What `draw` chooses, and how it says that it may miss its accuracy."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

from .. import _core


class AccuracyWarning(UserWarning):
    """A result may miss the accuracy that was asked. The message has the cause and the remedy."""


def issue_warnings(messages: list[str]) -> None:
    """Warns at the line that called the caller."""
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)


@dataclasses.dataclass(frozen=True)
class StampPlan:
    """How one stamp's transform is found between DFT samples."""

    k_kernel: str
    width: int
    """Taps per axis: 0 for the exact method, 1 where no point falls between samples."""
    pad: float
    dft_size: tuple[int, int]
    deconvolved: bool
    summed: bool = False
    """Whether it is cheaper to sum the samples directly. The kernel above is then not needed."""
    cutoff: float | None = None
    """Where its transform ends: the `cutoff` that was given, or that measured for a target."""


@dataclasses.dataclass(frozen=True)
class Ghost:
    """A first-order ghost of a stamp that has one of the paper's kernels."""

    stamp: int
    """Its stamp's place in `Plan.stamps`."""
    offset: tuple[float, float]
    """(x, y) from the source, in output pixels, before folding."""
    position: tuple[float, float]
    """(x, y) of its centre in the image, after folding into the period around the window."""
    amplitude: float
    """Its brightest pixel over the stamp's."""
    folded: bool
    on_window: bool
    on_source: bool


@dataclasses.dataclass(frozen=True)
class Plan:
    """What `draw` would choose. The errors are estimates, as fractions of `peak`, and add up."""

    method: str
    """One of fourier, direct (real-space interpolation) and empty (every pixel is zero)."""
    fft_size: tuple[int, int]
    band: tuple[float, float]
    """The largest (u, v) that is summed, in cycles per output pixel."""
    points: int
    """The frequencies that are summed, in the half plane."""
    stamps: tuple[StampPlan, ...]
    peak: float
    """An estimate of the largest |pixel| of the whole profile, on the Fourier path."""
    interpolation_error: float
    band_error: float
    folding_error: float
    ghosts: tuple[Ghost, ...]
    warnings: tuple[str, ...]


def _fields(kind: Any, source: object) -> dict[str, Any]:
    return {field.name: getattr(source, field.name) for field in dataclasses.fields(kind)}


def plan_from(core: _core.Plan) -> Plan:
    fields = _fields(Plan, core)
    fields["stamps"] = tuple(StampPlan(**_fields(StampPlan, stamp)) for stamp in fields["stamps"])
    fields["ghosts"] = tuple(Ghost(**_fields(Ghost, ghost)) for ghost in fields["ghosts"])
    fields["warnings"] = tuple(fields["warnings"])
    return Plan(**fields)
