"""Builds the reference: the installed Python package with pdoc, and the C++ headers with Doxygen.

python docs/reference/build.py [FOLDER]
"""

import ast
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pdoc

import kresample

INCLUDE = Path(__file__).resolve().parents[2] / "cpp" / "include"


def name_the_defining_modules() -> None:
    """Public names claim to come from `kresample`, and pdoc would look for their source there."""
    for statement in ast.parse(inspect.getsource(kresample)).body:
        if isinstance(statement, ast.ImportFrom) and statement.level == 1:
            for name in {alias.name for alias in statement.names} & {*kresample.__all__}:
                getattr(kresample, name).__module__ = f"kresample.{statement.module}"


def build_python(folder: Path) -> list[str]:
    """Returns the public names that have no docstring, or no entry."""
    name_the_defining_modules()
    for name in "ngmix", "ngmix.admom.admom":  # For kresample.ngmix; it is not on PyPI.
        sys.modules[name] = mock.Mock()
    modules = [found.name for found in pkgutil.iter_modules(kresample.__path__, "kresample.")]
    pdoc.render.configure(docformat="google", show_source=False)
    public = [module for module in modules if "._" not in module]
    pdoc.pdoc("kresample", *public, output_directory=folder / "python")
    page = (folder / "python" / "kresample.html").read_text(encoding="utf-8")
    return [
        name
        for name in kresample.__all__
        if f'id="{name}"' not in page or not getattr(kresample, name).__doc__
    ]


def build_cpp(folder: Path) -> list[str]:
    """Returns the public headers that do not start with a description."""
    settings = Path(__file__).with_name("Doxyfile").read_text()
    settings += f'INPUT = "{INCLUDE / "kresample"}"\nOUTPUT_DIRECTORY = "{folder}"\n'
    settings += f'STRIP_FROM_PATH = "{INCLUDE}"\nSTRIP_FROM_INC_PATH = "{INCLUDE}"\n'
    settings += f"PROJECT_NUMBER = {kresample.__version__}\n"
    subprocess.run(["doxygen", "-"], input=settings, text=True, check=True)
    headers = INCLUDE.glob("kresample/*.hpp")
    return [header.name for header in headers if not header.read_text().startswith("/// @file")]


if __name__ == "__main__":
    output = Path(sys.argv[1] if len(sys.argv) > 1 else "build/reference").resolve()
    if missing := build_python(output) + build_cpp(output):
        sys.exit(f"the reference lacks a description of {', '.join(missing)}")
    print(f"Open {output / 'python/index.html'} or {output / 'cpp/files.html'}")
