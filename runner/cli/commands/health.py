"""``cellwire health``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import CellwireError
from ..batch_options import ReportOption, SchedulerOption, SharedLogsOption, WorkersOption
from ..log_options import with_log_options
from ..options import CellOption, EngineOption
from ..terminal import INTERRUPTED, note, print_table, progress, say_written, warn

if TYPE_CHECKING:
    from ...health import FleetHealth
    from ...logs import LogOptions

_LOGS = "Files, folders or patterns, which are joined by their dates."
_EACH = "Each LOG is one battery of a fleet: a file, or a folder or quoted pattern with its files."
_ROWS_SHOWN = 12


@with_log_options
def command(
    logs: Annotated[list[str], typer.Argument(metavar="LOG...", help=_LOGS)],
    cell: CellOption = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="AH", help="The rated capacity, if there is no cell file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table as .csv, .parquet or .json.")
    ] = None,
    report: ReportOption = None,
    each: Annotated[bool, typer.Option("--each", help=_EACH)] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    shared_logs: SharedLogsOption = False,
    engine: EngineOption = None,
    *,
    log_options: LogOptions,
) -> None:
    """Report a battery's health from months of logs, or rank a fleet."""
    from ...cells import load_cell
    from ...datasets.opening import find_record
    from ...files.output import check_output
    from ...files.tables import TABLE_SUFFIXES
    from ...health import assess_fleet, assess_health
    from ..reading_notes import say_how_read

    if not each and (workers is not None or scheduler is not None or shared_logs):
        raise CellwireError(
            "One record runs on one core. --workers and --scheduler are for a fleet: add --each."
        )
    loaded = load_cell(cell) if cell else None
    record = None if each else find_record(logs, [out])
    for path, suffixes in ((out, TABLE_SUFFIXES), (report, (".html",))):
        if path:
            check_output(path, [*(record.files if record else ()), loaded.path if loaded else None], suffixes)
    if record:
        with progress("Reading") as advance:
            health = assess_health(
                record,
                loaded,
                capacity=capacity,
                log_options=log_options,
                progress=lambda stage, done, total: advance(done, total, stage),
            )
        for path in filter(None, (out, report)):
            health.save(path)
        say_how_read({health.name: health.notes})
        print(*health.summary(), sep="\n")
        for text in health.faults:
            warn(text)
        for text in () if report else health.limits:
            note(text)
        say_written(out, report)
        return
    try:
        with progress("Assessing") as advance:
            fleet = assess_fleet(
                logs,
                loaded,
                capacity=capacity,
                log_options=log_options,
                out=out,
                workers=workers,
                scheduler=scheduler,
                shared_logs=shared_logs,
                progress=lambda done, total: advance(done, total, f"{done:,} of {total:,} batteries"),
            )
    except KeyboardInterrupt:
        note(f"Interrupted. {'The same command' if out else 'With --out, a fleet'} goes on from there.")
        raise typer.Exit(INTERRUPTED) from None
    if report:
        fleet.save(report)
    _show(fleet)
    say_written(out, report)
    if fleet.table["error"].count() == len(fleet.table):
        raise CellwireError("No battery could be assessed.")


def _show(fleet: FleetHealth) -> None:
    """The least healthy, all that stand out, and what went wrong."""
    import polars as pl

    from ...health.report import FLEET, in_words

    table = fleet.table.filter(pl.col("error").is_null())
    shown = table.filter((pl.int_range(pl.len()) < _ROWS_SHOWN) | pl.col("outlier").is_not_null())
    if len(shown):
        print_table(*in_words(shown, FLEET), left=2)
    if len(shown) < len(table):
        note(f"{len(table) - len(shown):,} healthier batteries are not shown.")
    for column, start in (("warning", ""), ("error", "Failed: ")):
        texts = fleet.table.drop_nulls(column)["battery", column]
        for name, text in texts.head(_ROWS_SHOWN).rows():
            warn(f"{start}{name}: {text}")
        if len(texts) > _ROWS_SHOWN:
            warn(f"{len(texts) - _ROWS_SHOWN:,} more are in the table's column '{column}'.")
