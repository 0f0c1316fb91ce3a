"""The options that name an image or a PSF, and the reading of those files."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Point, Shape
from .._files.bad_pixels import Fill
from .._files.cutout import Cutout
from .._files.fits_file import FitsFile, HduKey, split_hdu
from .._files.images import Image
from .._files.psf_models.piff import PiffModel, is_piff, piff_model
from .._files.psf_models.psfex import PSFExModel, is_psfex, psfex_model
from .._files.remedies import ArgumentNeededError, warn
from .._files.scale import HeaderScale, MissingScaleError
from .._files.stamps import make_stamp
from .._profile import Profile
from .._sources import Stamp
from . import values
from .formulas import FORMS, is_formula, parse_formula
from .geometry import as_matrix, pixel_size
from .sanity_checks import background_level
from .values import Scale

PSF_HELP = "a PSF is a FITS image, a PSFEx or Piff model, or one of\n  " + "\n  ".join(
    FORMS.values()
)
_IMAGE_OPTIONS = ("background", "plane", "fill", "sky", "center", "size")
_MODEL_OPTIONS = ("at", "row", "values")
_PIFF_JACOBIAN_ERROR = 0.01  # Relative error that is expected of `PiffModel.jacobian`.


def add_file_options(group: argparse._ArgumentGroup, prefix: str) -> None:
    """Add the options that select part of a FITS image. `prefix` is "", "psf-" or "target-"."""

    def add(to: Any, name: str, kind: Any, metavar: str, text: str, *other_names: str) -> None:
        to.add_argument(f"--{prefix}{name}", *other_names, type=kind, metavar=metavar, help=text)

    add(
        group,
        "hdu",
        values.hdu,
        "HDU",
        "0-based number, NAME or NAME,VERSION (default: the first with data)",
    )
    add(group, "plane", values.plane, "N", "0-based plane of a cube")
    add(
        group,
        "scale",
        values.scale,
        "SCALE",
        "pixel size in arcseconds, or Jacobian XX,XY,YX,YY (default: the header's)",
    )
    origin = group.add_mutually_exclusive_group()
    add(
        origin,
        "center",
        values.pair,
        "X,Y",
        "0-based pixel position of the origin (default: the middle)",
        *([] if prefix else ["--at"]),
    )
    add(origin, "sky", values.sky, "RA,DEC", "the origin on the sky, in degrees or as H:M:S,D:M:S")
    add(group, "size", values.shape, "NY,NX", "or N; read only a cutout about the origin")
    add(group, "background", values.real, "LEVEL", "constant to subtract")
    add(group, "fill", values.fill, "VALUE", "for bad pixels: a number, or 'interpolate'")


def add_psf_options(
    parser: argparse.ArgumentParser, name: str, purpose: str, required: bool = False
) -> argparse._ArgumentGroup:
    """Add a group with --NAME and its further options, and with `purpose` as the title."""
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
        f"--{name}-at",
        type=values.pair,
        metavar="X,Y",
        help="1-based position in a PSFEx or Piff model",
    )
    group.add_argument(
        f"--{name}-row",
        f"--{name}-chip",
        type=values.row,
        metavar="CHIP",
        help="0-based row or ccdname in a PSFEx table, or Piff's chipnum",
    )
    group.add_argument(
        f"--{name}-values",
        type=values.assignments,
        metavar="NAME=N,...",
        help="of a model's other variables, such as MAG_AUTO=21",
    )
    return group


class Psf(NamedTuple):
    """A PSF, and what is known about the source of its pixel scale, for warnings."""

    profile: Profile
    """The PSF, with unit flux."""
    assumed_north_up: bool = False
    """Only a pixel size was known, so the file's axes were taken to point west and north."""
    has_default_scale: bool = False
    """The scale is GS_SCALE = 1, which GalSim writes for an image that has no scale."""
    oriented_by_wcs: bool = False
    """The orientation comes from the file's WCS."""


@dataclasses.dataclass(frozen=True)
class Source:
    """The input image, --psf or --target, with the values of its further options.

    `prefix` is "--", "--psf-" or "--target-", and `name` is the file or the formula. Each other
    field holds the option that is called `prefix` + the field's name, or None if that was not
    given.
    """

    prefix: str
    name: str | None
    hdu: HduKey | None = None
    plane: tuple[int, ...] | None = None
    scale: Scale | None = None
    center: Point | None = None
    sky: Point | None = None
    size: Shape | None = None
    background: float | None = None
    fill: Fill | None = None
    at: Point | None = None
    row: int | str | None = None
    values: dict[str, float] | None = None
    on_input_grid: bool | None = None

    @classmethod
    def for_input(cls, args: argparse.Namespace) -> Source:
        """The input image of `kresample draw`."""
        return cls._from_args(args, "", args.input)

    @classmethod
    def for_psf(cls, args: argparse.Namespace, name: str) -> Source:
        """The PSF of the option `name`, which is "psf" or "target"."""
        return cls._from_args(args, f"{name}-", getattr(args, name))

    @classmethod
    def _from_args(cls, args: argparse.Namespace, prefix: str, name: str | None) -> Source:
        # [2:] skips `prefix` and `name`.
        keys = (f"{prefix}{field.name}" for field in dataclasses.fields(cls)[2:])
        return cls(f"--{prefix}", name, *(getattr(args, k.replace("-", "_"), None) for k in keys))

    @property
    def path(self) -> Path | None:
        """The file, without any [HDU]. None for a formula, or if the option was not given."""
        if self.name is None:
            return None
        path = split_hdu(self.name)[0]  # Of (file, HDU).
        return (
            None if self.prefix != "--" and is_formula(self.name) and not path.is_file() else path
        )

    def on_grid(self, grid: ArrayLike) -> Source:
        """Apply --*-on-input-grid: a copy whose scale is `grid`, the input's Jacobian.

        If the PSF has a pixel size of its own, the Jacobian is rescaled to that size.
        """
        if not self.on_input_grid:
            return self
        # A list is a Jacobian. prefix[:-1] is the option itself, such as "--psf".
        if self.path is None or isinstance(self.scale, list):
            raise ValueError(
                f"{self.prefix}on-input-grid needs {self.prefix[:-1]} FILE, and no Jacobian in "
                f"{self.prefix}scale"
            )
        ratio = 1.0 if self.scale is None else self.scale / pixel_size(grid)
        return dataclasses.replace(self, scale=np.multiply(grid, ratio).tolist())

    def at_reference_point(self) -> Source:
        """A copy whose scale is the Jacobian at CRPIX, for resuming runs that began with that.

        Returns `self` if there is no file, a scale was given, or the header's cannot be read.
        """
        if self.path is None or self.scale is not None:
            return self
        with contextlib.suppress(ValueError):
            grid = HeaderScale(Image(*self._open(), self.plane))
            return dataclasses.replace(self, scale=grid.matrix.tolist())
        return self

    def image(self, **options: Any) -> tuple[Stamp, Cutout]:
        """Read the file as a stamp, and also return its cutout. `options` are passed to `Stamp`."""
        with self._errors_in_option_names():
            return self._stamp(*self._open(), None, options)  # None: no fallback scale.

    def psf(self, fallback_scale: Scale | None = None, **kernels: Any) -> Psf | None:
        """Read the formula, PSFEx model, Piff model or image. None if the option was not given.

        `fallback_scale` is used if neither the options nor the header give a scale. `kernels` are
        passed to `Stamp`.
        """
        if self.path is None:
            self._refuse_options(
                f"{self.prefix[:-1]} FILE", "hdu", "scale", *_IMAGE_OPTIONS, *_MODEL_OPTIONS
            )
            return None if self.name is None else Psf(parse_formula(self.name, self.prefix[:-1]))
        if not self.path.exists() and "=" in self.path.name:
            raise ValueError(
                f"{self.name} is neither a file nor one of {'; '.join(FORMS.values())}"
            )
        file, key = self._open()
        with self._errors_in_option_names():
            if is_psfex(file):
                return self._psfex(file, key, fallback_scale, kernels)
            if is_piff(file):
                return self._piff(file, key, fallback_scale, kernels)
            return self._psf_image(file, key, fallback_scale, kernels)

    def warn_of_default_scale(self) -> None:
        """Warn that the file's GS_SCALE = 1 is probably not a real pixel scale."""
        warn(
            f"{self.name} is read with pixels of 1 arcsec, but GS_SCALE = 1 is what GalSim writes "
            f"for an image without a scale; pass {self._scale_options}"
        )

    def _open(self) -> tuple[FitsFile, HduKey | None]:
        """The open file, and the HDU that its name or --*-hdu selects, if any."""
        path, key = split_hdu(self.name or "", self.hdu)
        return FitsFile(path), key

    def _stamp(
        self, file: FitsFile, key: HduKey | None, fallback_scale: Scale | None, kernels: Any
    ) -> tuple[Stamp, Cutout]:
        """Read an image. The scale is the option's, else the header's, else `fallback_scale`."""
        image = Image(file, key, self.plane)
        cutout = Cutout(image, sky=self.sky, center=self.center, size=self.size)
        pixels, scale = cutout.pixels(self.fill, self.background or 0), self.scale
        if scale is None:
            try:
                scale = cutout.jacobian.tolist()
            except MissingScaleError:
                if (scale := fallback_scale) is None:
                    raise
            if fallback_scale is not None and not np.allclose(
                as_matrix(scale), as_matrix(fallback_scale)
            ):
                warn(
                    f"{image.where} is read with its header's pixel scale, which is not --scale; "
                    f"{self.prefix}scale overrides it"
                )
        return make_stamp(image.where, pixels, scale, center=cutout.center, **kernels), cutout

    def _psf_image(
        self, file: FitsFile, key: HduKey | None, fallback_scale: Scale | None, kernels: Any
    ) -> Psf:
        """Read a PSF from an image, and warn if it seems to lie on a background."""
        self._refuse_options("a PSFEx or Piff model", *_MODEL_OPTIONS)
        stamp, cutout = self._stamp(file, key, fallback_scale, kernels)
        where, level = cutout.image.where, background_level(stamp.array)
        advice = ""
        if level is not None:
            total = level + (self.background or 0)
            advice = f"it seems to lie on a background; pass {self.prefix}background {total:.6g}"
        if not stamp.flux > 0:
            cause = f"{where} has a flux of {stamp.flux:g}, so it is not a PSF"
            raise ValueError(f"{cause}: {advice}" if advice else cause)
        if level is not None:
            fraction = level * stamp.array.size / stamp.flux
            warn(
                f"{where} has a flat border, whose level makes {fraction:.0%} of its flux: {advice}"
            )
        from_header = self.scale is None and fallback_scale is None
        keyword = size_keyword(cutout) if from_header else None
        return Psf(
            stamp.with_flux(1),
            assumed_north_up=bool(keyword)
            or (isinstance(self.scale, float) and not self.on_input_grid),
            has_default_scale=keyword == "GS_SCALE" and stamp.scale == 1,
            oriented_by_wcs=from_header and cutout.header_scale.sky is not None,
        )

    def _psfex(
        self, file: FitsFile, key: HduKey | None, fallback_scale: Scale | None, kernels: Any
    ) -> Psf:
        """Evaluate a PSFEx model at --*-at, and convert its lengths from pixels to arcseconds."""
        self._refuse_options("a FITS image", *_IMAGE_OPTIONS)
        model = psfex_model(file, key, self.row)
        scale = fallback_scale if self.scale is None else self.scale
        if self.at is None or scale is None:
            needs = {
                f"a position ({self.prefix}at X,Y)": self.at,
                f"the pixel size of the image that it was fitted to ({self._scale_options})": scale,
            }
            missing = " and ".join(need for need, given in needs.items() if given is None)
            raise ValueError(f"{file.path} is a PSFEx model, which needs {missing}")
        psf = self._model_at(file, model, self.at)
        # psf.scale is the spacing of the model's samples, in image pixels.
        return self._rescaled_model(psf, np.multiply(scale, psf.scale), kernels)

    def _piff(
        self, file: FitsFile, key: HduKey | None, fallback_scale: Scale | None, kernels: Any
    ) -> Psf:
        """Evaluate a Piff model at --*-at, with unit flux. Its lengths are in arcseconds."""
        self._refuse_options("a FITS image", *_IMAGE_OPTIONS)
        if key is not None or isinstance(self.row, str):
            raise ArgumentNeededError(
                f"{file.path} is a Piff model, whose chips go by number", "chip", "N"
            )
        model = piff_model(file, self.row)
        if self.at is None:
            raise ArgumentNeededError(
                f"{file.path} is a Piff model, which needs a position", "at", "X,Y"
            )
        psf = self._model_at(file, model, self.at)
        # A model that Piff fitted with `fit_flux` is not normalized.
        if not model._psf.unit_flux:
            if not psf.flux > 0:
                raise ValueError(f"{file.path} has a flux of {psf.flux:g}, so it is not a PSF")
            psf = model._psf.stamp(psf.array / psf.array.sum())
        if self.scale is not None:  # The given scale replaces the chip's Jacobian.
            grid = as_matrix(self.scale) @ np.linalg.inv(model.jacobian(*self.at)) * psf.scale
            return self._rescaled_model(psf, grid, kernels)
        # `model.jacobian` gives the same fit, but may warn that it is slightly sheared, which does
        # not matter for a comparison.
        own = model._map.jacobian(*map(np.array, self.at))
        if fallback_scale is not None and not np.allclose(
            as_matrix(fallback_scale), own, rtol=0, atol=_PIFF_JACOBIAN_ERROR * pixel_size(own)
        ):
            warn(
                f"{file.path} is read on the sky's axes, and its chip's Jacobian is not --scale; "
                f"{self.prefix}scale overrides it"
            )
        return self._rescaled_model(psf, psf.scale, kernels)._replace(
            oriented_by_wcs=fallback_scale is None
        )

    def _model_at(self, file: FitsFile, model: PSFExModel | PiffModel, at: Point) -> Stamp:
        """Evaluate a model at a 1-based position, with --*-values for its other variables."""
        if model._other_variables and self.values is None:
            listed = ",".join(f"{name}=NUMBER" for name in sorted(model._other_variables))
            raise ArgumentNeededError(
                f"{file.path} depends on more than the position", "values", listed
            )
        if {"x", "y"} & set(self.values or {}):
            raise ValueError(f"give the position with {self.prefix}at, not {self.prefix}values")
        return model.at(*at, **self.values or {})

    def _rescaled_model(self, psf: Stamp, scale: ArrayLike, kernels: Any) -> Psf:
        """A model's samples with a new scale. The model's own real-space kernel is kept."""
        options = {**kernels, "x_kernel": psf._data().x_kernel.name, "center": psf.center}
        assumed_north_up = isinstance(self.scale, float) and not self.on_input_grid
        return Psf(
            Stamp(psf.array, scale, holds_pixel=True, **options), assumed_north_up=assumed_north_up
        )

    @property
    def _scale_options(self) -> str:
        """The options that can give this file a scale, as text for messages."""
        # `on_input_grid` is None where that option does not exist.
        other = "" if self.on_input_grid is None else f", or {self.prefix}on-input-grid"
        return f"{self.prefix}scale in arcseconds{other}"

    @contextlib.contextmanager
    def _errors_in_option_names(self) -> Iterator[None]:
        """Reword errors that ask for a Python argument, so that they ask for the option instead."""
        try:
            yield
        except MissingScaleError as error:
            raise ValueError(f"{error.cause}; pass {self._scale_options}") from None
        except ArgumentNeededError as error:
            flag = f"{self.prefix}{error.option}"
            raise ValueError(f"{error.cause}; pass {flag} {error.how}") from None

    def _refuse_options(self, needed: str, *keys: str) -> None:
        """Raise an error if any option in `keys` was given. Those options require `needed`."""
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{self.prefix}{key} applies only with {needed}")


def size_keyword(cutout: Cutout) -> str | None:
    """The keyword, such as GS_SCALE, that gives the pixel size if no WCS does, or else None."""
    try:
        return cutout.header_scale.keyword
    except MissingScaleError:
        return None
