import ast
import importlib.util
import re
from pathlib import Path

import networkx as nx
import pytest

import cellwire.blocks
import cellwire.runner

ROOT = Path(__file__).parents[1]
ARCHITECTURE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"`(\w+)`", ARCHITECTURE.partition("| Layer | Packages |")[2].partition("\n\n")[0])
SOURCES = {
    ".".join(["cellwire", *file.relative_to(ROOT).with_suffix("").parts]): file.read_text(encoding="utf-8")
    for folder in ("blocks", "runner")
    for file in (ROOT / folder).rglob("*.py")
}
PACKAGES = sorted({module.rpartition(".")[0] for module in SOURCES})


def imported_by(module, source):
    """What a module imports anywhere: at its top, in a function, for typing, or by a name in a string."""
    package, nodes = module.rpartition(".")[0], list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (module_at(f"{base}.{name.name}") or module_at(base) or base for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (module_at(name.name) or name.name for name in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
            names = re.findall(r"cellwire\.runner(?:\.\w+)+", node.value)
            if re.fullmatch(r"\.{1,2}\w[\w.]*", node.value):
                names.append(importlib.util.resolve_name(node.value, package))
            for name in names:  # One that ends in a dot is completed at run time.
                yield from (
                    m for m in SOURCES if m == module_at(name) or (name[-1] == "." and m.startswith(name))
                )


def module_at(name):
    return next((module for module in (name, f"{name}.__init__") if module in SOURCES), None)


IMPORTS = {(module, other) for module, source in SOURCES.items() for other in imported_by(module, source)}


def among_members(package):
    """The imports between a package's own modules and sub-packages."""
    inside = [pair for pair in IMPORTS if all(name.startswith(f"{package}.") for name in pair)]
    pairs = [[name.removeprefix(f"{package}.").partition(".")[0] for name in pair] for pair in inside]
    return nx.DiGraph([(a, b) for a, b in pairs if a != b])


def test_imports_by_string_are_seen():
    source = 'LOADERS = {"weights": ".weights"}; import_module(f".report.{name}")'
    assert set(imported_by("cellwire.runner.graph.resources.site", source)) == {
        "cellwire.runner.graph.resources.weights"
    }
    assert "cellwire.runner.comparison.report.page" in imported_by("cellwire.runner.comparison.run", source)


def test_blocks_know_nothing_of_files_the_command_line_or_qt():
    banned = (
        "cellwire.runner",
        "cellwire.diagrams",
        "typer",
        "rich",
        "PySide6",
        "ruamel",
        "polars",
        "matplotlib",
    )
    found = [pair for pair in IMPORTS if pair[0].startswith("cellwire.blocks")]
    assert found and [pair for pair in found if pair[1].startswith(banned)] == []


def test_only_the_windows_widgets_know_of_qt():
    users = {module for module, other in IMPORTS if other.startswith(("PySide6", "pyqtgraph"))}
    assert users and all(".window." in module and ".playback." not in module for module in users)


def test_the_runners_packages_import_downwards_as_the_architecture_page_says():
    graph = among_members("cellwire.runner")
    graph.remove_node("__init__")
    assert set(graph) == set(LAYERS)
    assert [(a, b) for a, b in graph.edges if LAYERS.index(a) < LAYERS.index(b)] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_modules_or_sub_packages_import_each_other_in_a_circle(package):
    assert list(nx.simple_cycles(among_members(package))) == []


def test_warnings_are_given_in_one_way_so_that_a_sweep_can_put_each_in_its_row():
    direct = [
        m
        for m, source in SOURCES.items()
        if re.search(r"warnings\.warn\((?s:.{,400}?)CellwireWarning", source)
    ]
    assert direct == ["cellwire.runner.errors"], "call errors.warn(message)"


def test_every_package_is_installed():
    listed = set(re.findall(r"^    (cellwire\.[\w.]+)$", (ROOT / "setup.cfg").read_text(), re.MULTILINE))
    folders = {
        file.parent for part in ("blocks", "diagrams", "runner") for file in (ROOT / part).rglob("*.py")
    }
    assert listed == {".".join(["cellwire", *folder.relative_to(ROOT).parts]) for folder in folders}


@pytest.mark.parametrize("package", [cellwire.blocks, cellwire.runner])
def test_every_public_name_exists_and_is_in_the_manual(package):
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for name in package.__all__:
        assert not isinstance(getattr(package, name), type(package)), name
        assert re.search(rf"\b{name}\b", manual), name


def test_the_functions_that_the_architecture_page_follows_are_where_it_says():
    steps = re.findall(r"^\| `(\w+)` \| `(\S+\.py)` \|", ARCHITECTURE, re.MULTILINE)
    assert (
        steps
        and [step for step in steps if f"def {step[0]}(" not in (ROOT / step[1]).read_text("utf-8")] == []
    )


def test_no_package_hides_a_public_function():
    """Importing a sub-package named ``compare`` would put it in the function's place."""
    assert not set(LAYERS) & set(cellwire.runner.__all__)
