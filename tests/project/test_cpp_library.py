"""Builds tests/cpp under the sanitizers, and runs each of its tests in a process of its own."""

import re

import pytest

from toolchain import INCLUDE, ROOT, WARNINGS, compiler, run

pytestmark = pytest.mark.cpp

FOLDER = ROOT / "tests" / "cpp"


def names_in(pattern):
    sources = "".join(path.read_text() for path in sorted(FOLDER.glob(pattern)))
    return re.findall(r"^TEST\((\w+)\)", sources, re.MULTILINE)


ALL = names_in("test_*.hpp")
THREADED = names_in("test_threads.hpp")


def build(name, sanitizers, folder):
    """Link the two translation units. Optimising under sanitizers would take minutes."""
    sanitize = f"-fsanitize={sanitizers}"
    flags = ["-std=c++17", "-O0", "-g1", *WARNINGS, sanitize, "-fno-sanitize-recover=all"]
    flags += ["-D_GLIBCXX_ASSERTIONS", f"-I{INCLUDE}", "-pthread"]
    program = folder / "tests"
    run(compiler(name, sanitize), *flags, *FOLDER.glob("*.cpp"), "-lfftw3", "-o", program)
    return program


@pytest.fixture(scope="module")
def memory_checked(tmp_path_factory):
    return build("clang++", "address,undefined", tmp_path_factory.mktemp("asan"))


@pytest.fixture(scope="module")
def race_checked(tmp_path_factory):
    return build("g++", "thread", tmp_path_factory.mktemp("tsan"))


@pytest.mark.parametrize(
    ("name", "simd"),
    [(name, "widest") for name in ALL]
    + [(name, "portable") for name in ALL if name not in THREADED],
)
def test_passes_under_address_and_undefined_behaviour_sanitizers(memory_checked, name, simd):
    run(memory_checked, name, env={"KRESAMPLE_SIMD": simd}, timeout=300)


@pytest.mark.parametrize("name", THREADED)
def test_passes_under_thread_sanitizer(race_checked, name):
    run(race_checked, name, timeout=300)
