"""The picture of a profile that a notebook shows above its `repr`."""

from __future__ import annotations

import base64
import contextlib
import html
import importlib
import io
import threading
import time
from typing import Any, NamedTuple

import numpy as np

from .. import _arguments as arguments
from .. import _core
from .._arguments import Array

_SIDE = 96  # The pixels drawn along each side.
_SHOWN_SIDE = 128  # The picture's width on the screen, in CSS pixels.
_MOST_SHOWN = 6  # How many profiles of an array get a picture.
_MOST_PRODUCTS = 2000  # A sum with more terms could not be drawn in time.
_CPU_SECONDS = 1.0  # The drawing is abandoned after this much processor time,
_WAIT_SECONDS = 5.0  # or after this much waiting, on a busy machine.
_ACCURACY = 1e-3  # At most two of the colour map's 256 steps, even at its stretched end.
_STRETCH = 30  # Colours are linear below peak / _STRETCH, and logarithmic above.
_LEAST_BLUR = 0.5  # A Gaussian sigma in pixels. It makes points visible, and cusps quick to draw.


class _Frame(NamedTuple):
    """The square of sky that a picture shows."""

    centre: Array
    width: float


def notebook_html(core: _core.Profile | _core.Profiles, text: str) -> str | None:
    """HTML with pictures of the profile above `text`.

    Returns None without matplotlib, or if the drawing fails or takes too long. A notebook then
    shows the plain `repr`.
    """
    try:
        plots = importlib.import_module("matplotlib.image")
    except ImportError:
        return None
    figures: list[str] = []

    def work() -> None:
        _core.stop_when(_is_out_of_time)
        # A failure only costs the picture. The core stops by raising KeyboardInterrupt.
        with contextlib.suppress(Exception, KeyboardInterrupt), np.errstate(all="ignore"):
            figures.extend([_figure(plots, *panel) for panel in _panels(core)])

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(_WAIT_SECONDS)
    if not figures:
        return None
    return f"<div>{''.join(figures)}</div><pre>{html.escape(text)}</pre>"


def _is_out_of_time() -> bool:
    """Whether the thread that draws the pictures has used up its processor time."""
    return time.thread_time() > _CPU_SECONDS


def _panels(core: _core.Profile | _core.Profiles) -> list[tuple[Array, str]]:
    """(image, caption) for each picture. An array's pictures share one width, so sizes compare."""
    if isinstance(core, _core.Profiles):
        profiles = [core.at(i) for i in range(min(len(core), _MOST_SHOWN))]
    else:
        profiles = [core]
    views = [_frame_and_blur(profile) for profile in profiles]
    width = max(frame.width for frame, _ in views)
    panels = []
    for profile, ((centre, _), blur) in zip(profiles, views, strict=True):
        notes = [f"{_rounded(width, width):g} across"]
        if np.abs(centre).max() > width / 10:
            notes.append("around ({:g}, {:g})".format(*_rounded(centre, width)))
        # Mention the blur only if it is well above the one that every picture gets.
        if blur > 2 * _LEAST_BLUR * width / _SIDE:
            notes.append(f"blurred by σ = {blur:.2g}")
        panels.append((_draw(profile, _Frame(centre, width), blur), "<br>".join(notes)))
    return panels


def _rounded(length: Any, width: float) -> Any:
    """Rounds `length` at the second significant digit of `width`. Adding 0.0 turns -0 into 0."""
    return np.round(length, 1 - int(np.floor(np.log10(width)))) + 0.0


def _frame_and_blur(profile: _core.Profile) -> tuple[_Frame, float]:
    """A frame that the profile's light fills, and the sigma of the blur that its noise needs."""
    low, high, divides = _bounds(profile.state())
    frame = _Frame((low + high) / 2, float(np.max(high - low)))
    if frame.width == 0:
        return frame._replace(width=1.0), 0.0
    blur = _blur_to_hide_noise(profile, frame) if divides else 0.0
    for _ in range(2):
        frame = _zoom_to_light(_draw(profile, frame, blur), frame)
    return frame, blur


def _bounds(state: _core.State) -> tuple[Array, Array, bool]:
    """(low corner, high corner, whether any factor is deconvolved).

    The corners are those of a box that holds most of the light. The half-widths of convolved
    factors add in quadrature.
    """
    sizes_to_edge = 6  # A round profile's half-width, in units of its own size.
    _, _, shift, factors = state  # A convolution of factors, each a source under a linear map.
    centre, half, any_divides = np.array(shift), np.zeros(2), False
    for source, mapping, divides, *_ in factors:
        matrix, own_centre = np.reshape(mapping, (2, 2)), np.zeros(2)
        if isinstance(source, _core.StampData):
            matrix = matrix @ np.reshape(source.scale, (2, 2))
            own_half = np.flip(source.shape) / 2 + 1  # (x, y), with a margin of one pixel.
            own_centre = own_half - 1.5 - source.center  # The middle, (n - 1) / 2, from the origin.
        elif isinstance(source, _core.Sum):
            if source.products > _MOST_PRODUCTS:
                raise TimeoutError
            lows, highs, inner = zip(*map(_bounds, source.terms()), strict=True)
            low, high = np.min(lows, axis=0), np.max(highs, axis=0)
            own_centre, own_half = (low + high) / 2, (high - low) / 2
            any_divides |= any(inner)
        else:  # A round profile or a pixel. A derivative or a fade adds no size.
            # A round profile or a pixel is a tuple of three: (name, size, parameters).
            own_half = np.full(2, sizes_to_edge * source[1] if len(source) == 3 else 0)
        centre += matrix @ (-own_centre if divides else own_centre)
        half = np.hypot(half, np.abs(matrix) @ own_half)
        any_divides |= divides
    margin = half.max() / 10  # Keeps point sources off the very edge.
    return centre - half - margin, centre + half + margin, any_divides


def _blur_to_hide_noise(profile: _core.Profile, frame: _Frame) -> float:
    """The sigma of the narrowest Gaussian that hides the noise amplified by a deconvolution.

    The blur is narrowed by a factor `step` at a time. White noise then raises sum(|image|) by at
    most `step`, so a larger rise shows amplified noise. Returns 0 if there is no such rise.
    """
    step = 1.5
    blur = frame.width / 16
    light = np.abs(_draw(profile, frame, blur)).sum()
    while blur > _LEAST_BLUR * frame.width / _SIDE:
        before, light = light, np.abs(_draw(profile, frame, blur / step)).sum()
        if light > step * before:
            return blur
        blur /= step
    return 0.0


def _zoom_to_light(image: Array, frame: _Frame) -> _Frame:
    """Centres and shrinks `frame` around the light in `image`, which was drawn in that frame."""
    outside = 0.02  # The fraction of the light that may lie beyond each side of the bright part.
    room = 1.5  # The new width / the width of the bright part.
    light = np.abs(image)
    if not light.any():
        return frame
    shares = [np.cumsum(light.sum(axis)) / light.sum() for axis in (0, 1)]
    first, last = np.transpose([np.searchsorted(share, [outside, 1 - outside]) for share in shares])
    scale = frame.width / _SIDE
    centre = frame.centre + scale * (first + last + 1 - _SIDE) / 2
    return _Frame(centre, min(frame.width, room * scale * float(np.max(last - first + 1))))


def _draw(profile: _core.Profile, frame: _Frame, blur: float) -> Array:
    """The image of `frame`, blurred by a Gaussian whose sigma is at least `blur`, in sky units."""
    if _is_out_of_time():  # The core asks only during a drawing that takes over 0.1 s.
        raise TimeoutError
    scale = frame.width / _SIDE
    blurred: Any = _core.convolve(profile, _core.gaussian(max(blur, _LEAST_BLUR * scale), 1.0))
    origin = (_SIDE - 1) / 2 - frame.centre / scale
    image = np.empty((_SIDE, _SIDE))
    # Sample at the pixels' centres, with any FFT size, on one thread.
    settings = arguments.settings(False, origin, _ACCURACY, None, 1)
    blurred.draw(image, arguments.scale(scale), settings, False)  # add=False. Warnings are dropped.
    return image


def _figure(plots: Any, image: Array, caption: str) -> str:
    """The HTML of one picture, as an inline PNG with an arcsinh stretch.

    If much of the light is negative, as in a derivative, positive is red and negative is blue.
    """
    shades = np.arcsinh(_STRETCH * (image / (np.abs(image).max() or 1))) / np.arcsinh(_STRETCH)
    signed = image.sum() < 0.2 * np.abs(image).sum()
    colours = {"cmap": "RdBu_r", "vmin": -1} if signed else {"cmap": "magma", "vmin": 0}
    png = io.BytesIO()
    plots.imsave(png, shades, vmax=1, origin="lower", format="png", **colours)
    return (
        '<div style="display:inline-block;vertical-align:top;margin-right:6px;font-size:smaller">'
        f'<img width="{_SHOWN_SIDE}" alt="a picture of the profile" '
        f'src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"><br>{caption}</div>'
    )
