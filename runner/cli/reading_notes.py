"""What the commands that take many logs say about them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ..datasets import find_run
from ..errors import counted, listing
from ..files.output import PathLike
from ..logs import Log
from ..logs.log import no_temperature
from .terminal import note, warn

_READINGS_SHOWN = 4


def say_how_read(notes: Mapping[str, Sequence[str]]) -> None:
    """From each log's notes by its name: each different way of reading once, with whom it concerns."""
    readings = defaultdict(list)
    for name, texts in notes.items():
        for text in texts[:1]:
            readings[text].append(name)
    for text, names in list(readings.items())[:_READINGS_SHOWN]:
        note(f"{listing(names)}: {text}")
    if rest := sum(map(len, list(readings.values())[_READINGS_SHOWN:])):
        note(f"And {counted(rest, 'more log')}. `cellwire log FILE` says how each is read.")


def describe_logs(logs: Iterable[Log], needs_temperature: bool) -> None:
    """Say how logs were read, and which have no temperature."""
    named = [(Path(log.source).name, log) for log in logs]
    say_how_read({name: log.notes for name, log in named})
    if needs_temperature and (unknown := [name for name, log in named if log.temperature is None]):
        note(no_temperature(unknown))


def warn_of_test_runs(files: Iterable[PathLike]) -> None:
    """For commands that learn from logs."""
    if kept := [Path(file).name for file in files if (run := find_run(file)) and run.role == "test"]:
        warn(f"Scores will flatter on these public runs, which are kept for scoring: {listing(kept)}.")
