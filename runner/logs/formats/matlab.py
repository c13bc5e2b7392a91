"""MATLAB files. A record is a struct, at any depth, with vectors of one length; or a matrix."""

from __future__ import annotations

import struct
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError, quoted, suggest
from .. import limits
from ..notation.names import is_time, roles_named
from .dated_records import joined_by_dates
from .table import Table, side_by_side, table_in_memory

_COMPRESSED = 15
_TOP_LEVEL = "(top level)"
#: In files laid out for Plett's ESC toolbox, the first script is the test and the others calibrate it.
_MAIN_RECORDS = ("DYNData.script1", "OCVData.script1")

Record = dict[str, Any]


def open_matlab(path: Path, source: str, wanted: str | None) -> Table:
    """The wanted record, or the only one that holds a log."""
    contents = _load(path, source)
    if not wanted and (life := joined_by_dates(contents)):
        name, count, record = life
        columns = [_series(values) for values in record.values()]
        return table_in_memory(source, f"MATLAB file, {count} records of '{name}'", list(record), columns)
    records = dict(_records(source, contents, "", 0))
    if not records:
        raise CellwireError(
            f"{source} holds no vectors of numbers. MATLAB tables cannot be read: use writetable, or save "
            "table2struct(T, 'ToScalar', true)."
        )
    logs = [name for name, record in records.items() if len(roles_named(list(record))) > 1] or list(records)
    if wanted:
        parts = f".{wanted.lower()}."
        found = [name for name in records if name.lower() == wanted.lower()]
        found = found or [name for name in logs if parts in f".{name.lower()}."]
        if not found:
            raise CellwireError(f"{source} has no record '{wanted}'. {suggest(wanted, logs)}")
    else:
        found = [name for name in logs if name in _MAIN_RECORDS] or logs
    if len(found) > 1:
        raise CellwireError(
            f"{source} holds {len(found):,} records: {quoted(found, 12)}. Choose one with --sheet NAME. "
            "Part of a name lists those that have it."
        )
    record = records[found[0]]
    columns = side_by_side([_series(values) for values in record.values()])
    table = table_in_memory(source, f"MATLAB file, record '{found[0]}'", list(record), columns)
    if others := [name for name in logs if name != found[0] and not wanted]:
        table.note(f"Its other records are {quoted(others)}; choose one with --sheet.")
    return table


def _load(path: Path, source: str) -> Record:
    from scipy.io import loadmat

    try:
        limits.check_unpacked(source, path.stat().st_size, _unpacked_size(path), limits.UNPACKED_BYTES)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            contents = loadmat(file, squeeze_me=True)
    except CellwireError:
        raise
    except Exception as error:  # SciPy raises errors of many kinds on a damaged file.
        raise CellwireError(
            f"{source} is a damaged MATLAB file ({error}). Save it again with -v7."
        ) from error
    return {name: value for name, value in contents.items() if not name.startswith("__")}


def _unpacked_size(path: Path) -> int:
    """The sum of the sizes that the variables declare."""
    total = 0
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(128)[126:] == b"IM" else ">II")
        while len(raw := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(raw)
            end = file.tell() + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            total += size
            file.seek(end)
    return total


def _records(source: str, node: Any, name: str, depth: int) -> Iterator[tuple[str, Record]]:
    if depth > limits.STRUCT_DEPTH:
        raise CellwireError(f"{source} nests structs more than {limits.STRUCT_DEPTH} deep.")
    if isinstance(node, np.ndarray | np.void) and node.dtype.names and not node.ndim:
        node = dict(zip(node.dtype.names, node.item(), strict=True))
    if isinstance(node, dict):
        vectors = {field: value for field, value in node.items() if _is_vector(value)}
        if vectors:
            length = Counter(map(len, vectors.values())).most_common(1)[0][0]
            record = {field: value for field, value in vectors.items() if len(value) == length}
            record = _with_own_times(vectors) or record
            if len(record) > 1:
                yield name or _TOP_LEVEL, record
        for field, value in node.items():
            if field not in vectors:
                yield from _records(source, value, f"{name}.{field}".lstrip("."), depth + 1)
    elif isinstance(node, np.ndarray) and node.ndim:
        if node.dtype.names or node.dtype == object:
            for index, item in enumerate(node.flat, 1):
                yield from _records(source, item, f"{name}({index})", depth + 1)
        elif node.ndim == 2 and node.dtype.kind in "fiu" and 1 < min(node.shape) <= limits.COLUMNS:
            columns = node.T if node.shape[0] >= node.shape[1] else node
            yield name, {f"column {position}": column for position, column in enumerate(columns, 1)}


def _with_own_times(vectors: Record) -> Record:
    """If current and voltage differ in length: each vector of times, and then the others of its length."""
    lengths = {
        length: sorted(
            (name for name in vectors if len(vectors[name]) == length), key=lambda name: not is_time(name)
        )
        for length in dict.fromkeys(map(len, vectors.values()))
    }
    timed = [names for names in lengths.values() if is_time(names[0]) and len(names) > 1]
    if len(timed) < 2 or any({"current", "voltage"} <= roles_named(names) for names in timed):
        return {}
    return {name: vectors[name] for names in timed for name in names}


def _is_vector(value: Any) -> bool:
    if not isinstance(value, np.ndarray) or value.ndim != 1 or len(value) < 2:
        return False
    return value.dtype.kind in "fiubU" or (value.dtype == object and isinstance(value[0], str))


def _series(values: Any) -> pl.Series:
    if values.dtype.kind in "fiub":
        return pl.Series(values.astype(np.float64))
    return pl.Series(
        [value if isinstance(value, str) else None for value in values.tolist()], dtype=pl.String
    )
