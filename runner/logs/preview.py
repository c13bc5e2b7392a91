"""A log's first rows, and the format that would read it. A dialog and ``--save-format`` are built on this."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..errors import CellwireError
from ..files.output import PathLike
from .catalogue.files import candidates
from .columns.alignment import signal_names
from .formats.detection import open_table
from .formats.stated_clock import PERIODIC_TIME
from .notation.log_format import LogFormat, own_format
from .notation.units import CLOCKS
from .options import LogOptions
from .reader import LogFile


@dataclass(frozen=True)
class LogPreview:
    """What a file holds, also if it cannot yet be read as a log.

    Attributes:
        lines: The first lines of a text file or a sheet, as they stand.
        headers: The names of the table's columns.
        rows: Its first rows, as text.
        signals: What can take a role: the headers, or the names in a file with a row for each reading.
        format: The recognised format with the options added, and with the columns, units and sign that the
            data settled. What was only assumed is left out, so that it is checked again in the next file.
        problem: Why the file cannot be read with these options, or nothing if it can.
    """

    lines: Sequence[str]
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    signals: Sequence[str]
    format: LogFormat
    problem: str = ""


def preview_log(path: PathLike, options: LogOptions | None = None) -> LogPreview:
    """The first rows of a file, and its format. Only a file that holds no table raises ``CellwireError``."""
    options = options or LogOptions()
    table = open_table(path, options.sheet, options.dbc, candidates(options.format))
    try:
        file = LogFile(path, options, None, need_voltage=False, need_current=False, opened=table)
        format, signals, problem = _settled(file, options), file.conventions.columns.headers, ""
    except CellwireError as error:
        format, problem = _with_options(table.known.format, options), str(error)
        signals = signal_names(table, options)
    used = [name for role, name in format.columns.items() if isinstance(name, str) and role not in CLOCKS]
    used = [name for name in used if name in signals and name not in table.names]
    names = [name for name in table.names if name != PERIODIC_TIME]
    # A file with no header, or with Cellwire's own, cannot be told from others.
    is_plain = own_format(names) or all(name.startswith("column ") for name in names)
    shipped = [clue for clue in table.known.format.recognise if clue]
    clues = [{"headers": used}] if used else shipped if is_plain else [{"exactly": names}]
    return LogPreview(
        table.top.splitlines(),
        table.names,
        [row for row in table.head if any(row)],
        signals,
        replace(format, recognise=clues),
        problem,
    )


def _with_options(format: LogFormat, options: LogOptions) -> LogFormat:
    return replace(
        format,
        columns={**format.columns, **options.columns},
        units={**format.units, **options.units},
        extra={**format.extra, **options.extra},
        sign=options.sign or format.sign,
        series=options.series or format.series,
        parallel=options.parallel or format.parallel,
        gaps=format.gaps if options.gaps == "auto" else options.gaps,
    )


def _settled(file: LogFile, stated: LogOptions) -> LogFormat:
    conventions, columns = file.conventions, file.conventions.columns
    format = _with_options(replace(columns.format, units={}), file.options)
    # A choice among clocks or voltages rests on the values, which the next file may not share.
    is_open = {columns.clock: columns.spare_clocks or file.is_merged, "voltage": columns.voltmeters}
    found = {
        role: columns.header(role) if columns.headers.count(columns.header(role)) == 1 else str(position + 1)
        for role, position in columns.roles.items()
        if role in (columns.clock, "current", "voltage", "soc") and not is_open.get(role)
        if role not in format.columns and "charge_current" not in columns.roles
    }
    named = {**found, **format.columns}
    if format.period or (file.is_merged and "time" not in stated.columns):
        named = {role: name for role, name in named.items() if role != "time"}
        named |= {role: name for role, name in columns.format.columns.items() if role == "time"}
    return replace(
        format,
        columns=named,
        units={role: conventions.units[role].symbol for role in conventions.witnessed} | dict(format.units),
        sign=format.sign or conventions.sign.witnessed,
    )
