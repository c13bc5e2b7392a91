"""``cellwire log``: what a log holds."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..files.output import check_output
from .log_options import with_log_options

if TYPE_CHECKING:
    from ..logs import LogOptions


@with_log_options
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A cycler's export, or any table of a test.")],
    log_options: LogOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Convert it: .csv, .parquet, or .bdf.csv (Battery Data Format)."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")] = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="AH", help="The cell's rated capacity, to count a reference SOC.")
    ] = None,
) -> None:
    """Say what a log holds and what is odd about it; plot or convert it."""
    import warnings

    from ..errors import CellwireError, CellwireWarning
    from ..logs import read_log_blocks, write_log
    from ..logs.summary import Summary
    from ..logs.writer import SUFFIXES

    if log_options.start_soc is not None and capacity is None:
        raise CellwireError("--start-soc needs --capacity, to count the reference SOC with.")
    if out:
        check_output(out, [file], SUFFIXES)
    if plot:
        check_output(plot, [file], (".png", ".svg", ".pdf"))
    summary = Summary()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CellwireWarning)
        pieces = map(summary.add, read_log_blocks(file, log_options, capacity=capacity))
        if out:
            write_log(pieces, out)
        for _ in pieces:
            pass
    doubts = {str(warning.message): warning.category for warning in caught}
    typer.echo(summary.text(leave_out=list(doubts)))
    for message, category in doubts.items():
        warnings.warn(message, category, stacklevel=1)
    if plot:
        from ..logs.plot import plot_summary

        plot_summary(summary, plot)
    for path in filter(None, (out, plot)):
        typer.echo(f"Wrote {path}")
