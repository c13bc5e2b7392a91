"""``cellwire new``"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...errors import CellwireError, suggest
from ...files.output import check_output, whole_file
from ...files.shipped import SCHEMA, SUFFIXES, shipped_cells, shipped_diagrams


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A shipped diagram, part or cell.")] = "ekf",
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="The copy. By default, my_NAME.yaml.")
    ] = None,
) -> None:
    """Copy a shipped diagram, part or cell, to edit."""
    diagrams = shipped_diagrams()
    shipped = {**shipped_cells(), **diagrams}
    if name not in shipped:
        raise CellwireError(f"Nothing named '{name}' is shipped. {suggest(name, shipped)}")
    target = check_output(out or f"my_{shipped[name].name}", suffixes=SUFFIXES)
    if target.exists():
        raise CellwireError(f"{target} exists already, and is left as it is. Choose another name with --out.")
    for_editors = f"# yaml-language-server: $schema={SCHEMA.as_uri()}\n" if name in diagrams else ""
    with whole_file(target) as scratch:
        scratch.write_text(for_editors + shipped[name].read_text(encoding="utf-8"), encoding="utf-8")
    use = f"cellwire check {target}" if name in diagrams else f"cellwire run ekf --cell {target} --log FILE"
    print(f"Wrote {target}. Edit it, then try: {use}")
