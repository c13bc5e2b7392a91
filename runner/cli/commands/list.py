"""``cellwire list``"""

from __future__ import annotations

from ...files.shipped import listed_diagrams, shipped_cells, title_in
from ..terminal import print_table


def command() -> None:
    """List the shipped diagrams, parts and cells."""
    diagrams = listed_diagrams()
    groups = {
        "Diagrams": {name: path for name, path in diagrams.items() if "/" not in name},
        "Parts": {name: path for name, path in diagrams.items() if "/" in name},
        "Cells": shipped_cells(),
    }
    for heading, files in groups.items():
        print_table([heading, ""], [[f"  {name}", title_in(path)] for name, path in files.items()], left=2)
        print()
    print("Run one with 'cellwire run demo --scope', or copy one to edit with 'cellwire new ekf'.")
