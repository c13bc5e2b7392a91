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


def imports(folder):
    """Every import in a folder, as the importing module and the imported one."""
    for file in (ROOT / folder).rglob("*.py"):
        package = ".".join(["cellwire", *file.relative_to(ROOT).parent.parts])
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from ((f"{package}.{file.stem}", f"{base}.{name.name}") for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((f"{package}.{file.stem}", name.name) for name in node.names)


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
    found = list(imports("blocks"))
    assert found and [pair for pair in found if pair[1].startswith(banned)] == []


def test_the_runners_packages_import_downwards_as_the_architecture_page_says():
    graph = nx.DiGraph()
    for importer, imported in imports("runner"):
        if imported.startswith("cellwire.runner.") and importer != "cellwire.runner.__init__":
            graph.add_edge(importer.split(".")[2], imported.split(".")[2])
    assert set(graph) == set(LAYERS)
    assert [(a, b) for a, b in graph.edges if LAYERS.index(a) < LAYERS.index(b)] == []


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
