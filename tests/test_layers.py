"""Imports point down only, and never in a circle. Those inside functions count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import invbench

ROOT = Path(invbench.__file__).parent
LAYERS = [
    "__main__ __init__",
    "_cli",
    "_board _report _study",
    "_ordering",
    "_pages",
    "_adapt _audit",
    "_training",
    "_models",
    "losses",
    "_scoring",
    "_case",
    "_datasets",
    "_io",
    "_core",
    "_inventory",
    "_ids",
    "_files",
    "_cluster _display _limits",
    "_errors",
    "_spelling _version",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for name in (name.partition(".")[2] for name in names if name.startswith("invbench")):
            yield name if name in MODULES else name.rpartition(".")[0] or "__init__"


GRAPH = {name: set(imports(path)) for name, path in MODULES.items()}


def test_imports_point_down():
    pairs = [(a, b, a.split(".")[0], b.split(".")[0]) for a in GRAPH for b in GRAPH[a]]
    assert len(pairs) > 500
    assert [
        (a, b) for a, b, top, other in pairs if top != other and DEPTH[other] <= DEPTH[top]
    ] == []


def test_no_imports_form_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)
