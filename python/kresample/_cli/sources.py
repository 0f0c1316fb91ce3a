"""The options that name an image or a PSF, and the profiles that they stand for."""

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
from .._files.remedies import Unsettled, warn
from .._files.scale import Grid, MissingScaleError
from .._files.stamps import make_stamp
from .._profile import Profile
from .._sources import Stamp
from . import values
from .doubts import pedestal
from .formulas import FORMS, is_formula, parse_formula
from .geometry import as_matrix, pixel_size
from .values import Scale

PSF_HELP = "a PSF is a FITS image, a PSFEx or Piff model, or one of\n  " + "\n  ".join(
    FORMS.values()
)
_OF_IMAGES = ("background", "plane", "fill", "sky", "center", "size")
_OF_MODELS = ("at", "row", "values")
_PIFF_JACOBIAN_ERROR = 0.01  # Of the fit to its stars.


def add_file_options(group: argparse._ArgumentGroup, prefix: str) -> None:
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
    profile: Profile
    """With unit flux."""
    upright: bool = False
    """Its file's axes were taken for west and north, as nothing gave their direction."""
    placeholder: bool = False
    """Its scale is the 1 that GalSim writes for an image without one."""
    on_sky: bool = False
    """Its header's WCS gave its orientation."""


@dataclasses.dataclass(frozen=True)
class Source:
    """What the options that start with `prefix` say."""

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
    def of_image(cls, args: argparse.Namespace) -> Source:
        return cls._of(args, "", args.input)

    @classmethod
    def of_psf(cls, args: argparse.Namespace, name: str) -> Source:
        return cls._of(args, f"{name}-", getattr(args, name))

    @classmethod
    def _of(cls, args: argparse.Namespace, prefix: str, name: str | None) -> Source:
        keys = (f"{prefix}{field.name}" for field in dataclasses.fields(cls)[2:])
        return cls(f"--{prefix}", name, *(getattr(args, k.replace("-", "_"), None) for k in keys))

    @property
    def path(self) -> Path | None:
        """None for a formula."""
        if self.name is None:
            return None
        path = split_hdu(self.name)[0]
        return (
            None if self.prefix != "--" and is_formula(self.name) and not path.is_file() else path
        )

    def on_grid(self, grid: ArrayLike) -> Source:
        """On the input's grid, if that is asked. A scale of its own then gives the size alone."""
        if not self.on_input_grid:
            return self
        if self.path is None or isinstance(self.scale, list):
            raise ValueError(
                f"{self.prefix}on-input-grid needs {self.prefix[:-1]} FILE, and no Jacobian in "
                f"{self.prefix}scale"
            )
        ratio = 1.0 if self.scale is None else self.scale / pixel_size(grid)
        return dataclasses.replace(self, scale=np.multiply(grid, ratio).tolist())

    def at_reference_point(self) -> Source:
        """With the Jacobian of the header's reference point, and not that at the stamp."""
        if self.path is None or self.scale is not None:
            return self
        with contextlib.suppress(ValueError):
            grid = Grid(Image(*self._open(), self.plane))
            return dataclasses.replace(self, scale=grid.matrix.tolist())
        return self

    def image(self, **options: Any) -> tuple[Stamp, Cutout]:
        """The options are those of `Stamp`."""
        with self._naming_flags():
            return self._stamp(*self._open(), None, options)

    def psf(self, usual_scale: Scale | None = None, **kernels: Any) -> Psf | None:
        """`usual_scale` serves if neither the options nor the header have one."""
        if self.path is None:
            self._refuse(f"{self.prefix[:-1]} FILE", "hdu", "scale", *_OF_IMAGES, *_OF_MODELS)
            return None if self.name is None else Psf(parse_formula(self.name, self.prefix[:-1]))
        if not self.path.exists() and "=" in self.path.name:
            raise ValueError(
                f"{self.name} is neither a file nor one of {'; '.join(FORMS.values())}"
            )
        file, key = self._open()
        with self._naming_flags():
            if is_psfex(file):
                return self._psfex(file, key, usual_scale, kernels)
            if is_piff(file):
                return self._piff(file, key, usual_scale, kernels)
            return self._star(file, key, usual_scale, kernels)

    def warn_of_placeholder(self) -> None:
        warn(
            f"{self.name} is read with pixels of 1 arcsec, but GS_SCALE = 1 is what GalSim writes "
            f"for an image without a scale; pass {self._scale_options}"
        )

    def _open(self) -> tuple[FitsFile, HduKey | None]:
        path, key = split_hdu(self.name or "", self.hdu)
        return FitsFile(path), key

    def _stamp(
        self, file: FitsFile, key: HduKey | None, usual_scale: Scale | None, kernels: Any
    ) -> tuple[Stamp, Cutout]:
        image = Image(file, key, self.plane)
        cutout = Cutout(image, sky=self.sky, center=self.center, size=self.size)
        pixels, scale = cutout.pixels(self.fill, self.background or 0), self.scale
        if scale is None:
            try:
                scale = cutout.jacobian.tolist()
            except MissingScaleError:
                if (scale := usual_scale) is None:
                    raise
            if usual_scale is not None and not np.allclose(
                as_matrix(scale), as_matrix(usual_scale)
            ):
                warn(
                    f"{image.where} is read with its header's pixel scale, which is not --scale; "
                    f"{self.prefix}scale overrides it"
                )
        return make_stamp(image.where, pixels, scale, center=cutout.center, **kernels), cutout

    def _star(
        self, file: FitsFile, key: HduKey | None, usual_scale: Scale | None, kernels: Any
    ) -> Psf:
        self._refuse("a PSFEx or Piff model", *_OF_MODELS)
        stamp, cutout = self._stamp(file, key, usual_scale, kernels)
        where, level = cutout.image.where, pedestal(stamp.array)
        advice = ""
        if level is not None:
            total = level + (self.background or 0)
            advice = f"it seems to lie on a background; pass {self.prefix}background {total:.6g}"
        if not stamp.flux > 0:
            cause = f"{where} has a flux of {stamp.flux:g}, so it is not a PSF"
            raise ValueError(f"{cause}: {advice}" if advice else cause)
        if level is not None:
            share = level * stamp.array.size / stamp.flux
            warn(f"{where} has a flat border, whose level makes {share:.0%} of its flux: {advice}")
        from_header = self.scale is None and usual_scale is None
        keyword = size_keyword(cutout) if from_header else None
        return Psf(
            stamp.with_flux(1),
            upright=bool(keyword) or (isinstance(self.scale, float) and not self.on_input_grid),
            placeholder=keyword == "GS_SCALE" and stamp.scale == 1,
            on_sky=from_header and cutout.grid.sky is not None,
        )

    def _psfex(
        self, file: FitsFile, key: HduKey | None, usual_scale: Scale | None, kernels: Any
    ) -> Psf:
        self._refuse("a FITS image", *_OF_IMAGES)
        model = psfex_model(file, key, self.row)
        scale = usual_scale if self.scale is None else self.scale
        if self.at is None or scale is None:
            needs = {
                f"a position ({self.prefix}at X,Y)": self.at,
                f"the pixel size of the image that it was fitted to ({self._scale_options})": scale,
            }
            missing = " and ".join(need for need, given in needs.items() if given is None)
            raise ValueError(f"{file.path} is a PSFEx model, which needs {missing}")
        psf = self._model_at(file, model, self.at)
        return self._on_pixels(psf, np.multiply(scale, psf.scale), kernels)

    def _piff(
        self, file: FitsFile, key: HduKey | None, usual_scale: Scale | None, kernels: Any
    ) -> Psf:
        self._refuse("a FITS image", *_OF_IMAGES)
        if key is not None or isinstance(self.row, str):
            raise Unsettled(f"{file.path} is a Piff model, whose chips go by number", "chip", "N")
        model = piff_model(file, self.row)
        if self.at is None:
            raise Unsettled(f"{file.path} is a Piff model, which needs a position", "at", "X,Y")
        psf = self._model_at(file, model, self.at)
        if not model._psf.unit_flux:
            if not psf.flux > 0:
                raise ValueError(f"{file.path} has a flux of {psf.flux:g}, so it is not a PSF")
            psf = model._psf.stamp(psf.array / psf.array.sum())
        if self.scale is not None:  # It takes the place of the chip's Jacobian.
            grid = as_matrix(self.scale) @ np.linalg.inv(model.jacobian(*self.at)) * psf.scale
            return self._on_pixels(psf, grid, kernels)
        own = model._map.jacobian(*map(np.array, self.at))  # Only compared, so with no warning.
        if usual_scale is not None and not np.allclose(
            as_matrix(usual_scale), own, rtol=0, atol=_PIFF_JACOBIAN_ERROR * pixel_size(own)
        ):
            warn(
                f"{file.path} is read on the sky's axes, and its chip's Jacobian is not --scale; "
                f"{self.prefix}scale overrides it"
            )
        return self._on_pixels(psf, psf.scale, kernels)._replace(on_sky=usual_scale is None)

    def _model_at(self, file: FitsFile, model: PSFExModel | PiffModel, at: Point) -> Stamp:
        if model._others and self.values is None:
            listed = ",".join(f"{name}=NUMBER" for name in sorted(model._others))
            raise Unsettled(f"{file.path} depends on more than the position", "values", listed)
        if {"x", "y"} & set(self.values or {}):
            raise ValueError(f"give the position with {self.prefix}at, not {self.prefix}values")
        return model.at(*at, **self.values or {})

    def _on_pixels(self, psf: Stamp, scale: ArrayLike, kernels: Any) -> Psf:
        """A model's samples at another scale. The kernel between them is part of the model."""
        options = {**kernels, "x_kernel": psf._data().x_kernel.name, "center": psf.center}
        upright = isinstance(self.scale, float) and not self.on_input_grid
        return Psf(Stamp(psf.array, scale, holds_pixel=True, **options), upright=upright)

    @property
    def _scale_options(self) -> str:
        other = "" if self.on_input_grid is None else f", or {self.prefix}on-input-grid"
        return f"{self.prefix}scale in arcseconds{other}"

    @contextlib.contextmanager
    def _naming_flags(self) -> Iterator[None]:
        try:
            yield
        except MissingScaleError as error:
            raise ValueError(f"{error.cause}; pass {self._scale_options}") from None
        except Unsettled as error:
            flag = f"{self.prefix}{error.option}"
            raise ValueError(f"{error.cause}; pass {flag} {error.how}") from None

    def _refuse(self, needed: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise ValueError(f"{self.prefix}{key} applies only with {needed}")


def size_keyword(cutout: Cutout) -> str | None:
    """The keyword that gives the header's pixel size, if there is one and no WCS."""
    try:
        return cutout.grid.keyword
    except MissingScaleError:
        return None
