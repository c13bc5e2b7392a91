"""Arguments and flags that several commands share, so that each means the same everywhere."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..errors import CellwireError

DiagramArgument = Annotated[
    str, typer.Argument(metavar="DIAGRAM", help="A shipped diagram's name (see `cellwire list`), or a file.")
]
CellOption = Annotated[
    str | None, typer.Option("--cell", metavar="CELL", help="A shipped cell's name, or a cell file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter: soc0=0.5, ekf.gate=4 or cell.capacity=2. May be repeated.",
    ),
]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option("--plugin", metavar="FILE.py", help="Load your own blocks from this file."),
]
RecordOption = Annotated[
    list[str] | None,
    typer.Option(
        "--record", metavar="SIGNAL", help="Also record this port, as in ekf.innovation. May be repeated."
    ),
]
JoinOption = Annotated[
    list[str] | None,
    typer.Option(
        "--join",
        metavar="PATTERN",
        help="Files that follow each other, as one unbroken log: a folder or a pattern. May be repeated.",
    ),
]
ScreenshotOption = Annotated[
    Path | None, typer.Option("--screenshot", metavar="FILE", help="Run to the end, save the window, exit.")
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The seed of all random numbers.")]
SmoothOption = Annotated[
    bool, typer.Option("--smooth", help="Also estimate with hindsight, from the whole log.")
]
DurationOption = Annotated[
    float | None, typer.Option("--duration", metavar="SECONDS", help="How long a diagram with no log runs.")
]
DtOption = Annotated[
    float | None,
    typer.Option("--dt", metavar="SECONDS", help="The time between samples, where there is no log."),
]


def _use_engine(context: typer.Context, name: str | None) -> None:
    """Through the environment, the choice reaches every simulation, in other processes too."""
    if name:
        before = os.environ.get("CELLWIRE_ENGINE", "")
        os.environ["CELLWIRE_ENGINE"] = name
        context.call_on_close(lambda: os.environ.update(CELLWIRE_ENGINE=before))


EngineOption = Annotated[
    Literal["auto", "native", "xla"] | None,
    typer.Option(
        "--engine",
        callback=_use_engine,
        help="Run as compiled C (native), or through JAX's compiler (xla). By default, auto chooses.",
    ),
]


def named_texts(flag: str, texts: Iterable[str] | None, example: str) -> list[tuple[str, str]]:
    """The values of a flag of the form NAME=VALUE."""
    pairs = []
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise CellwireError(f"Write {flag} NAME=VALUE, as in {flag} {example}, not '{text}'.")
        pairs.append((name, value))
    return pairs


def parse_settings(
    texts: Iterable[str] | None, flag: str = "--set", example: str = "soc0=0.5"
) -> dict[str, Any]:
    """``--set`` flags as settings. A value is written as in a diagram file, and the last of a name holds."""
    from ..files.yaml_file import parse_value

    return {name: parse_value(text, f"{flag} {name}") for name, text in named_texts(flag, texts, example)}


def load_plugins(files: Iterable[Path] | None) -> None:
    """Act on ``--plugin``."""
    from ..graph.plugins import load_plugin

    for file in files or ():
        load_plugin(file)
