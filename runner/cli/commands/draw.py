"""``cellwire draw``"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ..options import CellOption, DiagramArgument, PluginOption, SetOption, load_plugins, parse_settings
from ..terminal import say_written


def command(
    diagram: DiagramArgument,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="An .svg, .png or .pdf file. By default, DIAGRAM.svg."),
    ] = None,
    inner: Annotated[
        bool,
        typer.Option(
            "--inner/--no-inner", help="Also draw the filters' models and the sub-diagrams (the default)."
        ),
    ] = True,
    cell: CellOption = None,
    set_: SetOption = None,
    plugin: PluginOption = None,
) -> None:
    """Draw a diagram, for a paper or a slide."""
    from ...drawing import draw_diagram

    load_plugins(plugin)
    out = out or Path(f"{Path(diagram).stem}.svg")
    draw_diagram(diagram, out, cell, parse_settings(set_), inner=inner)
    say_written(out)
