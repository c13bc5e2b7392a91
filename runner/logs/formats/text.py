"""Delimited text, read in pieces so that memory does not grow with the file."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from ...errors import CellwireError
from ...files.text import detect_encoding
from .. import limits
from ..columns.roles import roles_named
from ..notation.numerals import uses_decimal_comma
from .header import Header, count_values, find_header
from .table import Rows, Table

GZIP_MARK = b"\x1f\x8b"
_PIECE_BYTES = 2 * limits.MB
_DELIMITERS = ("\t", ";", "|", ",", " ")
_USUAL_HEAD = 200
_WRAPPED = r'^"((?:[^"]|"")*)"[,;\s]*$'
_DATE_THEN_TIME = r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)"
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
        return [cell.strip().strip('"').strip() for cell in cells[: limits.COLUMNS + 1]]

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
        # Commas and spaces also stand inside numbers and dates, so they need a clear lead.
        return found / 2 if dialect.delimiter in ", " else found

    return max((Dialect(mark, wrapped) for wrapped in (False, True) for mark in _DELIMITERS), key=score)


def open_text(path: Path) -> Table:
    """The table in a text file, which may be gzipped."""
    head = next(_pieces(path), "").split("\n", limits.PREAMBLE_LINES)[: limits.PREAMBLE_LINES]
    dialect, header = _layout(head[:_USUAL_HEAD])
    if len(head) > _USUAL_HEAD and not (header and len(roles_named(header.names)) > 1):
        dialect, header = _layout(head)
    if header is None:
        where = f" in its first {len(head):,} lines" if len(head) == limits.PREAMBLE_LINES else ""
        raise CellwireError(f"{path} holds no rows of numbers{where}." if any(head) else f"{path} is empty.")
    if len(header.names) > limits.COLUMNS:
        raise CellwireError(f"{path} has over {limits.COLUMNS:,} columns. Each sample should be a row.")
    spread = head[header.first_row :: max(1, len(head) // _USUAL_HEAD)]
    cells = (cell for line in spread for cell in dialect.split(line))
    table = Table(
        str(path),
        "text",
        header.names,
        lambda positions: _read(path, table, dialect, header, positions),
        header.preamble,
        uses_decimal_comma(cells, likely=dialect.delimiter == ";"),
    )
    return table


def _layout(lines: Sequence[str]) -> tuple[Dialect, Header | None]:
    dialect = detect_dialect([line for line in lines if re.search(r"\d", line)][-_LAST_LINES:])
    header = find_header([dialect.split(line) for line in lines])
    if header and dialect.delimiter == " " and 0 < header.width < len(header.names):
        dialect = replace(dialect, joins_dates=True)
        header = find_header([dialect.split(line) for line in lines])
    return dialect, header


def _pieces(path: Path) -> Iterator[str]:
    """The text in runs of whole lines. Only the last may lack its line end."""
    size, unpacked, rest = path.stat().st_size, 0, ""
    with path.open("rb") as file:
        packed = file.peek(2)[:2] == GZIP_MARK
        stream = gzip.GzipFile(fileobj=file) if packed else file
        try:
            raw = stream.read(_PIECE_BYTES)
            encoding = detect_encoding(raw)
            if encoding in ("utf-8", "cp1252") and len(re.findall(rb"[\1-\10\16-\31]", raw[:4096])) > 40:
                raise CellwireError(
                    f"{path} is a binary file of no format that Cellwire knows. "
                    "Export it from the cycler's software as text, CSV or Excel."
                )
            decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
            while raw:
                unpacked += len(raw)
                limits.check_unpacked(str(path), size, unpacked, limits.STREAMED_BYTES)
                following = stream.read(_PIECE_BYTES)
                text = rest + decoder.decode(raw, final=not following).replace("\0", "").replace("\x1a", "")
                end = text.rfind("\n") + 1
                if len(text) - end > limits.LINE_BYTES:
                    raise CellwireError(f"{path} has a line of over {limits.LINE_BYTES:,} characters.")
                yield text[:end] if following else text
                raw, rest = following, text[end:]
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise CellwireError(f"{path} is a damaged gzip file: {error}.") from error


def _read(
    path: Path, table: Table, dialect: Dialect, header: Header, positions: Sequence[int]
) -> Iterator[Rows]:
    pieces, next_line, before = _pieces(path), 1, ""
    text = next(pieces, None)
    while text is not None:
        following = next(pieces, None)
        lines = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
        numbers = np.arange(next_line, next_line + len(lines))
        next_line += len(lines)
        keep = numbers > header.first_row
        if following is None:
            ending = (before + text[-50_000:]).rstrip("\n").split("\n")[-_LAST_LINES:]
            last = numbers[-1] - max(0, len(text) - len(text.rstrip("\n")) - 1)
            data = ending[-max(1, last - header.first_row) :]
            if _is_cut_off([dialect.split(line) for line in data], header.indent, text.endswith("\n")):
                keep &= numbers != last
                table.note(f"Line {last:,}, the last, is cut off and was left out.")
        quotes = '"' in text
        cells = dialect.split_all(lines, quotes)

        def column(position: int, cells: pl.Series = cells, quotes: bool = quotes) -> pl.Series:
            values = cells.list.get(position, null_on_oob=True)
            return values.str.strip_chars(f'" {dialect.delimiter}') if quotes else values

        for position in range(header.indent):
            keep &= (column(position).str.strip_chars() == "").fill_null(False).to_numpy()
        if header.width > 1:
            surplus = keep & column(header.width).str.contains(r"^\s*[-+]?\d").fill_null(False).to_numpy()
            if surplus.any():
                raise CellwireError(
                    f"{path}, line {numbers[surplus.argmax()]:,} has more values than the header has names "
                    f"({header.width}). Mend the line or the header. With decimal commas, separate by ';'."
                )
        kept = pl.Series(keep)
        yield Rows({position: column(position).filter(kept) for position in positions}, numbers[keep], "line")
        before, text = text[-50_000:] if len(following or "") < 50_000 else "", following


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
