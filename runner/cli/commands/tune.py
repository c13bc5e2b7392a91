"""``cellwire tune``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import CellwireError, collecting_warnings
from ..batch_options import (
    LogsOption,
    MoreLogsArgument,
    ReferenceOption,
    ScenarioOption,
    WorkersOption,
    all_logs,
    logs_and_records,
    smoothed_logs,
)
from ..log_options import with_log_options
from ..options import (
    CellOption,
    DiagramArgument,
    EngineOption,
    JoinOption,
    PluginOption,
    SeedOption,
    SetOption,
    load_plugins,
    parse_settings,
)
from ..terminal import INTERRUPTED, note, print_table, progress, say_written, warn

if TYPE_CHECKING:
    from ...logs import LogOptions
    from ...tuning import Tuning


@with_log_options
def command(
    diagram: DiagramArgument,
    more: MoreLogsArgument = None,
    cell: CellOption = None,
    log: LogsOption = None,
    join: JoinOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="FILE", help="The tuned diagram to write. By default, DIAGRAM_tuned.yaml."
        ),
    ] = None,
    scenario: ScenarioOption = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            "--parameter",
            metavar="NAME",
            help="Tune this parameter instead of those that the diagram marks. May be repeated.",
        ),
    ] = None,
    objective: Annotated[
        str,
        typer.Option(
            "--objective",
            metavar="NAME",
            help="What to minimise: rmse, or crps, which judges the ±3σ band too.",
        ),
    ] = "rmse",
    gradients: Annotated[
        bool,
        typer.Option("--gradients/--no-gradients", help="Use gradients through the filter (the default)."),
    ] = True,
    reference: ReferenceOption = "rated",
    set_: SetOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
    workers: WorkersOption = None,
    engine: EngineOption = None,
    *,
    log_options: LogOptions,
) -> None:
    """Choose a filter's noise levels, and write a diagram that has them.

    Any other parameter can be tuned too. Ctrl-C keeps the best values so far.
    """
    from ...files.output import check_output
    from ...files.shipped import SUFFIXES
    from ...graph.build import build
    from ...tuning import tune
    from ..reading_notes import say_how_read, warn_of_test_runs

    logs, settings = logs_and_records(all_logs(log, more), join, log_options), parse_settings(set_)
    if not logs:
        raise CellwireError("Give logs to tune on, as in: cellwire tune ekf --cell CELL --log FILE")
    load_plugins(plugin)
    with collecting_warnings():  # The tuning gives them.
        built = build(diagram, cell, settings)
    if built.cell is None:
        raise CellwireError("Give a cell with --cell. Its capacity is needed to count the reference SOC.")
    target = check_output(
        out or f"{built.name}_tuned.yaml",
        [*built.files, *(file for source in logs for file in source.files), *(scenario or ())],
        SUFFIXES,
    )
    if out is None and target.exists():
        raise CellwireError(f"{target} exists. To replace it, say --out {target}.")
    warn_of_test_runs(logs)
    with progress("Tuning") as advance:
        tuning = tune(
            diagram,
            cell or built.cell,
            smoothed_logs(logs, built.cell, log_options) if reference == "smoothed" else logs,
            scenario or "field",
            parameters=parameter or (),
            objective=objective,
            settings=settings,
            log_options=log_options,
            seed=seed,
            gradients=gradients,
            workers=workers,
            progress=lambda trials, best: advance(
                trials, label=f"Trial {trials}: {objective.upper()} {best:.2f}"
            ),
        )
    tuning.save(target)
    say_how_read(tuning.notes)
    _show(tuning, "points from the smoothed estimate" if reference == "smoothed" else "error in points")
    how = "steps and gradients" if tuning.used_gradients else "steps"
    note(f"{tuning.trials} trials, by {how}. Scores on these logs are optimistic, so compare on others.")
    if len(logs) == 1:
        warn("Values from one log may suit only that log. Give several, with other loads and temperatures.")
    say_written(target)
    if tuning.interrupted:
        raise typer.Exit(INTERRUPTED)


def _show(tuning: Tuning, heading: str) -> None:
    from ...comparison.columns import COLUMNS, shown

    def text(value: Any) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list) else f"{value:.4g}"

    rows = [[name, text(tuning.starts[name]), text(value)] for name, value in tuning.values.items()]
    print_table(["parameter", "before", "after"], rows)
    print()
    scores = tuning.scores.drop("step_us")
    print_table(
        [heading, *(column.heading for key, column in COLUMNS.items() if key in scores.columns)],
        [[row["estimator"], *shown(row).values()] for row in scores.iter_rows(named=True)],
    )
    print(flush=True)
