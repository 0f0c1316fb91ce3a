"""Each header compiles on its own, without a warning."""

import functools
import re

import pytest

from toolchain import INCLUDE, STRICT, check_syntax, compiler, includes, run

pytestmark = pytest.mark.cpp

HEADERS = sorted(INCLUDE.rglob("*.hpp"))
PUBLIC = sorted(INCLUDE.glob("kresample/*.hpp"))


def name_of(header):
    return header.relative_to(INCLUDE).as_posix()


@functools.cache
def brought_by(header):
    found = [header]
    for path in found:
        found += set(includes(path)) - set(found)
    return set(found)


def best_start(header, starts):
    """Of those that the header includes anyway, the one that brings the most."""
    usable = [start for start in starts if start in brought_by(header)]
    usable = [start for start in usable if header not in brought_by(start)]
    return max(usable, key=lambda start: len(brought_by(start)), default=None)


def saving(starts):
    chosen = (best_start(header, starts) for header in HEADERS)
    return sum(len(brought_by(start)) for start in chosen if start)


@pytest.fixture(scope="module")
def precompiled(tmp_path_factory):
    """The standard library, alone and with each of the few headers that save the most time."""
    starts = []
    for _ in range(5):
        starts.append(max(HEADERS, key=lambda header: saving([*starts, header])))
    sources = "".join(header.read_text() for header in HEADERS)
    standard = "".join(sorted(set(re.findall(r"#include <\w+>\n", sources))))
    standard += "#ifdef __x86_64__\n#include <immintrin.h>\n#endif\n"

    def precompile(start):
        source = tmp_path_factory.mktemp("precompiled") / "start.hpp"
        source.write_text(standard + (f"#include <{name_of(start)}>\n" if start else ""))
        output = source.with_suffix(".pch")
        run(compiler("clang++"), *STRICT, "-fpch-instantiate-templates", source, "-o", output)
        return output

    return {start: precompile(start) for start in [None, *starts]}


@pytest.mark.parametrize("header", HEADERS, ids=name_of)
def test_clang_compiles_the_header_alone(header, precompiled):
    start = precompiled[best_start(header, precompiled)]
    check_syntax("clang++", f"#include <{name_of(header)}>\n", "-include-pch", start)


@pytest.mark.parametrize("header", PUBLIC, ids=name_of)
def test_gcc_compiles_the_declarations_alone(header):
    """This finds the standard includes that the precompiled ones mask."""
    check_syntax("g++", f"#include <{name_of(header)}>\n", "-DKRESAMPLE_SEPARATE_COMPILATION")
