"""Write a log as CSV, Parquet or the Battery Data Format."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import polars as pl

from ...files.output import PathLike, check_output, whole_file
from ..arrays import Floats
from ..log import LOGGED, Log

SUFFIXES = (".csv", ".parquet", ".bdf")


def write_log(log: Log | Iterable[Log], path: PathLike) -> None:
    """Write a log, or its chunks, as ``time,current,voltage[,temperature]`` and any extra signals.

    A log that has a pause gets the column ``logged`` too.

    The name gives the format: ``.csv`` or ``.parquet`` in Cellwire's conventions; ``.bdf``, ``.bdf.csv`` or
    ``.bdf.parquet`` for the Battery Data Format, in which charge is positive and net capacity is kept too.
    """
    target = check_output(path, suffixes=SUFFIXES)
    is_bdf = ".bdf" in [suffix.lower() for suffix in target.suffixes[-2:]]

    def frames() -> Iterable[pl.DataFrame]:
        has_paused = False
        for chunk in [log] if isinstance(log, Log) else log:
            check_output(target, [chunk.source])
            columns = _bdf_columns(chunk) if is_bdf else _columns(chunk)
            if has_paused := has_paused or LOGGED in chunk.signals():
                columns[LOGGED] = chunk.logged
            yield pl.DataFrame(columns).fill_nan(None)

    with whole_file(target) as scratch:
        if target.suffix.lower() == ".parquet":
            _write_parquet(frames(), scratch)
        else:
            _write_csv(frames(), scratch)


def _write_csv(frames: Iterable[pl.DataFrame], path: Path) -> None:
    width = 0
    with path.open("w+b") as file:
        for frame in frames:
            if 0 < width < frame.width:  # The first pause has come, so the rows so far need their column.
                with tempfile.TemporaryFile(dir=path.parent) as earlier:
                    file.seek(0)
                    earlier.write(file.readline()[:-1] + f",{LOGGED}\n".encode())
                    earlier.writelines(line[:-1] + b",1.0\n" for line in file)
                    earlier.seek(0)
                    file.seek(0)
                    shutil.copyfileobj(earlier, file)
                    file.flush()
            frame.write_csv(file, include_header=not width)
            width = frame.width


def _write_parquet(frames: Iterable[pl.DataFrame], path: Path) -> None:
    """Parquet cannot be appended to, so the chunks wait on disk."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        parts = []
        for index, frame in enumerate(frames):
            parts.append(Path(folder, f"{index}.parquet"))
            frame.write_parquet(parts[-1])
        for part in parts if parts and LOGGED in frame.columns else ():
            if LOGGED not in pl.read_parquet_schema(part):
                pl.read_parquet(part.read_bytes()).with_columns(pl.lit(1.0).alias(LOGGED)).write_parquet(part)
        if len(parts) == 1:
            parts[0].replace(path)
        else:
            pl.scan_parquet(parts, glob=False).sink_parquet(path)


def _columns(log: Log) -> dict[str, object]:
    columns = {
        "time": log.time,
        "current": log.current if log.has_current else None,
        "voltage": log.voltage,
        "temperature": log.temperature,
    }
    return {name: values for name, values in {**columns, **spread(log.extra)}.items() if values is not None}


def _bdf_columns(log: Log) -> dict[str, object]:
    columns = {
        "Test Time / s": log.time,
        "Voltage / V": log.voltage,
        "Current / A": 0.0 - log.current if log.has_current else None,
        f"{'Ambient' if log.temperature_is_ambient else 'Surface'} Temperature / degC": log.temperature,
        "Net Capacity / Ah": 0.0 - log.charge if log.has_current else None,
    }
    return {name: values for name, values in {**columns, **spread(log.extra)}.items() if values is not None}


def spread(signals: Mapping[str, Floats]) -> dict[str, Floats]:
    """The signals, with a numbered column for each element of a vector."""
    columns: dict[str, Floats] = {}
    for name, values in signals.items():
        columns |= (
            {name: values} if values.ndim == 1 else {f"{name}_{at}": v for at, v in enumerate(values.T, 1)}
        )
    return columns
