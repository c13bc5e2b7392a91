"""The signals and the CAN frames in an MDF file."""

from __future__ import annotations

import contextlib
import gc
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .can_frames import Frame
from .dbc import Signal

_FRAMES = "CAN_DataFrame"
_BUS_EVENTS = (_FRAMES, "CAN_ErrorFrame", "CAN_RemoteFrame", "CAN_OverloadFrame", "LIN_Frame")


@contextlib.contextmanager
def opened_mdf(path: Path) -> Iterator[Any]:
    """A file that its logger did not finalise is finalised in a copy, since asammdf writes to it."""
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        head = file.read(64)
        file.seek(0)
        if head.startswith(b"UnFinMF") or any(head[60:]):
            original, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(original, file)
            file.seek(0)
        yield stack.enter_context(_loaded(getattr(file, "file", file)))


def has_frames(mdf: Any) -> bool:
    return _FRAMES in mdf.channels_db


def measured_signals(mdf: Any) -> Iterator[Signal]:
    """The channels of numbers. A sample that is marked invalid is NaN."""
    for signal in mdf.iter_channels():
        is_numbers = signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiu"
        if is_numbers and signal.name.partition(".")[0] not in _BUS_EVENTS:
            values = signal.samples.astype(np.float64)
            if signal.invalidation_bits is not None:
                values[np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
            yield Signal(signal.name, signal.unit, f"group {signal.group_index}", signal.timestamps, values)


def mdf_frames(mdf: Any) -> Iterator[Frame]:
    """The data frames, as ASAM's standard for bus logging names their parts."""
    for group, index in mdf.channels_db[_FRAMES]:
        frames = mdf.get(group=group, index=index)

        def part(name: str, frames: Any = frames, group: int = group) -> Any:
            if f"{_FRAMES}.{name}" in (frames.samples.dtype.names or ()):
                return frames.samples[f"{_FRAMES}.{name}"]
            is_there = any(at == group for at, _ in mdf.channels_db.get(f"{_FRAMES}.{name}", ()))
            return mdf.get(f"{_FRAMES}.{name}", group).samples if is_there else None

        if not len(frames):
            continue
        identifiers, flags, data = part("ID").astype(np.int64), part("IDE"), part("DataBytes")
        is_extended = (identifiers > 0x7FF) | (False if flags is None else flags > 0)
        buses, lengths = part("BusChannel"), part("DataLength")
        yield from map(
            Frame,
            frames.timestamps.tolist(),
            [0] * len(frames) if buses is None else buses.tolist(),
            (identifiers & 0x1FFFFFFF).tolist(),
            is_extended.tolist(),
            (row.tobytes()[: None if lengths is None else lengths[at]] for at, row in enumerate(data)),
        )


def _loaded(file: Any) -> Any:
    """On a damaged file asammdf prints a traceback, and fails again as it clears away."""
    from asammdf import MDF

    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            with contextlib.redirect_stdout(io.StringIO()):
                return MDF(file)
        except Exception as error:
            cause = str(error) or type(error).__name__
        gc.collect()
        raise ValueError(cause)
    finally:
        sys.unraisablehook = hook
