"""``cellwire sweep``"""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CellwireError
from ..batch_options import (
    LogsOption,
    MoreLogsArgument,
    ScenarioOption,
    SchedulerOption,
    SharedLogsOption,
    WorkersOption,
    all_logs,
    logs_and_records,
)
from ..figure_options import BandsOption, LabelOption, PaperOption, figure_arguments
from ..log_options import with_log_options
from ..options import (
    CellOption,
    DiagramArgument,
    DtOption,
    DurationOption,
    EngineOption,
    JoinOption,
    PluginOption,
    RecordOption,
    SeedOption,
    SetOption,
    load_plugins,
    named_texts,
    parse_settings,
)
from ..terminal import INTERRUPTED, note, print_table, progress, say_written, warn

if TYPE_CHECKING:
    import polars as pl

    from ...files.output import PathLike
    from ...logs import LogOptions

_ROWS_SHOWN, _TROUBLES_SHOWN, _SECONDS_BETWEEN_LINES = 12, 5, 10


def _flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


@with_log_options
def command(
    diagram: DiagramArgument,
    more: MoreLogsArgument = None,
    log: LogsOption = None,
    join: JoinOption = None,
    cell: CellOption = None,
    grid: Annotated[
        list[str] | None,
        _flag("--grid", "NAME=VALUES", "Try each of 1,2,5 or FIRST:LAST:COUNT[:log]. May be repeated."),
    ] = None,
    random: Annotated[
        list[str] | None,
        _flag(
            "--random",
            "NAME=LAW",
            "Draw from normal(MEAN,STD), uniform(LOW,HIGH), lognormal or loguniform. May be repeated.",
        ),
    ] = None,
    draws: Annotated[int | None, _flag("--draws", "N", "How many Monte Carlo draws.")] = None,
    fleet: Annotated[
        Path | None, _flag("--fleet", "FILE", "A CSV file with a row for each log: its cell and settings.")
    ] = None,
    scenario: ScenarioOption = None,
    out: Annotated[
        Path | None,
        _flag(
            "--out",
            "FILE",
            "Write the table as .csv, .parquet, .json or .mat. An interrupted sweep then resumes.",
        ),
    ] = None,
    plot: Annotated[Path | None, _flag("--plot", "FILE", "Draw the result as .png, .svg or .pdf.")] = None,
    metric: Annotated[
        str | None, _flag("--metric", "COLUMN", "The column to show and draw. By default, rmse.")
    ] = None,
    settle: Annotated[
        float, _flag("--settle", "SECONDS", "Leave the first seconds of each run out of its scores.")
    ] = 0,
    set_: SetOption = None,
    record: RecordOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
    duration: DurationOption = None,
    dt: DtOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    shared_logs: SharedLogsOption = False,
    paper: PaperOption = None,
    label: LabelOption = None,
    bands: BandsOption = True,
    engine: EngineOption = None,
    *,
    log_options: LogOptions,
) -> None:
    """Run a diagram over a grid of parameters, random draws, or a fleet of logs."""
    from ...drawing.style import PICTURE_SUFFIXES
    from ...errors import counted
    from ...files.output import check_output
    from ...logs.sources import log_source
    from ...sweep.columns import chosen_metric
    from ...sweep.run import run_sweep

    started, named = time.perf_counter(), all_logs(log, more)
    logs: Sequence[PathLike] = (
        logs_and_records(named, join, log_options, [out] if out else []) if join else named
    )
    if not (logs or grid or random or fleet or draws is not None):
        raise CellwireError("Say what to sweep over, with --grid, --random, --draws, --log or --fleet.")
    if shared_logs and scheduler is None:
        raise CellwireError("--shared-logs applies only with --scheduler.")
    if plot:
        check_output(plot, map(log_source, logs), PICTURE_SUFFIXES)
    style = figure_arguments(paper, label, bands, plot is not None)
    load_plugins(plugin)
    counts: list[tuple[int, int]] = []
    try:
        with progress("Sweeping") as advance:
            table = run_sweep(
                diagram,
                cell,
                logs or None,
                grid=_axes("--grid", grid, "soc0=0.2,0.5,0.8"),
                random=_axes("--random", random, "'soc0=uniform(0.2,0.8)'"),
                draws=draws,
                fleet=fleet,
                scenarios=scenario or None,
                settings=parse_settings(set_),
                log_options=log_options,
                record=record or (),
                settle=settle,
                duration=duration,
                dt=dt,
                seed=seed,
                out=out,
                workers=workers,
                scheduler=scheduler,
                shared_logs=shared_logs,
                progress=_watcher(advance, counts),
            )
    except KeyboardInterrupt:
        done = f" after {counts[-1][0]:,} of {counts[-1][1]:,} cases" if counts else ""
        note(f"Interrupted{done}. {'The same command' if out else 'With --out, a sweep'} goes on from there.")
        raise typer.Exit(INTERRUPTED) from None
    failed, seconds = table["error"].count(), time.perf_counter() - started
    _show_troubles(table)
    note(f"{counted(len(table), 'case')}{f', {failed:,} failed,' * bool(failed)} in {seconds:.1f} s")
    if failed == len(table):
        raise CellwireError(f"Every case failed.{f' The reasons are in {out}.' if out else ''}")
    try:
        metric = chosen_metric(table, metric)
    except CellwireError:
        _show(table, chosen_metric(table))  # Without --out, this is all that is left of the work.
        raise
    if absent := table[metric].null_count() - failed:
        warn(f"There is no {metric} in {counted(absent, 'case')}. Scores need a full charge, or --start-soc.")
    _show(table, metric)
    if plot:
        from ...sweep.plot import plot_sweep

        plot_sweep(table, plot, metric, title=Path(diagram).stem, **style)
    say_written(out, plot)


def _axes(flag: str, texts: list[str] | None, example: str) -> dict[str, str]:
    axes: dict[str, str] = {}
    for name, text in named_texts(flag, texts, example):
        if name in axes:
            raise CellwireError(f"{flag} names '{name}' twice.")
        axes[name] = text
    return axes


def _watcher(advance: Callable[..., None], counts: list[tuple[int, int]]) -> Callable[[int, int], None]:
    """Moves the bar. With no terminal to show one, it prints a line now and then."""
    last_line = time.monotonic()

    def watch(done: int, total: int) -> None:
        nonlocal last_line
        if done and not counts:
            note(f"Resuming: {done:,} of {total:,} cases are done.")
        counts[:] = [(done, total)]
        advance(done, total, f"{done:,} of {total:,} cases")
        if not sys.stderr.isatty() and done < total and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            note(f"{done:,} of {total:,} cases")

    return watch


def _show(table: pl.DataFrame, metric: str) -> None:
    """A short table whole, and of a long one the two ends."""
    from ...sweep.columns import varied_columns, with_unit

    names = [*varied_columns(table), *["draw"] * ("draw" in table.columns), metric]
    rows = table.select(names)
    is_long = len(rows) > _ROWS_SHOWN
    if is_long:
        rows = rows.drop_nulls(metric).sort(metric, maintain_order=True)
    lines = [
        ["-" if value is None else f"{value:.4g}" if isinstance(value, float) else value for value in row]
        for row in (rows.head(5).vstack(rows.tail(5)) if len(rows) > _ROWS_SHOWN else rows).iter_rows()
    ]
    if len(rows) > _ROWS_SHOWN:
        lines.insert(5, ["..."] * len(names))
    texts = list(itertools.takewhile(lambda kind: not kind.is_numeric(), rows.dtypes))
    print_table([*names[:-1], with_unit(metric)], lines, left=len(texts))
    if is_long:
        spread: list[Any] = [
            table[metric].mean(),
            *(table[metric].quantile(q, "linear") for q in (0.5, 0.05, 0.95)),
        ]
        print(
            "{}: mean {:.4g}, median {:.4g}, 5% to 95% of cases from {:.4g} to {:.4g}".format(metric, *spread)
        )


def _show_troubles(table: pl.DataFrame) -> None:
    from ...errors import counted

    for column, start in (("warning", ""), ("error", "Failed: ")):
        texts = table.drop_nulls(column).group_by(column, maintain_order=True).len("count")
        for text, count in texts.head(_TROUBLES_SHOWN).iter_rows():
            warn(f"{start}{text} ({counted(count, 'case')})")
        if len(texts) > _TROUBLES_SHOWN:
            warn(f"{len(texts) - _TROUBLES_SHOWN:,} more are in the table's column '{column}'.")
