"""Programs that were written for version 0.1.0 still work. C++ runs in test_cpp_library.py."""

import json
from pathlib import Path

import pytest
from record_release import command_line_interface, python_interface

from toolchain import check_syntax

RELEASED = json.loads((Path(__file__).with_name("0.1.0") / "interface.json").read_text())
# None now stands for the same value, and lets the function see that none was given.
DEFAULTS_NOW_NONE = {("metacal", "floor"), ("read_psfex", "hdu")}
# Their defaults changed in 0.2.0, as CHANGELOG.md says.
NEW_DEFAULTS = {"pixel", "x_kernel"}


def test_python_names_remain():
    assert RELEASED["python"].keys() - python_interface().keys() == set()


def test_python_calls_keep_their_meaning():
    today = python_interface()
    for name, before in RELEASED["python"].items():
        if before is None:
            continue
        now = {parameter: (at, *rest) for at, (parameter, *rest) in enumerate(today[name])}
        for position, (parameter, kind, default) in enumerate(before):
            assert parameter in now, name
            position_now, kind_now, default_now = now.pop(parameter)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), (name, parameter)
            if kind.startswith("POSITIONAL"):
                assert position_now == position, (name, parameter)
            is_new = parameter in NEW_DEFAULTS or (name, parameter) in DEFAULTS_NOW_NONE
            if default is not None and not is_new:
                assert default_now == default, (name, parameter)
        required = [new for new, (_, kind, default) in now.items() if default is None]
        assert [new for new in required if not now[new][1].startswith("VAR")] == [], name


def test_command_line_arguments_remain_and_no_new_one_is_required():
    before, now = RELEASED["command line"], command_line_interface()
    assert {flag: now[flag][0] for flag in before} == {flag: before[flag][0] for flag in before}
    commands = {flag.split()[0] for flag in before}
    required = {flag for flag in now if now[flag][1] and flag.split()[0] in commands}
    assert required <= {flag for flag in before if before[flag][1]}


@pytest.mark.cpp
def test_cpp_names_remain():
    uses = "".join(f"using kresample::{name};\n" for name in RELEASED["c++"]["kresample.hpp"])
    source = f"#include <kresample/kresample.hpp>\nnamespace user {{\n{uses}}}\n"
    check_syntax("g++", source, "-DKRESAMPLE_SEPARATE_COMPILATION")
