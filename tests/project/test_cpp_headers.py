"""Each header compiles on its own, without a warning."""

import re

import pytest

from toolchain import INCLUDE, WARNINGS, compiler, run

pytestmark = pytest.mark.cpp

HEADERS = sorted(path.relative_to(INCLUDE).as_posix() for path in INCLUDE.rglob("*.hpp"))
FLAGS = ["-std=c++17", *WARNINGS, f"-I{INCLUDE}"]


def check_syntax(name, header, *flags):
    source = f"#include <{header}>\n"
    run(compiler(name), *FLAGS, *flags, "-fsyntax-only", "-x", "c++", "-", input=source)


@pytest.fixture(scope="module")
def standard_library(tmp_path_factory):
    """Precompiled, which saves Clang a second a header. GCC finds the includes that it masks."""
    sources = "".join((INCLUDE / header).read_text() for header in HEADERS)
    source = tmp_path_factory.mktemp("precompiled") / "standard.hpp"
    source.write_text("".join(sorted(set(re.findall(r"#include <\w+>\n", sources)))))
    output = source.with_suffix(".pch")
    run(compiler("clang++"), *FLAGS, "-fpch-instantiate-templates", source, "-o", output)
    return output


@pytest.mark.parametrize("header", HEADERS)
def test_gcc_compiles_the_header_alone(header):
    check_syntax("g++", header)


@pytest.mark.parametrize("header", HEADERS)
def test_clang_compiles_the_header_alone(header, standard_library):
    check_syntax("clang++", header, "-include-pch", standard_library)
