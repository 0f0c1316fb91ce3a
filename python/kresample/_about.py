"""Facts about the installed package."""

from pathlib import Path

from . import _core

__version__ = "0.2.0"  # The build and the CMake package read it here.


def get_include() -> str:
    """Return the folder to give a C++ compiler for `#include <kresample/kresample.hpp>`."""
    # An editable install keeps what was built, the headers too, apart from the Python source.
    return str(Path(_core.__file__).with_name("include"))
