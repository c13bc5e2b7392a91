"""``cellwire compare``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...errors import CellwireError
from ..batch_options import (
    LogsOption,
    ReferenceOption,
    ReportOption,
    ScenarioOption,
    SchedulerOption,
    WorkersOption,
    is_log,
    logs_and_records,
    smoothed_logs,
)
from ..figure_options import FOR_A_PAPER, BandsOption, LabelOption, PaperOption, figure_arguments
from ..log_options import time_range, with_log_options
from ..options import (
    CellOption,
    EngineOption,
    JoinOption,
    PluginOption,
    SeedOption,
    SetOption,
    SmoothOption,
    load_plugins,
    parse_settings,
)
from ..terminal import NOT_MET, note, progress, say_written

if TYPE_CHECKING:
    from ...comparison import Comparison
    from ...logs import LogOptions

_GUARDING = "Requirements and studies"


def _flag(name: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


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
        list[str] | None,
        typer.Argument(metavar="DIAGRAM...", help="Shipped diagrams' names, or files.", show_default=False),
    ] = None,
    cell: CellOption = None,
    log: LogsOption = None,
    join: JoinOption = None,
    scenario: ScenarioOption = None,
    out: Annotated[
        list[Path] | None,
        _flag(
            "--out",
            "FILE",
            "Write the cases as .csv, .json, .parquet or .mat, or the ranking as .tex or .md. "
            "May be repeated.",
        ),
    ] = None,
    report: ReportOption = None,
    smooth: SmoothOption = False,
    reference: ReferenceOption = "rated",
    require: Annotated[
        list[str] | None,
        _flag(
            "--require",
            "RULE",
            "Exit with status 3 unless a score meets this rule, such as 'coverage>=95% for ekf in "
            "drive'. May be repeated.",
            _GUARDING,
        ),
    ] = None,
    baseline: Annotated[
        Path | None,
        _flag(
            "--baseline",
            "FILE",
            "Exit with status 3 if a score is worse than in this earlier .json result.",
            _GUARDING,
        ),
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        _flag(
            "--tolerance",
            "AMOUNT",
            "How much worse than the baseline the RMSE and CRPS may be, as in 5% (the default) or 0.1 "
            "points. Name another score as in max_error=10%. May be repeated.",
            _GUARDING,
        ),
    ] = None,
    junit: Annotated[
        Path | None, _flag("--junit", "FILE", "Write the checks as JUnit .xml.", _GUARDING)
    ] = None,
    study: Annotated[
        Path | None, _flag("--study", "FILE", "Run the comparison in this file.", _GUARDING)
    ] = None,
    save_study: Annotated[
        Path | None, _flag("--save-study", "FILE", "Keep this comparison in a .yaml file.", _GUARDING)
    ] = None,
    plot: Annotated[
        Path | None,
        _flag("--plot", "FILE", "Draw one case, with an inset, as .pdf, .svg or .png.", FOR_A_PAPER),
    ] = None,
    show: Annotated[
        list[str] | None,
        _flag(
            "--show", "NAME", "An estimator, scenario, log or case for --plot. May be repeated.", FOR_A_PAPER
        ),
    ] = None,
    zoom: Annotated[
        str | None, _flag("--zoom", "FROM:TO", "The inset's seconds, or none.", FOR_A_PAPER)
    ] = None,
    figures: Annotated[
        Path | None,
        _flag("--figures", "FOLDER", "Write each plot of the report as its own file.", FOR_A_PAPER),
    ] = None,
    figure_format: Annotated[
        Literal["pdf", "svg", "png"],
        _flag("--figure-format", None, "The file type for --figures. By default, pdf.", FOR_A_PAPER),
    ] = "pdf",
    score: Annotated[
        list[str] | None,
        _flag("--score", "NAME", "A column of the .tex or .md table. May be repeated.", FOR_A_PAPER),
    ] = None,
    paper: PaperOption = None,
    label: LabelOption = None,
    bands: BandsOption = True,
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
    from ...comparison.report.tables import check_columns
    from ...comparison.result import SUFFIXES
    from ...comparison.run import compare
    from ...comparison.study import write_study
    from ...drawing.style import PICTURE_SUFFIXES
    from ...files.output import check_output
    from ...files.shipped import SUFFIXES as YAML
    from ..ranking import show_checks, show_ranking
    from ..reading_notes import say_how_read

    targets = [*(out or ()), *filter(None, (report, junit))]
    suffixes = {path.suffix.lower() for path in targets}
    style = figure_arguments(paper, label, bands, bool(plot or figures or suffixes & {".tex", ".md"}))
    if ((show or zoom) and not plot) or (score and not suffixes & {".tex", ".md"}):
        raise CellwireError("--show and --zoom need --plot FILE, and --score needs --out FILE.tex or .md.")
    check_columns(score)
    span = True if zoom is None else zoom != "none" and time_range(zoom, "--zoom")
    load_plugins(plugin)
    arguments: dict[str, Any] = {
        "diagrams": [name for name in diagrams or () if not is_log(name)],
        "cell": cell,
        "logs": logs_and_records(
            [*(log or ()), *filter(is_log, diagrams or ())], join, log_options, out or ()
        ),
        "scenarios": scenario or ["field"],
        "log_options": log_options,
        "settings": parse_settings(set_),
        "seed": seed,
        "smooth": smooth,
        "reference": None if reference == "rated" else reference,
        "require": require or [],
        "baseline": baseline,
        "tolerance": tolerance or [],
    }
    if study:
        if diagrams or cell or log or join or scenario or save_study or log_options != type(log_options)():
            raise CellwireError(f"{study} names the diagrams, cell, logs and scenarios. Change them there.")
        arguments = _of_study(study, arguments)
    elif cell is None or not (log or join):
        raise CellwireError(
            "Give a --study, or a cell and logs, as in: cellwire compare ekf ukf --cell CELL --log FILE"
        )
    if ".xml" in suffixes and not (arguments["require"] or arguments["baseline"]):
        raise CellwireError("--junit writes the outcome of checks. Give some, with --require or --baseline.")
    logs = arguments["logs"].values() if study else arguments["logs"]
    inputs = [study, arguments["baseline"], *(file for source in logs for file in source.files)]
    kinds = [(report, (".html",)), (junit, (".xml",)), (plot, PICTURE_SUFFIXES)]
    for path, allowed in [*kinds, *((path, SUFFIXES) for path in out or ())]:
        if path:
            check_output(path, inputs, allowed)
    if save_study and check_output(save_study, suffixes=YAML).exists():
        raise CellwireError(
            f"{save_study} exists, and may hold your own edits. Remove it, or choose another name."
        )
    if figures:
        figures.mkdir(exist_ok=True)
    as_given = dict(arguments)
    if arguments.pop("reference") == "smoothed":
        smoothed = smoothed_logs(logs, arguments["cell"], arguments.get("log_options", log_options))
        arguments["logs"] = dict(zip(arguments["logs"], smoothed, strict=True)) if study else smoothed
    with progress("Comparing") as advance:
        traces = TRACE_ROWS if ".html" in suffixes else False
        comparison = compare(
            **arguments, traces=traces, workers=workers, scheduler=scheduler, progress=advance
        )
    say_how_read(comparison.notes)
    show_ranking(comparison)
    show_checks(comparison.checks)
    for path in targets:
        comparison.save(path, paper=paper, labels=style["labels"], scores=score)
    if save_study:
        write_study(save_study, as_given)
    say_written(*targets, save_study)
    scored = set(comparison.cases.drop_nulls("rmse")["estimator"])
    is_void = not scored or (scored == {"coulomb"} and comparison.cases["error"].count())
    if any(check.outcome == "error" for check in comparison.checks):
        raise CellwireError("Some checks could not be made. Their lines say why.")
    if is_void and comparison.passed:
        raise CellwireError("Every case failed.")
    if not is_void:
        _draw(comparison, plot, show or [], span, figures, figure_format, style)
    raise typer.Exit(0 if comparison.passed else NOT_MET)


def _of_study(path: Path, flags: dict[str, Any]) -> dict[str, Any]:
    """Flags add to a study's settings, requirements and tolerances, and overrule its single values."""
    from ...comparison.study import read_study

    study = read_study(path)
    added = {key: [*study.get(key, ()), *flags[key]] for key in ("require", "tolerance")}
    overruled = {
        key: flags[key] or study.get(key, flags[key]) for key in ("seed", "baseline", "smooth", "reference")
    }
    return {**study, **added, **overruled, "settings": study.get("settings", {}) | flags["settings"]}


def _draw(
    comparison: Comparison,
    plot: Path | None,
    show: list[str],
    zoom: Any,
    folder: Path | None,
    suffix: str,
    style: dict[str, Any],
) -> None:
    from ...comparison.columns import COLUMNS
    from ...comparison.report.figures import chosen_case
    from ...errors import counted
    from ...plots.printing import FigureStyle

    look = FigureStyle(**style)
    names = [*comparison.cases["estimator"], *comparison.cases["scenario"], comparison.cell]
    look.warn_of_strangers([*names, *COLUMNS, "estimator", "reference", "soc", "error", "time"])
    if plot:
        comparison.plot(plot, show=show, zoom=zoom, **style)
        scenario, log, case = chosen_case(comparison, show)[1]
        note(f"{plot} shows {log} in {scenario}, in the case '{case}'.")
        say_written(plot)
    if folder:
        files = [
            look.save(figure, folder / f"{name}.{suffix}") for name, figure in comparison.figures(**style)
        ]
        say_written(f"{counted(len(files), 'figure')} into {folder}")
