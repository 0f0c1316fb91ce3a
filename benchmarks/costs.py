"""What a change of PSF, accuracy or path does to the time of one drawing."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from jobs import Call, noisy_galaxy
from measure import milliseconds, print_table, take_turns

import kresample as kr


def compare(image: Any, psf: Any) -> None:
    galaxy = kr.Stamp(image, 0.03).deconvolve(kr.Stamp(psf, 0.03).with_flux(1))
    noisy = kr.Stamp(noisy_galaxy(48))

    def under(target: Callable[[int], kr.Profile], accuracy: float = 1e-5) -> Call:
        def call(i: int) -> Any:
            seen = galaxy.rotate(degrees=30 + 7.3 * i).shear(0.03, -0.02).convolve(target(i))
            return seen.draw(48, 0.2, pixel=True, accuracy=accuracy, threads=1)

        return call

    def alone(pixel: bool) -> Call:
        return lambda i: noisy.rotate(degrees=30.05 + 7.3 * i).draw(pixel=pixel, threads=1)

    calls = {
        "the warm job: Moffat, beta 2.5": under(lambda _: kr.Moffat(beta=2.5, fwhm=0.7)),
        "Gaussian": under(lambda _: kr.Gaussian(fwhm=0.7)),
        "Kolmogorov": under(lambda _: kr.Kolmogorov(fwhm=0.7)),
        "Moffat, beta 1.5": under(lambda _: kr.Moffat(beta=1.5, fwhm=0.7)),
        "Airy": under(lambda _: kr.Airy(lam_over_diam=0.5, obscuration=0.3)),
        "a new beta at each call": under(lambda i: kr.Moffat(beta=2.5 + 1e-5 * i, fwhm=0.7)),
        "accuracy 1e-8": under(lambda _: kr.Moffat(beta=2.5, fwhm=0.7), 1e-8),
        "a lone turned 48x48 stamp": alone(False),
        "the same with the pixel": alone(True),
    }
    times = take_turns(list(calls.values()), 5)
    rows = [
        [name, milliseconds(time), f"{time / times[0]:.2g}x"]
        for name, time in zip(calls, times, strict=True)
    ]
    print_table("What makes a drawing slow", ["drawing", "time", "over the first"], rows)
