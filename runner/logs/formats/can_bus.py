"""Logs of CAN frames, and MDF measurements. Each becomes a table with one row for each reading."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ...errors import CellwireError, listing, quoted
from ...files.output import PathLike
from ...files.text import decode
from .can_frames import Frame, Reader
from .dbc import Signal, decoded
from .mdf import has_frames, mdf_frames, measured_signals, opened_mdf
from .table import Table, table_in_memory

_COUNTED = {
    "spoilt": "Lines that hold no whole frame were left out: {:,}.",
    "short": "Frames that are shorter than the DBC file says give only the signals that they hold: {:,}.",
}


def open_can_log(path: Path, source: str, reader: Reader, dbc: PathLike | None) -> Table:
    """The signals that the DBC file finds in the log's frames."""
    if not dbc:
        raise CellwireError(f"{source} holds CAN frames. Give the file that decodes them with --dbc FILE.")
    database, counts = _database(dbc), Counter[str]()
    with _library(source, "a CAN log"):
        return _decoded_table(source, "CAN log", reader(path, source, counts), dbc, database, counts)


def open_mdf(path: Path, source: str, dbc: PathLike | None) -> Table:
    """The file's own signals or, with a DBC file, those in its frames."""
    database = dbc and _database(dbc)
    with _library(source, "an MDF file"), opened_mdf(path) as mdf:
        if dbc and has_frames(mdf):
            return _decoded_table(source, "MDF file", mdf_frames(mdf), dbc, database, Counter())
        advice = "no signals. If it holds CAN frames, give their --dbc FILE"
        return _table(source, "MDF file", list(measured_signals(mdf)), advice)


def _database(dbc: PathLike) -> Any:
    with _library(dbc, "a DBC file"):
        import cantools

        return cantools.database.load_string(decode(Path(dbc).read_bytes()), "dbc", strict=False)


def _decoded_table(
    source: str, kind: str, frames: Iterable[Frame], dbc: PathLike, database: Any, counts: Counter[str]
) -> Table:
    doubts: list[str] = []
    signals = list(decoded(frames, database, counts, doubts))
    why = f" ({counts['short']:,} are too short for any signal)" * bool(counts["short"])
    why += f" ({counts['spoilt']:,} lines hold no whole frame)" * bool(counts["spoilt"])
    table = _table(source, kind, signals, f"no frame that {dbc} describes{why}")
    table.is_decoded = True
    for name, count in (+counts).items():
        table.note(_COUNTED[name].format(count))
    if doubts:
        table.note(
            f"Most readings of {quoted(doubts, 4)} are outside the range in {dbc}, which is not used.",
            warn=True,
        )
    return table


@contextmanager
def _library(source: PathLike, kind: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise CellwireError(f"To read {source}, {kind}: pip install 'cellwire[can]'.") from None
    except CellwireError:
        raise
    except Exception as error:  # The libraries raise errors of many kinds on a file that they cannot decode.
        raise CellwireError(f"{source} cannot be read as {kind}: {error}") from error


def _table(source: str, kind: str, signals: Sequence[Signal], if_empty: str) -> Table:
    if not signals:
        raise CellwireError(f"{source} has {if_empty}.")
    names = Counter(signal.name for signal in signals)
    headers = [
        name + f" of {sender}" * (names[name] > 1) + f" [{unit}]" * bool(unit)
        for name, unit, sender, *_ in signals
    ]
    rows = np.repeat(np.arange(len(headers)), [len(signal.times) for signal in signals])
    times = np.concatenate([signal.times for signal in signals], dtype=np.float64)
    values = np.concatenate([signal.values for signal in signals])
    columns = [pl.Series(times), pl.Series(headers).gather(rows), pl.Series(values)]
    table = table_in_memory(source, kind, ["time (s)", "signal", "value"], columns)
    if missing := Counter(rows[np.isnan(values)].tolist()).most_common():
        counts = listing([f"{count:,} of '{headers[row]}'" for row, count in missing])
        table.note(f"Readings that are marked invalid or not available are missing: {counts}.")
    return table
