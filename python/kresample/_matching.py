"""Giving an image another PSF, on the same pixels."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _core
from ._arguments import Array, pixels
from ._drawing.plan import issue_warnings


def matching_kernel(old: ArrayLike, new: ArrayLike) -> Array:
    """The convolution kernel that turns an image with the PSF `old` into one with the PSF `new`.

    Both PSFs are images with the same pixel scale, each centred on the middle of its array. Their
    fluxes do not matter. The kernel sums to 1, and each of its sides is the smallest odd number
    that holds both PSFs. An `AccuracyWarning` says if the match is poor, or amplifies noise.

    >>> matched = scipy.signal.fftconvolve(image, matching_kernel(old, new), "same")
    """
    kernel, messages = _core.matching_kernel(pixels(old, "old"), pixels(new, "new"))
    issue_warnings(messages)
    return kernel


def match_psf(image: ArrayLike, old: ArrayLike, new: ArrayLike) -> Array:
    """`image` as it would look under the PSF `new` in place of `old`, with the same flux.

    The PSFs are images with the pixel scale of `image`, as for `matching_kernel`. The image is
    taken to be zero beyond its edge.
    """
    matched, messages = _core.match_psf(
        pixels(image, "image"), pixels(old, "old"), pixels(new, "new")
    )
    issue_warnings(messages)
    return matched
