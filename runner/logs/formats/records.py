"""Text in which each line names its values: JSON Lines, ``I=0.5 V=3.9``, and InfluxDB's line protocol."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError
from .. import limits
from ..notation.names import roles_named
from .lines import text_chunks
from .table import HEAD_ROWS, Rows, Table, head_of

Record = dict[str, Any]

_PAIR = re.compile(
    r"([^\W\d][\w.]*(?: [^\W\d]\w*)*?(?: ?[(\[][^)\]]*[)\]])?) ?[:=] ?"
    r"(\d{4}-\d\d-\d\d \d[^\s,;|]*|[^\s,;|]+(?: (?:[mu]?[AV]|m?Ah|m?s|°?C|%)(?=[,;|]|\s+[^\s:=]|\s*$))?)"
)
_INFLUX_TIME = re.compile(r"(.*=.*) (\d{10,19})")
_NAMING_LINES = 20_000


def parse_record(line: str, source: str) -> Record:
    """The values on a line by their names, or none. Nested names are joined, as in ``pack.cells.1``."""
    line = line.strip().removesuffix(",")
    if line.startswith("{"):
        try:
            return as_record(json.loads(re.sub(r",\s*}$", "}", line)), source)
        except (ValueError, RecursionError):
            return {}
    if influx := _INFLUX_TIME.fullmatch(line):
        line = re.sub(r"(?<=\d)[iu]\b", "", influx[1]) + f" timestamp={influx[2]}"
    pairs = _PAIR.findall(line[: limits.LINE_BYTES // 100])
    return dict(pairs) if len(pairs) > 1 else {}


def holds_records(lines: Sequence[str], source: str) -> bool:
    """Whether most of the last few of these lines are records."""
    last = [line for line in lines if line.strip()][-20:]
    records = [record for line in last if (record := parse_record(line, source))]
    return 2 * len(records) > len(last) and bool(roles_named(list({key for keys in records for key in keys})))


def open_records(path: Path, source: str) -> Table:
    """The table of a file with one record a line."""

    def numbered() -> Iterator[tuple[int, Record]]:
        number, skipped, has_skipped_data, is_lost = 0, 0, False, False
        for text in text_chunks(path, source, counts=(spoilt := Counter[str]())):
            for line in text.removesuffix("\n").split("\n"):
                number += 1
                if record := parse_record(line, source):
                    is_lost = has_skipped_data  # A cut-off last line is usual, and loses nothing.
                    yield number, record
                else:
                    skipped += bool(line.strip(" []"))
                    has_skipped_data |= bool(re.search(r"[:=]\s*-?\d", line))
        if skipped := skipped + spoilt.total():
            table.note(f"Lines that hold no whole record were left out: {skipped:,}.", warn=is_lost)

    def read(positions: Sequence[int]) -> Iterator[Rows]:
        records = numbered()
        while chunk := list(islice(records, _NAMING_LINES)):
            cells = {at: as_series([record.get(names[at]) for _, record in chunk]) for at in positions}
            yield Rows(cells, np.array([number for number, _ in chunk]), "line")

    table = Table(source, "records", [], read)
    first = [record for _, record in islice(numbered(), _NAMING_LINES)]
    names = table.names = names_in(first, source)
    table.head = head_of([as_series([record.get(name) for record in first[:HEAD_ROWS]]) for name in names])
    return table


def names_in(records: Sequence[Record], source: str) -> list[str]:
    names = list(dict.fromkeys(name for record in records for name in record))
    if not 0 < len(names) <= limits.COLUMNS:
        raise CellwireError(
            f"{source} has {len(names):,} different keys, and the limit is {limits.COLUMNS:,}. "
            "Each sample should be one record."
        )
    return names


def as_record(node: Any, source: str) -> Record:
    values = list(islice(_flattened(node), limits.COLUMNS + 1))
    if len(values) > limits.COLUMNS:
        raise CellwireError(
            f"{source} has a record with over {limits.COLUMNS:,} values, which is the limit. "
            "Each sample should be one record."
        )
    return dict(values)


def _flattened(node: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
        if isinstance(value, dict | list):
            yield from _flattened(value, f"{name}{key}.")
        else:
            yield f"{name}{key}", value


def as_series(cells: list[Any]) -> pl.Series:
    if set(map(type, cells)) <= {float, int, type(None)}:
        return pl.Series(cells, dtype=pl.Float64, strict=False)
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
