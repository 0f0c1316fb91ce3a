"""The folders show the design: includes and imports run one way, and no folder is a heap."""

import ast
import collections
import graphlib

import pytest

from toolchain import INCLUDE, ROOT, includes

LIBRARY = INCLUDE / "kresample"
PLAIN_HEADERS = "errors geometry image interrupt kernel limits options plan".split()  # noqa: SIM905
# Each may include only itself and those before it.
LAYERS = [
    "config.hpp",
    "plain headers",
    "base",
    "kernels",
    "sources",
    "profile",
    "direct",
    "synthesis",
    "planning",
    "render",
    "field",
    "drawing",
    "noise",
    "metacal",
    "declaring headers",
    "definitions",
    "kresample.cpp",
]


def layer(path):
    if path.parent != LIBRARY:
        return path.relative_to(LIBRARY / "detail").parts[0]
    if path.suffix == ".cpp":
        return path.name
    return "plain headers" if path.stem in PLAIN_HEADERS else "declaring headers"


def needs(path):
    """Without the last include of a public header, which brings its own definitions."""
    own = LIBRARY / "detail" / "definitions" / path.name
    return [found for found in includes(path) if (path.parent, found) != (LIBRARY, own)]


def imports(path):
    """The modules of the package that this one names, wherever in it."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level > 0:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [base / name.name, base]
                files = [file for p in places for file in (p / "__init__.py", p.with_suffix(".py"))]
                if name.name != "_core" and base.name != "_core":
                    yield next(file for file in files if file.exists())


def assert_no_cycle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail("a cycle: " + " <- ".join(path.name for path in error.args[1]))


def test_includes_run_one_way():
    graph = {path: needs(path) for path in LIBRARY.rglob("*.[hc]pp")}
    upward = [
        f"{path.relative_to(LIBRARY)} includes {included.relative_to(LIBRARY)}"
        for path in graph
        for included in graph[path]
        if LAYERS.index(layer(included)) > LAYERS.index(layer(path))
    ]
    assert upward == []
    assert_no_cycle(graph)


def test_the_compiled_library_has_every_definition():
    assert set(includes(LIBRARY / "kresample.cpp")) == set(LIBRARY.glob("detail/definitions/*"))


def test_one_header_brings_all_the_others():
    whole = LIBRARY / "kresample.hpp"
    assert {whole, *includes(whole)} == set(LIBRARY.glob("*.hpp"))


def test_imports_run_one_way():
    assert_no_cycle({path: set(imports(path)) for path in (ROOT / "python").rglob("*.py")})


def test_no_two_packages_import_each_other():
    """An import counts between the two entries of the deepest folder that holds both modules."""
    graph = collections.defaultdict(set)
    for path in (ROOT / "python").rglob("*.py"):
        for imported in imports(path):
            folder = next(parent for parent in path.parents if parent in imported.parents)
            user, used = (folder / end.relative_to(folder).parts[0] for end in (path, imported))
            graph[user].add(used)
    assert_no_cycle(graph)


def test_no_folder_holds_more_than_20_files():
    counts = collections.Counter(
        path.parent
        for top in ("benchmarks", "cmake", "cpp", "docs", "examples", "python", "tests")
        for path in (ROOT / top).rglob("*")
        if path.is_file() and path.suffix not in (".pyc", ".so")
    )
    assert {folder: count for folder, count in counts.items() if count > 20} == {}
