"""Logs of CAN frames, and MDF measurements. Each becomes a table with one row for each reading."""

from __future__ import annotations

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError
from ...files.output import PathLike
from .table import Table, table_in_memory

_READERS = {
    "BLFReader": re.compile(rb"\ALOGG"),
    "CanutilsLogReader": re.compile(rb"\A\s*\(\d+\.\d+\) \S+ [0-9A-Fa-f]+#"),
    "ASCReader": re.compile(rb"(?m)^base (hex|dec)\s+timestamps"),
}
_MDF_MARKS = (b"MDF     ", b"UnFinMF ")


def is_bus_log(head: bytes) -> bool:
    """Whether a file that starts with these bytes is candump, ASC, BLF or MDF."""
    return head.startswith(_MDF_MARKS) or any(mark.search(head) for mark in _READERS.values())


def open_bus_log(path: Path, source: str, head: bytes, dbc: PathLike | None) -> Table:
    """The signals in the file. Frames are decoded with the DBC file."""
    if dbc and not Path(dbc).is_file():
        raise CellwireError(f"There is no DBC file {dbc}.")
    if not dbc and not head.startswith(_MDF_MARKS):
        raise CellwireError(f"{source} holds CAN frames. Give the file that decodes them with --dbc FILE.")
    with _library(dbc or source, "a DBC file" if dbc else "an MDF file"):
        import can
        import cantools

        database: Any = dbc and cantools.database.load_file(dbc, "dbc", strict=False)
    if head.startswith(_MDF_MARKS):
        return _open_mdf(path, source, dbc)
    messages = {(message.frame_id, message.is_extended_frame): message for message in database.messages}
    readings: dict[Any, tuple[array[float], array[float]]] = defaultdict(lambda: (array("d"), array("d")))
    reader, undecoded = next(name for name, mark in _READERS.items() if mark.search(head)), 0
    with _library(source, "a CAN log"), getattr(can, reader)(path) as frames:
        for frame in frames:
            message = messages.get((frame.arbitration_id, frame.is_extended_id))
            if message is None or frame.is_error_frame or frame.is_remote_frame:
                continue
            try:
                values = message.decode(frame.data, decode_choices=False)
            except cantools.database.DecodeError:
                undecoded += 1
                continue
            for name, value in values.items():
                times, numbers = readings[message, name, frame.channel]
                times.append(frame.timestamp)
                numbers.append(value)
    signals = {
        (name, message.get_signal_by_name(name).unit, f"{message.name} on {channel}"): reading
        for (message, name, channel), reading in readings.items()
    }
    table = _table(source, "CAN log", signals, f"no frame that {dbc} describes")
    if undecoded:
        table.note(f"Frames that do not fit their message in the DBC file were left out: {undecoded:,}.")
    return table


def _open_mdf(path: Path, source: str, dbc: PathLike | None) -> Table:
    with _library(source, "an MDF file"):
        from asammdf import MDF

        with path.open("rb") as file, MDF(file) as stored:
            has_frames = "CAN_DataFrame" in stored.channels_db
            mdf = stored.extract_bus_logging({"CAN": [(str(dbc), 0)]}) if dbc and has_frames else stored
            signals = {
                (signal.name, signal.unit, f"group {signal.group_index}"): (signal.timestamps, signal.samples)
                for signal in mdf.iter_channels()
                if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiu"
                if not signal.name.startswith("CAN_")
            }
    return _table(source, "MDF file", signals, "no signals. If it holds CAN frames, give their --dbc FILE")


@contextmanager
def _library(source: PathLike, kind: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise CellwireError(f"To read {source}, {kind}: pip install 'cellwire[can]'.") from None
    except Exception as error:  # The libraries raise errors of many kinds on a file that they cannot decode.
        raise CellwireError(f"{source} cannot be read as {kind}: {error}") from error


def _table(source: str, format: str, signals: Mapping[Any, tuple[Any, Any]], if_empty: str) -> Table:
    """``signals`` has times and values by name, unit and sender. The sender tells namesakes apart."""
    if not signals:
        raise CellwireError(f"{source} has {if_empty}.")
    names = [name for name, _, _ in signals]
    headers = [
        name + f" of {sender}" * (names.count(name) > 1) + f" [{unit}]" * bool(unit)
        for name, unit, sender in signals
    ]
    rows = np.repeat(np.arange(len(headers)), [len(times) for times, _ in signals.values()])
    times, values = (np.concatenate(parts, dtype=np.float64) for parts in zip(*signals.values(), strict=True))
    columns = [pl.Series(times), pl.Series(headers).gather(rows), pl.Series(values)]
    return table_in_memory(source, format, ["time (s)", "signal", "value"], columns)
