"""Note each finished case beside the table, so that an interrupted sweep can go on."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path

from ..errors import CellwireError
from .summary import Row

_HEADER = b'{"format": 1, "kind": "cellwire sweep"}\n'


def journal_path(table: Path) -> Path:
    return table.with_name(f"{table.name}.resume")


class Journal:
    """A file of JSON lines, each with some rows by their cases' keys. Without a table, nothing is kept."""

    def __init__(self, table: Path | None) -> None:
        self._path = table and journal_path(table)
        self.rows: dict[str, Row] = {}
        if self._path and self._path.exists():
            self._read(self._path)

    def add(self, rows: Mapping[str, Row]) -> None:
        if not self._path or not rows:
            return
        try:
            with self._path.open("ab") as file:
                # A line starts with its line break, so one that a crash cut short does not spoil the next.
                file.write(b"" if file.tell() else _HEADER)
                file.write(b"\n" + json.dumps(rows).encode())
        except OSError as error:
            raise CellwireError(f"Cannot write {self._path}: {error.strerror}.") from error

    def remove(self) -> None:
        if self._path:
            self._path.unlink(missing_ok=True)

    def _read(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                if not _HEADER.startswith(file.readline(100)):
                    raise CellwireError(f"{path} is in the way: a sweep keeps its progress there. Move it.")
                for line in file:
                    try:
                        self.rows |= json.loads(line)
                    except (ValueError, TypeError):
                        continue
        except OSError as error:
            raise CellwireError(f"Cannot read {path}: {error.strerror}.") from error
