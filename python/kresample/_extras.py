"""Imports the optional packages, so that `import kresample` needs NumPy alone."""

from __future__ import annotations

import importlib
from types import ModuleType


def optional_import(module: str, extra: str) -> ModuleType:
    """Imports `module`. If it is missing, the error says to install `kresample[extra]`."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(
            f"this needs {package}, which comes with the extra '{extra}': "
            f'pip install "kresample[{extra}]", or pip install ".[{extra}]" in a clone',
            name=package,
        ) from error
