"""The options that name an image or a PSF, and the profiles that they stand for."""

from __future__ import annotations

import argparse
import dataclasses
import inspect
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._files.fits_file import FitsFile, HduKey, as_path
from .._files.fits_hdu import Hdu
from .._files.psfex import is_psfex, psfex_model
from .._files.stamps import find_image, make_stamp, stated_scale
from .._files.wcs import MissingScaleError
from .._profile import Profile
from .._sources import Airy, Gaussian, Kolmogorov, Moffat, Stamp
from . import values

_ANALYTIC = {kind.__name__.lower(): kind for kind in (Gaussian, Moffat, Kolmogorov, Airy)}
_FORMS = {
    "gaussian": "gaussian:fwhm=0.7 or gaussian:sigma=0.3",
    "moffat": "moffat:beta=2.5,fwhm=0.7",
    "kolmogorov": "kolmogorov:fwhm=0.7",
    "airy": "airy:lam_over_diam=0.1,obscuration=0.3",
}
PSF_HELP = "a PSF is a FITS image, a PSFEx model, or one of\n  " + "\n  ".join(_FORMS.values())


def add_file_options(group: argparse._ArgumentGroup, prefix: str) -> None:
    group.add_argument(
        f"--{prefix}hdu",
        type=values.hdu,
        metavar="HDU",
        help="0-based number, NAME or NAME,VERSION (default: the first with data)",
    )
    group.add_argument(
        f"--{prefix}scale",
        type=values.scale,
        metavar="SCALE",
        help="pixel size in arcseconds, or Jacobian XX,XY,YX,YY (default: the header's)",
    )
    group.add_argument(
        f"--{prefix}background", type=values.real, metavar="LEVEL", help="constant to subtract"
    )


def add_psf_options(
    parser: argparse.ArgumentParser, name: str, purpose: str, required: bool = False
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(purpose)
    group.add_argument(
        f"--{name}",
        type=values.name,
        metavar="PSF",
        required=required,
        help="a file or a formula; see below",
    )
    add_file_options(group, f"{name}-")
    group.add_argument(
        f"--{name}-at", type=values.pair, metavar="X,Y", help="1-based position in a PSFEx model"
    )
    return group


@dataclasses.dataclass(frozen=True)
class Source:
    """What the options that start with `prefix` say."""

    prefix: str
    name: str | None
    hdu: HduKey | None
    scale: values.Scale | None
    background: float | None
    at: tuple[float, float] | None

    @classmethod
    def of_image(cls, args: argparse.Namespace) -> Source:
        return cls("--", args.input, args.hdu, args.scale, args.background, None)

    @classmethod
    def of_psf(cls, args: argparse.Namespace, name: str) -> Source:
        details = [getattr(args, f"{name}_{key}") for key in ("hdu", "scale", "background", "at")]
        return cls(f"--{name}-", getattr(args, name), *details)

    @property
    def path(self) -> Path | None:
        """None for a formula."""
        if self.name is None or (self._family in _ANALYTIC and not os.path.isfile(self.name)):
            return None
        return as_path(self.name)

    @property
    def _family(self) -> str:
        return (self.name or "").replace("(", ":").partition(":")[0].strip().lower()

    @property
    def _scale_options(self) -> str:
        other = ", or --psf-on-input-grid" if self.prefix == "--psf-" else ""
        return f"{self.prefix}scale in arcseconds{other}"

    def stamp(
        self, file: FitsFile, image: Hdu, usual_scale: values.Scale | None = None, **options: Any
    ) -> Stamp:
        """`usual_scale` serves if neither the options nor the header have one."""
        pixels, scale = image.pixels() - (self.background or 0), self.scale
        if scale is None:
            try:
                scale = stated_scale(file, image).tolist()
            except MissingScaleError as error:
                if (scale := usual_scale) is None:
                    raise ValueError(f"{error}; pass {self._scale_options}") from None
            if usual_scale is not None and not np.allclose(_matrix(scale), _matrix(usual_scale)):
                warnings.warn(
                    f"{image.where} is read with its header's pixel scale, which is not --scale; "
                    f"{self.prefix}scale overrides it",
                    stacklevel=2,
                )
        return make_stamp(image, pixels, scale, **options)

    def psf(self, usual_scale: values.Scale | None = None, **kernels: Any) -> Profile | None:
        """With unit flux. `kernels` are options of `Stamp`."""
        if self.path is None:
            self._refuse(f"{self.prefix[:-1]} FILE", "hdu", "scale", "background", "at")
            return None if self.name is None else self._formula(self.name)
        if not self.path.exists() and "=" in self.path.name:
            raise ValueError(
                f"{self.name} is neither a file nor one of {'; '.join(_FORMS.values())}"
            )
        file = FitsFile(self.path)
        if is_psfex(file):
            return self._psfex(file, usual_scale, kernels)
        self._refuse("a PSFEx model", "at")
        image = find_image(file, self.hdu)
        stamp = self.stamp(file, image, usual_scale, **kernels)
        if not stamp.flux > 0:
            raise ValueError(f"{image.where} has a flux of {stamp.flux:g}, so it is not a PSF")
        return stamp.with_flux(1)

    def _psfex(self, file: FitsFile, usual_scale: values.Scale | None, kernels: Any) -> Stamp:
        self._refuse("a FITS image", "background")
        model = psfex_model(file[1 if self.hdu is None else self.hdu])
        scale = usual_scale if self.scale is None else self.scale
        if self.at is None or scale is None:
            raise ValueError(
                f"{file.path} is a PSFEx model, which needs a position ({self.prefix}at X,Y) and "
                f"the pixel size of the image that it was fitted to ({self._scale_options})"
            )
        psf = model.at(*self.at)
        options = {**kernels, "x_kernel": "lanczos3", "center": psf.center}
        return Stamp(psf.array, np.multiply(scale, psf.scale), **options)

    def _formula(self, text: str) -> Profile:
        kind, form = _ANALYTIC[self._family], _FORMS[self._family]
        listed = text.strip().replace("(", ":").removesuffix(")").partition(":")[2].split(",")
        try:
            pairs = [item.split("=") for item in listed]
            given = {key.strip().lower().replace("-", "_"): values.real(v) for key, v in pairs}
            inspect.signature(kind).bind(**given)
        except (TypeError, ValueError, argparse.ArgumentTypeError):
            given = {}
        if len(given) != len(listed):
            raise ValueError(f"{self.prefix[:-1]}: expected the form {form}, not {text!r}")
        try:
            profile: Profile = kind(**given)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.prefix[:-1]} {text}: {error}") from None
        return profile

    def _refuse(self, needed: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{self.prefix}{key} applies only with {needed}")


def _matrix(scale: values.Scale) -> Any:
    return np.dot(scale, np.eye(2))
