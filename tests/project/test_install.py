"""Installs the package by each route, in new environments outside the checkout.

These need the network and take minutes, so they run only on request: pytest -m install.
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
print(kresample.get_include())
print(*{line.split()[-1] for line in open("/proc/self/maps") if "fftw3" in line})
"""


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    run(sys.executable, "-m", "build", "--sdist", "--outdir", folder, ROOT)
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="module")
def git_url(tmp_path_factory):
    """A repository of the working tree, so that what is not yet committed is tested too."""
    folder = tmp_path_factory.mktemp("repository")
    run(tool("git"), "init", folder)
    git = functools.partial(run, "git", f"--git-dir={folder / '.git'}", f"--work-tree={ROOT}")
    git("add", "--all", cwd=ROOT)
    git("-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "Snapshot")
    return f"git+file://localhost{folder}"  # Older pips refuse a URL without a host.


@pytest.fixture(scope="module")
def object_cache(tmp_path_factory):
    return os.environ.get("COMPILE_ONCE_CACHE") or tmp_path_factory.mktemp("objects")


@pytest.fixture(scope="module", params=["system", "absent"])
def fftw(request):
    if request.param == "system":
        compiler("c++")
    return request.param


@pytest.fixture(scope="module")
def build_environment(fftw, object_cache, tmp_path_factory):
    environment = {
        "CMAKE_CXX_COMPILER_LAUNCHER": ROOT / "tests" / "compile_once.sh",
        "COMPILE_ONCE_CACHE": object_cache,
    }
    if fftw == "absent":
        # CMake then looks for libraries in an empty folder, and the build must notice by itself.
        empty = tmp_path_factory.mktemp("empty")
        environment["CMAKE_ARGS"] = (
            f"-DCMAKE_FIND_ROOT_PATH={empty} -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY"
        )
    return environment


@pytest.fixture(scope="module")
def wheel(build_environment, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT, env=build_environment)
    return next(folder.glob("*.whl"))


@pytest.mark.parametrize("route", ["wheel", "sdist", "git_url"])
def test_demo_runs(route, fftw, build_environment, wheel, sdist, git_url, tmp_path):
    source = {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git_url": git_url}[route]
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    install = [*PIP, "--python", python, "install", "--no-compile", f"kresample[cli] @ {source}"]
    # pip would otherwise reuse the wheel that it built from this source with the other FFTW.
    run(*install, "--no-cache-dir", env=build_environment, cwd=tmp_path)

    run(home / "bin" / "kresample", "demo", cwd=tmp_path)
    (picture,) = tmp_path.glob("*.png")
    assert picture.read_bytes().startswith(b"\x89PNG")

    include, *libraries = map(Path, run(python, "-c", DESCRIBE_INSTALL, cwd=tmp_path).split())
    assert include.is_relative_to(home)
    assert (include / "kresample" / "kresample.hpp").exists()
    assert all(library.is_relative_to(home) for library in libraries)
    if fftw == "absent":
        assert [library.name for library in libraries] == ["libkresample_fftw3.so.3"]
    shutil.rmtree(home)  # Hundreds of megabytes, which pytest would keep.


def test_wheel_has_types_headers_and_licences(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    licences = f"kresample-{kresample.__version__}.dist-info/licenses"
    assert names >= {
        "kresample/py.typed",
        "kresample/_core.pyi",
        "kresample/share/cmake/kresample/kresample-config.cmake",
        *(f"kresample/include/{path.relative_to(INCLUDE)}" for path in INCLUDE.rglob("*.hpp")),
        f"{licences}/LICENSE",
        f"{licences}/licenses/NOTICE.txt",
        f"{licences}/licenses/GPL-2.0.txt",
    }


def test_module_exports_no_fftw_and_names_no_build_folder(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path, "zip")
    (module,) = tmp_path.glob("kresample/_core.*.so")
    assert " fftw_" not in run(tool("nm"), "--dynamic", "--defined-only", module)
    assert "[/" not in run(tool("readelf"), "--dynamic", module)
