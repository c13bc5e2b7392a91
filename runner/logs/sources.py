"""A log as a user names it: a file, and after an @ what holds for that file alone."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import CellwireError, suggest
from ..files.output import PathLike
from .options import LogOptions

NUMERIC_FACTS = ("start_soc", "temperature")
_NUMBERS = (*NUMERIC_FACTS, "series", "parallel")
_FACTS = {name.replace("_", "-"): name for name in (*_NUMBERS, "sheet", "sign", "gaps", "format")}


@dataclass(frozen=True)
class LogSource:
    """As a path it is the file alone, and as text it is what the user wrote.

    ``joined`` has the files of a record of several. The path is then their folder or pattern.
    """

    path: Path
    stated: str = ""
    joined: tuple[LogSource, ...] = ()

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return f"{self.path}@{self.stated}" if self.stated else str(self.path)

    @property
    def facts(self) -> Mapping[str, Any]:
        """What is stated, by its name in ``LogOptions``."""
        return dict(map(self._fact, self.stated.split(","))) if self.stated else {}

    @property
    def files(self) -> tuple[LogSource, ...]:
        """Those that are read."""
        return self.joined or (self,)

    @property
    def name(self) -> str:
        """For tables and titles."""
        if len(self.joined) > 1:
            return f"{self.joined[0].name} and {len(self.joined) - 1} more"
        return self.files[0].path.name + (f"@{self.stated}" if self.stated else "")

    def identity(self, shared: LogOptions | None = None) -> tuple[Path, str | None]:
        """Which measurement this is. Each sheet or record of a file is another."""
        return self.path.resolve(), self.options(shared).sheet

    def options(self, shared: LogOptions | None) -> LogOptions:
        """The options for all logs, overruled by this file's own."""
        return dataclasses.replace(shared or LogOptions(), **self.facts)

    def _fact(self, text: str) -> tuple[str, Any]:
        name, value = _name_and_value(text)
        if name not in _FACTS or not value:
            example = f"Write it as in {self.path}@temperature=0,start-soc=0.8."
            advice = suggest(name, _FACTS) if value else example
            raise CellwireError(f"'{text}' says nothing known about {self.path}. {advice}")
        try:
            return _FACTS[name], float(value) if _FACTS[name] in _NUMBERS else value
        except ValueError:
            raise CellwireError(f"The {name} of {self.path} must be a number, not '{value}'.") from None


def log_source(argument: PathLike) -> LogSource:
    """Split ``cold.csv@temperature=0,start-soc=0.8``. A file whose own name has an @ is left whole."""
    if isinstance(argument, LogSource):
        return argument
    text, exists = os.fspath(argument), os.path.exists  # Path.exists can raise.
    path, _, stated = text.rpartition("@")
    if path and not exists(text) and (exists(path) or _name_and_value(stated)[0] in _FACTS):
        return LogSource(Path(path), stated)
    return LogSource(Path(text))


def _name_and_value(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    return name.strip().replace("_", "-"), value.strip()
