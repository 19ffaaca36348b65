"""Imports point down the list of layers, wherever in a module they stand."""

import ast
from pathlib import Path

import ppsbayes

PACKAGE = Path(ppsbayes.__file__).parent
LAYERS = [
    "__main__",
    "cli",
    "api",
    "fitted",
    "workflow",
    "report",
    "study",
    "running",
    "stages",
    "summary",
    "drawing",
    "parallel",
    "store",
    "methods",
    "populations",
    "constant",
    "survey",
    "tables",
    "arguments",
    "settings",
    "quantities",
    "numerics",
    "limits",
    "errors",
]
SURVEY_LAYERS = [
    "from_arrays",
    "from_table",
    "columns",
    "frame",
    "weighted",
    "design",
    "roles",
    "flags",
    "options",
    "combinations",
    "outcome",
    "weighting",
    "answers",
    "sample",
    "domains",
    "unsampled",
    "places",
    "__init__",
]


def imported(source, package):
    """The dotted name of everything that a module of this package imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            yield from (".".join(filter(None, [*base, node.module, alias.name])) for alias in node.names)


def upward(source, parts):
    above = LAYERS[: LAYERS.index(parts[0])]
    names = [name.split(".") for name in imported(source, ("ppsbayes", *parts[:-1]))]
    return [".".join(name) for name in names if name[0] == "ppsbayes" and name[1:] and name[1] in above]


def modules():
    paths = sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"})
    return {path.relative_to(PACKAGE).with_suffix("").parts: path.read_text("utf-8") for path in paths}


def test_imports_point_down():
    assert {parts[0] for parts in modules()} == set(LAYERS)
    assert [(parts, name) for parts, source in modules().items() for name in upward(source, parts)] == []


def test_imports_point_down_within_survey():
    inside = {parts: source for parts, source in modules().items() if parts[0] == "survey"}
    assert {parts[1] for parts in inside} == set(SURVEY_LAYERS)
    for parts, source in inside.items():
        above = [["ppsbayes", "survey", name] for name in SURVEY_LAYERS[: SURVEY_LAYERS.index(parts[1])]]
        names = imported(source, ("ppsbayes", *parts[:-1]))
        assert [name for name in names if name.split(".")[:3] in above] == [], parts


def test_an_upward_import_is_seen_in_any_form():
    for line in ("from ppsbayes.report.fit import page", "from ppsbayes import cli", "from ..api import fit"):
        assert upward(f"def late():\n    {line}", ("summary", "results"))


def test_one_module_imports_mpi():
    users = [parts for parts, source in modules().items() if any("mpi4py" in name for name in imported(source, ()))]
    assert users == [("parallel", "ranks")]
