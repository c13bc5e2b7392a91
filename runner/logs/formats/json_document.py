"""A file that is one JSON value, with its table at any depth: by rows, by columns, or as pandas writes it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import CellwireError, quoted, suggest
from ...files.text import decode
from .. import limits
from ..notation.names import roles_named
from .records import as_record, as_series, names_in
from .table import Table, side_by_side, table_in_memory

Columns = dict[str, list[Any]]
_TOP_LEVEL = "(top level)"
_MOST_TABLES = 10_000


def is_json(path: Path, head: bytes) -> bool:
    """Whether a file that starts with these bytes is one JSON value, and not a record on each line."""
    text = decode(head)
    if not re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return False
    with path.open("rb") as file:
        lines = decode(file.read(limits.LINE_BYTES)).strip().split("\n", 2)
    is_record = lines[0].startswith("{") and lines[0].count("{") == lines[0].count("}")
    return not (is_record and len(lines) > 1)


def open_json(path: Path, source: str, wanted: str | None) -> Table | None:
    """The wanted table, or the only one that holds a log. None if the file is no whole document after all."""
    limits.check_size(source, path.stat().st_size, limits.WHOLE_FILE_BYTES)
    text = decode(path.read_bytes())
    try:
        tables = dict(islice(_tables(json.loads(text), "", source, 0), _MOST_TABLES))
    except (ValueError, RecursionError) as error:
        if re.match(r'\s*\{".*\n\s*\{"', text):
            return None  # The first of many lines is spoilt.
        raise CellwireError(f"{source} is damaged or incomplete JSON: {error}.") from error
    if not tables:
        return None
    if wanted:
        found = [name for name in tables if f".{name.lower()}".endswith(f".{wanted.lower()}")]
        if not found:
            raise CellwireError(f"{source} has no table '{wanted}'. {suggest(wanted, tables)}")
    else:
        ranks = {name: len(roles_named(list(columns))) for name, columns in tables.items()}
        found = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(found) > 1:
        raise CellwireError(
            f"{source} holds several tables: {quoted(found, 12)}. Choose one with --sheet NAME."
        )
    columns, where = tables[found[0]], f", key '{found[0]}'" * (found[0] != _TOP_LEVEL)
    return table_in_memory(
        source, f"JSON{where}", list(columns), side_by_side([*map(as_series, columns.values())])
    )


def _tables(node: Any, name: str, source: str, depth: int) -> Iterator[tuple[str, Columns]]:
    if depth > limits.STRUCT_DEPTH or not isinstance(node, dict | list) or not node:
        return
    if columns := _by_rows(node, source) if isinstance(node, list) else _by_columns(node, source):
        yield name or _TOP_LEVEL, columns
        if "time" in roles_named(list(columns)):
            return
    for key, value in node.items() if isinstance(node, dict) else enumerate(node[:100], 1):
        yield from _tables(value, f"{name}.{key}".lstrip("."), source, depth + 1)


def _by_rows(items: list[Any], source: str, names: list[str] | None = None) -> Columns:
    """From a list of records, of lists of records, or of rows whose first may be the header."""
    groups = (item if isinstance(item, list) else [item] for item in items)
    if objects := [item for group in groups for item in group if isinstance(item, dict)]:
        # A few wrappers round long lists are no samples.
        if len(objects) < 100 and any(_holds_table(value) for item in objects for value in item.values()):
            return {}
    elif all(isinstance(item, list) for item in items):
        if names is None and all(isinstance(cell, str) for cell in items[0]):
            names, items = items[0], items[1:]
        names = names or [f"column {at + 1}" for at in range(max(map(len, items), default=0))]
        objects = [dict(zip(names, item, strict=False)) for item in items]
    if not any(objects):
        return {}
    records = [as_record(item, source) for item in objects]
    return {key: [record.get(key) for record in records] for key in names_in(records, source)}


def _holds_table(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_table, value.values()))
    if not isinstance(value, list) or len(value) < 2:
        return False
    return "time" in roles_named(list(value[0])) if isinstance(value[0], dict) else False


def _by_columns(node: dict[str, Any], source: str) -> Columns:
    """From a list for each column, from names beside rows, or from rows or columns that go by an index."""
    rows = next((node[key] for key in ("data", "values", "rows") if isinstance(node.get(key), list)), None)
    names = next((node[key] for key in ("columns", "header", "headers", "fields") if key in node), None)
    if rows and isinstance(names, list) and all(isinstance(name, str) for name in names):
        columns, index = _by_rows(rows, source, names), node.get("index")
        is_clock = isinstance(index, list) and "time" not in roles_named(names)
        return {"index": index} | columns if is_clock and index else columns
    inner = list(node.values())
    if len(inner) > 1 and all(isinstance(value, dict) and value for value in inner):
        if all(key[:1].isdecimal() for key in node):
            columns, index = _by_rows(inner, source), list(node)
        elif all(key[:1].isdecimal() for key in inner[0]):
            index = list(inner[0])
            columns = {name: [column.get(key) for key in index] for name, column in node.items()}
        else:
            return {}
        return columns if "time" in roles_named(list(columns)) else {"index": index} | columns
    lists = {name: value for name, value in node.items() if isinstance(value, list) and len(value) > 1}
    lists = {name: value for name, value in lists.items() if not isinstance(value[0], dict)}
    longest = max(map(len, lists.values()), default=0)
    lists = {name: value for name, value in lists.items() if len(value) == longest}
    if len(lists) < 2:
        return {}
    return _by_rows([dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)], source)
