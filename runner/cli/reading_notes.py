"""What the commands say about the logs that they read."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..datasets import find_run
from ..errors import counted, listing, quoted
from ..files.output import PathLike
from ..logs import Gap, Log
from ..logs.log import ROOM_TEMPERATURE, no_temperature
from .terminal import note, warn


def in_one_line(log: Log, gaps: Iterable[Gap], needs_temperature: bool) -> str:
    """What matters most about how a log was read. ``gaps`` are those of all its chunks."""
    parts = [log.notes[0].partition(":")[0] if log.notes else "Read"]
    if log.series * log.parallel > 1:
        parts.append(f"the mean cell of {log.series} in series and {log.parallel} in parallel")
    for taken_as, count in Counter(gap.taken_as for gap in gaps).items():
        parts.append(f"{counted(count, 'gap')} {'taken as rest' if taken_as == 'rest' else 'held'}")
    if log.reference is None:
        parts.append("no reference SOC (give --start-soc)")
    elif log.reference_is_from_bms:
        parts.append("the reference is the BMS's own estimate")
    if needs_temperature and log.temperature is not None and log.temperature_is_ambient:
        parts.append(f"the ambient temperature, {np.median(log.temperature):.3g} °C, stands for the cell's")
    elif needs_temperature and log.temperature is None:
        maybe = log.possible_temperatures
        parts.append(
            f"{ROOM_TEMPERATURE:g} °C is used, though {quoted(maybe, 2)} may be a temperature (give --column)"
            if maybe
            else f"no temperature, so {ROOM_TEMPERATURE:g} °C is used (give --temperature)"
        )
    return f"{'; '.join(parts)}. `cellwire log` tells more."


def say_how_read(notes: Mapping[str, Sequence[str]]) -> None:
    """One line for many logs, from the notes of each by its name."""
    formats = defaultdict(list)
    for name, texts in notes.items():
        for text in texts[:1]:
            formats[re.split("[:,]", text)[0].removeprefix("Read ")].append(name)
    if formats:
        how = listing([f"{listing(names, 2)} {text}" for text, names in formats.items()])
        note(f"Read {how}. `cellwire log FILE` tells more.")


def describe_logs(logs: Iterable[Log], needs_temperature: bool) -> None:
    """Say how logs were read, and which have no temperature."""
    named = [(Path(log.source).name, log) for log in logs]
    say_how_read({name: log.notes for name, log in named})
    if needs_temperature and (unknown := {name: log for name, log in named if log.temperature is None}):
        note(no_temperature(unknown))


def warn_of_test_runs(files: Iterable[PathLike]) -> None:
    """For commands that learn from logs."""
    if kept := [Path(file).name for file in files if (run := find_run(file)) and run.role == "test"]:
        warn(f"Scores will flatter on these public runs, which are kept for scoring: {listing(kept)}.")
