"""Builds tests/cpp under the sanitizers, and runs each of its tests in a process of its own."""

import re

import pytest

from toolchain import INCLUDE, NATIVE, ROOT, STRICT, compiler, run, tool

pytestmark = pytest.mark.cpp

FOLDER = ROOT / "tests" / "cpp"


def names_in(pattern):
    sources = "".join(path.read_text() for path in sorted(FOLDER.glob(pattern)))
    return re.findall(r"^TEST\((\w+)\)", sources, re.MULTILINE)


ALL = names_in("test_*.hpp")
THREADED = names_in("test_threads.hpp") + names_in("test_processes.hpp")


def build(name, sanitizers, folder):
    """Compile the library once, and link the tests to it. Optimising would take minutes."""
    sanitize = f"-fsanitize={sanitizers}"
    command = [compiler(name, sanitize), *STRICT, *NATIVE, "-O0", "-g1", sanitize, "-pthread"]
    command += ["-fno-sanitize-recover=all", "-D_GLIBCXX_ASSERTIONS"]
    command += ["-DKRESAMPLE_SEPARATE_COMPILATION"]
    command += ["-DKRESAMPLE_NO_WORKSPACE"] if "address" in sanitizers else []
    library, program = folder / "library.o", folder / "tests"
    run(*command, "-c", INCLUDE / "kresample" / "kresample.cpp", "-o", library)
    run(*command, *FOLDER.glob("*.cpp"), library, "-lfftw3_threads", "-lfftw3", "-o", program)
    return program


@pytest.fixture(scope="module")
def memory_checked(tmp_path_factory):
    return build("clang++", "address,undefined", tmp_path_factory.mktemp("asan"))


@pytest.fixture(scope="module")
def race_checked(tmp_path_factory):
    return build("g++", "thread", tmp_path_factory.mktemp("tsan"))


@pytest.mark.parametrize("name", ALL)
def test_passes_under_address_and_undefined_behaviour_sanitizers(memory_checked, name):
    run(memory_checked, name, timeout=300)


@pytest.mark.parametrize("name", THREADED)
def test_passes_under_thread_sanitizer(race_checked, name):
    run(race_checked, name, timeout=300)


def test_no_static_has_a_guard(race_checked):
    """A child that is forked while another thread holds one hangs. See `global` in cache.hpp."""
    library = race_checked.with_name("library.o")
    symbols = run(tool("readelf"), "--wide", "--symbols", "--demangle", library)
    # Only those inside functions: the others are taken at load time, or belong to one thread.
    assert re.findall(r"OBJECT .* guard variable for (.*\).*::\w+)$", symbols, re.MULTILINE) == []
