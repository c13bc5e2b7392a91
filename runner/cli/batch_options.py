"""Flags that the commands for many runs share: train, tune, compare and sweep."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..errors import CellwireError

if TYPE_CHECKING:
    from ..cells import Cell
    from ..logs import Log, LogOptions
    from ..logs.sources import LogSource

LogsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--log", metavar="FILE...", help="Cycler logs, folders of them, or patterns such as 'runs/*.csv'."
    ),
]
ScenarioOption = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario",
        metavar="NAME",
        help="The faults and wrong starts to add, by name or as a file. For one kind of fault: field, clean, "
        "gain, dropouts, slow or aged, or all for these six. For a kind of use: drive, day, aged_day, life, "
        "shallow_life or events. May be repeated. In compare and tune, the default is field.",
    ),
]
ReferenceOption = Annotated[
    Literal["rated", "smoothed"],
    typer.Option(
        "--reference",
        help=(
            "The SOC that counts as true: the log's own, "
            "or an estimate with hindsight for logs that have none."
        ),
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="How many cores to use. By default, all.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
]
SharedLogsOption = Annotated[
    bool, typer.Option("--shared-logs", help="The cluster's workers can read the logs themselves.")
]
ReportOption = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE", help="Write a report with plots, as one .html file."),
]
MoreLogsArgument = Annotated[list[str] | None, typer.Argument(hidden=True)]
"""What a shell makes of ``--log *.csv``: all files but the first arrive as arguments."""


def all_logs(logs: list[str] | None, more: list[str] | None) -> list[str]:
    """The values of ``--log``, and the files that followed one."""
    if more and (not logs or (strays := [word for word in more if not is_log(word)])):
        raise CellwireError(
            f"'{strays[0] if logs else more[0]}' is unexpected here. Give one diagram, and logs after --log. "
            "A pattern after --join needs quotes."
        )
    return [*(logs or ()), *(more or ())]


def logs_and_records(
    logs: Sequence[str], join: Sequence[str] | None, options: LogOptions, outputs: Sequence[Path] = ()
) -> list[LogSource]:
    """The single logs, and then one record for each ``--join``. A file of a record is no single log too."""
    from ..datasets.opening import apart_from, find_logs, find_record

    records = [find_record([pattern], outputs) for pattern in join or ()]
    return [*apart_from(find_logs(logs, outputs), records, options), *records]


def smoothed_logs(logs: Iterable[LogSource | Log], cell: Cell | str | None, options: LogOptions) -> list[Log]:
    """What ``--reference smoothed`` makes of the logs."""
    from ..cells import load_cell
    from ..datasets import open_log
    from ..engine.smoothed_reference import SMOOTHER, with_smoothed_reference
    from ..logs import Log
    from .terminal import note

    if cell is None:
        raise CellwireError("--reference smoothed needs a cell file. Give one with --cell.")
    loaded = load_cell(cell)
    note(f"The reference SOC is an estimate: that of {SMOOTHER} on {loaded.name}, with hindsight.")
    read = (log if isinstance(log, Log) else open_log(log, options, capacity=loaded.capacity) for log in logs)
    return [with_smoothed_reference(log, loaded) for log in read]


def one_log(
    log: str | Path | None, join: Sequence[str] | None, more: Sequence[str] | None = None
) -> LogSource | None:
    """For a command that takes one log. Every ``--join``, and the files after one, make one record."""
    from ..datasets.opening import find_record
    from ..logs.sources import log_source

    if more and not join:
        raise CellwireError(
            f"'{more[0]}' is unexpected here. To read several files as one, put --join before them."
        )
    if log and join:
        raise CellwireError(f"Give either the one log {log}, or all the files of a record after --join.")
    return find_record([*join, *(more or ())]) if join else log_source(log) if log else None


def is_log(word: str) -> bool:
    """Whether an argument names logs, and no diagram."""
    from ..files.shipped import SUFFIXES, shipped_diagrams
    from ..logs.sources import log_source

    if word.lower().endswith(SUFFIXES) or word in shipped_diagrams():
        return False
    if any(os.path.isfile(word + end) for end in SUFFIXES):  # noqa: PTH113 (Path.is_file can raise)
        return False
    # A name with a suffix counts even if it is missing, so that the error is about a log.
    source = log_source(word)
    return bool(source.stated or source.path.suffix) or "*" in word or os.path.exists(word)  # noqa: PTH110
