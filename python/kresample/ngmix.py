"""ngmix's `get_all_metacal`, computed by kresample.

One line switches a pipeline that calls it through ngmix, as metadetect does:

    ngmix.metacal.get_all_metacal = kresample.ngmix.get_all_metacal
"""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import functools
import importlib
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from . import _core
from ._arguments import Array
from ._galsim import from_galsim, is_galsim_object
from ._metacal import MetacalResult, metacal, type_names
from ._profile import Profile
from ._sources import Gaussian

__all__ = ["get_all_metacal"]

_NAMED_TARGETS = ("gauss", "azgauss", "fitgauss", "dilate")
# The images that an ngmix `Observation` may have besides its image and weight.
_OPTIONAL_PLANES = ("bmask", "ormask", "noise", "mfrac")
_IMMUTABLE = (float, int, str, np.number, type(None))
# These three are ngmix's own values.
_PSF_PEAK_OVER_NOISE = 50000.0
_NOISE_WITHOUT_WEIGHTS = 1e15
_FIT_TRIES = 4
_OLDEST_NGMIX = (2, 3, 1)  # Before it, "gauss" was sized on the PSF without its pixel.


def get_all_metacal(
    obs: Any,
    psf: Any = None,
    step: float = 0.01,
    fixnoise: bool = True,
    rng: Any = None,
    use_noise_image: bool = False,
    types: Iterable[str] | None = None,
    *,
    correction: str = "turn",
    accuracy: float = 1e-5,
    threads: int | None = None,
) -> dict[str, Any]:
    """The metacalibration images of an observation, by type, as ngmix makes them.

    Args:
        obs: An `Observation`, `ObsList` or `MultiBandObsList`. Each result is of the same kind.
        psf: The target: "gauss", "azgauss", "fitgauss", "dilate", a GalSim object or a profile.
            The default is the installed ngmix's: "gauss", and from version 2.5 on "azgauss".
        step: The shear.
        fixnoise: Add noise that makes the images' noise isotropic, and lower the weights to match.
        rng: A `RandomState`, which is used just as ngmix uses it. It is needed for "fitgauss", and
            for `fixnoise` without `use_noise_image`. It also adds faint noise to the PSF's image.
        use_noise_image: Take that noise from `obs.noise`, in place of drawing it from the weights.
        types: As for `metacal`, but noshear and 1p come together.
        correction: For `fixnoise`, as for `metacal`. ngmix has only "turn".
        accuracy: As for `metacal`.
        threads: As for `metacal`.
    """
    epochs = _epochs(obs)
    if psf is None:
        psf = "gauss" if _version(_ngmix()) < (2, 5) else "azgauss"
    if not (psf in _NAMED_TARGETS if isinstance(psf, str) else _is_profile_or_galsim(psf)):
        raise ValueError(f"psf must be one of {_NAMED_TARGETS} or a GalSim object, not {psf!r}")
    if rng is None and psf == "fitgauss":
        raise ValueError("psf='fitgauss' needs an rng")
    if rng is None and fixnoise and not use_noise_image:
        raise ValueError("fixnoise needs an rng, or use_noise_image=True")
    names = None if types is None else _with_noshear_and_1p(type_names(types))

    # Random numbers are drawn in ngmix's order, so that a seed gives ngmix's results. ngmix treats
    # the noise images as further observations, and makes targets for them too. We need no such
    # targets, but must use up the same random numbers.
    noises = [_noise_image(epoch, rng, use_noise_image) if fixnoise else None for epoch in epochs]
    with _as_ngmix_psf_failure():
        targets = [_make_target(epoch.psf, psf, rng) for epoch in epochs]
        if fixnoise:
            for epoch in epochs:
                _psf_noise(epoch.psf, psf, rng)
                if psf == "fitgauss":  # How many numbers a fit draws depends on its retries.
                    _fitted_sigma(epoch.psf, rng, set_result=False)

    results = []
    for epoch, noise, target in zip(epochs, noises, targets, strict=True):
        with _as_ngmix_psf_failure():
            result = metacal(
                epoch.image,
                epoch.psf.image,
                _jacobian_matrix(epoch),
                target=target.profile,
                step=step,
                noise=noise,
                psf_scale=_jacobian_matrix(epoch.psf),
                types=names,
                correction=correction if fixnoise else "turn",
                accuracy=accuracy,
                threads=threads,
            )
        results.append(_result_observations(epoch, result, target, step))
    return {
        name: _nested_like(obs, (each[name] for each in results)) for name in names or results[0]
    }


@functools.cache
def _ngmix() -> Any:
    """The ngmix package, imported on first use and checked for its version."""
    try:
        ngmix = importlib.import_module("ngmix")
    except ModuleNotFoundError as error:
        if error.name != "ngmix":
            raise
        raise ModuleNotFoundError(
            "this needs ngmix, which is not on PyPI: conda install -c conda-forge ngmix",
            name="ngmix",
        ) from error
    if _version(ngmix) < _OLDEST_NGMIX:
        raise ImportError(
            f"this needs ngmix {'.'.join(map(str, _OLDEST_NGMIX))} or later, not "
            f"{ngmix.__version__}, whose targets differ: conda update -c conda-forge ngmix",
            name="ngmix",
        )
    return ngmix


def _version(module: Any) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", module.__version__))


@contextlib.contextmanager
def _as_ngmix_psf_failure() -> Iterator[None]:
    """Turns our errors about the PSF into `BootPSFFailure`, which pipelines catch and flag."""
    try:
        yield
    except ValueError as error:
        if str(error).startswith("psf "):
            raise _ngmix().BootPSFFailure(str(error)) from None
        raise


def _is_profile_or_galsim(value: object) -> bool:
    return isinstance(value, Profile) or is_galsim_object(value)


def _epochs(obs: Any) -> list[Any]:
    """The single observations within `obs`, as a flat list. Each must have a PSF."""
    if isinstance(obs, _ngmix().Observation):
        epochs = [obs]
    elif isinstance(obs, _ngmix().ObsList):
        epochs = list(obs)
    elif isinstance(obs, _ngmix().MultiBandObsList):
        epochs = [epoch for band in obs for epoch in band]
    else:
        raise ValueError(
            f"obs must be an Observation, ObsList or MultiBandObsList, not {type(obs).__name__}"
        )
    if not epochs:
        raise ValueError("obs holds no observations")
    if not all(epoch.has_psf() for epoch in epochs):
        raise ValueError("every observation must have a psf")
    return epochs


def _nested_like(obs: Any, epochs: Any) -> Any:
    """Takes observations from the iterator `epochs`, and nests them as in `obs`."""
    if isinstance(obs, _ngmix().Observation):
        return next(epochs)
    nested = (
        _ngmix().ObsList() if isinstance(obs, _ngmix().ObsList) else _ngmix().MultiBandObsList()
    )
    for part in obs:
        nested.append(_nested_like(part, epochs))
    return nested


def _with_noshear_and_1p(names: list[str]) -> list[str]:
    """The types that ngmix returns when asked for `names`, in its order.

    ngmix makes noshear and 1p together. Asking for either gives both, at the position of 1p.
    """
    paired = []
    for name in names + ["1p"] * ("noshear" in names):
        if name != "noshear":
            paired += ["noshear", name] if name == "1p" else [name]
    return list(dict.fromkeys(paired))


def _jacobian_matrix(obs: Any) -> Array:
    """The observation's Jacobian, from (column, row) to ngmix's sky coordinates (u, v)."""
    jacobian = obs.jacobian
    return np.array([[jacobian.dudcol, jacobian.dudrow], [jacobian.dvdcol, jacobian.dvdrow]])


def _noise_image(obs: Any, rng: Any, use_noise_image: bool) -> Any:
    """The noise for `fixnoise`: `obs.noise`, or new noise of variance 1 / weight.

    As in ngmix, a pixel of zero weight gets the median sigma of the other pixels.
    """
    if use_noise_image:
        if not obs.has_noise():
            raise ValueError("use_noise_image needs a noise image in every observation")
        return obs.noise
    weight = getattr(obs, "weight_raw", obs.weight)
    deviates, known = rng.normal(size=weight.shape), weight > 0
    if known.all():
        return deviates * np.sqrt(1 / weight)
    sigmas = np.sqrt(1 / weight[known])
    sigma = np.full(weight.shape, np.median(sigmas) if sigmas.size else _NOISE_WITHOUT_WEIGHTS)
    sigma[known] = sigmas
    return deviates * sigma


@dataclasses.dataclass
class _Target:
    """One observation's new PSF, before the dilation."""

    profile: Profile | str
    """The `target` for `metacal`: a profile, or "dilate"."""
    original: Any = None
    """The GalSim object that the user gave, if any."""
    sigma: float | None = None
    """The width of a target that is one of the named Gaussians."""
    psf_noise: Array | None = None
    """The faint noise to add to the image of the new PSF."""


def _psf_noise(psf: Any, wanted: Any, rng: Any) -> Array | None:
    """The faint noise that ngmix adds to the image of the target `wanted`, if it adds any."""
    if rng is None or wanted == "dilate":
        return None
    return np.asarray(rng.normal(size=psf.image.shape) * (psf.image.max() / _PSF_PEAK_OVER_NOISE))


def _make_target(psf: Any, wanted: Any, rng: Any) -> _Target:
    """The target that ngmix would use for the PSF observation `psf`, when asked for `wanted`."""
    noise = _psf_noise(psf, wanted, rng)
    if isinstance(wanted, Profile) or wanted == "dilate":
        return _Target(wanted, psf_noise=noise)
    if not isinstance(wanted, str):
        return _Target(from_galsim(wanted), original=wanted, psf_noise=noise)
    if wanted == "fitgauss":
        sigma = _fitted_sigma(psf, rng, set_result=True)
    else:
        (xx, xy), (yx, yy) = _jacobian_matrix(psf).tolist()
        # The last argument chooses the azimuthal rule of "azgauss" over that of "gauss".
        sigma = _core.gridded_target_sigma(psf.image, (xx, xy, yx, yy), wanted == "azgauss")
    return _Target(Gaussian(sigma=sigma) * float(psf.image.sum()), sigma=sigma, psf_noise=noise)


def _fitted_sigma(psf: Any, rng: Any, *, set_result: bool) -> float:
    """The sigma of the target "fitgauss", found with ngmix's own fitters.

    As in ngmix, adaptive moments come first, then a least-squares Gaussian, then the mixture that
    the PSF already has. With `set_result`, the first fit is left in the PSF's `meta` and `gmix`.
    """
    run, guessers = _ngmix().runners.run_psf_fitter, _ngmix().guessers
    guesser = guessers.GMixPSFGuesser(rng=rng, ngauss=1)
    fit = run(psf, _ngmix().admom.AdmomFitter(rng=rng), guesser, _FIT_TRIES, set_result=set_result)
    if fit["flags"] == 0:  # The fit succeeded. T is Ixx + Iyy, and e is (e1, e2).
        return _core.fitgauss_sigma(fit["T"], math.hypot(*fit["e"]))
    settings = {"maxfev": 2000, "ftol": 1e-5, "xtol": 1e-5}
    fitter = _ngmix().fitting.Fitter(model="gauss", fit_pars=settings)
    fit = run(psf, fitter, guessers.SimplePSFGuesser(rng=rng), _FIT_TRIES, set_result=False)
    failure = _ngmix().BootPSFFailure("no Gaussian fits the PSF; try psf='azgauss'")
    if fit["flags"] != 0 and not (psf.has_gmix() and len(psf.gmix) == 1):
        raise failure
    try:
        e1, e2, trace = (fit.get_gmix() if fit["flags"] == 0 else psf.gmix).get_e1e2T()
    except _ngmix().GMixRangeError as error:
        raise failure from error
    return _core.fitgauss_sigma(trace, math.hypot(e1, e2))


def _result_observations(
    obs: Any, result: MetacalResult, target: _Target, step: float
) -> dict[str, Any]:
    """An ngmix `Observation` for each type in `result`, with the attributes that ngmix sets."""
    psf = obs.psf
    psf_weight, psf_jacobian = psf.weight, psf.jacobian
    if target.profile != "dilate":
        ny, nx = psf_weight.shape
        # 1 / variance of the faint noise that is added to the PSF's image.
        psf_weight = np.full((ny, nx), (_PSF_PEAK_OVER_NOISE / psf.image.max()) ** 2)
        psf_jacobian = psf_jacobian.copy()
        psf_jacobian.set_cen(row=(ny - 1) / 2, col=(nx - 1) / 2)
    psf_image = result.psf if target.psf_noise is None else result.psf + target.psf_noise
    galsim_target = _galsim_target(psf, result, target, 1 + 2 * step)
    weight = obs.weight

    # ngmix's constructor costs as much as a drawing, so each later type is cloned from the first.
    first_psf = _copy_with(psf, psf_image, psf_weight.copy(), psf_jacobian)
    sheared = {name: image for name, image in result.psfs.items() if name.endswith("_psf")}
    psfs = _clones_with(first_psf, sheared)
    if galsim_target is not None:
        first_psf.galsim_obj = galsim_target
    (name, image), *others = result.images.items()
    first = _copy_with(obs, image, weight / result.variance_factor, obs.jacobian)
    made = {name: first} | _clones_with(first, dict(others))
    for name, new in made.items():
        new.set_psf(
            psfs[name] if name in psfs else first_psf if new is first else _clone(first_psf)
        )
    for name, added in result.noises.items():
        # The image without the added noise. It reuses the memory of `added`.
        made[name].image_orig = np.subtract(result.images[name], added, out=added)
        made[name].weight_orig = weight.copy()
    return made


def _galsim_target(psf: Any, result: MetacalResult, target: _Target, dilation: float) -> Any:
    """The dilated target, for the new PSF's `galsim_obj`. None if the target is a `Profile`."""
    if target.original is not None:
        return target.original.dilate(dilation)
    galsim = importlib.import_module("galsim")
    if target.sigma is not None:
        return galsim.Gaussian(sigma=target.sigma, flux=psf.image.sum()).dilate(dilation)
    if target.profile != "dilate":
        return None
    # GalSim would cut off a sharp PSF's transform at another frequency than we do, so it gets our
    # image of the finished target. That image already has the passband ripple of Lanczos-15. The
    # longer Lanczos-40 adds little ripple of its own.
    image = galsim.Image(result.psf, wcs=psf.jacobian.get_galsim_wcs())
    return galsim.InterpolatedImage(image, x_interpolant="lanczos40")


def _copy_with(obs: Any, image: Array, weight: Array, jacobian: Any) -> Any:
    """A copy of `obs` with a new image, weight and Jacobian, and no PSF.

    It is made in one call, because ngmix rebuilds its list of pixels after each change.
    """
    planes = {
        name: getattr(obs, name).copy()
        for name in _OPTIONAL_PLANES
        if getattr(obs, f"has_{name}")()
    }
    return _ngmix().Observation(
        image,
        weight=weight,
        jacobian=jacobian,
        gmix=obs.gmix if obs.has_gmix() else None,
        meta=_copied_meta(obs.meta),
        store_pixels=obs.store_pixels,
        ignore_zero_weight=obs.ignore_zero_weight,
        **planes,
    )


def _clone(source: Any, **given: Any) -> Any:
    """Copies an ngmix observation, Jacobian or mixture without calling its slow constructor.

    `given` replaces attributes. Read-only arrays and the PSF observation are shared with `source`.
    """
    clone = object.__new__(type(source))
    fields, cloned = vars(clone), (_ngmix().Jacobian, _ngmix().GMix)
    for name, value in vars(source).items():
        if name in given:
            value = given[name]
        elif type(value) is np.ndarray and value.flags.writeable:
            value = _copied_array(value)
        elif isinstance(value, dict):
            value = _copied_meta(value)
        elif isinstance(value, cloned):
            value = _clone(value)
        fields[name] = value
    return clone


def _clones_with(obs: Any, images: dict[str, Array]) -> dict[str, Any]:
    """A clone of `obs` for each of `images`.

    In ngmix's list of pixels only the field "val" is replaced. The coordinates and weights are
    copied, not computed again.
    """
    clones = {name: _clone(obs, _image=image) for name, image in images.items()}
    if images and (own := obs.pixels) is not None:
        # One large allocation is cheaper than many, since it can use huge pages.
        block = np.tile(own.view(np.uint8), (len(images), 1)).view(own.dtype)
        # The list holds either every pixel, or only those of positive weight.
        kept = slice(None) if own.size == obs.image.size else obs.weight.ravel() > 0
        for pixels, (name, image) in zip(block, images.items(), strict=True):
            pixels["val"] = image.ravel()[kept]
            pixels.flags.writeable = False
            clones[name]._pixels = pixels
    return clones


def _copied_array(array: Any) -> Any:
    """A copy. A record array is copied as bytes, since NumPy would go slowly field by field."""
    return array.view(np.uint8).copy().view(array.dtype) if array.dtype.names else array.copy()


def _copied_meta(meta: dict[Any, Any]) -> dict[Any, Any]:
    """A deep copy of a `meta` dict, with shortcuts for plain values and ngmix's fit results."""
    if type(meta) is not dict:
        return copy.deepcopy(meta)
    copied = meta.copy()
    for key, value in meta.items():
        if type(value).__name__ == "AdmomResult":
            fit = copied[key] = dict.__new__(type(value))
            vars(fit).update(vars(value))  # The fitted observation is shared, not copied.
            fit.update(value)
            fit.update({k: item.copy() for k, item in value.items() if type(item) is np.ndarray})
        elif not isinstance(value, _IMMUTABLE):
            copied[key] = copy.deepcopy(value)
    return copied
