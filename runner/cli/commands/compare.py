"""``cellwire compare``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import CellwireError
from ..batch_options import (
    LogsOption,
    ReferenceOption,
    ScenarioOption,
    SchedulerOption,
    WorkersOption,
    is_log,
    logs_and_records,
    smoothed_logs,
)
from ..log_options import with_log_options
from ..options import (
    CellOption,
    EngineOption,
    JoinOption,
    PluginOption,
    SeedOption,
    SetOption,
    load_plugins,
    parse_settings,
)
from ..terminal import note, print_table, progress, say_written, warn

if TYPE_CHECKING:
    from ...comparison import Comparison
    from ...logs import LogOptions

_TROUBLES_SHOWN = 10


def _show_scenario(name: str | None) -> None:
    if name is not None:
        from ...files.shipped import find_file
        from ...files.text import decode
        from ...scenarios.scenario import SHIPPED

        print(decode(find_file(name, "scenario", SHIPPED).read_bytes()), end="")
        raise typer.Exit


@with_log_options
def command(
    diagrams: Annotated[
        list[str],
        typer.Argument(metavar="DIAGRAM...", help="Shipped diagrams' names, or files."),
    ],
    cell: CellOption = None,
    log: LogsOption = None,
    join: JoinOption = None,
    scenario: ScenarioOption = None,
    out: Annotated[
        list[Path] | None,
        typer.Option(
            "--out", metavar="FILE", help="Write every case as .csv, .json or .parquet. May be repeated."
        ),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option("--report", metavar="FILE", help="Write a report with plots, as one .html file."),
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Also score each estimator with hindsight, from the whole log.")
    ] = False,
    reference: ReferenceOption = "logged",
    set_: SetOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    show_scenario: Annotated[
        str | None,
        typer.Option(
            "--show-scenario",
            metavar="NAME",
            help="Print a scenario's file, to copy and edit.",
            callback=_show_scenario,
            is_eager=True,
        ),
    ] = None,
    engine: EngineOption = None,
    *,
    log_options: LogOptions,
) -> None:
    """Rank estimators on the same logs, under sensor faults.

    A Coulomb counter is always among them.
    """
    from ...comparison.report.page import TRACE_ROWS
    from ...comparison.result import SUFFIXES
    from ...comparison.run import compare
    from ...files.output import check_output
    from ..reading_notes import say_how_read

    if cell is None or not (log or join):
        raise CellwireError("Give a cell and logs, as in: cellwire compare ekf ukf --cell CELL --log FILE")
    targets = [*(out or ()), *([report] if report else ())]
    tables = [path for path in targets if path.suffix.lower() != ".html"]
    logs = logs_and_records([*(log or ()), *filter(is_log, diagrams)], join, log_options, tables)
    for path in targets:
        files = [file for source in logs for file in source.files]
        check_output(path, files, (".html",) if path is report else SUFFIXES)
    load_plugins(plugin)
    settings = parse_settings(set_)
    with progress("Comparing") as advance:
        comparison = compare(
            [name for name in diagrams if not is_log(name)],
            cell,
            smoothed_logs(logs, cell, log_options) if reference == "smoothed" else logs,
            scenario or "field",
            settings=settings,
            log_options=log_options,
            seed=seed,
            traces=TRACE_ROWS if any(path.suffix.lower() == ".html" for path in targets) else False,
            smooth=smooth,
            workers=workers,
            scheduler=scheduler,
            progress=advance,
        )
    say_how_read(comparison.notes)
    _show_ranking(comparison)
    for path in targets:
        comparison.save(path)
    say_written(*targets)
    scored = set(comparison.cases.drop_nulls("rmse")["estimator"])
    if not scored or (scored == {"coulomb"} and comparison.cases["error"].drop_nulls().len()):
        raise CellwireError("Every case failed.")


def _show_ranking(comparison: Comparison) -> None:
    """A table for each scenario, and then what went wrong."""
    from ...comparison.columns import (
        COLUMNS,
        LEAST_COVERAGE,
        is_overconfident,
        scope_of,
        shown,
        troubles,
    )
    from ...files.text import printable
    from ...scenarios.metrics import applicable

    summary, cases = comparison.summary(), comparison.cases
    for scenario in comparison.scenarios:
        rows = applicable(summary.filter(scenario=scenario.name)).rows(named=True)
        failures = any(row["failed"] for row in rows)
        heading = printable(f"{scenario.title}, {comparison.cell}: {scope_of(scenario, cases)}")
        print(f"\n{heading}")
        print_table(
            ["estimator", *(COLUMNS[key].heading for key in shown(rows[0])), *["failed"] * failures],
            [
                [row["estimator"], *shown(row).values(), *[f"{row['failed']} of {row['cases']}"] * failures]
                for row in rows
            ],
        )
    print(flush=True)
    rows = list(summary.iter_rows(named=True))
    if too_sure := dict.fromkeys(row["estimator"] for row in rows if is_overconfident(row)):
        note(
            f"Do not rely on the soc_std of {', '.join(too_sure)}: ±3σ holds the truth less than "
            f"{LEAST_COVERAGE:.0%} of the time. `cellwire tune` on logs like these may mend that."
        )
    for column, start in (("warning", ""), ("error", "Failed: ")):
        texts = troubles(cases, column)
        for text in texts[:_TROUBLES_SHOWN]:
            warn(start + text)
        if len(texts) > _TROUBLES_SHOWN:
            warn(f"{len(texts) - _TROUBLES_SHOWN:,} more are in the column '{column}' of --out.")
