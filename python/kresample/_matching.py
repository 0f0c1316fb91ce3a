"""Giving an image another PSF, on the same pixels."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, pixels
from ._drawing.plan import issue_warnings


def matching_kernel(old: ArrayLike, new: ArrayLike) -> Array:
    """The table of weights whose discrete convolution with the PSF `old` gives the PSF `new`.

    The PSFs are images on one grid of pixels, each about the middle of its array. Their fluxes do
    not matter. The weights add up to 1, and their sides are the least odd ones that hold both PSFs.
    An `AccuracyWarning` says if the match is poor, or amplifies noise.

    >>> matched = scipy.signal.fftconvolve(image, matching_kernel(old, new), "same")
    """
    kernel, messages = _core.matching_kernel(pixels(old, "old"), pixels(new, "new"))
    issue_warnings(messages)
    return kernel


def match_psf(image: ArrayLike, old: ArrayLike, new: ArrayLike) -> Array:
    """`image` as it would look under the PSF `new` in place of `old`, with the same flux.

    The PSFs are images on the pixels of `image`, as for `matching_kernel`. Beyond its edge the
    image counts as zero.
    """
    matched, messages = _core.match_psf(
        pixels(image, "image"), pixels(old, "old"), pixels(new, "new")
    )
    issue_warnings(messages)
    return matched
