"""Delimited text, read in chunks so that memory does not grow with the file."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from ...errors import CellwireError
from .. import limits
from ..notation.log_format import UNKNOWN, Candidate, LogFormat, is_stated, likeness, with_layouts
from ..notation.names import roles_named
from ..notation.numerals import uses_decimal_comma
from .header import Header, count_values, find_header, stated_header
from .lines import CHUNK_BYTES, text_chunks
from .table import HEAD_ROWS, TOP_LINES, Rows, Table

_DELIMITERS = ("\t", ";", "|", ",", " ")
_WRAPPED = r'^"((?:[^"]|"")*)"[,;\s]*$'
_DATE_THEN_TIME = r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)"
_OPENS, _CLOSES = re.compile(r'(^|[,;|\t])"[^"\d][^"]*$'), re.compile(r'[^"]*"([,;|\t]|$)')
_LAST_LINES = 20


@dataclass(frozen=True)
class Dialect:
    """How a line is cut into cells. ``wrapped`` lines stand whole in one pair of quotes.

    With ``joins_dates``, the space between a date and its time is no delimiter.
    """

    delimiter: str
    wrapped: bool = False
    joins_dates: bool = False

    def split(self, line: str) -> list[str]:
        """The trimmed cells of one line."""
        if self.wrapped:
            line = re.sub(_WRAPPED, r"\1", line).replace('""', '"')
        if self.joins_dates:
            line = re.sub(_DATE_THEN_TIME, r"\1T\2", line)
        if self.delimiter == " ":
            cells = re.split(r"\s+(?![(\[])", line.strip())
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        cells = [*map(str.strip, cells[: limits.COLUMNS + 1])]
        return [cell.strip('"').strip() for cell in cells] if '"' in line else cells

    def split_all(self, lines: pl.Series, quotes: bool) -> pl.Series:
        """The cells of many lines, as lists. With ``quotes``, each still ends in its delimiter."""
        if self.wrapped:
            lines = lines.str.replace(_WRAPPED, "${1}").str.replace_all('""', '"', literal=True)
        if self.joins_dates:
            lines = lines.str.replace_all(_DATE_THEN_TIME, "${1}T${2}")
        if self.delimiter == " ":
            lines = lines.str.strip_chars().str.replace_all(r"\s+", " ")
        if not quotes:
            return lines.str.split(self.delimiter)
        mark = rf"\x{ord(self.delimiter):02x}"
        return (lines + self.delimiter).str.extract_all(rf'(?: *"[^"]*")*[^{mark}]*{mark}')


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """The way of cutting these lines that finds the most numbers."""

    def score(dialect: Dialect) -> float:
        found = sum(count_values(cells) for line in lines if len(cells := dialect.split(line)) > 1)
        if dialect.delimiter == " " and all(len(re.findall("[,;] ", line)) > 1 for line in lines):
            return 0
        # Commas and spaces also stand inside numbers and dates, so they need a clear lead.
        return found / 2 if dialect.delimiter in ", " else found

    text = "\n".join(lines)
    marks = [mark for mark in _DELIMITERS if mark == _DELIMITERS[0] or mark in text or mark == " "]
    return max(
        (Dialect(mark, wrapped) for wrapped in (False, True)[: 1 + ('"' in text)] for mark in marks),
        key=score,
    )


def open_text(path: Path, source: str, lines: list[str], candidates: Sequence[Candidate] = ()) -> Table:
    """The table in a text file that starts with these lines, laid out as the first format that fits says."""
    lines = _with_broken_names_joined(lines)
    top = "\n".join(lines[:TOP_LINES])
    for format in with_layouts(candidates, top):
        dialect, header = _stated_layout(kept := _kept(lines, format), format)
        if header and likeness(format, header.names, header.preamble, top):
            lines = kept
            break
    else:
        format, (dialect, header) = UNKNOWN.format, _layout(lines[:HEAD_ROWS])
        if len(lines) > HEAD_ROWS and not (header and _is_of_a_log(header, candidates)):
            dialect, header = _layout(lines)
    if header is None:
        where = f" in its first {len(lines):,} lines" if len(lines) == limits.PREAMBLE_LINES else ""
        problem = f"holds no rows of numbers{where}" if any(lines) else "is empty"
        raise CellwireError(f"{source} {problem}.")
    if len(header.names) > limits.COLUMNS:
        raise CellwireError(f"{source} has over {limits.COLUMNS:,} columns. Each sample should be a row.")
    spread = lines[header.first_row :: max(1, len(lines) * len(header.names) // 3000)]
    if dialect.delimiter == "," and not re.search(r'"|\.\d{3}\.', "\n".join(spread)):
        spread = []  # No number in these lines can have a decimal comma.
    table = Table(
        source,
        "text",
        header.names,
        lambda positions: _read(path, table, dialect, header, format, positions),
        [dialect.split(line) for line in lines[header.first_row :][:HEAD_ROWS]],
        header.preamble,
        format.decimal == ","
        if format.decimal
        else uses_decimal_comma(
            (cell for line in spread for cell in dialect.split(line)), likely=dialect.delimiter == ";"
        ),
        top=top,
        known=Candidate(format),
    )
    return table


def _is_of_a_log(header: Header, candidates: Sequence[Candidate]) -> bool:
    """Whether there is no need to look further down for a better header."""
    is_known = (likeness(one.format, header.names, "", "") for one in candidates if not is_stated(one))
    return len(roles_named(header.names)) > 1 or any(is_known)


def _with_broken_names_joined(lines: list[str]) -> list[str]:
    """A quoted header may hold a line break. Its row is put on its last line, so no line changes number."""
    lines = list(lines)
    for at in range(min(len(lines) - 1, TOP_LINES)):
        if lines[at].count('"') % 2 and _OPENS.search(lines[at]) and _CLOSES.match(lines[at + 1]):
            lines[at : at + 2] = "", f"{lines[at]} {lines[at + 1]}"
    return lines


def _stated_layout(lines: Sequence[str], format: LogFormat) -> tuple[Dialect, Header | None]:
    lines = lines[: (format.skip_rows or 0) + HEAD_ROWS]
    dialect = Dialect(format.delimiter) if format.delimiter else _dialect_of(lines)
    return dialect, stated_header([dialect.split(line) for line in lines], format)


def _kept(lines: list[str], format: LogFormat, is_top: bool = True) -> list[str]:
    """The lines, with an empty one in place of each that the format leaves out. A header stays."""
    if not format.keep_lines:
        return lines
    is_kept = re.compile(format.keep_lines).search
    first = next((at for at, line in enumerate(lines) if is_kept(line)), 0)
    first *= is_top and format.header_rows != 0
    return lines[:first] + [line if is_kept(line) else "" for line in lines[first:]]


def _dialect_of(lines: Sequence[str]) -> Dialect:
    return detect_dialect([line for line in lines if re.search(r"\d", line)][-_LAST_LINES:])


def _layout(lines: Sequence[str]) -> tuple[Dialect, Header | None]:
    dialect = _dialect_of(lines)
    header = find_header([dialect.split(line) for line in lines])
    if header and dialect.delimiter == " " and 0 < header.width < len(header.names):
        dialect = replace(dialect, joins_dates=True)
        header = find_header([dialect.split(line) for line in lines])
    return dialect, header


def _read(
    path: Path, table: Table, dialect: Dialect, header: Header, format: LogFormat, positions: Sequence[int]
) -> Iterator[Rows]:
    size = CHUNK_BYTES * min(1 + len(header.names) // 25, 8)  # Each column of a chunk has a fixed cost.
    chunks, next_line, before = text_chunks(path, table.source, size, counts := Counter[str]()), 1, ""
    schema = _schema(table, dialect, header, positions)
    text = next(chunks, None)
    while text is not None:
        following = next(chunks, None)
        if next_line <= header.first_row:
            *above, text = text.split("\n", header.first_row + 1 - next_line)
            next_line += len(above)
        if format.keep_lines:
            text = "\n".join(_kept(text.split("\n"), format, is_top=False))
        if following is None:
            body = text.rstrip("\n").rpartition("\n")[0]
            ending = (before + text[-50_000:]).rstrip("\n").split("\n")[-_LAST_LINES:]
            if _is_cut_off([dialect.split(line) for line in ending], header.indent, text.endswith("\n")):
                number = next_line + body.count("\n") + bool(body)
                table.note(f"Line {number:,}, the last, is cut off and was left out.")
                text = body
        frame = _parsed(text, dialect, schema)
        if frame is not None:
            count, cells = frame.height, {position: frame.to_series(position) for position in positions}
            yield Rows(cells, np.arange(next_line, next_line + count), "line")
        else:
            lines = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
            count = len(lines)
            yield _split(lines, next_line, table.source, dialect, header, positions)
        next_line += count
        before, text = text[-50_000:] if len(following or "") < 50_000 else "", following
    if counts:
        table.note(f"Lines that are spoilt, as by a loss of power, were left out: {counts.total():,}.")


def _schema(table: Table, dialect: Dialect, header: Header, positions: Sequence[int]) -> pl.Schema | None:
    """The types with which Polars can parse the lines by itself, which is many times faster."""
    if dialect.delimiter == " " or dialect.wrapped or header.indent or header.width < len(header.names):
        return None
    is_number = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?").fullmatch
    numeric = {
        position
        for position in positions
        if not table.decimal_comma
        and (cells := table.first_cells(position)[:20])
        and all(map(is_number, cells))
    }
    return pl.Schema({str(at): pl.Float64 if at in numeric else pl.String for at in range(header.width)})


def _parsed(text: str, dialect: Dialect, schema: pl.Schema | None) -> pl.DataFrame | None:
    """The lines as Polars parses them, or None if any of them needs more care."""
    if schema is None or '"' in text or text.startswith("\n"):
        return None
    try:
        return pl.read_csv(
            text.encode(), has_header=False, separator=dialect.delimiter, quote_char=None, schema=schema
        )
    except pl.exceptions.PolarsError:
        return None


def _split(
    lines: pl.Series, first: int, source: str, dialect: Dialect, header: Header, positions: Sequence[int]
) -> Rows:
    """The cells of these lines as text, however ragged or quoted they are."""
    numbers, keep = np.arange(first, first + len(lines)), np.ones(len(lines), dtype=bool)
    quotes = bool(lines.str.contains('"', literal=True).any())
    cells = dialect.split_all(lines, quotes)

    def column(position: int) -> pl.Series:
        values = cells.list.get(position, null_on_oob=True)
        return values.str.strip_chars(f'" {dialect.delimiter}') if quotes else values

    for position in range(header.indent):
        keep &= (column(position).str.strip_chars() == "").fill_null(False).to_numpy()
    if header.width > 1:
        surplus = keep & column(header.width).str.contains(r"^\s*[-+]?\d").fill_null(False).to_numpy()
        if surplus.any():
            raise CellwireError(
                f"{source}, line {numbers[surplus.argmax()]:,} has more values than the header has names "
                f"({header.width}). Mend the line or the header. With decimal commas, separate by ';'."
            )
    kept = pl.Series(keep)
    return Rows({position: column(position).filter(kept) for position in positions}, numbers[keep], "line")


def _is_cut_off(rows: list[list[str]], indent: int, has_line_end: bool) -> bool:
    """Whether the last row lacks cells that all before it have, or the digits of its last number."""
    *earlier, last = rows
    earlier = [row for row in earlier if count_values(row) and not any(row[:indent])]
    if not earlier or not count_values(last):
        return False
    if len(last) < min(len(row) - (not row[-1]) for row in earlier):
        return True
    if has_line_end or len(earlier) < 5:
        return False
    decimals = [len(re.sub(r"^[^.,]*", "", row[-1])) for row in (*earlier, last)]
    shortest = min(decimals[:-1])
    return decimals[-1] < (shortest if shortest == max(decimals[:-1]) else min(shortest, 2))
