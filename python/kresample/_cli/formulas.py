"""PSFs that are given as formulas, such as moffat:beta=2.5,fwhm=0.7."""

from __future__ import annotations

import argparse
import inspect
import re

from .._profile import Profile
from .._sources import Airy, Gaussian, Kolmogorov, Moffat, VonKarman
from . import values

_PROFILE_CLASSES = {
    kind.__name__.lower(): kind for kind in (Gaussian, Moffat, Kolmogorov, VonKarman, Airy)
}
_LENGTH_PARAMETERS = (
    "fwhm",
    "sigma",
    "lam_over_diam",
    "half_light_radius",
    "scale_radius",
    "trunc",
)
FORMS = {
    "gaussian": "gaussian:fwhm=0.7 or gaussian:sigma=0.3",
    "moffat": "moffat:beta=2.5,fwhm=0.7 or moffat:beta=3.5,fwhm=0.8,trunc=2.4",
    "kolmogorov": "kolmogorov:fwhm=0.7",
    "vonkarman": "vonkarman:lam=700,r0=0.15,L0=25",
    "airy": "airy:lam_over_diam=0.1,obscuration=0.3",
}


def _split(text: str) -> tuple[str, str]:
    """Split "Moffat:beta=3,fwhm=1" or "moffat(beta=3,fwhm=1)" into "moffat" and the parameters."""
    text = re.sub(r"(?i)^\s*von[ _-]?k[aá]rm[aá]n", "vonkarman", text)
    # The name ends at ":" or "(", or at a blank or comma that has an "=" somewhere after it.
    family, *rest = re.split(r"\s*[:(]|[\s,](?=.*=)", text.strip().removesuffix(")"), maxsplit=1)
    return family.lower(), "".join(rest)


def is_formula(text: str) -> bool:
    """Whether the text starts with the name of an analytic PSF."""
    return _split(text)[0] in _PROFILE_CLASSES


def parse_formula(text: str, flag: str) -> Profile:
    """The unit-flux profile that `text` describes. Errors name `flag`, such as "--target"."""
    family, parameters = _split(text)
    if "flux" in parameters.lower():
        raise ValueError(f"{flag} {text}: a PSF has unit flux; leave flux out")
    try:
        given = values.assignments(parameters, _parameter)
        # `assignments` puts names in lower case, but VonKarman's outer scale is L0.
        given = {"L0" if name == "l0" else name: value for name, value in given.items()}
        inspect.signature(_PROFILE_CLASSES[family]).bind(**given)
    except (TypeError, argparse.ArgumentTypeError):
        raise ValueError(f"{flag}: expected the form {FORMS[family]}, not {text!r}") from None
    try:
        profile: Profile = _PROFILE_CLASSES[family](**given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{flag} {text}: {error}") from None
    return profile


def _parameter(name: str, text: str) -> float:
    """One parameter's value. An angular size may have a unit, and is returned in arcsec."""
    return values.length(text) if name in _LENGTH_PARAMETERS else values.real(text)
