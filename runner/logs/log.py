"""A log in Cellwire's conventions, whatever file it came from."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import CellwireError, listing
from .arrays import Floats, integrate
from .profile import profile_start
from .reference.anchors import Anchors, find_anchors
from .resampling import grid, interval_means

ROOM_TEMPERATURE = 25.0
_FINGERPRINT_ROWS = 100_000
_ARRAYS = ("time", "current", "voltage", "temperature", "reference", "charge", "step")


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """Measurements of one cell. A row's current describes the interval that ends at that row.

    Attributes:
        time: Seconds from 0, never decreasing.
        current: Amperes, discharge positive.
        voltage: Volts, NaN where missing.
        temperature: °C, if known.
        reference: The SOC to score against, as a fraction, if known. No estimator receives it.
        charge: Net Ah taken out since the first row: by the cycler's counter where that can be
            trusted, else the integral of the current.
        step: The cycler's step number, if known.
        extra: Further columns that were asked for by name.
        source: Where the log came from.
        notes: What was inferred in reading, and what is odd.
        origin: The file's own time, in seconds, at this log's time 0. Slices add to it.
        fingerprint: Identifies the measurement. Slices, resampled and altered copies keep it.
    """

    time: Floats
    current: Floats
    voltage: Floats
    temperature: Floats | None = None
    reference: Floats | None = None
    charge: Floats = field(default_factory=lambda: np.empty(0))
    step: Floats | None = None
    extra: Mapping[str, Floats] = field(default_factory=dict)
    source: str = "log"
    notes: tuple[str, ...] = ()
    origin: float = 0.0
    fingerprint: str = ""

    def __post_init__(self) -> None:
        for name, values in self._arrays().items():
            object.__setattr__(self, name, np.asarray(values, dtype=np.float64))
        if self.time.ndim != 1 or not self.time.size:
            raise CellwireError(f"{self.source} has no rows.")
        for name, values in {**self._arrays(), **self.extra}.items():
            if np.shape(values) != self.time.shape and (name != "charge" or values.size):
                raise CellwireError(
                    f"{self.source}: {name} has {np.size(values)} rows, time has {len(self)}."
                )
        if not self.charge.size:
            object.__setattr__(self, "charge", integrate(self.time, self.current))
        if not self.fingerprint:
            head = [values[:_FINGERPRINT_ROWS] for values in (self.current, self.voltage)]
            rounded = np.nan_to_num(np.round(head, 7)) + 0.0  # Adding 0.0 turns -0.0 into 0.0.
            object.__setattr__(self, "fingerprint", hashlib.sha256(rounded.tobytes()).hexdigest()[:16])

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Log {self.source}: {len(self):,} rows, {self.duration:g} s>"

    def __getitem__(self, rows: slice) -> Log:
        """A run of rows, with time and charge counted from its first."""
        if not isinstance(rows, slice) or rows.step not in (None, 1):
            raise CellwireError("Slice a log as log[first:last]. To thin it, use log.resample(period).")
        part = take(self, rows)
        return counted_from(part, float(part.time[0]), float(part.charge[0]))

    @property
    def duration(self) -> float:
        """Seconds from the first row to the last."""
        return float(self.time[-1] - self.time[0])

    def signals(self) -> dict[str, Floats]:
        """All that an estimator may receive. Temperature is 25 °C if the log has none."""
        temperature = np.full(len(self), ROOM_TEMPERATURE) if self.temperature is None else self.temperature
        return {"current": self.current, "voltage": self.voltage, "temperature": temperature, **self.extra}

    def between(self, start: float | None = None, end: float | None = None) -> Log:
        """The rows from ``start`` to ``end`` seconds, both included."""
        first = 0 if start is None else int(np.searchsorted(self.time, start, "left"))
        last = len(self) if end is None else int(np.searchsorted(self.time, end, "right"))
        if first >= last:
            raise CellwireError(
                f"{self.source} has no rows in that range: it runs from 0 to {self.duration:g} s."
            )
        return self[first:last]

    def profile(self) -> Log:
        """The part from the start of the drive profile, without the charge, rest or discharge before it.

        A log in which the load never varies as a drive profile does is returned whole, with a note.
        """
        first = profile_start(self.time, self.current, self.step)
        if first is None:
            return noted(self, "No drive profile was found, so the whole log is used.")
        return (
            noted(self[first:], f"The drive profile starts at {self.time[first]:,.0f} s.") if first else self
        )

    def resample(self, period: float) -> Log:
        """One row every ``period`` seconds, and one at the end. Charge is conserved.

        Measured signals become their means over each new interval. Reference and charge are interpolated.
        """
        return noted(on_grid(self, grid(self.time[0], self.time[-1], period)), f"Resampled to {period:g} s.")

    def with_reference(self, capacity: float, start: float | None = None) -> Log:
        """A copy whose reference is counted from ``charge``, for a cell rated at ``capacity`` Ah.

        The count is anchored at ``start``, the SOC of the first row. Without that, a reference that
        is already there stays; else the anchor is a full charge found in the log. If there is none,
        the reference stays None and a note says so.
        """
        if start is None and self.reference is not None:
            return self
        if start is None:
            anchors = find_anchors(self.time, self.current, self.voltage, self.charge, capacity)
        else:
            anchors = Anchors.stated(start, float(self.charge[0]), capacity)
        return noted(
            dataclasses.replace(self, reference=anchors.reference(self.time, self.charge)), anchors.note
        )

    def _arrays(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}


def noted(log: Log, *notes: str) -> Log:
    """A copy with further notes."""
    return dataclasses.replace(log, notes=(*log.notes, *notes))


def counted_from(log: Log, time: float, charge: float) -> Log:
    """A copy whose time and charge are 0 where they were these."""
    return dataclasses.replace(
        log, time=log.time - time, charge=log.charge - charge, origin=log.origin + time
    )


def take(log: Log, rows: slice) -> Log:
    """Some rows, with time and charge left as they are."""
    arrays: dict[str, Any] = {name: values[rows] for name, values in log._arrays().items()}
    return dataclasses.replace(
        log, **arrays, extra={name: values[rows] for name, values in log.extra.items()}
    )


def join(pieces: Sequence[Log]) -> Log:
    """Consecutive pieces of one log, put together. The last piece has all the notes."""
    last = pieces[-1]
    if len(pieces) == 1:
        return last
    arrays: dict[str, Any] = dict.fromkeys(_ARRAYS)
    for name in _ARRAYS:
        parts = [getattr(piece, name) for piece in pieces]
        if all(part is not None for part in parts):
            arrays[name] = np.concatenate(parts)
    extra = {name: np.concatenate([piece.extra[name] for piece in pieces]) for name in last.extra}
    return dataclasses.replace(last, **arrays, extra=extra)


def on_grid(log: Log, times: Floats) -> Log:
    """The log at other times within its span."""

    def mean(values: Floats) -> Floats:
        return interval_means(log.time, values, times)

    def at(values: Floats) -> Floats:
        return np.interp(times, log.time, values)

    rows = np.minimum(np.searchsorted(log.time, times), len(log) - 1)
    return dataclasses.replace(
        log,
        time=times,
        current=mean(log.current),
        voltage=mean(log.voltage),
        temperature=None if log.temperature is None else mean(log.temperature),
        reference=None if log.reference is None else at(log.reference),
        charge=at(log.charge),
        step=None if log.step is None else log.step[rows],
        extra={name: mean(values) for name, values in log.extra.items()},
    )


def no_temperature(names: Sequence[str] = ("the log",)) -> str:
    return (
        f"There is no temperature in {listing(names)}, so {ROOM_TEMPERATURE:g} °C is used. "
        "Give another with --temperature, or for one file as in FILE@temperature=0."
    )
