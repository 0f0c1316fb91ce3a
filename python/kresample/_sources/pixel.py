"""The response of one pixel, as a profile."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _arguments as arguments
from .. import _core
from .._display.describe import describe_factor
from .._profile import Profile, core_profile, is_array


class Pixel(Profile):
    """A uniform box of unit flux that covers one pixel. Convolve with it to average over pixels.

    Args:
        scale: The side of a square pixel, or the 2x2 Jacobian from pixels to the sky.
    """

    __slots__ = ()

    def __init__(self, scale: ArrayLike) -> None:
        self._core = _core.pixel(arguments.scales(scale))

    def __repr__(self) -> str:
        if is_array(self):
            return super().__repr__()
        # The state ends in the list of convolved factors, and a pixel has only one.
        *_, (box,) = core_profile(self, "the source").state()
        return describe_factor(box)
