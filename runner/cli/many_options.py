"""Flags that the commands for many runs share: compare, tune and sweep."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from ..errors import CellwireError

LogsOption = Annotated[
    list[str] | None,
    typer.Option("--log", metavar="FILE...", help="Cycler logs, or folders of them."),
]
ScenarioOption = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario",
        metavar="NAME",
        help="field (the default), clean, gain, dropouts, slow, aged, all, or a file. May be repeated.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="How many cores to use. By default, all.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
MoreLogsArgument = Annotated[list[str] | None, typer.Argument(hidden=True, metavar="", show_default=False)]
"""What a shell makes of ``--log *.csv``: all files but the first arrive as arguments."""


def all_logs(logs: list[str] | None, more: list[str] | None) -> list[str]:
    """The values of ``--log``, and the files that followed one."""
    if more and (not logs or (strays := [word for word in more if not is_log(word)])):
        raise CellwireError(
            f"'{strays[0] if logs else more[0]}' is unexpected here. Give one diagram, and logs after --log."
        )
    return [*(logs or ()), *(more or ())]


def is_log(word: str) -> bool:
    """Whether an argument is a file or folder, and no diagram."""
    from ..files.shipped import SUFFIXES, shipped_diagrams

    is_diagram = word.lower().endswith(SUFFIXES) or word in shipped_diagrams()
    return not is_diagram and Path(word).exists() and not any(Path(word + end).is_file() for end in SUFFIXES)


def named_texts(flag: str, texts: Iterable[str] | None, example: str) -> dict[str, str]:
    """Flags of the form NAME=TEXT."""
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise CellwireError(f"Write {flag} as in {flag} {example}, not '{text}'.")
        if name in found:
            raise CellwireError(f"{flag} names '{name}' twice.")
        found[name] = value
    return found
