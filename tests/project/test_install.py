"""Installs the package by each route, in new environments outside the checkout.

These need the network and take a minute or more, so they run only on request: pytest -m install.
"""

import functools
import os
import shutil
import sys
import venv
import zipfile
from pathlib import Path

import pytest

import kresample
from toolchain import INCLUDE, ROOT, compiler, run, tool

pytestmark = [
    pytest.mark.install,
    pytest.mark.skipif(sys.platform != "linux", reason="reads the loaded libraries from /proc"),
]

PIP = [sys.executable, "-m", "pip"]
DESCRIBE_INSTALL = """
import kresample
assert abs(kresample.Gaussian(sigma=2).draw(32, 1, fft_size=61).sum() - 1) < 1e-4
print(kresample.get_include())
print(*{line.split()[-1] for line in open("/proc/self/maps") if "fftw3" in line})
"""
# Any call that binds to this library ends the process.
FOREIGN_FFTW = """
#include <cstdlib>
#define TRAP(name) extern "C" void fftw_##name() { std::abort(); }
TRAP(plan_dft_1d) TRAP(execute_dft) TRAP(destroy_plan) TRAP(the_planner) TRAP(malloc_plain)
TRAP(planner_nthreads)
"""


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    cache = os.environ.get("COMPILE_ONCE_CACHE") or tmp_path_factory.mktemp("objects")
    return {
        "CMAKE_CXX_COMPILER_LAUNCHER": ROOT / "tests" / "compile_once.sh",
        "COMPILE_ONCE_CACHE": cache,
    }


@pytest.fixture(scope="module")
def wheel(launcher, tmp_path_factory):
    """Built from an sdist, with the system's FFTW."""
    compiler("c++")
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, env=launcher)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of the working tree, so that what is not yet committed is tested too."""
    folder = tmp_path_factory.mktemp("repository")
    run(tool("git"), "init", folder)
    git = functools.partial(run, "git", f"--git-dir={folder / '.git'}", f"--work-tree={ROOT}")
    git("add", "--all", cwd=ROOT)
    git("-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Snapshot")
    return f"git+file://localhost{folder}"  # Older pips refuse a URL without a host.


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A new environment."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    venv.create(tmp_path / "environment", symlinks=True)
    yield tmp_path / "environment"
    shutil.rmtree(tmp_path / "environment")  # Hundreds of megabytes, which pytest would keep.


def install(home, requirement, **environment):
    """Returns the FFTW libraries that the package loads, having checked that they are its own."""
    python = home / "bin" / "python"
    run(*PIP, "--python", python, "install", "--no-compile", requirement, env=environment)

    include, *libraries = map(Path, run(python, "-c", DESCRIBE_INSTALL).split())
    assert (include / "kresample" / "kresample.hpp").exists()
    assert all(path.is_relative_to(home) for path in [include, *libraries])
    (module,) = include.parent.glob("_core.*.so")
    assert " fftw_" not in run(tool("nm"), "--dynamic", module)
    assert "[/" not in run(tool("readelf"), "--dynamic", module)  # The folder of the build.

    run(tool("c++"), "-shared", "-fPIC", "-xc++", "-", "-o", "foreign.so", input=FOREIGN_FFTW)
    load_first = "import ctypes; ctypes.CDLL('./foreign.so', ctypes.RTLD_GLOBAL)"
    run(python, "-c", load_first + DESCRIBE_INSTALL)
    return [library.name for library in libraries]


def test_the_demo_runs_from_a_wheel(wheel, home):
    install(home, f"kresample[cli] @ {wheel.as_uri()}")
    run(home / "bin" / "kresample", "demo")
    (picture,) = Path().glob("*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_git_url_installs_with_numpy_alone_and_without_fftw(git_url, launcher, home, tmp_path):
    # CMake then looks for libraries in an empty folder, and the build must notice by itself.
    hidden = f"-DCMAKE_FIND_ROOT_PATH={tmp_path} -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY"
    libraries = install(home, f"kresample @ {git_url}", CMAKE_ARGS=hidden, **launcher)
    assert libraries == ["libkresample_fftw3.so.3"]


def test_wheel_has_types_headers_and_licences(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    licences = f"kresample-{kresample.__version__}.dist-info/licenses"
    assert names >= {
        "kresample/py.typed",
        "kresample/_core.pyi",
        "kresample/share/cmake/kresample/kresample-config.cmake",
        *(f"kresample/include/{path.relative_to(INCLUDE)}" for path in INCLUDE.rglob("*.[hc]pp")),
        f"{licences}/LICENSE",
        f"{licences}/licenses/NOTICE.txt",
        f"{licences}/licenses/GPL-2.0.txt",
    }


def test_the_wheel_is_a_cmake_package(wheel, tmp_path):
    """Configuring finds every target and source file. test_cpp_package.py builds them."""
    shutil.unpack_archive(wheel, tmp_path, "zip")
    prefix = f"-DCMAKE_PREFIX_PATH={tmp_path / 'kresample'}"
    run(tool("cmake"), "-S", ROOT / "cpp" / "examples", "-B", tmp_path / "build", prefix)
