"""Resample images in the Fourier domain, after Bernstein & Gruen (2014), PASP 126, 287.

>>> galaxy = Stamp(image, 0.03).deconvolve(Stamp(psf, 0.03).with_flux(1))
>>> lensed = galaxy.rotate(degrees=30).shear(g1=0.03, g2=-0.02)
>>> lensed.convolve(Moffat(beta=2.5, fwhm=0.7)).draw((48, 48), 0.2, pixel=True)
"""

import importlib as _importlib
import typing as _typing

from . import chromatic as chromatic
from ._about import __version__ as __version__
from ._about import get_include
from ._core import LimitError
from ._drawing.plan import AccuracyWarning, Ghost, Plan, StampPlan
from ._files.catalog import Catalog, read_catalog
from ._files.psf_models.piff import PiffModel, read_piff
from ._files.psf_models.psfex import PSFExModel, read_psfex
from ._files.stamps import read_stamp
from ._galsim import from_galsim
from ._kernel import Kernel, kernel
from ._limits import get_limits, set_limits
from ._many import draw_field, draw_many
from ._matching import match_psf, matching_kernel
from ._metacal import MetacalResult, metacal
from ._noise import Noise
from ._profile.profile import Profile, stack
from ._sources.pixel import Pixel
from ._sources.round import (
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
from ._sources.stamp import Stamp

__all__ = [
    "AccuracyWarning",
    "Airy",
    "Catalog",
    "DeVaucouleurs",
    "Exponential",
    "Gaussian",
    "Ghost",
    "Kernel",
    "Kolmogorov",
    "LimitError",
    "MetacalResult",
    "Moffat",
    "Noise",
    "PSFExModel",
    "PiffModel",
    "Pixel",
    "Plan",
    "Point",
    "Profile",
    "Sersic",
    "Spergel",
    "Stamp",
    "StampPlan",
    "VonKarman",
    "draw_field",
    "draw_many",
    "from_galsim",
    "get_include",
    "get_limits",
    "kernel",
    "match_psf",
    "matching_kernel",
    "metacal",
    "read_catalog",
    "read_piff",
    "read_psfex",
    "read_stamp",
    "set_limits",
    "stack",
]

# Pickles and tracebacks then say `kresample.Stamp`, so private modules can move without breaking
# stored pickles.
for _name in __all__:
    globals()[_name].__module__ = __name__

if not _typing.TYPE_CHECKING:  # A type checker that saw `__getattr__` would accept any name.

    def __getattr__(name: str) -> object:
        if name == "ngmix":
            return _importlib.import_module(".ngmix", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
