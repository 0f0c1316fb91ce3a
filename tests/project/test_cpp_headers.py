"""Each header compiles on its own, without a warning."""

import re

import pytest

from toolchain import INCLUDE, STRICT, check_syntax, compiler, run

pytestmark = pytest.mark.cpp

HEADERS = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
PUBLIC = [header for header in HEADERS if "/detail/" not in header]


@pytest.fixture(scope="module")
def standard_library(tmp_path_factory):
    """Precompiled, which saves a second a header."""
    sources = "".join((INCLUDE / header).read_text() for header in HEADERS)
    names = set(re.findall(r"#include <\w+>\n", sources))
    source = tmp_path_factory.mktemp("precompiled") / "standard.hpp"
    intrinsics = "#ifdef __x86_64__\n#include <immintrin.h>\n#endif\n"
    source.write_text("".join(sorted(names)) + intrinsics)
    output = source.with_suffix(".pch")
    run(compiler("clang++"), *STRICT, "-fpch-instantiate-templates", source, "-o", output)
    return output


@pytest.mark.parametrize("header", HEADERS)
def test_clang_compiles_the_header_alone(header, standard_library):
    check_syntax("clang++", f"#include <{header}>\n", "-include-pch", standard_library)


@pytest.mark.parametrize("header", PUBLIC)
def test_gcc_compiles_the_declarations_alone(header):
    """This finds the standard includes that the precompiled header masks."""
    check_syntax("g++", f"#include <{header}>\n", "-DKRESAMPLE_SEPARATE_COMPILATION")
