"""The picture that a notebook shows."""

import base64
import html
import io
import re
import sys

import numpy as np
import pytest

import kresample as kr
from kresample._display import picture

plots = pytest.importorskip("matplotlib.image")
pytestmark = pytest.mark.filterwarnings("error")

PSF = kr.Moffat(beta=2.5, fwhm=0.7)
DISC = kr.Exponential(half_light_radius=0.5)


def shown(profile):
    """Each picture's colours, with y upward, and its caption."""
    page = profile._repr_html_()
    assert page.endswith(f"<pre>{html.escape(repr(profile))}</pre>")
    return [
        (plots.imread(io.BytesIO(base64.b64decode(png)))[::-1, :, :3], caption)
        for png, caption in re.findall(r'base64,([^"]*)"><br>(.*?)</div>', page)
    ]


def lit(colours):
    """The positions (x, y) of the bright pixels, from the middle, in units of the side."""
    y, x = np.nonzero(colours.sum(2) > 1.5)
    return (np.array([x, y]) + 0.5) / len(colours) - 0.5


@pytest.mark.parametrize("size", [1e-6, 1, 1e5])
@pytest.mark.parametrize("as_stamp", [False, True])
def test_a_galaxy_is_found_and_fills_its_frame(size, as_stamp):
    galaxy = DISC.shear(q=0.4, degrees=30).convolve(kr.Gaussian(sigma=0.1))
    if as_stamp:
        galaxy = kr.Stamp(galaxy.draw(200, 0.1, center=(60, 120)), 0.1, center=(60, 120))
    [(colours, caption)] = shown(galaxy.shift(300, -40).dilate(size))
    x, y = lit(colours)
    assert np.hypot(x.mean(), y.mean()) < 0.03
    assert 0.15 < np.ptp(x) < 0.9
    angle = np.degrees(np.arctan2(2 * np.mean(x * y), np.mean(x * x - y * y))) / 2
    assert angle == pytest.approx(30, abs=3)
    centre = map(float, re.search(r"around \((.*), (.*)\)", caption).groups())
    assert list(centre) == pytest.approx([300 * size, -40 * size], abs=0.2 * size)


def test_an_array_shows_its_first_profiles_at_one_scale():
    pictures = shown(kr.Gaussian(sigma=np.arange(1, 100_001)))
    widths = [np.ptp(lit(colours)[0]) for colours, _ in pictures]
    assert widths == pytest.approx(np.arange(1, 7) / 6 * widths[-1], abs=0.03)


def test_a_sum_shows_every_term():
    [(colours, _)] = shown(kr.Point().shift(-2, 0) + kr.Point().shift(2, 0))
    x, _ = lit(colours)
    assert x.min() < -0.25 and x.max() > 0.25 and np.abs(x).min() > 0.2


def test_a_derivative_is_red_where_it_is_positive():
    [(colours, _)] = shown(DISC.derivative("x").convolve(PSF))
    left, right = np.split(colours[..., 0] - colours[..., 2], 2, axis=1)
    assert left.mean() < -0.02 and right.mean() > 0.02


def test_amplified_noise_does_not_hide_a_deconvolved_galaxy():
    image = DISC.convolve(PSF).draw(48, 0.2) + np.random.default_rng(0).normal(0, 3e-4, (48, 48))
    [(colours, caption)] = shown(kr.Stamp(image, 0.2).deconvolve(kr.Stamp(PSF.draw(32, 0.2), 0.2)))
    assert "blurred" in caption
    assert np.abs(lit(colours)).max() < 0.2


@pytest.mark.parametrize("profile", [kr.Point(), DISC - DISC, kr.Pixel(1), 1e300 * PSF], ids=repr)
def test_odd_profiles_have_pictures(profile):
    assert len(shown(profile)) == 1


def test_the_text_stands_alone_for_no_profiles_or_too_many_terms():
    assert kr.stack([])._repr_html_() is None
    assert PSF.shift(np.arange(10_000), 0).sum()._repr_html_() is None


def test_the_text_stands_alone_past_a_limit():
    before = kr.get_limits()
    kr.set_limits(max_fft_size=32)
    try:
        assert PSF._repr_html_() is None
    finally:
        kr.set_limits(**before)


def test_the_text_stands_alone_when_time_is_up(monkeypatch):
    monkeypatch.setattr(picture, "_CPU_SECONDS", 0)
    monkeypatch.setattr(picture, "_SIDE", 4096)
    assert PSF._repr_html_() is None
    assert PSF.draw(1024, 0.01).sum() > 0.9  # The caller's own drawings are not stopped.


def test_the_text_stands_alone_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.image", None)
    assert PSF._repr_html_() is None
