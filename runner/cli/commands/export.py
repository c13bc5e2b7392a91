"""``cellwire export``"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...errors import CellwireError, collecting_warnings
from ...files.output import check_output
from ..batch_options import MoreLogsArgument, one_log
from ..log_options import with_log_options
from ..options import (
    CellOption,
    DiagramArgument,
    JoinOption,
    PluginOption,
    RecordOption,
    SeedOption,
    SetOption,
    load_plugins,
    parse_settings,
)
from ..terminal import print_table

if TYPE_CHECKING:
    from ...export import Export, Verification
    from ...logs import LogOptions


class Target(StrEnum):
    C = "c"
    FMU = "fmu"


class Precision(StrEnum):
    DOUBLE = "double"
    SINGLE = "single"


@with_log_options
def command(
    diagram: DiagramArgument,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A folder for the C files, or a .fmu file.")],
    more: MoreLogsArgument = None,
    to: Annotated[
        Target | None, typer.Option(help="By default, fmu if PATH ends in .fmu, and else c.")
    ] = None,
    cell: CellOption = None,
    set_: SetOption = None,
    precision: Annotated[Precision, typer.Option(help="Compute in double, or in float.")] = Precision.DOUBLE,
    prefix: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The start of every C name. By default, the diagram's name."),
    ] = None,
    verify: Annotated[
        Path | None,
        typer.Option(metavar="LOG", help="Compile, replay this log, and compare with the simulation."),
    ] = None,
    join: JoinOption = None,
    size: Annotated[bool, typer.Option("--size", help="Measure flash and RAM on the target.")] = False,
    target: Annotated[
        Literal["cortex-m4", "cortex-m0"] | None,
        typer.Option(help="Verify on this emulated processor. Sizes are for cortex-m4 by default."),
    ] = None,
    tunable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...", help="Settings to calibrate at run time. 'cell' names all the cell's values."
        ),
    ] = None,
    other_cell: Annotated[
        list[str] | None,
        typer.Option(metavar="CELL", help="Also write this cell's calibration. May be repeated."),
    ] = None,
    platform: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="For an FMU: win64, linux64, darwin64 and others."),
    ] = None,
    record: RecordOption = None,
    plugin: PluginOption = None,
    seed: SeedOption = 0,
    *,
    log_options: LogOptions,
) -> None:
    """Write a diagram as C code or as an FMU, and verify it."""
    from ...datasets import open_log
    from ...export import Export
    from ...export.exporter import check_folder
    from ...export.platforms import check_platforms
    from ...export.processors import PROCESSORS, has_cross_compiler
    from ...graph.build import build
    from ...graph.following import settings_for_pack, settings_from
    from ...logs import LogOptions

    # In `--verify --join FOLDER`, the parser takes the second flag for the value of the first.
    if str(verify) == "--join" and more:
        verify, join, more = None, [*more, *(join or ())], None
    source = one_log(verify, join, more)
    is_fmu = to == Target.FMU or (to is None and out.suffix.lower() == ".fmu")
    if is_fmu:
        check_output(out, source.files if source else (), [".fmu"])
    else:
        check_folder(out)
    check_platforms(platforms := _listed(platform))
    if platforms and not is_fmu:
        raise CellwireError("--platform is for an FMU. For a microcontroller, see --target.")
    load_plugins(plugin)
    settings = parse_settings(set_)
    with collecting_warnings():  # The export gives them.
        built = build(diagram, cell, settings)
    log = source and open_log(source, log_options, **built.log_needs)
    if log:
        settings = settings_from(built, log) | settings
    elif built.follows_data and log_options == LogOptions(
        series=log_options.series, parallel=log_options.parallel
    ):
        settings = settings_for_pack(built, log_options.series, log_options.parallel) | settings
    elif log_options != LogOptions():
        raise CellwireError("The flags for reading a log apply only with --verify LOG.")
    export = Export(
        diagram,
        cell,
        settings,
        precision=precision.value,
        prefix=prefix,
        record=record or (),
        seed=seed,
        tunable=_listed(tunable),
        other_cells=other_cell or (),
    )

    paths = [export.write_fmu(out, platforms)] if is_fmu else export.write_c(out)
    typer.echo(f"Wrote {', '.join(map(str, paths))} in {precision.value} precision.")
    typer.echo(
        f"RAM: {export.state_bytes:,} bytes of state, and {export.work_bytes:,} of arrays on the stack. "
        f"Constants: {export.constant_bytes:,} bytes."
    )
    if size or (target and not log) or (log and has_cross_compiler()):
        footprint = export.footprint(processor := target or "cortex-m4")
        typer.echo(
            f"On a {PROCESSORS[processor].title}, with the maths library: {footprint.flash:,} bytes of "
            f"flash, and {footprint.ram:,} of RAM, of which {footprint.stack:,} are stack."
        )
        if footprint.uses_double:
            advice = (
                "That is the library's doing." if precision == Precision.SINGLE else "Try --precision single."
            )
            typer.echo(f"Some of it computes in double precision, which is slow there. {advice}")
    if log:
        _show(export.verify(log, target), export)


def _listed(texts: list[str] | None) -> list[str]:
    return [name.strip() for text in texts or () for name in text.split(",") if name.strip()]


def _show(verification: Verification, export: Export) -> None:
    def shown(name: str, value: float) -> str:
        unit = export.built.signals[name].unit
        points = f" ({100 * value:.2g} points)" if name == "soc" and export.precision == "single" else ""
        return f"{value:.2g}{'' if unit in (None, '1') else f' {unit}'}{points}"

    if verification.instructions:
        mean, worst = verification.instructions
        cost = (
            f"On the emulated board, a step takes {mean:,.0f} instructions on average and {worst:,} at "
            f"worst, and {verification.stack:,} bytes of stack. Those are not cycles on hardware."
        )
    else:
        cost = f"A step takes {1e6 * verification.seconds_per_step:,.2f} µs on this computer."
    typer.echo(f"\nReplayed {verification.samples:,} samples. {cost}")
    print_table(
        ("output", "largest difference", "limit"),
        [
            (name, shown(name, difference), shown(name, verification.limits[name]))
            for name, difference in verification.differences.items()
        ],
    )
    for name, share in verification.switched.items():
        typer.echo(f"{name} takes whole values, and has another at {share:.2%} of the samples.")
    if verification.scatter:
        code, seeds = verification.scatter
        typer.echo(
            f"Rounding sent the random choices another way. The code is {code:.2g} (RMS) "
            f"from the simulation, and another seed is {seeds:.2g} from it."
        )
    if failed := ", ".join(verification.failed):
        advice = (
            "Use --precision double, or find the first signal that differs with --record."
            if export.precision == "single"
            else "Find the first signal that differs with --record."
        )
        raise CellwireError(f"The code does NOT agree with the simulation on this log, in {failed}. {advice}")
    typer.echo(f"The code agrees with the simulation{' in distribution' if verification.scatter else ''}.")
