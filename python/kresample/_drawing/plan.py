"""The report of how a drawing is computed, and the warning that it may miss its accuracy."""

from __future__ import annotations

import dataclasses
import warnings
from typing import Any

from .. import _core


class AccuracyWarning(UserWarning):
    """A result may miss the requested accuracy. The message gives the cause and the remedy."""


def issue_warnings(messages: list[str]) -> None:
    """Issues each message as an `AccuracyWarning`, at the user's line.

    Call this directly from a public function, since the warning points two frames up.
    """
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)


@dataclasses.dataclass(frozen=True)
class StampPlan:
    """How one stamp's Fourier transform is interpolated between the samples of its DFT."""

    k_kernel: str
    """The name of the interpolation kernel in Fourier space."""
    width: int
    """The kernel's taps per axis: 0 for the exact sinc, and 1 if every frequency is a DFT's own."""
    pad: float
    """The zero-padding factor: the DFT's side over the stamp's."""
    dft_size: tuple[int, int]
    """(ny, nx) of the padded DFT."""
    deconvolved: bool
    """Whether this stamp is a PSF that is removed."""
    summed: bool = False
    """Whether the transform is a direct sum over the samples, which needs no DFT and no kernel."""
    cutoff: float | None = None
    """The frequency at which the transform is ended: as given, or as measured for a target PSF."""


@dataclasses.dataclass(frozen=True)
class Ghost:
    """A faint, displaced copy of a stamp, left by interpolating its DFT with a short kernel.

    Only the first-order ghosts are listed. They lie one padded stamp away from the source.
    """

    stamp: int
    """The index of its stamp in `Plan.stamps`."""
    offset: tuple[float, float]
    """(x, y) from the source, in output pixels, before folding."""
    position: tuple[float, float]
    """(x, y) of its centre in the image, once the FFT's period has folded it nearest the image."""
    amplitude: float
    """The ghost's brightest pixel / the stamp's brightest pixel."""
    folded: bool
    """Whether the FFT's period has moved it."""
    on_window: bool
    """Whether it overlaps the image."""
    on_source: bool
    """Whether it overlaps the source."""


@dataclasses.dataclass(frozen=True)
class Plan:
    """How `draw` would compute an image. The errors are estimates, as fractions of `peak`.

    The total error is at most the sum of the three.
    """

    method: str
    """One of fourier, direct (computed in real space) and empty (every pixel is zero)."""
    fft_size: tuple[int, int]
    """(ny, nx) of the period in output pixels. The frequencies are spaced by its inverse."""
    band: tuple[float, float]
    """The largest (u, v) that is summed, in cycles per output pixel."""
    points: int
    """How many frequencies are summed. A real image needs only half of the plane."""
    stamps: tuple[StampPlan, ...]
    """An entry for each stamp whose transform is needed."""
    peak: float
    """An estimate of the largest |pixel| of the whole profile, if the method is fourier."""
    interpolation_error: float
    """From interpolating the stamps' DFTs."""
    band_error: float
    """From leaving out the frequencies beyond `band`."""
    folding_error: float
    """From light beyond the period, which wraps around into the image."""
    ghosts: tuple[Ghost, ...]
    """The ghosts of the stamps whose `k_kernel` is one of Bernstein & Gruen's (2014)."""
    warnings: tuple[str, ...]
    """The messages that `draw` would issue as `AccuracyWarning`."""


def _fields(kind: Any, source: object) -> dict[str, Any]:
    """The attributes of `source` that the dataclass `kind` has fields for."""
    return {field.name: getattr(source, field.name) for field in dataclasses.fields(kind)}


def plan_from(core: _core.Plan) -> Plan:
    """Copies the C++ core's plan into plain dataclasses, which can be compared and pickled."""
    fields = _fields(Plan, core)
    fields["stamps"] = tuple(StampPlan(**_fields(StampPlan, stamp)) for stamp in fields["stamps"])
    fields["ghosts"] = tuple(Ghost(**_fields(Ghost, ghost)) for ghost in fields["ghosts"])
    fields["warnings"] = tuple(fields["warnings"])
    return Plan(**fields)
