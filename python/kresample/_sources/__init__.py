"""The profiles that all others are made from: stamps, the pixel, and the round profiles."""

from .pixel import Pixel
from .round import (
    Airy,
    DeVaucouleurs,
    Exponential,
    Gaussian,
    Kolmogorov,
    Moffat,
    Point,
    Sersic,
    Spergel,
    VonKarman,
)
from .stamp import Stamp

__all__ = [
    "Airy",
    "DeVaucouleurs",
    "Exponential",
    "Gaussian",
    "Kolmogorov",
    "Moffat",
    "Pixel",
    "Point",
    "Sersic",
    "Spergel",
    "Stamp",
    "VonKarman",
]
