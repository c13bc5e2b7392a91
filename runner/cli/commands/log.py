"""``cellwire log``: what a log holds."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...files.output import check_output
from ..batch_options import MoreLogsArgument, one_log
from ..log_options import with_log_options
from ..options import JoinOption
from ..terminal import note, say_written

if TYPE_CHECKING:
    from ...logs import LogOptions


@with_log_options
def command(
    log_options: LogOptions,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="A cycler's export, or any table of a test.")
    ] = None,
    more: MoreLogsArgument = None,
    join: JoinOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Convert it: .csv, .parquet, or .bdf.csv (Battery Data Format)."),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")] = None,
    capacity: Annotated[
        float | None, typer.Option(metavar="AH", help="The cell's rated capacity, to count a reference SOC.")
    ] = None,
    save_format: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Save how it was read: under a name, so that such logs are recognised, or as a .yaml file.",
        ),
    ] = None,
) -> None:
    """Say what a log holds and what is odd about it; plot or convert it."""
    import warnings

    from ...datasets import open_log_blocks
    from ...errors import CellwireError, CellwireWarning
    from ...logs import write_log
    from ...logs.catalogue.files import file_for
    from ...logs.output.summary import Summary
    from ...logs.output.writer import SUFFIXES

    source = one_log(None, join, [file, *(more or ())]) if file and join else one_log(file, join, more)
    if source is None:
        raise CellwireError("Give a log, as in: cellwire log FILE, or several files as one with --join.")
    if source.options(log_options).start_soc is not None and capacity is None:
        raise CellwireError("--start-soc needs --capacity, to count the reference SOC with.")
    if out:
        check_output(out, source.files, SUFFIXES)
    if plot:
        check_output(plot, source.files, (".png", ".svg", ".pdf"))
    if save_format and file_for(save_format) == Path(save_format):
        check_output(save_format, source.files)
    summary = Summary()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CellwireWarning)
        pieces = map(summary.add, open_log_blocks(source, log_options, capacity=capacity, need_current=False))
        if out:
            write_log(pieces, out)
        for _ in pieces:
            pass
    doubts = {str(warning.message): warning.category for warning in caught}
    print(summary.text(leave_out=list(doubts)))
    for message, category in doubts.items():
        warnings.warn(message, category, stacklevel=1)
    if plot:
        from ...logs.output.plot import plot_summary

        plot_summary(summary, plot)
    say_written(out, plot)
    if save_format:
        _save_format(source.files[0].path, source.files[0].options(log_options), save_format)


def _save_format(file: Path, options: LogOptions, name: str) -> None:
    from dataclasses import replace

    from ...logs import preview_log, save_log_format
    from ...logs.catalogue.files import users_folder

    format = replace(preview_log(file, options).format, title="")
    path = save_log_format(format, name)
    say_written(path)
    if not format.recognise:
        note(f"Its headers do not tell this log from others, so give --format {name} each time.")
    elif path.parent.resolve() == users_folder().resolve():
        note("Logs with the same headers are now read in this way.")
    else:
        note(f"Use it with --format {name}. Put it in {users_folder()} to have it recognised.")
