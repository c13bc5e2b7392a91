"""What the commands say about the logs that they read."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..datasets import find_run
from ..errors import counted, listing, quoted
from ..logs import Gap, Log
from ..logs.joining import READ_ONCE
from ..logs.log import ROOM_TEMPERATURE, no_temperature
from ..logs.sources import LogSource
from .terminal import note, warn


def in_one_line(log: Log, gaps: Iterable[Gap], needs_temperature: bool) -> str:
    """What matters most about how a log was read. ``gaps`` are those of all its chunks."""
    parts = [log.notes[0].partition(":")[0] if log.notes else "Read"]
    parts += [text[0].lower() + text[1:-1] for text in log.notes if text.endswith(READ_ONCE)]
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
    for text in dict.fromkeys(text for texts in notes.values() for text in texts if text.endswith(READ_ONCE)):
        note(text)


def describe_logs(logs: Iterable[Log], needs_temperature: bool) -> None:
    """Say how logs were read, and which have no temperature."""
    named = [(log.name, log) for log in logs]
    say_how_read({name: log.notes for name, log in named})
    if needs_temperature and (unknown := {name: log for name, log in named if log.temperature is None}):
        note(no_temperature(unknown))


def warn_of_test_runs(logs: Iterable[LogSource]) -> None:
    """For commands that learn from logs."""
    if kept := [
        file.path.name for log in logs for file in log.files if (run := find_run(file)) and run.role == "test"
    ]:
        warn(f"Scores will flatter on these public runs, which are kept for scoring: {listing(kept)}.")
