"""Note each finished task beside the table, so that an interrupted command can go on."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import CellwireError
from .tasks import Row

_HEADER = b'{"format": 1, "kind": "cellwire sweep"}\n'


class Journal:
    """``TABLE.resume``: lines of JSON, each with some rows by their tasks' keys.

    There is a key for each task, which changes whenever its result could. Remove it after writing the table.
    """

    def __init__(self, table: Path, keys: Sequence[str]) -> None:
        self._path, self._keys = table.with_name(f"{table.name}.resume"), keys

    def finished(self) -> dict[int, Row]:
        """The rows that an earlier run left, by the numbers of today's tasks."""
        rows = self._read(self._path) if self._path.exists() else {}
        return {number: rows[key] for number, key in enumerate(self._keys) if key in rows}

    def add(self, finished: Mapping[int, Row]) -> None:
        # A failure may be passing, and is quick to repeat, so it is tried again on resuming.
        if not (rows := {self._keys[number]: row for number, row in finished.items() if "error" not in row}):
            return
        try:
            with self._path.open("ab") as file:
                # A line starts with its line break, so one that a crash cut short does not spoil the next.
                file.write(b"" if file.tell() else _HEADER)
                file.write(b"\n" + json.dumps(rows).encode())
        except OSError as error:
            raise CellwireError(f"Cannot write {self._path}: {error.strerror}.") from error

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _read(self, path: Path) -> dict[str, Row]:
        rows: dict[str, Row] = {}
        try:
            with path.open("rb") as file:
                if not _HEADER.startswith(file.readline(100)):
                    raise CellwireError(f"{path} is in the way: Cellwire keeps its progress there. Move it.")
                for line in file:
                    try:
                        rows |= json.loads(line)
                    except (ValueError, TypeError):
                        continue
        except OSError as error:
            raise CellwireError(f"Cannot read {path}: {error.strerror}.") from error
        return rows
