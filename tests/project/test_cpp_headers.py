"""Each header compiles on its own, without a warning."""

import re
import subprocess

import pytest

from toolchain import INCLUDE, STRICT, check_syntax, compiler, includes

pytestmark = pytest.mark.cpp

HEADERS = sorted(INCLUDE.rglob("*.hpp"))
PUBLIC = sorted(INCLUDE.glob("kresample/*.hpp"))
SEPARATE = "-DKRESAMPLE_SEPARATE_COMPILATION"


def name_of(header):
    return header.relative_to(INCLUDE).as_posix()


def complaints(headers, folder):
    """As parts of a Clang module, headers are read once, yet each sees only what it includes."""
    sources = "".join(header.read_text() for header in headers)
    # Each part would otherwise read the system's headers again.
    system = sorted(
        set(re.findall(r"#include (<.*?>)", sources)) - {"<arm_neon.h>", "<immintrin.h>"}
    )
    (folder / "system.hpp").write_text("".join(f"#include {name}\n" for name in system))
    parts = (f'module m{i} {{ header "{path}" export * }}\n' for i, path in enumerate(headers))
    (folder / "module.modulemap").write_text(f"module all {{\n{''.join(parts)}}}\n")
    command = [
        compiler("clang++"),
        *STRICT,
        SEPARATE,
        "-include",
        folder / "system.hpp",
        "-fsyntax-only",
    ]
    command += ["-fmodules", "-fno-implicit-module-maps", "-fmodule-name=all"]
    command += ["-Xclang", "-fmodules-local-submodule-visibility", "-Xclang", "-emit-module"]
    command += ["-xc++", "module.modulemap"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr


def test_clang_compiles_each_header_alone(tmp_path):
    if found := complaints(HEADERS, tmp_path):
        pytest.fail(found, pytrace=False)


def test_a_missing_include_is_noticed(tmp_path):
    first, second = tmp_path / "first.hpp", tmp_path / "second.hpp"
    first.write_text("inline int one() { return 1; }\n")
    second.write_text("inline int two() { return 2 * one(); }\n")
    assert "'one'" in complaints([first, second], tmp_path)


@pytest.mark.parametrize("header", PUBLIC, ids=name_of)
def test_gcc_compiles_the_declarations_alone(header):
    """This finds the missing standard includes, which the test with Clang masks."""
    check_syntax("g++", f"#include <{name_of(header)}>\n", SEPARATE)


@pytest.mark.parametrize("header", PUBLIC, ids=name_of)
def test_a_header_only_program_may_start_with(header):
    """Definitions must not ask for a header that is still waiting for its own includes."""
    begun, declared = set(), set()

    def read(path):
        begun.add(path)
        for included in includes(path):
            if included == header.parent / "detail" / "definitions" / path.name:
                declared.add(path)
            if included not in begun:
                read(included)
            assert included in declared, f"{name_of(path)} comes before {name_of(included)}"
        declared.add(path)

    read(header)
