"""Random compositions of all sources and operations, for the sweep.

The other families each have a fixed form. Here a sum may hold any terms, so the routes that they
take meet in every way. The reference is the terms drawn one by one, far more accurately.
"""

import dataclasses

import numpy as np

import families
import kresample as kr
import scenes
from families import short

KERNELS = "quintic", "quintic", "lanczos3", "lanczos3", "lanczos7", "cubic", "linear", "nearest"


def stamp(dice, size):
    array = dice.image((1, 5, 9, 16), (5, 9, 14))
    blob = f"scenes.gaussian({dice.pick(15, 16)}, {dice.between(1, 2.5)}, g1=0.1)"
    scale = dice.pick(1, 1, short(size / 3))
    optics = f"scenes.airy({dice.pick(20, 33)}, {(width := dice.pick(2, 2.2, 3, 5))})"
    return dice.pick(
        f"kr.Stamp({array}, {scale}, x_kernel={dice.pick(*KERNELS)!r})",
        f"kr.Stamp({blob}, {scale}, x_kernel={dice.pick(*KERNELS)!r})",
        f"kr.Stamp({optics}, {scale}, cutoff={short(1 / width / scale)})",
    )


def source(dice, size):
    """Of any kind, and about this many pixels wide."""
    return dice.pick(
        stamp(dice, size),
        stamp(dice, size),
        dice.psf(size),
        dice.psf(size, "airy", "moffat", "gaussian", "kolmogorov"),
        dice.galaxy(size / 2, may_be_cut=True),
        f"kr.Exponential(half_light_radius={short(size / 2)})",
        f"kr.VonKarman(lam=700, r0=0.15).dilate({short(size)})",
        f"kr.Pixel({short(size)})",
        "kr.Point()",
    )


def transformation(dice):
    return dice.pick(
        "",
        "",
        dice.turn(),
        dice.shear(0.002, 0.1, 0.5),
        f".dilate({dice.between(0.5, 2)})",
        f".magnify({dice.between(0.5, 2)})",
        f".distort([[0, 1], [{dice.between(0.7, 1.4)}, 0]])",
    )


def removal(dice):
    """A PSF is removed, and a wider one applied."""
    size = dice.between(0.2, 2)
    removed = dice.pick(
        dice.psf(size, "gaussian", "moffat", "kolmogorov", "sum"),
        f"kr.Airy(lam_over_diam={short(size / 4)})",
        f"(kr.Moffat(beta=2.5, fwhm={size}) + kr.Gaussian(fwhm={size}))",
        f"kr.Stamp(scenes.star(11, 0.9), {short(size / 2)})",
        f"kr.Pixel({short(size / 2)})",
    )
    target = dice.psf(max(2.5, 2 * size), "gaussian", "gaussian", "moffat", "stamp")
    fade = dice.pick(0, 0, 2e-3)
    return f".deconvolve({removed}, fade={fade}){transformation(dice)}.convolve({target})"


def term(dice, spread):
    scene = source(dice, dice.between(0.7, 6)) + transformation(dice)
    derivative = dice.pick("x", "y", "g1", "g2", "dilation", "rotation")
    blur = f".convolve({source(dice, dice.between(0.7, 5))})"
    steps = [removal(dice), f".derivative({derivative!r})", blur]
    chances = 0.3, 0.15, 0.4
    for i in dice.rng.permutation(len(steps)):
        scene += steps[i] if dice.rng.uniform() < chances[i] else ""
    return f"{scene}.shift{dice.vector(0, spread)}"


@dataclasses.dataclass
class Composition:
    """Expressions for the terms, and a grid."""

    terms: list
    shape: tuple
    scale: list
    pixel: bool

    def __str__(self):
        return f"[{', '.join(self.terms)}], {self.shape}, {self.scale}, pixel={self.pixel}"

    def profiles(self):
        return [eval(term, {"kr": kr, "np": np, "scenes": scenes}) for term in self.terms]


def random_composition(seed):
    dice = families.Dice(seed)
    spread, contrast = dice.pick(0.5, 4, 12, 30), dice.pick(1, 1, 30, 1e4)
    common = dice.pick("", "", transformation(dice), f".convolve({dice.psf(dice.between(1, 5))})")
    unit = dice.pick(1, 1e9, 1e-6)
    fluxes = (
        dice.pick(1, 1, -1) * unit * dice.between(1, contrast)
        for _ in range(dice.pick(1, 2, 2, 3, 4))
    )
    terms = [f"({term(dice, spread)}{common} * {short(flux)})" for flux in fluxes]
    scale = dice.pick(1, 1, [[1, 0.005], [-0.005, 1]], [[0.9, 0.3], [-0.1, 1.2]], 1.7)
    return Composition(
        terms, dice.shape((17, 32, 64), (24, 32, 65)), scale, dice.pick(True, True, False)
    )
