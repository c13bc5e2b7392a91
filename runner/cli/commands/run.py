"""``cellwire run``"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..batch_options import MoreLogsArgument, one_log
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
    ScreenshotOption,
    SeedOption,
    SetOption,
    SmoothOption,
    load_plugins,
    parse_settings,
)

if TYPE_CHECKING:
    from ...logs import LogOptions


def _file(flag: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar="FILE", help=text)  # type: ignore[no-any-return]


@with_log_options
def command(
    diagram: DiagramArgument,
    more: MoreLogsArgument = None,
    log: Annotated[
        str | None, _file("--log", "A cycler log, or - for live CSV lines on standard input.")
    ] = None,
    join: JoinOption = None,
    cell: CellOption = None,
    set_: SetOption = None,
    out: Annotated[
        Path | None, _file("--out", "Write time and the outputs as .csv, .parquet or .mat.")
    ] = None,
    plot: Annotated[Path | None, _file("--plot", "Draw the scopes as .png, .svg or .pdf.")] = None,
    scope: Annotated[bool, typer.Option("--scope", help="Watch the run in a window.")] = False,
    screenshot: ScreenshotOption = None,
    record: RecordOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
    duration: DurationOption = None,
    dt: DtOption = None,
    save_state: Annotated[Path | None, _file("--save-state", "Write the final state, as .json.")] = None,
    resume: Annotated[Path | None, _file("--resume", "Start from a saved state.")] = None,
    reference: Annotated[
        Literal["rated", "usable"],
        typer.Option(help="Score against SOC by rated capacity, or counted back from the cut-off."),
    ] = "rated",
    paper: PaperOption = None,
    label: LabelOption = None,
    bands: BandsOption = True,
    engine: EngineOption = None,
    smooth: SmoothOption = False,
    *,
    log_options: LogOptions,
) -> None:
    """Run a diagram, on a log or by itself."""
    from ..running import Request, carry_out

    load_plugins(plugin)
    request = Request(
        diagram=diagram,
        cell=cell,
        settings=parse_settings(set_),
        record=tuple(record or ()),
        seed=seed,
        log=one_log(log, join, more) if join or more else log,
        log_options=log_options,
        usable_reference=reference == "usable",
        duration=duration,
        dt=dt,
        out=out,
        plot=plot,
        figure=figure_arguments(paper, label, bands, plot is not None),
        window=scope or screenshot is not None,
        screenshot=screenshot,
        save_state=save_state,
        resume=resume,
        smooth=smooth,
    )
    raise typer.Exit(carry_out(request))
