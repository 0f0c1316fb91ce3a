"""Runs compilers and other tools for the tests of the C++ library and of installing."""

import functools
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
INCLUDE = ROOT / "cpp" / "include"
WARNINGS = ["-Wall", "-Wextra", "-Werror"]
STRICT = ["-std=c++17", *WARNINGS, f"-I{INCLUDE}"]
# The module has every instruction set. Other builds save time with this processor's alone.
NATIVE = ["-DKRESAMPLE_ONE_INSTRUCTION_SET", "-march=native"]


def run(*command, env=None, **options):
    """Return what a command prints, or fail the test with it. `env` adds to the environment."""
    words = [str(word) for word in command]
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    result = subprocess.run(words, env=environment, capture_output=True, text=True, **options)
    if result.returncode != 0:
        report = (
            f"{' '.join(words)}\nended with {result.returncode}:\n{result.stdout}{result.stderr}"
        )
        pytest.fail(report, pytrace=False)
    return result.stdout


def tool(name):
    """Return the path of a program, or skip the test."""
    path = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


@functools.cache
def _links_fftw(path, *flags):
    source = "#include <fftw3.h>\nint main() { fftw_cleanup(); }"
    command = [path, *flags, "-x", "c++", "-", "-lfftw3", "-o", os.devnull]
    return subprocess.run(command, input=source, capture_output=True, text=True).returncode == 0


def compiler(name, *flags):
    """Return the path of a C++ compiler that finds FFTW and takes `flags`, or skip the test."""
    path = tool(name)
    if not _links_fftw(path):
        pytest.skip(f"{name} finds no FFTW; on Debian, install libfftw3-dev")
    if flags and not _links_fftw(path, *flags):
        pytest.skip(f"{name} cannot link with {' '.join(flags)}; install its sanitizer runtime")
    return path


def includes(path):
    """The library's headers that one of its files names."""
    names = re.findall(r'^#include "(.*)"', path.read_text(), re.MULTILINE)
    return [(path.parent / name).resolve() for name in names]


def check_syntax(name, source, *flags):
    run(compiler(name), *STRICT, *flags, "-fsyntax-only", "-x", "c++", "-", input=source)
