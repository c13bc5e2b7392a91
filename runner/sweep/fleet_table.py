"""Read a fleet's table as people save it, with a log's spellings of headers, numbers and units."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import CellwireError
from ..files.text import decode
from ..files.yaml_file import parse_value
from ..logs.formats.detection import OLD_EXCEL, ZIP
from ..logs.formats.workbook import first_sheet_as_text
from ..logs.notation.numerals import EMPTY, is_number, split_unit, to_numbers, uses_decimal_comma
from ..logs.notation.units import Unit, parse_label

_OWN_COLUMNS = {"log": "log", "cell": "cell", "temperature": "temperature", "startsoc": "start_soc"}
_NAMES = ("log", "cell")


def read_fleet_table(path: Path) -> list[dict[str, Any]]:
    """Each row's values by column. An empty cell is None."""
    lines, separator = _lines(path)
    if not lines:
        return []
    first = _header_row(lines)
    columns = {at: _column(header) for at, header in enumerate(lines[first]) if header}
    if len({name for name, _ in columns.values()}) < len(columns):
        raise CellwireError(f"{path}: the header must give every column a name of its own.")
    comma = uses_decimal_comma((cell for line in lines for cell in line), likely=separator == ";")
    rows = []
    for number, line in enumerate(lines[first + 1 :], 1):
        place = f"{path}, row {number}"
        if stray := [cell for at, cell in enumerate(line) if cell and at not in columns]:
            raise CellwireError(
                f"{place}: '{stray[0]}' stands in a column with no name. "
                "With decimal commas, separate by ';'."
            )
        cells = {at: line[at] if at < len(line) else "" for at in columns}
        rows.append(
            {
                name: (cells[at] or None) if name in _NAMES else _value(cells[at], unit, comma, place)
                for at, (name, unit) in columns.items()
            }
        )
    return rows


def _lines(path: Path) -> tuple[list[list[str]], str]:
    """The trimmed cells of the lines that are not empty, and what separates them."""
    try:
        content, separator = path.read_bytes(), ""
        if content.startswith((ZIP, OLD_EXCEL)):
            lines = first_sheet_as_text(path)
        else:
            text = re.sub(r"\Asep=.\n", "", decode(content).lstrip("\ufeff"))
            unquoted = [line for line in re.sub(r'"[^"]*"', "", text).splitlines() if line.strip()]
            # A comma may be a decimal one, so any other mark that most lines have comes first.
            marks = (mark for mark in "\t;|" if 2 * sum(mark in line for line in unquoted) > len(unquoted))
            separator = next(marks, ",")
            lines = list(
                csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
            )
    except (OSError, csv.Error) as error:
        raise CellwireError(f"Cannot read the fleet {path}: {getattr(error, 'strerror', error)}.") from error
    trimmed = [[cell.strip() for cell in line] for line in lines]
    return [line for line in trimmed if any(line)], separator


def _header_row(lines: list[list[str]]) -> int:
    """The first line with a column for the log, or else the first that is no title."""
    for at, line in enumerate(lines[:20]):
        if "log" in (parse_label(cell).name for cell in line):
            return at
    widths = [sum(map(bool, line)) for line in lines]
    return next(
        (at for at, width in enumerate(widths) if width > 1 and not any(map(is_number, lines[at]))), 0
    )


def _column(header: str) -> tuple[str, Unit | None]:
    """A column's name, and the unit that it has in brackets."""
    bare = re.sub(r"\s*[(\[（].*[)\]）]$", "", header)
    unit = parse_label(header).unit if bare != header and not re.search(r"\[\d+\]$", header) else None
    name = bare if unit else header
    name = name.lower() if name.lower().startswith("cell.") else name
    return _OWN_COLUMNS.get(re.sub(r"[\s_-]", "", name.lower()), name), unit


def _value(cell: str, unit: Unit | None, decimal_comma: bool, place: str) -> Any:
    """A number is brought to Cellwire's units, so that 80% is 0.8. Anything else is read as --set does."""
    if cell.lower() in EMPTY and cell.lower() not in ("none", "unknown"):  # Those may be a setting's value.
        return None
    if not is_number(cell):
        return parse_value(cell, place)
    digits, own = split_unit(cell)
    unit = own or unit
    if unit is None and re.fullmatch(r"[-+]?\d+", digits):
        return int(digits)
    values, unreadable = to_numbers(pl.Series([digits]), decimal_comma)
    if unreadable[0]:
        raise CellwireError(f"{place}: '{cell}' is not written as the table's other numbers are.")
    return float(f"{values[0] * unit.scale + unit.offset:.15g}") if unit else float(values[0])
