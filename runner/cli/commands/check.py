"""``cellwire check``"""

from __future__ import annotations

from typing import Annotated

import typer

from ..options import CellOption, DiagramArgument, PluginOption, SetOption, load_plugins, parse_settings
from ..terminal import print_table


def command(
    diagram: DiagramArgument,
    cell: CellOption = None,
    set_: SetOption = None,
    plugin: PluginOption = None,
    signals: Annotated[
        bool, typer.Option("--signals", help="List every signal that can be recorded.")
    ] = False,
) -> None:
    """Find a diagram's mistakes without running it."""
    from ...engine.dry_run import trace_once
    from ...graph.build import build_with_any_cell

    load_plugins(plugin)
    built = build_with_any_cell(diagram, cell, parse_settings(set_))
    trace_once(built)
    if signals:
        rows = [[name, signal.unit or "", signal.size] for name, signal in sorted(built.signals.items())]
        print_table(["Signal", "unit", "size"], rows, left=2)
    used = f" with the cell {built.cell.name}" if built.cell else ""
    print(f"{built.name} is valid{used}.")
    settable = [f"{name} = {item.value}" for name, item in built.sheet.parameters.items()]
    for label, names in (("Inputs", built.inputs), ("Outputs", built.outputs), ("Parameters", settable)):
        print(f"{label}: {', '.join(names) or 'none'}")
