"""``cellwire list``"""

from __future__ import annotations

import re
from pathlib import Path

from ...files.shipped import listed_diagrams, shipped_cells
from ..terminal import print_table

_TITLE = re.compile(r"^title:\s*[\"']?(.*?)[\"']?\s*$", re.MULTILINE)


def command() -> None:
    """List the shipped diagrams, parts and cells."""
    diagrams = listed_diagrams()
    groups = {
        "Diagrams": {name: path for name, path in diagrams.items() if "/" not in name},
        "Parts": {name: path for name, path in diagrams.items() if "/" in name},
        "Cells": shipped_cells(),
    }
    for heading, files in groups.items():
        print_table([heading, ""], [[f"  {name}", _title(path)] for name, path in files.items()], left=2)
        print()
    print("Run one with 'cellwire run demo --scope', or copy one to edit with 'cellwire new ekf'.")


def _title(path: Path) -> str:
    """Parsing every file as YAML would take longer than all the rest of this command."""
    found = _TITLE.search(path.read_text(encoding="utf-8"))
    return found[1] if found else ""
