"""Arguments and flags that several commands share, so that each means the same everywhere."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import CellwireError

DiagramArgument = Annotated[
    str, typer.Argument(metavar="DIAGRAM", help="A shipped diagram's name, or a file.", show_default=False)
]
CellOption = Annotated[
    str | None, typer.Option("--cell", metavar="CELL", help="A shipped cell's name, or a cell file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="Change a parameter: soc0=0.5, ekf.gate=4, cell.capacity=2."
    ),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own blocks from this file."),
]
RecordOption = Annotated[
    list[str] | None,
    typer.Option("--record", metavar="SIGNAL", help="Also record this port, as in ekf.innovation."),
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="Decides all random numbers.")]
DurationOption = Annotated[
    float | None, typer.Option("--duration", metavar="SECONDS", help="How long a diagram with no log runs.")
]
DtOption = Annotated[
    float | None,
    typer.Option("--dt", metavar="SECONDS", help="The time between samples, where there is no log."),
]


def parse_settings(texts: Iterable[str] | None) -> dict[str, Any]:
    """``--set`` flags as settings. A value is written as in a diagram file."""
    from ..files.yaml_file import parse_value

    settings = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise CellwireError(f"Write --set NAME=VALUE, as in --set soc0=0.5, not '{text}'.")
        settings[name] = parse_value(value, f"--set {name}")
    return settings


def load_plugins(files: Iterable[Path] | None) -> None:
    """Act on ``--plugin``."""
    from ..graph.plugins import load_plugin

    for file in files or ():
        load_plugin(file)
