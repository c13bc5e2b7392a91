"""Excel and OpenDocument workbooks. One test may run on over several sheets."""

from __future__ import annotations

import datetime
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError, quoted, suggest
from .. import limits
from ..notation.log_format import UNKNOWN, Candidate, LogFormat, likeness, with_layouts
from ..notation.names import is_battery_temperature, might_be_temperature, roles_named
from ..notation.numerals import uses_decimal_comma
from .header import Header, find_header, stated_header
from .table import HEAD_ROWS, TOP_LINES, Rows, Table, side_by_side, table_in_memory

_SUMMARY_SHEET = re.compile(r"statis|summary|^(cycle|step)s?($|[_ ]\d)", re.I)
_PREAMBLE_ROWS = 300


@dataclass(frozen=True)
class _Sheet:
    name: str
    header: Header
    rows: list[list[Any]]
    top: str
    format: LogFormat


def open_workbook(path: Path, source: str, wanted: str | None, candidates: Sequence[Candidate] = ()) -> Table:
    """The table on the wanted sheet, or on the sheets that hold a log."""
    found = [
        sheet for name, rows in _sheets(path, source, wanted) if (sheet := _sheet(name, rows, candidates))
    ]
    if not found:
        raise CellwireError(f"{source} has no table of numbers" + (f" on '{wanted}'." if wanted else "."))
    if apart := _sheets_of_one_signal(found):
        return _beside_each_other(source, apart)
    sheets = found if len(found) == 1 else _sheets_of_the_log(source, found)
    table = _table(source, sheets)
    return table if any(map(might_be_temperature, table.names)) else _with_temperatures(table, sheets, found)


def _table(source: str, sheets: list[_Sheet]) -> Table:
    """The table that runs on over these sheets."""

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for sheet in sheets:
            first, indent = sheet.header.first_row, sheet.header.indent
            kept = [index for index in range(first, len(sheet.rows)) if not any(sheet.rows[index][:indent])]
            rows = [sheet.rows[index] for index in kept]
            cells = {position: _series([row[position] for row in rows]) for position in positions}
            yield Rows(cells, np.array(kept, dtype=np.int64) + 1, f"sheet '{sheet.name}', row")

    header = sheets[0].header
    texts = (cell.strip() for row in sheets[0].rows[:_PREAMBLE_ROWS] for cell in row if isinstance(cell, str))
    label = f"workbook, sheet{'s' * (len(sheets) > 1)} {quoted([sheet.name for sheet in sheets])}"
    head = [list(map(_label, row)) for row in sheets[0].rows[header.first_row :][:HEAD_ROWS]]
    table = Table(source, label, header.names, read, head, header.preamble, uses_decimal_comma(texts))
    table.top, table.known = sheets[0].top, Candidate(sheets[0].format)
    return table


def _sheets_of_one_signal(sheets: list[_Sheet]) -> list[_Sheet]:
    """The sheets that have times, if current and voltage are on different ones."""
    roles = [roles_named(sheet.header.names) for sheet in sheets]
    is_apart = not any({"current", "voltage"} <= named for named in roles)
    timed = [sheet for sheet, named in zip(sheets, roles, strict=True) if "time" in named]
    return (
        timed
        if is_apart and roles.count({"time", "current"}) == roles.count({"time", "voltage"}) == 1
        else []
    )


def _beside_each_other(source: str, sheets: list[_Sheet]) -> Table:
    tables = [_table(source, [sheet]) for sheet in sheets]
    columns = [cells for table in tables for cells in table.first(range(len(table.names))).cells.values()]
    names = [name for table in tables for name in table.names]
    label = f"workbook, sheets {quoted([sheet.name for sheet in sheets])}"
    return replace(
        table_in_memory(source, label, names, side_by_side(columns)), decimal_comma=tables[0].decimal_comma
    )


def _with_temperatures(table: Table, sheets: list[_Sheet], found: list[_Sheet]) -> Table:
    """Add the temperatures from a sheet that has a row for each of the log's. Name those on any other."""
    for sheet in found:
        positions = [at for at, name in enumerate(sheet.header.names) if is_battery_temperature(name)]
        if not positions or _SUMMARY_SHEET.search(sheet.name) or "current" in roles_named(sheet.header.names):
            continue
        cells = _table(table.source, [sheet]).first(positions).cells
        names = [sheet.header.names[at] for at in positions]
        if len(sheets) == 1 and len(cells[positions[0]]) == len(table.first([0]).numbers):
            return _widened(table, names, list(cells.values()))
        table.note(
            f"{quoted(names, 2)} on the sheet '{sheet.name}' has other rows than the log, and is not used. "
            "Copy it beside the log, with its own column of times.",
            warn=True,
        )
    return table


def _widened(table: Table, names: list[str], columns: list[pl.Series]) -> Table:
    width = len(table.names)

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        for rows in table.read([at for at in positions if at < width]):
            yield replace(
                rows, cells=rows.cells | {at: columns[at - width] for at in positions if at >= width}
            )

    return replace(table, names=[*table.names, *names], read=read, head=[row[:width] for row in table.head])


def first_sheet_as_text(path: Path) -> list[list[str]]:
    """The cells of a workbook's first sheet, for a table that need not hold numbers."""
    rows = next((rows for _, rows in _sheets(path, str(path), None)), [])
    return [[f"{cell:.15g}" if isinstance(cell, float) else _text(cell) for cell in row] for row in rows]


def _sheet(name: str, rows: list[list[Any]], candidates: Sequence[Candidate]) -> _Sheet | None:
    """The sheet, if it holds a table. It is laid out as the first format that fits says."""
    labels = [list(map(_label, row)) for row in rows[:_PREAMBLE_ROWS]]
    top = "\n".join(map(",".join, labels[:TOP_LINES]))
    for format in with_layouts(candidates, top):
        if format.keep_lines:
            continue
        if (header := stated_header(labels, format)) and likeness(format, header.names, header.preamble, top):
            return _Sheet(name, header, rows, top, format)
    return _Sheet(name, header, rows, top, UNKNOWN.format) if (header := find_header(labels)) else None


def _sheets(path: Path, source: str, wanted: str | None) -> Iterator[tuple[str, list[list[Any]]]]:
    """The name and the rows of each sheet, or of the wanted one."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if zipfile.is_zipfile(path):
            _check_extent(path, source)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        chosen = [name for name in names if wanted is None or name.strip().lower() == wanted.strip().lower()]
        if wanted and not chosen:
            raise CellwireError(f"{source} has no sheet '{wanted}'. {suggest(wanted, names)}")
        for name in chosen:
            sheet = book.get_sheet_by_name(name, load_merged_cells=False)
            yield name, sheet.to_python(skip_empty_area=False) if sheet.height else []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise CellwireError(
            f"{source} cannot be read as a workbook ({error}). "
            "If it is damaged or has a password, save it again."
        ) from error


def _check_extent(path: Path, source: str) -> None:
    """A sheet is held as a full rectangle, so one far cell in a tiny file could take all memory."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            rows, columns = 1, 26
            with archive.open(name) as sheet:
                while text := sheet.read(8 * limits.MB) + sheet.readline(100):
                    if row := re.match(rb'<row [^>]*?r="(\d+)"', text[max(0, text.rfind(b"<row ")) :]):
                        rows = max(rows, int(row[1]))
                    for letters in set(re.findall(rb' r="([A-Z]{2,3})\d', text)):
                        columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
            if rows * columns > limits.SHEET_CELLS:
                raise CellwireError(
                    f"{source} has a sheet that spans over {limits.SHEET_CELLS:,} cells. Export it as CSV."
                )


def _sheets_of_the_log(source: str, sheets: list[_Sheet]) -> list[_Sheet]:
    most = max(len(roles_named(sheet.header.names)) for sheet in sheets)
    logs = [sheet for sheet in sheets if len(roles_named(sheet.header.names)) == most]
    logs = [sheet for sheet in logs if not _SUMMARY_SHEET.search(sheet.name)] or logs
    chain = logs[:1]
    for sheet in sheets[[other.name for other in sheets].index(logs[0].name) + 1 :]:
        if _continues(chain[0].header, chain[-1], sheet):
            chain.append(sheet)
    if not {sheet.name for sheet in logs} <= {sheet.name for sheet in chain}:
        raise CellwireError(
            f"{source} has several sheets that are not parts of one test: "
            f"{quoted([sheet.name for sheet in logs])}. Choose one with --sheet NAME."
        )
    return chain


def _continues(header: Header, earlier: _Sheet, sheet: _Sheet) -> bool:
    """Whether a sheet has the same columns, and its first column (an index or a time) runs on."""
    headless = not sheet.header.width and len(sheet.rows[0]) == len(earlier.rows[0])
    if _SUMMARY_SHEET.search(sheet.name) or not (headless or sheet.header.names == header.names):
        return False
    last, first = earlier.rows[-1][0], sheet.rows[sheet.header.first_row][0]
    return not (type(last) is type(first) and not isinstance(last, str) and first < last)


def _series(cells: list[Any]) -> pl.Series:
    if set(map(type, cells)) <= {float, int}:
        return pl.Series(np.array(cells, dtype=np.float64))
    return pl.Series([_text(cell) for cell in cells], dtype=pl.String)


def _label(cell: Any) -> str:
    return f"{cell:g}" if isinstance(cell, float) else _text(cell).strip()


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date) and cell.year <= 1900:
        # A duration of a day or more, formatted as a time of day.
        cell = datetime.datetime.fromisoformat(str(cell)) - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        return f"{cell.days}d 0:0:{cell.seconds}.{cell.microseconds:06}"
    if isinstance(cell, float):
        return f"{cell:.17e}"  # Cannot be taken for a number with grouped digits.
    return str(cell)
