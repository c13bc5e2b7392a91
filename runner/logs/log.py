"""A log in Cellwire's conventions, whatever file it came from."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..errors import CellwireError, listing, quoted
from .arrays import Flags, Floats, integrate
from .profile import profile_start
from .reference.anchors import Anchors
from .reference.closing import closed
from .reference.full_charge import ends_of_full_charges, find_anchors
from .reference.limits import UNSTATED, Limits
from .resampling import grid, interval_means

ROOM_TEMPERATURE = 25.0
LOGGED = "logged"
#: A clock that shows more seconds than this has the date.
EARLIEST_DATE = 1e8
_FINGERPRINT_ROWS = 100_000
_ARRAYS = ("time", "current", "voltage", "temperature", "reference", "charge", "step")


@dataclass(frozen=True)
class Gap:
    """A time in which nothing was logged.

    Attributes:
        start, end: In the log's seconds.
        taken_as: With ``rest``, the log has a row at ``end`` with no current and no voltage. With ``hold``,
            the current of the row at ``end`` is taken to have flowed all the while.
        reason: The evidence that decided it.
        is_of_known_length: False where the logger's clock restarted.
    """

    start: float
    end: float
    taken_as: Literal["rest", "hold"]
    reason: str = ""
    is_of_known_length: bool = True


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """Measurements of one cell, or of a pack's mean cell.

    A row's current describes the interval that ends at that row.

    Attributes:
        time: Seconds from 0, never decreasing.
        current: Amperes, discharge positive.
        voltage: Volts, NaN where missing.
        temperature: °C, if known.
        reference: The SOC to score against, as a fraction, if known. No estimator receives it.
        charge: Net Ah taken out since the first row: by the cycler's counter where that can be
            trusted, else the integral of the current.
        step: The cycler's step number, if known.
        extra: Further signals: the columns that were asked for by name, and those of a pack. These are
            ``cell_voltage`` and ``cell_temperature``, with a column for each cell or probe, and the same
            names after ``max_`` and ``min_``.
        source: Where the log came from.
        notes: What was inferred in reading, and what is odd.
        origin: The file's own time, in seconds, at this log's time 0. Slices add to it.
        fingerprint: Identifies the measurement. Slices, resampled and altered copies keep it.
        gaps: The times in which nothing was logged.
        series, parallel: What a pack's voltage and current were divided by.
        reference_is_from_bms: Whether the reference is a BMS's own estimate, and so no measured truth.
        temperature_is_ambient: Whether the temperature is the air's, or a stated one, and not the cell's.
        possible_temperatures: If there is no temperature, the headers of columns that might be one.
        epoch: The Unix time at which the file's clock showed 0, if that is known and is not 1970.
        stated: What was said of this file alone, as after an @: ``sheet=a,temperature=0``.
        joined_from: The fingerprints of the logs that this one was joined from.
        limits: What was stated of where the cell is full and empty.
        reference_is_smoothed: Whether it is a smoother's estimate, which is no measured truth either.
        has_current: False if none was measured. ``current`` and ``charge`` are then 0, and no signal.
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
    gaps: tuple[Gap, ...] = ()
    series: int = 1
    parallel: int = 1
    reference_is_from_bms: bool = False
    temperature_is_ambient: bool = False
    possible_temperatures: tuple[str, ...] = ()
    epoch: float = 0.0
    stated: str = ""
    joined_from: tuple[str, ...] = ()
    limits: Limits = UNSTATED
    has_current: bool = True
    reference_is_smoothed: bool = False

    def __post_init__(self) -> None:
        for name, values in self._arrays().items():
            object.__setattr__(self, name, np.asarray(values, dtype=np.float64))
        if self.time.ndim != 1 or not self.time.size:
            raise CellwireError(f"{self.source} has no rows.")
        for name, values in {**self._arrays(), **self.extra}.items():
            shape = np.shape(values)[:1] if name in self.extra else np.shape(values)
            if shape != self.time.shape and (name != "charge" or values.size):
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
        part = with_rows(self, rows)
        return counted_from(part, float(part.time[0]), float(part.charge[0]))

    @property
    def name(self) -> str:
        """The file's name, with what tells this log from others in the same file."""
        return PurePath(self.source).name + (f"@{self.stated}" if self.stated else "")

    @property
    def fingerprints(self) -> frozenset[str]:
        """The log's own fingerprint, and those of the logs that it was joined from."""
        return frozenset((self.fingerprint, *self.joined_from))

    @property
    def duration(self) -> float:
        """Seconds from the first row to the last."""
        return float(self.time[-1] - self.time[0])

    @property
    def cell_voltage(self) -> Floats | None:
        """Volts, with a column for each cell of a pack, if the log has them."""
        return self.extra.get("cell_voltage")

    @property
    def cell_temperature(self) -> Floats | None:
        """°C, with a column for each of a pack's probes, if the log has them."""
        return self.extra.get("cell_temperature")

    @property
    def ends_gap(self) -> Flags:
        """Which rows describe an interval that lies in a gap."""
        starts, ends = np.array([(-np.inf, -np.inf), *((gap.start, gap.end) for gap in self.gaps)]).T
        latest = np.searchsorted(starts + 1e-6, self.time) - 1
        return np.asarray((self.time <= ends[latest] + 1e-6) & (np.diff(self.time, prepend=-np.inf) > 0))

    @property
    def logged(self) -> Floats:
        """1 where the interval that ends at the row was logged, and 0 where it lies in a pause."""
        if LOGGED in self.extra:
            return self.extra[LOGGED]
        logged = np.ones(len(self))
        for gap in (gap for gap in self.gaps if gap.taken_as == "rest"):
            before, stop = np.searchsorted(self.time, [gap.start - 1e-6, gap.end + 1e-6])
            logged[before + 1 : stop] = 0.0
            # Where the first row's interval began is not known, so its readings have to tell.
            if stop and self.time[0] > gap.start + 1e-6 and not self.current[0] and np.isnan(self.voltage[0]):
                logged[0] = 0.0
        logged[1:][np.diff(self.time) == 0] = 1.0
        return logged

    def signals(self) -> dict[str, Floats]:
        """All that an estimator may receive, with ``logged`` if there is a pause.

        Temperature is 25 °C if the log has none.
        """
        temperature = np.full(len(self), ROOM_TEMPERATURE) if self.temperature is None else self.temperature
        signals = {"current": self.current} if self.has_current else {}
        signals |= {"voltage": self.voltage, "temperature": temperature, **self.extra}
        return signals | {LOGGED: logged} if self.gaps and not (logged := self.logged).all() else signals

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
        A gap that is taken as a rest stays one long interval.
        """
        times = outside_rests(self, grid(self.time[0], self.time[-1], period), period)
        return noted(on_grid(self, times), f"Resampled to {period:g} s.")

    def with_reference(self, capacity: float, start: float | None = None) -> Log:
        """A copy whose reference is counted from ``charge``, for a cell rated at ``capacity`` Ah.

        The count is anchored at ``start``, the SOC of the first row. Without that, a reference that
        is already there stays; else the anchor is a full charge found in the log. If there is none,
        the reference stays None and a note says so.
        """
        if start is None and self.reference is not None:
            return self
        if start is None:
            anchors = find_anchors(self.time, self.current, self.voltage, self.charge, capacity, self.limits)
        else:
            anchors = Anchors.stated(start, float(self.charge[0]), capacity)
        return anchored(self, anchors)

    def full_charges(self, capacity: float) -> list[int]:
        """The last row of each charge that ends full."""
        return ends_of_full_charges(self.time, self.current, self.voltage, self.charge, capacity, self.limits)

    def closed(self, capacity: float) -> Log:
        """A copy whose reference is scaled through each charge that ends full, so that it ends at 1 there."""
        if self.reference is None or self.reference_is_from_bms or self.reference_is_smoothed:
            return self
        reference = closed(self.reference, self.charge, capacity, self.full_charges(capacity))
        return dataclasses.replace(self, reference=reference)

    def _arrays(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}


def noted(log: Log, *notes: str) -> Log:
    """A copy with further notes."""
    return dataclasses.replace(log, notes=(*log.notes, *notes))


def anchored(log: Log, anchors: Anchors) -> Log:
    """A copy whose reference is counted from these anchors. Without a current, none can be counted."""
    if not log.has_current:
        return log
    reference = anchors.reference(log.time, log.charge)
    notes = (*(note for note in log.notes if not note.startswith("Reference SOC")), anchors.note)
    return dataclasses.replace(
        log, reference=reference, reference_is_from_bms=False, reference_is_smoothed=False, notes=notes
    )


def counted_from(log: Log, time: float, charge: float) -> Log:
    """A copy whose time and charge are 0 where they were these."""
    gaps = (dataclasses.replace(gap, start=gap.start - time, end=gap.end - time) for gap in log.gaps)
    return dataclasses.replace(
        log,
        time=log.time - time,
        charge=log.charge - charge,
        origin=log.origin + time,
        gaps=tuple(gap for gap in gaps if gap.end > 0 or (gap.end == 0 and gap.taken_as == "rest")),
    )


def with_rows(log: Log, rows: slice | NDArray[np.intp]) -> Log:
    """Some rows, with time and charge left as they are."""
    arrays: dict[str, Any] = {name: values[rows] for name, values in log._arrays().items()}
    first, last = arrays["time"][[0, -1]] if len(arrays["time"]) else (0, 0)
    return dataclasses.replace(
        log,
        **arrays,
        extra={name: values[rows] for name, values in log.extra.items()},
        gaps=tuple(gap for gap in log.gaps if gap.end >= first and gap.start < last),
    )


def join(chunks: Sequence[Log]) -> Log:
    """Consecutive chunks of one log, put together. The last chunk has all the notes."""
    last = chunks[-1]
    if len(chunks) == 1:
        return last
    arrays: dict[str, Any] = dict.fromkeys(_ARRAYS)
    for name in _ARRAYS:
        parts = [getattr(chunk, name) for chunk in chunks]
        if all(part is not None for part in parts):
            arrays[name] = np.concatenate(parts)
    extra = {name: np.concatenate([chunk.extra[name] for chunk in chunks]) for name in last.extra}
    gaps = tuple(dict.fromkeys(gap for chunk in chunks for gap in chunk.gaps))
    return dataclasses.replace(last, **arrays, extra=extra, gaps=gaps)


def outside_rests(log: Log, times: Floats, period: float) -> Floats:
    """The points of a grid, less those that would cut up a gap that is taken as a rest."""
    keep = np.ones(len(times), dtype=bool)
    for gap in (gap for gap in log.gaps if gap.taken_as == "rest"):
        keep[slice(*np.searchsorted(times, [gap.start + period, gap.end - period], "right"))] = False
    return times[keep]


def on_grid(log: Log, times: Floats) -> Log:
    """The log at other times within its span."""

    def mean(values: Floats) -> Floats:
        # If this called itself, that cycle would keep the whole log in memory until a rare collection.
        if values.ndim > 1:
            return np.column_stack([interval_means(log.time, column, times) for column in values.T])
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


def no_temperature(logs: Mapping[str, Log]) -> str:
    """What to tell the user of these logs, by their names, which have no temperature."""
    names, used = listing(list(logs)), f"so {ROOM_TEMPERATURE:g} °C is used"
    if headers := list(dict.fromkeys(name for log in logs.values() for name in log.possible_temperatures)):
        return (
            f"No column of {names} is clearly the cell's temperature, {used}. It might be "
            f"{quoted(headers, 4)}: name it with --column temperature=HEADER, or give --temperature."
        )
    return (
        f"There is no temperature in {names}, {used}. "
        "Give another with --temperature, or for one file as in FILE@temperature=0."
    )
