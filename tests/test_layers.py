"""Imports run one way, and only the planner knows which algorithms there are."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter

import pytest

import lvq_resources
from lvq_resources.cli import COMMANDS
from lvq_resources.released import MOVED
from tests.oracles import ROOT

ORDERS = {
    "lvq_resources": "support formatting spec contract market model classical algorithm forward "
    "paths plan circuit simulation costs present cli",
    "lvq_resources.forward": "rules grid encoding readout circuit errors design simulation "
    "formulas check plan search",
    "lvq_resources.paths": "program scheme steppers compiler measurement design check formulas "
    "plan planner",
}
IMPORTERS = ("import_module", "__import__")
# What a module may import by a name that it computes.
COMPUTED = {
    "lvq_resources": [
        *(f"lvq_resources.{name}" for name in lvq_resources._MODULES),
        *MOVED.values(),
    ],
    "lvq_resources.cli": [f"lvq_resources.cli.{name}" for name in COMMANDS],
    "lvq_resources.released": [*MOVED.values()],
}


@cache
def modules():
    paths = [path for top in ("bloqs", "lvq_resources") for path in (ROOT / top).rglob("*.py")]
    names = (".".join(path.relative_to(ROOT).with_suffix("").parts) for path in paths)
    return {name.removesuffix(".__init__"): path for name, path in zip(names, paths, strict=True)}


def _named_modules(node, module):
    """The modules that a node may import, whether it runs at once, in a function or never."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        assert not node.level, f"{module} has a relative import, which this test cannot follow"
        inner = (f"{node.module}.{alias.name}" for alias in node.names)
        return [name if name in modules() or name in MOVED else node.module for name in inner]
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(IMPORTERS):
        if isinstance(name := node.args[0], ast.Constant) and not name.value.startswith("."):
            return [name.value]
        assert module in COMPUTED, f"{module} computes a module's name: list it in COMPUTED"
        return COMPUTED[module]
    return []


def imports_in(source, module):
    return {name for node in ast.walk(ast.parse(source)) for name in _named_modules(node, module)}


@cache
def imported(module):
    return imports_in(modules()[module].read_text(encoding="utf-8"), module)


def import_graph():
    return {name: imported(name) for name in modules()}


def _part(module, package):
    inside = module.startswith(package + ".")
    return module.removeprefix(package + ".").split(".")[0] if inside else None


@pytest.mark.parametrize("package", ORDERS)
def test_each_stage_imports_only_earlier_ones(package):
    stages = ORDERS[package].split()
    folders = {p.parent.name for p in (ROOT / package.replace(".", "/")).glob("*/__init__.py")}
    assert folders <= set(stages)
    for module in modules():
        if (stage := _part(module, package)) in stages:
            later = stages[stages.index(stage) + 1 :]
            assert not [name for name in imported(module) if _part(name, package) in later], module


def test_no_modules_import_each_other_in_a_cycle():
    TopologicalSorter(import_graph()).prepare()


@pytest.mark.parametrize(
    "planted",
    [
        "import_module('lvq_resources.present.tables.notebook')",
        "importlib.import_module('lvq_resources.costs.estimate')",
        "if TYPE_CHECKING: from lvq_resources.costs.estimate import Estimate",
        "def show(): from lvq_resources.costs import estimate",
        "def show(): from lvq_resources import Estimate",
    ],
)
def test_a_planted_cycle_is_found(planted):
    module = "lvq_resources.formatting.display"
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph() | {module: imports_in(planted, module)}).prepare()


def test_a_computed_import_must_be_declared():
    with pytest.raises(AssertionError, match="COMPUTED"):
        imports_in("import_module(name)", "lvq_resources.formatting.display")


def test_no_module_uses_an_old_import_path():
    assert not [name for name in modules() if imported(name) & set(MOVED)]


def test_only_the_planner_names_an_algorithm():
    for module, path in modules().items():
        if _part(module, "lvq_resources") not in ("forward", "plan"):
            assert "forward" not in {_part(name, "lvq_resources") for name in imported(module)}
        if _part(module, "lvq_resources") not in ("paths", "plan"):
            assert "paths" not in {_part(name, "lvq_resources") for name in imported(module)}
        if _part(module, "lvq_resources") not in ("forward", "paths", "plan"):
            assert ".design" not in path.read_text(encoding="utf-8"), module


def test_bloqs_know_nothing_of_the_toolkit():
    for module in (name for name in modules() if name.startswith("bloqs")):
        assert not [name for name in imported(module) if name.startswith("lvq_resources")], module


def test_every_public_name_resolves():
    assert all(callable(getattr(lvq_resources, name)) for name in lvq_resources.__all__)
