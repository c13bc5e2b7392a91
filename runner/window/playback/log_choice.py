"""A log file with what the user has stated about it, also as the command line says it. No Qt."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...datasets import open_log
from ...files.output import PathLike
from ...logs import Log, LogOptions
from ...logs.sources import LogSource, log_source

#: What can follow a file's name after an @. The other options are flags, which hold for all logs.
_FACTS = ("temperature", "start_soc", "series", "parallel", "sheet", "sign", "gaps", "format")
_FLAGS = {"columns": "column", "units": "unit", "time_range": "time"}


@dataclass(frozen=True)
class LogChoice:
    """``source`` states nothing itself, unless it is a record of several files."""

    source: LogSource
    options: LogOptions = field(default_factory=LogOptions)

    @classmethod
    def of(cls, argument: PathLike, options: LogOptions | None = None) -> LogChoice:
        """From a name as the command line takes it, such as ``cold.csv@temperature=0``."""
        source = log_source(argument)
        if source.joined:
            return cls(source, options or LogOptions())
        return cls(LogSource(source.path), source.options(options))

    @property
    def name(self) -> str:
        """With what tells it from other readings of the same file."""
        return self.source.name if self.source.joined else log_source(self.argument).name

    @property
    def argument(self) -> str:
        """The file, with all that can be said of it alone."""
        if self.source.joined:
            return str(self.source)
        facts = (f"{_spelt(name)}={_text(value)}" for name, value in self._stated(as_facts=True))
        return str(LogSource(near(self.source.path), ",".join(facts)))

    @property
    def flags(self) -> list[str]:
        """The rest."""
        words = []
        for name, value in self._stated(as_facts=False):
            flag = f"--{_spelt(_FLAGS.get(name, name))}"
            if isinstance(value, dict):
                words += [word for key, text in value.items() for word in (flag, f"{key}={text}")]
            else:
                words += [flag] if value is True else [flag, _text(value)]
        return words

    @property
    def shared_options(self) -> LogOptions:
        """What ``flags`` says."""
        return LogOptions(**dict(self._stated(as_facts=False)))

    def read(self, **needs: Any) -> Log:
        source = self.source
        if not source.joined:  # So the log's name tells what was stated.
            source = LogSource(source.path, log_source(self.argument).stated)
        return open_log(source, self.options, **needs)

    def stated(self) -> dict[str, Any]:
        """The options that differ from the defaults."""
        usual = dataclasses.asdict(LogOptions())
        return {name: value for name in usual if (value := getattr(self.options, name)) != usual[name]}

    def _stated(self, as_facts: bool) -> Iterator[tuple[str, Any]]:
        for name, value in self.stated().items():
            is_fact = name in _FACTS and not self.source.joined and not {*",@"} & {*str(value)}
            if is_fact == as_facts:
                yield name, value


def near(path: PathLike) -> Path:
    """A path from the working folder, if it is inside that."""
    file = Path(path)
    return file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file


def _spelt(name: str) -> str:
    return name.replace("_", "-")


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return ":".join(map(_text, value))
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
